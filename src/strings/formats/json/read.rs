//! Reads i18next's JSON.

use foldhash::HashMap;
use serde_json::Value;

use super::split_suffix;
use crate::problem::{Problem, without_position};
use crate::strings::formats::Entries;
use crate::strings::{MAX_NESTING, Message, Syntax, too_deep};
use crate::text::{Lines, lookalike_hint};

pub fn read(text: &str) -> Result<Entries, Problem> {
    let texts = texts(text)?;
    let mut entries = Entries::default();
    let mut places: HashMap<String, usize> = HashMap::default();
    for (key, written, line) in texts {
        let Some(written) = written else {
            entries.skipped.push(key);
            continue;
        };
        let (stem, category) = split_suffix(&key);
        let place = *places.entry(stem.to_owned()).or_insert(entries.messages.len());
        if place == entries.messages.len() {
            entries.messages.push((stem.to_owned(), Message::new(Syntax::I18next, None, None).at(line)));
        }
        let message = &mut entries.messages[place].1;
        let text = Syntax::I18next.text(&written);
        if category.map_or(message.plain.is_some(), |category| message.form(category).is_some()) {
            entries.warnings.push(Problem::warning(format!("`{key}` is set twice; the later text is used")).at(line));
        }
        match category {
            Some(category) => message.set_form(category, text),
            None => message.plain = Some(text),
        }
    }
    entries.warnings.extend(other_layout(&entries));
    Ok(entries)
}

/// Warns of JSON in which other tools, or i18next's plugins, mean more than keys and texts.
fn other_layout(entries: &Entries) -> Option<Problem> {
    let (key, first) = entries.messages.first()?;
    let has = |fits: fn(&str) -> bool| entries.messages.iter().find(|(key, _)| fits(key));
    if let Some((key, message)) = has(|key| key.ends_with("_interval")) {
        let advice = "is not read as intervals; use `_zero`, `_one` and `_other`";
        return Some(Problem::warning(format!("`{key}` {advice}")).at(message.line));
    }
    let is_field = |key: &str| {
        [".message", ".defaultMessage", ".description"].iter().any(|field| key.ends_with(field))
            || key.contains(".placeholders.")
    };
    let is_wrapped = entries.messages.iter().all(|(key, _)| is_field(key))
        && entries.messages.iter().filter(|(key, _)| key.ends_with("essage")).count() > 1;
    let advice = "a text in an object, as Chrome and FormatJS write it, has the field's name in its key";
    is_wrapped.then(|| Problem::warning(format!("the first key is `{key}`: {advice}")).at(first.line))
}

/// Checks that `text` is a JSON object, and hints at the usual mistakes.
fn check_syntax(text: &str) -> Result<(), Problem> {
    if let Err(error) = serde_json::from_str::<serde::de::IgnoredAny>(text) {
        let cause = error.to_string();
        let source = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let has_last_comma = text.split_inclusive(',').map(str::trim_start).any(|rest| rest.starts_with(['}', ']']));
        let hint = match source.trim_start().chars().next() {
            None if text.trim().is_empty() => "; the file is empty, and should hold at least `{}`",
            Some('`') => "; take out the lines of backticks around the JSON",
            Some('/') => "; JSON has no comments",
            Some('}' | ']') if has_last_comma => "; JSON has no comma after the last entry",
            _ => lookalike_hint(source),
        };
        return Err(Problem::error(without_position(&cause).to_owned() + hint).at(error.line().max(1)));
    }
    if !text.trim_start().starts_with('{') {
        return Err(Problem::error("expected an object of keys and texts").at(1));
    }
    Ok(())
}

/// An object or an array that is not yet closed.
enum Container {
    /// An object, with its current key once that has been read.
    Object(Option<String>),
    /// An array, with its current index.
    Array(usize),
}

impl Container {
    /// This container's part of the current value's key.
    fn key(&self) -> String {
        match self {
            Self::Object(key) => key.clone().unwrap_or_default(),
            Self::Array(index) => index.to_string(),
        }
    }
}

/// Lists each value with its whole key and its line; `null` has no text. serde decides what is valid and
/// decodes the strings, but it tells neither lines nor repeated keys.
fn texts(text: &str) -> Result<Vec<(String, Option<String>, usize)>, Problem> {
    check_syntax(text)?;
    let lines = Lines::of(text);
    let mut open: Vec<Container> = Vec::new();
    let mut texts = Vec::new();
    let mut at = 0;
    while let Some(byte) = text.as_bytes().get(at) {
        let mut length = 1;
        let depth = open.len();
        match (byte, open.last_mut()) {
            (b'{' | b'[', _) if depth == MAX_NESTING => return Err(too_deep().at(lines.at(at))),
            (b'{', _) => open.push(Container::Object(None)),
            (b'[', _) => open.push(Container::Array(0)),
            (b'}' | b']', _) => {
                open.pop();
            }
            (b',', Some(Container::Object(key))) => *key = None,
            (b',', Some(Container::Array(index))) => *index += 1,
            (b':' | b' ' | b'\t' | b'\n', _) => {}
            (_, innermost) => {
                let mut values = serde_json::Deserializer::from_str(&text[at..]).into_iter::<Value>();
                let value = values
                    .next()
                    .and_then(Result::ok)
                    .ok_or_else(|| Problem::error("this text has a broken `\\u` escape").at(lines.at(at)))?;
                length = values.byte_offset();
                let written = match value {
                    Value::String(text) => Some(text),
                    Value::Null => None,
                    _ => Some(text[at..at + length].to_owned()),
                };
                match innermost {
                    Some(Container::Object(key @ None)) => *key = written,
                    _ => {
                        let names: Vec<String> = open.iter().map(Container::key).collect();
                        texts.push((names.join("."), written, lines.at(at)));
                    }
                }
            }
        }
        at += length;
    }
    Ok(texts)
}
