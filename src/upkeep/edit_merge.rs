//! Brings the changes below a site's edits into them. All that merges cleanly is published as one revision.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde_json::{Map, Value};

use super::drift::State;
use super::edit_drift::{EditDrift, TrackedEdit};
use super::merge::{MergeResult, MergeState};
use super::three_way;
use crate::content::{FrontMatter, page_id, read_patch};
use crate::layer::{ChangeSet, Edit, EditContent, EditOrigin, PageId, PagePatch, SETTINGS};
use crate::locale::Locale;
use crate::problem::{Problem, did_you_mean};
use crate::publishing::{PublishError, PublishResult, Publisher, changes, gate, origin};
use crate::settings::{merge_text, parse_toml};
use crate::site::Site;

/// What the revision of a merge is noted as.
const NOTE: &str = "merge";

pub struct EditMerger<'a> {
    publisher: &'a Publisher<'a>,
    site: &'a Site,
    drift: EditDrift<'a>,
    is_dry_run: bool,
}

/// What becomes of one edit.
enum Attempt {
    Clean { changes: ChangeSet, moved_to: Option<String> },
    Conflict(String),
    Skipped(String),
}

/// What is done with a page's edited body.
#[derive(Clone, Copy, PartialEq)]
enum Strategy {
    Merge,
    KeepOwn,
}

impl<'a> EditMerger<'a> {
    pub fn new(publisher: &'a Publisher<'a>, is_dry_run: bool) -> Self {
        Self { publisher, site: publisher.site, drift: EditDrift::of(publisher.site), is_dry_run }
    }

    /// Merges each edit that is behind.
    pub fn run(&self) -> PublishResult<Vec<MergeResult>> {
        let mut behind = self.drift.edits();
        behind.retain(|entry| entry.state.is_behind());
        if behind.is_empty() {
            return Ok(Vec::new());
        }
        let mut attempts: Vec<Attempt> = behind.iter().map(|entry| self.attempt(entry, Strategy::Merge)).collect();
        self.skip_taken_paths(&mut attempts)?;

        // Edits that need one another pass only together. Failing that, each is tried with those that have passed.
        if self.refusal(&clean_changes(&attempts))?.is_some() {
            self.set_aside_refused(&mut attempts)?;
        }
        self.publish(&clean_changes(&attempts))?;
        Ok(behind.iter().zip(attempts).map(|(entry, attempt)| self.result(entry.path, attempt)).collect())
    }

    /// Keeps the edit at `path` as it is, and makes today's lower file its origin. An orphan follows a file that was
    /// clearly renamed, or else becomes the site's own.
    pub fn resolve(&self, path: &str) -> PublishResult<MergeResult> {
        let all = self.drift.edits();
        let Some(entry) = all.iter().find(|entry| entry.path == path) else {
            let hint = did_you_mean(path, all.iter().map(|entry| entry.path));
            return Err(Problem::error(format!("there is no edit of a lower file at `{path}`{hint}")).into());
        };
        let mut attempts = [self.attempt(entry, Strategy::KeepOwn)];
        self.skip_taken_paths(&mut attempts)?;
        let [attempt] = attempts;
        match &attempt {
            Attempt::Conflict(reason) | Attempt::Skipped(reason) => {
                return Err(Problem::error(reason).in_file(self.site.edit_label(path)).into());
            }
            Attempt::Clean { changes, .. } if self.is_dry_run => self.publisher.try_out(changes)?,
            Attempt::Clean { changes, .. } => self.publish(changes)?,
        }
        Ok(MergeResult { state: MergeState::Resolved, ..self.result(path, attempt) })
    }

    fn attempt(&self, entry: &TrackedEdit<'_>, strategy: Strategy) -> Attempt {
        if entry.state == State::Orphaned {
            return self.attempt_orphan(entry, strategy);
        }
        let content = match &entry.edit.content {
            EditContent::Page(page, _) => return self.attempt_page(entry, entry.path, page.clone(), strategy),
            EditContent::File(_) if strategy == Strategy::Merge => {
                return Attempt::Skipped("it is not text; put another, or keep it with `--resolved`".into());
            }
            EditContent::Keys(keys) if entry.path == SETTINGS => EditContent::Keys(self.with_served_locales(keys)),
            EditContent::Keys(_) | EditContent::File(_) | EditContent::DeletedPage(_) | EditContent::DeletedFile => {
                entry.edit.content.clone()
            }
        };
        replacement(entry.path, entry.path, Edit { content, origin: entry.lower.clone() })
    }

    /// Writes into edited `locales` those that the site has now. Only the old origin tells which the files have gained.
    fn with_served_locales(&self, keys: &str) -> String {
        let Some(edited) = parse_toml(keys).unwrap_or_default().remove("locales") else { return keys.to_owned() };
        let served = toml::Value::from(Vec::from_iter(self.site.settings.listed().iter().map(Locale::tag)));
        if edited == served || !self.site.settings.own().edit_problems.is_empty() {
            return keys.to_owned();
        }
        merge_text(keys, &format!("locales = {served}")).unwrap_or_else(|_| keys.to_owned())
    }

