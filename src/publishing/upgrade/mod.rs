//! Moves the page edits and added languages that version 0.1 stored into the edit layer, and makes revisions of their
//! history.
//!
//! It is no SQL migration, since an edit's path and origin depend on the site's files. It passes no gate and no check:
//! what it moves is being served already.

mod locales;
mod pages;

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;

use self::locales::LocaleUpgrade;
use self::pages::PageUpgrade;
use crate::layer::{Edit, SETTINGS};
use crate::site::Site;
use crate::store::{self, LANGUAGE_ADDED, LegacyEdits, NewRevision, PAGE, RevisedFile, UnitOfWork};

/// The note of a revision that no event of the history stands for.
const NOTE: &str = "upgrade";

/// The revisions that are to be stored, and the edit layer after them.
struct Replay {
    edits: BTreeMap<Box<str>, Arc<Edit>>,
    revisions: Vec<NewRevision>,
}

/// Upgrades what `unit` holds for `site`, without committing it. Returns how many revisions that made.
pub async fn upgrade_site(unit: &mut UnitOfWork, site: &Site) -> store::Result<usize> {
    let legacy = unit.take_legacy_edits().await?;
    if legacy.is_empty() {
        return Ok(0);
    }
    let published = unit.edit_layer().await?;
    let revisions = revisions_of(&legacy, published.edits, site);
    for revision in &revisions {
        unit.store_revision(revision).await?;
    }
    Ok(revisions.len())
}

fn revisions_of(legacy: &LegacyEdits, published: BTreeMap<Box<str>, Arc<Edit>>, site: &Site) -> Vec<NewRevision> {
    let mut locales = LocaleUpgrade::new(site, legacy, published.get(SETTINGS).cloned());
    let mut pages = PageUpgrade::new(site, &locales.served(), legacy, &published);
    let mut replay = Replay { edits: published, revisions: Vec::new() };
    for event in &legacy.events {
        let change = match (event.action.as_str(), &event.subject[..]) {
            (PAGE, [locale, name]) => pages.after_event(name, locale, event.later.as_deref()),
            (PAGE, _) => None,
            (action, [tag]) => Some((SETTINGS.to_owned(), locales.after_event(tag, action == LANGUAGE_ADDED))),
            _ => None,
        };
        if let Some((path, edit)) = change {
            replay.revise(event.at, &event.author, "", &path, edit);
        }
    }
    // The rows decide what is served. As a rule, the history has led to just that.
    locales.finish(&mut replay);
    pages.finish(&mut replay);
    replay.revisions
}

impl Replay {
    /// Adds a revision that makes `later` the edit at `path`, unless it is that already.
    fn revise(&mut self, at: Timestamp, author: &str, note: &str, path: &str, later: Option<Arc<Edit>>) {
        let earlier = match &later {
            Some(edit) => self.edits.insert(path.into(), edit.clone()),
            None => self.edits.remove(path),
        };
        if earlier != later {
            let files = vec![RevisedFile { path: path.to_owned(), earlier, later }];
            self.revisions.push(NewRevision { at, author: author.to_owned(), note: note.to_owned(), files });
        }
    }

    /// As [`Replay::revise`], for a change that the history does not have.
    fn correct(&mut self, at: Timestamp, path: &str, later: Option<Arc<Edit>>) {
        self.revise(at, "", NOTE, path, later);
    }
}
