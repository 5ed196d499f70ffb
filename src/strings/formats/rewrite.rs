//! Changes many entries of a file in one pass, and reads the result back to be sure that all else is kept.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::{Entries, Format, Item, fluent, is_in, json, po, resx, toml, xliff, xml};
use crate::locale::Locale;
use crate::strings::{Message, Plural, Syntax};

/// New keys, by the old ones.
pub type Renames = BTreeMap<String, String>;

impl Format {
    /// Sets as many of the items in `text` as it can hold. Gives the new text, and the keys of those.
    pub fn put<'a>(self, text: &str, locale: &Locale, items: &[Item<'a>]) -> (String, HashSet<&'a str>) {
        let unchanged = || (text.to_owned(), HashSet::default());
        let Ok(before) = self.read_in(text, locale) else { return unchanged() };
        let attempt = |items: &[Item<'_>]| {
            let changed = self.with_items(text, &before, items)?;
            let after: HashMap<String, Message> = self.read_in(&changed, locale).ok()?.messages.into_iter().collect();
            Some((changed, after))
        };
        if let Some((changed, after)) = attempt(items) {
            let is_set =
                |item: &&Item<'a>| item.normalized.is_some_and(|normalized| is_in(&after, item.key, normalized));
            let held: Vec<Item<'a>> = items.iter().filter(is_set).copied().collect();
            let keys = held.iter().map(|item| item.key).collect();
            if held.is_empty() {
                return unchanged();
            } else if held.len() < items.len() {
                return self.put(text, locale, &held);
            } else if keeps_others(&before, &after, &keys) {
                return (changed, keys);
            }
        }
        // Some item harms the rest of the file, unless merely writing it again does. Halving finds which.
        let is_rewritable = attempt(&[]).is_some_and(|(_, after)| keeps_others(&before, &after, &HashSet::default()));
        if items.len() < 2 || !is_rewritable {
            return unchanged();
        }
        let (first, second) = items.split_at(items.len() / 2);
        let (text, mut keys) = self.put(text, locale, first);
        let (text, more) = self.put(&text, locale, second);
        keys.extend(more);
        (text, keys)
    }

    /// Sets the items in `text`, without checking the result. An item that the format cannot write is left out.
    fn with_items(self, text: &str, before: &Entries, items: &[Item<'_>]) -> Option<String> {
        let splice = |value: &dyn Fn(&Item<'_>) -> Option<String>, entry: &dyn Fn(&Item<'_>) -> Option<String>| {
            let change = |item: &Item<'_>| match before.spans.get(item.key) {
                Some(spans) => Some((spans.value.clone(), value(item)?)),
                None => Some((before.end..before.end, entry(item)?)),
            };
            items.iter().filter_map(change).collect::<Vec<_>>()
        };
        let changes = match self {
            Self::Toml => return toml::put(text, items),
            Self::Json => return json::put(text, before, items),
            Self::Resx => splice(&resx::value, &resx::entry),
            Self::Xliff => {
                let is_version_2 = xliff::is_version_2(text);
                splice(&xliff::target, &|item| if is_version_2 { xliff::unit_2(item) } else { xliff::unit(item) })
            }
            Self::Fluent => splice(&fluent::value, &fluent::entry),
            Self::Po => {
                let body = |item: &Item<'_>| po::body(item, before.rule.as_ref()?);
                splice(&body, &|item| Some(format!("\n{}\n", body(item)?)))
            }
        };
        let is_appended = matches!(self, Self::Fluent | Self::Po) && changes.iter().any(|(span, _)| span.is_empty());
        let needs_line_break = is_appended && !text.is_empty() && !text.ends_with('\n');
        let line_break = needs_line_break.then(|| (text.len()..text.len(), "\n".to_owned()));
        spliced(text, line_break.into_iter().chain(changes).collect())
    }

    /// Renames keys in `text` and keeps all else. The error is an old key for which that cannot be done.
    pub fn rename<'r>(self, text: &str, locale: &Locale, renames: &'r Renames) -> Result<String, &'r str> {
        let keys: Vec<&str> = renames.keys().map(String::as_str).collect();
        let Some(last) = keys.last() else { return Ok(text.to_owned()) };
        self.renamed(text, locale, renames).ok_or_else(|| {
            let works_up_to = |last: &&str| {
                let some = renames.iter().take_while(|(old, _)| old.as_str() <= *last);
                self.renamed(text, locale, &some.map(|(old, new)| (old.clone(), new.clone())).collect()).is_some()
            };
            *keys.get(keys.partition_point(works_up_to)).unwrap_or(last)
        })
    }

    fn renamed(self, text: &str, locale: &Locale, renames: &Renames) -> Option<String> {
        let before = self.read_in(text, locale).ok()?;
        let splice = |name: fn(&str) -> Option<String>| {
            let change = |(old, new): (&String, &String)| Some((before.spans.get(old)?.name.clone(), name(new)?));
            spliced(text, renames.iter().map(change).collect::<Option<_>>()?)
        };
        let changed = match self {
            Self::Toml => toml::rename(text, renames)?,
            Self::Json => json::rename(text, &before, renames)?,
            Self::Fluent => splice(|key| Some(fluent::name(key)))?,
            Self::Po => splice(|key| Some(po::name(key)))?,
            Self::Resx | Self::Xliff => splice(xml::attribute)?,
        };
        let new_key = |key: &str| {
            // A Fluent message takes its attributes along, and a plural its numbered forms.
            let along = || {
                let at = match self {
                    Self::Fluent => key.find('.')?,
                    Self::Json => numbered_stem(key)?.len(),
                    _ => return None,
                };
                Some(format!("{}{}", renames.get(&key[..at])?, &key[at..]))
            };
            [renames.get(key).cloned(), along()]
        };
        let after = self.read_in(&changed, locale).ok()?;
        let after = texts(after.messages.iter().map(|(key, message)| (key, message)));
        let before = texts(before.messages.iter().map(|(key, message)| (key, message)));
        let is_kept = |(key, written): (&&str, &Vec<&str>)| match new_key(key) {
            [Some(new), _] => after.get(&*new) == Some(written),
            [None, along] => along.as_deref().into_iter().chain([*key]).any(|key| after.get(key) == Some(written)),
        };
        (before.len() == after.len() && before.iter().all(is_kept)).then_some(changed)
    }

    /// Points the references in `text` to the old keys at the new ones.
    pub fn rename_references(self, text: &str, renames: &Renames) -> String {
        let opening = if self == Self::Fluent { "{" } else { "$t(" };
        let ends_key = |c: char| match self {
            Self::Fluent => !c.is_alphanumeric() && !matches!(c, '_' | '-' | '.'),
            _ => matches!(c, ',' | ')'),
        };
        let mut pieces = text.split(opening);
        let mut changed = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let rest = piece.trim_start();
            let old = rest.split(ends_key).next().unwrap_or_default().trim_end();
            let new = renames.get(old).map_or(old, String::as_str);
            changed.extend([opening, &piece[..piece.len() - rest.len()], new, &rest[old.len()..]]);
        }
        changed
    }
}

