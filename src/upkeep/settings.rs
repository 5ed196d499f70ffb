//! Changes single keys of a `site.toml`, and keeps its comments.

use toml_edit::{DocumentMut, Item};

use super::FileUpdate;
use crate::layer::{Found, Layer, SETTINGS};
use crate::problem::Problem;
use crate::settings::parse_toml;

/// The layer's `site.toml` after `change`, in the encoding and with the line endings that it has now.
pub fn rewrite(layer: &Layer, change: impl FnOnce(&mut DocumentMut)) -> Result<FileUpdate, Problem> {
    let label = layer.label(SETTINGS);
    let found = layer.file(SETTINGS).map(|file| Found { layer, depth: 0, file });
    let text =
        found.map(|found| found.text()).transpose().map_err(|problem| problem.in_file(&label))?.unwrap_or_default();
    parse_toml(&text).map_err(|problem| problem.in_file(&label))?;
    let mut file: DocumentMut = text.parse().map_err(|error| Problem::error(format!("{error}")).in_file(&label))?;
    change(&mut file);
    let new = || Ok(FileUpdate { label, path: layer.dir.join(SETTINGS), bytes: file.to_string().into() });
    found.map_or_else(new, |found| FileUpdate::of(found, &file.to_string()))
}

/// Sets a top-level key. The comment after the old value stays.
pub fn set(file: &mut DocumentMut, key: &str, value: impl Into<toml_edit::Value>) {
    let mut value = value.into();
    if let Some(old) = file.get(key).and_then(Item::as_value) {
        *value.decor_mut() = old.decor().clone();
    }
    file[key] = Item::Value(value);
}

/// Removes a top-level key. The comments above it and beside it stay.
pub fn remove(file: &mut DocumentMut, key: &str) {
    let text = file.to_string();
    let Ok(parsed) = toml_edit::Document::parse(&*text) else { return };
    let Some((name, value)) = parsed.get_key_value(key) else { return };
    let (Some(name), Some(value)) = (name.span(), value.span()) else { return };
    let span = name.start..value.end;
    let rest = text[span.end..].trim_start_matches([' ', '\t']);
    if let Ok(without) = format!("{}{}", &text[..span.start], rest.strip_prefix('\n').unwrap_or(rest)).parse() {
        *file = without;
    }
}

/// Sets `hosts`, and removes every other host that the file has.
pub fn set_hosts<'a>(file: &mut DocumentMut, hosts: impl Iterator<Item = &'a str>) {
    set(file, "hosts", hosts.collect::<toml_edit::Array>());
    file.remove("redirect_hosts");
    let locales = file
        .get_mut("locale")
        .and_then(|tables| tables.as_table_like_mut())
        .into_iter()
        .flat_map(|tables| tables.iter_mut());
    for table in locales.filter_map(|(_, table)| table.as_table_like_mut()) {
        table.remove("host");
    }
}
