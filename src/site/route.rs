//! From a path to what answers it: the highest layer wins, and within a layer a file beats a page.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Origin, Site};
use crate::content::{Pages, Target, attachment_path};
use crate::layer::{Found, STATIC};
use crate::locale::Locale;
use crate::paths::normalize;
use crate::settings::Redirect;
use crate::{escape, media};

/// The query parameter by which the language switcher says that a visitor chose.
pub const CHOICE: &str = "lang";
const BUNDLE_PREFIX: &str = "/_/strings/";
pub const API: &str = "/_/api/";
/// The static files that answer for their folder.
pub const INDEX_FILES: [&str; 2] = ["index.html", "index.htm"];

/// What a request's path leads to.
pub enum Route<'a> {
    File(Found<'a>),
    Render {
        locale: usize,
        view: View,
    },
    /// A redirect to the canonical URL of what was requested: `rest` in `locale`.
    Redirect {
        locale: usize,
        rest: String,
    },
    /// A redirect by `[redirects]`, or to a static folder's path with its final slash.
    Moved {
        status: u16,
        link: String,
    },
}

/// Something that is rendered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum View {
    /// A page. `number` counts the pages of a long list, from 1.
    Page {
        page: usize,
        number: usize,
    },
    /// A record's page. There may turn out to be no such record.
    Record {
        collection: String,
        slug: String,
    },
    /// Any template, with more variables.
    Template {
        name: String,
        values: Arc<serde_json::Map<String, serde_json::Value>>,
    },
    /// A collection's JSON API.
    Api(String),
    /// A `.tera` file, by its path in the layer.
    File(String),
    Sitemap,
    /// One of the files of a long sitemap, counted from 1.
    SitemapPart(usize),
    /// The feed of one section, or of the whole site.
    Feed(Option<usize>),
    /// The strings for the browser, as an ES module or as JSON.
    Bundle {
        is_module: bool,
    },
    NotFound,
    Failure,
}

/// Decodes a request's path, unless it could mean something else to another reader of it.
pub fn decode_path(raw: &str) -> Option<Cow<'_, str>> {
    let path = percent_encoding::percent_decode_str(raw).decode_utf8().ok()?;
    let hides_a_slash = path.len() != raw.len() && path.matches('/').count() != raw.matches('/').count();
    let is_plain = !path.contains(|c: char| c.is_control() || c == '\\')
        && !path.split('/').any(|segment| segment == "." || segment == "..");
    (path.starts_with('/') && is_plain && !hides_a_slash).then_some(path)
}

impl View {
    pub const FEED: &str = "/feed.xml";
    /// Another name for a feed, which redirects to it.
    pub const FEED_ALIAS: &str = "/atom.xml";
    pub const SITEMAP: &str = "/sitemap.xml";

    pub fn content_type(&self) -> &'static str {
        match self {
            Self::Page { .. } | Self::Record { .. } | Self::NotFound | Self::Failure => media::HTML,
            Self::Template { name, .. } => Self::template_type(name),
            Self::Api(_) => media::JSON,
            Self::File(source) => media::content_type(source.trim_end_matches(".tera")),
            Self::Bundle { is_module } => media::content_type(if *is_module { ".js" } else { ".json" }),
            Self::Sitemap | Self::SitemapPart(_) => media::XML,
            Self::Feed(_) => "application/atom+xml",
        }
    }

    /// Returns a template's content type: HTML, unless its name says otherwise.
    pub fn template_type(name: &str) -> &'static str {
        let content_type = media::content_type(name);
        if media::is_text(content_type) { content_type } else { media::HTML }
    }

    pub fn bundle_path(locale: &Locale) -> String {
        format!("{BUNDLE_PREFIX}{locale}.js")
    }

    pub fn sitemap_part_path(number: usize) -> String {
        format!("/sitemap-{number}.xml")
    }

    /// The path of the `number`th part of a list at `path`.
    pub fn numbered(path: &str, number: usize) -> String {
        if number > 1 { format!("{}/page/{number}", path.trim_end_matches('/')) } else { path.to_owned() }
    }
}

