//! The file formats, one to a module. Each reads a file, and writes an entry.

pub mod csv;
mod fluent;
mod json;
mod plural_rule;
mod po;
mod resx;
mod toml;
mod xliff;
pub mod xml;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8};
use foldhash::{HashMap, HashSet};
pub use plural_rule::PluralRule;

use super::{Message, Syntax, Wording};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    Toml,
    Fluent,
    Resx,
    Po,
    Json,
    Xliff,
}

/// What one file holds, in its own order.
#[derive(Debug, Default)]
pub struct Entries {
    pub messages: Vec<(String, Message)>,
    /// Keys that are untranslated, fuzzy, or not text.
    pub skipped: Vec<String>,
    pub warnings: Vec<Problem>,
    /// The locale that the file itself names.
    pub locale: Option<Locale>,
    /// gettext's keys are the source language's texts. Each comes with its plural, if it has one.
    pub sources: Vec<(String, Option<String>)>,
    rule: Option<Arc<PluralRule>>,
    /// For the formats that are changed by cutting and pasting.
    spans: HashMap<String, Spans>,
    /// Where a new entry goes.
    end: usize,
}

#[derive(Debug)]
struct Spans {
    name: Range<usize>,
    value: Range<usize>,
}

/// One entry to write.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub key: &'a str,
    /// `None` for one that is still to be translated.
    pub wording: Option<&'a Wording<'a>>,
    /// The same in the site's default language.
    pub source: Option<&'a Wording<'a>>,
    /// gettext's `msgid_plural`.
    pub source_plural: Option<&'a str>,
}

impl Entries {
    pub fn has(&self, key: &str) -> bool {
        self.spans.contains_key(key) || self.messages.iter().any(|(each, _)| each == key)
    }
}

impl Item<'_> {
    fn comment(&self) -> Option<&str> {
        [self.wording, self.source].into_iter().find_map(|wording| wording?.message.comment.as_deref())
    }
}

impl Format {
    const EXTENSIONS: [(&str, Self); 7] = [
        ("toml", Self::Toml),
        ("ftl", Self::Fluent),
        ("resx", Self::Resx),
        ("po", Self::Po),
        ("json", Self::Json),
        ("xlf", Self::Xliff),
        ("xliff", Self::Xliff),
    ];

