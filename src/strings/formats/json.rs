//! i18next's JSON: nested keys join with dots, and `_one`, `_other` and the like make a plural.

use foldhash::HashMap;
use serde::Serialize;
use serde_json::{Map, Value};

use super::{Entries, Item};
use crate::locale::Category;
use crate::problem::Problem;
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
        let (message, text) = (&mut entries.messages[place].1, Syntax::I18next.text(&written));
        if category.map_or(message.plain.is_some(), |category| message.form(category).is_some()) {
            entries.warnings.push(Problem::warning(format!("`{key}` is set twice; the later text is used")).at(line));
        }
        match category {
            Some(category) => message.set_form(category, text),
            None => message.plain = Some(text),
        }
    }
    Ok(entries)
}

/// `_plural` is how i18next spelt `_other` before version 21.
fn split_suffix(key: &str) -> (&str, Option<Category>) {
    let suffixed = key
        .rsplit_once('_')
        .and_then(|(stem, suffix)| Some((stem, Category::named(if suffix == "plural" { "other" } else { suffix })?)));
    suffixed.filter(|(stem, _)| !stem.is_empty()).map_or((key, None), |(stem, category)| (stem, Some(category)))
}

/// Each value with its whole key and its line; `null` has no text. serde decides what is valid and
/// decodes the strings, but it tells neither lines nor repeated keys.
fn texts(text: &str) -> Result<Vec<(String, Option<String>, usize)>, Problem> {
    let lines = Lines::of(text);
    if let Err(error) = serde_json::from_str::<serde::de::IgnoredAny>(text) {
        let cause = error.to_string();
        let source = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let has_last_comma = text.split_inclusive(',').map(str::trim_start).any(|rest| rest.starts_with(['}', ']']));
        let hint = match source.trim_start().chars().next() {
            Some('/') => "; JSON has no comments",
            Some('}' | ']') if has_last_comma => "; JSON has no comma after the last entry",
            _ => lookalike_hint(source),
        };
        return Err(Problem::error(cause.split(" at line ").next().unwrap_or_default().to_owned() + hint)
            .at(error.line().max(1)));
    }
    if !text.trim_start().starts_with('{') {
        return Err(Problem::error("expected an object of keys and texts").at(1));
    }
    // For each open object its current key, and for each open array its current index.
    let mut open: Vec<Result<Option<String>, usize>> = Vec::new();
    let (mut texts, mut at) = (Vec::new(), 0);
    while let Some(byte) = text.as_bytes().get(at) {
        let mut length = 1;
        let depth = open.len();
        match (byte, open.last_mut()) {
            (b'{' | b'[', _) if depth == MAX_NESTING => return Err(too_deep().at(lines.at(at))),
            (b'{', _) => open.push(Ok(None)),
            (b'[', _) => open.push(Err(0)),
            (b'}' | b']', _) => drop(open.pop()),
            (b',', Some(Ok(key))) => *key = None,
            (b',', Some(Err(index))) => *index += 1,
            (b':' | b' ' | b'\t' | b'\n', _) => {}
            (_, innermost) => {
                let mut values = serde_json::Deserializer::from_str(&text[at..]).into_iter::<Value>();
                let value = values
                    .next()
                    .and_then(Result::ok)
                    .ok_or_else(|| Problem::error("this text has a broken `\\u` escape").at(lines.at(at)))?;
                length = values.byte_offset();
                let written = value
                    .as_str()
                    .map(String::from)
                    .or_else(|| (!value.is_null()).then(|| text[at..at + length].to_owned()));
                match innermost {
                    Some(Ok(key @ None)) => *key = written,
                    _ => {
                        let names: Vec<String> = open
                            .iter()
                            .map(|each| each.clone().map_or_else(|index| index.to_string(), Option::unwrap_or_default))
                            .collect();
                        texts.push((names.join("."), written, lines.at(at)));
                    }
                }
            }
        }
        at += length;
    }
    Ok(texts)
}

