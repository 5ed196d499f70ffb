//! Takes one revision's changes back, and leaves what later ones changed of other keys.

use std::cell::LazyCell;
use std::collections::HashSet;
use std::sync::Arc;

use toml::{Table, Value};

use crate::content::LowerPages;
use crate::layer::{ChangeSet, Edit, EditContent, EditLayer, PagePatch};
use crate::problem::Problem;
use crate::settings::parse_toml;
use crate::site::Site;
use crate::store::RevisedFile;

/// Returns the changes that take back what a revision did to `files`. `pulled` has the paths that have been pulled since,
/// and `site` the edits that are published now.
pub fn changes(files: &[RevisedFile], pulled: &HashSet<String>, site: &Site) -> Result<ChangeSet, Problem> {
    let lower = LazyCell::new(|| LowerPages::read(&site.settings, &site.cache));
    let mut changes = ChangeSet::new();
    for file in files {
        if let Some(later) = &file.later
            && pulled.contains(&file.path)
        {
            changes.extend(super::pulled::revert(site, &lower, file, later)?);
        } else {
            let current = site.edits().and_then(|layer| layer.get(&file.path));
            changes.insert(file.path.as_str().into(), reverted(file, current));
        }
    }
    // A page may have been edited under another spelling of its path since.
    let restored: Vec<_> = changes.values().flatten().filter_map(|edit| edit.page().cloned()).collect();
    for (path, page, _) in site.edits().into_iter().flat_map(EditLayer::pages) {
        if restored.contains(page) {
            changes.entry(path.into()).or_insert(None);
        }
    }
    Ok(changes)
}

fn reverted(file: &RevisedFile, current: Option<&Arc<Edit>>) -> Option<Arc<Edit>> {
    let (Some(later), Some(current)) = (&file.later, current) else { return file.earlier.clone() };
    let made_the_file = file.earlier.is_none() && later.origin.is_none();
    if later == current || made_the_file {
        return file.earlier.clone();
    }
    let earlier = file.earlier.as_ref().map(|edit| &edit.content);
    let content = match (earlier, &later.content, &current.content) {
        (None, EditContent::Page(_, later), EditContent::Page(page, current)) => {
            EditContent::Page(page.clone(), revert_patch(&PagePatch::default(), later, current))
        }
        (Some(EditContent::Page(_, earlier)), EditContent::Page(_, later), EditContent::Page(page, current)) => {
            EditContent::Page(page.clone(), revert_patch(earlier, later, current))
        }
        (_, EditContent::Keys(later), EditContent::Keys(current)) => {
            let table = |text: &str| parse_toml(text).unwrap_or_default();
            let earlier = file.earlier.as_ref().and_then(|edit| edit.keys()).unwrap_or_default();
            let mut keys = table(current);
            revert_keys(&table(earlier), &table(later), &mut keys);
            EditContent::Keys(keys.to_string())
        }
        _ => return file.earlier.clone(),
    };
    match &content {
        EditContent::Page(_, patch) if patch.is_empty() => None,
        EditContent::Keys(keys) if keys.is_empty() => None,
        _ => Some(Arc::new(Edit { content, origin: current.origin.clone() })),
    }
}

/// Gives whatever differs between `earlier` and `later` its earlier value in `current`.
fn revert_patch(earlier: &PagePatch, later: &PagePatch, current: &PagePatch) -> PagePatch {
    let mut patch = current.clone();
    if earlier.body != later.body {
        patch.body.clone_from(&earlier.body);
    }
    for key in earlier.keys.keys().chain(later.keys.keys()) {
        match earlier.keys.get(key) {
            value if value == later.keys.get(key) => None,
            Some(value) => patch.keys.insert(key.clone(), value.clone()),
            None => patch.keys.shift_remove(key),
        };
    }
    patch
}

/// Does for TOML, at any depth, what [`revert_patch`] does for a page.
fn revert_keys(earlier: &Table, later: &Table, current: &mut Table) {
    let empty = Value::Table(Table::new());
    for key in earlier.keys().chain(later.keys().filter(|key| !earlier.contains_key(*key))) {
        let before = earlier.get(key).unwrap_or(&empty);
        let after = later.get(key).unwrap_or(&empty);
        if before == after {
            continue;
        }
        if let (Value::Table(before), Value::Table(after), Some(Value::Table(now))) =
            (before, after, current.get_mut(key))
        {
            revert_keys(before, after, now);
        } else {
            current.insert(key.clone(), before.clone());
        }
        if current.get(key) == Some(&empty) {
            current.remove(key);
        }
    }
}
