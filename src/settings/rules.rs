//! `[headers]` and `[redirects]`: what a site says of some of its paths. A path may end in `*`.

use axum::http::{HeaderName, HeaderValue};
use percent_encoding::utf8_percent_encode;
use toml::{Table, Value};

use super::Fields;
use crate::escape;

/// The engine's answers would be wrong with another value in one of these.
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

/// What a link cannot hold as it is. The rest is left as it was written.
const SPACES: &percent_encoding::AsciiSet = &percent_encoding::CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>');

#[derive(Debug)]
pub struct HeaderRule {
    path: String,
    pub name: HeaderName,
    /// `None` takes a default away.
    pub value: Option<HeaderValue>,
}

#[derive(Debug)]
pub struct Redirect {
    pub from: String,
    to: String,
    pub status: u16,
}

/// What the `*` stands for, or nothing, if the decoded `path` matches.
fn rest<'a>(pattern: &str, path: &'a str) -> Option<&'a str> {
    match pattern.strip_suffix('*') {
        Some(start) => path.strip_prefix(start).or((start.strip_suffix('/') == Some(path)).then_some("")),
        None => (pattern.trim_end_matches('/') == path.trim_end_matches('/')).then_some(""),
    }
}

fn pattern(written: &str) -> Result<String, String> {
    let path = percent_encoding::percent_decode_str(written).decode_utf8_lossy();
    let fits =
        path.starts_with('/') && !path.trim_end_matches('*').contains(['*', '?', '#']) && !path.starts_with("/_/");
    fits.then(|| path.into())
        .ok_or_else(|| format!("`{written}` is not a path like \"/old\" or \"/blog/*\", with no query"))
}

/// The longer a path, the more it counts; and more with no `*`.
fn rank(pattern: &str) -> (bool, usize) {
    (!pattern.ends_with('*'), pattern.len())
}

impl HeaderRule {
    /// In the order to apply them in.
    pub(super) fn read_all(file: &mut Fields<'_>) -> Vec<Self> {
        let mut rules = Vec::new();
        for (key, value) in file.take::<Table>("headers").unwrap_or_default() {
            let (path, entries) = match value {
                Value::Table(entries) => (key.as_str(), entries),
                value => ("/*", Table::from_iter([(key.clone(), value)])),
            };
            for (name, value) in entries {
                Self::read(path, &name, &value)
                    .map_or_else(|message| file.report_at(&["headers", &key, &name], message), |rule| rules.push(rule));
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
        rest(&self.path, path).is_some()
    }
}

impl Redirect {
    /// In the order to try them in.
    pub(super) fn read_all(file: &mut Fields<'_>) -> Vec<Self> {
        let mut all = Vec::new();
        for (from, value) in file
            .take::<Table>("redirects")
            .unwrap_or_default()
            .into_iter()
            .filter(|(_, value)| value.as_bool() != Some(false))
        {
            Self::read(&from, value)
                .map_or_else(|message| file.report_at(&["redirects", &from], message), |redirect| all.push(redirect));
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
        let is_link = (to.starts_with('/') && !to.starts_with("//"))
            || url::Url::parse(&to)
                .is_ok_and(|url| matches!(url.scheme(), "http" | "https") && !url.authority().contains('*'));
        match status.unwrap_or(308) {
            _ if !is_link || to.contains(|c: char| c.is_control() || c == '\\') => {
                Err(format!("`{to}` is not a path, or an address that begins with https://"))
            }
            status @ (301 | 302 | 303 | 307 | 308) => {
                Ok(Self { from: pattern(from)?, to: utf8_percent_encode(&to, SPACES).to_string(), status })
            }
            other => Err(format!("`{other}` is not one of 301, 302, 303, 307 and 308")),
        }
    }

    /// The first of `all` that the decoded `path` matches, and where it leads.
    pub fn find<'a>(all: &'a [Self], path: &str) -> Option<(&'a Self, String)> {
        let (redirect, rest) = all.iter().find_map(|redirect| Some((redirect, rest(&redirect.from, path)?)))?;
        // With a second slash at its start, a browser would take the visitor's words for a host.
        Some((redirect, redirect.to.replacen('*', &escape::url_path(rest.trim_start_matches('/')).to_string(), 1)))
    }

    fn is_endless(&self, all: &[Self]) -> bool {
        /// No browser follows more.
        const MAX_HOPS: usize = 20;
        let next = |link: &String| {
            let path = percent_encoding::percent_decode_str(link.split(['?', '#']).next()?).decode_utf8_lossy();
            Self::find(all, &path).map(|(_, to)| to).filter(|to| to.starts_with('/'))
        };
        std::iter::successors(Some(self.from.replace('*', "x")), next).nth(MAX_HOPS).is_some()
    }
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
