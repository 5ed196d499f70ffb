//! Keeps each site's last good version in the database, so that a restart is like any other reload: the saved version
//! is put back in its slot, and the files on disk have to pass the usual check to replace it.
//!
//! A site's row names a manifest for each of its layers, and a manifest names the layer's source files. Manifests and
//! files are blobs, stored once under their digests.

mod behind;
mod identity;
mod permissions;
mod queue;
mod restore;
mod save;
mod sweep;
mod version;

pub use behind::sites_behind;
pub use identity::written_id;
pub use queue::SaveQueue;
pub use restore::restore_at_start;
pub use save::{await_first_save, await_last_save, save_versions};
