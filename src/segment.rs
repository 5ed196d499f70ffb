//! Cuts and counts text by the characters and words that a reader sees, in any script.

use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup};
use icu_segmenter::{GraphemeClusterSegmenter, WordSegmenter};
use tera::{Kwargs, State, Tera, TeraResult};

/// The most bytes in one character. No real one is longer. One that is counts as several, so that a limit on length is
/// also one on size.
const MAX_CHARACTER_BYTES: usize = 40;
/// How much unspaced text is divided into words at once. That takes time by the square of its length.
const BYTES_AT_ONCE: usize = 2048;
/// How far past a cut a word may go on.
const MAX_WORD_BYTES: usize = 100;

/// Whether `c` is an accent, a vowel sign or another mark that belongs to the letter before it.
pub fn is_mark(c: char) -> bool {
    !c.is_ascii() && GeneralCategoryGroup::Mark.contains(CodePointMapData::<GeneralCategory>::new().get(c))
}

/// Whether `c` is of a script with no spaces between its words: Thai, Lao, Burmese, Khmer, Japanese or Chinese.
pub fn is_unspaced(c: char) -> bool {
    matches!(
        u32::from(c),
        0xe00..=0xeff | 0x1000..=0x109f | 0x1780..=0x17ff | 0x3005..=0x30ff | 0x3400..=0x9fff | 0x20000..=0x3ffff
    )
}

/// The offset at which each character ends. A character is a grapheme cluster: a letter with its marks, or an emoji.
fn character_ends(text: &str) -> impl Iterator<Item = usize> {
    GraphemeClusterSegmenter::new().segment_str(text).skip(1)
}

/// Counts the characters of `text`.
pub fn length(text: &str) -> usize {
    if text.is_ascii() {
        return text.len() - text.matches("\r\n").count();
    }
    let mut count = 0;
    let mut start = 0;
    for end in character_ends(text) {
        count += (end - start).div_ceil(MAX_CHARACTER_BYTES);
        start = end;
    }
    count
}

/// The first `count` characters of `text`.
fn first_characters(text: &str, count: usize) -> &str {
    &text[..character_ends(text).take(count).last().unwrap_or(0)]
}

/// As many whole characters from the start of `text` as fit in `bytes`.
pub fn within_bytes(text: &str, bytes: usize) -> &str {
    if text.len() <= bytes {
        return text;
    }
    &text[..character_ends(text).take_while(|end| *end <= bytes).last().unwrap_or(text.floor_char_boundary(bytes))]
}

/// Cuts a text that is longer than `length` after that many characters, and adds `end`.
pub fn truncate(text: &str, length: usize, end: &str) -> String {
    let kept = first_characters(text, length);
    if kept.len() < text.len() { format!("{kept}{end}") } else { text.to_owned() }
}

/// Cuts a text that is longer than `length` at the end of a word, and adds an ellipsis.
pub fn shorten(text: &str, length: usize) -> String {
    let limit = first_characters(text, length).len();
    if limit == text.len() {
        return text.to_owned();
    }
    let last_space = text[..limit].rfind(' ').unwrap_or(0);
    let word_end = if text[last_space..limit].contains(is_unspaced) {
        let rest = &text[last_space..text.floor_char_boundary(limit + MAX_WORD_BYTES)];
        let ends = WordSegmenter::new_dictionary(Default::default()).segment_str(rest).map(|end| last_space + end);
        ends.take_while(|end| *end <= limit).last().unwrap_or(0)
    } else {
        last_space
    };
    format!("{}…", text[..if word_end > 0 { word_end } else { limit }].trim_end())
}

/// Counts what stands between spaces, and in a script without them the words that a dictionary finds.
fn count_words(text: &str) -> usize {
    text.split_whitespace().map(|run| if run.contains(is_unspaced) { count_unspaced_words(run) } else { 1 }).sum()
}

fn count_unspaced_words(mut text: &str) -> usize {
    let segmenter = WordSegmenter::new_dictionary(Default::default());
    let mut count = 0;
    while !text.is_empty() {
        let part = &text[..text.floor_char_boundary(BYTES_AT_ONCE)];
        let mut bounds: Vec<usize> = segmenter.segment_str(part).collect();
        // The last word may go on in the next part.
        if part.len() < text.len() && bounds.len() > 2 {
            bounds.pop();
        }
        count += bounds.windows(2).filter(|word| part[word[0]..word[1]].contains(char::is_alphanumeric)).count();
        text = &text[bounds.last().copied().filter(|end| *end > 0).unwrap_or(part.len())..];
    }
    count
}

/// Replaces Tera's `truncate` and `wordcount`, which go by code points and spaces.
pub fn install_filters(tera: &mut Tera) {
    tera.register_filter("wordcount", |text: &str, _: Kwargs, _: &State| count_words(text));
    tera.register_filter("truncate", |text: &str, arguments: Kwargs, _: &State| -> TeraResult<String> {
        Ok(truncate(text, arguments.must_get("length")?, arguments.get("end")?.unwrap_or("…")))
    });
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const CHARACTERS: [&str; 9] = ["a", " ", "e\u{301}", "👩‍👩‍👧", "🇩🇪", "कि", "ก็", "東", "👍🏽"];

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_cut_keeps_whole_characters(characters in prop::collection::vec(prop::sample::select(&CHARACTERS[..]), 0..20), limit in 0..20usize) {
            let text = characters.concat();
            let starts: Vec<String> = (0..=limit.min(characters.len())).map(|count| characters[..count].concat()).collect();
            prop_assert_eq!(length(&text), characters.len());
            prop_assert_eq!(&truncate(&text, limit, ""), starts.last().unwrap());
            prop_assert!(starts.contains(&shorten(&text, limit).replace('…', "")));
        }

        #[test]
        fn no_text_has_more_words_than_letters(text in "[\\PCก-ฺぁ-んក-អက-ဪ]{0,40}|[ก-ฺぁ-んក-្က-် a]{0,40}", limit in 0..40usize) {
            prop_assert!(count_words(&text) <= text.chars().count());
            prop_assert!(text.starts_with(shorten(&text, limit).trim_end_matches('…')));
        }
    }
}
