//! Settles which page answers each URL.

use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};

use super::{Page, Source};
use crate::layer::Stack;
use crate::paths::normalize;
use crate::problem::Problem;
use crate::settings::{Settings, SiteLocale};

/// A page in a locale. It is served if the request spelt its URL, and redirected to otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub page: usize,
    pub locale: usize,
}

/// The depth of a spelling that anything else at that URL beats.
const WEAKEST: usize = usize::MAX;

/// Within a layer, the earlier kind wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Page,
    Untranslated,
    Alias,
}

struct Claim<'a> {
    rank: (usize, Kind),
    url: (usize, String),
    target: Target,
    source: &'a Source,
    line: Option<usize>,
}

/// Returns what all spellings of a path have in common: letter case, Unicode form and extra slashes are gone.
pub fn fold(path: &str) -> String {
    let path = normalize(path).to_lowercase();
    path.split('/').filter(|segment| !segment.is_empty()).collect::<Vec<_>>().join("/")
}

/// Splits off the locale that the first segment of `path` names, by its prefix or else its tag.
pub fn split_locale<'a>(locales: &[SiteLocale], path: &'a str) -> Option<(usize, &'a str)> {
    let path = path.trim_start_matches('/');
    let (first, rest) = path.find('/').map_or((path, "/"), |slash| path.split_at(slash));
    let by_prefix = |entry: &SiteLocale| {
        !first.is_empty()
            && (entry.prefix.eq_ignore_ascii_case(first) || (!first.is_ascii() && fold(&entry.prefix) == fold(first)))
    };
    let by_tag = |entry: &SiteLocale| entry.locale.tag().eq_ignore_ascii_case(first);
    // Locales on different hosts may share a prefix, so a tag that is also the prefix comes first.
    let named = locales
        .iter()
        .position(|entry| by_prefix(entry) && by_tag(entry))
        .or_else(|| locales.iter().position(by_prefix));
    Some((named.or_else(|| locales.iter().position(by_tag))?, rest))
}

/// Gives each URL to its strongest claim. A page that loses its URL is no longer shown in that locale.
pub(super) fn assign(
    pages: &mut [Page],
    stack: &Stack,
    settings: &Settings,
    problems: &mut Vec<Problem>,
) -> HashMap<(usize, String), (Target, usize)> {
    let mut claims = claims(pages, settings);
    claims.sort_by_key(|claim| claim.rank);
    let mut winners: HashMap<&(usize, String), &Claim<'_>> = HashMap::default();
    let mut lost = HashSet::default();
    for claim in &claims {
        let (depth, kind) = claim.rank;
        let cause = if claim.url.1 == "_" || claim.url.1.starts_with("_/") {
            Some("URLs under /_/ are the engine's own".to_owned())
        } else {
            let winner = match winners.entry(&claim.url) {
                Entry::Occupied(taken) if taken.get().target != claim.target => *taken.get(),
                Entry::Occupied(_) => continue,
                Entry::Vacant(free) => {
                    free.insert(claim);
                    continue;
                }
            };
            let owner = winner.source.label(stack);
            (winner.rank.0 == depth).then(|| format!("the URL /{} already belongs to {owner}", claim.url.1))
        };
        let problem = match (cause, kind) {
            _ if depth == WEAKEST => None,
            (Some(cause), Kind::Page) => Some(Problem::error(cause)),
            (Some(cause), Kind::Alias) => Some(Problem::warning(format!("this alias is not used: {cause}"))),
            (None, _) | (_, Kind::Untranslated) => None,
        };
        problems.extend(problem.map(|problem| claim.source.place(stack, problem.at(claim.line))));
        if kind != Kind::Alias {
            lost.insert(claim.target);
        }
    }
    let urls = winners
        .into_iter()
        .filter(|(_, claim)| !lost.contains(&claim.target))
        .map(|(url, claim)| (url.clone(), (claim.target, claim.rank.0)))
        .collect();
    for Target { page, locale } in lost {
        pages[page].versions[locale] = None;
    }
    urls
}

fn claims<'a>(pages: &'a [Page], settings: &Settings) -> Vec<Claim<'a>> {
    let mut claims = Vec::new();
    for (index, page) in pages.iter().enumerate() {
        for (locale, version) in page.versions.iter().enumerate() {
            let Some(version) = version else { continue };
            let source = &*version.source;
            let mut claim = |depth, kind, at: usize, path: &str, line| {
                claims.push(Claim {
                    rank: (depth, kind),
                    url: (at, fold(path)),
                    target: Target { page: index, locale },
                    source,
                    line,
                });
            };
            let is_own = page.canonical_locale(locale) == locale;
            let line =
                source.readable().and_then(|front| front.url.as_ref().or(front.slug.as_ref())).map(|key| key.line);
            claim(source.depth, if is_own { Kind::Page } else { Kind::Untranslated }, locale, &version.path, line);
            // The default locale's path under this one's prefix leads to the translated slug.
            if let Some(default) = page.versions[0].as_ref().filter(|default| default.path != version.path) {
                claim(WEAKEST, Kind::Alias, locale, &default.path, None);
            }
            for alias in source.readable().iter().flat_map(|front| &front.aliases) {
                let path = alias.value.as_str();
                let line = Some(alias.line);
                let depth = if is_own { source.depth } else { WEAKEST };
                if !path.starts_with('/') {
                    // Beside the page, as Hugo reads it, and from the root, as Zola and Jekyll do.
                    let folder = version.path.rsplit_once('/').map_or("", |(folder, _)| folder);
                    claim(depth, Kind::Alias, locale, &format!("{folder}/{path}"), line);
                    claim(WEAKEST, Kind::Alias, locale, path, line);
                } else if let Some((named, rest)) = split_locale(&settings.locales, path) {
                    // `/en/` is only a spelling of `/` where English has no prefix, and must not take the home page.
                    let depth = if settings.locales[named].prefix.is_empty() { WEAKEST } else { depth };
                    if is_own {
                        claim(depth, Kind::Alias, named, rest, line);
                    }
                } else {
                    claim(WEAKEST, Kind::Alias, locale, path, line);
                    if is_own {
                        let on_its_host = |other: &usize| settings.host_of(*other) == settings.host_of(locale);
                        claim(depth, Kind::Alias, (0..locale).find(on_its_host).unwrap_or(locale), path, line);
                    }
                }
            }
        }
    }
    claims
}
