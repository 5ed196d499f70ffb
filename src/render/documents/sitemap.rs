//! `/sitemap.xml`, unless a layer has its own.

use std::fmt::Write;
use std::ops::Range;

use crate::escape::html;
use crate::problem::Problem;
use crate::records::{MAX_SLUG, Query, RecordError, Records};
use crate::render::state::input::Input;
use crate::render::state::scope::Scope;
use crate::render::values::site::site_values;
use crate::site::View;

/// The most URLs in one file. The protocol allows 50,000.
const MAX_URLS: usize = 10_000;
/// The largest file that the protocol allows.
const MAX_BYTES: usize = 50_000_000;
/// The most that the tags around one address take.
const MARKUP_PER_URL: usize = 100;
/// The most that one byte of a path takes in a URL.
const ENCODED_BYTE: usize = "%00".len();
const HEAD: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
const NAMESPACE: &str = "http://www.sitemaps.org/schemas/sitemap/0.9";

/// Writes the sitemap, or its part `number`: each page and record in each language that it is written in and that this
/// host serves. A long sitemap is an index of its parts. `None` if there is no such part.
pub fn write(scope: &Scope, number: Option<usize>) -> Result<Option<Vec<u8>>, Problem> {
    let xml = write_file(scope, number).map_err(|error| Problem::error(error.to_string()))?;
    Ok(xml.map(String::into_bytes))
}

/// What one file of a long sitemap lists.
enum SitemapPart<'a> {
    Pages(Range<usize>),
    /// `number` counts the collection's parts of `size` records, from 1.
    Records {
        records: &'a Records<'a>,
        number: u64,
        size: u64,
    },
}

fn write_file(scope: &Scope, number: Option<usize>) -> Result<Option<String>, RecordError> {
    let schema = scope.site().schema();
    let with_pages = schema.collections.iter().filter(|collection| collection.has_pages());
    let collections: Vec<_> = with_pages.map(|collection| Records::of(scope.site(), collection.clone())).collect();
    let (parts, fits_in_one_file) = split(scope, &collections)?;
    if fits_in_one_file {
        return if number.is_none() { write_parts(scope, &parts).map(Some) } else { Ok(None) };
    }
    scope.list_length.set(parts.len());
    // `?part=2` is another name for `/sitemap-2.xml`.
    let number = number.or_else(|| scope.read(Input::Query("part".into())).map(|part| part.parse().unwrap_or(0)));
    let Some(number) = number else { return Ok(Some(write_index(scope, parts.len()))) };
    if !(1..=parts.len()).contains(&number) {
        return Ok(None);
    }
    write_parts(scope, &parts[number - 1..number]).map(Some)
}

/// Splits the sitemap into parts, and says whether they all fit in one file.
fn split<'a>(scope: &Scope, collections: &'a [Records<'a>]) -> Result<(Vec<SitemapPart<'a>>, bool), RecordError> {
    let pages = &scope.pages.all;
    let paths = pages.iter().flat_map(|page| page.versions.iter().flatten()).map(|version| version.path.len());
    let size = per_file(scope, paths.max().unwrap_or(0));
    let starts = (0..pages.len()).step_by(size);
    let mut parts: Vec<_> = starts.map(|start| SitemapPart::Pages(start..pages.len().min(start + size))).collect();
    let mut files_filled = pages.len() as f64 / size as f64;
    for records in collections {
        let Some(database) = scope.database() else { break };
        let count =
            database.with(async |unit| records.count(unit, &Query::default(), 0, database.generation()).await)?;
        let routes = scope.settings().locales.iter().filter_map(|entry| records.collection.path(&entry.locale, ""));
        let size = per_file(scope, routes.map(|route| route.len()).max().unwrap_or(0) + MAX_SLUG) as u64;
        parts.extend((1..=count.div_ceil(size)).map(|number| SitemapPart::Records { records, number, size }));
        files_filled += count as f64 / size as f64;
    }
    Ok((parts, files_filled <= 1.0))
}

