//! Brings the changes below a layer's overrides into them. The file is written before its origin moves, so a merge that
//! is stopped between the two is done again, and then changes nothing.

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::drift::{Override, State};
use super::origins::{Content, Origins, OverrideOrigin};
use super::{drift, remove_if_exists, three_way, write_atomically};
use crate::layer::Found;
use crate::problem::{Problem, did_you_mean};
use crate::site::Site;
use crate::{review, text};

const PENDING: &str = "conflicts";

#[derive(Serialize)]
pub struct Merged {
    pub site: Arc<str>,
    pub path: String,
    pub state: Verdict,
    /// Why a result was not taken.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Merged,
    /// The attempt is beside the file.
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
    pub fn run(&self) -> Result<Vec<Merged>, Problem> {
        let (all, origins) = (drift::overrides(self.site)?, Origins::of(&self.site.stack.layers()[0])?);
        let attempts: Vec<_> =
            all.iter().filter(|each| each.state.is_behind()).map(|each| (each, attempt(each))).collect();
        // Files that need one another load only together. Failing that, each is tried with those that have passed.
        let clean: Vec<_> = attempts
            .iter()
            .filter_map(|(each, result)| Some((&*each.own.file.path, &result.as_ref().ok()?.as_ref().ok()?[..])))
            .collect();
        let (is_sound, mut passed) = (clean.is_empty() || self.error_with(&clean).is_none(), Vec::new());
        let mut report = Vec::new();
        for (each, result) in &attempts {
            let outcome = match result {
                Err(reason) => Ok((Verdict::Skipped, Some(reason.to_string()))),
                Ok(Err(marked)) => self.set_aside(&origins, each, marked, "both have changed the same lines".into()),
                Ok(Ok(bytes)) => {
                    passed.push((&*each.own.file.path, &bytes[..]));
                    match (!is_sound)
                        .then(|| self.error_with(&passed))
                        .flatten()
                        .inspect(|_| passed.truncate(passed.len() - 1))
                    {
                        Some(error) => {
                            self.set_aside(&origins, each, bytes, format!("the result would not load: {error}"))
                        }
                        None => self.take(&origins, each, bytes),
                    }
                }
            };
            let (state, reason) = outcome.map_err(|error| cannot_write(each.own, &error))?;
            report.push(Merged { site: self.site.name.clone(), path: each.own.file.path.to_string(), state, reason });
        }
        // One that has caught up by hand, or by a merge that was stopped, must not be merged from its old origin later.
        for each in all.iter().filter(|each| each.state == State::Redundant && !self.is_dry_run) {
            let catch_up = || match (&each.origin, self.lower_origin(each)?) {
                (Some(old), Some(new)) if !old.content.says_the_same(&new.content) => {
                    origins.write(&each.own.file.path, Some(&new))
                }
                _ => Ok(()),
            };
            catch_up().map_err(|error| cannot_write(each.own, &error))?;
        }
        Ok(report)
    }

    fn lower_origin(&self, each: &Override<'_>) -> io::Result<Option<OverrideOrigin>> {
        each.lower.map(|lower| OverrideOrigin::of(&self.site.stack, lower)).transpose()
    }

    /// The first error that these files would add to any site.
    fn error_with(&self, files: &[(&str, &[u8])]) -> Option<Problem> {
        let layer = self.site.settings.own().with_folder(self.site.stack.layers()[0].with_files(files));
        let error = |site: &Arc<Site>| match site.with_layer(&layer) {
            Ok(next) => review::added_errors(site, &Arc::new(next), &Arc::default()).into_iter().next(),
            Err(errors) => errors.into_iter().next(),
        };
        self.dependents.iter().find_map(error)
    }

    fn take(&self, origins: &Origins, each: &Override<'_>, bytes: &[u8]) -> io::Result<(Verdict, Option<String>)> {
        let (path, mut read) = (&*each.own.file.path, Vec::new());
        each.own.reader()?.read_to_end(&mut read)?;
        if fs::read(each.own.disk_path())? != read {
            return Ok((Verdict::Skipped, Some("it was saved while it was being merged".into())));
        }
        if !self.is_dry_run {
            write_atomically(&each.own.disk_path(), bytes)?;
            origins.write(path, self.lower_origin(each)?.as_ref())?;
            if self.mended_conflict(origins, each.own)?.is_none() {
                forget_conflict(origins, each.own)?;
            }
        }
        Ok((Verdict::Merged, None))
    }

    fn set_aside(
        &self,
        origins: &Origins,
        each: &Override<'_>,
        bytes: &[u8],
        reason: String,
    ) -> io::Result<(Verdict, Option<String>)> {
        if self.mended_conflict(origins, each.own)?.is_some_and(|mended| mended != bytes) {
            return Ok((Verdict::Conflict, Some("the file beside it has been edited, and was left as it is".into())));
        }
        if let Some(origin) = self.lower_origin(each)?.filter(|_| !self.is_dry_run) {
            let pending = Pending { live: hash(&fs::read(each.own.disk_path())?), conflict: hash(bytes), origin };
            write_atomically(&conflict_path(each.own), bytes)?;
            origins.put_json(PENDING, &each.own.file.path, Some(&pending))?;
        }
        Ok((Verdict::Conflict, Some(reason)))
    }

