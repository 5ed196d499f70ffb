//! Turns added languages into `locales` in the edit of `site.toml`.

use std::sync::Arc;

use jiff::Timestamp;

use super::Replay;
use crate::layer::{Edit, SETTINGS};
use crate::locale::Locale;
use crate::publishing::locales::edit_with_locales;
use crate::settings::Settings;
use crate::site::Site;
use crate::store::LegacyEdits;

pub(super) struct LocaleUpgrade<'a> {
    site: &'a Site,
    /// The edit of `site.toml` that the layer has already. Its keys stay.
    published: Option<Arc<Edit>>,
    /// The languages that have rows, in their order.
    stored: Vec<Locale>,
    last_added_at: Option<Timestamp>,
    /// The languages that the events so far have added.
    added: Vec<Locale>,
}

impl<'a> LocaleUpgrade<'a> {
    pub fn new(site: &'a Site, legacy: &LegacyEdits, published: Option<Arc<Edit>>) -> Self {
        let stored = legacy.locales.iter().flat_map(|(tag, _)| Locale::parse(tag)).collect();
        let last_added_at = legacy.locales.last().map(|(_, at)| *at);
        Self { site, published, stored, last_added_at, added: Vec::new() }
    }

    /// Returns the site's settings with the added languages that were served.
    pub fn served(&self) -> Settings {
        self.site.settings.with_locales(&self.site.name, &self.stored)
    }

    /// Returns the edit of `site.toml` after a language was added or removed.
    pub fn after_event(&mut self, tag: &str, is_added: bool) -> Option<Arc<Edit>> {
        if let Ok(locale) = Locale::parse(tag) {
            self.added.retain(|other| *other != locale);
            if is_added {
                self.added.push(locale);
            }
        }
        self.edit_adding(&self.added)
    }

    /// Makes the layer list the languages that were served.
    pub fn finish(&self, replay: &mut Replay) {
        let now = Timestamp::now();
        replay.correct(self.last_added_at.unwrap_or(now), SETTINGS, self.edit_adding(&self.stored));
        // A language whose URLs have become another's was left out. A revision of its own keeps it at hand.
        replay.correct(now, SETTINGS, self.edit_adding(&self.served().listed()));
    }

    fn edit_adding(&self, added: &[Locale]) -> Option<Arc<Edit>> {
        let mut locales = self.site.settings.listed();
        let new: Vec<Locale> = added.iter().filter(|locale| !locales.contains(locale)).cloned().collect();
        if new.is_empty() {
            return self.published.clone();
        }
        locales.extend(new);
        edit_with_locales(self.site, self.published.as_deref(), &locales)
    }
}
