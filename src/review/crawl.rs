//! Everything that a site answers, by the same routing and rendering as a request. Scripts are not run.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;

use super::full::record_targets;
use super::render_targets;
use crate::digest::Digest;
use crate::host::Host;
use crate::layer::{CONTENT, Found, STATIC};
use crate::problem::Problem;
use crate::render::{Input, Options, RenderOutput, RenderRequest, template_of};
use crate::site::{API, INDEX_FILES, Origin, Route, Site, View, content_digest, is_rendered};
use crate::store::Database;
use crate::strings::StringEdits;
use crate::{escape, link};

/// A URL of a site.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Url {
    /// The host, or `None` for the site's first.
    pub host: Option<Host>,
    /// The decoded path.
    pub path: String,
}

/// What a site responds with at one URL.
#[derive(Clone)]
pub enum CrawlResponse {
    /// A plain file, by its digest.
    File(Option<Digest>),
    Rendered {
        output: RenderOutput,
        /// What it read of the request.
        inputs: Vec<Input>,
        is_guarded: bool,
    },
    Redirect(String),
    /// A 404, with the site's own page if it has one.
    NotFound(Option<RenderOutput>),
    Fault(Vec<Problem>),
}

/// Requests a site's URLs with no server.
pub struct Crawler {
    pub site: Arc<Site>,
    pub edits: Arc<StringEdits>,
    pub database: Database,
    /// The time of every render.
    pub now: Timestamp,
    pub https: bool,
}

impl Url {
    /// The path that stands for all that a site does not have.
    pub const MISSING: &str = "/404";

    /// The URL of the folder, if this is that of an index file.
    pub fn folder_of_index(&self) -> Option<Self> {
        let (folder, name) = self.path.rsplit_once('/')?;
        INDEX_FILES.contains(&name).then(|| Self { host: self.host.clone(), path: format!("{folder}/") })
    }
}

/// Root-relative on the site's first host.
impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(host) = &self.host {
            write!(f, "//{host}")?;
        }
        escape::url_path(&self.path).fmt(f)
    }
}

impl CrawlResponse {
    /// Returns a digest that is equal for equal responses.
    pub fn digest(&self) -> Digest {
        match self {
            Self::File(digest) => Digest::of((digest, false)),
            Self::Rendered { output, is_guarded, .. } => Digest::of((Some(output.digest), is_guarded)),
            Self::Redirect(link) => Digest::of(link),
            Self::NotFound(page) => Digest::of((404, page.as_ref().map(|page| page.digest))),
            Self::Fault(_) => Digest::of(500),
        }
    }

    pub fn body(&self) -> Option<&RenderOutput> {
        match self {
            Self::Rendered { output, .. } | Self::NotFound(Some(output)) => Some(output),
            _ => None,
        }
    }
}

impl Crawler {
    fn origin(&self, host: Option<&Host>) -> Origin {
        let mut origin =
            host.map_or_else(|| Origin::of_locale(&self.site, 0), |host| Origin::new(&self.site.settings, host, false));
        origin.https = self.https;
        origin
    }

    fn url(&self, locale: usize, rest: &str) -> Url {
        let settings = &self.site.settings;
        let host = settings.host_of(locale).filter(|host| Some(*host) != settings.host_of(0)).cloned();
        Url { path: self.origin(host.as_ref()).path(settings, locale, rest), host }
    }

    /// Lists the site's URLs, but for the later parts of long lists and of the sitemap, which only rendering finds.
    pub fn urls(&self) -> BTreeSet<Url> {
        let site = &self.site;
        let pages = site.pages();
        let shown = render_targets(site, &pages).into_iter().filter(|target| target.view != View::Failure);
        let mut urls: BTreeSet<Url> = shown
            .chain(record_targets(site, Some(&self.database), u64::MAX))
            .map(|target| self.url(target.locale, &target.rest))
            .collect();
        urls.extend(pages.spellings().map(|(locale, folded)| self.url(locale, &format!("/{folded}"))));

        for locale in 0..site.settings.locales.len() {
            let sections = (0..pages.all.len())
                .filter(|page| pages.is_section(*page, locale))
                .filter_map(|page| pages.all[page].versions[locale].as_ref());
            let folders = sections.map(|version| version.path.trim_end_matches('/')).chain([""]);
            urls.extend(folders.map(|folder| self.url(locale, &format!("{folder}{}", View::FEED))));
            urls.insert(Url { path: View::SITEMAP.into(), ..self.url(locale, "/") });
        }
        let paths = self.unlocalized_paths();
        let hosts: BTreeSet<Option<Host>> = urls.iter().map(|url| url.host.clone()).collect();
        urls.extend(
            hosts.iter().flat_map(|host| paths.iter().map(|path| Url { host: host.clone(), path: path.clone() })),
        );
        let folders: Vec<Url> = urls.iter().filter_map(Url::folder_of_index).collect();
        urls.extend(folders);
        urls
    }

