//! How each override stands to what is below it. It goes by content alone.

use std::io;
use std::ops::Range;

use serde::Serialize;

use super::origins::{Content, Origins, OverrideOrigin};
use super::parts;
use super::parts::Parts;
use super::renames::RenameTargets;
use crate::cache::{Cache, Weigh};
use crate::digest::Digest;
use crate::layer::{CONTENT, Found, HANDLERS, STATIC, Stack, TEMPLATES};
use crate::problem::Problem;

/// The parts of a layer whose files hide a lower one's. The others are overridden key by key, and miss nothing.
const TRACKED: [&str; 4] = [TEMPLATES, STATIC, CONTENT, HANDLERS];

/// How an override or an edit compares with the file below it.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Current,
    Stale,
    Orphaned,
    Redundant,
    Untracked,
}

/// A layer's file that hides a lower one, or once did.
pub struct Override<'a> {
    pub own: Found<'a>,
    pub lower: Option<Found<'a>>,
    pub origin: Option<OverrideOrigin>,
    pub state: State,
    /// What it replaces of the lower file and has changed there, if it replaces parts.
    pub changed_parts: Vec<ChangedPart>,
}

pub struct ChangedPart {
    /// Where the part is in the override's text.
    pub range: Range<usize>,
    pub then: String,
    pub now: String,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::Current => "current",
            Self::Stale => "stale",
            Self::Orphaned => "orphaned",
            Self::Redundant => "redundant",
            Self::Untracked => "untracked",
        }
    }

    pub fn is_behind(self) -> bool {
        matches!(self, Self::Stale | Self::Orphaned)
    }
}

/// Finds what `own` overrides: the file of its name, or the plain or `.tera` file that would have its URL.
pub fn below<'a>(stack: &'a Stack, own: Found<'_>) -> Option<Found<'a>> {
    let path = &*own.file.path;
    let twin = path
        .starts_with(STATIC)
        .then(|| path.strip_suffix(".tera").map_or_else(|| format!("{path}.tera"), String::from));
    let lower = [Some(path), twin.as_deref()]
        .into_iter()
        .flatten()
        .filter_map(|path| stack.all(path).find(|found| found.depth > own.depth));
    lower.min_by_key(|found| found.depth)
}

/// Lists the overrides in the highest of `folders`, which is a stack [without its edits](Stack::without_edits).
pub fn overrides(folders: &Stack) -> Result<Vec<Override<'_>>, Problem> {
    debug_assert!(folders.edits().is_none(), "an edited file is no override");
    let origins = Origins::of(&folders.layers()[0])?;
    let mut all = Vec::new();
    for own in TRACKED.iter().flat_map(|part| folders.under(part).take_while(|found| found.depth == 0)) {
        let unreadable =
            |error| Problem::error(format!("cannot read this file or its origin: {error}")).in_file(own.label());
        all.extend(classify(folders, &origins, own).map_err(unreadable)?);
    }
    all.sort_by_key(|entry| &entry.own.file.path);
    Ok(all)
}

/// Works out the state of `own`. Returns `None` if it is no override.
fn classify<'a>(stack: &'a Stack, origins: &Origins, own: Found<'a>) -> io::Result<Option<Override<'a>>> {
    let path = &*own.file.path;
    let mut entry = Override {
        own,
        lower: below(stack, own),
        origin: origins.read(path)?,
        state: State::Orphaned,
        changed_parts: Vec::new(),
    };
    let Some(lower) = entry.lower else {
        // With `hide`, the site has said that it wants nothing of the lower file.
        let is_hidden = stack.hidden(path).any(|found| &*found.file.path == path);
        let is_orphan = entry.origin.is_some() && !is_hidden;
        return Ok(is_orphan.then_some(entry));
    };
    let content = Content::of(own)?;
    let now = Content::of(lower)?;
    let replaced = content.text().and_then(|text| parts::replaced(path, &text));
    // A copy of a file that builds on the one below it does that work twice.
    let repeats = replaced.is_some()
        && stack.below(lower).is_some()
        && content.text().is_some_and(|text| text.contains("super(") || text.contains("parent::"));
    entry.state = match (&entry.origin, replaced) {
        _ if content.is_equivalent(&now) && own.file.path == lower.file.path && !repeats => State::Redundant,
        (None, _) => State::Untracked,
        (Some(origin), None) if origin.content.is_equivalent(&now) => State::Current,
        (Some(_), None) => State::Stale,
        (Some(origin), Some(replaced)) => {
            entry.changed_parts = changed_parts(path, origin, &parts::offered(stack, lower), replaced);
            match &entry.changed_parts[..] {
                [] => State::Current,
                parts if parts.iter().any(|part| part.now.is_empty()) => State::Orphaned,
                _ => State::Stale,
            }
        }
    };
    Ok(Some(entry))
}

/// Lists those of the `replaced` parts that differ between `origin` and what the lower file offers `now`.
fn changed_parts(
    path: &str,
    origin: &OverrideOrigin,
    now: &Parts,
    replaced: Vec<(String, Range<usize>)>,
) -> Vec<ChangedPart> {
    let then = origin.parts.clone().unwrap_or_else(|| parts::of_text(path, &origin.content.text().unwrap_or_default()));
    let mut changed = Vec::new();
    for (name, range) in replaced {
        if let Some(old) = then.get(&name)
            && now.get(&name) != Some(old)
        {
            changed.push(ChangedPart { range, then: old.clone(), now: now.get(&name).cloned().unwrap_or_default() });
        }
    }
    changed
}

impl Override<'_> {
    /// Returns a unified diff of what has changed below it since its origin, unless that is not text.
    pub fn diff(&self) -> Option<String> {
        if !self.state.is_behind() {
            return None;
        }
        let origin = self.origin.as_ref()?;
        let lower = self.lower?;
        match &self.changed_parts[..] {
            [] => Some(unified_diff(&origin.content.text()?, &Content::of(lower).ok()?.text()?)),
            parts => Some(
                parts
                    .iter()
                    .map(|part| unified_diff(&format!("{}\n", part.then), &format!("{}\n", part.now)))
                    .collect(),
            ),
        }
    }

    /// Guesses an orphan's new path: that of the lower file which is most like its origin.
    pub fn renamed_to(&self, folders: &Stack, cache: &Cache) -> Option<String> {
        if self.lower.is_some() {
            return None;
        }
        let origin = &self.origin.as_ref()?.content;
        let part = TRACKED.into_iter().find(|part| self.own.file.path.starts_with(part))?;
        let find = || {
            let targets = RenameTargets::read(folders.under(part).filter(|found| found.depth > 0));
            CachedRename(targets.most_like(origin).map(|rename| rename.path))
        };
        let layers: Vec<Digest> = folders.layers()[1..].iter().map(|layer| layer.digest).collect();
        cache.get_or(Digest::of((layers, part, folders.hide(), origin)), find).0.clone()
    }
}

pub(super) fn unified_diff(then: &str, now: &str) -> String {
    similar::TextDiff::from_lines(then, now).unified_diff().context_radius(2).missing_newline_hint(false).to_string()
}

struct CachedRename(Option<String>);

impl Weigh for CachedRename {
    fn weight(&self) -> usize {
        64
    }
}