/// Replaces each span of `text`, or gives `None` if two overlap. Insertions at one place keep their order.
pub fn spliced(text: &str, mut changes: Vec<(Range<usize>, String)>) -> Option<String> {
    changes.sort_by_key(|(span, _)| span.start);
    let mut changed = String::new();
    let mut copied = 0;
    for (span, new) in changes {
        changed.extend([text.get(copied..span.start)?, &new]);
        copied = span.end;
    }
    Some(changed + text.get(copied..)?)
}

/// Whether all entries but those under `keys` say what they did.
fn keeps_others(before: &Entries, after: &HashMap<String, Message>, keys: &HashSet<&str>) -> bool {
    // A JSON plural and its numbered forms are the same texts under two names.
    let is_numbered =
        |message: &Message| message.syntax == Syntax::I18next && matches!(message.plural, Some(Plural::Indexed(..)));
    let all = before.messages.iter().map(|(key, message)| (key, message)).chain(after);
    let plurals: HashSet<&str> = all.filter(|(_, message)| is_numbered(message)).map(|(key, _)| key.as_str()).collect();
    let plural_of = |key: &str| numbered_stem(key).and_then(|stem| plurals.get(stem)).copied();
    let touched: HashSet<&str> = keys.iter().flat_map(|key| [Some(*key), plural_of(key)]).flatten().collect();
    let is_other = |(key, _): &(&String, &Message)| {
        !touched.contains(key.as_str()) && plural_of(key).is_none_or(|plural| !keys.contains(plural))
    };
    texts(before.messages.iter().map(|(key, message)| (key, message)).filter(is_other))
        == texts(after.iter().filter(is_other))
}

fn numbered_stem(key: &str) -> Option<&str> {
    json::split_number(key).map(|(stem, _)| stem)
}

fn texts<'a>(messages: impl Iterator<Item = (&'a String, &'a Message)>) -> HashMap<&'a str, Vec<&'a str>> {
    messages.map(|(key, message)| (key.as_str(), message.written())).collect()
}
