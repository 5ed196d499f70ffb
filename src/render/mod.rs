//! Renders a site's pages, and keeps them for as long as they would come out the same.

mod assets;
mod feed;
mod filters;
mod formatting;
mod functions;
mod links;
mod lists;
mod page_cache;
mod scope;
mod sitemap;
mod values;

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use bytes::Bytes;
use jiff::Timestamp;
pub use page_cache::Cached;
use scope::Scope;
pub use scope::{Input, Note};
use tera::Tera;

use crate::content::Pages;
use crate::digest::Digest;
use crate::layer::{Found, TEMPLATES};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::site::{Origin, Site, View};
use crate::strings::{Bundle, Edits};
use crate::template::{Fault, Templates, install_guards};

/// How long one render may take.
pub const TIME_LIMIT: Duration = Duration::from_secs(1);
pub const DEFAULT_TEMPLATE: &str = "page.html";

/// The functions and filters of all templates. They hold no state: see [`scope`].
static LIBRARY: LazyLock<Tera> = LazyLock::new(|| {
    let mut tera = Tera::default();
    install_guards(&mut tera);
    functions::install(&mut tera);
    filters::install(&mut tera);
    formatting::install(&mut tera);
    tera
});

/// All that a rendered answer can depend on.
#[derive(Clone)]
pub struct Visit {
    pub site: Arc<Site>,
    pub edits: Arc<Edits>,
    pub origin: Origin,
    /// Decoded.
    pub path: String,
    /// As it was sent.
    pub query: String,
    pub now: Timestamp,
}

#[derive(Clone, Copy)]
pub struct Options {
    pub time: Duration,
    /// Also note each string and file that was used, not just those that were missing.
    pub trace: bool,
}

pub struct Rendering {
    /// `None` if the URL turned out to name nothing, such as page 9 of a list of two.
    pub answer: Result<Option<Answer>, Fault>,
    /// What was read of the request, in order.
    pub inputs: Vec<Input>,
    pub notes: Vec<Note>,
    /// How many parts the page's list has.
    pub list_length: usize,
}

#[derive(Clone)]
pub struct Answer {
    pub body: Bytes,
    pub digest: Digest,
    pub content_type: &'static str,
    pub locale: Locale,
}

impl Default for Options {
    fn default() -> Self {
        Self { time: TIME_LIMIT, trace: false }
    }
}

impl Visit {
    /// A visit for work outside of any request, to `rest` in `locale`.
    pub fn imagined(site: &Arc<Site>, edits: &Arc<Edits>, locale: usize, rest: &str) -> Self {
        let origin = Origin::of_locale(site, locale);
        let path = origin.path(&site.settings, locale, rest);
        Self { site: site.clone(), edits: edits.clone(), origin, path, query: String::new(), now: Timestamp::now() }
    }

    pub fn render(&self, pages: &Arc<Pages>, locale: usize, view: &View, options: Options) -> Rendering {
        let scope = Scope::new(self.clone(), pages.clone(), locale, view.clone(), options);
        let body = match view {
            View::Sitemap => Ok(sitemap::write(&scope).map(String::into_bytes)),
            View::Feed(section) => Ok(Some(feed::write(&scope, *section).into_bytes())),
            View::Bundle { is_module } => match Bundle::gather(scope.strings(), &self.site.settings.browser_strings) {
                Ok(bundle) => Ok(Some(
                    if *is_module { bundle.module(scope.formats()) } else { bundle.json(scope.formats()) }.into_bytes(),
                )),
                Err(broken) => Err(Fault { problems: vec![broken], overrun: false }),
            },
            _ => scope.run_template(),
        };
        let content_type = view.content_type();
        let locale = self.site.locale(locale).clone();
        let answer = |body: Vec<u8>| Answer {
            digest: Digest::of_bytes(&body),
            body: body.into_boxed_slice().into(),
            content_type,
            locale,
        };
        Rendering {
            answer: body.map(|body| body.map(answer)),
            inputs: scope.inputs.take(),
            notes: scope.notes.take(),
            list_length: scope.list_length.get(),
        }
    }
}

pub fn templates(site: &Site) -> Templates<'_> {
    Templates { stack: &site.stack, digest: site.templates_digest, library: &LIBRARY, cache: &site.cache }
}

/// The template that renders `view`, if it has one.
pub fn template_of<'a>(
    site: &'a Site,
    pages: &Pages,
    locale: usize,
    view: &View,
) -> Result<Option<Found<'a>>, Problem> {
    let named = |name: &str| site.stack.find(&format!("{TEMPLATES}{name}"));
    match view {
        View::Page { page, .. } => {
            let page = &pages.all[*page];
            let Some(source) = page.versions[locale].as_ref().map(|version| &version.source) else { return Ok(None) };
            if let Err(problem) = &*source.front {
                return Err(source.place(&site.stack, problem.clone()));
            }
            // A page that names a template which is not there is still shown; `check` warns of it.
            let found = page
                .inherited(locale, |front| front.template.as_ref())
                .and_then(|name| named(&name.value))
                .or_else(|| named(DEFAULT_TEMPLATE));
            let missing = || {
                source.place(
                    &site.stack,
                    Problem::error(format!("no layer has `{TEMPLATES}{DEFAULT_TEMPLATE}` to show this page with")),
                )
            };
            found.ok_or_else(missing).map(Some)
        }
        View::File(source) => Ok(site.stack.find(source)),
        View::NotFound => Ok(named("404.html")),
        View::Failure => Ok(named("500.html")),
        View::Sitemap | View::Feed(_) | View::Bundle { .. } => Ok(None),
    }
}
