//! Resource strings: the files that hold them, the order in which they are sought, and filling them in.

mod arguments;
mod catalog;
mod edits;
mod files;
mod fill;
mod formats;
mod lookup;
mod message;
mod review;

pub use arguments::{Argument, Arguments};
pub use catalog::Catalog;
pub use edits::{Edit, Edits};
pub use files::{StringFile, all_files};
pub use formats::Syntax;
pub use lookup::{Hit, Place, Strings};
pub use message::{Forms, Message, key_in_context};
pub use review::{file_problems, shadowed_keys};