    /// Makes a page's edit or deletion anew, as that of `page` at `path`.
    fn attempt_page(&self, entry: &TrackedEdit<'_>, path: &str, page: PageId, strategy: Strategy) -> Attempt {
        let lower = self.drift.lower_pages();
        let below = lower.below_page(&page);
        let Some((below, found)) = below.and_then(|below| Some((below, below.source.found(&lower.stack)?))) else {
            return Attempt::Skipped("the site does not use the file that it would move to".into());
        };
        let today = origin::of_page(found);
        let EditContent::Page(_, patch) = &entry.edit.content else {
            return replacement(
                entry.path,
                path,
                Edit { content: EditContent::DeletedPage(page), origin: Some(today) },
            );
        };
        let mut patch = patch.clone();
        if strategy == Strategy::Merge
            && let Some(own) = &patch.body
        {
            let language = below.source.locale.language();
            let is_translation = Locale::parse(&page.locale).is_ok_and(|locale| locale.language() != language);
            match merge_body(entry.origin, own, &today, is_translation) {
                Ok(body) => patch.body = body,
                Err(reason) => return Attempt::Conflict(reason),
            }
        }
        let mut changes = ChangeSet::from([(entry.path.into(), None)]);
        changes.extend(changes::set_page(self.site, lower, path, page, patch));
        Attempt::Clean { changes, moved_to: (path != entry.path).then(|| path.to_owned()) }
    }

    fn attempt_orphan(&self, entry: &TrackedEdit<'_>, strategy: Strategy) -> Attempt {
        let rename = self.drift.renamed_to(entry);
        if let Some(rename) = &rename
            && rename.is_clear
            && let Some(attempt) = self.attempt_move(entry, &rename.path, strategy)
        {
            return attempt;
        }
        if strategy == Strategy::KeepOwn {
            return self.detach(entry);
        }
        let guess = rename.map(|rename| format!(", and may be {} now", rename.path)).unwrap_or_default();
        Attempt::Skipped(format!("what it was made on is gone{guess}; move or delete it, or keep it with `--resolved`"))
    }

    /// Moves an orphan onto the lower file at `target`. Returns `None` if that has an edit of its own.
    fn attempt_move(&self, entry: &TrackedEdit<'_>, target: &str, strategy: Strategy) -> Option<Attempt> {
        let is_taken = |path: &str| self.site.edit(path).is_some();
        let Some(old) = entry.edit.page() else {
            if is_taken(target) {
                return None;
            }
            let origin = self.drift.folders().find(target).map(origin::of_file);
            return Some(replacement(entry.path, target, Edit { content: entry.edit.content.clone(), origin }));
        };
        let page = PageId { name: page_id(&self.site.settings, target)?.name, locale: old.locale.clone() };
        let lower = self.drift.lower_pages();
        let lies_over_target = *lower.below_page(&page)?.source.path == *target;
        if !lies_over_target || self.site.edits()?.of_page(&page.name).any(|(_, other, _)| *other == page) {
            return None;
        }
        Some(self.attempt_page(entry, &lower.edit_path(&page, is_taken), page, strategy))
    }

    /// Makes an orphan the site's own. A page takes from its origin what it had not changed, and a deletion is dropped.
    fn detach(&self, entry: &TrackedEdit<'_>) -> Attempt {
        let changes = match &entry.edit.content {
            EditContent::Page(page, patch) => {
                let whole = whole_page(entry.origin, patch);
                changes::set_page(self.site, self.drift.lower_pages(), entry.path, page.clone(), whole)
            }
            EditContent::DeletedPage(_) | EditContent::DeletedFile => ChangeSet::from([(entry.path.into(), None)]),
            EditContent::Keys(_) | EditContent::File(_) => {
                return replacement(entry.path, entry.path, Edit { content: entry.edit.content.clone(), origin: None });
            }
        };
        Attempt::Clean { changes, moved_to: None }
    }

    /// Skips each attempt that would change a path which an earlier one does, or a draft. That draft could no longer
    /// be published.
    fn skip_taken_paths(&self, attempts: &mut [Attempt]) -> PublishResult<()> {
        let mut drafts_by_path = HashMap::new();
        for (name, draft) in self.publisher.drafts()? {
            drafts_by_path.extend(draft.changes.into_keys().map(|path| (path, name.clone())));
        }
        let mut taken = HashSet::new();
        for attempt in attempts {
            let Attempt::Clean { changes, .. } = attempt else { continue };
            if let Some(draft) = changes.keys().find_map(|path| drafts_by_path.get(path)) {
                *attempt = Attempt::Skipped(format!("the draft `{draft}` changes it; publish or discard that first"));
            } else if let Some(path) = changes.keys().find(|path| !taken.insert((*path).clone())) {
                *attempt = Attempt::Skipped(format!("another edit moves to {path} too"));
            }
        }
        Ok(())
    }

