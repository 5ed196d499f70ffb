//! Writes i18next's JSON, and changes entries in it.

use foldhash::{HashMap, HashSet};
use serde::Serialize;
use serde_json::{Map, Value};

use super::numbered::split_number;
use super::split_suffix;
use crate::strings::formats::{Entries, Item, PluralRule, Renames};
use crate::strings::{NormalizedMessage, Plural, Syntax};

type Object = Map<String, Value>;
/// The members for one entry, each by the suffix for its key.
type Members = Vec<(String, String)>;

fn members(normalized: &NormalizedMessage<'_>) -> Option<Members> {
    spelt_members(normalized).or_else(|| verbatim_members(normalized))
}

/// The members in i18next's syntax, with the messages that they refer to drawn in.
fn spelt_members(normalized: &NormalizedMessage<'_>) -> Option<Members> {
    if !normalized.is_plural() {
        return Some(vec![(String::new(), normalized.whole(Syntax::I18next)?)]);
    }
    let mut members = Vec::new();
    if normalized.has_uncounted_text() {
        members.push((String::new(), normalized.form(Syntax::I18next, None)?));
    }
    if normalized.has_special_zero() {
        members.push(("_zero".into(), normalized.form(Syntax::I18next, Some(&0.into()))?));
    }
    let forms = normalized.forms(Syntax::I18next)?;
    members.extend(forms.into_iter().map(|(category, text)| (format!("_{}", category.name()), text)));
    Some(members)
}

/// An i18next message as it was written. Nothing else can say an ordinal, or a reference with a count of its own.
fn verbatim_members(normalized: &NormalizedMessage<'_>) -> Option<Members> {
    let message = normalized.message;
    if message.syntax != Syntax::I18next {
        return None;
    }
    let plain = message.plain.iter().map(|text| (String::new(), text.written.to_string()));
    let forms = message.by_category(normalized.locale).into_iter();
    Some(plain.chain(forms.map(|(form, text)| (format!("_{}", form.name()), text.written.to_string()))).collect())
}

fn numbered_members(normalized: &NormalizedMessage<'_>, rule: &PluralRule) -> Option<Members> {
    let plain = normalized.message.plain.iter().map(|text| Some((String::new(), text.written.to_string())));
    let forms = rule.counts().into_iter().enumerate();
    let forms =
        forms.map(|(index, count)| Some((format!("_{index}"), normalized.form(Syntax::I18next, Some(&count))?)));
    plain.chain(forms).collect()
}

/// Writes a whole file. Keys are written whole, which i18next reads as it does nested ones.
pub fn document(items: &[Item<'_>]) -> String {
    let mut root = Object::new();
    for item in items {
        for (suffix, text) in item.normalized.and_then(members).unwrap_or_default() {
            root.insert(format!("{}{suffix}", item.key), text.into());
        }
    }
    print(&root, "")
}

/// Prints `root` with the indentation of `like`.
fn print(root: &Object, like: &str) -> String {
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

/// Sets each item in the place of its key's members, or else adds it. A plural with numbered forms keeps them.
pub fn put(text: &str, before: &Entries, items: &[Item<'_>]) -> Option<String> {
    let numbered = numbered_plurals(before);
    let mut pending: HashMap<&str, Members> = HashMap::default();
    for item in items {
        let normalized = item.normalized?;
        let members = match numbered.get(item.key) {
            Some(rule) if normalized.is_plural() => numbered_members(normalized, rule),
            _ if !normalized.message.references().is_empty() => {
                verbatim_members(normalized).or_else(|| members(normalized))
            }
            _ => members(normalized),
        };
        pending.extend(members.map(|members| (item.key, members)));
    }
    let replaced: HashSet<&str> = pending.keys().copied().collect();
    let mut root: Object = serde_json::from_str(text).ok()?;
    rebuild(&mut root, "", &mut |prefix, name, value| {
        let key = format!("{prefix}{name}");
        let Some(stem) = owner(&key, &numbered, |key| replaced.contains(key)) else { return vec![(name, value)] };
        let members = pending.remove(stem).unwrap_or_default();
        let name = stem.strip_prefix(prefix).unwrap_or(stem);
        members.into_iter().map(|(suffix, text)| (format!("{name}{suffix}"), text.into())).collect()
    });
    for item in items {
        for (suffix, text) in pending.remove(item.key).unwrap_or_default() {
            add(&mut root, &format!("{}{suffix}", item.key), text.into());
        }
    }
    Some(print(&root, text))
}

/// Renames keys. A member keeps its place if its new key belongs in the same object.
pub fn rename(text: &str, before: &Entries, renames: &Renames) -> Option<String> {
    let numbered = numbered_plurals(before);
    let mut root: Object = serde_json::from_str(text).ok()?;
    let mut moved = Vec::new();
    rebuild(&mut root, "", &mut |prefix, name, value| {
        let key = format!("{prefix}{name}");
        let Some(stem) = owner(&key, &numbered, |key| renames.contains_key(key)) else { return vec![(name, value)] };
        let new = format!("{}{}", renames[stem], &key[stem.len()..]);
        match new.strip_prefix(prefix) {
            Some(new_name) if name.contains('.') || !new_name.contains('.') => vec![(new_name.into(), value)],
            _ => {
                moved.push((new, value));
                Vec::new()
            }
        }
    });
    for (key, value) in moved {
        add(&mut root, &key, value);
    }
    Some(print(&root, text))
}

fn numbered_plurals(entries: &Entries) -> HashMap<&str, &PluralRule> {
    let mut rules = HashMap::default();
    for (key, message) in &entries.messages {
        if let Some(Plural::Indexed(rule, _)) = &message.plural {
            rules.insert(key.as_str(), &**rule);
        }
    }
    rules
}

/// The key of the wanted entry that the member under `key` is part of.
fn owner<'k>(key: &'k str, numbered: &HashMap<&str, &PluralRule>, is_wanted: impl Fn(&str) -> bool) -> Option<&'k str> {
    let plural = split_number(key).map(|(stem, _)| stem).filter(|stem| numbered.contains_key(stem));
    [split_suffix(key).0].into_iter().chain(plural).find(|stem| is_wanted(stem))
}

/// Replaces each text, however deep, with what `change` makes of its key's beginning, its name and itself.
fn rebuild(object: &mut Object, prefix: &str, change: &mut impl FnMut(&str, String, Value) -> Vec<(String, Value)>) {
    for (name, mut value) in std::mem::take(object) {
        match &mut value {
            Value::Object(inner) => rebuild(inner, &format!("{prefix}{name}."), change),
            Value::Array(list) => {
                let mut inner: Object = list.drain(..).enumerate().map(|(at, each)| (at.to_string(), each)).collect();
                rebuild(&mut inner, &format!("{prefix}{name}."), change);
                if inner.keys().enumerate().all(|(at, name)| *name == at.to_string()) {
                    list.extend(inner.into_iter().map(|(_, each)| each));
                } else {
                    value = inner.into();
                }
            }
            _ => {
                object.extend(change(prefix, name, value));
                continue;
            }
        }
        object.insert(name, value);
    }
}

/// Adds a member to the object that is nearest to its key, unless that name is taken.
fn add(object: &mut Object, key: &str, value: Value) {
    for (at, _) in key.match_indices('.') {
        if let Some(Value::Object(inner)) = object.get_mut(&key[..at]) {
            return add(inner, &key[at + 1..], value);
        }
    }
    object.entry(key).or_insert(value);
}
