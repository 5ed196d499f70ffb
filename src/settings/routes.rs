//! `[routes]`: which script answers which request.

use serde::Deserialize;
use toml::Value;

use super::Settings;
use crate::paths::normalize;
use crate::problem::Problem;

const METHODS: [&str; 5] = ["GET", "POST", "PUT", "PATCH", "DELETE"];

#[derive(Debug)]
pub struct ScriptRoute {
    /// The method and path, as they are written in the settings.
    pub key: String,
    pub method: &'static str,
    /// The path. A segment may hold one `{name}`.
    pattern: String,
    pub script: String,
    pub function: String,
    /// Whether another service calls it: there is then no cross-site check, and no member.
    pub is_callback: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Target {
    handler: String,
    #[serde(default)]
    callback: bool,
}

impl ScriptRoute {
    /// Reads one entry of `[routes]`. `None` for `false`, which removes a lower layer's route.
    pub(super) fn read(key: &str, value: Value) -> Result<Option<Self>, String> {
        let (method, pattern) = key.trim().split_once(' ').map_or(("", key), |(method, path)| (method, path.trim()));
        let is_path = pattern.starts_with('/')
            && pattern.split('/').all(|segment| !segment.contains(['{', '}']) || split(segment).is_some());
        let method = match METHODS.into_iter().find(|known| *known == method) {
            Some(method) if is_path => method,
            _ => {
                return Err(format!(
                    "`{key}` is not a method and a path, like \"GET /prices.csv\" or \"POST /orders/{{id}}\""
                ));
            }
        };
        if pattern.starts_with("/_/") {
            return Err("paths under /_/ are the engine's own".into());
        }
        let Target { handler, callback } = match value {
            Value::Boolean(false) => return Ok(None),
            Value::String(handler) => Target { handler, callback: false },
            table => table.try_into().map_err(|error| format!("`{key}`: {}", error.message()))?,
        };
        let (script, function) = handler
            .rsplit_once("::")
            .ok_or_else(|| format!("`{handler}` is not a file and a function, like \"prices::csv\""))?;
        let pattern = format!("/{}", normalize(pattern.trim_matches('/')));
        Ok(Some(Self {
            key: key.into(),
            method,
            pattern,
            script: script.replace("::", "/"),
            function: function.into(),
            is_callback: callback,
        }))
    }

    /// The error for a route whose function there is not, at the line that names it.
    pub fn missing(&self, settings: &Settings) -> Problem {
        let names_it = |declared: &&std::sync::Arc<super::LayerSettings>| {
            declared.behaviour_tables.get("routes").is_some_and(|routes| routes.get(&self.key).is_some())
        };
        let message = format!("no layer has `fn {}(req)` in handlers/{}.rhai", self.function, self.script);
        settings
            .layers
            .iter()
            .find(names_it)
            .unwrap_or(settings.own())
            .place(&["routes", &self.key], Problem::error(message))
    }

    /// A sort key by which a fixed segment is tried before one with a name.
    pub(super) fn rank(&self) -> Vec<bool> {
        self.pattern.split('/').map(|segment| segment.contains('{')).collect()
    }

    /// The values of its names, if `path` is one of its paths.
    pub fn matches<'a>(&'a self, path: &'a str) -> Option<Vec<(&'a str, &'a str)>> {
        let path = path.strip_suffix('/').filter(|path| !path.is_empty()).unwrap_or(path);
        let mut given = path.split('/');
        let mut values = Vec::new();
        for segment in self.pattern.split('/') {
            let given = given.next()?;
            match split(segment) {
                Some((before, name, after)) => {
                    let value = given.strip_prefix(before)?.strip_suffix(after)?;
                    if value.is_empty() {
                        return None;
                    }
                    values.push((name, value));
                }
                None if segment == normalize(given) => {}
                None => return None,
            }
        }
        given.next().is_none().then_some(values)
    }
}

/// Splits a segment into what is before its `{name}`, the name, and what follows.
fn split(segment: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = segment.split_once('{')?;
    let (name, after) = rest.split_once('}')?;
    (!name.is_empty() && !after.contains(['{', '}'])).then_some((before, name, after))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_name_takes_one_segment_and_no_more(value in "[a/.é{]{0,5}") {
            let route = ScriptRoute::read("GET /orders/no-{id}.pdf", "a::b".into()).unwrap().unwrap();
            let expected = (!value.is_empty() && !value.contains('/')).then(|| vec![("id", value.as_str())]);
            let path = format!("/orders/no-{value}.pdf");
            prop_assert_eq!(route.matches(&path), expected);
        }
    }
}
