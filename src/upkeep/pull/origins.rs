//! The origins of the overrides that a pull makes.

use std::collections::{BTreeMap, HashMap};
use std::io;

use super::Edits;
use crate::layer::{EditEffect, EditOrigin, FORMS, Found, SETTINGS};
use crate::problem::Problem;
use crate::site::{Site, content_digest};
use crate::upkeep::origins::{Content, OverrideOrigin};

/// Returns the origin of each new file that overrides a lower one, by its path. An edit hands on its own origin, so that
/// one which is outdated stays so. `source` is the site with the `pulled` edits.
pub fn of_new_overrides(source: &Site, pulled: &Edits) -> Result<BTreeMap<String, OverrideOrigin>, Problem> {
    let mut origins = BTreeMap::new();
    let Some(applied) = source.stack.edits() else { return Ok(origins) };
    let stack = source.stack.without_edits();
    let mut made_by = HashMap::new();
    for (path, edit) in pulled {
        if let Some(EditEffect::Applied { file: Some(file), below }) = applied.effects.get(path) {
            made_by.insert(file, (edit, below));
        }
    }
    // Settings and forms are merged key by key, and so have no origin.
    for file in applied.files().filter(|file| &*file.path != SETTINGS && !file.path.starts_with(FORMS)) {
        let lower = stack.find(&file.path);
        if lower.is_some_and(|lower| lower.depth == 0) {
            continue;
        }
        let origin = match (made_by.get(&file.path), lower) {
            (Some((edit, below)), Some(lower)) if **below == Some(lower.address()) => {
                edit.origin.as_ref().map(|origin| handed_on(origin, lower))
            }
            (_, Some(lower)) => Some(Content::of(lower)),
            // A picture whose lower file has gone is still served, and stays orphaned.
            (Some((edit, _)), None) if edit.blob().is_some() => {
                let is_lower = |origin: &&EditOrigin| !matches!(stack.split_label(&origin.file), Some((0, _)));
                edit.origin.as_ref().filter(is_lower).map(|origin| Ok(Content::Hash(origin.content.clone())))
            }
            (_, None) => None,
        };
        let unreadable = |error| Problem::error(format!("cannot read the file below `{}`: {error}", file.path));
        if let Some(content) = origin.transpose().map_err(unreadable)? {
            origins.insert(file.path.to_string(), OverrideOrigin { content, parts: None });
        }
    }
    Ok(origins)
}

/// Converts the origin of an edit of `lower` to that of an override.
fn handed_on(origin: &EditOrigin, lower: Found<'_>) -> io::Result<Content> {
    if lower.is_page() {
        return Ok(Content::Text(origin.content.clone().into()));
    }
    if content_digest(lower).is_some_and(|digest| digest.to_string() == origin.content) {
        return Content::of(lower);
    }
    // The edit knows only the first half of the hash, which is enough to differ from any file's.
    Ok(Content::Hash(origin.content.clone()))
}
