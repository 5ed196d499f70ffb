//! A site's pages: what each one shows in each locale, and where.

use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::drafts::{DraftPages, InheritedDraft};
use super::urls::{self, Target, fold, split_locale};
use super::{FrontMatter, Page, PageVersion, Source, attachments, sources};
use crate::cache::{Cache, Weigh};
use crate::layer::Stack;
use crate::locale::Locale;
use crate::paths::normalize;
use crate::problem::Problem;
use crate::settings::Settings;

/// Locales are counted as in the site's settings, and pages as in `all`.
pub struct Pages {
    /// Sorted by name.
    pub all: Vec<Page>,
    pub problems: Vec<Problem>,
    /// Those of the `problems` that hide pages: near misses, and errors beside a guard.
    pub hiding_problems: Vec<Problem>,
    /// The drafts that hide a higher layer's files.
    pub inherited_drafts: Vec<InheritedDraft>,
    /// The files that hide their page although their front matter has an error, each with the page's name.
    pub broken_guards: Vec<(String, Arc<Source>)>,
    /// The other files in `content/` that are served, by their paths in a layer.
    pub attachments: HashSet<String>,
    /// By locale and folded path. The number is the depth of the layer that the URL comes from.
    urls: HashMap<(usize, String), (Target, usize)>,
    pub(super) locales: Vec<Locale>,
}

impl Pages {
    pub fn index(stack: &Stack, settings: &Settings, cache: &Cache) -> Self {
        let mut problems = Vec::new();
        let chains: Vec<Vec<Locale>> = settings.locales.iter().map(|entry| entry.locale.with_parents()).collect();
        let mut pages = Self {
            all: Vec::new(),
            problems: Vec::new(),
            hiding_problems: Vec::new(),
            inherited_drafts: Vec::new(),
            broken_guards: Vec::new(),
            attachments: HashSet::default(),
            urls: HashMap::default(),
            locales: chains.concat(),
        };
        let mut drafts = DraftPages::default();
        // Names are sorted, so a folder's page is placed before the pages in it.
        for (name, mut sources) in sources::gather(stack, settings, cache, &mut problems) {
            for source in &sources {
                let is_hiding = source.is_broken_guard() || source.readable().is_some();
                let list = if is_hiding { &mut pages.hiding_problems } else { &mut problems };
                list.extend(source.problems(stack));
                if source.is_broken_guard() {
                    pages.broken_guards.push((name.clone(), source.clone()));
                }
            }
            let is_for_members =
                sources.iter().any(|source| source.readable().is_some_and(|front| front.guards.for_members));
            pages.inherited_drafts.extend(drafts.remove_hidden(&name, &mut sources));
            if is_for_members && !settings.behaviour.has_members {
                sources.clear();
            }
            let original = sources::original_of(&sources, &chains[0]);
            let versions = chains.iter().enumerate().map(|(locale, chain)| {
                let own = sources::written_for(&sources, chain);
                let source = own.or(original)?.clone();
                let path = pages.path_for(&name, locale, [own, original].into_iter().flatten(), settings);
                Some(PageVersion { source, path: normalize(&path).into_owned(), translated: own.is_some() })
            });
            let page = Page { versions: versions.collect(), original: original.cloned(), name, is_for_members };
            pages.all.push(page);
        }
        pages.urls = urls::assign(&mut pages.all, stack, settings, &mut problems);
        pages.hiding_problems.extend(drafts.warnings(stack));
        problems.extend_from_slice(&pages.hiding_problems);
        pages.problems = problems;
        pages.attachments = attachments::public(&pages.all, stack);
        pages
    }

