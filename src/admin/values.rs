//! Helpers for the values that the admin's templates are given.

use serde_json::{Value, json};

use crate::digest::Digest;
use crate::locale::Locale;
use crate::segment;

/// How much of a text a list shows, in characters.
pub const EXCERPT_LENGTH: usize = 300;

/// Merges two objects. Where both have a key, `more` wins.
pub fn merge(mut values: Value, more: Value) -> Value {
    if let (Value::Object(values), Value::Object(more)) = (&mut values, more) {
        values.extend(more);
    }
    values
}

/// Describes a locale by its tag, its own name and its direction.
pub fn locale_json(locale: &Locale) -> Value {
    json!({ "tag": locale.tag(), "name": locale.own_name(), "dir": locale.dir() })
}

/// Shortens a text for a list.
pub fn excerpt(text: &str) -> String {
    segment::truncate(text, EXCERPT_LENGTH, "…")
}

/// Names a stored state, so that a form can say which one it was filled in over. Empty if nothing is stored.
pub fn version(state: Option<String>) -> String {
    state.map(|state| Digest::of_bytes(state.as_bytes()).short().to_string()).unwrap_or_default()
}
