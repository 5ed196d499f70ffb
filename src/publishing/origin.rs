//! What an edit remembers of the file below it.

use toml::{Table, Value};

use crate::layer::{EditOrigin, Found, Stack};
use crate::settings::{merge, parse_toml};
use crate::site::content_digest;

/// Returns the origin of an edit of the page `below`: its text.
pub fn of_page(below: Found<'_>) -> EditOrigin {
    EditOrigin { file: below.label(), content: below.text().unwrap_or_default().into_owned() }
}

/// Returns the origin of a picture or document that replaces `below`: its digest.
pub fn of_file(below: Found<'_>) -> EditOrigin {
    EditOrigin { file: below.label(), content: content_digest(below).unwrap_or_default().to_string() }
}

/// Returns the origin of `keys` in the TOML file at `path`: the values that the `lower` layers give them.
pub fn of_keys(lower: &Stack, path: &str, keys: &Table) -> Option<EditOrigin> {
    let files: Vec<Found<'_>> = lower.all(path).collect();
    let mut merged = Table::new();
    for found in files.iter().rev() {
        merge(&mut merged, found.text().and_then(|text| parse_toml(&text)).unwrap_or_default());
    }
    keep_keys_of(&mut merged, keys);
    Some(EditOrigin { file: files.first()?.label(), content: merged.to_string() })
}

/// Takes out of `table` the keys that `edited` does not set, at any depth.
fn keep_keys_of(table: &mut Table, edited: &Table) {
    table.retain(|key, value| match (value, edited.get(key)) {
        (Value::Table(inner), Some(Value::Table(edited))) => {
            keep_keys_of(inner, edited);
            !inner.is_empty()
        }
        (_, edited) => edited.is_some(),
    });
}
