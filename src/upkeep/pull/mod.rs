//! Plans `content pull`: which edits go into the site's folder, and which stay in the database.
//!
//! The edits lie over the folder until the pull has ended, so each state that the folder goes through must show the same
//! under them. A plan is tried in memory first, and whatever would show otherwise stays in the database.

mod folder;
mod hide;
mod origins;
mod stages;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

pub use folder::write_pull;
use stages::Stage;

use super::origins::OverrideOrigin;
use crate::content::{LowerPages, Pages, Source, page_id};
use crate::digest::Digest;
use crate::layer::{CONTENT, Edit, EditEffect, EditLayer, Layer, SETTINGS, is_markdown};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::publishing::pulled;
use crate::review;
use crate::settings::{LayerSettings, SharedLayers};
use crate::site::Site;
use crate::store::Draft;
use crate::strings::StringEdits;

/// Edits by their paths.
type Edits = BTreeMap<Box<str>, Arc<Edit>>;

/// A pull that has been worked out, and not yet written.
pub struct Pull {
    /// The edits that the folder will hold.
    pub pulled: Edits,
    /// Why each of the others stays in the database, by its path.
    pub left: BTreeMap<Box<str>, LeftBecause>,
    /// The site as it will be.
    pub site: Arc<Site>,
    stages: Vec<Stage>,
    /// By the path of each new override.
    origins: BTreeMap<String, OverrideOrigin>,
}

#[derive(Clone)]
pub enum LeftBecause {
    Orphaned,
    Dormant,
    /// In a file, the markup would run.
    Markup,
    /// A link, or a file or folder of the same name, is in the way.
    NoPlace,
    /// The site's `hide` cannot say all that its theme's does.
    ThemesHide,
    /// The named draft takes back a part of it, which no edit could do once that is in the file.
    Draft(String),
    WouldDiffer,
}

/// What a file or an edit belongs to. The edits of one page are pulled together, or not at all.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Page(String),
    File(String),
}

/// What keeps a set of edits from being pulled.
enum Obstacle {
    /// The rest can be pulled without these.
    Subjects(BTreeMap<Subject, LeftBecause>),
    Errors(Vec<Problem>),
}

/// What visitors get of a page in one locale.
#[derive(PartialEq)]
struct Shown {
    path: String,
    text: Option<Digest>,
    original_text: Option<Digest>,
    locale: Locale,
    members_only: bool,
}

impl Pull {
    /// Plans the pull of `site`, which has the open `drafts`. It fails if the files would add an error to the site.
    pub fn plan(
        site: &Arc<Site>,
        drafts: &[(String, Draft)],
        strings: &Arc<StringEdits>,
    ) -> Result<Self, Vec<Problem>> {
        let all = site.edits().map(|layer| layer.edits.clone()).unwrap_or_default();
        let mut held_back = held_back_subjects(site, &all, drafts);
        loop {
            let mut pulled = Edits::new();
            let mut left = BTreeMap::new();
            for (path, edit) in &all {
                let of_subject = held_back.get(&Subject::of_edit(path, edit)).cloned();
                if let Some(reason) = reason_of_no_effect(site, path, edit).or(of_subject) {
                    left.insert(path.clone(), reason);
                } else {
                    pulled.insert(path.clone(), edit.clone());
                }
            }
            match Self::try_out(site, pulled, left) {
                Ok(pull) => {
                    let errors = review::added_errors(site, &pull.site, strings);
                    return if errors.is_empty() { Ok(pull) } else { Err(would_not_load(errors)) };
                }
                Err(Obstacle::Subjects(more)) if more.keys().all(|subject| held_back.contains_key(subject)) => {
                    return Err(vec![Problem::error("nothing was pulled, since the site would not answer the same")]);
                }
                Err(Obstacle::Subjects(more)) => held_back.extend(more),
                Err(Obstacle::Errors(errors)) => return Err(errors),
            }
        }
    }

    /// Plans to pull exactly `pulled`.
    fn try_out(site: &Arc<Site>, pulled: Edits, left: BTreeMap<Box<str>, LeftBecause>) -> Result<Self, Obstacle> {
        let mut folder = site.stack.layers()[0].clone();
        // The pages' files depend on the edited `locales`, whether those are pulled or not.
        let source = with_edits_at(site, &folder, |path| path == SETTINGS || pulled.contains_key(path))?;
        let stages = stages::plan(&source, &pulled)?;
        let origins = origins::of_new_overrides(&source, &pulled)?;
        for stage in &stages {
            folder = Arc::new(stage.apply_to(&folder));
            let meanwhile = with_edits_at(site, &folder, |_| true)?;
            expect_same_pages(site, &meanwhile, &pulled)?;
        }
        let after = with_edits_at(site, &folder, |path| left.contains_key(path))?;
        expect_same_pages(site, &after, &pulled)?;
        Ok(Self { pulled, left, site: after, stages, origins })
    }

    /// Lists the files that it writes, from the fleet's root and in the order of writing.
    pub fn written_files(&self) -> Vec<String> {
        self.labels(self.stages.iter().flat_map(|stage| &stage.written).map(|file| &*file.path))
    }

    /// Lists the files that it deletes, from the fleet's root.
    pub fn deleted_files(&self) -> Vec<String> {
        self.labels(self.stages.iter().flat_map(|stage| &stage.deleted).map(|path| &**path))
    }

    fn labels<'a>(&self, paths: impl Iterator<Item = &'a str>) -> Vec<String> {
        paths.map(|path| self.site.stack.layers()[0].label(path)).collect()
    }
}

