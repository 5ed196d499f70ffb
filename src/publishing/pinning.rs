//! Pins a site to a release through its edit layer.

use toml_edit::DocumentMut;

use crate::layer::{ChangeSet, Edit, EditContent, SETTINGS};
use crate::problem::Problem;
use crate::settings::{LayerSettings, agency_keys, parse_toml};
use crate::site::Site;
use crate::upkeep;

const KEY: &str = "base";

/// Whether a site's edit layer decides which release it is on, since it has no file or an edit overrules that.
pub fn is_in_edit_layer(own: &LayerSettings) -> bool {
    let edit = own.edits.as_ref().and_then(|edits| edits.get(SETTINGS));
    own.in_database() || agency_keys(edit.map(AsRef::as_ref)).contains_key(KEY)
}

/// Returns the changes that pin `site` to `release`, or with `None` unpin it. Its other edited keys stay as they are.
pub fn move_to(site: &Site, release: Option<&str>) -> Result<ChangeSet, Problem> {
    let edit = site.edit(SETTINGS);
    let mut origin = edit.and_then(|edit| edit.origin.clone());
    let text = edit.and_then(Edit::keys).unwrap_or_default();
    let mut keys: DocumentMut =
        text.parse().map_err(|error| Problem::error(format!("{error}")).in_file(site.edit_label(SETTINGS)))?;
    let is_pinned_by_file = LayerSettings::read(site.settings.own().layer.clone()).release.is_some();
    if release.is_some() || is_pinned_by_file {
        // An empty name overrules the file's.
        upkeep::settings::set(&mut keys, KEY, release.unwrap_or_default());
    } else {
        upkeep::settings::remove(&mut keys, KEY);
        if let Some(origin) = &mut origin {
            let mut lower = parse_toml(&origin.content)?;
            lower.remove(KEY);
            origin.content = lower.to_string();
        }
    }
    let edit = (!keys.is_empty()).then(|| Edit { content: EditContent::Keys(keys.to_string()), origin }.into());
    Ok(ChangeSet::from([(SETTINGS.into(), edit)]))
}
