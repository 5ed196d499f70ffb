//! Splits text into the terms that are searched for. Both databases get them ready-made, so both find the same.
//!
//! A word's terms are its folded spellings and its stems. A query's word matches a text that shares one with it, or that
//! has a term which one of its spellings begins.

mod folding;
mod language;

use foldhash::HashSet;
pub use language::Language;

use self::folding::{fold, normalise, unaccented};
use self::language::without_hebrew_prefixes;
use crate::segment::{is_mark, is_unspaced};
use crate::store::{Term, Word};

/// How many letters of a word count.
const MAX_WORD: usize = 40;
const MAX_QUERY_WORDS: usize = 16;
/// The fewest letters that are searched for as a prefix. A shorter word begins too many others.
const MIN_PREFIX: usize = 3;
/// The signs within a word, which is also typed without them.
const JOINERS: [char; 2] = ['-', '\''];

/// A stretch of normalised text between spaces or punctuation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Run<'a> {
    /// A word, which may have [`JOINERS`] in it.
    Word(&'a str),
    /// A run in a script that puts no spaces between words, or that joins particles to them. It is found by pairs of
    /// letters.
    Unspaced(&'a str),
}

#[derive(PartialEq)]
enum Class {
    Word,
    Unspaced,
    Separator,
}

fn class(c: char) -> Class {
    if c.is_ascii_alphanumeric() {
        return Class::Word;
    }
    let is_hangul = ('\u{ac00}'..='\u{d7af}').contains(&c);
    if !(c.is_alphanumeric() || JOINERS.contains(&c) || is_mark(c)) {
        Class::Separator
    } else if is_unspaced(c) || is_hangul {
        Class::Unspaced
    } else {
        Class::Word
    }
}

fn runs(mut text: &str) -> impl Iterator<Item = Run<'_>> {
    std::iter::from_fn(move || {
        loop {
            let first = class(text.chars().next()?);
            let (run, rest) = text.split_at(text.find(|c| class(c) != first).unwrap_or(text.len()));
            text = rest;
            match first {
                Class::Word => return Some(Run::Word(run.trim_matches(JOINERS))),
                Class::Unspaced => return Some(Run::Unspaced(run)),
                Class::Separator => {}
            }
        }
    })
}

/// The word without its hyphens and apostrophes, if it has any. A range such as "1-2" is no word.
fn joined(word: &str) -> Option<String> {
    let is_range = word.contains('-') && !word.contains(char::is_alphabetic);
    (word.contains(JOINERS) && !is_range).then(|| word.replace(JOINERS, ""))
}

/// Each letter with the one after it, and the last alone.
fn pairs(run: &str) -> impl Iterator<Item = &str> {
    run.char_indices().map(|(at, _)| first_letters(&run[at..], 2))
}

fn first_letters(word: &str, count: usize) -> &str {
    if word.len() <= count {
        return word;
    }
    word.char_indices().nth(count).map_or(word, |(end, _)| &word[..end])
}

/// The terms by which a text is found, each once. Stems come last, as they can best be spared.
pub fn of_text(text: &str, language: Language) -> Vec<String> {
    let text = language.normalise(text);
    let mut spellings = Vec::new();
    let mut stems = Vec::new();
    let mut seen_runs = HashSet::default();
    for run in runs(&text).filter(|run| seen_runs.insert(*run)) {
        match run {
            Run::Unspaced(run) => spellings.extend(pairs(&fold(run)).map(String::from)),
            Run::Word(word) => {
                for part in word.split(JOINERS).chain(joined(word).as_deref()) {
                    let part = first_letters(part, MAX_WORD);
                    spellings.extend(language.spellings(part));
                    spellings.extend(without_hebrew_prefixes(part));
                    stems.extend(language.stems(part));
                }
            }
        }
    }
    let mut seen_terms = HashSet::default();
    let terms = spellings.iter().chain(&stems).map(|term| first_letters(term, MAX_WORD));
    terms.filter(|term| !term.is_empty() && seen_terms.insert(*term)).map(String::from).collect()
}

/// The words that a text must have to match a query, with `scope` before each term.
pub fn of_query(query: &str, language: Language, scope: &str) -> Vec<Word> {
    let query = language.normalise(query);
    let words = runs(&query).flat_map(|run| match run {
        Run::Word(word) => wanted_of_word(word, language),
        Run::Unspaced(run) => wanted_of_unspaced(run),
    });
    words.filter_map(|terms| scoped(&terms, scope)).take(MAX_QUERY_WORDS).collect()
}

