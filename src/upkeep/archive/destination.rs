//! Fits an archive's edits to the name and hosts that the site is imported with.

use toml_edit::{Array, DocumentMut};

use crate::layer::{Edit, EditContent, EditOrigin, SETTINGS};
use crate::upkeep::settings;

const HOSTS: &str = "hosts";
/// The folders in which an origin is one of the site's own files or edits.
const OWN_FOLDERS: [&str; 2] = ["sites", "edits"];

/// What an imported site is to be called, and where it is to answer.
pub struct Destination<'a> {
    pub name: &'a str,
    /// As they were written. With none, the site keeps its own.
    pub hosts: Vec<&'a str>,
    /// Whether the site has no folder, so that only its edit layer can name its hosts.
    pub in_database: bool,
}

impl Destination<'_> {
    /// Rewrites an edit at `path`. Those of revisions and drafts are rewritten too, so that neither a revert nor a
    /// publication brings the old hosts back.
    pub(super) fn fit(&self, path: &str, edit: &mut Edit) {
        if let Some(origin) = &mut edit.origin {
            self.rename(origin);
        }
        if path == SETTINGS && !self.hosts.is_empty() {
            self.set_hosts(edit);
        }
    }

    /// Returns the edit of `site.toml` that is to be published, given the archive's.
    pub(super) fn settings(&self, archived: Option<&Edit>) -> Option<Edit> {
        let mut edit = match archived {
            Some(edit) => edit.clone(),
            None if self.in_database && !self.hosts.is_empty() => {
                Edit { content: EditContent::Keys(String::new()), origin: None }
            }
            None => return None,
        };
        self.fit(SETTINGS, &mut edit);
        Some(edit)
    }

    fn rename(&self, origin: &mut EditOrigin) {
        if let [folder, _, path] = origin.file.splitn(3, '/').collect::<Vec<_>>()[..]
            && OWN_FOLDERS.contains(&folder)
        {
            origin.file = format!("{folder}/{}/{path}", self.name);
        }
    }

    fn set_hosts(&self, edit: &mut Edit) {
        let EditContent::Keys(keys) = &mut edit.content else { return };
        let has_hosts = keys.parse::<DocumentMut>().is_ok_and(|keys| keys.contains_key(HOSTS));
        if has_hosts || self.in_database {
            self.set_hosts_in(keys);
        }
        // The site's file gets the same hosts, which is no drift.
        if has_hosts
            && !self.in_database
            && let Some(origin) = &mut edit.origin
        {
            self.set_hosts_in(&mut origin.content);
        }
    }

    fn set_hosts_in(&self, toml: &mut String) {
        if let Ok(mut keys) = toml.parse::<DocumentMut>() {
            settings::set(&mut keys, HOSTS, self.hosts.iter().copied().collect::<Array>());
            *toml = keys.to_string();
        }
    }
}
