//! Which files differ in a candidate, and which of a site's responses they can reach.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use parking_lot::Mutex;

use super::edits::EditsAbove;
use crate::digest::Digest;
use crate::layer::{COLLECTIONS, CONTENT, FORMS, Found, HANDLERS, Layer, SETTINGS, STATIC, STRINGS, Stack, TEMPLATES};
use crate::problem::Problem;
use crate::review::{Crawler, Url};
use crate::settings::{LayerSettings, SharedLayers};
use crate::site::{Site, content_digest};
use crate::strings::StringFile;
use crate::template::{Linker, Section};
use crate::upkeep::parts;
use crate::{render, template};

/// A base and themes to try in place of the fleet's.
pub struct Candidate {
    shared: SharedLayers,
    /// The paths that differ between two layers, by their digests.
    differences: Mutex<HashMap<[Digest; 2], Arc<BTreeSet<String>>>>,
}

/// The files that a candidate changes in one site's stack.
#[derive(Default)]
pub struct ChangedFiles {
    /// The changed files that the site could see.
    pub paths: BTreeSet<String>,
    /// The changed files that the site overrides, in whole or part.
    pub shielded: Vec<String>,
}

fn is_same(a: Option<Found<'_>>, b: Option<Found<'_>>) -> bool {
    a.map(content_digest) == b.map(content_digest)
}

impl Candidate {
    pub fn new(shared: SharedLayers) -> Self {
        Self { shared, differences: Mutex::default() }
    }

    /// Builds `site` on the candidate's layers.
    pub fn site(&self, site: &Site) -> Result<Site, Vec<Problem>> {
        let mut own = site.settings.own().clone();
        if !own.edit_problems.is_empty() {
            // Edited keys that clash with today's layers were left out, and may fit the candidate's.
            own = Arc::new(LayerSettings::read_edited(own.layer.clone(), own.edits.clone()));
        }
        Site::new(site.name.clone(), &own, &self.shared, site.cache.clone())
    }

    fn differences(&self, old: &Layer, new: &Layer) -> Arc<BTreeSet<String>> {
        fn at<'a>(layer: &'a Layer, path: &str) -> Option<Found<'a>> {
            layer.file(path).map(|file| Found { layer, depth: 0, file })
        }
        let paths = || old.under("").iter().chain(new.under("")).map(|file| &*file.path);
        let compare =
            || Arc::new(paths().filter(|path| !is_same(at(old, path), at(new, path))).map(String::from).collect());
        self.differences.lock().entry([old.digest, new.digest]).or_insert_with(compare).clone()
    }

    /// Compares the shared layers of `site` with those of `next`, which is the same site on the candidate.
    pub fn changed_files(&self, site: &Site, next: &Site) -> ChangedFiles {
        let old = site.stack.layers();
        let new = next.stack.layers();
        let mut changed = ChangedFiles::default();
        if old.len() != new.len() || old.iter().zip(new).any(|(old, new)| old.id.unfrozen() != new.id.unfrozen()) {
            changed.paths.insert(SETTINGS.into());
            changed.paths.extend(next.stack.under(HANDLERS).map(|found| found.file.path.to_string()));
            return changed;
        }
        let edits = EditsAbove::of(next);
        let folders = site.stack.without_edits();
        let next_folders = next.stack.without_edits();
        for depth in (1..old.len()).filter(|depth| old[*depth].digest != new[*depth].digest) {
            for path in self.differences(&old[depth], &new[depth]).iter() {
                let mut overridden = how_overridden(&folders, &next_folders, depth, path);
                let is_missed = match (folders.at(depth, path), next_folders.at(depth, path)) {
                    (_, Some(_)) if path.starts_with(STRINGS) => overrides_a_changed_string(site, next, depth, path),
                    (then, Some(now)) => edits.hide_change(then, now),
                    (_, None) => false,
                };
                if is_missed && overridden == Overridden::No {
                    overridden = Overridden::Partly;
                }
                if overridden != Overridden::No && !changed.shielded.contains(path) {
                    changed.shielded.push(path.clone());
                }
                if overridden != Overridden::Wholly {
                    changed.paths.insert(path.clone());
                }
            }
        }
        changed.shielded.sort();
        changed
    }
}

/// How much of a change to a lower file a site's overrides hide.
#[derive(PartialEq)]
enum Overridden {
    No,
    /// Some of the change is missed, or all of it but for what other files take from it.
    Partly,
    Wholly,
}

