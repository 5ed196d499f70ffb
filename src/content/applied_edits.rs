//! Turns the edit layer's changes to pages into whole files, as the site's folder would hold them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use serde_json::{Map, Value};

use super::page::file_name;
use super::sources::{self, FileName};
use super::{Below, FrontMatter, LowerPages, Source, apply_patch};
use crate::cache::{Cache, Weigh};
use crate::digest::Digest;
use crate::layer::{AppliedEditsBuilder, Edit, EditContent, EditEffect, EditLayer, File, Found, PagePatch};
use crate::locale::Locale;
use crate::problem::Problem;

/// One edit of a page, in a language that the site lists.
struct LocaleEdit<'a> {
    path: &'a str,
    locale: Locale,
    edit: &'a Edit,
}

/// Makes the files of one page.
struct PageFiles<'a> {
    name: &'a str,
    lower: &'a LowerPages,
    /// The site's locales and their parents.
    wanted: &'a [Locale],
    cache: &'a Cache,
    applied: &'a mut AppliedEditsBuilder,
    made: Vec<MadeFile>,
}

struct MadeFile {
    locale: Locale,
    file: File,
    /// Whether it is no translation, and so cuts off the page's files in lower layers.
    is_original: bool,
}

/// A file with a patch applied, as the cache keeps it.
struct Patched(Result<File, Problem>);