    /// Lists the paths that are the same on each host: plain files, attachments, redirects, APIs and string bundles.
    fn unlocalized_paths(&self) -> Vec<String> {
        let site = &self.site;
        let plain_files = site.stack.winners(STATIC).filter(|found| !is_rendered(found));
        let mut paths: Vec<String> = plain_files.map(|found| found.file.path[STATIC.len() - 1..].into()).collect();
        paths.extend(site.pages().attachments.iter().map(|path| path[CONTENT.len() - 1..].to_owned()));
        for redirect in site.settings.behaviour.redirects.iter() {
            paths.push(redirect.from.trim_end_matches('*').to_owned());
        }
        for collection in site.schema().collections.iter().filter(|collection| !collection.public.is_empty()) {
            paths.push(format!("{API}{}", collection.name));
        }
        if !site.settings.browser_strings.is_empty() {
            for locale in 0..site.settings.locales.len() {
                let module = View::bundle_path(site.locale(locale));
                let json = format!("{module}on");
                paths.extend([json, module]);
            }
        }
        paths
    }

    /// Lists other URLs that links from elsewhere may have: aliases in the letter case that they are written in, and
    /// `atom.xml`. Not all of them lead anywhere.
    pub fn other_spellings(&self) -> BTreeSet<Url> {
        let mut urls = BTreeSet::new();
        for page in &self.site.pages().all {
            for locale in page.canonical_locales() {
                let own = self.url(locale, page.versions[locale].as_ref().map_or("/", |version| &version.path));
                for alias in page.front(locale).iter().flat_map(|front| &front.aliases) {
                    let paths = [link::folder_of(&own.path), ""].map(|folder| link::join(folder, &alias.value));
                    urls.extend(paths.map(|path| Url { host: own.host.clone(), path }));
                }
            }
        }
        urls.extend((0..self.site.settings.locales.len()).map(|locale| self.url(locale, View::FEED_ALIAS)));
        urls
    }

    /// The plain file that is served at `url`, if one is.
    pub fn file(&self, url: &Url) -> Option<Found<'_>> {
        match self.route(url) {
            Route::File(found) => Some(found),
            Route::Render { .. } | Route::Redirect { .. } | Route::Moved { .. } => None,
        }
    }

    pub fn route(&self, url: &Url) -> Route<'_> {
        self.site.route(&self.site.pages(), &self.origin(url.host.as_ref()), &url.path)
    }

    /// Fetches `urls` and the later parts of their lists, but for those that `should_skip` is true of.
    pub fn fetch_all(
        &self,
        urls: impl IntoIterator<Item = Url>,
        mut should_skip: impl FnMut(&Url) -> bool,
    ) -> BTreeMap<Url, CrawlResponse> {
        let mut queue = Vec::from_iter(urls);
        let mut responses = BTreeMap::new();
        let mut overruns = HashMap::new();
        while let Some(url) = queue.pop() {
            if !responses.contains_key(&url) && !should_skip(&url) {
                responses.insert(url.clone(), self.fetch(&url, &mut queue, &mut overruns));
            }
        }
        responses
    }

    /// The template that would render `url`, if one would.
    pub fn template(&self, url: &Url) -> Option<Found<'_>> {
        let Route::Render { locale, view } = self.route(url) else { return None };
        template_of(&self.site, &self.site.pages(), locale, &view).ok()?
    }

    /// Fetches one URL, and adds the later parts of its list to `queue`. `overruns` has the templates that passed a
    /// limit.
    fn fetch(&self, url: &Url, queue: &mut Vec<Url>, overruns: &mut HashMap<String, Vec<Problem>>) -> CrawlResponse {
        let site = &self.site;
        let pages = self.site.pages();
        let origin = self.origin(url.host.as_ref());
        let (locale, view) = match site.route(&pages, &origin, &url.path) {
            Route::File(found) => return CrawlResponse::File(content_digest(found)),
            Route::Redirect { locale, rest } => {
                return CrawlResponse::Redirect(origin.link(&site.settings, locale, &rest));
            }
            Route::Moved { link, .. } => return CrawlResponse::Redirect(link),
            Route::Render { locale, view } => (locale, view),
        };
        // Each page of a runaway template would take the whole time limit, to say the same.
        let template =
            template_of(site, &pages, locale, &view).ok().flatten().map(|found| found.label()).unwrap_or_default();
        if let Some(problems) = overruns.get(&template) {
            return CrawlResponse::Fault(problems.clone());
        }
        let render_request = RenderRequest {
            now: self.now,
            database: Some(self.database.clone()),
            ..RenderRequest::new(site.clone(), self.edits.clone(), origin, url.path.clone(), String::new())
        };
        let is_guarded = matches!(view, View::Page { page, .. } if pages.all[page].is_members_only(locale));
        let render = |view: &View| {
            render_request.render(&pages, locale, view, Options { trace: is_guarded, ..Options::default() })
        };
        let rendering = render(&view);
        if let View::Page { number: 1, .. } = view {
            queue.extend(
                (2..=rendering.list_length)
                    .map(|number| Url { host: url.host.clone(), path: View::numbered(&url.path, number) }),
            );
        }
        if view == View::Sitemap && rendering.list_length > 1 {
            let paths = (1..=rendering.list_length).map(View::sitemap_part_path);
            queue.extend(paths.map(|path| Url { host: url.host.clone(), path }));
        }
        let response = match rendering.output {
            Ok(page) if view == View::NotFound => Ok(CrawlResponse::NotFound(page)),
            Ok(Some(output)) => Ok(CrawlResponse::Rendered { output, inputs: rendering.inputs, is_guarded }),
            Ok(None) => render(&View::NotFound).output.map(CrawlResponse::NotFound),
            Err(fault) => Err(fault),
        };
        response.unwrap_or_else(|fault| {
            if fault.overrun {
                overruns.insert(template, fault.problems.clone());
            }
            CrawlResponse::Fault(fault.problems)
        })
    }
}
