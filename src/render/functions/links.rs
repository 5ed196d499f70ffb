//! `url()` and `languages()`.

use tera::{Error, Kwargs, State, TeraResult, Value};

use crate::layer::is_markdown;
use crate::locale::Locale;
use crate::records::Records;
use crate::render::arguments::optional_text;
use crate::render::state::scope::Scope;
use crate::render::values::records;
use crate::render::values::site::site_values;
use crate::render::values::tables::extended;
use crate::site::{CHOICE, INDEX_FILES, View, is_rendered};
use crate::{escape, link};

/// `url()`: a link to a path, or to the current page.
pub fn url(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let locale = match optional_text(arguments, "locale")? {
        Some(tag) => locale_index(scope, tag)?,
        None => scope.locale,
    };
    let url = match optional_text(arguments, "path")? {
        Some(written) => resolve(scope, written, locale),
        None => current_page_link(scope, locale),
    };
    Ok(url.into())
}

/// Turns a path as a template wrote it into a link in `locale`. An outside link stays as it is.
pub fn resolve(scope: &Scope, written: &str, locale: usize) -> String {
    if ["http://", "https://", "mailto:", "tel:", "#"].iter().any(|start| written.starts_with(start)) {
        return written.into();
    }
    let exists = |path: &str| scope.site().static_file(path).is_some() || find_page(scope, path).is_some();
    let (path, suffix) = read_link(written, exists);
    link(scope, &path, locale) + suffix
}

/// Splits a link into a decoded path with one slash before it, and its query and fragment.
pub fn split_link(written: &str) -> (String, &str) {
    let (path, suffix) = link::split_suffix(written);
    (from_root(&link::decode(path)), suffix)
}

/// Splits a link as [`split_link`] does, but keeps `%`, `?` and `#` in the path if only then `exists` is true of it.
pub fn read_link(written: &str, exists: impl Fn(&str) -> bool) -> (String, &str) {
    if !written.contains(['%', '?', '#']) {
        return split_link(written);
    }
    let mut readings = link::readings(written).into_iter().map(|(path, suffix)| (from_root(&path), suffix));
    readings.find(|(path, _)| exists(path)).unwrap_or_else(|| split_link(written))
}

fn from_root(path: &str) -> String {
    format!("/{}", path.trim_start_matches("./").trim_start_matches('/'))
}

/// Returns the position of the locale `tag` among the site's.
fn locale_index(scope: &Scope, tag: &str) -> TeraResult<usize> {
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
    let (_, rest) = scope.render_request.origin.split(scope.settings(), path);
    // A page that exists in one language only is linked to in that one.
    let to_page = |page| {
        scope
            .page_link(page, locale)
            .or_else(|| (0..scope.settings().locales.len()).find_map(|other| scope.page_link(page, other)))
    };
    let to_page_or_folder = find_page(scope, path).and_then(to_page).or_else(|| static_folder_link(scope, path));
    to_page_or_folder.unwrap_or_else(|| scope.link(locale, rest))
}

/// Links to a static folder with a plain index file, which is the same in every locale.
fn static_folder_link(scope: &Scope, path: &str) -> Option<String> {
    let folder = path.trim_end_matches('/');
    let index = INDEX_FILES.iter().find_map(|name| scope.site().static_file(&format!("{folder}/{name}")))?;
    (!is_rendered(&index)).then(|| format!("{}/", escape::url_path(folder)))
}

/// Finds the page that `path` names, by its URL in any locale or by its file.
pub fn find_page(scope: &Scope, path: &str) -> Option<usize> {
    let pages = &scope.pages;
    let (named, rest) = scope.render_request.origin.split(scope.settings(), path);
    let at = |locale, path| pages.at(locale, path).map(|(target, _)| target.page);
    let by_file = || {
        if is_markdown(path) {
            pages.linked("", &escape::url_path(path).to_string())
        } else {
            pages.named(path.trim_matches('/'))
        }
    };
    at(named, rest).or_else(|| at(0, path)).or_else(by_file).or_else(|| at(scope.locale, path))
}

/// Links to the current page in `locale`, or to that locale's home page if it has no such page.
fn current_page_link(scope: &Scope, locale: usize) -> String {
    let own = match &scope.view {
        View::Record { collection, slug } => {
            Records::named(scope.site(), collection).ok().and_then(|all| records::link(scope, &all, slug, locale))
        }
        _ => scope.page().and_then(|page| scope.page_link(page, locale)),
    };
    own.unwrap_or_else(|| scope.link(locale, "/"))
}

/// `languages()`: the site's locales, each with a link to the current page.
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
                ("url", (current_page_link(scope, locale) + &*choice).into()),
                ("current", (locale == scope.locale).into()),
                ("translated", is_translated.into()),
            ],
        )
    };
    Ok(site_values(scope.site()).locales.iter().enumerate().map(entry).collect::<Vec<_>>().into())
}
