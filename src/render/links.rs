//! `url()` and `languages()`.

use tera::{Error, Kwargs, State, TeraResult, Value};

use super::functions::given_text;
use super::records;
use super::scope::Scope;
use super::values::{extended, of_site};
use crate::escape;
use crate::locale::Locale;
use crate::records::Records;
use crate::site::{CHOICE, View, is_rendered};

pub fn url(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let locale = given_text(arguments, "locale")?.map_or(Ok(scope.locale), |tag| listed(scope, tag))?;
    Ok(given_text(arguments, "path")?
        .map_or_else(|| this_page(scope, locale), |written| to(scope, written, locale))
        .into())
}

pub fn to(scope: &Scope, written: &str, locale: usize) -> String {
    if ["http://", "https://", "mailto:", "tel:", "#"].iter().any(|start| written.starts_with(start)) {
        return written.into();
    }
    let (path, suffix) = split_link(written);
    link(scope, &path, locale) + suffix
}

/// A link as a decoded path with one slash before it, and its query and fragment.
pub fn split_link(written: &str) -> (String, &str) {
    let (path, suffix) = written.split_at(written.find(['?', '#']).unwrap_or(written.len()));
    (format!("/{}", percent_encoding::percent_decode_str(path).decode_utf8_lossy().trim_start_matches('/')), suffix)
}

fn listed(scope: &Scope, tag: &str) -> TeraResult<usize> {
    let locale = Locale::parse(tag).map_err(Error::message)?;
    scope
        .settings()
        .position(&locale)
        .ok_or_else(|| Error::message(format!("`{locale}` is not in the site's `locales`")))
}

fn link(scope: &Scope, path: &str, locale: usize) -> String {
    if path.starts_with("/_/") || scope.site().static_file(path).is_some_and(|found| !is_rendered(&found)) {
        return escape::url_path(path).to_string();
    }
    let rest = scope.visit.origin.split(scope.settings(), path).1;
    // A page that exists in one language only is linked to in that one.
    let to_page = |page| {
        scope
            .page_link(page, locale)
            .or_else(|| (0..scope.settings().locales.len()).find_map(|other| scope.page_link(page, other)))
    };
    page_meant(scope, path).and_then(to_page).unwrap_or_else(|| scope.link(locale, rest))
}

/// A page may be named by its URL in any locale, or by its file.
pub fn page_meant(scope: &Scope, path: &str) -> Option<usize> {
    let pages = &scope.pages;
    let (named, rest) = scope.visit.origin.split(scope.settings(), path);
    let at = |locale, path| pages.at(locale, path).map(|(target, _)| target.page);
    let by_file = || if path.ends_with(".md") { pages.linked("", path) } else { pages.named(path.trim_matches('/')) };
    at(named, rest).or_else(|| at(0, path)).or_else(by_file).or_else(|| at(scope.locale, path))
}

/// The page being shown, in `locale`; or that locale's home page, if it has no such page.
fn this_page(scope: &Scope, locale: usize) -> String {
    let own = match &scope.view {
        View::Record { collection, slug } => {
            Records::named(scope.site(), collection).ok().and_then(|all| records::link(scope, &all, slug, locale))
        }
        _ => scope.page().and_then(|page| scope.page_link(page, locale)),
    };
    own.unwrap_or_else(|| scope.link(locale, "/"))
}

pub fn languages(scope: &Scope, _: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let entry = |(locale, value): (usize, &Value)| {
        // Only detection needs to hear of a choice: otherwise the URL says it all.
        let choice = if scope.settings().detect_locale {
            format!("?{CHOICE}={}", scope.site().locale(locale))
        } else {
            String::new()
        };
        let is_translated = scope.page().is_some_and(|page| {
            scope.pages.all[page].versions[locale].as_ref().is_some_and(|version| version.translated)
        });
        extended(
            value,
            [
                ("url", (this_page(scope, locale) + &*choice).into()),
                ("current", (locale == scope.locale).into()),
                ("translated", is_translated.into()),
            ],
        )
    };
    Ok(of_site(scope.site()).locales.iter().enumerate().map(entry).collect::<Vec<_>>().into())
}