impl Site {
    /// Finds the route for the decoded path `requested`. A file is served in any Unicode form, and a page redirects to
    /// its own.
    pub fn route(&self, pages: &Pages, origin: &Origin, requested: &str) -> Route<'_> {
        let settings = &self.settings;
        let path = &*normalize(requested);
        let (locale, rest) = origin.split(settings, path);
        let home = origin.home_locale(settings);
        if path.starts_with("/_/") {
            let api = || Some((home, View::Api(path.strip_prefix(API)?.to_owned())));
            let (locale, view) = self.bundle(path).or_else(api).unwrap_or((home, View::NotFound));
            return Route::Render { locale, view };
        }
        if let Some((redirect, link)) = Redirect::find(&settings.behaviour.redirects, path) {
            return Route::Moved { status: redirect.status, link };
        }
        let canonical = |locale: usize, rest: String, view: View| {
            let is_canonical = origin.serves(settings, locale) && origin.path(settings, locale, &rest) == requested;
            if is_canonical { Route::Render { locale, view } } else { Route::Redirect { locale, rest } }
        };

        let mut page = numbered_page(pages, locale, rest);
        if page.is_none() && rest != path {
            page = numbered_page(pages, home, path);
        }
        let file = self.file_route(origin, path).or_else(|| self.folder_route(origin, path));
        if let Some((route, file_depth)) = file
            && page.is_none_or(|(_, _, page_depth)| file_depth <= page_depth)
        {
            return route;
        }
        if let Some((Target { page, locale }, number, _)) = page {
            let own = pages.all[page].versions[locale].as_ref().map_or("/", |version| &version.path);
            return canonical(locale, View::numbered(own, number), View::Page { page, number });
        }
        if let Some(view) = self.sitemap(path) {
            return Route::Render { locale: home, view };
        }
        if let Some((section, folder)) = feed(pages, locale, rest) {
            return canonical(locale, format!("{}{}", folder.trim_end_matches('/'), View::FEED), View::Feed(section));
        }
        // A record is found by its slug as that was stored, which need not be the normal form.
        if let Some((own, view)) = self.record_at(locale, origin.split(settings, requested).1) {
            return canonical(locale, own, view);
        }
        match Redirect::find_ignoring_case(&settings.behaviour.redirects, path) {
            Some((redirect, link)) => Route::Moved { status: redirect.status, link },
            None => Route::Render { locale, view: View::NotFound },
        }
    }

    /// The route to the static file at `path`, and the depth of its layer. A rendered file is also served under each
    /// locale's prefix, in that locale.
    fn file_route(&self, origin: &Origin, path: &str) -> Option<(Route<'_>, usize)> {
        let settings = &self.settings;
        let translated = || {
            let (locale, rest) = origin.split(settings, path);
            let is_canonical =
                rest != path && origin.serves(settings, locale) && origin.path(settings, locale, rest) == path;
            if is_canonical { Some((self.static_file(rest).filter(is_rendered)?, locale)) } else { None }
        };
        let (found, locale) =
            self.static_file(path).map(|found| (found, origin.home_locale(settings))).or_else(translated)?;
        let route = if is_rendered(&found) {
            Route::Render { locale, view: View::File(found.file.path.to_string()) }
        } else {
            Route::File(found)
        };
        Some((route, found.depth))
    }

    /// The route to a folder's index file, and the depth of its layer. Its relative links work only after a slash, so
    /// one is added by a redirect.
    fn folder_route(&self, origin: &Origin, path: &str) -> Option<(Route<'_>, usize)> {
        let folder = path.strip_suffix('/').unwrap_or(path);
        let indexes = INDEX_FILES.iter().filter_map(|name| self.file_route(origin, &format!("{folder}/{name}")));
        let (route, depth) = indexes.min_by_key(|(_, depth)| *depth)?;
        if folder == path {
            return Some((Route::Moved { status: 308, link: format!("{}/", escape::url_path(folder)) }, depth));
        }
        Some((route, depth))
    }

    /// The built-in sitemap or one of its parts, unless a layer has its own.
    fn sitemap(&self, path: &str) -> Option<View> {
        if path == View::SITEMAP {
            return Some(View::Sitemap);
        }
        let number = path.strip_prefix("/sitemap-")?.strip_suffix(".xml")?.parse().ok()?;
        let is_part = path == View::sitemap_part_path(number) && self.static_file(View::SITEMAP).is_none();
        is_part.then_some(View::SitemapPart(number))
    }

    /// The record that a path would name, and its own path in `locale`.
    fn record_at(&self, locale: usize, path: &str) -> Option<(String, View)> {
        let schema = self.schema();
        let named = schema
            .collections
            .iter()
            .filter_map(|collection| Some((collection, collection.slug_in(path.trim_end_matches('/'))?)));
        // The route with the most fixed text wins.
        let (collection, slug) = named.min_by_key(|(_, slug)| slug.len())?;
        Some((
            collection.path(self.locale(locale), slug)?,
            View::Record { collection: collection.name.clone(), slug: slug.into() },
        ))
    }

    /// The browser's string bundle that `path` names, and its locale.
    fn bundle(&self, path: &str) -> Option<(usize, View)> {
        let (tag, extension) = path.strip_prefix(BUNDLE_PREFIX)?.rsplit_once('.')?;
        if !matches!(extension, "js" | "json") {
            return None;
        }
        let locale = self
            .settings
            .locales
            .iter()
            .position(|entry| entry.locale.tag() == tag || entry.locale.tag().to_lowercase() == tag)?;
        Some((locale, View::Bundle { is_module: extension == "js" }))
    }

    /// Where a request to one of the `redirect_hosts` goes: in one hop, even if its path is not the canonical one.
    pub fn on_canonical_host(&self, pages: &Pages, origin: &Origin, path: &str) -> String {
        match self.route(pages, origin, path) {
            Route::Redirect { locale, rest } => origin.absolute(&self.settings, locale, &rest),
            _ => {
                format!("{}{}", origin.root(&self.settings, origin.home_locale(&self.settings)), escape::url_path(path))
            }
        }
    }

    /// The highest layer's file for a URL's path: a plain or `.tera` file in `static/`, or a page's public attachment.
    pub fn static_file(&self, path: &str) -> Option<Found<'_>> {
        let source = format!("{STATIC}{}.tera", path.strip_prefix('/')?);
        let plain = &source[..source.len() - ".tera".len()];
        if plain.ends_with(".tera") {
            return None;
        }
        let in_static = [self.stack.find(plain), self.stack.find(&source)];
        let in_static = in_static.into_iter().flatten().min_by_key(|found| found.depth);
        if in_static.is_some_and(|found| found.depth == 0) {
            return in_static;
        }
        in_static.into_iter().chain(self.attachment(path)).min_by_key(|found| found.depth)
    }

    fn attachment(&self, path: &str) -> Option<Found<'_>> {
        let found = self.stack.find(&attachment_path(path)).filter(|found| !found.is_page())?;
        self.pages().attachments.contains(&*found.file.path).then_some(found)
    }
}

