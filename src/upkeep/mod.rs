//! Work on a fleet's files: keeping overrides aligned, and moving strings, pages and whole sites.

pub mod archive;
mod disk;
pub mod drift;
pub mod edit_drift;
pub mod edit_merge;
mod file_update;
pub mod flatten;
mod git;
pub mod impact;
pub mod merge;
pub mod origins;
mod parts;
pub mod pull;
mod renames;
pub mod settings;
pub mod static_copy;
pub mod strings;
mod three_way;

pub use disk::{AtomicFile, AtomicFolder, copy_folder, remove_if_exists, write_atomically};
pub use file_update::FileUpdate;
pub use git::Git;
