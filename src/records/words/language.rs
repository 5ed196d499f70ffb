//! What search knows of each language: its other spellings, its stems, and what it joins to a word.

use std::panic::catch_unwind;

use rust_stemmers::{Algorithm, Stemmer};

use super::folding::{self, fold};
use crate::locale::Locale;

/// Each text, with what is written in its place.
type Replacements = &'static [(&'static str, &'static str)];

/// What people type for a letter that their keyboard lacks.
const DIGRAPHS: Replacements = &[("ä", "ae"), ("ö", "oe"), ("ü", "ue"), ("å", "aa"), ("ø", "oe"), ("đ", "dj")];
#[rustfmt::skip]
const SERBIAN_LATIN: Replacements = &[
    ("а", "a"), ("б", "b"), ("в", "v"), ("г", "g"), ("д", "d"), ("ђ", "đ"), ("е", "e"), ("ж", "ž"), ("з", "z"), ("и", "i"),
    ("ј", "j"), ("к", "k"), ("л", "l"), ("љ", "lj"), ("м", "m"), ("н", "n"), ("њ", "nj"), ("о", "o"), ("п", "p"), ("р", "r"),
    ("с", "s"), ("т", "t"), ("ћ", "ć"), ("у", "u"), ("ф", "f"), ("х", "h"), ("ц", "c"), ("ч", "č"), ("џ", "dž"), ("ш", "š"),
];
/// The article, alone and behind a particle.
const ARABIC_ARTICLES: [&str; 6] = ["ال", "وال", "بال", "كال", "فال", "لل"];
/// The article, "and", and the prepositions of one letter.
const HEBREW_PREFIXES: [char; 7] = ['ה', 'ו', 'ב', 'כ', 'ל', 'מ', 'ש'];
const MAX_HEBREW_PREFIXES: usize = 2;
const MIN_HEBREW_WORD: usize = 3;
const MIN_STEM: usize = 2;
/// The beginnings of words on which the Greek stemmer panics.
const UNSTEMMABLE: [&str; 2] = ["ισαισ", "αντιθετε"];
/// The fewest letters in a word's main part. Where no rule tells, a shorter part of a word is taken for an affix, as in
/// "O'Brien" and "John's".
const MIN_MAIN_PART: usize = 3;

/// The rules by which one language's texts are indexed and searched.
#[derive(Clone, Copy)]
pub struct Language {
    stemmer: Option<Algorithm>,
    /// Gives a word the letters that the stemmer expects.
    proper_letters: Replacements,
    /// Whether it is ever typed with [`DIGRAPHS`].
    has_digraphs: bool,
    /// Whether it is written both in Serbian's Cyrillic and in Latin.
    has_two_alphabets: bool,
    is_turkic: bool,
    /// Whether an apostrophe follows an article or the like, as in "l'école".
    has_elision: bool,
}

impl Language {
    pub fn of(locale: &Locale) -> Self {
        let code = locale.language();
        let proper_letters: Replacements = match code {
            "de" => {
                &[("ae", "ä"), ("oe", "ö"), ("ue", "ü"), ("aü", "aue"), ("eü", "eue"), ("äü", "äue"), ("qü", "que")]
            }
            "da" | "nb" | "nn" | "no" => &[("aa", "å"), ("ae", "æ"), ("oe", "ø")],
            "sv" => &[("aa", "å"), ("ae", "ä"), ("oe", "ö")],
            "ro" => &[("ș", "ş"), ("ț", "ţ")],
            "ru" => &[("ё", "е")],
            _ => &[],
        };
        Self {
            stemmer: stemmer_of(code),
            proper_letters,
            has_digraphs: !matches!(code, "az" | "et" | "hu" | "tr" | "vi"),
            has_two_alphabets: matches!(code, "sr" | "bs" | "cnr"),
            is_turkic: matches!(code, "tr" | "az"),
            has_elision: matches!(code, "fr" | "it" | "ca" | "oc"),
        }
    }

    /// See [`folding::normalise`].
    pub(super) fn normalise(self, text: &str) -> String {
        folding::normalise(text, self.is_turkic)
    }

