//! Gathers the differences of all sites, so that one edit is one entry however many pages show it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use similar::{ChangeTag, DiffTag, TextDiff};

use super::Differences;
use crate::digest::Digest;
use crate::host::Host;
use crate::review::{CrawlResponse, Crawler, Url};
use crate::site::Site;
use crate::{escape, media};

/// How many of one file's changes are recorded. A file that has more was rewritten, and the rest would say nothing new.
const MAX_HUNKS: usize = 12;
const DIFF_TIME: Duration = Duration::from_millis(200);
/// The shortest of a site's own texts that is masked. A shorter one could be any word's part.
const MIN_MASKED: usize = 3;

/// The distinct changes that were seen in all sites.
#[derive(Default)]
pub struct ChangeLog(pub(super) Mutex<HashMap<Digest, ChangeEntry>>);

pub(super) struct ChangeEntry {
    pub title: String,
    pub is_breaking: bool,
    /// Where it was seen, and the words that are kept, removed and added there.
    pub example: (Arc<str>, String, Vec<(ChangeTag, String)>),
    pub sites: BTreeMap<Arc<str>, BTreeSet<String>>,
}

impl ChangeLog {
    /// Records one site's differences.
    pub(super) fn add(&self, before: &Crawler, after: &Crawler, differences: &Differences) {
        let site = &after.site;
        let mut seen = HashMap::new();
        let site_words = site_words(site);
        for (url, then, now) in differences {
            let record = |key: Digest, title: &str, is_breaking, words: &[(ChangeTag, String)]| {
                let example = || (site.name.clone(), url.to_string(), words.to_vec());
                let mut all = self.0.lock();
                let entry = all.entry(key).or_insert_with(|| ChangeEntry {
                    title: title.into(),
                    is_breaking,
                    example: example(),
                    sites: BTreeMap::new(),
                });
                // The same example on each run, whichever thread came first.
                if site.name < entry.example.0 {
                    entry.example = example();
                }
                entry.sites.entry(site.name.clone()).or_default().insert(url.to_string());
            };
            let record_summary = |title: &str, is_breaking| record(Digest::of(title), title, is_breaking, &[]);
            match (then, now, response_text(before, url, then).zip(response_text(after, url, now))) {
                (_, CrawlResponse::Fault(problems), _) => {
                    for problem in problems {
                        record_summary(&problem.to_string(), true);
                    }
                }
                (CrawlResponse::Fault(_), ..) => record_summary("No longer fails", false),
                (CrawlResponse::NotFound(_), CrawlResponse::NotFound(_), None) => {
                    record_summary("The 404 page is added or removed", false)
                }
                (
                    CrawlResponse::Rendered { .. } | CrawlResponse::File(_) | CrawlResponse::Redirect(_),
                    CrawlResponse::NotFound(_),
                    _,
                ) => record_summary("Gone", then.body().is_some_and(|body| body.content_type == media::HTML)),
                (
                    CrawlResponse::NotFound(_),
                    CrawlResponse::Rendered { .. } | CrawlResponse::File(_) | CrawlResponse::Redirect(_),
                    _,
                ) => record_summary("New", false),
                (_, CrawlResponse::Redirect(_), _) => record_summary("Redirects elsewhere", false),
                (_, _, Some((old, new))) if old == new => {
                    record_summary("Becomes, or stops being, for members only", false)
                }
                (_, _, Some((old, new))) => {
                    for (old, new) in hunks(&old, &new) {
                        let (key, words) =
                            seen.entry(Digest::of((&old, &new))).or_insert_with(|| diff_words(&old, &new, &site_words));
                        record(*key, "Changed", false, words);
                    }
                }
                _ => record_summary("Has other content", false),
            }
        }
    }
}

fn response_text(crawler: &Crawler, url: &Url, response: &CrawlResponse) -> Option<String> {
    match response {
        CrawlResponse::File(_) => Some(crawler.file(url)?.text().ok()?.into()),
        _ => Some(String::from_utf8_lossy(&response.body()?.body).into()),
    }
}

/// What tells one site's pages from another's: its name, its hosts and its `params`, the longest first.
fn site_words(site: &Site) -> Vec<String> {
    let params = site.settings.params();
    let texts = params.as_object().into_iter().flatten().filter_map(|(_, value)| value.as_str());
    let hosts = site.settings.own().serving_hosts().map(Host::as_str);
    let mut words: Vec<String> =
        texts.chain(hosts).chain([&*site.name]).filter(|word| word.len() >= MIN_MASKED).map(escape::html).collect();
    words.sort_by_key(|word| std::cmp::Reverse(word.len()));
    words
}

/// Each run of changed lines, before and after.
fn hunks(old: &str, new: &str) -> Vec<(String, String)> {
    let old: Vec<&str> = old.split_inclusive('\n').collect();
    let new: Vec<&str> = new.split_inclusive('\n').collect();
    let ops =
        similar::capture_diff_slices_deadline(similar::Algorithm::Myers, &old, &new, Some(Instant::now() + DIFF_TIME));
    let changed = ops.iter().filter(|op| op.tag() != DiffTag::Equal).take(MAX_HUNKS);
    changed.map(|op| (old[op.old_range()].concat(), new[op.new_range()].concat())).collect()
}

/// Compares a hunk word by word. Also returns a key of the changed words alone, without what is the site's own or a
/// file's hash.
fn diff_words(old: &str, new: &str, site_words: &[String]) -> (Digest, Vec<(ChangeTag, String)>) {
    fn split(text: &str) -> Vec<&str> {
        let mut words = Vec::new();
        let mut rest = text;
        while let Some(first) = rest.chars().next() {
            let word = rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len()).max(first.len_utf8());
            words.push(&rest[..word]);
            rest = &rest[word..];
        }
        words
    }
    let runs = |old: &str, new: &str| {
        let old = split(old);
        let new = split(new);
        let mut runs = Vec::<(ChangeTag, String)>::new();
        for change in TextDiff::configure().timeout(DIFF_TIME).diff_slices(&old, &new).iter_all_changes() {
            match runs.last_mut() {
                Some((tag, run)) if *tag == change.tag() => run.push_str(change.value()),
                _ => runs.push((change.tag(), change.value().to_string())),
            }
        }
        runs
    };
    let mask = |text: &str| site_words.iter().fold(text.to_owned(), |text, word| text.replace(word, "\u{fffc}"));
    let is_hash = |run: &str| run.len() == 16 && run.bytes().all(|byte| byte.is_ascii_hexdigit());
    let changed = runs(&mask(old), &mask(new)).into_iter().filter(|(tag, _)| *tag != ChangeTag::Equal);
    let key: Vec<_> = changed.map(|(tag, run)| (tag, if is_hash(&run) { String::new() } else { run })).collect();
    (Digest::of(key), runs(old, new))
}
