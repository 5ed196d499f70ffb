//! i18next's JSON: nested keys join with dots, and `_one`, `_other` and the like make a plural.

mod numbered;
mod read;
mod write;

pub use numbered::{join_numbered_forms, split_number};
pub use read::read;
pub use write::{document, put, rename};

use crate::locale::Category;

/// A key's stem, and its plural form. `_plural` is how i18next spelt `_other` before version 21.
fn split_suffix(key: &str) -> (&str, Option<Category>) {
    if let Some((stem, suffix)) = key.rsplit_once('_')
        && !stem.is_empty()
        && let Some(category) = Category::named(if suffix == "plural" { "other" } else { suffix })
    {
        return (stem, Some(category));
    }
    (key, None)
}
