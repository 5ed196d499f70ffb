//! Brings the changes below a layer's overrides into them. The file is written before its origin moves, so a merge that
//! is stopped between the two is done again, and then changes nothing.

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::drift::{ChangedPart, Override, State};
use super::origins::{Content, Origins, OverrideOrigin};
use super::{drift, remove_if_exists, three_way, write_atomically};
use crate::layer::Found;
use crate::problem::{Problem, did_you_mean};
use crate::site::Site;
use crate::{review, text};

const CONFLICTS: &str = "conflicts";

/// What became of one override or edit.
#[derive(Serialize)]
pub struct MergeResult {
    pub site: Arc<str>,
    /// The edit layer, for an edit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layer: Option<String>,
    pub path: String,
    pub state: MergeState,
    /// Why a result was not taken.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Where an edit went, to follow its file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub renamed_to: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum MergeState {
    Merged,
    /// An override's attempt is beside its file.
    Conflict,
    /// Nothing could be tried.
    Skipped,
    Resolved,
}

/// What a conflict was made from, which tells what was mended since.
#[derive(Serialize, Deserialize)]
struct Pending {
    /// Hashes, of the live file and of the one beside it.
    live: String,
    conflict: String,
    /// The lower file may change again before the conflict is mended.
    origin: OverrideOrigin,
}

/// A layer, and the sites that must still load after its merge.
pub struct Merger<'a> {
    pub site: &'a Arc<Site>,
    pub dependents: Vec<Arc<Site>>,
    pub is_dry_run: bool,
}

fn hash(bytes: &[u8]) -> String {
    blake3::hash(text::decode(bytes).as_deref().map_or(bytes, str::as_bytes)).to_string()
}

fn conflict_path(own: Found<'_>) -> PathBuf {
    own.layer.dir.join(own.file.spelling()).with_added_extension("conflict")
}