    pub fn of_path(path: &str) -> Option<Self> {
        let (_, extension) = path.rsplit_once('.')?;
        Self::EXTENSIONS.into_iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)).map(|(_, format)| format)
    }

    /// For a message that says which files are read.
    pub fn endings() -> String {
        Self::EXTENSIONS.map(|(extension, _)| format!(".{extension}")).join(", ")
    }

    /// A path under `strings/` that is read as this set and locale.
    pub fn file_name(self, set: &str, locale: &Locale) -> String {
        format!("{set}{}{locale}.{}", if set.is_empty() { "" } else { "." }, Self::EXTENSIONS[self as usize].0)
    }

    /// The format whose own syntax this is.
    pub fn home_of(syntax: Syntax) -> Self {
        [Self::Toml, Self::Fluent, Self::Resx, Self::Po, Self::Json, Self::Xliff][syntax as usize]
    }

    /// The encoding that a file declares.
    pub fn encoding(self, bytes: &[u8]) -> Result<&'static Encoding, Problem> {
        let head = String::from_utf8_lossy(&bytes[..bytes.len().min(16 << 10)]);
        let label = match self {
            Self::Po => po::charset(&head),
            Self::Resx | Self::Xliff => xml::declared_encoding(&head),
            _ => None,
        };
        let Some((label, line)) = label else { return Ok(UTF_8) };
        let unknown =
            || Problem::error(format!("the encoding `{label}` is not known; save the file as UTF-8")).at(line);
        // A file that says UTF-16 in single bytes is not.
        Ok(text::encoding_named(label).ok_or_else(unknown)?.output_encoding())
    }

    pub fn decode(self, bytes: &[u8]) -> Result<Cow<'_, str>, Vec<Problem>> {
        self.encoding(bytes).and_then(|encoding| text::decode_as(bytes, encoding)).map_err(|problem| vec![problem])
    }

    pub fn read(self, text: &str) -> Result<Entries, Vec<Problem>> {
        match self {
            Self::Toml => toml::read(text),
            Self::Fluent => fluent::read(text),
            Self::Resx => resx::read(text).map_err(|problem| vec![problem]),
            Self::Po => po::read(text).map_err(|problem| vec![problem]),
            Self::Json => json::read(text).map_err(|problem| vec![problem]),
            Self::Xliff => xliff::read(text).map_err(|problem| vec![problem]),
        }
    }

    /// A whole file, and the keys that it could not hold. Each is read back to be sure of that.
    pub fn write<'a>(self, locale: &Locale, source_locale: &Locale, items: &[Item<'a>]) -> (String, HashSet<&'a str>) {
        let document = |items: &[Item<'_>]| match self {
            Self::Toml => items.iter().filter_map(toml::entry).collect(),
            Self::Fluent => items.iter().filter_map(fluent::entry).collect(),
            Self::Resx => resx::document(items),
            Self::Po => po::document(locale, items),
            Self::Json => json::document(items),
            Self::Xliff => xliff::document(locale, source_locale, items),
        };
        let text = document(items);
        let read: HashMap<String, Message> =
            self.read(&text).map(|entries| entries.messages.into_iter().collect()).unwrap_or_default();
        let (kept, lost): (Vec<Item<'a>>, Vec<_>) =
            items.iter().partition(|item| item.wording.is_none_or(|wording| is_in(&read, item.key, wording)));
        (if lost.is_empty() { text } else { document(&kept) }, lost.iter().map(|item| item.key).collect())
    }

    /// `text` with one entry set and all else kept, or `None` if that cannot be done.
    pub fn put(self, text: &str, item: &Item<'_>) -> Option<String> {
        let before = self.read(text).ok()?;
        let splice = |span: &Range<usize>, new: String| [&text[..span.start], &new, &text[span.end..]].concat();
        let changed = match (self, before.spans.get(item.key)) {
            (Self::Toml, _) => toml::put(text, item)?,
            (Self::Json, _) => json::put(text, item)?,
            (Self::Fluent, Some(spans)) => splice(&spans.value, fluent::value(item)?),
            (Self::Resx, Some(spans)) => splice(&spans.value, resx::value(item)?),
            (Self::Xliff, Some(spans)) => splice(&spans.value, xliff::target(item)?),
            (Self::Po, Some(spans)) => splice(&spans.value, po::body(item, before.rule.as_ref()?)?),
            (Self::Fluent, None) => format!(
                "{text}{}{}",
                if text.is_empty() || text.ends_with('\n') { "" } else { "\n" },
                fluent::entry(item)?
            ),
            (Self::Po, None) => format!("{}\n\n{}\n", text.trim_end(), po::body(item, before.rule.as_ref()?)?),
            (Self::Resx, None) => splice(&(before.end..before.end), resx::entry(item)?),
            (Self::Xliff, None) => splice(&(before.end..before.end), xliff::unit_for(text, item)?),
        };
        let mut after: HashMap<String, Message> = self.read(&changed).ok()?.messages.into_iter().collect();
        let is_set = is_in(&after, item.key, item.wording?);
        after.remove(item.key);
        (is_set && texts(after) == texts(before.messages.into_iter().filter(|(key, _)| key != item.key)))
            .then_some(changed)
    }

    /// `text` with the references to one key led to another.
    pub fn rename_references(self, text: &str, old: &str, new: &str) -> String {
        let opening = if self == Self::Fluent { "{" } else { "$t(" };
        let is_whole = |rest: &&str| !rest.starts_with(|c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.'));
        let piece = |(index, piece): (usize, &str)| match piece.trim_start().strip_prefix(old).filter(is_whole) {
            Some(rest) if index > 0 => [&piece[..piece.len() - piece.trim_start().len()], new, rest].concat(),
            _ => piece.to_owned(),
        };
        text.split(opening).enumerate().map(piece).collect::<Vec<_>>().join(opening)
    }

    /// `text` with one key renamed and all else kept, or `None` if that cannot be done.
    pub fn rename(self, text: &str, old: &str, new: &str) -> Option<String> {
        let before = self.read(text).ok()?;
        let splice = |name: String| {
            before.spans.get(old).map(|spans| [&text[..spans.name.start], &name, &text[spans.name.end..]].concat())
        };
        let changed = match self {
            Self::Toml => toml::rename(text, old, new)?,
            Self::Json => json::rename(text, old, new)?,
            Self::Fluent => splice(fluent::name(new))?,
            Self::Po => splice(po::name(new))?,
            Self::Resx | Self::Xliff => splice(xml::attribute(new)?)?,
        };
        // A Fluent message takes its attributes along.
        let renamed = |key: String| match key.strip_prefix(old) {
            Some(rest) if rest.is_empty() || (self == Self::Fluent && rest.starts_with('.')) => format!("{new}{rest}"),
            _ => key,
        };
        (texts(self.read(&changed).ok()?.messages)
            == texts(before.messages.into_iter().map(|(key, message)| (renamed(key), message))))
        .then_some(changed)
    }
}

fn is_in(messages: &HashMap<String, Message>, key: &str, wording: &Wording<'_>) -> bool {
    let is_verbatim =
        |read: &Message| read.syntax == wording.message.syntax && read.written() == wording.message.written();
    messages.get(key).is_some_and(|read| {
        (read.syntax == Syntax::Fluent && is_verbatim(read))
            || wording.says_the_same(&Wording::alone(read, wording.locale))
    })
}

fn texts(messages: impl IntoIterator<Item = (String, Message)>) -> HashMap<String, Vec<String>> {
    messages
        .into_iter()
        .map(|(key, message)| (key, message.written().into_iter().map(String::from).collect()))
        .collect()
}

#[cfg(test)]
mod tests;
