//! Changes a site's list of languages, and no other key of the edit of `site.toml`.

use std::sync::Arc;

use toml::Table;

use super::origin;
use crate::layer::{ChangeSet, Edit, EditContent, SETTINGS};
use crate::locale::Locale;
use crate::settings::{locales_table, parse_toml};
use crate::site::Site;

/// Returns the changes that make `locales` the site's list.
pub fn set_locales(site: &Site, locales: &[Locale]) -> ChangeSet {
    ChangeSet::from([(SETTINGS.into(), edit_with_locales(site, site.edit(SETTINGS), locales))])
}

/// Returns the edit `current` of `site.toml` with `locales`. A list that the files have too is no edit.
pub(super) fn edit_with_locales(site: &Site, current: Option<&Edit>, locales: &[Locale]) -> Option<Arc<Edit>> {
    let edited = if locales == site.settings.locales_in_files() { Table::new() } else { locales_table(locales) };
    let keys = replace_locales(current.and_then(Edit::keys).unwrap_or_default(), edited.clone());
    if keys.is_empty() {
        return None;
    }
    let mut origin = origin::of_keys(&site.stack.without_edits(), SETTINGS, &edited);
    // The other keys keep their origins, so that a change below them still shows as drift.
    if let Some(origin) = &mut origin
        && let Some(earlier) = current.and_then(|edit| edit.origin.as_ref())
    {
        origin.content = replace_locales(&earlier.content, parse_toml(&origin.content).unwrap_or_default());
    }
    Some(Arc::new(Edit { content: EditContent::Keys(keys), origin }))
}

/// Returns the TOML `text` with the `locales` that `replacement` has, or with none.
fn replace_locales(text: &str, replacement: Table) -> String {
    let mut keys = parse_toml(text).unwrap_or_default();
    keys.remove("locales");
    keys.extend(replacement);
    keys.to_string()
}
