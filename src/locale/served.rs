//! Which of a site's locales another tool's tag, or a language's name, stands for.

use std::cell::OnceCell;
use std::sync::LazyLock;

use foldhash::HashMap;
use icu_locale::names::{LanguageDisplay, LanguageIdentifierDisplayName, LanguageIdentifierDisplayNameOptions};
use icu_locale::{LanguageIdentifier, LocaleCanonicalizer, LocaleExpander, langid};

use super::Locale;
use crate::text::encoding_named;

/// The variants that catalogs are commonly written in.
const VARIANTS: [&str; 6] = ["valencia", "tarask", "ijekavsk", "ekavsk", "1901", "1996"];

/// Three-letter codes that are no words, and that catalogs are named with though CLDR has little for them.
const RARE_LANGUAGES: &str = "byn cnr crh csb dsb gez gsw haw hsb kab lij lmo mhr mni nqo scn sco szl tlh vec zgh";

/// Languages by their names in English and in themselves.
static LANGUAGES: LazyLock<HashMap<String, Locale>> = LazyLock::new(|| {
    let codes = ('a'..='z').flat_map(|first| ('a'..='z').map(move |second| format!("{first}{second}")));
    let mut by_name = HashMap::default();
    for language in codes.chain(["fil".into()]).filter_map(|code| Locale::in_name(&code, &[])) {
        let id = language.icu();
        for name in [langid!("en"), id.clone()].iter().flat_map(|reader| names(&id, reader)) {
            // A language with no name is shown by its code.
            if name != language.tag() {
                by_name.entry(name).or_insert_with(|| language.clone());
            }
        }
    }
    by_name
});

/// The locales whose strings a site reads: those that it lists, and then their parents.
pub struct ServedLocales {
    all: Vec<Locale>,
    /// The listed ones, each in the form in which its spellings are equal.
    listed: Vec<(Locale, LanguageIdentifier)>,
    by_name: OnceCell<HashMap<String, Locale>>,
}

impl ServedLocales {
    pub fn new(listed: &[Locale]) -> Self {
        let parents = listed.iter().flat_map(Locale::with_parents).filter(|parent| !listed.contains(parent));
        Self {
            all: listed.iter().cloned().chain(parents).collect(),
            listed: listed.iter().map(|locale| (locale.clone(), locale.comparable())).collect(),
            by_name: OnceCell::new(),
        }
    }

    pub fn contains(&self, locale: &Locale) -> bool {
        self.all.contains(locale)
    }

    /// `locale` if it is served, or else the listed one that it is another spelling of, as `de-DE` is of `de`.
    pub fn equivalent(&self, locale: &Locale) -> Option<Locale> {
        if self.contains(locale) { Some(locale.clone()) } else { self.listed_as(locale) }
    }

    fn listed_as(&self, locale: &Locale) -> Option<Locale> {
        let wanted = locale.comparable();
        self.listed.iter().find(|(_, each)| *each == wanted).map(|(listed, _)| listed.clone())
    }

    /// The closest listed locale that `locale` is a variety of: `de` for `de-AT`.
    pub fn parent(&self, locale: &Locale) -> Option<Locale> {
        let is_listed = |parent: &Locale| self.listed.iter().any(|(listed, _)| listed == parent);
        locale.with_parents().into_iter().find(is_listed)
    }

    /// Reads a tag as BCP 47, POSIX (`sr_RS.UTF-8@latin`), .NET (`zh-CHS`) or Android (`pt-rBR`) writes it.
    /// A code that is not in common use, as `faq` is not, counts only if it is served.
    pub fn read_tag(&self, written: &str) -> Option<Locale> {
        let script_word = || written.rsplit_once(['-', '_']).filter(|(_, word)| matches!(*word, "latin" | "cyrillic"));
        let (name, modifier) = written.split_once('@').or_else(script_word).unwrap_or((written, ""));
        let name = match name.split_once('.') {
            Some((name, codeset)) if is_codeset(codeset) => name,
            Some(_) => return None,
            None => name,
        };
        let name = name.to_ascii_lowercase().replace('_', "-");
        let name = match name.split_once('-') {
            Some(("zh", "chs")) => "zh-Hans".into(),
            Some(("zh", "cht")) => "zh-Hant".into(),
            Some((language, region)) if region.len() == 3 && region.starts_with('r') => {
                format!("{language}-{}", &region[1..])
            }
            _ => name,
        };
        let locale = with_modifier(&Locale::well_formed(&name)?, &modifier.to_ascii_lowercase())?;
        let mut plain = locale.0.id.clone();
        plain.clear_variants();
        let is_rare = RARE_LANGUAGES.split(' ').any(|rare| rare == locale.language());
        let is_known = (is_rare || Locale::well_formed(&plain.to_string())?.is_known())
            && locale.0.id.variants().all(|variant| VARIANTS.contains(&variant.as_str()));
        (is_known || self.equivalent(&locale).is_some()).then_some(locale)
    }

