//! String files: the set and locale that a path names, and the messages inside.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Entries, Format, Message};
use crate::cache::{Cache, Weigh};
use crate::digest::Digest;
use crate::layer::{Found, STRINGS, Stack};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::settings::Settings;

/// A file of the stack, not yet read.
pub(super) struct Named<'a> {
    pub found: Found<'a>,
    pub format: Format,
    /// Empty for the unnamed set.
    pub set: String,
    pub locale: Locale,
}

/// A file of the stack with its messages.
pub struct StringFile {
    pub depth: usize,
    /// From its layer's folder, and from the fleet's root.
    pub path: Box<str>,
    pub label: String,
    pub format: Format,
    pub set: String,
    pub locale: Locale,
    pub content: Arc<Result<Messages, Vec<Problem>>>,
}

#[derive(Default)]
pub struct Messages {
    by_key: HashMap<Box<str>, Message>,
    /// From a message's alias to its key.
    aliases: HashMap<Box<str>, Box<str>>,
    /// gettext's keys, translated or not, each with the source language's plural if it has one.
    pub sources: HashMap<String, Option<String>>,
    warnings: Vec<Problem>,
}

/// The set and locale that `path` names, from `strings/` down and with no extension.
pub fn split_name(path: &str, listed: &[Locale]) -> (String, Option<Locale>) {
    let (set, locale) =
        match path.split_once('/').and_then(|(folder, set)| Some((set, Locale::in_name(folder, listed)?))) {
            Some((set, locale)) => (set.strip_prefix("LC_MESSAGES/").unwrap_or(set), Some(locale)),
            None => {
                let (set, last) = path.rsplit_once(['.', '/']).unwrap_or(("", path));
                Locale::in_name(last, listed).map_or((path, None), |locale| (set, Some(locale)))
            }
        };
    // Symfony marks a set's ICU messages so.
    (set.trim_end_matches("+intl-icu").to_owned(), locale)
}

/// A part of `path` that stands where a locale would and is almost a tag, as `ptBr` is, and the tag.
/// Read as a set of the default locale, such a file would show its language to everyone.
pub(super) fn misspelt_locale<'a>(path: &'a str, listed: &[Locale]) -> Option<(&'a str, Locale)> {
    let stem = path.strip_prefix(STRINGS)?.rsplit_once('.')?.0;
    let parts = [stem.split_once('/').map(|(folder, _)| folder), stem.rsplit(['.', '/']).next()];
    let parts = parts.into_iter().flatten().filter(|_| split_name(stem, listed).1.is_none());
    parts
        .filter_map(|part| Some((part, Locale::likely_meant(part)?)))
        .find(|(part, locale)| listed.contains(locale) || part.starts_with(locale.language()))
}

pub(super) fn named<'a>(stack: &'a Stack, settings: &Settings) -> Vec<Named<'a>> {
    let defaults = settings.layer_locales();
    let listed: Vec<Locale> = settings.listed().into_iter().chain(defaults.iter().cloned()).collect();
    let files =
        stack.under(STRINGS).filter(|found| misspelt_locale(&found.file.path, &listed).is_none()).filter_map(|found| {
            let format = Format::of_path(&found.file.path)?;
            let (set, locale) = split_name(found.file.path.strip_prefix(STRINGS)?.rsplit_once('.')?.0, &listed);
            Some(Named { found, format, set, locale: locale.unwrap_or_else(|| defaults[found.depth].clone()) })
        });
    files.collect()
}

/// Every string file of the stack, whatever its locale.
pub fn all_files(stack: &Stack, settings: &Settings, cache: &Cache) -> Vec<StringFile> {
    named(stack, settings).iter().map(|file| file.read(cache)).collect()
}

impl Named<'_> {
    pub fn read(&self, cache: &Cache) -> StringFile {
        let Self { found, format, .. } = *self;
        let read = || format.read(&format.decode(found.bytes().map_err(|problem| vec![problem])?)?).map(Messages::from);
        let content = cache.get_or(Digest::of((format, found.file.version())), read);
        StringFile {
            depth: found.depth,
            path: found.file.path.clone(),
            label: found.label(),
            format,
            set: self.set.clone(),
            locale: self.locale.clone(),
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

    pub fn problems(&self) -> impl Iterator<Item = Problem> {
        let problems = self.content.as_ref().as_ref().map_or_else(|errors| errors, |content| &content.warnings);
        problems.iter().map(|problem| problem.clone().in_file(&self.label))
    }
}

impl Messages {
    pub fn get(&self, key: &str) -> Option<&Message> {
        self.by_key.get(key).or_else(|| self.by_key.get(self.aliases.get(key)?))
    }
}

impl From<Entries> for Messages {
    fn from(entries: Entries) -> Self {
        let mut messages =
            Self { warnings: entries.warnings, sources: entries.sources.into_iter().collect(), ..Self::default() };
        for (key, message) in entries.messages {
            let line = message.line;
            messages.aliases.extend(message.alias.clone().map(|alias| (alias, key.as_str().into())));
            if let Some(earlier) = messages.by_key.insert(key.as_str().into(), message) {
                let message =
                    format!("`{key}` is also set on line {}; the later text is used", earlier.line.unwrap_or_default());
                messages.warnings.push(Problem::warning(message).at(line));
            }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_names_a_set_and_a_locale() {
        for (path, set, locale) in [
            ("de", "", Some("de")),
            ("pt_BR", "", Some("pt-BR")),
            ("shop.de", "shop", Some("de")),
            ("de/LC_MESSAGES/django", "django", Some("de")),
            ("de/Shop/Index", "Shop/Index", Some("de")),
            ("Shop/Index.zh-Hans", "Shop/Index", Some("zh-Hans")),
            ("Shop/de", "Shop", Some("de")),
            ("Shop/Index", "Shop/Index", None),
            ("Views.Home.Index", "Views.Home.Index", None),
            ("faq", "faq", None),
        ] {
            let (found_set, found_locale) = split_name(path, &[]);
            assert_eq!((found_set.as_str(), found_locale.as_ref().map(Locale::tag)), (set, locale), "{path}");
        }
    }
}
