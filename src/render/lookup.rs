//! Finds the template that renders a view.

use crate::content::Pages;
use crate::layer::{Found, TEMPLATES};
use crate::problem::Problem;
use crate::site::{Site, View};

pub const DEFAULT_TEMPLATE: &str = "page.html";

/// Finds the template that renders `view`, if it has one.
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
            if found.is_none() {
                let message = format!("no layer has `{TEMPLATES}{DEFAULT_TEMPLATE}` to show this page with");
                return Err(source.place(&site.stack, Problem::error(message)));
            }
            Ok(found)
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
