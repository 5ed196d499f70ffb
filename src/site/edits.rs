//! Lays a site's edit layer over its folders.

use super::Site;
use crate::cache::Cache;
use crate::content::{LowerPages, Trusted, apply_page_edits, read_patch};
use crate::layer::{
    AppliedEdits, AppliedEditsBuilder, Edit, EditContent, EditEffect, EditLayer, File, Found, SETTINGS, Stack,
};
use crate::problem::Problem;
use crate::settings::{LayerSettings, Settings, merge_text};

impl Site {
    /// Lists the paths of the edited pages that have markup which an editor may not write. It is shown as text, but would
    /// run if the page were written to a file.
    pub fn pages_with_refused_markup(&self) -> Vec<&str> {
        let is_refused = |path: &&str| {
            let Some(below) = self.stack.body_below_edit(path) else { return false };
            let text = self.stack.find(path).and_then(|found| found.text().ok()).unwrap_or_default();
            let body = read_patch(&text).map_or_else(|_| text.to_string(), |page| page.body.unwrap_or_default());
            Trusted::of(below).refusal(&body).is_some()
        };
        self.stack
            .edits()
            .into_iter()
            .flat_map(AppliedEdits::files)
            .map(|file| &*file.path)
            .filter(is_refused)
            .collect()
    }
}

/// Returns the stack of `settings`, with the site's edits if it has any.
pub(super) fn edited_stack(settings: &Settings, cache: &Cache) -> Stack {
    let stack = settings.stack();
    match &settings.own().edits {
        Some(edits) => {
            let applied = apply(edits, &stack, settings, cache);
            stack.with_edits(applied)
        }
        None => stack,
    }
}

fn apply(edits: &EditLayer, lower: &Stack, settings: &Settings, cache: &Cache) -> AppliedEdits {
    let own = settings.own();
    let mut applied = AppliedEditsBuilder::new(own.edit_layer_id());
    for (path, edit) in &edits.edits {
        let below = lower.find(path);
        match &edit.content {
            EditContent::Page(..) | EditContent::DeletedPage(_) => {}
            EditContent::Keys(_) if &**path == SETTINGS => apply_settings(own, below, &mut applied),
            EditContent::Keys(keys) => apply_form(path, keys, edit, below, &mut applied),
            EditContent::File(blob) => {
                warn_if_orphaned(path, edit, below, &mut applied);
                add_file(File::stored(path, *blob, edits.blobs.clone()), below, &mut applied);
            }
            EditContent::DeletedFile => delete_file(path, edit, lower, &mut applied),
        }
    }
    if edits.pages().next().is_some() {
        apply_page_edits(edits, &LowerPages::read(settings, cache), cache, &mut applied);
    }
    applied.finish()
}

fn apply_settings(own: &LayerSettings, below: Option<Found<'_>>, applied: &mut AppliedEditsBuilder) {
    if let Some(text) = &own.edited_text {
        add_file(File::holding(SETTINGS, text.as_bytes()), below, applied);
    }
    for problem in &own.edit_problems {
        applied.leave_out(SETTINGS, EditEffect::Dormant, problem.clone());
    }
}

/// Merges a form's edited keys with the site's own file. Those of lower layers are merged when the form is read.
fn apply_form(path: &str, keys: &str, edit: &Edit, below: Option<Found<'_>>, applied: &mut AppliedEditsBuilder) {
    if below.is_none()
        && let Some(origin) = &edit.origin
    {
        return applied.orphan(path, &origin.file);
    }
    let merged = match below.filter(|found| found.depth == 0) {
        Some(own) => own.text().and_then(|text| merge_text(&text, keys)),
        None => Ok(keys.to_owned()),
    };
    match merged {
        Ok(text) => add_file(File::holding(path, text.as_bytes()), below, applied),
        Err(_) => {
            let warning = Problem::warning("this edit is not served until the error in the form's file is mended");
            applied.leave_out(path, EditEffect::Dormant, warning);
        }
    }
}

fn delete_file(path: &str, edit: &Edit, lower: &Stack, applied: &mut AppliedEditsBuilder) {
    let below = lower.find(path).map(|found| found.address());
    let origin = edit.origin.as_ref().map_or(path, |origin| &origin.file);
    if below.is_none() && !lower.hides_label(origin) {
        return applied.orphan(path, origin);
    }
    applied.deleted.insert(path.into());
    applied.effects.insert(path.into(), EditEffect::Applied { file: None, below });
}

/// Warns of a whole file that replaced one which is now gone. It needs nothing of that one, so it is still served.
fn warn_if_orphaned(path: &str, edit: &Edit, below: Option<Found<'_>>, applied: &mut AppliedEditsBuilder) {
    if below.is_none()
        && let Some(origin) = &edit.origin
    {
        let message = format!("this edit is orphaned: {}, which it replaced, is gone; it is still served", origin.file);
        applied.problems.push(Problem::warning(message).in_file(applied.label(path)));
    }
}

fn add_file(file: File, below: Option<Found<'_>>, applied: &mut AppliedEditsBuilder) {
    let effect = EditEffect::Applied { file: Some(file.path.clone()), below: below.map(|found| found.address()) };
    applied.effects.insert(file.path.clone(), effect);
    applied.files.push(file);
}