    /// Turns each clean attempt that would be refused into a conflict.
    fn set_aside_refused(&self, attempts: &mut [Attempt]) -> PublishResult<()> {
        let mut passed = ChangeSet::new();
        for attempt in attempts {
            let Attempt::Clean { changes, .. } = attempt else { continue };
            let mut together = passed.clone();
            together.extend(changes.clone());
            match self.refusal(&together)? {
                Some(error) => *attempt = Attempt::Conflict(format!("the result would be refused: {error}")),
                None => passed = together,
            }
        }
        Ok(())
    }

    /// Returns the first reason why `changes` could not be published.
    fn refusal(&self, changes: &ChangeSet) -> PublishResult<Option<Problem>> {
        match self.publisher.try_out(changes) {
            Ok(()) => Ok(None),
            Err(PublishError::Refused(problems)) => Ok(problems.into_iter().next()),
            Err(error @ PublishError::Store(_)) => Err(error),
        }
    }

    /// Publishes `changes`, unless one of their paths has been published since they were worked out.
    fn publish(&self, changes: &ChangeSet) -> PublishResult<()> {
        if self.is_dry_run || changes.is_empty() {
            return Ok(());
        }
        let unless_overtaken = |now: &Site| match changes.keys().find(|path| now.edit(path) != self.site.edit(path)) {
            Some(path) => {
                let error = Problem::error("this was published while it was being merged; run `merge` again");
                Err(error.in_file(now.edit_label(path)).into())
            }
            None => Ok(changes.clone()),
        };
        self.publisher.publish(NOTE, unless_overtaken).map(drop)
    }

    fn result(&self, path: &str, attempt: Attempt) -> MergeResult {
        let (state, reason, renamed_to) = match attempt {
            Attempt::Clean { moved_to, .. } => (MergeState::Merged, None, moved_to),
            Attempt::Conflict(reason) => (MergeState::Conflict, Some(reason), None),
            Attempt::Skipped(reason) => (MergeState::Skipped, Some(reason), None),
        };
        let layer = Some(self.site.settings.own().edit_layer_id().to_string());
        MergeResult { site: self.site.name.clone(), layer, path: path.to_owned(), state, reason, renamed_to }
    }
}

/// Makes the attempt that puts `edit` at `new_path`, in the place of the one at `old_path`.
fn replacement(old_path: &str, new_path: &str, edit: Edit) -> Attempt {
    let mut changes = ChangeSet::from([(old_path.into(), None)]);
    changes.insert(new_path.into(), Some(Arc::new(edit)));
    Attempt::Clean { changes, moved_to: (new_path != old_path).then(|| new_path.to_owned()) }
}

fn clean_changes(attempts: &[Attempt]) -> ChangeSet {
    let mut all = ChangeSet::new();
    for attempt in attempts {
        if let Attempt::Clean { changes, .. } = attempt {
            all.extend(changes.clone());
        }
    }
    all
}

/// Merges what has changed in the lower page's body since `origin` into an edit's `own`. Returns `None` if the result
/// is the lower body, so that the page follows that again. The error says why they do not merge.
fn merge_body(
    origin: &EditOrigin,
    own: &str,
    today: &EditOrigin,
    is_translation: bool,
) -> Result<Option<String>, String> {
    let body_of = |page: &EditOrigin| match read_patch(&page.content) {
        Ok(patch) => Ok(patch.body.unwrap_or_default()),
        Err(error) => Err(format!("the file below cannot be read: {}", error.in_file(&page.file))),
    };
    let then = body_of(origin)?;
    let now = body_of(today)?;
    if then == now {
        return Ok(Some(own.to_owned()));
    }
    if is_translation {
        return Err("the text that it translates has changed".into());
    }
    match three_way::merge(&then, own, &now) {
        Ok(merged) if merged == now => Ok(None),
        Ok(merged) => Ok(Some(merged)),
        Err(_) => Err("both have changed the same lines".into()),
    }
}

/// Lays `patch` over its origin, for a page that has no file below it any more. The keys that no edit may set are left out.
fn whole_page(origin: &EditOrigin, patch: &PagePatch) -> PagePatch {
    let mut whole = read_patch(&origin.content).unwrap_or_default();
    let is_allowed = |key: &String, value: &mut Value| {
        gate::page_key_problems(&Map::from_iter([(key.clone(), value.clone())]), "").is_empty()
    };
    whole.keys.retain(is_allowed);
    whole.keys.extend(patch.keys.clone());
    whole.keys.retain(|_, value| !value.is_null());
    // The guard may be spelt in a way that an edit cannot hold.
    if FrontMatter::parse(&origin.content).is_ok_and(|front| front.guards.members_only == Some(true)) {
        whole.keys.insert("members_only".into(), true.into());
    }
    PagePatch { keys: whole.keys, body: patch.body.clone().or(whole.body) }
}
