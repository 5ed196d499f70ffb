//! An edited `locales` is a whole list, but it must not cut a site off from later changes to the list in its files.

use std::sync::Arc;

use toml::{Table, Value};

use super::{LayerSettings, Settings, merge_text, parse_toml};
use crate::layer::SETTINGS;
use crate::locale::Locale;

impl Settings {
    /// Returns the locales that the site would have without its edits.
    pub fn locales_in_files(&self) -> Vec<Locale> {
        if self.own().edited_text.is_none() {
            return self.listed();
        }
        LayerSettings::read(self.own().layer.clone()).locales.unwrap_or_else(|| inherited(&self.layers[1..]))
    }
}

impl LayerSettings {
    /// Returns these settings with an edited `locales` brought up to date with the site's file and the `lower` layers.
    /// Returns `None` if it is up to date.
    pub(super) fn with_current_locales(&self, lower: &[Arc<Self>]) -> Option<Self> {
        let edit = self.edits.as_ref()?.get(SETTINGS)?;
        if !self.edit_problems.is_empty() || !self.problems.is_empty() {
            return None;
        }
        let edited = locales_in(edit.keys()?)?;
        let earlier = locales_in(&edit.origin.as_ref()?.content).unwrap_or_else(|| vec![Locale::english()]);
        let only_adds = edited.len() > earlier.len() && edited.starts_with(&earlier);
        let current = match Self::read(self.layer.clone()).locales {
            Some(in_file) if only_adds => followed_by_new(in_file, &edited, &earlier),
            Some(in_file) => followed_by_new(edited, &in_file, &earlier),
            // A site with no folder has nowhere else to list its own.
            None if only_adds && !self.in_database() => followed_by_new(inherited(lower), &edited, &earlier),
            None => edited,
        };
        if self.locales.as_ref() == Some(&current) {
            return None;
        }
        let keys = merge_text(edit.keys()?, &locales_table(&current).to_string()).ok()?;
        Some(Self { edits: self.edits.clone(), ..Self::read_with_keys(self.layer.clone(), &keys) })
    }
}

/// Makes the table that sets `locales` and nothing else.
pub fn locales_table(locales: &[Locale]) -> Table {
    let tags: Vec<&str> = locales.iter().map(Locale::tag).collect();
    Table::from_iter([("locales".to_owned(), Value::from(tags))])
}

fn inherited(lower: &[Arc<LayerSettings>]) -> Vec<Locale> {
    lower.iter().find_map(|layer| layer.locales.clone()).unwrap_or_else(|| vec![Locale::english()])
}

fn locales_in(toml: &str) -> Option<Vec<Locale>> {
    let keys = parse_toml(toml).ok()?;
    keys.get("locales")?.as_array()?.iter().map(|tag| Locale::parse(tag.as_str()?).ok()).collect()
}

/// Appends to `list` the locales that `other` has gained since it was `earlier`.
fn followed_by_new(mut list: Vec<Locale>, other: &[Locale], earlier: &[Locale]) -> Vec<Locale> {
    for locale in other {
        if !earlier.contains(locale) && !list.contains(locale) {
            list.push(locale.clone());
        }
    }
    list
}
