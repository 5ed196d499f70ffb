//! What another base or other themes would do to each site.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::layer::HANDLERS;
use crate::problem::Problem;
use crate::review::{CrawlResponse, Crawler, Url};
use crate::settings::ScriptRoute;
use crate::site::Site;
use crate::{media, review};

mod candidate;
mod changes;
mod edits;
mod report;

pub use candidate::Candidate;
pub use changes::ChangeLog;
use edits::EditLosses;
pub use edits::OpenDraft;
pub use report::html;

/// What a candidate would do to one site.
#[derive(Default, serde::Serialize)]
pub struct Impact {
    pub site: Arc<str>,
    pub changed: Vec<String>,
    /// The URLs that fail, are pages that are gone, or are edited pages that lose their template or markup.
    pub broken: Vec<String>,
    /// The changes that the site will miss, because it overrides them.
    pub shielded: Vec<String>,
    /// The routes whose scripts change. They are not run, since they could write or call out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unchecked: Vec<String>,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub problems: BTreeSet<Problem>,
    /// Why the site was not tried, if it was not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skipped: Option<String>,
}

/// Each URL where two versions of a site differ, with the old response and the new.
pub type Differences = Vec<(Url, CrawlResponse, CrawlResponse)>;

/// Compares two versions of a site. Each has its turn with the database, and what it indexes there is rolled back.
pub fn compare(before: &Crawler, after: &Crawler, mut should_skip: impl FnMut(&Url) -> bool) -> Differences {
    let mut fetch = |crawler: &Crawler, urls: BTreeSet<Url>| {
        let responses = crawler.fetch_all(urls, &mut should_skip);
        crawler.database.with(async |unit| unit.roll_back().await);
        responses
    };
    let mut old = fetch(before, before.urls());
    let new = fetch(after, old.keys().cloned().chain(after.urls()).collect());
    let added = fetch(before, new.keys().filter(|url| !old.contains_key(url)).cloned().collect());
    old.extend(added);
    let mut differences = Differences::new();
    for (url, now) in new {
        if let Some(then) = old.remove(&url)
            && then.digest() != now.digest()
        {
            differences.push((url, then, now));
        }
    }
    differences
}

impl Impact {
    /// Makes the result for a site that is not tried.
    pub fn skipped(site: Arc<str>, reason: String) -> Self {
        Self { site, skipped: Some(reason), ..Self::default() }
    }

    /// Tries `candidate` on a site. `before` is the site as it is. With `changes`, each difference is also described
    /// there. `drafts` is read only if the candidate reaches the site.
    pub fn of(
        before: Crawler,
        drafts: impl Iterator<Item = OpenDraft>,
        candidate: &Candidate,
        changes: Option<&ChangeLog>,
    ) -> Self {
        let site = before.site.clone();
        let mut impact = Self { site: site.name.clone(), ..Self::default() };
        let next = match candidate.site(&site) {
            Ok(next) => Arc::new(next),
            Err(problems) => {
                let responses = before.fetch_all(before.urls(), |_| false).into_iter();
                impact.broken = responses
                    .filter(|(_, response)| !matches!(response, CrawlResponse::Fault(_)))
                    .map(|(url, _)| url.to_string())
                    .collect();
                return Self { problems: problems.into_iter().collect(), ..impact };
            }
        };
        let changed_files = candidate.changed_files(&site, &next);
        impact.shielded.clone_from(&changed_files.shielded);
        if changed_files.paths.is_empty() {
            return impact;
        }
        let is_changed =
            |route: &&ScriptRoute| changed_files.paths.contains(&format!("{HANDLERS}{}.rhai", route.script));
        impact.unchecked =
            next.settings.behaviour.routes.iter().filter(is_changed).map(|route| route.key.clone()).collect();
        let after =
            Crawler { site: next.clone(), edits: before.edits.clone(), database: before.database.clone(), ..before };
        let differences = compare(&before, &after, changed_files.unchanged_url_filter(&before, &after));
        impact.add_differences(&differences);
        impact.add_file_errors(&site, &next);
        impact.add_edit_losses(&site, &after);
        impact.add_draft_problems(drafts, &site, &after, candidate);
        if let Some(changes) = changes {
            changes.add(&before, &after, &differences);
        }
        impact
    }

    /// Lists each URL that differs as broken or as changed.
    fn add_differences(&mut self, differences: &Differences) {
        for (url, then, now) in differences {
            let was_a_page =
                matches!(then, CrawlResponse::Rendered { output, .. } if output.content_type == media::HTML);
            match now {
                CrawlResponse::Fault(problems) => {
                    self.problems.extend(problems.iter().cloned());
                    self.broken.push(url.to_string());
                }
                CrawlResponse::NotFound(_) if was_a_page => self.broken.push(url.to_string()),
                _ => self.changed.push(url.to_string()),
            }
        }
    }

    /// Adds the errors of `next` in files that had none in `site`. A running server refuses an error in any file, even
    /// one that no page needs, such as a mail's template.
    fn add_file_errors(&mut self, site: &Site, next: &Site) {
        let errors =
            |site: &Site| review::file_problems(site).into_iter().filter(Problem::is_error).collect::<Vec<_>>();
        let known = std::cell::LazyCell::new(|| errors(site));
        self.problems.extend(errors(next).into_iter().filter(|error| known.iter().all(|old| old.file != error.file)));
    }

    /// Adds what the site's edits would lose, and lists the pages that this harms as broken.
    fn add_edit_losses(&mut self, site: &Site, after: &Crawler) {
        let losses = EditLosses::between(site, &after.site);
        let mut harmed: BTreeSet<String> = losses.urls(after).iter().map(Url::to_string).collect();
        self.changed.retain(|url| !harmed.contains(url));
        for url in &self.broken {
            harmed.remove(url);
        }
        self.broken.extend(harmed);
        self.problems.extend(losses.problems);
    }

    /// Adds the problems that only a draft would have.
    fn add_draft_problems(
        &mut self,
        drafts: impl Iterator<Item = OpenDraft>,
        site: &Arc<Site>,
        after: &Crawler,
        candidate: &Candidate,
    ) {
        for draft in drafts {
            for problem in draft.added_problems(site, &after.site, candidate, &after.edits) {
                if !self.problems.contains(&problem) {
                    let message = format!("in the draft `{}`: {}", draft.name, problem.message);
                    self.problems.insert(Problem { message, ..problem });
                }
            }
        }
    }

    /// Whether the candidate would break a page, or be refused.
    pub fn breaks(&self) -> bool {
        !self.broken.is_empty() || !self.problems.is_empty()
    }
}