    /// The folded ways to type a normalised word: `köln` is `koln` and `koeln`.
    pub(super) fn spellings(self, word: &str) -> Vec<String> {
        if word.is_ascii() {
            return vec![word.to_owned()];
        }
        let word = replaced(word, if self.has_two_alphabets { SERBIAN_LATIN } else { &[] });
        let mut spellings = vec![fold(&word)];
        if self.has_digraphs && DIGRAPHS.iter().any(|(letter, _)| word.contains(letter)) {
            spellings.push(fold(&replaced(&word, DIGRAPHS)));
        }
        if word.contains('æ') {
            spellings.push(fold(&word.replace('æ', "a")));
        }
        spellings.extend(without_arabic_article(&spellings[0]));
        spellings
    }

    /// The folded stems of a normalised word: as it is written, as it may have been meant, and as it may be typed.
    pub(super) fn stems(self, word: &str) -> Vec<String> {
        let Some(algorithm) = self.stemmer else { return Vec::new() };
        if word.contains(|c: char| c.is_ascii_digit()) {
            return Vec::new();
        }
        let proper = replaced(word, self.proper_letters);
        let mut forms = match algorithm {
            // Folding would make the й of an ending an и.
            Algorithm::Russian => vec![proper],
            Algorithm::Greek => vec![fold(word)],
            _ => vec![proper, word.to_owned(), fold(word)],
        };
        forms.dedup();
        forms.iter().filter_map(|form| stem(algorithm, form)).collect()
    }

    /// Whether the part at `index`, of those that apostrophes divide a word into, is only an affix or an article.
    pub(super) fn is_affix(self, parts: &[&str], index: usize) -> bool {
        let is_long = |part: &&str| part.chars().count() >= MIN_MAIN_PART;
        if parts[index].contains(|c: char| c.is_ascii_digit()) {
            false
        } else if self.has_elision && parts.last() != Some(&"s") {
            index + 1 < parts.len()
        } else if self.is_turkic {
            index > 0
        } else {
            !is_long(&parts[index]) && parts.iter().any(is_long)
        }
    }
}

fn stemmer_of(language: &str) -> Option<Algorithm> {
    Some(match language {
        "ar" => Algorithm::Arabic,
        "da" => Algorithm::Danish,
        "de" => Algorithm::German,
        "el" => Algorithm::Greek,
        "en" => Algorithm::English,
        "es" => Algorithm::Spanish,
        "fi" => Algorithm::Finnish,
        "fr" => Algorithm::French,
        "hu" => Algorithm::Hungarian,
        "it" => Algorithm::Italian,
        "nb" | "nn" | "no" => Algorithm::Norwegian,
        "nl" => Algorithm::Dutch,
        "pt" => Algorithm::Portuguese,
        "ro" => Algorithm::Romanian,
        "ru" => Algorithm::Russian,
        "sv" => Algorithm::Swedish,
        "ta" => Algorithm::Tamil,
        "tr" => Algorithm::Turkish,
        _ => return None,
    })
}

/// The folded stem. A word that the stemmer fails on has none.
fn stem(algorithm: Algorithm, word: &str) -> Option<String> {
    if UNSTEMMABLE.iter().any(|start| word.starts_with(start)) {
        return None;
    }
    let stem = catch_unwind(|| Stemmer::create(algorithm).stem(word)).ok()?;
    // Stemmers mark letters by making them capitals, and do not always undo that.
    Some(fold(&stem.to_lowercase())).filter(|stem| stem.chars().count() >= MIN_STEM)
}

/// Makes each replacement in turn.
fn replaced(word: &str, replacements: Replacements) -> String {
    let mut word = word.to_owned();
    for (from, to) in replacements {
        if word.contains(from) {
            word = word.replace(from, to);
        }
    }
    word
}

fn without_arabic_article(folded: &str) -> Option<String> {
    let rest = ARABIC_ARTICLES.iter().find_map(|article| folded.strip_prefix(article))?;
    (rest.chars().count() >= MIN_STEM).then(|| rest.to_owned())
}

/// What is left of a word as each letter that may be a Hebrew prefix is taken off.
///
/// Any of them may as well be the word's own, so they are taken off a text's words, and not a query's.
pub(super) fn without_hebrew_prefixes(word: &str) -> impl Iterator<Item = String> {
    let rests = std::iter::successors(word.strip_prefix(HEBREW_PREFIXES), |rest| rest.strip_prefix(HEBREW_PREFIXES));
    rests.take(MAX_HEBREW_PREFIXES).filter(|rest| rest.chars().count() >= MIN_HEBREW_WORD).map(fold)
}
