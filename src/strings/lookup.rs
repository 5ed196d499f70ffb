//! Which message a key means.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::catalog::FallbackStep;
use super::{Catalog, Message, StringEdit, StringEdits, StringFile};
use crate::locale::Locale;
use crate::problem::Problem;

/// All the strings of one site in one locale.
#[derive(Clone)]
pub struct Strings {
    pub catalog: Arc<Catalog>,
    pub edits: Arc<StringEdits>,
}

/// A message, and where it was found.
#[derive(Clone, Copy)]
pub struct Hit<'a> {
    pub message: &'a Message,
    /// The language that it is written in.
    pub locale: &'a Locale,
    pub set: &'a str,
    pub place: Place<'a>,
}

#[derive(Clone, Copy)]
pub enum Place<'a> {
    /// The site's own edits.
    Database,
    /// The edits for all sites.
    Fleet,
    File(&'a StringFile),
}

impl Strings {
    /// The message that is shown for `key`. It is an error if a file that could hold it is broken.
    pub fn find(&self, key: &str, set: Option<&str>) -> Result<Option<Hit<'_>>, Problem> {
        // Nearly every key is in the first place that could have it, and then needs none of the rest.
        let step = &self.catalog.steps[0];
        let set_name = set.unwrap_or_default();
        // `memcmp` is slow on two empty strings, whose addresses are not mapped.
        let is_the_set = |name: &str| if set_name.is_empty() { name.is_empty() } else { name == set_name };
        let edit = self.edits.of_key(key).find(|edit| edit.locale == step.locales[0] && is_the_set(&edit.set));
        if let Some(edit) = edit {
            return Ok(Some(Hit {
                message: &edit.message,
                locale: &edit.locale,
                set: &edit.set,
                place: Place::Database,
            }));
        }
        if self.edits.fleet.is_none() && self.edits.of_key(key).next().is_none() {
            for file in step.files.iter().filter(|file| is_the_set(&file.set)) {
                let Ok(content) = &*file.content else { break };
                if let Some(message) = content.get(key) {
                    return Ok(Some(Hit { message, locale: &file.locale, set: &file.set, place: Place::File(file) }));
                }
            }
        }
        self.all(key, set).next().transpose()
    }

    /// Every message for `key`, the winner first. With no `set`, the unnamed set comes before the rest.
    pub fn all<'a>(&'a self, key: &str, set: Option<&str>) -> impl Iterator<Item = Result<Hit<'a>, Problem>> {
        let others = set.is_none().then(|| self.in_sets(key, |name| !name.is_empty()));
        self.in_sets(key, move |name| name == set.unwrap_or_default()).chain(others.into_iter().flatten())
    }

    /// The message for `key` if it is in this locale or a parent of it, and no fallback.
    pub fn translation(&self, key: &str, set: &str) -> Option<Hit<'_>> {
        self.find(key, Some(set)).ok()?.filter(|hit| self.catalog.steps[0].locales.contains(hit.locale))
    }

    /// Each set and key that has a text here, be it a fallback or a gettext key.
    pub fn keys(&self) -> BTreeSet<(&str, &str)> {
        let is_read = |locale: &Locale| self.catalog.steps.iter().any(|step| step.locales.contains(locale));
        let edited = self
            .edits
            .all
            .iter()
            .chain(self.edits.fleet.iter().flat_map(|fleet| fleet.all.iter()))
            .filter(|edit| is_read(&edit.locale))
            .map(|edit| (edit.set.as_str(), edit.key.as_str()));
        self.catalog
            .files()
            .chain(&self.catalog.gettext)
            .flat_map(|file| file.keys().map(|key| (file.set.as_str(), key)))
            .chain(edited)
            .collect()
    }

    /// What follows `prefix` in each key that begins with it.
    pub(super) fn keys_after(&self, prefix: &str) -> BTreeSet<&str> {
        let edits = self.edits.all.iter().chain(self.edits.fleet.iter().flat_map(|fleet| fleet.all.iter()));
        let keys = self.catalog.files().flat_map(StringFile::keys).chain(edits.map(|edit| edit.key.as_str()));
        keys.filter_map(|key| key.strip_prefix(prefix)).collect()
    }

    /// Looks `key` up in the gettext catalogs. If one knows it, gives its plural in the source language, if it has one.
    pub fn source_plural(&self, key: &str, set: Option<&str>) -> Option<Option<&str>> {
        let mut files = self.catalog.gettext.iter().filter(|file| set.is_none_or(|set| set == file.set));
        files.find_map(|file| file.content.as_ref().as_ref().ok()?.sources.get(key)).map(Option::as_deref)
    }

    /// The sets that `key` could mean when none is named: the unnamed one if it has the key, or else all that do.
    pub fn sets_with(&self, key: &str) -> Vec<&str> {
        let mut sets: BTreeSet<&str> = self.all(key, None).flatten().map(|hit| hit.set).collect();
        if sets.is_empty() {
            let untranslated = self.catalog.gettext.iter().map(|file| file.set.as_str());
            sets.extend(untranslated.filter(|set| self.source_plural(key, Some(set)).is_some()));
        }
        if sets.contains("") { vec![""] } else { sets.into_iter().collect() }
    }

    fn in_sets<'a>(
        &'a self,
        key: &str,
        wanted: impl Fn(&str) -> bool + Copy,
    ) -> impl Iterator<Item = Result<Hit<'a>, Problem>> {
        let edited = move |edits: &'a StringEdits, step: &'a FallbackStep, place: Place<'a>| {
            let of_locale = move |locale: &'a Locale| {
                edits.of_key(key).filter(move |edit| edit.locale == *locale && wanted(&edit.set))
            };
            let hit = move |edit: &'a StringEdit| {
                Ok(Hit { message: &edit.message, locale: &edit.locale, set: &edit.set, place })
            };
            step.locales.iter().flat_map(of_locale).map(hit)
        };
        let in_files = move |files: &'a [StringFile]| {
            files.iter().filter(move |file| wanted(&file.set)).filter_map(move |file| match &*file.content {
                Ok(content) => Some(Ok(Hit {
                    message: content.get(key)?,
                    locale: &file.locale,
                    set: &file.set,
                    place: Place::File(file),
                })),
                Err(_) => file.problems().next().map(Err),
            })
        };
        self.catalog.steps.iter().flat_map(move |step| {
            let (upper, base) = step.files.split_at(step.base_start);
            let fleet_wide = self.edits.fleet.iter().flat_map(move |fleet| edited(fleet, step, Place::Fleet));
            edited(&self.edits, step, Place::Database).chain(in_files(upper)).chain(fleet_wide).chain(in_files(base))
        })
    }
}

impl Hit<'_> {
    /// Whether someone typed it, so that its markup is not trusted.
    pub fn is_edited(&self) -> bool {
        !matches!(self.place, Place::File(_))
    }

    /// Whether it is the site's own, and not inherited.
    pub fn is_own(&self) -> bool {
        match self.place {
            Place::Database => true,
            Place::Fleet => false,
            Place::File(file) => file.depth == 0,
        }
    }

    /// The file and line, or the database.
    pub fn label(&self) -> String {
        match (self.place, self.message.line) {
            (Place::File(file), Some(line)) => format!("{}:{line}", file.label),
            (Place::File(file), None) => file.label.clone(),
            (Place::Database, _) => format!("database ({})", self.locale),
            (Place::Fleet, _) => format!("database, for all sites ({})", self.locale),
        }
    }
}
