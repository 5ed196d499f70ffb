//! What a report leaves out. A note changes no exit code.

use std::io::Write;
use std::sync::Arc;

use super::Global;
use super::workspace::Workspace;
use crate::fleet::{Slot, expect_servers_database};
use crate::problem::OneLine;
use crate::site::Site;
use crate::store::sqlite_path;

/// How many names a note lists.
const MAX_NAMED: usize = 3;

impl Global {
    /// Prints notes with a report in words, or on stderr beside one in JSON.
    pub(super) fn print_notes(&self, notes: &[String]) {
        for note in notes {
            if self.json {
                to_stderr(note);
            } else {
                say!("note: {}", OneLine(note));
            }
        }
    }
}

pub fn to_stderr(note: &str) {
    let _ = writeln!(std::io::stderr(), "note: {}", OneLine(note));
}

/// Makes a note of `what`, followed by the first few `names`. Returns `None` if there are no names.
pub fn note_listing(what: &str, names: &[Arc<str>]) -> Option<String> {
    let listed = names[..names.len().min(MAX_NAMED)].join(", ");
    match names.len() {
        0 => None,
        1..=MAX_NAMED => Some(format!("{what}: {listed}")),
        all => Some(format!("{what}: {listed} and {} more", all - MAX_NAMED)),
    }
}

/// The names of the sites that pass `test`.
pub fn names_where(sites: &[Arc<Site>], test: impl Fn(&Site) -> bool) -> Vec<Arc<str>> {
    sites.iter().filter(|site| test(site)).map(|site| site.name.clone()).collect()
}

/// The names of the sites whose settings do not load.
pub fn unloaded_names(slots: &[&Arc<Slot>]) -> Vec<Arc<str>> {
    slots.iter().filter(|slot| slot.live().is_none()).map(|slot| slot.name.clone()).collect()
}

pub fn is_pinned(site: &Site) -> bool {
    site.settings.own().release.is_some()
}

pub fn has_collections(site: &Site) -> bool {
    site.schema().collections.iter().next().is_some()
}

impl Workspace {
    /// Whether the fleet's database is a SQLite file that has not been made yet.
    pub fn lacks_database(&self) -> bool {
        let config = self.loader.fleet.config.load();
        sqlite_path(config.database_url.reveal(), &self.folders.root).is_some_and(|file| !file.exists())
            && expect_servers_database(&self.folders.root, &config).is_ok()
    }

    /// Whether the fleet has a database that could not be opened.
    pub fn is_database_unreachable(&self) -> bool {
        self.store.is_none() && !self.lacks_database()
    }

    /// Returns a note if `sites` have no records but their seeds', for a command that renders them on trial.
    pub fn note_if_only_seeds(&self, sites: &[Arc<Site>]) -> Option<String> {
        if !self.lacks_database() {
            return None;
        }
        note_listing("there is no database, so the only records are the seeds'", &names_where(sites, has_collections))
    }

    /// Lists the sites that a command which compares overrides leaves out, in whole or part. `loaded` is what
    /// [`Workspace::layers`] gave for `names`, and `untracked` those with an override that has no origin.
    pub fn notes_on_overrides(&self, names: &[String], loaded: &[Arc<Site>], untracked: &[Arc<str>]) -> Vec<String> {
        // A named site that does not load ends the command.
        let slots = if names.is_empty() { self.slots(names).unwrap_or_default() } else { Vec::new() };
        let notes = [
            note_listing("skipped, since the settings do not load", &unloaded_names(&slots)),
            note_listing("pinned, so compared with a release and not with the base", &names_where(loaded, is_pinned)),
            note_listing("overrides with no origin were skipped (see `overstory drift --adopt`)", untracked),
            self.is_database_unreachable().then(|| "the database cannot be reached, so edits were skipped".into()),
        ];
        notes.into_iter().flatten().collect()
    }
}