/// Adds to `applied` the files that the edits of pages make and delete.
pub fn apply_page_edits(edits: &EditLayer, lower: &LowerPages, cache: &Cache, applied: &mut AppliedEditsBuilder) {
    let wanted = lower.chains.concat();
    let mut by_page: BTreeMap<&str, Vec<LocaleEdit<'_>>> = BTreeMap::new();
    for (path, page, edit) in edits.pages() {
        match wanted.iter().find(|locale| locale.tag() == page.locale) {
            Some(locale) => {
                by_page.entry(&page.name).or_default().push(LocaleEdit { path, locale: locale.clone(), edit });
            }
            None => {
                let message = format!("`{}` is not in the site's `locales`, so this edit is not served", page.locale);
                applied.leave_out(path, EditEffect::Dormant, Problem::warning(message));
            }
        }
    }
    let mut deleted_files: HashMap<String, Vec<(Found<'_>, Locale)>> = HashMap::new();
    if edits.pages().any(|(.., edit)| edit.is_deletion()) {
        for (found, name, locale) in lower.all_files().filter(|(_, name, _)| by_page.contains_key(name.as_str())) {
            deleted_files.entry(name).or_default().push((found, locale));
        }
    }
    for (name, mut edits) in by_page {
        // The original goes first, since a new translation may begin from it.
        edits.sort_by_key(|edit| edit.locale != *lower.default_locale());
        let page = PageFiles { name, lower, wanted: &wanted, cache, applied, made: Vec::new() };
        page.apply(&edits, deleted_files.get(name).map_or(&[], Vec::as_slice));
    }
}

impl PageFiles<'_> {
    /// `files` has all of the page's files with their languages, if any edit is a deletion.
    fn apply(mut self, edits: &[LocaleEdit<'_>], files: &[(Found<'_>, Locale)]) {
        let mut is_deleted = false;
        for edit in edits.iter().filter(|edit| edit.edit.is_deletion()) {
            is_deleted |= self.delete(edit, files);
        }
        for edit in edits {
            let EditContent::Page(_, patch) = &edit.edit.content else { continue };
            if is_deleted {
                let warning = Problem::warning("the page is deleted, so this translation is not served");
                self.applied.leave_out(edit.path, EditEffect::Dormant, warning);
            } else if let Err(problem) = self.patch(edit, patch) {
                self.applied.leave_out(edit.path, EditEffect::Dormant, problem);
            }
        }
        self.lift_translations();
    }

    /// Hides the page's files in one language. Returns whether that is the original's, which takes the whole page along.
    fn delete(&mut self, edit: &LocaleEdit<'_>, files: &[(Found<'_>, Locale)]) -> bool {
        let lower = self.lower;
        let below = lower.below(self.name, &edit.locale).filter(|below| !below.is_translated);
        let origin = edit.edit.origin.as_ref().map_or("its file", |origin| &origin.file);
        // A page stays deleted when the site's default language changes.
        let is_of_original =
            lower.sources(self.name).iter().any(|source| source.is_original && source.label(&lower.stack) == origin);
        if below.is_none() && !is_of_original && !lower.stack.hides_label(origin) {
            self.applied.orphan(edit.path, origin);
            return false;
        }
        let is_whole_page = edit.locale == *lower.default_locale() || is_of_original;
        for (found, locale) in files {
            // An original is never deleted alone, since it guards the page's other files.
            if is_whole_page || (*locale == edit.locale && !lower.is_original(found.depth, locale)) {
                self.applied.deleted.insert(found.file.path.clone());
            }
        }
        let below = below.and_then(|below| below.source.found(&lower.stack)).map(|found| found.address());
        self.applied.effects.insert(edit.path.into(), EditEffect::Applied { file: None, below });
        is_whole_page
    }

    /// Makes the file of one edit.
    fn patch(&mut self, edit: &LocaleEdit<'_>, patch: &PagePatch) -> Result<(), Problem> {
        if self.made.iter().any(|made| made.locale == edit.locale) {
            return Err(Problem::error("another edit is of the same page and language; delete one"));
        }
        let lower = self.lower;
        let below = lower.below(self.name, &edit.locale);
        let edited_original = self.made.first().filter(|made| made.locale == *lower.default_locale());
        if below.is_none()
            && edited_original.is_none()
            && let Some(origin) = &edit.edit.origin
        {
            self.applied.orphan(edit.path, &origin.file);
            return Ok(());
        }
        let found = below.and_then(|below| below.source.found(&lower.stack));
        let mut lower_body = match below {
            Some(below) => Some(body_of(below.source, lower)?),
            None => None,
        };
        let same_language = below.filter(|below| !below.is_translated);
        let mut patch = PagePatch { keys: self.with_guards(below, edit, &patch.keys), body: patch.body.clone() };
        let mut is_editors = patch.body.is_some();
        if same_language.is_none() && patch.body.is_none() {
            // A translation with no body of its own shows the original's.
            patch.body = lower_body.clone();
            if let Some(original) = edited_original {
                patch.body = body_in(&original.file);
                is_editors = self.applied.lower_bodies.contains_key(&original.file.path);
            }
        }
        let like = below.map_or(edit.path, |below| &below.source.path);
        // A lower file with `written_in` becomes a plain translation, so that the page gets no second original.
        let own_file = same_language.filter(|below| below.source.depth == 0);
        let written_in = own_file.and_then(|below| below.source.readable()?.written_in.as_ref());
        let (path, is_original) = self.free_path(like, written_in, &edit.locale);
        let text = same_language.and(found);
        let file = self.patched(text, &path, &patch)?;

        if is_editors {
            self.applied.lower_bodies.insert(file.path.clone(), lower_body.take().unwrap_or_default().into());
        }
        let effect = EditEffect::Applied { file: Some(file.path.clone()), below: found.map(|found| found.address()) };
        self.applied.effects.insert(edit.path.into(), effect);
        self.applied.files.push(file.clone());
        self.made.push(MadeFile { locale: edit.locale.clone(), file, is_original });
        Ok(())
    }

    /// Returns an edit's `keys` with what keeps the page as hidden as it is below, whichever file says so there.
    fn with_guards(
        &self,
        below: Option<Below<'_>>,
        edit: &LocaleEdit<'_>,
        keys: &Map<String, Value>,
    ) -> Map<String, Value> {
        let mut keys = keys.clone();
        if keys.contains_key("draft") {
            keys.entry("published").or_insert(Value::Null);
        }
        let Some(Below { source, is_translated }) = below else { return keys };
        // The site's own file stays where it is, and so keeps whichever guard it has.
        let keeps_its_guard = source.depth == 0 && source.locale == edit.locale && !keys.contains_key("members_only");
        if source.members_only && !keeps_its_guard {
            keys.insert("members_only".into(), true.into());
        } else if source.depth > 0 && source.readable().is_some_and(|front| front.guards.members_only.is_some()) {
            // A copied `false` would outrank the guards of translations in between.
            keys.entry("members_only").or_insert(Value::Null);
        }
        if is_translated {
            return keys;
        }
        let sources = self.lower.sources(self.name);
        if sources.iter().any(|source| source.readable().is_some_and(|front| front.guards.for_members)) {
            keys.insert("for_members".into(), true.into());
        }
        let is_original_draft = sources.iter().any(|source| source.is_original && source.draft == Some(true));
        let becomes_original = edit.locale == *self.lower.default_locale();
        if source.draft.unwrap_or(becomes_original && is_original_draft) && !keys.contains_key("published") {
            keys.insert("draft".into(), true.into());
        }
        if source.locale != edit.locale {
            keys.insert("written_in".into(), Value::Null);
        }
        if source.locale.language() != edit.locale.language() {
            keys.entry("description").or_insert(Value::Null);
        }
        keys
    }

    /// Copies to the site's own depth the lower files that the new ones would cut off or outrank.
    fn lift_translations(&mut self) {
        let lower = self.lower;
        let mut sources = lower.sources(self.name).to_vec();
        sources.retain(|source| !self.applied.deleted.contains(&source.path));
        // The default locale comes first, and its lifted file may be an original too.
        for chain in &lower.chains {
            let Some(source) = sources::written_for(&sources, chain).filter(|source| source.depth > 0) else {
                continue;
            };
            let cuts_off = self.made.iter().any(|made| made.is_original);
            let is_outranked = self.made.iter().any(|made| chain.contains(&made.locale));
            let is_replaced = self.made.iter().any(|made| made.locale == source.locale || made.locale == chain[0]);
            if is_replaced || !(cuts_off || is_outranked) {
                continue;
            }
            let Some(found) = source.found(&lower.stack) else { continue };
            let (path, is_original) = self.free_path(&source.path, None, &source.locale);
            let mut guard = PagePatch::default();
            if source.members_only {
                guard.keys.insert("members_only".into(), true.into());
            }
            let copy = || File::holding(&path, found.bytes().unwrap_or_default());
            let file = if guard.is_empty() {
                copy()
            } else {
                self.patched(Some(found), &path, &guard).unwrap_or_else(|_| copy())
            };
            self.applied.lifted_from.insert(file.path.clone(), found.address());
            self.applied.lifted.entry(found.layer.id.clone()).or_default().push(file.clone());
            self.made.push(MadeFile { locale: source.locale.clone(), file, is_original });
        }
    }

    /// Chooses the path in the site's folder for this page in `locale`, and says whether a file there is an original.
    /// It is `like` if that means the same there, for a file whose front matter has `written_in`.
    fn free_path(&self, like: &str, written_in: Option<&Locale>, locale: &Locale) -> (String, bool) {
        let default = self.lower.default_locale();
        let own_sources = || self.lower.sources(self.name).iter().filter(|source| source.depth == 0);
        let candidates = [like.to_owned(), file_name(self.name, like, None)];
        for path in candidates {
            let name = FileName::read(&path, self.wanted, |_| false);
            let meant = name.locale.as_ref().or(written_in).unwrap_or(default);
            let is_taken = own_sources().any(|source| *source.path == path && source.locale != *locale)
                || self.made.iter().any(|made| *made.file.path == path);
            if name.page == self.name && meant == locale && !is_taken {
                let is_original = name.locale.is_none_or(|named| named == *default);
                return (path, is_original);
            }
        }
        (file_name(self.name, like, Some(locale)), locale == default)
    }

    /// Applies `patch` to the text of a lower file, or to none.
    fn patched(&self, lower: Option<Found<'_>>, path: &str, patch: &PagePatch) -> Result<File, Problem> {
        let make = || {
            let text = lower.map(|found| found.text()).transpose()?.unwrap_or_default();
            Ok(File::holding(path, apply_patch(&text, patch)?.as_bytes()))
        };
        let key = Digest::of((lower.map(|found| found.file.version()), path, patch));
        self.cache.get_or(key, || Patched(make())).0.clone()
    }
}

/// Returns the body of a lower file, or a warning if the file has an error.
fn body_of(source: &Arc<Source>, lower: &LowerPages) -> Result<String, Problem> {
    let body = source.body(&lower.stack).ok_or_else(|| {
        Problem::warning(format!("this edit is not served until the error in {} is mended", source.label(&lower.stack)))
    })?;
    Ok(body.trim_matches('\n').to_owned())
}

fn body_in(file: &File) -> Option<String> {
    let bytes = file.held()?;
    let text = std::str::from_utf8(&bytes).ok()?;
    Some(text[FrontMatter::parse(text).ok()?.body_start..].trim_matches('\n').to_owned())
}

impl Weigh for Patched {
    fn weight(&self) -> usize {
        let bytes = self.0.as_ref().ok().and_then(File::held);
        256 + bytes.map_or(0, |bytes| bytes.len())
    }
}
