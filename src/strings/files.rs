//! String files: the set and locale that a path names, and the messages inside.

use std::sync::Arc;

use foldhash::HashMap;

use super::Message;
use super::formats::Format;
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
    /// From the fleet's root.
    pub label: String,
    pub set: String,
    pub locale: Locale,
    pub content: Arc<Result<Messages, Vec<Problem>>>,
}

pub struct Messages {
    pub by_key: HashMap<Box<str>, Message>,
    pub warnings: Vec<Problem>,
}

/// The set and locale that `path` names, from `strings/` down and with no extension.
pub fn split_name(path: &str, listed: &[Locale]) -> (String, Option<Locale>) {
    if let Some((folder, set)) = path.split_once('/')
        && let Some(locale) = Locale::in_name(folder, listed)
    {
        return (set.strip_prefix("LC_MESSAGES/").unwrap_or(set).to_owned(), Some(locale));
    }
    let (set, last) = path.rsplit_once(['.', '/']).unwrap_or(("", path));
    Locale::in_name(last, listed).map_or_else(|| (path.to_owned(), None), |locale| (set.to_owned(), Some(locale)))
}

pub(super) fn named<'a>(stack: &'a Stack, settings: &Settings) -> Vec<Named<'a>> {
    let defaults = settings.layer_locales();
    let listed: Vec<Locale> = settings.listed().into_iter().chain(defaults.iter().cloned()).collect();
    let files = stack.under(STRINGS).filter_map(|found| {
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
        let read = || Messages::read(self.format, self.found.bytes().map_err(|problem| vec![problem])?);
        let content = cache.get_or(Digest::of((self.format, self.found.file.version())), read);
        StringFile {
            depth: self.found.depth,
            label: self.found.label(),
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

    pub fn problems(&self) -> impl Iterator<Item = Problem> {
        let problems = self.content.as_ref().as_ref().map_or_else(|errors| errors, |content| &content.warnings);
        problems.iter().map(|problem| problem.clone().in_file(&self.label))
    }
}

impl Messages {
    fn read(format: Format, bytes: &[u8]) -> Result<Self, Vec<Problem>> {
        let mut messages = Self { by_key: HashMap::default(), warnings: Vec::new() };
        for (key, message) in format.read(bytes)?.messages {
            let line = message.line;
            if let Some(earlier) = messages.by_key.insert(key.as_str().into(), message) {
                let message =
                    format!("`{key}` is also set on line {}; the later text is used", earlier.line.unwrap_or_default());
                messages.warnings.push(Problem::warning(message).at(line));
            }
        }
        Ok(messages)
    }
}

impl Weigh for Messages {
    fn weight(&self) -> usize {
        self.by_key.iter().map(|(key, message)| 64 + key.len() + message.weight()).sum::<usize>()
            + self.warnings.weight()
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
