//! Splits text into the words that are searched for. Both databases get them ready-made, so both find the same.

use icu_normalizer::properties::CanonicalCombiningClassMapBorrowed;
use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};

use crate::store::Word;

const MAX_WORD: usize = 40;
const MAX_QUERY_WORDS: usize = 16;
/// A shorter word begins too many others.
const MIN_PREFIX: usize = 3;
const ARABIC_ARTICLE: &str = "ال";

/// Lower case, with no accents.
fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = String::new();
    for c in DecomposingNormalizerBorrowed::new_nfkd().normalize_iter(text.chars()).flat_map(char::to_lowercase) {
        match c {
            // Accents, the soft hyphen, and the vowel signs that Hebrew and Arabic mostly leave out.
            '\u{300}'..='\u{36f}'
            | '\u{ad}'
            | '\u{591}'..='\u{5bd}'
            | '\u{5c1}'..='\u{5c2}'
            | '\u{640}'
            | '\u{64b}'..='\u{65f}'
            | '\u{670}' => {}
            'ß' => folded.push_str("ss"),
            'æ' => folded.push_str("ae"),
            'œ' => folded.push_str("oe"),
            'ø' => folded.push('o'),
            'ł' => folded.push('l'),
            'đ' => folded.push('d'),
            'ı' => folded.push('i'),
            'ς' => folded.push('σ'),
            c => folded.push(c),
        }
    }
    ComposingNormalizerBorrowed::new_nfc().normalize(&folded).into_owned()
}

/// Of a script that puts no spaces between words, or that joins particles to them.
fn is_unspaced(c: char) -> bool {
    matches!(u32::from(c), 0xe00..=0xeff | 0x1000..=0x109f | 0x1780..=0x17ff | 0x3005..=0x30ff | 0x3400..=0x9fff | 0xac00..=0xd7af | 0x20000..=0x3ffff)
}

/// Each run of letters, and whether it is unspaced.
fn runs(text: &str) -> Vec<(Vec<char>, bool)> {
    let is_letter = |c: char| c.is_alphanumeric() || CanonicalCombiningClassMapBorrowed::new().get_u8(c) != 0;
    let chars: Vec<char> = fold(text).chars().collect();
    let runs = chars.chunk_by(|a, b| (is_letter(*a), is_unspaced(*a)) == (is_letter(*b), is_unspaced(*b)));
    runs.filter(|run| is_letter(run[0])).map(|run| (run.to_vec(), is_unspaced(run[0]))).collect()
}

/// In an unspaced run, each character begins a word of two.
pub fn of_text(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    for (run, is_unspaced) in runs(text) {
        if is_unspaced {
            words.extend((0..run.len()).map(|at| run[at..].iter().take(2).collect::<String>()));
        } else {
            let word: String = run.iter().take(MAX_WORD).collect();
            words.extend(word.strip_prefix(ARABIC_ARTICLE).filter(|rest| !rest.is_empty()).map(String::from));
            words.push(word);
        }
    }
    words
}

/// Each with `scope` before it. A word also finds the longer ones that it begins, unless it is a number.
pub fn of_query(query: &str, scope: &str) -> Vec<Word> {
    let word = |letters: &[char], is_prefix| Word {
        text: scope.chars().chain(letters.iter().copied().take(MAX_WORD)).collect(),
        is_prefix,
    };
    let words = runs(query).into_iter().flat_map(|(run, is_unspaced)| match (is_unspaced, run.len()) {
        (true, 1) => vec![word(&run, true)],
        (true, _) => run.windows(2).map(|pair| word(pair, false)).collect(),
        (false, length) => vec![word(&run, length >= MIN_PREFIX && !run[length - 1].is_numeric())],
    });
    words.take(MAX_QUERY_WORDS).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn finds(query: &str, text: &str) -> bool {
        let words = of_text(text);
        of_query(query, "").iter().all(|wanted| {
            words.iter().any(|word| *word == wanted.text || (wanted.is_prefix && word.starts_with(&wanted.text)))
        })
    }

    #[test]
    fn accents_case_and_width_do_not_matter() {
        for (query, text) in [
            ("creme brul", "Crème Brûlée"),
            ("STRASSE", "Straße"),
            ("ｶﾒﾗ", "デジタルカメラ"),
            ("خط", "الْخَطّ"),
            ("lodz", "Łódź"),
            ("서울", "서울에서"),
        ] {
            assert!(finds(query, text), "{query}");
        }
        assert!(!finds("京都", "東京") && !finds("12", "123") && !finds("カメラ", "ガメラ"));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_part_of_an_unspaced_text_finds_it(before in "[東京のカa ]{0,4}", part in "[東京都のカ]{1,4}", after in "[都のa。]{0,4}") {
            let text = format!("{before}{part}{after}");
            prop_assert!(finds(&part, &text));
        }

        #[test]
        fn a_query_holds_none_of_the_databases_syntax(query in "\\PC{0,20}") {
            prop_assert!(of_query(&query, "").iter().all(|word| word.text.chars().all(|c| c.is_ascii_alphanumeric() || !c.is_ascii())));
        }
    }
}