impl Merger<'_> {
    /// Merges each of the layer's overrides that is behind.
    pub fn run(&self) -> Result<Vec<MergeResult>, Problem> {
        let folders = self.site.stack.without_edits();
        let all = drift::overrides(&folders)?;
        let origins = Origins::of(&self.site.stack.layers()[0])?;
        let attempts: Vec<_> =
            all.iter().filter(|entry| entry.state.is_behind()).map(|entry| (entry, try_merge(entry))).collect();

        // Files that need one another load only together. Failing that, each is tried with those that have passed.
        let mut clean = Vec::new();
        for (entry, attempt) in &attempts {
            if let Ok(Attempt::Clean(bytes)) = attempt {
                clean.push((&*entry.own.file.path, &bytes[..]));
            }
        }
        let all_load = clean.is_empty() || self.first_added_error(&clean).is_none();

        let mut passed = Vec::new();
        let mut report = Vec::new();
        for (entry, attempt) in &attempts {
            let outcome = match attempt {
                Err(reason) => Ok((MergeState::Skipped, Some(reason.to_string()))),
                Ok(Attempt::Conflict(marked)) => {
                    self.write_conflict(&origins, entry, marked, "both have changed the same lines".into())
                }
                Ok(Attempt::Clean(bytes)) => {
                    passed.push((&*entry.own.file.path, &bytes[..]));
                    if !all_load && let Some(error) = self.first_added_error(&passed) {
                        passed.pop();
                        self.write_conflict(&origins, entry, bytes, format!("the result would not load: {error}"))
                    } else {
                        self.write_merged(&origins, entry, bytes)
                    }
                }
            };
            let (state, reason) = outcome.map_err(|error| cannot_write(entry.own, &error))?;
            report.push(self.result(&entry.own.file.path, state, reason));
        }

        if !self.is_dry_run {
            for entry in all.iter().filter(|entry| entry.state == State::Redundant) {
                self.advance_origin(&origins, entry).map_err(|error| cannot_write(entry.own, &error))?;
            }
        }
        Ok(report)
    }

    /// Moves the origin of an override that has caught up by hand, or by a merge that was stopped. It must not be merged
    /// from its old origin later.
    fn advance_origin(&self, origins: &Origins, entry: &Override<'_>) -> io::Result<()> {
        match (&entry.origin, self.lower_origin(entry)?) {
            (Some(old), Some(new)) if !old.content.is_equivalent(&new.content) => {
                origins.write(&entry.own.file.path, Some(&new))
            }
            _ => Ok(()),
        }
    }

    fn lower_origin(&self, entry: &Override<'_>) -> io::Result<Option<OverrideOrigin>> {
        entry.lower.map(|lower| OverrideOrigin::of(&self.site.stack, lower)).transpose()
    }

    /// The first error that these files would add to any site.
    fn first_added_error(&self, files: &[(&str, &[u8])]) -> Option<Problem> {
        let own = self.site.settings.own();
        let mut layer = own.with_folder(own.layer.with_files(files));
        // Edited keys that clash already are left out of the site, and are no fault of the merge.
        if !own.edit_problems.is_empty()
            && let Some(without_keys) = layer.without_client_keys(&own.edit_problems)
        {
            layer = Arc::new(without_keys);
        }
        let error = |site: &Arc<Site>| match site.with_layer(&layer) {
            Ok(next) => review::added_errors(site, &Arc::new(next), &Arc::default()).into_iter().next(),
            Err(errors) => errors.into_iter().next(),
        };
        self.dependents.iter().find_map(error)
    }

    /// Replaces the override with its merged `bytes` and moves its origin, unless it was saved meanwhile.
    fn write_merged(
        &self,
        origins: &Origins,
        entry: &Override<'_>,
        bytes: &[u8],
    ) -> io::Result<(MergeState, Option<String>)> {
        let path = &*entry.own.file.path;
        let mut read = Vec::new();
        entry.own.reader()?.read_to_end(&mut read)?;
        if fs::read(entry.own.disk_path())? != read {
            return Ok((MergeState::Skipped, Some("it was saved while it was being merged".into())));
        }
        if !self.is_dry_run {
            write_atomically(&entry.own.disk_path(), bytes)?;
            origins.write(path, self.lower_origin(entry)?.as_ref())?;
            if self.edited_conflict(origins, entry.own)?.is_none() {
                forget_conflict(origins, entry.own)?;
            }
        }
        Ok((MergeState::Merged, None))
    }

    /// Writes `bytes` as the override's `.conflict` file, unless someone has edited an earlier one.
    fn write_conflict(
        &self,
        origins: &Origins,
        entry: &Override<'_>,
        bytes: &[u8],
        reason: String,
    ) -> io::Result<(MergeState, Option<String>)> {
        if self.edited_conflict(origins, entry.own)?.is_some_and(|edited| edited != bytes) {
            return Ok((
                MergeState::Conflict,
                Some("the file beside it has been edited, and was left as it is".into()),
            ));
        }
        if let Some(origin) = self.lower_origin(entry)?
            && !self.is_dry_run
        {
            let pending = Pending { live: hash(&fs::read(entry.own.disk_path())?), conflict: hash(bytes), origin };
            write_atomically(&conflict_path(entry.own), bytes)?;
            origins.put_json(CONFLICTS, &entry.own.file.path, Some(&pending))?;
        }
        Ok((MergeState::Conflict, Some(reason)))
    }

    /// Reads the `.conflict` file beside `own`, if there is one and it is not as a merge left it.
    fn edited_conflict(&self, origins: &Origins, own: Found<'_>) -> io::Result<Option<Vec<u8>>> {
        let pending: Option<Pending> = origins.json(CONFLICTS, &own.file.path)?;
        let beside = fs::read(conflict_path(own)).ok();
        Ok(beside.filter(|bytes| pending.is_none_or(|pending| pending.conflict != hash(bytes))))
    }

    /// Takes whichever of the live file and the one beside it was mended, and moves the origin forward.
    pub fn resolve(&self, path: &str) -> Result<MergeResult, Problem> {
        let folders = self.site.stack.without_edits();
        let all = drift::overrides(&folders)?;
        let layer = &self.site.stack.layers()[0];
        let unknown = || {
            Problem::error(format!(
                "there is no override `{path}`{}",
                did_you_mean(path, all.iter().map(|entry| &*entry.own.file.path))
            ))
        };
        let entry = all.iter().find(|entry| &*entry.own.file.path == path).ok_or_else(unknown)?;
        let origins = Origins::of(layer)?;
        let failed = |error| cannot_write(entry.own, &error);
        let beside = format!("{}.conflict", entry.own.label());
        let pending: Option<Pending> = origins.json(CONFLICTS, path).map_err(failed)?;
        let live = fs::read(entry.own.disk_path()).map_err(failed)?;
        let edited = self.edited_conflict(&origins, entry.own).map_err(failed)?;
        let is_live_edited = pending.as_ref().is_some_and(|pending| pending.live != hash(&live));
        let refuse = |message: &str| Err(Problem::error(message).in_file(&beside));
        let (bytes, label) = match &edited {
            Some(edited) if is_live_edited && *edited != live => {
                return refuse("both this and the live file have been edited; delete this one to keep the live one");
            }
            Some(edited) => (edited, beside.clone()),
            None if !is_live_edited && conflict_path(entry.own).exists() => {
                return refuse("nothing has been mended; edit this file, or delete it to keep the live one as it is");
            }
            None => (&live, entry.own.label()),
        };
        if let Some(line) = text::decode(bytes).ok().and_then(|text| three_way::marked_line(&text)) {
            return Err(Problem::error("a conflict is still marked here").in_file(label).at(line));
        }
        if edited.is_some()
            && let Some(error) = self.first_added_error(&[(path, bytes)])
        {
            return Err(if error.file == entry.own.label() { error.in_file(label) } else { error });
        }
        let write = || {
            if let Some(bytes) = &edited {
                write_atomically(&entry.own.disk_path(), &bytes[..])?;
            }
            let origin = match pending {
                Some(pending) => Some(pending.origin),
                None => self.lower_origin(entry)?,
            };
            origins.write(path, origin.as_ref())?;
            forget_conflict(&origins, entry.own)
        };
        if !self.is_dry_run {
            write().map_err(failed)?;
        }
        Ok(self.result(path, MergeState::Resolved, None))
    }

    fn result(&self, path: &str, state: MergeState, reason: Option<String>) -> MergeResult {
        MergeResult { site: self.site.name.clone(), layer: None, path: path.into(), state, reason, renamed_to: None }
    }
}

