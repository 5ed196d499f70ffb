//! Which message a key means.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Catalog, Edits, Message, StringFile};
use crate::locale::Locale;
use crate::problem::Problem;

/// All the strings of one site in one locale.
#[derive(Clone)]
pub struct Strings {
    pub catalog: Arc<Catalog>,
    pub edits: Arc<Edits>,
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
    Database,
    File(&'a StringFile),
}

impl Strings {
    /// The message that is shown for `key`. It is an error if a file that could hold it is broken.
    pub fn find(&self, key: &str, set: Option<&str>) -> Result<Option<Hit<'_>>, Problem> {
        self.all(key, set).next().transpose()
    }

    /// Every message for `key`, the winner first. With no `set`, the unnamed set comes before the rest.
    pub fn all<'a>(&'a self, key: &str, set: Option<&str>) -> impl Iterator<Item = Result<Hit<'a>, Problem>> {
        let others = set.is_none().then(|| self.in_sets(key, |name| !name.is_empty()));
        self.in_sets(key, move |name| name == set.unwrap_or_default()).chain(others.into_iter().flatten())
    }

    /// The sets that `key` could mean when none is named: the unnamed one if it has the key, or else all that do.
    pub fn sets_with(&self, key: &str) -> Vec<&str> {
        let sets: BTreeSet<&str> = self.all(key, None).flatten().map(|hit| hit.set).collect();
        if sets.contains("") { vec![""] } else { sets.into_iter().collect() }
    }

    fn in_sets<'a>(
        &'a self,
        key: &str,
        wanted: impl Fn(&str) -> bool + Copy,
    ) -> impl Iterator<Item = Result<Hit<'a>, Problem>> {
        let edits = self.edits.of_key(key);
        self.catalog.rounds.iter().flat_map(move |round| {
            let edited = round
                .locales
                .iter()
                .flat_map(move |locale| edits.iter().filter(move |edit| edit.locale == *locale && wanted(&edit.set)));
            let edited = edited.map(|edit| {
                Ok(Hit { message: &edit.message, locale: &edit.locale, set: &edit.set, place: Place::Database })
            });
            let in_files =
                round.files.iter().filter(move |file| wanted(&file.set)).filter_map(move |file| match &*file.content {
                    Ok(content) => Some(Ok(Hit {
                        message: content.by_key.get(key)?,
                        locale: &file.locale,
                        set: &file.set,
                        place: Place::File(file),
                    })),
                    Err(_) => file.problems().next().map(Err),
                });
            edited.chain(in_files)
        })
    }
}

impl Hit<'_> {
    /// The file and line, or the database.
    pub fn label(&self) -> String {
        match (self.place, self.message.line) {
            (Place::File(file), Some(line)) => format!("{}:{line}", file.label),
            (Place::File(file), None) => file.label.clone(),
            (Place::Database, _) => format!("database ({})", self.locale),
        }
    }
}
