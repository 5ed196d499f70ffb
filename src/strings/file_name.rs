//! The set and the locale that a string file's path names.

use std::ops::Range;

use crate::locale::{Locale, ServedLocales};

/// Folders in which other tools keep one folder for each locale.
const LOCALE_FOLDERS: [&str; 8] =
    ["locale", "locales", "_locales", "i18n", "l10n", "lang", "languages", "translations"];
/// Language codes that in a longer name are nearly always words: `sign-in`, `how-to`.
const WORDS: [&str; 13] = ["am", "an", "as", "be", "co", "in", "io", "is", "my", "or", "os", "so", "to"];
/// Language codes that are often words: `user_id`, `no-results`.
const OFTEN_WORDS: [&str; 5] = ["hi", "hr", "id", "it", "no"];
/// Countries' codes that people write for their languages.
const COUNTRY_CODES: [(&str, &str); 14] = [
    ("br", "pt-BR"),
    ("cn", "zh-Hans"),
    ("cz", "cs"),
    ("dk", "da"),
    ("ee", "et"),
    ("gr", "el"),
    ("il", "he"),
    ("jp", "ja"),
    ("kr", "ko"),
    ("se", "sv"),
    ("si", "sl"),
    ("tw", "zh-Hant"),
    ("ua", "uk"),
    ("vn", "vi"),
];
/// The three-letter codes of ISO 639-2 for widespread languages, without those that are words.
const LONG_CODES: &str = "ara ces chi cze deu dut eng fra fre ger heb hun ita jpn kor nld pol por rus swe tur ukr zho";
/// The most subtags in a tag that is sought within a name.
const MAX_SUBTAGS: usize = 3;

pub struct FileName {
    /// The set's name. Empty for the unnamed set.
    pub set: String,
    pub locale: NamedLocale,
}

/// What a name says of its file's locale.
#[derive(Debug, PartialEq)]
pub enum NamedLocale {
    Tag(Locale),
    Absent,
    /// A part may be a locale or a word, as `eu` in `shipping-eu`.
    Ambiguous {
        part: String,
        locale: Locale,
    },
    /// A part is almost a tag, as `ptBr` is.
    Misspelt {
        part: String,
        meant: Locale,
    },
    /// A part is meant for a language, in a way that is not understood: `en@quot`, `jp`, `de (1)`.
    Unclear {
        part: String,
        meant: Locale,
    },
}

/// A locale that is spelt out somewhere within a path.
struct Mention {
    span: Range<usize>,
    locale: Locale,
}

impl FileName {
    /// Reads the set and the locale from a path. `stem` is the path from `strings/` down, with no extension.
    pub fn read(stem: &str, served: &ServedLocales, default: &Locale) -> Self {
        let stem = without_icu_mark(stem);
        let unnamed = |locale| Self { set: stem.clone(), locale };
        if let Some(mistake) = country_for_language(&stem, served) {
            return unnamed(mistake);
        }
        if let (set, Some(locale)) = split_name(&stem, served) {
            return Self { set, locale: NamedLocale::Tag(locale) };
        }
        if let Some(mistake) = misspelt_tag(&stem, served) {
            return unnamed(mistake);
        }
        let mut verdict = NamedLocale::Absent;
        for mention in mentions(&stem, served) {
            match mention.judge(&stem, served, default) {
                NamedLocale::Tag(locale) => {
                    return Self { set: without(&stem, mention.span), locale: NamedLocale::Tag(locale) };
                }
                unclear @ NamedLocale::Unclear { .. } => return unnamed(unclear),
                ambiguous if verdict == NamedLocale::Absent => verdict = ambiguous,
                _ => {}
            }
        }
        unnamed(verdict)
    }
}

/// The set and locale of a path whose tag is in a usual place: a folder of its own, or last before the extension.
pub fn split_name(stem: &str, served: &ServedLocales) -> (String, Option<Locale>) {
    let stem = without_icu_mark(stem);
    let (set, locale) = match (locale_folder(&stem, served), last_tag(&stem, served)) {
        (Some((inside, folder)), Some((set, last))) => match last_tag(inside, served) {
            // In `de/it`, `it` is a set.
            Some((inner_set, _)) if inner_set.is_empty() || !inside[inner_set.len()..].starts_with('.') => {
                (inside, Some(folder))
            }
            Some((inner_set, _)) if folder.language() == last.language() => (inner_set, Some(last)),
            _ if WORDS.contains(&last.tag()) && !served.contains(&last) => (inside, Some(folder)),
            _ => (set, Some(last)),
        },
        (Some((set, locale)), None) | (None, Some((set, locale))) => (set, Some(locale)),
        (None, None) => (&*stem, None),
    };
    (set.to_owned(), locale)
}

/// Removes the suffix with which Symfony marks a set's ICU messages.
fn without_icu_mark(stem: &str) -> String {
    stem.replace("+intl-icu", "")
}