fn forget_conflict(origins: &Origins, own: Found<'_>) -> io::Result<()> {
    remove_if_exists(&conflict_path(own))?;
    origins.put_json(CONFLICTS, &own.file.path, None::<&Pending>)
}

fn cannot_write(own: Found<'_>, error: &io::Error) -> Problem {
    Problem::error(format!("cannot merge this file: {error}")).in_file(own.label())
}

/// The text that a three-way merge gave, saved as the override is.
enum Attempt {
    Clean(Vec<u8>),
    /// With its conflicts marked.
    Conflict(Vec<u8>),
}

/// Merges one override in memory. The error says why that cannot be tried.
fn try_merge(entry: &Override<'_>) -> Result<Attempt, &'static str> {
    const BINARY: &str = "it is not text; replace it or keep it, and then use `--resolved`";
    let (Some(origin), Some(lower), State::Stale) = (&entry.origin, entry.lower, entry.state) else {
        return Err("what it replaced is gone; move or delete it, or keep it with `--resolved`");
    };
    if entry.own.file.link.is_some() {
        return Err("it is a link; merge the file that it leads to");
    }
    let (content, now) = Content::of(entry.own).ok().zip(Content::of(lower).ok()).ok_or("it cannot be read")?;
    let (Content::Text(saved), Some(own), Some(then), Some(now)) =
        (&content, content.text(), origin.content.text(), now.text())
    else {
        return Err(BINARY);
    };
    let merged = if entry.changed_parts.is_empty() {
        three_way::merge(&then, &own, &now)
    } else {
        merge_parts(&own, &entry.changed_parts)
    };
    let save = |text: &str| three_way::encode_like(saved, text).ok_or(BINARY);
    Ok(match merged {
        Ok(text) => Attempt::Clean(save(&text)?),
        Err(marked) => Attempt::Conflict(save(&marked)?),
    })
}

/// Merges each changed part into the override's text. The error is the text with its conflicts marked.
fn merge_parts(own: &str, parts: &[ChangedPart]) -> Result<String, String> {
    let mut text = own.to_owned();
    let mut is_clean = true;
    for part in parts.iter().rev() {
        let merged = match three_way::merge(&part.then, &own[part.range.clone()], &part.now) {
            Ok(merged) => merged,
            Err(marked) => {
                is_clean = false;
                let starts_line = own[..part.range.start].ends_with('\n');
                if starts_line { marked } else { format!("\n{marked}") }
            }
        };
        text.replace_range(part.range.clone(), &merged);
    }
    if is_clean { Ok(text) } else { Err(text) }
}