/// The terms of each part of a word that is more than an affix. The word without its joiners will do for any part.
fn wanted_of_word(word: &str, language: Language) -> Vec<Vec<Term>> {
    let whole = joined(word).map(|whole| query_terms(&whole, language, true)).unwrap_or_default();
    let mut wanted = Vec::new();
    for piece in word.split('-').take(MAX_QUERY_WORDS) {
        let parts: Vec<&str> = piece.split('\'').filter(|part| !part.is_empty()).take(MAX_QUERY_WORDS).collect();
        for index in (0..parts.len()).filter(|index| !language.is_affix(&parts, *index)) {
            let is_last = index + 1 == parts.len();
            wanted.push([query_terms(parts[index], language, is_last), whole.clone()].concat());
        }
    }
    wanted
}

/// The terms for one word of a query. One that `may_go_on` also finds the longer words that it begins, unless it is
/// short or a number.
fn query_terms(word: &str, language: Language, may_go_on: bool) -> Vec<Term> {
    let word = first_letters(word, MAX_WORD);
    let mut spellings = language.spellings(word);
    // An index that an earlier version made has only this one.
    spellings.push(unaccented(word));
    let may_go_on = may_go_on && !word.ends_with(char::is_numeric);
    let spellings =
        spellings.into_iter().map(|text| Term { is_prefix: may_go_on && text.chars().count() >= MIN_PREFIX, text });
    spellings.chain(language.stems(word).into_iter().map(|text| Term { text, is_prefix: false })).collect()
}

/// The terms of each pair of letters. One letter alone finds the pairs that it begins.
fn wanted_of_unspaced(run: &str) -> Vec<Vec<Term>> {
    let length = run.chars().count();
    let terms = |pair: &str| [fold(pair), unaccented(pair)].map(|text| Term { text, is_prefix: length == 1 }).to_vec();
    pairs(run).take((length - 1).clamp(1, MAX_QUERY_WORDS)).map(terms).collect()
}

/// Puts `scope` before each term, and leaves out those that find nothing more than an earlier one.
fn scoped(terms: &[Term], scope: &str) -> Option<Word> {
    let mut any_of: Vec<Term> = Vec::new();
    for term in terms.iter().filter(|term| !term.text.is_empty()) {
        let term = Term { text: format!("{scope}{}", first_letters(&term.text, MAX_WORD)), is_prefix: term.is_prefix };
        let covers = |earlier: &Term| *earlier == term || (earlier.is_prefix && term.text.starts_with(&earlier.text));
        if !any_of.iter().any(covers) {
            any_of.push(term);
        }
    }
    (!any_of.is_empty()).then_some(Word { any_of })
}

/// Folds a whole text, for lists that are filtered by any part of it.
pub fn fold_text(text: &str) -> String {
    fold(&normalise(text, false))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::locale::Locale;

    fn language(tag: &str) -> Language {
        Language::of(&Locale::parse(tag).unwrap())
    }

    fn any_language() -> impl Strategy<Value = &'static str> {
        prop::sample::select(vec!["en", "de", "da", "fr", "tr", "el", "ru", "sr", "ar", "ta", "ro", "ja"])
    }

    fn finds(tag: &str, query: &str, text: &str) -> bool {
        let terms = of_text(text, language(tag));
        let is_there = |wanted: &Term| {
            terms.iter().any(|term| *term == wanted.text || (wanted.is_prefix && term.starts_with(&wanted.text)))
        };
        of_query(query, language(tag), "").iter().all(|word| word.any_of.iter().any(is_there))
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_part_of_an_unspaced_text_finds_it(before in "[東京のカa ]{0,4}", part in "[東京都のカ]{1,4}", after in "[都のa。]{0,4}") {
            let text = format!("{before}{part}{after}");
            prop_assert!(finds("ja", &part, &text));
        }

        #[test]
        fn a_text_finds_itself(tag in any_language(), text in "\\PC{0,20}|[a-eäßøİIσςђйёالةמם’1 -]{0,50}") {
            prop_assert!(finds(tag, &text, &text));
        }

        #[test]
        fn the_start_of_a_word_finds_it(tag in any_language(), start in "[a-zäöåæßéş]{3,6}", rest in "[a-zäöåæßéş]{0,6}") {
            let word = format!("{start}{rest}");
            prop_assert!(finds(tag, &start, &word));
        }

        #[test]
        fn a_query_holds_none_of_the_databases_syntax(tag in any_language(), query in "\\PC{0,20}") {
            for term in of_query(&query, language(tag), "").iter().flat_map(|word| &word.any_of) {
                prop_assert!(term.text.chars().all(|c| c.is_ascii_alphanumeric() || !c.is_ascii()));
            }
        }
    }
}