/// The folder that is named for a locale, and the path inside it.
fn locale_folder<'a>(stem: &'a str, served: &ServedLocales) -> Option<(&'a str, Locale)> {
    let mut rest = stem;
    let mut may_be_locale = true;
    while let Some((folder, inside)) = rest.split_once('/') {
        let catalog = inside.strip_prefix("LC_MESSAGES/");
        let locale = match catalog {
            // gettext's layout leaves no doubt, however rare the language.
            Some(_) => served.read_tag(folder).or_else(|| Locale::parse(folder).ok()),
            None if may_be_locale => served.read_tag(folder),
            None => None,
        };
        if let Some(locale) = locale {
            return Some((catalog.unwrap_or(inside), locale));
        }
        may_be_locale = LOCALE_FOLDERS.contains(&folder.to_ascii_lowercase().as_str());
        rest = inside;
    }
    None
}

/// The tag that ends `stem`, and what is before it. With a codeset, a tag holds a dot: `de_DE.UTF-8`.
fn last_tag<'a>(stem: &'a str, served: &ServedLocales) -> Option<(&'a str, Locale)> {
    let starts = stem.rmatch_indices(['.', '/']).map(|(at, _)| at + 1).chain([0]);
    starts.take(2).find_map(|start| Some((&stem[..start.saturating_sub(1)], served.read_tag(&stem[start..])?)))
}

/// The first folder and the last part, where a tag usually stands.
fn usual_places(stem: &str) -> impl Iterator<Item = &str> {
    [stem.split_once('/').map(|(folder, _)| folder), stem.rsplit(['.', '/']).next()].into_iter().flatten()
}

fn misspelt_tag(stem: &str, served: &ServedLocales) -> Option<NamedLocale> {
    usual_places(stem).find_map(|part| {
        let meant = Locale::likely_meant(part)?;
        let is_likely = served.contains(&meant) || part.starts_with(meant.language());
        is_likely.then(|| NamedLocale::Misspelt { part: part.into(), meant })
    })
}

/// Finds `jp` for `ja`. Where the code is a language's too, as `kr` is, the site must have the one and lack the other.
fn country_for_language(stem: &str, served: &ServedLocales) -> Option<NamedLocale> {
    let named = split_name(stem, served).1;
    usual_places(stem).find_map(|part| {
        let (code, language) = COUNTRY_CODES.iter().find(|(code, _)| part.eq_ignore_ascii_case(code))?;
        let meant = Locale::parse(language).ok()?;
        let is_mistake = named
            .as_ref()
            .is_none_or(|named| named.tag() == *code && !served.contains(named) && served.equivalent(&meant).is_some());
        is_mistake.then(|| NamedLocale::Unclear { part: part.into(), meant })
    })
}

/// Each tag and language name among the words of `stem`, the longest first and then from the right.
fn mentions(stem: &str, served: &ServedLocales) -> Vec<Mention> {
    let mut words: Vec<Range<usize>> = Vec::new();
    let mut start = 0;
    for word in stem.split(['/', '.', '_', '-', ' ', '(', ')', '@', '+']) {
        if !word.is_empty() {
            words.push(start..start + word.len());
        }
        start += word.len() + 1;
    }
    let mut found: Vec<Mention> = Vec::new();
    for run in (1..=MAX_SUBTAGS).rev().flat_map(|length| words.windows(length).rev()) {
        let span = run[0].start..run[run.len() - 1].end;
        let part = &stem[span.clone()];
        let locale = match served.read_tag(part) {
            Some(locale) if served.equivalent(&locale).is_some() => Some(locale),
            Some(locale) if part.len() == 2 || is_plainly_a_tag(part) => Some(locale),
            None if LONG_CODES.split(' ').any(|code| code == part) => Locale::parse(part).ok(),
            None if run.len() == 2 && is_rare_tag(part) => Locale::parse(part).ok(),
            None if run.len() == 1 && part.len() > 3 => Locale::of_language_name(part),
            _ => None,
        };
        let is_apart = found.iter().all(|other| other.span.end <= span.start || span.end <= other.span.start);
        if is_apart && let Some(locale) = locale {
            found.push(Mention { span, locale });
        }
    }
    found
}

/// Whether `part` cannot be a word, as `pt_BR` and `sr@latin` cannot.
fn is_plainly_a_tag(part: &str) -> bool {
    let Some((language, rest)) = part.split_once(['-', '_', '@']) else { return false };
    language.chars().all(|c| c.is_ascii_lowercase()) && (rest.starts_with(char::is_uppercase) || part.contains('@'))
}

/// Whether `part` has the very shape of a language and a country, as `fur_IT` has.
fn is_rare_tag(part: &str) -> bool {
    part.split_once(['-', '_']).is_some_and(|(language, country)| {
        language.len() == 3
            && language.bytes().all(|byte| byte.is_ascii_lowercase())
            && country.len() == 2
            && country.bytes().all(|byte| byte.is_ascii_uppercase())
    })
}