/// Says why an edit has no effect, if it has none. A deletion of the site's own file is done once that is gone.
fn reason_of_no_effect(site: &Site, path: &str, edit: &Edit) -> Option<LeftBecause> {
    let origin = edit.origin.as_ref().and_then(|origin| site.stack.split_label(&origin.file));
    match site.stack.edits()?.effects.get(path) {
        Some(EditEffect::Applied { .. }) => None,
        Some(EditEffect::Orphaned) if edit.is_deletion() && matches!(origin, Some((0, _))) => None,
        Some(EditEffect::Orphaned) => Some(LeftBecause::Orphaned),
        Some(EditEffect::Dormant) | None => Some(LeftBecause::Dormant),
    }
}

/// Finds the pages and files that must stay in the database, whatever the folder could hold.
fn held_back_subjects(site: &Site, edits: &Edits, drafts: &[(String, Draft)]) -> BTreeMap<Subject, LeftBecause> {
    let mut held_back = BTreeMap::new();
    let Some(layer) = site.edits() else { return held_back };
    for path in site.pages_with_refused_markup() {
        held_back.insert(Subject::of_file(site, path), LeftBecause::Markup);
    }
    let lower = LowerPages::read(&site.settings, &site.cache);
    for (name, draft) in drafts {
        for path in pulled::needed_by_draft(&lower, layer, draft) {
            held_back.insert(Subject::of_edit(path, &edits[path]), LeftBecause::Draft(name.clone()));
        }
    }
    held_back
}

/// Builds `site` on another version of its `folder`, with those of its edits whose paths `is_kept` picks.
fn with_edits_at(site: &Site, folder: &Arc<Layer>, is_kept: impl Fn(&str) -> bool) -> Result<Arc<Site>, Obstacle> {
    let edits = site.edits().map(|layer| {
        let mut edits = layer.edits.clone();
        edits.retain(|path, _| is_kept(path));
        Arc::new(EditLayer::new(edits, layer.blobs.clone()))
    });
    let own = Arc::new(LayerSettings::read_edited(folder.clone(), edits));
    let shared = SharedLayers::of_chain(&site.settings.layers);
    match Site::new(site.name.clone(), &own, &shared, site.cache.clone()) {
        Ok(built) => Ok(Arc::new(built.with_library(site.library.clone()))),
        Err(errors) => Err(Obstacle::Errors(would_not_load(errors))),
    }
}

fn would_not_load(mut errors: Vec<Problem>) -> Vec<Problem> {
    errors.insert(0, Problem::error("nothing was pulled, since the files would add these errors to the site:"));
    errors
}

/// Checks that `next` shows each page as `site` does, and otherwise blames some of the `pulled` edits.
fn expect_same_pages(site: &Site, next: &Site, pulled: &Edits) -> Result<(), Obstacle> {
    let before = shown_pages(site, &site.pages());
    let after = shown_pages(next, &next.pages());
    if before == after {
        return Ok(());
    }
    let names = pulled.values().filter_map(|edit| edit.page()).map(|page| &page.name);
    let differing = names.filter(|name| before.get(*name) != after.get(*name));
    let blamed: BTreeMap<_, _> =
        differing.map(|name| (Subject::Page(name.clone()), LeftBecause::WouldDiffer)).collect();
    if blamed.is_empty() {
        // Only `hide` reaches a page that has no edit.
        return Err(Obstacle::Subjects(hide::hold_back(site, &LeftBecause::ThemesHide)));
    }
    Err(Obstacle::Subjects(blamed))
}

/// Describes each page that is served, by its name.
fn shown_pages(site: &Site, pages: &Pages) -> BTreeMap<String, Vec<Option<Shown>>> {
    let text_of = |source: &Source| Some(source.found(&site.stack)?.file.version());
    let mut shown = BTreeMap::new();
    for page in pages.all.iter().filter(|page| page.versions.iter().any(Option::is_some)) {
        let versions = page.versions.iter().map(|version| {
            version.as_ref().map(|version| Shown {
                path: version.path.clone(),
                text: text_of(&version.source),
                original_text: page.original.as_deref().and_then(text_of),
                locale: version.source.locale.clone(),
                members_only: version.source.members_only,
            })
        });
        shown.insert(page.name.clone(), versions.collect());
    }
    shown
}

impl Subject {
    fn of_edit(path: &str, edit: &Edit) -> Self {
        edit.page().map_or_else(|| Self::File(path.to_owned()), |page| Self::Page(page.name.clone()))
    }

    fn of_file(site: &Site, path: &str) -> Self {
        match page_id(&site.settings, path) {
            Some(page) if path.starts_with(CONTENT) && is_markdown(path) => Self::Page(page.name),
            _ => Self::File(path.to_owned()),
        }
    }
}

impl fmt::Display for LeftBecause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Orphaned => f.write_str("the file that it was made on is gone"),
            Self::Dormant => f.write_str("it is not served, and `overstory check` says why"),
            Self::Markup => f.write_str("the page has markup that its file no longer has"),
            Self::NoPlace => {
                f.write_str("the site has no file that can hold it, since a link or a folder is in the way")
            }
            Self::ThemesHide => f.write_str("a `hide` of the site's own could not leave out the same as its theme's"),
            Self::Draft(name) => write!(f, "the draft `{name}` takes it back; publish or discard that first"),
            Self::WouldDiffer => f.write_str("as files, the page would not be the same"),
        }
    }
}

impl From<Problem> for Obstacle {
    fn from(problem: Problem) -> Self {
        Self::Errors(vec![problem])
    }
}