/// Whether a static file is a template, which is rendered before it is served.
pub fn is_rendered(found: &Found<'_>) -> bool {
    found.file.path.ends_with(".tera")
}

/// The page at `path`, the number after `/page/`, and the depth of the layer that has the page.
fn numbered_page(pages: &Pages, locale: usize, path: &str) -> Option<(Target, usize, usize)> {
    if let Some((target, depth)) = pages.at(locale, path) {
        return Some((target, 1, depth));
    }
    let (rest, number) = path.trim_end_matches('/').rsplit_once('/')?;
    let (list, word) = rest.rsplit_once('/')?;
    if !word.eq_ignore_ascii_case("page") {
        return None;
    }
    let number = number.parse().ok().filter(|number| *number > 0)?;
    pages.at(locale, list).map(|(target, depth)| (target, number, depth))
}

/// The section whose feed `path` names, and the section's own path.
fn feed<'a>(pages: &'a Pages, locale: usize, path: &str) -> Option<(Option<usize>, &'a str)> {
    let folder = path.strip_suffix(View::FEED).or_else(|| path.strip_suffix(View::FEED_ALIAS))?;
    if folder.is_empty() {
        return Some((None, "/"));
    }
    let (Target { page, .. }, _) =
        pages.at(locale, folder).filter(|(target, _)| pages.is_section(target.page, locale))?;
    Some((Some(page), &pages.all[page].versions[locale].as_ref()?.path))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_decoded_path_never_climbs_or_gains_a_segment(raw in "(/|\\.|%2[eEfF]|%5c|%00|%25|%ff|%|a|%c3%a9){0,8}") {
            if let Some(path) = decode_path(&raw) {
                prop_assert!(path.starts_with('/') && !path.contains(['\\', '\0']));
                prop_assert!(path.split('/').all(|segment| segment != ".."));
                prop_assert_eq!(path.split('/').count(), raw.split('/').count());
            }
        }
    }
}
