//! The variable `page`, and the context that every template starts with.

use std::sync::Arc;

use tera::{Context, Value};

use super::site::{locale_value, site_values};
use super::tables::{extended, map, weight};
use crate::cache::Weigh;
use crate::content::{Author, Body, RenderOptions, Trusted};
use crate::digest::Digest;
use crate::render::state::marks::Marked;
use crate::render::state::scope::Scope;
use crate::site::PageLinks;
use crate::{escape, html_links};

struct PageValue {
    value: Value,
    /// Whether its text has links that depend on the site's other files, and are still as they were written.
    has_unresolved_links: bool,
}

/// Builds the variables that every template gets: `site`, `locale`, `page` and `request`.
pub fn context(scope: &Scope) -> Context {
    let site = site_values(scope.site());
    let path = Value::from(escape::url_path(&scope.render_request.path).to_string());
    let locale = &site.locales[scope.locale];
    let page = match scope.page() {
        Some(page) => page_value(scope, page),
        None => empty_page_value(&path, locale),
    };
    let mut context = Context::new();
    context.insert_value("site", site.site.clone());
    context.insert_value("locale", locale.clone());
    context.insert_value("page", page);
    context.insert_value("request", map([("path", path)]));
    context
}

/// Returns the value of a page that all sites with the same pages share, and its key in the cache.
fn shared_page(scope: &Scope, page: usize) -> (Arc<PageValue>, Digest) {
    let site = scope.site();
    let key = Digest::of((
        site.pages_digest,
        page,
        scope.locale,
        scope.html_key(),
        scope.render_request.origin.link_key(&site.settings),
    ));
    let build = || {
        let value = build_page(scope, page).unwrap_or_else(Value::none);
        let links = html_links::find(value.get_from_path("content").and_then(Value::as_str).unwrap_or_default());
        PageValue { has_unresolved_links: links.iter().any(|(link, _)| PageLinks::may_change(link)), value }
    };
    (site.cache.get_or(key, build), key)
}

/// Whether a page's value depends on more of the site than its pages, because of where its links lead.
pub fn links_depend_on_site(scope: &Scope, page: usize) -> bool {
    let (shared, _) = shared_page(scope, page);
    shared.has_unresolved_links
}

/// Returns the value of a page, with the links in its text resolved.
fn linked_page(scope: &Scope, page: usize) -> Value {
    let (shared, key) = shared_page(scope, page);
    if !shared.has_unresolved_links {
        return shared.value.clone();
    }
    let site = scope.site();
    let build = || {
        let Some(links) = PageLinks::of(site, &scope.pages, &scope.render_request.origin, page, scope.locale) else {
            return PageValue { value: Value::none(), has_unresolved_links: false };
        };
        let resolved = |part| {
            let html = shared.value.get_from_path(part).and_then(Value::as_str).unwrap_or_default();
            scope.markup(&links.resolve_all(html))
        };
        let value = extended(&shared.value, [("content", resolved("content")), ("summary", resolved("summary"))]);
        PageValue { value, has_unresolved_links: false }
    };
    site.cache.get_or(Digest::of((key, site.digest)), build).value.clone()
}

/// Returns the value of a page as it is shown in the scope's locale.
pub fn page_value(scope: &Scope, page: usize) -> Value {
    let site = scope.site();
    let mut value = linked_page(scope, page);
    if scope.render_request.marks.is_some() && !value.is_none() {
        let marked = |part| {
            let text = value.get_from_path(part).and_then(Value::as_str).unwrap_or_default();
            scope.render_request.mark(text.into(), || Marked::Page(scope.pages.all[page].name.clone()))
        };
        value = extended(&value, [("title", marked("title").into()), ("content", scope.markup(&marked("content")))]);
    }
    // A page that is all strings is in every language that they are.
    let key = scope.pages.all[page].title_key(scope.locale);
    let Some(title) = key.and_then(|key| scope.render_request.text(scope.locale, &[key], &[])) else { return value };
    let is_bare = value.get_from_path("content").and_then(Value::as_str) == Some("");
    let locale = if is_bare {
        Some(site_values(site).locales[scope.locale].clone())
    } else {
        value.get_from_path("locale").cloned()
    };
    extended(&value, [("title", title.into()), ("locale", locale.into())])
}

