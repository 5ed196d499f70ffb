//! Changes single keys of a `site.toml`, and keeps its comments.

use toml_edit::{DocumentMut, Item};

use super::Rewritten;
use crate::layer::{Found, Layer, SETTINGS};
use crate::problem::Problem;
use crate::settings::parse_toml;

/// The layer's `site.toml` after `change`, in the encoding and with the line endings that it has now.
pub fn rewrite(layer: &Layer, change: impl FnOnce(&mut DocumentMut)) -> Result<Rewritten, Problem> {
    let (label, found) = (layer.label(SETTINGS), layer.file(SETTINGS).map(|file| Found { layer, depth: 0, file }));
    let text =
        found.map(|found| found.text()).transpose().map_err(|problem| problem.in_file(&label))?.unwrap_or_default();
    parse_toml(&text).map_err(|problem| problem.in_file(&label))?;
    let mut file: DocumentMut = text.parse().map_err(|error| Problem::error(format!("{error}")).in_file(&label))?;
    change(&mut file);
    let new = || Ok(Rewritten { label, path: layer.dir.join(SETTINGS), bytes: file.to_string().into() });
    found.map_or_else(new, |found| Rewritten::of(found, &file.to_string()))
}

/// The comment after the old value stays.
pub fn set(file: &mut DocumentMut, key: &str, value: impl Into<toml_edit::Value>) {
    let mut value = value.into();
    if let Some(old) = file.get(key).and_then(Item::as_value) {
        *value.decor_mut() = old.decor().clone();
    }
    file[key] = Item::Value(value);
}