/// The members for one entry, each with the suffix for its key.
fn members(item: &Item<'_>) -> Option<Vec<(String, String)>> {
    let wording = item.wording?;
    if !wording.is_plural() {
        return Some(vec![(String::new(), wording.whole(Syntax::I18next)?)]);
    }
    let uncounted = wording.has_uncounted_text().then(|| Some((String::new(), wording.form(Syntax::I18next, None)?)));
    let zero =
        wording.has_special_zero().then(|| Some(("_zero".into(), wording.form(Syntax::I18next, Some(&0.into()))?)));
    let forms = wording
        .forms(Syntax::I18next)?
        .into_iter()
        .map(|(category, text)| Some((format!("_{}", category.name()), text)));
    uncounted.into_iter().chain(zero).chain(forms).collect()
}

/// Keys are written whole, which i18next reads as it does nested ones.
pub fn document(items: &[Item<'_>]) -> String {
    let members = items.iter().flat_map(|item| {
        members(item).into_iter().flatten().map(|(suffix, text)| (format!("{}{suffix}", item.key), Value::from(text)))
    });
    print(&members.collect(), "")
}

/// With the indentation of `like`.
fn print(root: &Map<String, Value>, like: &str) -> String {
    let indent = like
        .lines()
        .nth(1)
        .map(|line| &line[..line.len() - line.trim_start().len()])
        .filter(|indent| !indent.is_empty())
        .unwrap_or("  ");
    let mut bytes = Vec::new();
    let _ = root.serialize(&mut serde_json::Serializer::with_formatter(
        &mut bytes,
        serde_json::ser::PrettyFormatter::with_indent(indent.as_bytes()),
    ));
    String::from_utf8_lossy(&bytes).into_owned() + "\n"
}

/// The object that holds `key` or is nearest to it, and the key's name there.
fn holder<'o, 'k>(object: &'o mut Map<String, Value>, key: &'k str) -> (&'o mut Map<String, Value>, &'k str) {
    let is_here = object.keys().any(|name| split_suffix(name).0 == key);
    let mut splits = key.match_indices('.').map(|(at, _)| (&key[..at], &key[at + 1..])).filter(|_| !is_here);
    match splits.find(|(name, _)| object.get(*name).is_some_and(Value::is_object)) {
        Some((name, rest)) => holder(object[name].as_object_mut().expect("it was just found"), rest),
        None => (object, key),
    }
}

/// Takes out the members of `old`, and puts what `change` makes of them at `new`: in their place, if it can.
fn replace(
    text: &str,
    old: &str,
    new: &str,
    change: impl FnOnce(Vec<(String, Value)>) -> Option<Vec<(String, Value)>>,
) -> Option<String> {
    let mut root: Map<String, Value> = serde_json::from_str(text).ok()?;
    let (object, name) = holder(&mut root, old);
    let own: Vec<String> = object
        .iter()
        .filter(|(key, value)| split_suffix(key).0 == name && !value.is_object())
        .map(|(key, _)| key.clone())
        .collect();
    let (place, was_in) = (object.keys().position(|key| own.contains(key)), std::ptr::from_ref(&*object));
    let members =
        change(own.iter().filter_map(|key| Some((key[name.len()..].to_owned(), object.shift_remove(key)?))).collect())?;
    let (object, name) = holder(&mut root, new);
    let place = place.filter(|_| std::ptr::eq(was_in, object)).unwrap_or(object.len());
    for (suffix, value) in members.into_iter().rev() {
        let key = format!("{name}{suffix}");
        if object.contains_key(&key) {
            return None;
        }
        object.shift_insert(place, key, value);
    }
    Some(print(&root, text))
}

pub fn put(text: &str, item: &Item<'_>) -> Option<String> {
    replace(text, item.key, item.key, |_| {
        Some(members(item)?.into_iter().map(|(suffix, text)| (suffix, text.into())).collect())
    })
}

pub fn rename(text: &str, old: &str, new: &str) -> Option<String> {
    replace(text, old, new, Some)
}
