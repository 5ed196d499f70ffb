//! Turns one site's own files and edits into the edits of its copy.

use std::collections::{HashMap, HashSet};
use std::io::Read;

use serde_json::Value;
use toml::Table;

use super::changes::{self, IncomingFile};
use super::{Authority, PublishError, PublishResult, gate, origin};
use crate::content::{LowerPages, page_id, read_patch};
use crate::layer::{ChangeSet, Edit, EditContent, EditEffect, Found, PARTS, PageId, PagePatch, SETTINGS};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::settings::merge_text;
use crate::site::{self, Site};
use crate::store::{Database, Store};

/// Returns the edits of `original` for a copy of its folder called `name`. Those of `site.toml` are left out, since the
/// copy's file has them.
pub fn edits_for_folder(original: &Site, name: &str) -> Result<ChangeSet, Vec<Problem>> {
    let mut changes = ChangeSet::new();
    for (path, edit) in original.edits().into_iter().flat_map(|layer| &layer.edits) {
        let mut edit = Edit::clone(edit);
        if let Some(origin) = &mut edit.origin {
            for folder in ["sites", "edits"] {
                if let Some(rest) = origin.file.strip_prefix(&format!("{folder}/{}/", original.name)) {
                    origin.file = format!("{folder}/{name}/{rest}");
                }
            }
        }
        changes.insert(path.clone(), Some(edit.into()));
    }
    changes.remove(SETTINGS);
    gate::admit_all(original, &changes, Authority::Agency)?;
    Ok(changes)
}

/// Returns the settings of `original`, without those that identify it.
pub(super) fn settings(original: &Site) -> Table {
    let mut keys = original.settings.own().table();
    keys.retain(|key, _| !matches!(key, "id" | "hosts" | "redirect_hosts"));
    keys
}

/// Returns edits of `copy`, which has no files yet, that stand for the files in the folder of `original`.
pub(super) fn folder_as_edits(
    original: &Site,
    copy: &Site,
    store: &Store,
    database: &Database,
) -> PublishResult<ChangeSet> {
    let folders = original.stack.without_edits();
    let files: Vec<Found<'_>> =
        PARTS.iter().flat_map(|part| folders.under(part)).filter(|found| found.depth == 0).collect();
    // Before any picture is stored.
    let mut problems: Vec<Problem> = files
        .iter()
        .filter_map(|found| Some(gate::check_path(&found.file.path).err()?.in_file(found.label())))
        .collect();
    if !problems.is_empty() {
        return Err(problems.into());
    }
    let lower = LowerPages::read(&copy.settings, &copy.cache);
    let page_of = |found: &Found<'_>| if found.is_page() { page_id(&copy.settings, &found.file.path) } else { None };
    let pages: HashSet<PageId> = files.iter().filter_map(page_of).collect();
    let mut changes = ChangeSet::new();
    for found in &files {
        match put_file(*found, copy, store, database) {
            Ok(put) => match page_of(found) {
                Some(page) => {
                    changes.extend(hide_translations(copy, &lower, &page, &pages));
                    changes.extend(inherit_nothing(copy, &lower, *found, page, &put)?);
                }
                None => changes.extend(put),
            },
            Err(PublishError::Refused(more)) => problems.extend(more),
            Err(error) => return Err(error),
        }
    }
    if problems.is_empty() { Ok(changes) } else { Err(problems.into()) }
}

/// Returns the changes that `content put` would make for a file.
fn put_file(found: Found<'_>, copy: &Site, store: &Store, database: &Database) -> PublishResult<ChangeSet> {
    let label = found.label();
    let unreadable = |error| Problem::error(format!("cannot read this file: {error}")).in_file(&label);
    let content: Box<dyn Read + Send> = match found.bytes() {
        Ok(bytes) => Box::new(bytes),
        Err(_) => Box::new(site::open(found).map_err(unreadable)?.file),
    };
    let file = database.wait(IncomingFile::read(store, &found.file.path, &label, content))?;
    Ok(file.put(copy)?)
}