    /// Reads a name such as `Deutsch`, `Portuguese (Brazil)` or `Simplified Chinese`. A served locale may also be
    /// named in the default language.
    pub fn read_name(&self, written: &str) -> Option<Locale> {
        let served = self.by_name.get_or_init(|| self.names()).get(&sorted_words(written));
        served.cloned().or_else(|| Locale::of_language_name(written))
    }

    fn names(&self) -> HashMap<String, Locale> {
        let mut by_name = HashMap::default();
        for locale in &self.all {
            let mut spellings = vec![locale.icu()];
            if let Some((listed, full)) = self.listed.iter().find(|(listed, _)| listed == locale) {
                let language = listed.icu().language;
                spellings.extend([(language, None, full.region).into(), (language, full.script, None).into()]);
            }
            for id in spellings {
                for name in [langid!("en"), id.clone(), self.all[0].icu()].iter().flat_map(|reader| names(&id, reader))
                {
                    by_name.entry(name).or_insert_with(|| locale.clone());
                }
            }
        }
        by_name
    }

    /// The listed locale of this one's language, if there is just one.
    pub fn only_variety(&self, language: &Locale) -> Option<Locale> {
        let mut varieties =
            self.listed.iter().map(|(each, _)| each).filter(|each| each.language() == language.language());
        let first = varieties.next()?;
        varieties.next().is_none().then(|| first.clone())
    }
}

impl Locale {
    /// Reads the language that a catalog gives for itself, be it as a tag or by its name.
    pub fn declared(written: &str) -> Option<Self> {
        let tag = ServedLocales::new(&[]).read_tag(written.trim());
        tag.or_else(|| Self::of_language_name(written)).or_else(|| Self::parse(written).ok())
    }

    /// The language that is called so in English or in itself.
    pub fn of_language_name(name: &str) -> Option<Self> {
        LANGUAGES.get(&sorted_words(name)).cloned()
    }

    /// Whether both are in one language and script, whatever their regions.
    pub fn reads_like(&self, other: &Self) -> bool {
        let own = self.comparable();
        let other = other.comparable();
        own.language == other.language && own.script == other.script
    }

    /// The form in which two spellings of one locale are equal.
    fn comparable(&self) -> LanguageIdentifier {
        let mut full = self.maximized();
        // Norwegian is Bokmål unless it is said to be Nynorsk.
        if full.language.as_str() == "no" {
            full.language = langid!("nb").language;
        }
        full
    }

    /// This locale with outdated codes replaced, and the likely script and region filled in.
    pub(super) fn maximized(&self) -> LanguageIdentifier {
        let mut locale = icu_locale::Locale::from(self.icu());
        LocaleCanonicalizer::new_extended().canonicalize(&mut locale);
        LocaleExpander::new_extended().maximize(&mut locale.id);
        locale.id
    }
}

fn is_codeset(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.starts_with("euc") || (name.len() > 2 && encoding_named(&name).is_some())
}

/// Applies what follows the `@` of a POSIX locale, which names a script or a variant.
fn with_modifier(locale: &Locale, modifier: &str) -> Option<Locale> {
    let mut id = locale.0.id.clone();
    match modifier {
        "" | "euro" => {}
        "latin" | "latn" | "iqtelif" => id.script = "Latn".parse().ok(),
        "cyrillic" | "cyrl" => id.script = "Cyrl".parse().ok(),
        "arabic" | "arab" => id.script = "Arab".parse().ok(),
        "devanagari" | "deva" => id.script = "Deva".parse().ok(),
        "ije" | "ijekavian" => id.set_variants(&["ijekavsk".parse().ok()?]),
        "ijekavianlatin" => return with_modifier(&with_modifier(locale, "latin")?, "ije"),
        variant => id.set_variants(&[variant.parse().ok()?]),
    }
    Locale::well_formed(&id.to_string())
}

/// What `reader` calls `id`, as in "Brazilian Portuguese" and in "Portuguese (Brazil)".
fn names(id: &LanguageIdentifier, reader: &LanguageIdentifier) -> Vec<String> {
    let name = |display| {
        let mut options = LanguageIdentifierDisplayNameOptions::default();
        options.language_display = Some(display);
        let name = LanguageIdentifierDisplayName::try_new_heavy(reader.into(), id.clone(), options).ok()?;
        Some(sorted_words(&name.as_borrowed().to_string()))
    };
    [LanguageDisplay::Dialect, LanguageDisplay::Standard].into_iter().filter_map(name).collect()
}

/// A name without its letter case, accents, punctuation and order of words.
fn sorted_words(name: &str) -> String {
    let lower = name.to_lowercase();
    let mut plain = icu_normalizer::DecomposingNormalizer::new_nfkd().normalize(&lower).into_owned();
    plain.retain(|c| !('\u{300}'..='\u{36f}').contains(&c));
    let is_separator = |c: char| c.is_whitespace() || c.is_ascii_punctuation();
    let mut words: Vec<&str> = plain.split(is_separator).filter(|word| !word.is_empty()).collect();
    words.sort_unstable();
    words.join(" ")
}
