//! Resource strings: the files that hold them, the order in which they are sought, and filling them in.
//!
//! A [`formats`] module reads a file into [`message`]s, whose texts a [`syntax`] has made into
//! [`pattern`]s. A key is found by [`lookup`], made to stand alone by [`resolve`], and then either
//! [`fill`]ed, sent to the [`browser`], or exported in its [`normalized`] form.

mod arguments;
mod browser;
mod catalog;
mod edits;
mod file_name;
mod files;
mod fill;
mod formats;
mod layout;
mod lints;
mod literals;
mod lookup;
mod message;
mod normalized;
mod pattern;
mod references;
mod resolve;
mod review;
mod syntax;

pub use arguments::{Argument, Arguments};
pub use browser::{Bundle, declarations, is_for_browser};
pub use catalog::Catalog;
pub use edits::{StringEdit, StringEdits};
pub use file_name::{FileName, NamedLocale, split_name};
pub use files::{StringFile, all_files, disagreement};
pub use fill::Filled;
pub use formats::{Entries, Format, Item, PluralRule, Renames, sheet, spliced, xml};
pub use lints::lookalike_placeholder;
pub use lookup::{Hit, Place, Strings};
pub use message::{Message, Plural, Text, key_in_context, key_label, split_context};
pub use normalized::NormalizedMessage;
pub use review::{file_problems, misnamed_files, shadowed_keys, unread_files};
pub use syntax::Syntax;

use crate::problem::Problem;

/// How deep tables, elements or placeables may lie in one another.
const MAX_NESTING: usize = 64;

fn too_deep() -> Problem {
    Problem::error(format!("this is nested more than {MAX_NESTING} deep"))
}
