//! Renders a site's pages, and keeps them for as long as they would come out the same.

mod api;
mod assets;
mod built_in;
mod feed;
mod filters;
mod formatting;
mod forms;
mod functions;
mod images;
mod inline;
mod input;
mod library;
mod links;
mod lists;
mod markdown;
mod marks;
mod page_cache;
mod records;
mod request;
mod samples;
mod scope;
mod sitemap;
mod text_filters;
mod values;

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
pub use forms::{CARRIED, FAILED, Refused, SENT, is_form_template};
pub use images::{read_picture, refusal_to_resize, resized};
pub use input::{Input, parameter};
pub use library::{AddedFunctions, extended_library};
pub use marks::{Marked, Marks};
pub use page_cache::Cached;
pub use request::RenderRequest;
pub use samples::{Emptied, FieldName, SampleRecords};
pub use scope::Note;
use scope::Scope;

use crate::content::Pages;
use crate::digest::Digest;
use crate::layer::{Found, TEMPLATES};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::site::{Site, View};
use crate::strings::Bundle;
use crate::template::{Fault, Templates};

/// How long one render may take.
pub const TIME_LIMIT: Duration = Duration::from_secs(1);
pub const DEFAULT_TEMPLATE: &str = "page.html";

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
    /// How many parts the page's list, or the sitemap, has.
    pub list_length: usize,
}

#[derive(Clone)]
pub struct Answer {
    pub body: Bytes,
    pub digest: Digest,
    pub content_type: &'static str,
    pub locale: Locale,
    /// It says what was wrong with the request.
    pub is_refusal: bool,
    /// It depends on who is signed in.
    pub reads_member: bool,
    /// It is the same for all who ask for its URL and are not signed in, for as long as the site is.
    pub is_fixed: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { time: TIME_LIMIT, trace: false }
    }
}

impl RenderRequest {
    /// Runs the template of `view` with made-up records in place of the database's.
    pub fn render_with_samples(
        &self,
        pages: &Arc<Pages>,
        locale: usize,
        view: &View,
        samples: Rc<SampleRecords>,
    ) -> Result<(), Fault> {
        let scope = Scope::new(
            self.clone(),
            pages.clone(),
            locale,
            view.clone(),
            Options { trace: true, ..Options::default() },
        );
        scope.samples.get_or_init(|| samples);
        scope.run_template().map(drop)
    }

    pub fn render(&self, pages: &Arc<Pages>, locale: usize, view: &View, options: Options) -> Rendering {
        let scope = Scope::new(self.clone(), pages.clone(), locale, view.clone(), options);
        let body = match view {
            View::Sitemap => sitemap::write(&scope, None).map_err(Fault::from),
            View::SitemapPart(number) => sitemap::write(&scope, Some(*number)).map_err(Fault::from),
            View::Api(collection) => api::write(&scope, collection).map_err(Fault::from),
            View::Feed(section) => Ok(Some(feed::write(&scope, *section).into_bytes())),
            View::Bundle { is_module } => match Bundle::gather(scope.strings(), &self.site.settings.browser_strings) {
                Ok(bundle) => Ok(Some(
                    if *is_module { bundle.module(scope.formats()) } else { bundle.json(scope.formats()) }.into_bytes(),
                )),
                Err(broken) => Err(broken.into()),
            },
            _ => scope.run_template(),
        };
        let content_type = view.content_type();
        let (locale, inputs) = (self.site.locale(scope.answer_locale.get()).clone(), scope.inputs.take());
        let answer = |body: Vec<u8>| Answer {
            digest: Digest::of_bytes(&body),
            body: body.into_boxed_slice().into(),
            is_refusal: scope.is_refused.get(),
            reads_member: inputs.contains(&Input::Member),
            is_fixed: inputs.iter().all(Input::is_fixed),
            content_type,
            locale,
        };
        Rendering {
            answer: body.map(|body| body.map(answer)),
            inputs,
            notes: scope.notes.take(),
            list_length: scope.list_length.get(),
        }
    }
}

pub fn templates(site: &Site) -> Templates<'_> {
    Templates {
        stack: &site.stack,
        digest: site.templates_digest,
        library: site.library.as_deref().unwrap_or(&library::LIBRARY),
        cache: &site.cache,
    }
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
        View::Record { collection, .. } => {
            let own = site.schema().collections.get(collection)?.template.as_deref().and_then(named);
            Ok(own.or_else(|| named(DEFAULT_TEMPLATE)))
        }
        View::Template { name, .. } => Ok(named(name)),
        View::File(source) => Ok(site.stack.find(source)),
        View::NotFound => Ok(named("404.html")),
        View::Failure => Ok(named("500.html")),
        View::Sitemap | View::SitemapPart(_) | View::Api(_) | View::Feed(_) | View::Bundle { .. } => Ok(None),
    }
}
