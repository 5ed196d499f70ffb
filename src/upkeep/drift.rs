//! How each override stands to what is below it. It goes by content alone.

use std::io;
use std::ops::Range;

use serde::Serialize;

use super::origins::{Content, Origins, OverrideOrigin};
use super::parts;
use super::parts::Parts;
use crate::cache::Weigh;
use crate::digest::Digest;
use crate::layer::{CONTENT, Found, HANDLERS, STATIC, Stack, TEMPLATES};
use crate::problem::Problem;
use crate::site::Site;

/// The parts of a layer whose files hide a lower one's. The others are overridden key by key, and miss nothing.
const TRACKED: [&str; 4] = [TEMPLATES, STATIC, CONTENT, HANDLERS];
/// How much of a file's lines must be the same for it to pass for one that was renamed.
const MIN_LIKENESS: f32 = 0.6;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Current,
    Stale,
    Orphaned,
    Redundant,
    Untracked,
}

pub struct Override<'a> {
    pub own: Found<'a>,
    pub lower: Option<Found<'a>>,
    pub origin: Option<OverrideOrigin>,
    pub state: State,
    /// What it replaces of the lower file and has changed there, if it replaces parts.
    pub changed_parts: Vec<ChangedPart>,
}

pub struct ChangedPart {
    /// In the override's text.
    pub range: Range<usize>,
    pub then: String,
    pub now: String,
}

impl State {
    pub fn name(self) -> &'static str {
        ["current", "stale", "orphaned", "redundant", "untracked"][self as usize]
    }

    pub fn is_behind(self) -> bool {
        matches!(self, Self::Stale | Self::Orphaned)
    }
}

/// What `own` overrides: the file of its name, or the plain or `.tera` file that would have its URL.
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

/// The overrides in the site's highest layer.
pub fn overrides(site: &Site) -> Result<Vec<Override<'_>>, Problem> {
    let stack = &site.stack;
    let origins = Origins::of(&stack.layers()[0])?;
    let mut all = Vec::new();
    for own in TRACKED.iter().flat_map(|part| stack.under(part).take_while(|found| found.depth == 0)) {
        let judged = judge(stack, &origins, own)
            .map_err(|error| Problem::error(format!("cannot read this file or its origin: {error}")));
        all.extend(judged.map_err(|problem| problem.in_file(own.label()))?);
    }
    all.sort_by_key(|each| &each.own.file.path);
    Ok(all)
}

fn judge<'a>(stack: &'a Stack, origins: &Origins, own: Found<'a>) -> io::Result<Option<Override<'a>>> {
    let path = &*own.file.path;
    let mut this = Override {
        own,
        lower: below(stack, own),
        origin: origins.read(path)?,
        state: State::Orphaned,
        changed_parts: Vec::new(),
    };
    let Some(lower) = this.lower else {
        // With `hide`, the site has said that it wants nothing of the lower file.
        let is_hidden = stack.hidden(path).any(|found| &*found.file.path == path);
        return Ok(Some(this).filter(|this| this.origin.is_some() && !is_hidden));
    };
    let (content, now) = (Content::of(own)?, Content::of(lower)?);
    let replaced = content.text().and_then(|text| parts::replaced(path, &text));
    // A copy of a file that builds on the one below it does that work twice.
    let repeats = replaced.is_some()
        && stack.below(lower).is_some()
        && content.text().is_some_and(|text| text.contains("super(") || text.contains("parent::"));
    this.state = match (&this.origin, replaced) {
        _ if content.says_the_same(&now) && own.file.path == lower.file.path && !repeats => State::Redundant,
        (None, _) => State::Untracked,
        (Some(origin), None) if origin.content.says_the_same(&now) => State::Current,
        (Some(_), None) => State::Stale,
        (Some(origin), Some(replaced)) => {
            let then = origin
                .parts
                .clone()
                .unwrap_or_else(|| parts::of_text(path, &origin.content.text().unwrap_or_default()));
            let now = parts::offered(stack, lower);
            let text = |parts: &Parts, name: &str| parts.get(name).cloned().unwrap_or_default();
            let changed =
                replaced.into_iter().filter(|(name, _)| then.contains_key(name) && then.get(name) != now.get(name));
            this.changed_parts = changed
                .map(|(name, range)| ChangedPart { range, then: text(&then, &name), now: text(&now, &name) })
                .collect();
            match &this.changed_parts[..] {
                [] => State::Current,
                parts if parts.iter().any(|part| part.now.is_empty()) => State::Orphaned,
                _ => State::Stale,
            }
        }
    };
    Ok(Some(this))
}

impl Override<'_> {
    /// What has changed below it since its origin, unless that is not text.
    pub fn diff(&self) -> Option<String> {
        let (origin, lower) = self.origin.as_ref().zip(self.lower).filter(|_| self.state.is_behind())?;
        let diff = |then: &str, now: &str| {
            similar::TextDiff::from_lines(then, now)
                .unified_diff()
                .context_radius(2)
                .missing_newline_hint(false)
                .to_string()
        };
        match &self.changed_parts[..] {
            [] => Some(diff(&origin.content.text()?, &Content::of(lower).ok()?.text()?)),
            parts => {
                Some(parts.iter().map(|part| diff(&format!("{}\n", part.then), &format!("{}\n", part.now))).collect())
            }
        }
    }

    /// For an orphan, the path of the lower file that is most like its origin.
    pub fn renamed_to(&self, site: &Site) -> Option<String> {
        let origin = &self.origin.as_ref().filter(|_| self.lower.is_none())?.content;
        let part = TRACKED.into_iter().find(|part| self.own.file.path.starts_with(part))?;
        let lower = || site.stack.under(part).filter(|found| found.depth > 0);
        let find = || {
            let likeness = |found: Found<'_>| {
                let content = Content::of(found).ok()?;
                let by_lines = || Some(similar::TextDiff::from_lines(&*origin.text()?, &*content.text()?).ratio());
                Some((if content.says_the_same(origin) { 2.0 } else { by_lines()? }, found.file.path.to_string()))
            };
            let alike = lower().filter_map(likeness).filter(|(likeness, _)| *likeness >= MIN_LIKENESS);
            Renamed(alike.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, path)| path))
        };
        let layers: Vec<Digest> = site.stack.layers()[1..].iter().map(|layer| layer.digest).collect();
        site.cache.get_or(Digest::of((layers, part, site.stack.hide(), origin)), find).0.clone()
    }
}

struct Renamed(Option<String>);

impl Weigh for Renamed {
    fn weight(&self) -> usize {
        64
    }
}
