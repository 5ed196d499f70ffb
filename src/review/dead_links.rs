//! Relative links in pages that lead nowhere.

use std::collections::HashSet;
use std::sync::Arc;

use crate::content::{Pages, attachment_named_by, file_folders, is_page_link, links_in};
use crate::link;
use crate::problem::Problem;
use crate::site::{Origin, PageLinks, Site};
use crate::text::line_at;

/// How many dead links of one page are reported. A page with more has been written for another place, which the first
/// few show.
const MAX_PER_PAGE: usize = 20;

/// Warns of the dead links in each page's file.
pub fn warnings(site: &Site, pages: &Pages) -> Vec<Problem> {
    let mut seen = HashSet::new();
    let mut warnings = Vec::new();
    for (index, page) in pages.all.iter().enumerate() {
        for locale in page.canonical_locales() {
            let Some(version) = &page.versions[locale] else { continue };
            if seen.insert(Arc::as_ptr(&version.source)) {
                warnings.extend(of_page(site, pages, index, locale).unwrap_or_default());
            }
        }
    }
    warnings
}

fn of_page(site: &Site, pages: &Pages, page: usize, locale: usize) -> Option<Vec<Problem>> {
    let source = &pages.all[page].versions[locale].as_ref()?.source;
    let text = source.found(&site.stack)?.text().ok()?;
    let body_start = source.readable()?.body_start;
    let origin = Origin::of_locale(site, locale);
    let resolver = PageLinks::of(site, pages, &origin, page, locale)?;
    let folders = file_folders(&pages.all[page], source);

    // Links to Markdown files, and other engines' tags, have warnings of their own.
    let is_dead = |written: &str| {
        link::is_relative(written)
            && !is_page_link(written)
            && !written.starts_with('{')
            && resolver.find(written).is_none()
    };
    let warning = |(written, offset): (String, usize)| {
        let message = match attachment_named_by(&written, &folders, &site.stack) {
            Some(file) => format!(
                "`{file}` is not served, because no public page links to it; move it to `static/` if anyone may see it"
            ),
            None => format!(
                "the link to `{written}` leads to no file or page; put the file beside this one, or in `static{}/`",
                folders[1]
            ),
        };
        source.place(&site.stack, Problem::warning(message).at(line_at(&text, body_start + offset)))
    };
    let dead = links_in(text.get(body_start..)?).into_iter().filter(|(written, _)| is_dead(written));
    Some(dead.take(MAX_PER_PAGE).map(warning).collect())
}
