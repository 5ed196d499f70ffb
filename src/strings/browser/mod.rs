//! Strings for the browser: the same resolved messages that the server fills, with a small runtime.

mod compile;
mod types;

use serde_json::{Map, Value, json};
pub use types::declarations;

use super::message::split_context;
use super::resolve::Resolved;
use super::{Arguments, Hit, Strings, Syntax};
use crate::escape;
use crate::locale::Formats;
use crate::problem::Problem;

const RUNTIME: &str = include_str!("runtime.js");

/// The strings of one site and one locale that its `browser_strings` name, and no others.
pub struct Bundle<'a> {
    strings: &'a Strings,
    /// Where several sets have a key, the one that is meant without `set` comes first.
    entries: Vec<Entry<'a>>,
}

struct Entry<'a> {
    set: &'a str,
    key: &'a str,
    hit: Option<Hit<'a>>,
    resolved: Resolved<'a>,
}

/// Whether any of `patterns` names this key. In a pattern `*` stands for anything. It is matched against `key` and
/// against `set:key`.
pub fn is_for_browser(patterns: &[String], set: &str, key: &str) -> bool {
    fn matches(pattern: &str, text: &str) -> bool {
        let Some((first, rest)) = pattern.split_once('*') else { return pattern == text };
        let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
        let between = text.strip_prefix(first).and_then(|text| text.strip_suffix(last));
        between
            .and_then(|between| middle.split('*').try_fold(between, |text, part| Some(text.split_once(part)?.1)))
            .is_some()
    }
    let key = split_context(key).1;
    patterns
        .iter()
        .any(|pattern| matches(pattern, key) || (pattern.contains(':') && matches(pattern, &format!("{set}:{key}"))))
}

impl<'a> Bundle<'a> {
    pub fn gather(strings: &'a Strings, patterns: &[String]) -> Result<Self, Problem> {
        let mut entries = Vec::new();
        if !patterns.is_empty()
            && let Some(broken) = strings.catalog.files().flat_map(|file| file.problems()).find(Problem::is_error)
        {
            return Err(broken);
        }
        for (set, key) in strings.keys() {
            let hit = strings.find(key, Some(set))?;
            let names = [Some(key), hit.and_then(|hit| hit.message.alias.as_deref())];
            for key in names.into_iter().flatten().filter(|name| is_for_browser(patterns, set, name)) {
                let resolved =
                    strings.resolve(key, Some(set))?.unwrap_or_else(|| strings.source_text(key, Some(set)).0);
                entries.push(Entry { set, key, hit, resolved });
            }
        }
        entries.sort_by_cached_key(|entry| {
            (entry.key, strings.find(entry.key, None).ok().flatten().is_none_or(|winner| winner.set != entry.set))
        });
        Ok(Self { strings, entries })
    }

    /// An ES module whose `t()` gives the server's text.
    pub fn module(&self, formats: &Formats) -> String {
        let messages = self.entries.iter().map(|Entry { set, key, hit, resolved }| {
            let is_i18next = hit.is_some_and(|hit| hit.message.syntax == Syntax::I18next);
            json!({ "set": set, "key": key, "i18next": is_i18next, "message": compile::message(resolved, formats) })
        });
        let data = json!({
            "locale": self.strings.catalog.locale.tag(),
            "format": formats.locale.tag(),
            "digits": formats.digits,
            "zone": formats.zone.as_ref().and_then(|zone| zone.iana_name()),
            "messages": messages.collect::<Vec<_>>(),
        });
        let code = RUNTIME.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(['/', '*']));
        let code: String = code.map(|line| format!("{}\n", line.trim_start_matches("export "))).collect();
        format!(
            "{code}const data = {};\nexport const locale = data.locale;\nexport const t = translator(data);\nexport default t;\n",
            escape::json(&data).unwrap_or_default()
        )
    }

    /// The texts with their placeholders as written, for a program with a runtime of its own. A
    /// plural is an object of its forms, and a key that several sets have is also `set:key`.
    pub fn json(&self, formats: &Formats) -> String {
        let mut texts = Map::new();
        for Entry { set, key, hit, resolved } in &self.entries {
            let clean = |text: &str| {
                if resolved.is_markup && resolved.is_edited { ammonia::clean(text) } else { text.to_owned() }
            };
            let value = match hit.map(|hit| (self.strings.merged(key, hit), hit.locale)) {
                Some((message, locale))
                    if message.plural.is_some() && self.strings.catalog.locale.pseudo().is_none() =>
                {
                    message
                        .by_category(locale)
                        .into_iter()
                        .map(|(category, text)| (category.name(), clean(&text.written)))
                        .collect()
                }
                Some((message, _)) if message.syntax == Syntax::Fluent && !resolved.arguments().is_empty() => {
                    clean(&message.general().written).into()
                }
                _ => Value::from(resolved.fill(&Arguments::default(), formats).text),
            };
            texts.insert(if texts.contains_key(*key) { format!("{set}:{key}") } else { key.to_string() }, value);
        }
        escape::json(&texts).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_whole_keys() {
        let matches = |pattern: &str, key| is_for_browser(&[pattern.into()], "shop", key);
        assert!(
            matches("cart.*", "cart.items.one")
                && matches("*", "a")
                && matches("a*b*c", "a-b-c")
                && matches("shop:*", "x")
                && matches("title", "ctx\u{4}title")
        );
        assert!(
            !matches("cart.*", "cartel")
                && !matches("cart", "cart.items")
                && !matches("a*a", "a")
                && !matches("blog:*", "x")
                && !matches("sh*", "x")
        );
    }
}
