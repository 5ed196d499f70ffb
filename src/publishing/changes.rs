//! Turns a file that someone puts or deletes into changes to the edit layer.

use std::io::Read;
use std::sync::Arc;

use serde_json::Value;

use super::gate::{self, FileKind};
use super::{PublishResult, origin};
use crate::blob::Blob;
use crate::content::{Below, LowerPages, Trusted, page_id, read_patch};
use crate::layer::{ChangeSet, Edit, EditContent, EditOrigin, PageId, PagePatch, SETTINGS};
use crate::problem::{Problem, did_you_mean};
use crate::settings::{agency_keys, merge_text, parse_toml};
use crate::site::Site;
use crate::store::Store;
use crate::text::{self, line_at};

/// A file that is to be put at a path of the edit layer.
pub struct IncomingFile {
    /// Checked by the gate.
    path: String,
    /// What messages call it.
    name: String,
    content: IncomingContent,
}

enum IncomingContent {
    Page(String),
    Keys(String),
    Media(Blob),
}

impl IncomingFile {
    /// Reads what is to go to `path`, and stores it if it is a picture or document. No unit of work may be open.
    pub async fn read(store: &Store, path: &str, name: &str, content: impl Read + Send) -> PublishResult<Self> {
        let (path, kind) = gate::check_path(path)?;
        let in_file = |problem: Problem| problem.in_file(name);
        let content = match kind {
            FileKind::Page => IncomingContent::Page(read_text(content).map_err(in_file)?),
            FileKind::Settings | FileKind::Form => IncomingContent::Keys(read_text(content).map_err(in_file)?),
            FileKind::Media => {
                let admitted = gate::admit_media(&path, content).map_err(in_file)?;
                IncomingContent::Media(store.put_blob(admitted).await?)
            }
        };
        Ok(Self { path, name: name.to_owned(), content })
    }

    /// Returns the changes that put it in the place of the edit that `site` has at its path.
    pub fn put(&self, site: &Site) -> Result<ChangeSet, Vec<Problem>> {
        let path = &self.path;
        let changes = match &self.content {
            IncomingContent::Page(text) => put_page(site, path, text),
            IncomingContent::Keys(text) => put_keys(site, path, text).map_err(|problem| vec![problem]),
            IncomingContent::Media(blob) => {
                let origin = site.stack.without_edits().find(path).map(origin::of_file);
                Ok(one_change(path, Some(Edit { content: EditContent::File(*blob), origin })))
            }
        };
        changes.map_err(|problems| problems.into_iter().map(|problem| problem.in_file(&self.name)).collect())
    }
}

fn read_text(content: impl Read) -> Result<String, Problem> {
    let mut bytes = Vec::new();
    let mut limited = content.take(gate::MAX_TEXT as u64 + 1);
    limited.read_to_end(&mut bytes).map_err(|error| Problem::error(format!("cannot read it: {error}")))?;
    gate::check_text_size(bytes.len())?;
    Ok(text::decode(&bytes)?.into_owned())
}

fn one_change(path: &str, edit: Option<Edit>) -> ChangeSet {
    ChangeSet::from([(path.into(), edit.map(Arc::new))])
}

fn page_at(site: &Site, path: &str) -> Result<PageId, Problem> {
    if let Some(page) = site.edit(path).and_then(|edit| edit.page()) {
        return Ok(page.clone());
    }
    page_id(&site.settings, path)
        .ok_or_else(|| Problem::error(format!("`{path}` is named like a translation, but not with a language's tag")))
}

/// Reads a whole page, and keeps what differs from the file below.
fn put_page(site: &Site, path: &str, text: &str) -> Result<ChangeSet, Vec<Problem>> {
    let page = page_at(site, path).map_err(|problem| vec![problem])?;
    let mut patch = read_patch(text).map_err(|problem| vec![problem])?;
    let lower = LowerPages::read(&site.settings, &site.cache);
    let below = lower.below_page(&page);
    let lower_text = below.and_then(|below| below.source.found(&lower.stack)?.text().ok());
    let lower_patch = lower_text.and_then(|text| read_patch(&text).ok()).unwrap_or_default();
    if let Some(below) = below.filter(|below| !below.is_translated) {
        patch.keys.retain(|key, value| lower_patch.keys.get(key).unwrap_or(&Value::Null) != value);
        if patch.body == lower_patch.body && below.source.locale.tag() == page.locale {
            patch.body = None;
        }
    }
    let mut problems = gate::page_key_problems(&patch.keys, text);
    if patch.keys.get("members_only") == Some(&Value::Bool(false)) {
        // The gate has let it pass only as what is true already.
        patch.keys.shift_remove("members_only");
        if below.is_some_and(|below| below.source.members_only) {
            problems.push(gate::lifted_guard(text));
        }
    }
    if let Some(body) = &patch.body
        && let Some((piece, line)) = Trusted::of(lower_patch.body.as_deref().unwrap_or_default()).refusal(body)
    {
        let body_line = line_at(text, text.rfind(body.as_str()).unwrap_or_default());
        problems.push(gate::refused_markup(&piece).at(body_line + line - 1));
    }
    if !problems.is_empty() {
        return Err(problems);
    }
    show_new_title(site, &page, &mut patch);
    Ok(set_page(site, &lower, path, page, patch))
}