impl Mention {
    /// Decides from its place in `stem` whether this mention is the file's locale.
    fn judge(&self, stem: &str, served: &ServedLocales, default: &Locale) -> NamedLocale {
        let part = &stem[self.span.clone()];
        let before = stem[..self.span.start].chars().next_back();
        let after = stem[self.span.end..].chars().next();
        let is_first = matches!(before, None | Some('/')) && matches!(after, Some('.' | '_' | '-'));
        let is_last = matches!(after, None | Some('/')) && !matches!(before, Some('(' | ')' | '@'));
        let unclear = || NamedLocale::Unclear { part: segment_at(stem, &self.span).into(), meant: self.locale.clone() };
        let ambiguous = || NamedLocale::Ambiguous { part: part.into(), locale: self.locale.clone() };
        let lower = part.to_lowercase();
        let is_often_a_word = OFTEN_WORDS.contains(&lower.as_str());
        let is_meant = served.equivalent(&self.locale).is_some() || is_plainly_a_tag(part);
        if after == Some('@') {
            unclear()
        } else if WORDS.contains(&lower.as_str()) && !(is_last && served.contains(&self.locale)) {
            NamedLocale::Absent
        } else if is_meant && is_last {
            NamedLocale::Tag(self.locale.clone())
        } else if self.locale == *default {
            NamedLocale::Absent
        } else if is_meant && is_often_a_word && matches!(after, Some('-' | '_')) {
            ambiguous()
        } else if is_meant && is_first {
            NamedLocale::Tag(self.locale.clone())
        } else if is_meant {
            unclear()
        } else if is_last || (is_first && !is_often_a_word) || matches!(after, Some(' ' | ')' | '+')) {
            ambiguous()
        } else {
            NamedLocale::Absent
        }
    }
}

/// The folder's or file's name that `span` lies in.
fn segment_at<'a>(stem: &'a str, span: &Range<usize>) -> &'a str {
    let start = stem[..span.start].rfind('/').map_or(0, |at| at + 1);
    stem[start..].split('/').next().unwrap_or_default()
}

/// `stem` without `span` and the separator that sets it off.
fn without(stem: &str, span: Range<usize>) -> String {
    let before = &stem[..span.start];
    let after = &stem[span.end..];
    if before.is_empty() || (before.ends_with('/') && !after.is_empty()) {
        format!("{before}{}", after.get(1..).unwrap_or_default())
    } else {
        format!("{}{after}", before.trim_end_matches(['/', '.', '_', '-', ' ']))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::strings::Format;

    fn read(stem: &str) -> FileName {
        let listed = ["en", "de"].map(|tag| Locale::parse(tag).unwrap());
        FileName::read(stem, &ServedLocales::new(&listed), &listed[0])
    }

    #[test]
    fn a_path_names_a_set_and_a_locale() {
        for (path, set, tag) in [
            ("de", "", Some("de")),
            ("pt_BR", "", Some("pt-BR")),
            ("shop.de", "shop", Some("de")),
            ("de/LC_MESSAGES/django", "django", Some("de")),
            ("de/Shop/Index", "Shop/Index", Some("de")),
            ("de/it", "it", Some("de")),
            ("de/messages.de", "messages", Some("de")),
            ("Shop/Index.zh-Hans", "Shop/Index", Some("zh-Hans")),
            ("Shop/de", "Shop", Some("de")),
            ("Shop/de/Index", "Shop/Index", Some("de")),
            ("theme-fr_FR", "theme", Some("fr-FR")),
            ("Shop/Index", "Shop/Index", None),
            ("Views.Home.Index", "Views.Home.Index", None),
            ("faq", "faq", None),
            ("sign-in", "sign-in", None),
            ("en-forms", "en-forms", None),
        ] {
            let name = read(path);
            let locale = tag.map_or(NamedLocale::Absent, |tag| NamedLocale::Tag(Locale::parse(tag).unwrap()));
            assert_eq!((name.set.as_str(), name.locale), (set, locale), "{path}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_name_that_holds_a_served_tag_is_never_taken_for_the_default(
            before in "((shop|App|é|1)[-_./ (]){0,2}", tag in "de|de_DE|de-DE|German", after in "([-_./ @](shop|App|é|1)){0,2}",
        ) {
            prop_assert_ne!(read(&format!("{before}{tag}{after}")).locale, NamedLocale::Absent);
        }

        #[test]
        fn the_name_of_an_exported_file_reads_back(set in "((shop|it|jp|Index)[-_./]){0,2}(shop|Index)", tag in "en|de|pt-BR") {
            let locale = Locale::parse(&tag).unwrap();
            let name = read(Format::Po.file_name(&set, &locale).trim_end_matches(".po"));
            prop_assert_eq!((name.set, name.locale), (set, NamedLocale::Tag(locale)));
        }
    }
}
