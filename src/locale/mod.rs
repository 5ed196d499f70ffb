//! Locales, and what CLDR knows of them.

mod dates;
mod formats;
mod hreflang;
mod matching;
mod numbers;
mod plural;
mod pseudo;
mod served;
mod words;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub use dates::{DateParts, DateStyle, Length};
pub use formats::{Formats, Patterns};
pub use hreflang::hreflang_tags;
use icu_locale::names::LanguageIdentifierDisplayName;
use icu_locale::{LocaleDirectionality, LocaleExpander, LocaleFallbacker};
pub use matching::best_match;
pub use numbers::{Currency, NumberStyle, Unit};
pub use plural::{Category, EVERYDAY_COUNTS, MILLION};
pub use pseudo::{Pseudo, PseudoLocalizer};
pub use served::ServedLocales;
use unic_langid::LanguageIdentifier;

#[derive(Clone)]
pub struct Locale(Arc<Inner>);

struct Inner {
    id: LanguageIdentifier,
    tag: Box<str>,
}

impl Locale {
    /// Reads a language tag in any letter case, with `-` or `_`.
    pub fn parse(written: &str) -> Result<Self, String> {
        Self::well_formed(written.trim()).ok_or_else(|| match Self::likely_meant(written.trim()) {
            Some(likely) => format!("`{written}` is not a language tag; did you mean `{likely}`?"),
            None => format!("`{written}` is not a language tag; write one like `de` or `pt-BR`"),
        })
    }

    fn well_formed(written: &str) -> Option<Self> {
        let id: LanguageIdentifier = written.parse().ok()?;
        let is_language = !id.language.is_empty() && id.language.as_str().len() <= 3;
        is_language.then(|| Self(Arc::new(Inner { tag: id.to_string().into(), id })))
    }

    /// The tag that a name like `ptBr` or `zh Hans` was probably meant to be.
    pub fn likely_meant(written: &str) -> Option<Self> {
        let (language, rest) = written.split_at_checked(2)?;
        let marked = rest.starts_with(|c: char| !c.is_ascii_lowercase());
        let locale = Self::well_formed(&format!("{language}-{}", rest.trim_start_matches([' ', '.', '-', '_'])))?;
        (marked && locale.is_known()).then_some(locale)
    }

    /// Reads part of a file's name, where `de` is a locale but `faq` and `js` are not. Any of
    /// `listed` is one.
    pub fn in_name(part: &str, listed: &[Locale]) -> Option<Self> {
        Self::well_formed(part).filter(|locale| listed.contains(locale) || locale.is_known())
    }

    fn is_known(&self) -> bool {
        const SCRIPTS: [&str; 9] = ["Hans", "Hant", "Latn", "Cyrl", "Arab", "Deva", "Guru", "Tfng", "Mong"];
        let id = &self.0.id;
        // Nearly every three letters are some language's code, so those must be in common use.
        let expander =
            if id.language.as_str().len() == 2 { LocaleExpander::new_extended() } else { LocaleExpander::new_common() };
        expander.get_likely_script(&self.icu().language.into()).is_some()
            && id.script.is_none_or(|script| SCRIPTS.contains(&script.as_str()))
            && id.variants().len() == 0
    }

    pub fn english() -> Self {
        Self::well_formed("en").expect("`en` is a language tag")
    }

    pub fn tag(&self) -> &str {
        &self.0.tag
    }

    pub fn language(&self) -> &str {
        self.0.id.language.as_str()
    }

    pub fn dir(&self) -> &'static str {
        if LocaleDirectionality::new_extended().is_right_to_left(&self.icu()) { "rtl" } else { "ltr" }
    }

    /// The language's name in that language, as a menu would show it.
    pub fn own_name(&self) -> String {
        let id = self.icu();
        let name = LanguageIdentifierDisplayName::try_new_light((&id).into(), id.clone(), Default::default());
        let Ok(name) = name.map(|name| name.as_borrowed().to_string()) else {
            return self.tag().to_owned();
        };
        let mut letters = name.chars();
        match letters.next() {
            // Georgian has capitals, but does not begin words with them.
            Some(first) if self.language() != "ka" => first.to_uppercase().chain(letters).collect(),
            _ => name,
        }
    }

    /// This locale and its CLDR parents, closest first: `de-CH`, `de`.
    pub fn with_parents(&self) -> Vec<Locale> {
        let mut tags = vec![self.tag().to_owned()];
        let mut parents = LocaleFallbacker::new().for_config(Default::default()).fallback_for((&self.icu()).into());
        // A pseudo-locale is made from the site's default language, whichever that is.
        while !parents.get().is_unknown() && self.pseudo().is_none() {
            let parent = parents.get();
            match parent.to_string().as_str() {
                // CLDR takes the script or the variety for granted here, but files often name it.
                "zh" if self.tag() != "zh" => tags.extend(["zh-Hans".into(), "zh".into()]),
                "zh" => tags.push("zh-Hans".into()),
                "sr" => tags.extend(["sr-Cyrl".into(), "sr".into()]),
                "no" => tags.extend(["no".into(), "nb".into()]),
                tag => tags.push(tag.into()),
            }
            parents.step();
        }
        let mut chain = Vec::new();
        for locale in tags.iter().filter_map(|tag| Self::well_formed(tag)) {
            if !chain.contains(&locale) {
                chain.push(locale);
            }
        }
        chain
    }

    /// This locale as ICU's type. The two crates share no types, so a tag crosses as text.
    fn icu(&self) -> icu_locale::LanguageIdentifier {
        self.tag().parse().unwrap_or(icu_locale::LanguageIdentifier::UNKNOWN)
    }
}

impl PartialEq for Locale {
    fn eq(&self, other: &Self) -> bool {
        self.tag() == other.tag()
    }
}

impl Eq for Locale {}

impl Hash for Locale {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.tag().hash(state);
    }
}

impl fmt::Display for Locale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.tag())
    }
}

impl fmt::Debug for Locale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.tag())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parents_follow_cldr() {
        for (tag, chain) in [
            ("de_ch", "[de-CH, de]"),
            ("es-MX", "[es-MX, es-419, es]"),
            ("zh-TW", "[zh-TW, zh-Hant]"),
            ("zh-CN", "[zh-CN, zh-Hans, zh]"),
            ("nb", "[nb, no]"),
            ("no", "[no, nb]"),
        ] {
            assert_eq!(format!("{:?}", Locale::parse(tag).unwrap().with_parents()), chain);
        }
    }

    #[test]
    fn a_word_in_a_file_name_is_not_a_locale() {
        for word in ["faq", "js", "app", "ui", "nav", "index", "my-site", "en-forms"] {
            assert_eq!(Locale::in_name(word, &[]), None, "{word}");
        }
        for tag in ["de", "pt_BR", "fil", "zh-hans"] {
            assert!(Locale::in_name(tag, &[]).is_some(), "{tag}");
        }
    }

    #[test]
    fn a_misspelt_tag_gets_the_likely_one() {
        assert!(Locale::parse("ptBr").unwrap_err().ends_with("did you mean `pt-BR`?"));
        assert!(Locale::parse("english").unwrap_err().contains("write one like"));
    }

    #[test]
    fn a_language_knows_its_name_and_direction() {
        let described =
            ["fr", "ar", "ja"].map(|tag| Locale::parse(tag).map(|locale| (locale.own_name(), locale.dir())).unwrap());
        assert_eq!(described, [("Français".into(), "ltr"), ("العربية".into(), "rtl"), ("日本語".into(), "ltr")]);
    }
}