fn build_page(scope: &Scope, index: usize) -> Option<Value> {
    let site = scope.site();
    let pages = &scope.pages;
    let locale = scope.locale;
    let page = &pages.all[index];
    let version = page.versions[locale].as_ref()?;
    let front = page.front(locale)?;
    let source = &version.source;
    let markdown = source.body(&site.stack)?;
    let link_to = |file: &str| scope.page_link(pages.linked(&source.path, file)?, locale);
    let trusted = if source.depth == 0 { site.stack.body_below_edit(&source.path).map(Trusted::of) } else { None };
    let author = trusted.as_ref().map_or(Author::Developer, Author::Editor);
    let body = Body::render(&markdown, RenderOptions { author, marks_ids: scope.marks_ids.get() }, link_to);
    // A translation need not repeat the original's pictures and flags, but it has its own description.
    let mut params = page
        .original
        .as_ref()
        .and_then(|original| original.readable())
        .map(|front| front.params.clone())
        .unwrap_or_default();
    params.shift_remove("description");
    params.extend(front.params.clone());
    let description = params.get("description").and_then(|text| text.as_str()).unwrap_or(&body.description);

    // In a pseudo-locale a page passes for translated, so that only hard-coded text stands out.
    let pseudo = site.locale(locale).pseudo();
    let label = |text: &str| match pseudo {
        Some(pseudo) => Value::from(pseudo.label(text)),
        None => Value::from(text),
    };
    let html = |html: &str| match pseudo {
        Some(pseudo) => scope.markup(&pseudo.begin(true).piece(html)),
        None => scope.markup(html),
    };

    let locales = &site_values(site).locales;
    let translations = page.canonical_locales().filter_map(|other| {
        let more = [
            ("url", scope.page_link(index, other)?.into()),
            ("title", page.title(other).into()),
            ("locale", site.locale(other).tag().into()),
        ];
        Some(extended(&locales[other], more))
    });
    let parent = pages.parent(index, locale).and_then(|parent| {
        let page = &pages.all[parent];
        let url = scope.page_link(parent, locale)?;
        Some(map([("title", label(&page.title(locale))), ("url", url.into()), ("name", page.name.as_str().into())]))
    });
    Some(map([
        ("name", page.name.as_str().into()),
        ("title", label(&page.title(locale))),
        ("description", label(description)),
        ("content", html(&body.html)),
        ("summary", html(&body.summary)),
        ("headings", Value::from_serializable(&body.headings)),
        ("has_heading", front.heading.is_some().into()),
        ("url", scope.page_link(index, locale)?.into()),
        ("canonical", scope.page_link(index, page.canonical_locale(locale))?.into()),
        ("date", page.date(locale).map(|date| date.to_string()).into()),
        ("params", Value::from_serializable(&params)),
        (
            "locale",
            if version.translated || pseudo.is_some() {
                locales[locale].clone()
            } else {
                locale_value(&version.source.locale, None)
            },
        ),
        ("translations", translations.collect::<Vec<_>>().into()),
        ("parent", parent.into()),
        ("is_section", pages.is_section(index, locale).into()),
    ]))
}

/// Builds an empty `page`, so that a layout written for pages also works for the 404 page.
pub fn empty_page_value(url: &Value, locale: &Value) -> Value {
    let text = Value::from("");
    let list = Value::from(Vec::<Value>::new());
    map([
        ("name", Value::none()),
        ("title", text.clone()),
        ("description", text.clone()),
        ("content", text.clone()),
        ("summary", text),
        ("headings", list.clone()),
        ("has_heading", false.into()),
        ("url", url.clone()),
        ("canonical", Value::none()),
        ("date", Value::none()),
        ("params", map([])),
        ("locale", locale.clone()),
        ("translations", list),
        ("parent", Value::none()),
        ("is_section", false.into()),
    ])
}

impl Weigh for PageValue {
    fn weight(&self) -> usize {
        weight(&self.value)
    }
}