/// How many pages or records are sure to fit in one file, if no path of theirs is longer than `longest_path`. Each
/// has a URL in every locale, and each of those has an alternate for every `hreflang` tag.
fn per_file(scope: &Scope, longest_path: usize) -> usize {
    let settings = scope.settings();
    let locales = settings.locales.len();
    let homes = (0..locales).map(|locale| scope.render_request.origin.absolute(settings, locale, "/").len());
    let url_length = homes.max().unwrap_or(0) + longest_path * ENCODED_BYTE + MARKUP_PER_URL;
    let tags: usize = site_values(scope.site()).hreflang.iter().map(Vec::len).sum();
    let links_per_url = if locales > 1 { 1 + tags } else { 1 };
    (MAX_URLS / locales).min(MAX_BYTES / (locales * links_per_url * url_length)).max(1)
}

fn write_index(scope: &Scope, parts: usize) -> String {
    let root = scope.render_request.origin.root(scope.settings(), scope.locale);
    let mut xml = format!("{HEAD}<sitemapindex xmlns=\"{NAMESPACE}\">\n");
    for number in 1..=parts {
        let _ = writeln!(xml, "<sitemap><loc>{root}{}</loc></sitemap>", View::sitemap_part_path(number));
    }
    xml + "</sitemapindex>\n"
}

fn write_parts(scope: &Scope, parts: &[SitemapPart<'_>]) -> Result<String, RecordError> {
    let mut xml = format!("{HEAD}<urlset xmlns=\"{NAMESPACE}\" xmlns:xhtml=\"http://www.w3.org/1999/xhtml\">\n");
    for part in parts {
        match part {
            SitemapPart::Pages(pages) => {
                for page in pages.clone() {
                    write_page(scope, page, &mut xml);
                }
            }
            SitemapPart::Records { records, number, size } => write_records(scope, records, *number, *size, &mut xml)?,
        }
    }
    Ok(xml + "</urlset>\n")
}

fn write_page(scope: &Scope, index: usize, xml: &mut String) {
    let page = &scope.pages.all[index];
    let listed = page.canonical_locales().filter(|locale| page.is_in_sitemap(*locale));
    let versions = listed.filter_map(|locale| {
        Some(LocalizedUrl {
            locale,
            url: scope.absolute_page_url(index, locale)?,
            modified: page.date(locale).map(|date| date.date),
        })
    });
    write_versions(scope, &versions.collect::<Vec<_>>(), xml);
}

fn write_records(
    scope: &Scope,
    records: &Records<'_>,
    number: u64,
    limit: u64,
    xml: &mut String,
) -> Result<(), RecordError> {
    let Some(database) = scope.database() else { return Ok(()) };
    let query = Query { limit: Some(limit), page: Some(number), ..Query::default() };
    for record in database.with(async |unit| records.list(unit, &query, 0).await)? {
        let versions = (0..scope.settings().locales.len())
            .filter(|locale| records.is_translated(&record, *locale))
            .filter_map(|locale| {
                let path = records.collection.path(scope.site().locale(locale), &record.slug)?;
                let url = scope.render_request.origin.absolute(scope.settings(), locale, &path);
                Some(LocalizedUrl { locale, url, modified: None })
            });
        write_versions(scope, &versions.collect::<Vec<_>>(), xml);
    }
    Ok(())
}

/// A page or record in one locale.
struct LocalizedUrl {
    locale: usize,
    url: String,
    modified: Option<jiff::civil::Date>,
}

/// Writes a `<url>` for each version that this host serves, with all the versions as its alternates.
fn write_versions(scope: &Scope, versions: &[LocalizedUrl], xml: &mut String) {
    let site = site_values(scope.site());
    let alternates = if versions.len() > 1 { versions } else { &[] };
    for version in versions {
        if !scope.render_request.origin.serves(scope.settings(), version.locale) {
            continue;
        }
        let _ = write!(xml, "<url><loc>{}</loc>", html(&version.url));
        if let Some(date) = version.modified {
            let _ = write!(xml, "<lastmod>{date}</lastmod>");
        }
        for alternate in alternates {
            for tag in &site.hreflang[alternate.locale] {
                let _ =
                    write!(xml, "<xhtml:link rel=\"alternate\" hreflang=\"{tag}\" href=\"{}\"/>", html(&alternate.url));
            }
        }
        xml.push_str("</url>\n");
    }
}
