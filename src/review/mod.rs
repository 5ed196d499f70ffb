//! Looks a site over: quickly before a reload, in full for `check`, and one URL for `explain`.

mod behaviour;
mod broken_pages;
mod crawl;
mod dead_links;
mod deliveries;
mod edits;
mod empty_fields;
mod explain;
mod full;
mod phone_links;
mod pictures;
mod shared;
mod status;
mod successor;

use std::collections::HashSet;
use std::sync::Arc;

pub use broken_pages::broken_pages;
pub use crawl::{CrawlResponse, Crawler, Url};
pub use edits::{markup_warning, source_label};
pub use explain::{Explanation, Lookup};
pub use full::all_problems;
pub use shared::shared_problems;
pub use status::{LocaleStatus, Status, mismatch};
pub use successor::{added_errors, publication_errors};

use crate::cache::Weigh;
use crate::content::Pages;
use crate::layer::{Found, STATIC, TEMPLATES};
use crate::problem::Problem;
use crate::render::{self, Options, RenderRequest, Rendering};
use crate::site::{Site, View, is_rendered};
use crate::store::Database;
use crate::strings::{self, StringEdits};
use crate::template::Linker;

/// The problems that show without rendering anything.
pub fn file_problems(site: &Site) -> Vec<Problem> {
    let mut problems: Vec<Problem> =
        site.stack.layers().iter().flat_map(|layer| layer.problems.iter().cloned()).collect();
    if let Some(edits) = site.stack.edits() {
        problems.extend_from_slice(&edits.layer().problems);
    }
    let check_templates = || TemplateProblems(link_problems(site, site.stack.winners(TEMPLATES)));
    problems.extend_from_slice(&site.cache.get_or(site.templates_digest, check_templates).0);
    problems.extend(link_problems(site, rendered_files(site).map(|(_, found)| found)));
    problems.extend_from_slice(&site.pages().problems);
    problems.extend(strings::file_problems(&site.all_strings(&Arc::default())));
    problems.extend(strings::misnamed_files(&site.stack, &site.settings, &site.cache));
    problems.extend(behaviour::definition_problems(site));
    problems.extend(behaviour::reference_problems(site));
    problems.sort();
    problems.dedup();
    problems
}

struct TemplateProblems(Vec<Problem>);

impl Weigh for TemplateProblems {
    fn weight(&self) -> usize {
        self.0.weight()
    }
}

fn link_problems<'a>(site: &'a Site, files: impl Iterator<Item = Found<'a>>) -> Vec<Problem> {
    let linker = Linker::new(render::templates(site));
    files.flat_map(|found| linker.link(found).map_or_else(|problems| problems, |plan| plan.unused_blocks())).collect()
}

/// Each template that is not overridden, or that its override builds on.
fn used_templates(site: &Site) -> Vec<Found<'_>> {
    let linker = Linker::new(render::templates(site));
    let entries = site.stack.winners(TEMPLATES).chain(rendered_files(site).map(|(_, found)| found));
    let used = entries.flat_map(|found| {
        linker.link(found).map_or_else(|_| vec![found], |plan| plan.nodes.iter().map(|node| node.found).collect())
    });
    let mut seen = HashSet::new();
    let mut used: Vec<Found<'_>> = used.collect();
    used.retain(|found| seen.insert(std::ptr::from_ref(found.file)));
    used
}

/// The `.tera` files that are served, each with its URL's path.
fn rendered_files(site: &Site) -> impl Iterator<Item = (&str, Found<'_>)> {
    site.stack.winners(STATIC).filter(is_rendered).filter_map(|found| {
        let path = found.file.path[STATIC.len() - 1..].strip_suffix(".tera")?;
        let served = site.static_file(path)?;
        (served.file.path == found.file.path).then_some((path, found))
    })
}

/// Something to render, and its path after the locale's prefix.
#[derive(Clone)]
struct RenderTarget {
    locale: usize,
    rest: String,
    view: View,
}

/// Lists all that a site renders, but for the later parts of long lists.
fn render_targets(site: &Site, pages: &Pages) -> Vec<RenderTarget> {
    let mut targets = Vec::new();
    for locale in 0..site.settings.locales.len() {
        let mut add = |rest: &str, view| targets.push(RenderTarget { locale, rest: rest.to_owned(), view });
        for (index, page) in pages.all.iter().enumerate() {
            if let Some(version) = &page.versions[locale] {
                add(&version.path, View::Page { page: index, number: 1 });
            }
        }
        for (path, found) in rendered_files(site) {
            add(path, View::File(found.file.path.to_string()));
        }
        add("/404", View::NotFound);
        add("/500", View::Failure);
    }
    targets
}

impl RenderTarget {
    fn render(
        &self,
        site: &Arc<Site>,
        pages: &Arc<Pages>,
        edits: &Arc<StringEdits>,
        database: Option<&Database>,
        options: Options,
    ) -> Rendering {
        RenderRequest { database: database.cloned(), ..RenderRequest::synthetic(site, edits, self.locale, &self.rest) }
            .render(pages, self.locale, &self.view, options)
    }
}
