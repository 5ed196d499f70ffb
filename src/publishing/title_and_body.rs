//! Changes a page's title and body in one language, and no other key of its edit.

use serde_json::Value;

use super::changes::set_page;
use crate::content::{LowerPages, TitleAndBody, read_patch};
use crate::layer::{ChangeSet, EditContent, PageId, PagePatch};
use crate::site::Site;

/// The keys that a translation takes from the original unless it sets them, and that an edit may remove.
const INHERITED_KEYS: [&str; 10] =
    ["date", "template", "slug", "url", "path", "permalink", "aliases", "redirect_from", "weight", "description"];

/// Returns the changes that give `page` this title and body. Only what differs from the file below is stored.
pub fn set_title_and_body(site: &Site, lower: &LowerPages, page: &PageId, text: &TitleAndBody) -> ChangeSet {
    let whole = whole_patch(lower, page, text);
    let mut patch = current_patch(site, page).cloned().unwrap_or_default();
    for (key, value) in whole.keys {
        if key == "title" || !patch.keys.contains_key(&key) {
            patch.keys.insert(key, value);
        }
    }
    patch.body = whole.body;
    if let Some(in_file) = own_file(lower, page) {
        if in_file.title == text.title {
            patch.keys.shift_remove("title");
        }
        if in_file.body == text.body {
            patch.body = None;
        }
    }
    set_patch(site, lower, page, patch)
}

/// Returns the changes that make `patch` the edit of `page`, at the path that its edit has or else at the usual one.
pub fn set_patch(site: &Site, lower: &LowerPages, page: &PageId, patch: PagePatch) -> ChangeSet {
    let path = match site.page_edit(page) {
        Some((path, _)) => path.to_owned(),
        None => lower.edit_path(page, |path| site.edit(path).is_some()),
    };
    set_page(site, lower, &path, page.clone(), patch)
}

/// Returns what the edit layer changes of `page`.
pub fn current_patch<'a>(site: &'a Site, page: &PageId) -> Option<&'a PagePatch> {
    let (_, edit) = site.page_edit(page)?;
    if let EditContent::Page(_, patch) = &edit.content { Some(patch) } else { None }
}

/// Makes the patch that shows `text` on `page`, whatever the file below says.
pub(super) fn whole_patch(lower: &LowerPages, page: &PageId, text: &TitleAndBody) -> PagePatch {
    let mut patch = text.to_patch();
    if lower.shown_for_draft(page).is_none() {
        return patch;
    }
    // The text takes the place of the original, at its URL. The draft translation below must not hide or move it.
    patch.keys.insert("draft".into(), false.into());
    let draft = lower.text_below(page).and_then(|text| read_patch(&text).ok()).unwrap_or_default();
    for key in INHERITED_KEYS.into_iter().filter(|key| draft.keys.contains_key(*key)) {
        patch.keys.insert(key.into(), Value::Null);
    }
    patch
}

/// Reads the file below `page`, if that is in the page's own language and is not a hidden translation.
fn own_file(lower: &LowerPages, page: &PageId) -> Option<TitleAndBody> {
    if lower.below_page(page)?.source.locale.tag() != page.locale || lower.shown_for_draft(page).is_some() {
        return None;
    }
    TitleAndBody::read(&lower.text_below(page)?)
}
