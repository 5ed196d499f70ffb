//! `/sitemap.xml`, unless a layer has its own.

use std::fmt::Write;

use super::scope::{Input, Scope};
use crate::escape::html;

/// The protocol allows 50,000 URLs and 50 MB in one file; alternates make each entry long.
const URLS_PER_FILE: usize = 10_000;
const HEAD: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
const NAMESPACE: &str = "http://www.sitemaps.org/schemas/sitemap/0.9";

/// Each page in each language that it is written in and that this host serves. A long one is an
/// index of `?part=1`, `?part=2` and so on.
pub fn write(scope: &Scope) -> Option<String> {
    let mut entries = Vec::new();
    for (index, page) in scope.pages.all.iter().enumerate() {
        let is_listed = |locale: &usize| {
            page.inherited(*locale, |front| front.params.get("noindex")).is_none_or(|flag| flag != true)
        };
        entries.extend(
            page.canonical_locales()
                .filter(|locale| scope.visit.origin.serves(scope.settings(), *locale))
                .filter(is_listed)
                .map(|locale| (index, locale)),
        );
    }
    if entries.len() <= URLS_PER_FILE {
        return Some(urls(scope, &entries));
    }
    if let Some(part) = scope.read(Input::Query("part".into())) {
        return Some(urls(scope, entries.chunks(URLS_PER_FILE).nth(part.parse::<usize>().ok()?.checked_sub(1)?)?));
    }
    let root = scope.visit.origin.root(scope.settings(), scope.locale);
    let parts = (1..=entries.len().div_ceil(URLS_PER_FILE))
        .map(|part| format!("<sitemap><loc>{root}/sitemap.xml?part={part}</loc></sitemap>\n"));
    Some(format!("{HEAD}<sitemapindex xmlns=\"{NAMESPACE}\">\n{}</sitemapindex>\n", parts.collect::<String>()))
}

fn urls(scope: &Scope, entries: &[(usize, usize)]) -> String {
    let mut xml = format!("{HEAD}<urlset xmlns=\"{NAMESPACE}\" xmlns:xhtml=\"http://www.w3.org/1999/xhtml\">\n");
    for &(index, locale) in entries {
        let page = &scope.pages.all[index];
        let address = |locale| html(&scope.page_address(index, locale).unwrap_or_default());
        let _ = write!(xml, "<url><loc>{}</loc>", address(locale));
        if let Some(date) = page.date(locale) {
            let _ = write!(xml, "<lastmod>{}</lastmod>", date.date);
        }
        for other in page.canonical_locales().filter(|_| page.canonical_locales().count() > 1) {
            let _ = write!(
                xml,
                "<xhtml:link rel=\"alternate\" hreflang=\"{}\" href=\"{}\"/>",
                scope.site().locale(other),
                address(other)
            );
        }
        xml.push_str("</url>\n");
    }
    xml + "</urlset>\n"
}
