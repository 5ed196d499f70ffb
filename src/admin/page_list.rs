//! A site's pages, and how each stands in each language.

use serde::Deserialize;
use serde_json::json;

use super::AdminResult;
use super::extract::Params;
use super::paging::Paging;
use super::site_context::SiteAdminContext;
use super::values::locale_json;
use crate::content::{Page, PageVersion};
use crate::records::fold_text;
use crate::site::Site;

const PER_PAGE: u64 = 50;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ListParams {
    q: String,
}

pub fn title(context: &SiteAdminContext, page: &Page, locale: usize) -> String {
    let title = page
        .title_key(locale)
        .and_then(|key| context.render_request().text(locale, &[key], &[]))
        .unwrap_or_else(|| page.title(locale));
    if title.is_empty() { "/".into() } else { title }
}

/// The end of a string's key.
pub fn state(site: &Site, page: &Page, locale: usize) -> &'static str {
    let Some(PageVersion { source, translated, .. }) =
        page.versions[locale].as_ref().filter(|_| page.front(locale).is_some())
    else {
        return "absent";
    };
    let is_bare =
        || page.title_key(locale).is_some() && source.body(&site.stack).is_some_and(|body| body.trim().is_empty());
    match source.edit.as_ref().filter(|(edit, _)| edit.locale == *site.locale(locale)) {
        Some((edit, _)) if source.in_file(&site.stack).is_some_and(|text| text.joined() != edit.hides) => "outdated",
        Some(_) => "edited",
        None if *translated || is_bare() => "written",
        None => "missing",
    }
}

pub async fn show(context: SiteAdminContext, Params(params): Params<ListParams>) -> AdminResult {
    let (site, pages, query) = (&context.site, context.site.pages(), params.q);
    let wanted = fold_text(query.trim());
    let locales = context.locales();
    let is_found = |page: &&Page| {
        fold_text(&page.name).contains(&wanted)
            || locales.iter().any(|locale| fold_text(&page.title(*locale)).contains(&wanted))
    };
    let (shown, paging) = Paging::new(&context, PER_PAGE).select(pages.all.iter().filter(is_found));
    let row = |page: &Page| {
        let cells = locales.iter().map(|index| {
            let (locale, state) = (site.locale(*index), state(site, page, *index));
            let url = context.link("/pages/edit", &[("locale", locale.tag()), ("name", &page.name)]);
            json!({ "language": locale_json(locale), "state": state, "url": (state != "absent" && context.user.may_write(locale)).then_some(url) })
        });
        let first = page.versions.iter().position(Option::is_some)?;
        Some(
            json!({ "title": title(&context, page, first), "path": page.versions[first].as_ref()?.path, "cells": Vec::from_iter(cells) }),
        )
    };
    context.render(
        "pages",
        json!({ "rows": Vec::from_iter(shown.into_iter().filter_map(row)), "paging": paging, "q": query }),
    )
}
