//! The Atom feed of a site or a section, unless a layer has its own.

use std::cmp::Reverse;
use std::fmt::Write;

use crate::date::WrittenDate;
use crate::escape::html;
use crate::html_links;
use crate::render::state::scope::Scope;
use crate::render::values::pages::page_value;
use crate::render::values::site::site_values;

const MAX_ENTRIES: usize = 50;

/// Writes the feed of the newest pages that have a date.
pub fn write(scope: &Scope, section: Option<usize>) -> String {
    let pages = &scope.pages;
    let locale = scope.locale;
    let settings = scope.settings();
    let origin = &scope.render_request.origin;
    let inside = pages.inside(section.map_or("", |section| &pages.all[section].name), locale, true);
    let dated = inside.into_iter().filter(|page| !pages.is_section(*page, locale));
    let mut dated: Vec<_> = dated
        .filter_map(|page| Some((page, pages.all[page].date(locale)?.local(settings.timezone.as_ref()))))
        .collect();
    dated.sort_by_key(|(_, date)| Reverse(date.timestamp()));

    let site = site_values(scope.site());
    let brand = site.site.get_from_path("params.brand").and_then(|brand| brand.as_str());
    let brand = html(brand.filter(|brand| !brand.is_empty()).unwrap_or(&scope.site().name));
    let title = match section {
        Some(section) => format!("{} – {brand}", html(&pages.all[section].title(locale))),
        None => brand.clone(),
    };
    let (_, feed_path) = origin.split(settings, &scope.render_request.path);
    let feed_url = html(&origin.absolute(settings, locale, feed_path));
    let section_url = section.and_then(|section| scope.absolute_page_url(section, locale));
    let page_url = html(&section_url.unwrap_or_else(|| origin.absolute(settings, locale, "/")));
    let updated =
        dated.first().map_or_else(|| "1970-01-01T00:00:00Z".into(), |(_, date)| WrittenDate::from(date).to_string());
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<feed xmlns=\"http://www.w3.org/2005/Atom\" xml:lang=\"{}\">\n\
         <id>{feed_url}</id>\n<title>{title}</title>\n<updated>{updated}</updated>\n<author><name>{brand}</name></author>\n\
         <link rel=\"self\" href=\"{feed_url}\"/>\n<link rel=\"alternate\" type=\"text/html\" href=\"{page_url}\"/>\n",
        scope.site().locale(locale)
    );
    for (page, date) in dated.iter().take(MAX_ENTRIES) {
        let value = page_value(scope, *page);
        let part = |path| value.get_from_path(path).and_then(|text| text.as_str()).unwrap_or_default();
        let text = |path| html(part(path));
        // Many readers pass over `xml:base`.
        let markup = |path| html(&html_links::replace(part(path), |link| Some(origin.make_absolute(settings, link))));
        let url = html(&scope.absolute_page_url(*page, pages.all[*page].canonical_locale(locale)).unwrap_or_default());
        let _ = writeln!(
            xml,
            "<entry xml:lang=\"{}\"><id>{url}</id><title>{}</title><link href=\"{url}\"/><updated>{}</updated>\
             <summary type=\"html\" xml:base=\"{url}\">{}</summary><content type=\"html\" xml:base=\"{url}\">{}</content></entry>",
            text("locale.tag"),
            text("title"),
            WrittenDate::from(date),
            markup("summary"),
            markup("content")
        );
    }
    xml + "</feed>\n"
}
