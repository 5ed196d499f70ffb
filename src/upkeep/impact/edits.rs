//! What a candidate would do to the pages, files and settings in a site's edit layer, and to its drafts.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::Candidate;
use crate::content::read_patch;
use crate::layer::{ChangeSet, Edit, EditContent, EditEffect, Found, TEMPLATES};
use crate::problem::Problem;
use crate::render::DEFAULT_TEMPLATE;
use crate::review::{self, Crawler, Url};
use crate::site::{Route, Site, View};
use crate::strings::StringEdits;
use crate::upkeep::edit_drift::EditDrift;

/// A draft that is not published yet.
pub struct OpenDraft {
    pub name: String,
    pub changes: ChangeSet,
    /// As it would be if the draft were published.
    pub site: Arc<Site>,
}

/// What the edits of a site would lose. A server only warns of it and goes on, but a client would see a broken site.
#[derive(Default)]
pub(super) struct EditLosses {
    /// As errors.
    pub problems: BTreeSet<Problem>,
    /// The pages that are still served but not as they were made, by name and locale.
    pages: HashSet<(String, usize)>,
}

impl EditLosses {
    /// Compares `site` with `next`, which is the same site on a candidate.
    pub fn between(site: &Site, next: &Site) -> Self {
        let mut losses = Self::default();
        if next.edits().is_none() {
            return losses;
        }
        losses.problems.extend(added_layer_warnings(site, next).into_iter().map(as_error));
        let known: HashSet<Problem> = page_warnings(site).into_iter().map(|(_, warning)| warning).collect();
        for (page, warning) in page_warnings(next) {
            if !known.contains(&warning) {
                losses.pages.insert(page);
                losses.problems.insert(as_error(warning));
            }
        }
        losses
    }

    /// Lists the URLs of the pages that are harmed. `after` is the site on the candidate.
    pub fn urls(&self, after: &Crawler) -> Vec<Url> {
        if self.pages.is_empty() {
            return Vec::new();
        }
        let pages = after.site.pages();
        let is_harmed = |url: &Url| match after.route(url) {
            Route::Render { locale, view: View::Page { page, .. } } => {
                self.pages.contains(&(pages.all[page].name.clone(), locale))
            }
            Route::Render { .. } | Route::File(_) | Route::Redirect { .. } | Route::Moved { .. } => false,
        };
        after.urls().into_iter().filter(is_harmed).collect()
    }
}

fn as_error(warning: Problem) -> Problem {
    Problem::error(warning.message).in_file(warning.file).at(warning.line)
}

/// Lists the warnings of edits that `next` orphans or no longer serves.
fn added_layer_warnings(site: &Site, next: &Site) -> Vec<Problem> {
    let problems = |site: &Site| site.stack.edits().map(|edits| edits.layer().problems.clone()).unwrap_or_default();
    let known: HashSet<String> = problems(site).into_iter().map(|problem| problem.file).collect();
    let mut added = problems(next);
    added.retain(|problem| !known.contains(&problem.file));
    if added.is_empty() {
        return added;
    }
    let drift = EditDrift::of(next);
    let tracked: HashMap<_, _> = drift.edits().into_iter().map(|entry| (next.edit_label(entry.path), entry)).collect();
    added.retain_mut(|problem| {
        let Some(entry) = tracked.get(&problem.file) else { return true };
        let Some(rename) = drift.renamed_to(entry) else {
            // A file that the site had deleted is not missed, unless it is back under another name.
            return !entry.edit.is_deletion();
        };
        problem.message = format!(
            "this edit is orphaned: {}, which it was made on, seems to be {} now; see `overstory merge`",
            entry.origin.file, rename.path
        );
        true
    });
    added
}

/// Lists what is amiss with the edited pages that are served, each with its page's name and locale. The warnings have
/// no lines or hints, so that they are the same on any base.
fn page_warnings(site: &Site) -> Vec<((String, usize), Problem)> {
    let mut warnings = Vec::new();
    for page in &site.pages().all {
        for (locale, version) in page.versions.iter().enumerate() {
            let Some(version) = version else { continue };
            let mut files = [&version.source].into_iter().chain(&page.original);
            let Some(edited) = files.find_map(|source| source.found(&site.stack).filter(Found::is_edited)) else {
                continue;
            };
            let mut of_page = Vec::from_iter(review::markup_warning(site, &version.source));
            if let Some(name) = page.inherited(locale, |front| front.template.as_ref())
                && site.stack.find(&format!("{TEMPLATES}{}", name.value)).is_none()
            {
                let message = format!("there is no template `{}`, so `{DEFAULT_TEMPLATE}` is used", name.value);
                of_page.push(Problem::warning(message));
            }
            for warning in of_page {
                let label = review::source_label(site, edited);
                warnings.push(((page.name.clone(), locale), warning.in_file(label).at(None)));
            }
        }
    }
    warnings
}

impl OpenDraft {
    /// Lists what the candidate would break in the draft. `site` is the published site, and `next` that on the candidate.
    pub(super) fn added_problems(
        &self,
        site: &Arc<Site>,
        next: &Arc<Site>,
        candidate: &Candidate,
        strings: &Arc<StringEdits>,
    ) -> Vec<Problem> {
        let under_draft = match candidate.site(&self.site) {
            Ok(under_draft) => Arc::new(under_draft),
            Err(problems) => return problems,
        };
        let mut problems = Vec::from_iter(EditLosses::between(&self.site, &under_draft).problems);
        let mut refusal = review::publication_errors(next, &under_draft, &self.changes, strings);
        refusal.retain(|error| problems.iter().all(|problem| problem.file != error.file));
        if !refusal.is_empty() && review::publication_errors(site, &self.site, &self.changes, strings).is_empty() {
            problems.extend(refusal);
        }
        problems
    }
}

/// A site's edits, by the depth and path of the file that each lies over.
pub(super) struct EditsAbove<'a>(HashMap<(usize, &'a str), Vec<&'a Edit>>);

impl<'a> EditsAbove<'a> {
    pub fn of(site: &'a Site) -> Self {
        let mut above: HashMap<_, Vec<_>> = HashMap::new();
        for (path, effect) in site.stack.edits().into_iter().flat_map(|edits| &edits.effects) {
            if let EditEffect::Applied { below: Some(below), .. } = effect {
                above.entry((below.depth, &*below.path)).or_default().extend(site.edit(path));
            }
        }
        Self(above)
    }

    /// Whether an edit keeps from the site some of what changes between a lower file `then` and `now`.
    pub fn hide_change(&self, then: Option<Found<'_>>, now: Found<'a>) -> bool {
        let Some(edits) = self.0.get(&(now.depth, &*now.file.path)) else { return false };
        let read = |page: Found<'_>| page.text().and_then(|text| read_patch(&text)).unwrap_or_default();
        edits.iter().any(|edit| match &edit.content {
            EditContent::Page(_, patch) => {
                let old = then.map(read).unwrap_or_default();
                let new = read(now);
                (patch.body.is_some() && old.body != new.body)
                    || patch.keys.keys().any(|key| old.keys.get(key) != new.keys.get(key))
            }
            EditContent::File(_) | EditContent::DeletedFile | EditContent::DeletedPage(_) => true,
            // Like a folder's, they are merged key by key.
            EditContent::Keys(_) => false,
        })
    }
}