    /// The file beside `own`, if there is one and it is not as a merge left it.
    fn mended_conflict(&self, origins: &Origins, own: Found<'_>) -> io::Result<Option<Vec<u8>>> {
        let pending: Option<Pending> = origins.json(PENDING, &own.file.path)?;
        let beside = fs::read(conflict_path(own)).ok();
        Ok(beside.filter(|bytes| pending.is_none_or(|pending| pending.conflict != hash(bytes))))
    }

    /// Takes whichever of the live file and the one beside it was mended, and moves the origin forward.
    pub fn resolve(&self, path: &str) -> Result<Merged, Problem> {
        let (all, layer) = (drift::overrides(self.site)?, &self.site.stack.layers()[0]);
        let unknown = || {
            Problem::error(format!(
                "there is no override `{path}`{}",
                did_you_mean(path, all.iter().map(|each| &*each.own.file.path))
            ))
        };
        let each = all.iter().find(|each| &*each.own.file.path == path).ok_or_else(unknown)?;
        let (origins, failed, beside) =
            (Origins::of(layer)?, |error| cannot_write(each.own, &error), format!("{}.conflict", each.own.label()));
        let (pending, live): (Option<Pending>, _) =
            (origins.json(PENDING, path).map_err(failed)?, fs::read(each.own.disk_path()).map_err(failed)?);
        let (mended, live_is_mended) = (
            self.mended_conflict(&origins, each.own).map_err(failed)?,
            pending.as_ref().is_some_and(|pending| pending.live != hash(&live)),
        );
        let refuse = |message: &str| Err(Problem::error(message).in_file(&beside));
        let (bytes, label) = match &mended {
            Some(mended) if live_is_mended && *mended != live => {
                return refuse("both this and the live file have been edited; delete this one to keep the live one");
            }
            Some(mended) => (mended, beside.clone()),
            None if !live_is_mended && conflict_path(each.own).exists() => {
                return refuse("nothing has been mended; edit this file, or delete it to keep the live one as it is");
            }
            None => (&live, each.own.label()),
        };
        if let Some(line) = text::decode(bytes).ok().and_then(|text| three_way::marked_line(&text)) {
            return Err(Problem::error("a conflict is still marked here").in_file(label).at(line));
        }
        if let Some(error) = mended.as_ref().and_then(|_| self.error_with(&[(path, bytes)])) {
            return Err(if error.file == each.own.label() { error.in_file(label) } else { error });
        }
        let write = || {
            mended.as_ref().map_or(Ok(()), |bytes| write_atomically(&each.own.disk_path(), &bytes[..]))?;
            let origin = pending.map_or_else(|| self.lower_origin(each), |pending| Ok(Some(pending.origin)))?;
            origins.write(path, origin.as_ref())?;
            forget_conflict(&origins, each.own)
        };
        if !self.is_dry_run {
            write().map_err(failed)?;
        }
        Ok(Merged { site: self.site.name.clone(), path: path.into(), state: Verdict::Resolved, reason: None })
    }
}

fn forget_conflict(origins: &Origins, own: Found<'_>) -> io::Result<()> {
    remove_if_exists(&conflict_path(own))?;
    origins.put_json(PENDING, &own.file.path, None::<&Pending>)
}

fn cannot_write(own: Found<'_>, error: &io::Error) -> Problem {
    Problem::error(format!("cannot merge this file: {error}")).in_file(own.label())
}

/// The merged file, or the same with its conflicts marked, or why there can be neither.
fn attempt(each: &Override<'_>) -> Result<Result<Vec<u8>, Vec<u8>>, &'static str> {
    const BINARY: &str = "it is not text; replace it or keep it, and then use `--resolved`";
    let (Some(origin), Some(lower), State::Stale) = (&each.origin, each.lower, each.state) else {
        return Err("what it replaced is gone; move or delete it, or keep it with `--resolved`");
    };
    if each.own.file.link.is_some() {
        return Err("it is a link; merge the file that it leads to");
    }
    let (content, now) = Content::of(each.own).ok().zip(Content::of(lower).ok()).ok_or("it cannot be read")?;
    let (Content::Text(saved), Some(own), Some(then), Some(now)) =
        (&content, content.text(), origin.content.text(), now.text())
    else {
        return Err(BINARY);
    };
    let merged = if each.changed_parts.is_empty() {
        three_way::merge(&then, &own, &now)
    } else {
        let (mut text, mut is_clean) = (own.to_string(), true);
        for part in each.changed_parts.iter().rev() {
            let merged =
                three_way::merge(&part.then, &own[part.range.clone()], &part.now).inspect_err(|_| is_clean = false);
            let before = if own[..part.range.start].ends_with('\n') { "" } else { "\n" };
            text.replace_range(part.range.clone(), &merged.unwrap_or_else(|marked| format!("{before}{marked}")));
        }
        if is_clean { Ok(text) } else { Err(text) }
    };
    let save = |text: &str| three_way::saved_like(saved, text).ok_or(BINARY);
    Ok(match merged {
        Ok(text) => Ok(save(&text)?),
        Err(marked) => Err(save(&marked)?),
    })
}
