//! Work on a fleet's files: keeping overrides aligned, and moving strings, pages and whole sites.

pub mod archive;
mod disk;
pub mod drift;
pub mod flatten;
mod git;
pub mod impact;
pub mod merge;
pub mod origins;
pub mod pages;
mod parts;
mod rewritten;
pub mod settings;
pub mod static_copy;
pub mod strings;
mod three_way;

pub use disk::{Unfinished, UnfinishedFolder, copy_folder, remove_if_there, write_atomically};
pub use git::Git;
pub use rewritten::Rewritten;
