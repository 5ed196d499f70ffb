//! What follows in the database when `content pull` has moved edits into the site's files.
//!
//! An edit says only what differs from the file below it. Once that file holds a pulled edit, a draft or a revert that
//! would have left a part of it out has to say the earlier value itself.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use serde_json::Value as Json;
use toml::{Table, Value};

use super::{changes, origin};
use crate::content::{LowerPages, Trusted, read_patch};
use crate::layer::{ChangeSet, Edit, EditContent, EditLayer, PageId, PagePatch};
use crate::problem::Problem;
use crate::settings::{merge, parse_toml};
use crate::site::Site;
use crate::store::{self, Draft, RevisedFile, UnitOfWork};

/// The note of a pull's revision.
pub const NOTE: &str = "pull";

/// No edit can take a pulled one back: what it replaced or deleted is no longer below.
struct Irreversible;

/// Takes the `pulled` edits out of the layer as one revision, but for those that have changed meanwhile, and moves the
/// drafts onto the new files. `site` has those files. The unit is left for the caller to commit.
pub async fn take_out(
    unit: &mut UnitOfWork,
    site: &Site,
    pulled: &BTreeMap<Box<str>, Arc<Edit>>,
) -> store::Result<Option<i64>> {
    let lower = LowerPages::read(&site.settings, &site.cache);
    unit.begin().await?;
    let before = unit.edit_layer().await?;
    let unchanged = pulled.iter().filter(|(path, edit)| before.get(path) == Some(*edit));
    let taken_out: ChangeSet = unchanged.map(|(path, _)| (path.clone(), None)).collect();
    if taken_out.is_empty() {
        return Ok(None);
    }
    let after = before.with_changes(&taken_out);
    for (name, draft) in unit.drafts().await? {
        let conflicts: HashSet<&str> = draft.conflicts(&before).collect();
        for path in draft.changes.keys().filter(|path| taken_out.contains_key(*path)) {
            let (place, wanted) = in_place_of(&draft, path, &pulled[path]);
            match difference(&lower, &pulled[path], wanted) {
                Ok(content) if !conflicts.contains(&**path) => {
                    let edit = content.map(|content| with_origin(site, &lower, place, content));
                    unit.rebase_draft_file(&name, path, None, &after).await?;
                    unit.rebase_draft_file(&name, place, edit.as_deref(), &after).await?;
                }
                _ => unit.mark_draft_conflict(&name, path).await?,
            }
        }
    }
    unit.add_revision(&before, &taken_out, NOTE).await.map(Some)
}

/// Lists the paths of the `published` edits that `draft` could not replace once they were in the site's files.
pub fn needed_by_draft<'a>(lower: &LowerPages, published: &EditLayer, draft: &'a Draft) -> Vec<&'a str> {
    let conflicts: HashSet<&str> = draft.conflicts(published).collect();
    let is_needed = |path: &&str| {
        published.get(path).is_some_and(|edit| difference(lower, edit, in_place_of(draft, path, edit).1).is_err())
    };
    draft.changes.keys().map(|path| &**path).filter(|path| !conflicts.contains(path)).filter(is_needed).collect()
}

/// Returns the changes that take back what a revision did to `file`, which has been pulled since. `site` has the edits
/// that are published now, and what they say of other keys stays.
pub(super) fn revert(site: &Site, lower: &LowerPages, file: &RevisedFile, later: &Edit) -> Result<ChangeSet, Problem> {
    let path = file.path.as_str();
    let content = difference(lower, later, file.earlier.as_deref()).map_err(|Irreversible| {
        let message = "`content pull` has since moved this change into the site's files, \
                       and no edit can take it back; change the files instead";
        Problem::error(message).in_file(site.edit_label(path))
    })?;
    let Some(content) = content else { return Ok(ChangeSet::new()) };
    let content = match (content, site.edit(path).map(|edit| &edit.content)) {
        (EditContent::DeletedPage(_) | EditContent::DeletedFile, _) => {
            // It may have been deleted since.
            return Ok(changes::delete(site, path).unwrap_or_default());
        }
        (EditContent::Page(page, patch), Some(EditContent::Page(_, current))) => {
            let keys = current.keys.clone().into_iter().chain(patch.keys).collect();
            EditContent::Page(page, PagePatch { keys, body: patch.body.or_else(|| current.body.clone()) })
        }
        (EditContent::Keys(keys), Some(EditContent::Keys(current))) => {
            let mut merged = table(current);
            merge(&mut merged, table(&keys));
            EditContent::Keys(merged.to_string())
        }
        (content, _) => content,
    };
    Ok(match content {
        EditContent::Page(page, patch) => changes::set_page(site, lower, path, page, patch),
        content => ChangeSet::from([(path.into(), Some(with_origin(site, lower, path, content)))]),
    })
}