    /// The first of `sources` with a `url` or `slug` decides; folders have their own page's path.
    fn path_for<'a>(
        &self,
        name: &str,
        locale: usize,
        sources: impl Iterator<Item = &'a Arc<Source>>,
        settings: &Settings,
    ) -> String {
        let (folder, mut last) = name.rsplit_once('/').unwrap_or(("", name));
        for source in sources {
            match source.readable() {
                Some(FrontMatter { url: Some(url), .. }) => {
                    let path = format!("/{}", url.value.trim_start_matches('/'));
                    let is_own_prefix =
                        |named: usize| named == locale || settings.locales[named].locale == source.locale;
                    return split_locale(&settings.locales, &path)
                        .filter(|(named, _)| is_own_prefix(*named))
                        .map_or(&*path, |(_, rest)| rest)
                        .to_owned();
                }
                Some(FrontMatter { slug: Some(slug), .. }) if !name.is_empty() => {
                    last = slug.value.trim_start_matches('/');
                    break;
                }
                _ => {}
            }
        }
        let path = format!("{}/{last}", self.folder_path(folder, locale).trim_end_matches('/'));
        if last.is_empty() && path.len() > 1 { path.trim_end_matches('/').to_owned() } else { path }
    }

    /// A folder's `slug` carries over to the pages in it; its `url` is its own.
    fn folder_path(&self, folder: &str, locale: usize) -> String {
        if folder.is_empty() {
            return String::new();
        }
        let (above, mut last) = folder.rsplit_once('/').unwrap_or(("", folder));
        if let Some(page) = self.named(folder).map(|page| &self.all[page]) {
            let sources = page.versions[locale].iter().map(|version| &version.source).chain(&page.original);
            last = sources
                .filter_map(|source| source.readable()?.slug.as_ref())
                .next()
                .map_or(last, |slug| slug.value.trim_start_matches('/'));
        }
        format!("{}/{last}", self.folder_path(above, locale).trim_end_matches('/'))
    }

    pub fn named(&self, name: &str) -> Option<usize> {
        let name = normalize(name);
        self.all.binary_search_by(|page| page.name.as_str().cmp(&name)).ok()
    }

    /// What answers at `path` in `locale`, and the depth of the layer that says so.
    pub fn at(&self, locale: usize, path: &str) -> Option<(Target, usize)> {
        self.urls.get(&(locale, fold(path))).copied()
    }

    /// Each locale and folded path that leads to a page, aliases included.
    pub fn spellings(&self) -> impl Iterator<Item = (usize, &str)> {
        self.urls.keys().map(|(locale, path)| (*locale, path.as_str()))
    }

    /// Lists the folded paths that redirect to a page within one locale.
    pub fn aliases(&self) -> impl Iterator<Item = (Target, &str)> {
        self.urls.iter().filter_map(|((locale, path), (target, _))| {
            let version = self.all[target.page].versions[target.locale].as_ref()?;
            (*locale == target.locale && *path != fold(&version.path)).then_some((*target, path.as_str()))
        })
    }

    /// The pages in the folder `section` that can be shown in `locale`, in their usual order.
    pub fn inside(&self, section: &str, locale: usize, deep: bool) -> Vec<usize> {
        let mut inside: Vec<usize> = self.below(section, locale, deep).collect();
        inside.sort_by(|a, b| self.all[*a].usual_order(&self.all[*b], locale));
        inside
    }

    pub fn is_section(&self, page: usize, locale: usize) -> bool {
        self.below(&self.all[page].name, locale, true).next().is_some()
    }

    /// Whether any page is in `folder`, at any depth.
    pub fn has_folder(&self, folder: &str) -> bool {
        !self.starting_with(&prefix_of(folder)).is_empty()
    }

    fn starting_with(&self, prefix: &str) -> Range<usize> {
        let start = self.all.partition_point(|page| page.name.as_str() < prefix);
        start..start + self.all[start..].partition_point(|page| page.name.starts_with(prefix))
    }

    fn below(&self, section: &str, locale: usize, deep: bool) -> impl Iterator<Item = usize> {
        let prefix = prefix_of(section);
        self.starting_with(&prefix).filter(move |index| {
            let page = &self.all[*index];
            let rest = &page.name[prefix.len()..];
            !rest.is_empty() && (deep || !rest.contains('/')) && page.is_listed(locale)
        })
    }

    /// The nearest folder above `page` that has a page in `locale`.
    pub fn parent(&self, page: usize, locale: usize) -> Option<usize> {
        let above = |name: &&'_ str| (!name.is_empty()).then(|| name.rfind('/').unwrap_or(0));
        let mut name = self.all[page].name.as_str();
        while let Some(end) = above(&name) {
            name = &name[..end];
            if let Some(parent) = self.named(name).filter(|parent| self.all[*parent].is_listed(locale)) {
                return Some(parent);
            }
        }
        None
    }
}

/// What the names of the pages in `folder` begin with.
fn prefix_of(folder: &str) -> String {
    if folder.is_empty() { String::new() } else { format!("{folder}/") }
}

impl Weigh for Pages {
    fn weight(&self) -> usize {
        let version = |version: &PageVersion| {
            2 * version.path.len() + if version.translated { 400 + version.source.front.weight() } else { 0 }
        };
        let page =
            |page: &Page| 160 + page.versions.iter().map(|each| 48 + each.as_ref().map_or(0, version)).sum::<usize>();
        self.all.iter().map(page).sum::<usize>()
            + (self.urls.capacity() + self.attachments.capacity()) * 96
            + self.problems.weight()
    }
}
