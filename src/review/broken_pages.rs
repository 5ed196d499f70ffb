//! Finds the pages that fail after a change to a site's records or texts, while whoever made it is still there to be told.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::full::record_targets;
use super::{RenderTarget, render_targets};
use crate::content::Pages;
use crate::problem::Problem;
use crate::render::{Options, RenderRequest, template_of};
use crate::site::{Site, View};
use crate::store::Database;
use crate::strings::StringEdits;

/// How many pages are tried beyond the changed ones and one for each template, and for how long at most.
const MAX_EXTRA_PAGES: usize = 200;
const MAX_EXTRA_TIME: Duration = Duration::from_secs(1);
/// How many broken pages are reported. A fault in a layout breaks every page, and a few of them say enough.
const MAX_REPORTED: usize = 5;

pub struct BrokenPage {
    /// Its URL's path, decoded.
    pub path: String,
    pub problem: Problem,
}

impl BrokenPage {
    pub fn into_warning(self) -> Problem {
        let Problem { file, line, message, .. } = self.problem;
        Problem::warning(format!("the page {} now fails: {message}", self.path)).in_file(file).at(line)
    }
}

/// Finds the first few pages that fail, among those that show `changed` and a sample of the others.
pub fn broken_pages(
    site: &Arc<Site>,
    edits: &Arc<StringEdits>,
    database: &Database,
    changed: Option<&View>,
) -> Vec<BrokenPage> {
    let pages = site.pages();
    let (sample, extra) = choose_targets(site, &pages, database, changed);
    let try_page = |target: RenderTarget| {
        // A traced render shows a page for members too.
        let options = Options { trace: true, ..Options::default() };
        let fault = target.render(site, &pages, edits, Some(database), options).output.err()?;
        // A busy machine may be the cause of an overrun.
        if fault.overrun {
            return None;
        }
        let path = RenderRequest::synthetic(site, edits, target.locale, &target.rest).path;
        Some(BrokenPage { path, problem: fault.problems.into_iter().next()? })
    };

    let mut broken: Vec<BrokenPage> = sample.into_iter().filter_map(try_page).take(MAX_REPORTED).collect();
    let deadline = Instant::now() + MAX_EXTRA_TIME;
    for target in extra {
        if broken.len() == MAX_REPORTED || Instant::now() >= deadline {
            break;
        }
        broken.extend(try_page(target));
    }
    broken
}

/// Chooses what to render: first the changed pages and one for each template, and then others to try if there is time.
fn choose_targets(
    site: &Site,
    pages: &Pages,
    database: &Database,
    changed: Option<&View>,
) -> (Vec<RenderTarget>, Vec<RenderTarget>) {
    let mut all = changed.map(|view| targets_of(site, view)).unwrap_or_default();
    let changed_count = all.len();
    let others =
        render_targets(site, pages).into_iter().chain(record_targets(site, Some(database), MAX_EXTRA_PAGES as u64));
    all.extend(others.filter(|target| Some(&target.view) != changed && target.view != View::Failure));

    let mut templates = HashSet::new();
    let mut sample = Vec::new();
    let mut extra = Vec::new();
    for (index, target) in all.into_iter().enumerate() {
        let template = template_of(site, pages, target.locale, &target.view).ok().flatten();
        let is_new_template = templates.insert(template.map(|found| &found.file.path));
        if is_new_template || index < changed_count {
            sample.push(target);
        } else if extra.len() < MAX_EXTRA_PAGES {
            extra.push(target);
        }
    }
    (sample, extra)
}

/// Where a page or a record is shown, in each locale.
fn targets_of(site: &Site, view: &View) -> Vec<RenderTarget> {
    let path_in = |locale: usize| match view {
        View::Page { page, .. } => Some(site.pages().all[*page].versions[locale].as_ref()?.path.clone()),
        View::Record { collection, slug } => {
            site.schema().collections.get(collection).ok()?.path(site.locale(locale), slug)
        }
        _ => None,
    };
    let locales = 0..site.settings.locales.len();
    locales.filter_map(|locale| Some(RenderTarget { locale, rest: path_in(locale)?, view: view.clone() })).collect()
}
