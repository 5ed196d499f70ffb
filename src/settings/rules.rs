//! `[headers]` and `[redirects]`: what a site says of some of its paths. A path may end in `*`.

use axum::http::{HeaderName, HeaderValue};
use toml::{Table, Value};

use super::Fields;
use crate::paths::normalize;
use crate::{escape, link};

/// The headers that a site cannot set, since the engine's responses would be wrong with another value.
const ENGINES_HEADERS: [&str; 12] = [
    "connection",
    "content-encoding",
    "content-length",
    "content-range",
    "date",
    "etag",
    "keep-alive",
    "location",
    "set-cookie",
    "transfer-encoding",
    "upgrade",
    "vary",
];

/// The most redirects in a row that a browser follows.
pub const MAX_HOPS: usize = 20;

#[derive(Debug)]
pub struct HeaderRule {
    path: String,
    pub name: HeaderName,
    /// The header's value. `None` takes a default away.
    pub value: Option<HeaderValue>,
}

#[derive(Debug)]
pub struct Redirect {
    pub from: String,
    to: String,
    pub status: u16,
}

#[derive(Clone, Copy)]
enum Case {
    Exact,
    Ignored,
}

impl Case {
    fn strip_prefix<'a>(self, text: &'a str, prefix: &str) -> Option<&'a str> {
        match self {
            Self::Exact => text.strip_prefix(prefix),
            Self::Ignored => {
                let is_same = |a: char, b: char| {
                    a == b || a.to_lowercase().eq(b.to_lowercase()) || a.to_uppercase().eq(b.to_uppercase())
                };
                let mut rest = text.chars();
                prefix.chars().all(|wanted| rest.next().is_some_and(|c| is_same(c, wanted))).then_some(rest.as_str())
            }
        }
    }
}

/// What the `*` stands for, or nothing, if the decoded `path` matches.
fn rest<'a>(pattern: &str, path: &'a str, case: Case) -> Option<&'a str> {
    let whole = |path: &'a str, wanted: &str| case.strip_prefix(path, wanted).filter(|rest| rest.is_empty());
    match pattern.strip_suffix('*') {
        Some(start) => case.strip_prefix(path, start).or_else(|| whole(path, start.strip_suffix('/')?)),
        None => whole(path.trim_end_matches('/'), pattern.trim_end_matches('/')),
    }
}

fn pattern(written: &str) -> Result<String, String> {
    let path = link::decode(written);
    let fits = path.starts_with('/')
        && !written.contains(['?', '#'])
        && !path.trim_end_matches('*').contains('*')
        && !path.starts_with("/_/");
    if fits { Ok(path) } else { Err(format!("`{written}` is not a path like \"/old\" or \"/blog/*\", with no query")) }
}

/// A pattern's precedence: the longer it is, the more it counts; and more with no `*`.
fn rank(pattern: &str) -> (bool, usize) {
    (!pattern.ends_with('*'), pattern.len())
}

impl HeaderRule {
    /// Reads `[headers]`, in the order to apply them in.
    pub(super) fn read_all(file: &mut Fields<'_>) -> Vec<Self> {
        let mut rules = Vec::new();
        for (key, value) in file.take::<Table>("headers").unwrap_or_default() {
            let (path, entries) = match value {
                Value::Table(entries) => (key.as_str(), entries),
                value => ("/*", Table::from_iter([(key.clone(), value)])),
            };
            for (name, value) in entries {
                match Self::read(path, &name, &value) {
                    Ok(rule) => rules.push(rule),
                    Err(message) => file.report_at(&["headers", &key, &name], message),
                }
            }
        }
        rules.sort_by_key(|rule| rank(&rule.path));
        rules
    }

    fn read(path: &str, name: &str, value: &Value) -> Result<Self, String> {
        let name = HeaderName::try_from(name).map_err(|_| format!("`{name}` is not a header's name"))?;
        if ENGINES_HEADERS.contains(&name.as_str()) {
            return Err(format!("the engine sets `{name}` itself"));
        }
        let text = value.as_str().and_then(|text| HeaderValue::try_from(text.trim().replace('\n', " ")).ok());
        let value = if value.as_bool() == Some(false) {
            None
        } else {
            Some(text.ok_or_else(|| format!("`{name}` needs a text, or `false` to leave it out"))?)
        };
        Ok(Self { path: pattern(path)?, name, value })
    }