/// How far the folders above `depth` keep a change to its file at `path` from the site, by having a file of that name.
fn how_overridden(before: &Stack, after: &Stack, depth: usize, path: &str) -> Overridden {
    let then = before.at(depth, path);
    let now = after.at(depth, path);
    if path == SETTINGS || path.starts_with(STRINGS) {
        return Overridden::No;
    }
    let Some(lower) = now.or(then) else { return Overridden::No };
    let is_merged_by_field = [FORMS, COLLECTIONS].iter().any(|part| path.starts_with(part)) && path.ends_with(".toml");
    if is_merged_by_field {
        return Overridden::No;
    }
    let twin = path.strip_suffix(".tera").map_or_else(|| format!("{path}.tera"), String::from);
    let mut uppers: Vec<Found<'_>> = after.all(path).collect();
    if path.starts_with(STATIC) {
        uppers.extend(after.all(&twin));
    }
    uppers.retain(|found| found.depth < depth);
    if uppers.is_empty() || is_same(now, after.at(0, path)) {
        return Overridden::No;
    }
    let offered =
        |stack: &Stack, found: Option<Found<'_>>| found.map(|found| parts::offered(stack, found)).unwrap_or_default();
    let mut overridden = Overridden::No;
    for upper in uppers {
        let Some(replaced) = parts::replaced(&upper.file.path, &upper.text().unwrap_or_default()) else {
            // Components are found in overridden files too, and a page's guard and translations in lower ones.
            let defines = |found: Found<'_>| {
                template::sections(&found.text().unwrap_or_default()).iter().any(Section::is_component)
            };
            let is_still_used = lower.file.path.starts_with(CONTENT) || [then, now].into_iter().flatten().any(defines);
            return if is_still_used { Overridden::Partly } else { Overridden::Wholly };
        };
        let old = offered(before, then);
        let new = offered(after, now);
        if replaced.iter().any(|(name, _)| old.get(name) != new.get(name)) {
            overridden = Overridden::Partly;
        }
    }
    overridden
}

fn overrides_a_changed_string(site: &Site, next: &Site, depth: usize, path: &str) -> bool {
    let files = |site: &Site| crate::strings::all_files(&site.stack, &site.settings, &site.cache);
    let old = files(site);
    let new = files(next);
    let is_changed_file = |file: &&StringFile| file.depth == depth && &*file.path == path;
    let Some(now) = new.iter().find(is_changed_file) else { return false };
    let then: HashMap<&str, Digest> = old
        .iter()
        .find(is_changed_file)
        .into_iter()
        .flat_map(StringFile::messages)
        .map(|(key, message)| (key, message.digest()))
        .collect();
    let changed: HashSet<&str> =
        now.messages().filter(|(key, message)| then.get(key) != Some(&message.digest())).map(|(key, _)| key).collect();
    let mut above = new.iter().filter(|file| file.depth < depth && file.set == now.set && file.locale == now.locale);
    above.any(|file| file.messages().any(|(key, _)| changed.contains(key)))
}

impl ChangedFiles {
    /// Returns a test of whether a URL must have the same response on both sides. That is known if only templates have
    /// changed, and none that the URL's own draws in, nor any that a page can reach through `form()` or `asset()`.
    pub fn unchanged_url_filter<'a>(
        &self,
        before: &'a Crawler,
        after: &'a Crawler,
    ) -> impl FnMut(&Url) -> bool + use<'a> {
        let linkers = [before, after].map(|side| Linker::new(render::templates(&side.site)));
        let mut known: HashMap<Box<str>, bool> = HashMap::new();
        let mut is_unchanged = move |path: &str| {
            let plan = |side: usize| {
                [before, after][side]
                    .site
                    .stack
                    .find(path)
                    .map(|found| linkers[side].link(found).ok().map(|plan| plan.digest()))
            };
            *known.entry(path.into()).or_insert_with(|| plan(0) == plan(1))
        };
        let indirect =
            [before, after].into_iter().flat_map(|side| side.site.stack.under("")).map(|found| &*found.file.path);
        let can_skip = self.paths.iter().all(|path| path.starts_with(TEMPLATES) && !render::is_form_template(path))
            && indirect.filter(|path| path.ends_with(".tera") || render::is_form_template(path)).all(&mut is_unchanged);
        move |url| {
            // A page may turn out to have no such part, and then the 404 page is shown.
            let mut is_safe = |side: &Crawler| {
                let template = side.template(url);
                template.is_none_or(|found| {
                    is_unchanged(&found.file.path)
                        && (!url.path.contains("/page/") || is_unchanged("templates/404.html"))
                })
            };
            can_skip && is_safe(before) && is_safe(after)
        }
    }
}