/// Finds what `draft` has in place of the `published` edit at `path`, and where: a page may be under another spelling.
fn in_place_of<'a>(draft: &'a Draft, path: &'a str, published: &Edit) -> (&'a str, Option<&'a Edit>) {
    if let Some(Some(edit)) = draft.changes.get(path) {
        return (path, Some(edit));
    }
    let mut edits = draft.changes.iter().filter_map(|(path, change)| Some((&**path, change.as_deref()?)));
    let respelt = edits.find(|(_, edit)| edit.page().is_some() && edit.page() == published.page());
    respelt.map_or((path, None), |(path, edit)| (path, Some(edit)))
}

/// Returns what shows the same over a file that holds `pulled` as `wanted` did in its place. `None` if the file does.
fn difference(lower: &LowerPages, pulled: &Edit, wanted: Option<&Edit>) -> Result<Option<EditContent>, Irreversible> {
    use EditContent::{DeletedFile, DeletedPage, File, Keys, Page};
    let origin = pulled.origin.as_ref();
    match (&pulled.content, wanted.map(|edit| &edit.content)) {
        (pulled, Some(wanted)) if pulled == wanted => Ok(None),
        (Page(page, patch), Some(Page(_, wanted))) => page_difference(lower, pulled, page, patch, wanted),
        (Page(page, _), None) if origin.is_none_or(|origin| lower.is_translation(page, &origin.file)) => {
            Ok(Some(DeletedPage(page.clone())))
        }
        (Page(page, patch), None) => page_difference(lower, pulled, page, patch, &PagePatch::default()),
        (Keys(keys), wanted @ (Some(Keys(_)) | None)) => {
            let below = table(origin.map_or("", |origin| &origin.content));
            let wanted = if let Some(Keys(wanted)) = wanted { table(wanted) } else { Table::new() };
            let keys = keys_difference(&table(keys), &wanted, &below, None)?;
            Ok(if keys.is_empty() { None } else { Some(Keys(keys.to_string())) })
        }
        (File(_), None) if origin.is_none() => Ok(Some(DeletedFile)),
        (_, Some(wanted @ (File(_) | DeletedFile | DeletedPage(_)))) => Ok(Some(wanted.clone())),
        (File(_) | Keys(_) | Page(..) | DeletedFile | DeletedPage(_), _) => Err(Irreversible),
    }
}

fn page_difference(
    lower: &LowerPages,
    pulled: &Edit,
    page: &PageId,
    patch: &PagePatch,
    wanted: &PagePatch,
) -> Result<Option<EditContent>, Irreversible> {
    let mut below = PagePatch::default();
    if let Some(origin) = &pulled.origin {
        below = read_patch(&origin.content).map_err(|_| Irreversible)?;
        if lower.is_translation(page, &origin.file) {
            below.keys.clear();
        }
    }
    let mut difference = PagePatch::default();
    for key in wanted.keys.keys().chain(patch.keys.keys()) {
        let value = wanted.keys.get(key).or_else(|| below.keys.get(key)).unwrap_or(&Json::Null);
        if patch.keys.get(key) != Some(value) {
            difference.keys.insert(key.clone(), value.clone());
        }
    }
    if wanted.body != patch.body {
        let below = below.body.as_deref().unwrap_or_default();
        let body = wanted.body.as_deref().unwrap_or(below);
        if Trusted::of(patch.body.as_deref().unwrap_or(below)).refusal(body).is_some() {
            return Err(Irreversible);
        }
        difference.body = Some(body.to_owned());
    }
    Ok(if difference.is_empty() { None } else { Some(EditContent::Page(page.clone(), difference)) })
}

/// Does for TOML what [`page_difference`] does for a page. `name` is that of the table, unless it is the whole file.
fn keys_difference(pulled: &Table, wanted: &Table, below: &Table, name: Option<&str>) -> Result<Table, Irreversible> {
    let empty = Table::new();
    let mut difference = wanted.clone();
    for (key, value) in pulled {
        let earlier = wanted.get(key).or_else(|| below.get(key));
        let new = match (value, earlier) {
            (Value::Table(inner), Some(Value::Table(_)) | None) => {
                let wanted = wanted.get(key).and_then(Value::as_table).unwrap_or(&empty);
                let below = below.get(key).and_then(Value::as_table).unwrap_or(&empty);
                Value::Table(keys_difference(inner, wanted, below, Some(key))?)
            }
            (_, Some(earlier)) => earlier.clone(),
            (_, None) if name == Some("redirects") => Value::Boolean(false),
            (_, None) => return Err(Irreversible),
        };
        if new == *value || new.as_table() == Some(&empty) {
            difference.remove(key);
        } else {
            difference.insert(key.clone(), new);
        }
    }
    Ok(difference)
}

fn table(text: &str) -> Table {
    parse_toml(text).unwrap_or_default()
}

/// Makes an edit at `path` whose origin is the file that `site` has below it now.
fn with_origin(site: &Site, lower: &LowerPages, path: &str, content: EditContent) -> Arc<Edit> {
    let origin = match &content {
        EditContent::Page(page, _) | EditContent::DeletedPage(page) => changes::page_origin(site, lower, page),
        EditContent::Keys(keys) => origin::of_keys(&lower.stack, path, &table(keys)),
        EditContent::File(_) | EditContent::DeletedFile => lower.stack.find(path).map(origin::of_file),
    };
    Arc::new(Edit { content, origin })
}
