//! Which set and locale each of a stack's string files is read as, and why one is not read.

use std::collections::HashSet;

use super::Format;
use super::file_name::{FileName, NamedLocale};
use super::files::UnreadFile;
use crate::cache::Cache;
use crate::layer::{Found, STRINGS, Stack};
use crate::locale::{Locale, ServedLocales};
use crate::problem::Problem;
use crate::settings::Settings;

pub(super) struct Layout<'a> {
    pub files: Vec<UnreadFile<'a>>,
    /// Problems with names that are not understood, or may be misunderstood.
    pub problems: Vec<Problem>,
    /// The site's locales, and its layers' default ones.
    pub served: ServedLocales,
}

impl<'a> Layout<'a> {
    pub fn of(stack: &'a Stack, settings: &Settings, cache: &Cache) -> Self {
        let defaults = settings.layer_locales();
        let listed = settings.listed();
        let served = ServedLocales::new(&[&listed[..], &defaults].concat());
        let mut layout = Self { files: Vec::new(), problems: Vec::new(), served };
        let mut ambiguous = Vec::new();
        for found in stack.under(STRINGS) {
            let Some(format) = Format::of_path(&found.file.path) else { continue };
            let default = &defaults[found.depth];
            let name = FileName::read(stem(found), &layout.served, default);
            let mut file = UnreadFile { found, format, set: name.set, locale: default.clone(), is_respelt: false };
            match name.locale {
                NamedLocale::Tag(locale) => layout.files.push(UnreadFile { locale, ..file }),
                NamedLocale::Absent => {
                    file.locale = layout.declared_locale(&file, cache).unwrap_or(file.locale);
                    layout.files.push(file);
                }
                NamedLocale::Ambiguous { part, locale } => match layout.declared_locale(&file, cache) {
                    Some(locale) => layout.files.push(UnreadFile { locale, ..file }),
                    None => {
                        layout.report(found, Problem::warning(ambiguity(&file, &part, &locale)));
                        ambiguous.push(file);
                    }
                },
                NamedLocale::Misspelt { part, meant } => {
                    let message = not_a_tag(&part, &meant);
                    // A listed locale would go untranslated.
                    let is_listed = listed.contains(&meant);
                    layout.report(found, if is_listed { Problem::error(message) } else { Problem::warning(message) });
                }
                NamedLocale::Unclear { part, meant } => {
                    layout.report(found, Problem::warning(not_a_tag(&part, &meant)));
                }
            }
        }
        // A file that may be in another language yields to those that are not.
        layout.files.extend(ambiguous);
        layout.respell_locales();
        layout
    }

    fn report(&mut self, found: Found<'_>, problem: Problem) {
        self.problems.push(problem.in_file(found.label()));
    }

    /// The locale that a PO or XLIFF file gives for itself. A variety of the default that is not served is the default.
    fn declared_locale(&self, file: &UnreadFile<'_>, cache: &Cache) -> Option<Locale> {
        if !matches!(file.format, Format::Po | Format::Xliff) {
            return None;
        }
        let declared = file.read(cache).declared_locale()?.clone();
        let is_default = !self.served.contains(&declared) && declared.reads_like(&file.locale);
        Some(if is_default { file.locale.clone() } else { declared })
    }

    /// Gives `de_DE.po` to a site's `de`, unless its layer has that set in `de` as well.
    fn respell_locales(&mut self) {
        let slot = |file: &UnreadFile<'_>, locale: &Locale| (file.found.depth, file.set.clone(), locale.clone());
        let taken: HashSet<_> = self.files.iter().map(|file| slot(file, &file.locale)).collect();
        for file in &mut self.files {
            if let Some(locale) = self.served.equivalent(&file.locale)
                && !taken.contains(&slot(file, &locale))
            {
                file.locale = locale;
                file.is_respelt = true;
            }
        }
    }
}

/// A string file's path from `strings/` down, with no extension.
pub(super) fn stem<'a>(found: Found<'a>) -> &'a str {
    let path = &found.file.path[STRINGS.len()..];
    path.rsplit_once('.').map_or(path, |(stem, _)| stem)
}

fn not_a_tag(part: &str, meant: &Locale) -> String {
    format!("`{part}` is not a language tag, so this file is not read; did you mean `{meant}`?")
}

fn ambiguity(file: &UnreadFile<'_>, part: &str, locale: &Locale) -> String {
    let default = &file.locale;
    format!(
        "`{part}` may name a language, but this file is read as `{default}`; end its name in `{}` or `{}` to say which",
        format_args!(".{}", file.format.file_name("", locale)),
        format_args!(".{}", file.format.file_name("", default)),
    )
}