/// Makes a new `title` show on a page whose title is a string.
fn show_new_title(site: &Site, page: &PageId, patch: &mut PagePatch) {
    let has_title = patch.keys.get("title").and_then(Value::as_str).is_some_and(|title| !title.is_empty());
    let pages = site.pages();
    let locale = site.settings.locales.iter().position(|entry| entry.locale.tag() == page.locale);
    let has_title_key = pages.named(&page.name).zip(locale).is_some_and(|(index, locale)| {
        pages.all[index].inherited(locale, |front| front.params.get("title_key")).is_some()
    });
    if has_title && has_title_key {
        patch.keys.entry("title_key").or_insert("".into());
    }
}

/// Returns the changes that make `patch` the edit of `page`, at `path`. An empty patch of a lower file is no edit.
pub fn set_page(site: &Site, lower: &LowerPages, path: &str, page: PageId, patch: PagePatch) -> ChangeSet {
    let mut changes = take_back(site, &page.name, |other| *other == page);
    let origin = page_origin(site, lower, &page);
    if !patch.is_empty() || origin.is_none() {
        changes.extend(one_change(path, Some(Edit { content: EditContent::Page(page, patch), origin })));
    }
    changes
}

/// Returns the origin of an edit of `page`: the file below it, or else the original that the edit layer has made.
pub(super) fn page_origin(site: &Site, lower: &LowerPages, page: &PageId) -> Option<EditOrigin> {
    if let Some(found) = lower.below_page(page).and_then(|below| below.source.found(&lower.stack)) {
        return Some(origin::of_page(found));
    }
    let default = lower.default_locale().tag();
    let is_original = |other: &PageId| other.locale == default && other != page;
    let (path, ..) = site.edits()?.of_page(&page.name).find(|(_, other, _)| is_original(other))?;
    Some(EditOrigin { file: site.edit_label(path), content: String::new() })
}

/// Returns the changes that take back those edits of the page `name` which `is_meant` picks.
fn take_back(site: &Site, name: &str, is_meant: impl Fn(&PageId) -> bool) -> ChangeSet {
    let edits = site.edits().into_iter().flat_map(|layer| layer.of_page(name));
    edits.filter(|(_, page, _)| is_meant(page)).map(|(path, ..)| (path.into(), None)).collect()
}

/// Returns the changes that make the TOML `text` the edit of `site.toml` or of a form. The agency's keys stay unless it sets them.
pub fn put_keys(site: &Site, path: &str, text: &str) -> Result<ChangeSet, Problem> {
    let mut keys = parse_toml(text)?;
    let mut kept = if path == SETTINGS { agency_keys(site.edit(SETTINGS)) } else { toml::Table::new() };
    kept.retain(|key, _| !keys.contains_key(key));
    let text = if kept.is_empty() { text.to_owned() } else { merge_text(text, &kept.to_string())? };
    keys.extend(kept);
    if keys.is_empty() {
        return Ok(one_change(path, None));
    }
    let origin = origin::of_keys(&site.stack.without_edits(), path, &keys);
    Ok(one_change(path, Some(Edit { content: EditContent::Keys(text), origin })))
}

/// Returns the changes that delete the file at `path`: they hide the one below, or else take back the edit.
/// For `site.toml` and a form, they only take back the edited keys.
pub fn delete(site: &Site, path: &str) -> Result<ChangeSet, Problem> {
    let (path, kind) = gate::check_path(path)?;
    let changes = match kind {
        FileKind::Page => delete_page(site, &path)?,
        FileKind::Settings | FileKind::Form if site.edit(&path).is_none() => {
            return Err(Problem::error(format!(
                "`{path}` has no edit to take back, and the file itself cannot be deleted"
            )));
        }
        FileKind::Settings | FileKind::Form => put_keys(site, &path, "")?,
        FileKind::Media => match site.stack.without_edits().find(&path).map(origin::of_file) {
            Some(origin) => one_change(&path, Some(Edit { content: EditContent::DeletedFile, origin: Some(origin) })),
            None if site.edit(&path).is_some() => one_change(&path, None),
            None => ChangeSet::new(),
        },
    };
    if changes.is_empty() {
        let paths = site.stack.under("").map(|found| &*found.file.path);
        return Err(Problem::error(format!("{} has no file `{path}`{}", site.name, did_you_mean(&path, paths))));
    }
    Ok(changes)
}

/// Deletes a translation, or in the default language the whole page.
fn delete_page(site: &Site, path: &str) -> Result<ChangeSet, Problem> {
    let page = page_at(site, path)?;
    let lower = LowerPages::read(&site.settings, &site.cache);
    let is_whole_page = page.locale == lower.default_locale().tag();
    let mut changes = take_back(site, &page.name, |other| is_whole_page || *other == page);
    let is_its_own = |below: &Below<'_>| is_whole_page || below.source.locale.tag() == page.locale;
    let Some(Below { source, .. }) = lower.below_page(&page).filter(is_its_own) else { return Ok(changes) };
    if source.is_original && !is_whole_page {
        let message = format!(
            "`{path}` is the original that the page's other languages stand on; delete the page in `{}` to delete them all",
            lower.default_locale()
        );
        return if changes.is_empty() { Err(Problem::error(message)) } else { Ok(changes) };
    }
    if let Some(found) = source.found(&lower.stack) {
        let origin = Some(origin::of_page(found));
        changes.extend(one_change(path, Some(Edit { content: EditContent::DeletedPage(page), origin })));
    }
    Ok(changes)
}