    pub fn covers(&self, path: &str) -> bool {
        rest(&self.path, &normalize(path), Case::Exact).is_some()
    }
}

impl Redirect {
    /// Reads `[redirects]`, in the order to try them in.
    pub(super) fn read_all(file: &mut Fields<'_>) -> Vec<Self> {
        let mut all = Vec::new();
        for (from, value) in file.take::<Table>("redirects").unwrap_or_default() {
            if value.as_bool() == Some(false) {
                continue;
            }
            match Self::read(&from, value) {
                Ok(redirect) => all.push(redirect),
                Err(message) => file.report_at(&["redirects", &from], message),
            }
        }
        all.sort_by_key(|redirect| std::cmp::Reverse(rank(&redirect.from)));
        for redirect in all.iter().filter(|redirect| redirect.is_endless(&all)) {
            file.report_at(
                &["redirects", &redirect.from],
                format!("`{}` would be redirected without end", redirect.from),
            );
        }
        all
    }

    fn read(from: &str, value: Value) -> Result<Self, String> {
        #[derive(serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Target {
            to: String,
            status: Option<u16>,
        }
        let Target { to, status } = match value {
            Value::String(to) => Target { to, status: None },
            table => table.try_into().map_err(|error| format!("`{from}`: {}", error.message()))?,
        };
        let is_link = link::is_from_root(&to)
            || url::Url::parse(&to)
                .is_ok_and(|url| matches!(url.scheme(), "http" | "https") && !url.authority().contains('*'));
        match status.unwrap_or(308) {
            _ if !is_link || to.contains(|c: char| c.is_control() || c == '\\') => {
                Err(format!("`{to}` is not a path, or an address that begins with https://"))
            }
            status @ (301 | 302 | 303 | 307 | 308) => Ok(Self { from: pattern(from)?, to: escape::link(&to), status }),
            other => Err(format!("`{other}` is not one of 301, 302, 303, 307 and 308")),
        }
    }

    /// The first of `all` that the decoded, normal `path` matches, and where it leads.
    pub fn find<'a>(all: &'a [Self], path: &str) -> Option<(&'a Self, String)> {
        Self::find_by(all, path, Case::Exact)
    }

    /// As [`Redirect::find`], in any letter case, for a path that names nothing else. It finds none that would lead
    /// round in a circle, as `"/About" = "/about"` would for `/about`.
    pub fn find_ignoring_case<'a>(all: &'a [Self], path: &str) -> Option<(&'a Self, String)> {
        let (redirect, link) = Self::find_by(all, path, Case::Ignored)?;
        let next = |link: &str| Self::find(all, link).or_else(|| Self::find_by(all, link, Case::Ignored));
        (!never_arrives(link.clone(), next)).then_some((redirect, link))
    }

    fn find_by<'a>(all: &'a [Self], path: &str, case: Case) -> Option<(&'a Self, String)> {
        let (redirect, rest) = all.iter().find_map(|redirect| Some((redirect, rest(&redirect.from, path, case)?)))?;
        // With a second slash at its start, a browser would take the visitor's words for a host.
        Some((redirect, redirect.to.replacen('*', &escape::url_path(rest.trim_start_matches('/')).to_string(), 1)))
    }

    fn is_endless(&self, all: &[Self]) -> bool {
        let start = escape::url_path(&self.from.replace('*', "x")).to_string();
        never_arrives(start, |path| Self::find(all, path))
    }
}

/// Whether a browser would give up on `start`. `next` gives the redirect for a decoded path.
fn never_arrives<'a>(start: String, next: impl Fn(&str) -> Option<(&'a Redirect, String)>) -> bool {
    let hop = |from: &String| {
        let (_, to) = next(&link::decode(link::split_suffix(from).0))?;
        to.starts_with('/').then_some(to)
    };
    std::iter::successors(Some(start), hop).nth(MAX_HOPS).is_some()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_path_is_redirected_off_the_site(rest in r"[/a.:@%?# é]{0,8}") {
            let all = [Redirect::read("/old/*", "/*".into()).unwrap()];
            let (_, to) = Redirect::find(&all, &format!("/old/{rest}")).unwrap();
            let landed = url::Url::parse("http://a.test/").unwrap().join(&to).unwrap();
            prop_assert_eq!((landed.host_str(), landed.query()), (Some("a.test"), None));
        }
    }
}
