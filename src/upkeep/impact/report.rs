//! The report as one HTML file, which needs no other and runs no script.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::sync::Arc;

use similar::ChangeTag;

use super::changes::ChangeEntry;
use super::{ChangeLog, Impact};
use crate::escape::html as escaped;
use crate::problem::{Problem, counted};

const STYLE: &str = include_str!("report.css");
/// How much unchanged text is shown on each side of a change, in bytes.
const CONTEXT_BYTES: usize = 90;
/// How much of a change is shown, in bytes.
const MAX_CHANGE_BYTES: usize = 4000;
/// How many of a site's URLs an entry lists. The JSON has them all.
const URLS_PER_SITE: usize = 5;

/// Renders the report.
pub fn html(impacts: &[Impact], changes: ChangeLog) -> String {
    let mut entries: Vec<ChangeEntry> = changes.0.into_inner().into_values().collect();
    // What keeps a site from loading shows in none of its responses.
    let unseen_problems = entries_by_title(impacts, true, |impact| {
        let titles = impact.problems.iter().map(Problem::to_string);
        titles.filter(|title| entries.iter().all(|entry| entry.title != *title)).collect()
    });
    entries.extend(unseen_problems);
    entries
        .sort_by_cached_key(|entry| (std::cmp::Reverse(entry.sites.len()), entry.title.clone(), entry.example.clone()));
    let (broken, changed): (Vec<_>, Vec<_>) = entries.into_iter().partition(|entry| entry.is_breaking);

    let count = |test: fn(&Impact) -> bool| impacts.iter().filter(|impact| test(impact)).count();
    let skipped_total = match count(|impact| impact.skipped.is_some()) {
        0 => String::new(),
        sites => format!("<li><b>{sites}</b> skipped"),
    };
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>Impact</title><style>{STYLE}</style>\n<main><h1>Impact on {}</h1>\n\
         <ul class=\"totals\"><li><b>{}</b> break<li><b>{}</b> change<li><b>{}</b> miss a change{skipped_total}</ul>\n",
        counted(impacts.len(), "site"),
        count(Impact::breaks),
        count(|impact| !impact.changed.is_empty()),
        count(|impact| !impact.shielded.is_empty()),
    );
    let shielded = entries_by_title(impacts, false, |impact| impact.shielded.clone());
    let unchecked = entries_by_title(impacts, false, |impact| impact.unchecked.clone());
    let skipped = entries_by_title(impacts, false, |impact| Vec::from_iter(impact.skipped.clone()));
    let sections = [
        ("Broken", broken),
        ("Changed", changed),
        ("Missed, because the site or its theme overrides it", shielded),
        ("Scripts that change, and were not run", unchecked),
        ("Sites that were skipped", skipped),
    ];
    for (heading, entries) in sections.iter().filter(|(_, entries)| !entries.is_empty()) {
        let _ = writeln!(page, "<h2>{heading}</h2>");
        for entry in entries {
            write_entry(entry, &mut page);
        }
    }
    page + "</main></html>\n"
}

/// Makes one entry for each title that `titles_of` gives, with the sites that have it.
fn entries_by_title(
    impacts: &[Impact],
    is_breaking: bool,
    titles_of: impl Fn(&Impact) -> Vec<String>,
) -> Vec<ChangeEntry> {
    let mut sites_by_title: BTreeMap<String, BTreeMap<Arc<str>, BTreeSet<String>>> = BTreeMap::new();
    for impact in impacts {
        for title in titles_of(impact) {
            sites_by_title.entry(title).or_default().entry(impact.site.clone()).or_default();
        }
    }
    sites_by_title
        .into_iter()
        .map(|(title, sites)| ChangeEntry { title, is_breaking, example: Default::default(), sites })
        .collect()
}

fn write_entry(
    ChangeEntry { title, is_breaking, example: (site, url, words), sites }: &ChangeEntry,
    page: &mut String,
) {
    let title = if words.is_empty() { title.clone() } else { format!("As on {site}, at {url}") };
    let _ =
        write!(page, "<article{}><h3>{}</h3>", if *is_breaking { " class=\"broken\"" } else { "" }, escaped(&title));
    if !words.is_empty() {
        let run = |(tag, text): &(ChangeTag, String)| {
            let head = |length: usize| escaped(&text[..text.floor_char_boundary(length)]);
            let more = if text.len() > MAX_CHANGE_BYTES { "…" } else { "" };
            match tag {
                ChangeTag::Equal if text.len() > 2 * CONTEXT_BYTES => {
                    format!(
                        "{} … {}",
                        head(CONTEXT_BYTES),
                        escaped(&text[text.ceil_char_boundary(text.len() - CONTEXT_BYTES)..])
                    )
                }
                ChangeTag::Equal => escaped(text),
                ChangeTag::Delete => format!("<del>{}{more}</del>", head(MAX_CHANGE_BYTES)),
                ChangeTag::Insert => format!("<ins>{}{more}</ins>", head(MAX_CHANGE_BYTES)),
            }
        };
        let _ = write!(page, "<pre>{}</pre>", words.iter().map(run).collect::<String>());
    }
    let url_count: usize = sites.values().map(BTreeSet::len).sum();
    let urls = if url_count > 0 { format!(", {}", counted(url_count, "URL")) } else { String::new() };
    let _ = write!(page, "<details><summary>{}{}</summary><ul>", counted(sites.len(), "site"), urls);
    for (site, urls) in sites {
        let shown: Vec<String> = urls.iter().take(URLS_PER_SITE).map(|url| escaped(url)).collect();
        let more =
            if urls.len() > shown.len() { format!(" and {} more", urls.len() - shown.len()) } else { String::new() };
        let _ = write!(page, "<li><b>{}</b> {}{more}", escaped(site), shown.join(" "));
    }
    page.push_str("</ul></details></article>\n");
}
