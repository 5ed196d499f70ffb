//! String files, and the messages inside.

use std::sync::Arc;

use foldhash::HashMap;

use super::layout::Layout;
use super::{Entries, Format, Message, key_label};
use crate::cache::{Cache, Weigh};
use crate::digest::Digest;
use crate::layer::{Found, Stack};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::settings::Settings;
use crate::table::is_error_text;

/// A file of the stack, not yet read.
pub(super) struct UnreadFile<'a> {
    pub found: Found<'a>,
    pub format: Format,
    /// The set's name. Empty for the unnamed set.
    pub set: String,
    pub locale: Locale,
    pub is_respelt: bool,
}

/// A file of the stack with its messages.
pub struct StringFile {
    pub depth: usize,
    /// Its path from its layer's folder. `label` is the one from the fleet's root.
    pub path: Box<str>,
    pub label: String,
    pub format: Format,
    pub set: String,
    pub locale: Locale,
    /// Its name spells the locale otherwise, as `de_DE` does `de`.
    pub is_respelt: bool,
    pub content: Arc<Result<Messages, Vec<Problem>>>,
}

#[derive(Default)]
pub struct Messages {
    by_key: HashMap<Box<str>, Message>,
    /// Each message's key, by its alias.
    aliases: HashMap<Box<str>, Box<str>>,
    /// gettext's keys, translated or not, each with the source language's plural if it has one.
    pub sources: HashMap<String, Option<String>>,
    /// The locale that the file itself names.
    locale: Option<Locale>,
    warnings: Vec<Problem>,
}

/// Every string file of the stack, whatever its locale.
pub fn all_files(stack: &Stack, settings: &Settings, cache: &Cache) -> Vec<StringFile> {
    Layout::of(stack, settings, cache).files.iter().map(|file| file.read(cache)).collect()
}

impl UnreadFile<'_> {
    pub fn read(&self, cache: &Cache) -> StringFile {
        let Self { found, format, .. } = *self;
        let read = || {
            let text = format.decode(found.bytes().map_err(|problem| vec![problem])?)?;
            format.read_in(&text, &self.locale).map(Messages::from)
        };
        let language = (format == Format::Json).then(|| self.locale.language());
        let content = cache.get_or(Digest::of((format, found.file.version(), language)), read);
        StringFile {
            depth: found.depth,
            path: found.file.path.clone(),
            label: found.label(),
            format,
            set: self.set.clone(),
            locale: self.locale.clone(),
            is_respelt: self.is_respelt,
            content,
        }
    }
}

impl StringFile {
    pub fn messages(&self) -> impl Iterator<Item = (&str, &Message)> {
        self.content.iter().flat_map(|content| &content.by_key).map(|(key, message)| (&**key, message))
    }

    /// Its keys, untranslated gettext ones too.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        let untranslated = self
            .content
            .iter()
            .flat_map(|content| content.sources.keys().filter(|key| !content.by_key.contains_key(key.as_str())));
        self.messages().map(|(key, _)| key).chain(untranslated.map(String::as_str))
    }

    /// Whether it has a text under this very key.
    pub fn has_text(&self, key: &str) -> bool {
        self.content.iter().any(|content| content.by_key.contains_key(key))
    }

    /// Whether `key` is among its [keys](Self::keys).
    pub fn has_key(&self, key: &str) -> bool {
        self.has_text(key) || self.content.iter().any(|content| content.sources.contains_key(key))
    }

    /// The locale in its PO header or XLIFF attributes.
    pub fn declared_locale(&self) -> Option<&Locale> {
        self.content.as_ref().as_ref().ok()?.locale.as_ref()
    }

    pub fn problems(&self) -> impl Iterator<Item = Problem> {
        let problems = self.content.as_ref().as_ref().map_or_else(|errors| errors, |content| &content.warnings);
        let disagreement = self.declared_locale().and_then(|declared| disagreement(declared, &self.locale));
        problems.iter().cloned().chain(disagreement).map(|problem| problem.in_file(&self.label))
    }
}

/// Warns of a file that is named for one language and declares another.
pub fn disagreement(declared: &Locale, named: &Locale) -> Option<Problem> {
    (!declared.reads_like(named)).then(|| {
        Problem::warning(format!(
            "this file says that it is in `{declared}`, but is read as `{named}` for its name; correct one of them"
        ))
    })
}

impl Messages {
    pub fn get(&self, key: &str) -> Option<&Message> {
        self.by_key.get(key).or_else(|| self.by_key.get(self.aliases.get(key)?))
    }
}

impl From<Entries> for Messages {
    fn from(entries: Entries) -> Self {
        let mut messages = Self {
            warnings: entries.warnings,
            sources: entries.sources.into_iter().collect(),
            locale: entries.locale,
            ..Self::default()
        };
        for (key, message) in entries.messages {
            if let Some(error) = message.written().into_iter().find(|text| is_error_text(text)) {
                let warning = format!("`{}` is `{error}`, which is a spreadsheet's error", key_label("", &key));
                messages.warnings.push(Problem::warning(warning).at(message.line));
            }
            messages.aliases.extend(message.alias.clone().map(|alias| (alias, key.as_str().into())));
            messages.by_key.insert(key.into(), message);
        }
        messages
    }
}

impl Weigh for Messages {
    fn weight(&self) -> usize {
        let other_keys = self.sources.keys().map(String::len).chain(self.aliases.keys().map(|alias| alias.len()));
        let messages = self.by_key.iter().map(|(key, message)| key.len() + message.weight());
        other_keys.chain(messages).map(|weight| 96 + weight).sum::<usize>() + self.warnings.weight()
    }
}
