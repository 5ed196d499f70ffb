//! What another base or other themes would do to each site.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::layer::HANDLERS;
use crate::problem::Problem;
use crate::review::{CrawlResponse, Crawler, Url};
use crate::settings::ScriptRoute;
use crate::site::Site;
use crate::{media, review};
mod changes;
mod reach;
mod report;

pub use changes::Changes;
pub use reach::Candidate;
pub use report::html;

#[derive(Default, serde::Serialize)]
pub struct Impact {
    pub site: Arc<str>,
    pub changed: Vec<String>,
    /// They fail, or are pages that are gone.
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

/// Both sides' answers at each URL where they differ.
pub type Differences = Vec<(Url, CrawlResponse, CrawlResponse)>;

/// Compares two versions of a site. Each has its turn with the database, and what it indexes there is rolled back.
pub fn compare(before: &Crawler, after: &Crawler, mut skips: impl FnMut(&Url) -> bool) -> Differences {
    let mut turn = |side: &Crawler, urls: &dyn Fn() -> BTreeSet<Url>| {
        let responses = side.fetch_all(urls(), &mut skips);
        side.database.with(async |unit| unit.roll_back().await);
        responses
    };
    let mut old = turn(before, &|| before.urls());
    let new = turn(after, &|| old.keys().cloned().chain(after.urls()).collect());
    let added = turn(before, &|| new.keys().filter(|url| !old.contains_key(url)).cloned().collect());
    old.extend(added);
    let pair = |(url, now): (Url, CrawlResponse)| old.remove(&url).map(|then| (url, then, now));
    new.into_iter().filter_map(pair).filter(|(_, then, now)| then.digest() != now.digest()).collect()
}

impl Impact {
    /// For a site that is not tried.
    pub fn skipped(site: Arc<str>, reason: String) -> Self {
        Self { site, skipped: Some(reason), ..Self::default() }
    }

    /// `before` is the site as it is. With `changes`, each difference is also described there.
    pub fn of(before: Crawler, candidate: &Candidate, changes: Option<&Changes>) -> Self {
        let site = before.site.clone();
        let mut this = Self { site: site.name.clone(), ..Self::default() };
        let next = match candidate.site(&site) {
            Ok(next) => Arc::new(next),
            Err(problems) => {
                let responses = before.fetch_all(before.urls(), |_| false).into_iter();
                this.broken = responses
                    .filter(|(_, response)| !matches!(response, CrawlResponse::Fault(_)))
                    .map(|(url, _)| url.to_string())
                    .collect();
                return Self { problems: problems.into_iter().collect(), ..this };
            }
        };
        let reach = candidate.reach(&site, &next);
        this.shielded.clone_from(&reach.shielded);
        if reach.paths.is_empty() {
            return this;
        }
        let is_reached = |route: &&ScriptRoute| reach.paths.contains(&format!("{HANDLERS}{}.rhai", route.script));
        this.unchecked =
            next.settings.behaviour.routes.iter().filter(is_reached).map(|route| route.key.clone()).collect();
        let after =
            Crawler { site: next.clone(), edits: before.edits.clone(), database: before.database.clone(), ..before };
        let differences = compare(&before, &after, reach.skipper(&before, &after));
        for (url, then, now) in &differences {
            let was_a_page =
                matches!(then, CrawlResponse::Rendered { answer, .. } if answer.content_type == media::HTML);
            match now {
                CrawlResponse::Fault(problems) => {
                    this.problems.extend(problems.iter().cloned());
                    this.broken.push(url.to_string());
                }
                CrawlResponse::NotFound(_) if was_a_page => this.broken.push(url.to_string()),
                _ => this.changed.push(url.to_string()),
            }
        }
        // A running server refuses an error in any file, even one that no page needs, such as a mail's template.
        let errors =
            |site: &Site| review::file_problems(site).into_iter().filter(Problem::is_error).collect::<Vec<_>>();
        let known = std::cell::LazyCell::new(|| errors(&site));
        this.problems.extend(errors(&next).into_iter().filter(|error| known.iter().all(|old| old.file != error.file)));
        changes.inspect(|changes| changes.add(&before, &after, &differences));
        this
    }

    pub fn breaks(&self) -> bool {
        !self.broken.is_empty() || !self.problems.is_empty()
    }
}
