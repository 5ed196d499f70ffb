//! The file formats, one to a module. Each reads a file, and writes an entry.

mod column;
mod fluent;
mod json;
mod plural_rule;
mod po;
mod resx;
mod rewrite;
pub mod sheet;
mod toml;
mod xliff;
pub mod xml;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8};
use foldhash::{HashMap, HashSet};
pub use plural_rule::PluralRule;
pub use rewrite::{Renames, spliced};

use super::{Message, NormalizedMessage, Syntax, key_label, lints};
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
    /// Where each entry is in the text, for the formats that are changed in place.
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
    /// The message to write. `None` for one that is still to be translated.
    pub normalized: Option<&'a NormalizedMessage<'a>>,
    /// The same in the site's default language.
    pub source: Option<&'a NormalizedMessage<'a>>,
    /// gettext's `msgid_plural`.
    pub source_plural: Option<&'a str>,
}

impl Entries {
    fn repeated_keys(&self) -> Vec<Problem> {
        let mut lines: HashMap<&str, Option<usize>> = HashMap::default();
        let mut warnings = Vec::new();
        for (key, message) in &self.messages {
            if let Some(earlier) = lines.insert(key, message.line) {
                let earlier = earlier.unwrap_or_default();
                let text = format!("`{}` is also set on line {earlier}; the later text is used", key_label("", key));
                warnings.push(Problem::warning(text).at(message.line));
            }
        }
        warnings
    }

    /// Warns of a file whose outermost keys are locales, as in i18next's `resources` and Rails's files.
    fn locales_as_keys(&self, locale: &Locale) -> Option<Problem> {
        let outermost = |key: &str| Locale::in_name(key.split_once('.')?.0, &[]);
        let (key, first) = self.messages.first()?;
        let own = self
            .messages
            .iter()
            .map(|(key, _)| outermost(key))
            .try_fold(false, |has_own, named| Some(named?.language() == locale.language() || has_own));
        let text = format!("the first key is `{key}`, as a locale is not taken off a key; give each locale a file");
        (own == Some(true)).then(|| Problem::warning(text).at(first.line))
    }
}

impl Item<'_> {
    fn comment(&self) -> Option<&str> {
        [self.normalized, self.source].into_iter().find_map(|normalized| normalized?.message.comment.as_deref())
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

    /// Lists the extensions that are read, for an error message.
    pub fn extension_list() -> String {
        Self::EXTENSIONS.map(|(extension, _)| format!(".{extension}")).join(", ")
    }

    /// A path under `strings/` that is read as this set and locale.
    pub fn file_name(self, set: &str, locale: &Locale) -> String {
        format!("{set}{}{locale}.{}", if set.is_empty() { "" } else { "." }, self.extension())
    }

    pub fn extension(self) -> &'static str {
        Self::EXTENSIONS[self as usize].0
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

    /// As [`Format::read`], for a file in `locale`, and with a warning for each thing in it that is not understood.
    pub fn read_in(self, text: &str, locale: &Locale) -> Result<Entries, Vec<Problem>> {
        self.read(text).map(|entries| self.interpret(entries, locale))
    }

    /// Does to the entries of a file what depends on its locale.
    pub fn interpret(self, mut entries: Entries, locale: &Locale) -> Entries {
        if self == Self::Json {
            json::join_numbered_forms(&mut entries, locale);
        }
        entries.warnings.extend(entries.repeated_keys());
        entries.warnings.extend(entries.locales_as_keys(locale));
        entries.warnings.extend(lints::foreign_syntax(&entries.messages));
        entries
    }

    /// Writes a whole file, and gives the keys that it could not hold. Each is read back to be sure of that.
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
            items.iter().partition(|item| item.normalized.is_none_or(|normalized| is_in(&read, item.key, normalized)));
        let text = if lost.is_empty() { text } else { document(&kept) };
        (text, lost.iter().map(|item| item.key).collect())
    }
}

fn is_in(messages: &HashMap<String, Message>, key: &str, normalized: &NormalizedMessage<'_>) -> bool {
    // Read alone, a message cannot draw in those that it refers to.
    let is_verbatim = |read: &Message| {
        let forms = |message: &Message| {
            let forms = message.by_category(normalized.locale).into_iter().map(|(_, text)| text);
            message.plain.iter().chain(forms).map(|text| text.written.clone()).collect::<Vec<_>>()
        };
        read.syntax == normalized.message.syntax && forms(read) == forms(normalized.message)
    };
    messages.get(key).is_some_and(|read| {
        (matches!(read.syntax, Syntax::Fluent | Syntax::I18next) && is_verbatim(read))
            || normalized.says_the_same(&NormalizedMessage::alone(read, normalized.locale))
    })
}

#[cfg(test)]
mod tests;