/// Adds to the changes that `put` a page what makes it replace the file below whole, as a file in a folder does.
fn inherit_nothing(
    copy: &Site,
    lower: &LowerPages,
    found: Found<'_>,
    page: PageId,
    put: &ChangeSet,
) -> Result<ChangeSet, Problem> {
    let path = &*found.file.path;
    let mut patch = match put.get(path).and_then(Option::as_deref).map(|edit| &edit.content) {
        Some(EditContent::Page(_, patch)) => patch.clone(),
        _ => PagePatch::default(),
    };
    let own = read_patch(&found.text()?)?;
    let below = Locale::parse(&page.locale).ok().and_then(|locale| lower.below(&page.name, &locale));
    if let Some(below) = below.filter(|below| !below.is_translated)
        && let Some(file) = below.source.found(&lower.stack)
    {
        let inherited = file.text().and_then(|text| read_patch(&text)).unwrap_or_default();
        for key in inherited.keys.keys().filter(|key| !own.keys.contains_key(*key)) {
            patch.keys.insert(key.clone(), Value::Null);
        }
        if own.body.is_none() && inherited.body.is_some() {
            patch.body = Some(String::new());
        }
    }
    Ok(changes::set_page(copy, lower, path, page, patch))
}

/// Returns deletions of the lower translations that `page` cuts off if it is an original in a folder with `pages`.
fn hide_translations(copy: &Site, lower: &LowerPages, page: &PageId, pages: &HashSet<PageId>) -> ChangeSet {
    let mut changes = ChangeSet::new();
    if page.locale != lower.default_locale().tag() {
        return changes;
    }
    let default_chain = lower.default_locale().with_parents();
    for locale in copy.settings.locales.iter().flat_map(|entry| entry.locale.with_parents()) {
        let translation = PageId { name: page.name.clone(), locale: locale.tag().to_owned() };
        if default_chain.contains(&locale) || pages.contains(&translation) {
            continue;
        }
        let below = lower.below(&page.name, &locale).filter(|below| below.source.locale == locale);
        let Some(found) = below.and_then(|below| below.source.found(&lower.stack)) else { continue };
        let stem = if page.name.is_empty() { "index" } else { &page.name };
        let edit = Edit { content: EditContent::DeletedPage(translation), origin: Some(origin::of_page(found)) };
        changes.insert(format!("content/{stem}.{}.md", locale.tag()).into(), Some(edit.into()));
    }
    changes
}

/// Returns the changes that lay the edits of `original` over `copy`, whose own edits stand for the original's folder.
pub(super) fn edits_over_folder(original: &Site, copy: &Site) -> Result<ChangeSet, Problem> {
    let lower = LowerPages::read(&copy.settings, &copy.cache);
    let folder_pages: HashMap<&PageId, &EditContent> =
        copy.edits().into_iter().flat_map(|layer| layer.pages()).map(|(_, page, edit)| (page, &edit.content)).collect();
    let effect = |path: &str| original.stack.edits()?.effects.get(path);
    let mut changes = ChangeSet::new();
    for (path, edit) in original.edits().into_iter().flat_map(|layer| &layer.edits) {
        if &**path == SETTINGS || matches!(effect(path), Some(EditEffect::Orphaned)) {
            continue;
        }
        let made = match &edit.content {
            EditContent::Page(page, patch) => {
                let mut merged = match folder_pages.get(page) {
                    Some(EditContent::Page(_, folder_patch)) => folder_patch.clone(),
                    _ => PagePatch::default(),
                };
                merged.keys.extend(patch.keys.clone());
                merged.body = patch.body.clone().or(merged.body);
                changes::set_page(copy, &lower, path, page.clone(), merged)
            }
            // A copy on another theme may not have the file.
            EditContent::DeletedPage(_) | EditContent::DeletedFile => changes::delete(copy, path).unwrap_or_default(),
            EditContent::Keys(keys) => {
                let folder_keys = copy.edit(path).and_then(Edit::keys).unwrap_or_default();
                changes::put_keys(copy, path, &merge_text(folder_keys, keys)?)?
            }
            EditContent::File(_) => {
                let origin = copy.stack.without_edits().find(path).map(origin::of_file);
                ChangeSet::from([(path.clone(), Some(Edit { content: edit.content.clone(), origin }.into()))])
            }
        };
        changes.extend(made);
    }
    Ok(changes)
}
