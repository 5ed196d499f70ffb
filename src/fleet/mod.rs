//! The fleet as requests see it, and all that keeps it up to date.

mod claims;
mod context;
mod database;
mod database_location;
mod database_sites;
mod delete_debouncer;
mod edited;
mod folders;
mod grants;
mod hosts;
mod last_good;
mod loader;
mod network_disk;
mod on_disk;
mod root;
mod slot;
mod upgrader;
mod watcher;
mod watches;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use arc_swap::{ArcSwap, ArcSwapOption};
pub use context::RequestContext;
pub use database::{follow_edits, save_claims};
pub use database_location::{expect_servers_database, note_database_location};
pub use folders::Folders;
pub use grants::{GrantNames, GrantState};
pub use hosts::{Destination, HostRole, HostTable};
pub use last_good::{SaveQueue, await_first_save, await_last_save, save_versions, sites_behind};
pub use loader::Loader;
pub use on_disk::FleetOnDisk;
pub use slot::Slot;
pub use upgrader::Upgrader;
pub use watcher::Watcher;

use crate::cache::Cache;
use crate::settings::{Config, SharedLayers, SiteId};

/// Each part is an immutable value that is replaced whole, so a request takes no lock.
pub struct Fleet {
    pub config: Arc<ArcSwap<Config>>,
    pub hosts: ArcSwap<HostTable>,
    pub cache: Cache,
    /// The functions and filters of templates, if a program has added to them.
    pub library: Option<Arc<tera::Tera>>,
    /// As they are on disk, once they have been read.
    pub shared: ArcSwapOption<SharedLayers>,
    edits: ArcSwap<edited::AllEdits>,
    seen_revision: tokio::sync::Mutex<Option<i64>>,
    /// The ids of the sites whose edit layers, or names in the database, have changed since the loader last looked.
    changed_edit_layers: parking_lot::Mutex<HashSet<SiteId>>,
    /// How many times a site's snapshot has been replaced.
    pub reloads: AtomicU64,
    pub last_good: SaveQueue,
}

impl Fleet {
    pub fn new(config: Config, library: Option<Arc<tera::Tera>>) -> Arc<Self> {
        Arc::new(Self {
            cache: Cache::new(config.cache_memory),
            config: Arc::new(ArcSwap::from_pointee(config)),
            library,
            hosts: ArcSwap::default(),
            edits: ArcSwap::default(),
            shared: ArcSwapOption::empty(),
            seen_revision: Default::default(),
            changed_edit_layers: Default::default(),
            reloads: AtomicU64::new(0),
            last_good: SaveQueue::default(),
        })
    }
}
