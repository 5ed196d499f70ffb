//! How each edit in a site's edit layer stands to the file that it was made on.

use std::cell::OnceCell;
use std::path::Path;

use super::drift::{State, unified_diff};
use super::origins::Content;
use super::renames::{Rename, RenameTargets};
use crate::content::LowerPages;
use crate::layer::{CONTENT, Edit, EditContent, EditEffect, EditOrigin, Found, SETTINGS, STATIC, Stack};
use crate::publishing::origin;
use crate::settings::parse_toml;
use crate::site::{Site, content_digest};

/// Compares a site's edits with its folders.
pub struct EditDrift<'a> {
    site: &'a Site,
    folders: Stack,
    lower_pages: OnceCell<LowerPages>,
    page_targets: OnceCell<RenameTargets>,
}

/// An edit that was made on a lower file.
pub struct TrackedEdit<'a> {
    /// In the edit layer.
    pub path: &'a str,
    pub edit: &'a Edit,
    pub origin: &'a EditOrigin,
    /// The origin that it would get today. An orphan has none.
    pub lower: Option<EditOrigin>,
    /// Current, stale or orphaned.
    pub state: State,
}

impl<'a> EditDrift<'a> {
    pub fn of(site: &'a Site) -> Self {
        Self { site, folders: site.stack.without_edits(), lower_pages: OnceCell::new(), page_targets: OnceCell::new() }
    }

    /// Lists the edits that have an origin, sorted by path.
    pub fn edits(&self) -> Vec<TrackedEdit<'a>> {
        let edits = self.site.edits().into_iter().flat_map(|layer| &layer.edits);
        edits.filter_map(|(path, edit)| self.track(path, edit)).collect()
    }

    pub fn folders(&self) -> &Stack {
        &self.folders
    }

    pub fn lower_pages(&self) -> &LowerPages {
        self.lower_pages.get_or_init(|| LowerPages::read(&self.site.settings, &self.site.cache))
    }

    /// Guesses the path that an orphan's file has now. A form's origin is too little of its file to tell by.
    pub fn renamed_to(&self, entry: &TrackedEdit<'_>) -> Option<Rename> {
        if entry.state != State::Orphaned || entry.origin.content.is_empty() {
            return None;
        }
        match &entry.edit.content {
            EditContent::Page(..) | EditContent::DeletedPage(_) => {
                let read = || RenameTargets::read(self.folders.winners(CONTENT).filter(Found::is_page));
                self.page_targets.get_or_init(read).most_like(&Content::Text(entry.origin.content.clone().into()))
            }
            EditContent::File(_) | EditContent::DeletedFile => {
                let is_same = |found: &Found<'_>| {
                    Path::new(&*found.file.path).extension() == Path::new(entry.path).extension()
                        && content_digest(*found).is_some_and(|digest| digest.to_string() == entry.origin.content)
                };
                let files = self.folders.winners(STATIC).chain(self.folders.winners(CONTENT));
                Rename::among(files.filter(is_same).map(|found| &*found.file.path))
            }
            EditContent::Keys(_) => None,
        }
    }

    /// Works out the state of one edit. Returns `None` if it is the site's own, and follows no file.
    fn track(&self, path: &'a str, edit: &'a Edit) -> Option<TrackedEdit<'a>> {
        let origin = edit.origin.as_ref()?;
        if matches!(self.site.stack.edits()?.effects.get(path), Some(EditEffect::Orphaned)) {
            return Some(TrackedEdit { path, edit, origin, lower: None, state: State::Orphaned });
        }
        if origin.is_in_edit_layer() {
            return None;
        }
        let lower = self.origin_today(path, edit, origin);
        let state = match &lower {
            None => State::Orphaned,
            Some(lower) if lower.content == origin.content => State::Current,
            // Keys may have been put in another order.
            Some(lower) if edit.keys().is_some() && parse_toml(&lower.content) == parse_toml(&origin.content) => {
                State::Current
            }
            Some(_) => State::Stale,
        };
        Some(TrackedEdit { path, edit, origin, lower, state })
    }

    fn origin_today(&self, path: &str, edit: &Edit, recorded: &EditOrigin) -> Option<EditOrigin> {
        match &edit.content {
            EditContent::Page(page, _) | EditContent::DeletedPage(page) => {
                self.lower_pages().below_page(page)?.source.found(&self.folders).map(origin::of_page)
            }
            EditContent::Keys(keys) => match origin::of_keys(&self.folders, path, &parse_toml(keys).ok()?) {
                // Settings need no file below them.
                None if path == SETTINGS => Some(EditOrigin { file: recorded.file.clone(), content: String::new() }),
                lower => lower,
            },
            EditContent::File(_) | EditContent::DeletedFile => self.folders.find(path).map(origin::of_file),
        }
    }
}

impl TrackedEdit<'_> {
    /// Returns a unified diff of what has changed below a stale edit, unless that is not text.
    pub fn diff(&self) -> Option<String> {
        let is_text = self.edit.page().is_some() || self.edit.keys().is_some();
        if self.state != State::Stale || !is_text {
            return None;
        }
        Some(unified_diff(&self.origin.content, &self.lower.as_ref()?.content))
    }
}
