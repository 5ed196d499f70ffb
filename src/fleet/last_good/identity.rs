//! Whether a folder still holds the site that a version was saved for, or another that has taken its name.

use std::collections::BTreeSet;

use crate::layer::{Found, SETTINGS};
use crate::settings::{LayerSettings, parse_toml};

/// Whether the folder `name` holds the site that was saved, going by its id or else its hosts. `own` is the folder's
/// `site.toml` as it is now, which may be broken.
pub fn is_same_site(name: &str, own: &LayerSettings, saved_id: &str, saved_hosts: &BTreeSet<String>) -> bool {
    if let Some(id) = written_id(own) {
        return id == saved_id;
    }
    // With no mistake in the file, no id was overlooked, and the site's id is its name.
    if own.problems.is_empty() && name != saved_id {
        return false;
    }
    let hosts = hosts_of(own);
    hosts.is_empty() || saved_hosts.is_empty() || !hosts.is_disjoint(saved_hosts)
}

pub fn hosts_of(own: &LayerSettings) -> BTreeSet<String> {
    own.serving_hosts().chain(&own.redirect_hosts).map(|host| host.as_str().to_owned()).collect()
}

/// Reads the `id` setting, even if another line keeps the file from being parsed.
pub fn written_id(own: &LayerSettings) -> Option<String> {
    if let Some(id) = &own.id {
        return Some(id.to_string());
    }
    if own.problems.is_empty() || !own.table().is_empty() {
        return None;
    }
    let text = Found { layer: &own.layer, depth: 0, file: own.layer.file(SETTINGS)? }.text().ok()?;
    let before_tables = text.lines().take_while(|line| !line.trim_start().starts_with('['));
    before_tables.filter_map(|line| parse_toml(line).ok()).find_map(|line| Some(line.get("id")?.as_str()?.to_owned()))
}
