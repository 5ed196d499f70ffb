//! Lays a site's edit layer over its folders.

use crate::cache::Cache;
use crate::content::{LowerPages, apply_page_edits};
use crate::layer::{
    AppliedEdits, AppliedEditsBuilder, Edit, EditContent, EditEffect, EditLayer, File, Found, SETTINGS, Stack,
};
use crate::problem::Problem;
use crate::settings::{LayerSettings, Settings, merge_text};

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
            EditContent::DeletedFile => delete_file(path, edit, below, &mut applied),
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

fn delete_file(path: &str, edit: &Edit, below: Option<Found<'_>>, applied: &mut AppliedEditsBuilder) {
    let Some(below) = below else {
        return applied.orphan(path, edit.origin.as_ref().map_or(path, |origin| &origin.file));
    };
    applied.deleted.insert(path.into());
    applied.effects.insert(path.into(), EditEffect::Applied { file: None, below: Some(below.address()) });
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
