//! Folding: takes out the differences between letters that keyboards and habits make.

use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};

use crate::characters::{ascii_digit, is_invisible};

const ZERO_WIDTH_NON_JOINER: char = '\u{200c}';
/// How far each katakana is from its hiragana.
const KANA_DISTANCE: u32 = 0x60;

/// Gives `text` in lower case and in one Unicode form, with one apostrophe, one hyphen, and ASCII digits.
///
/// What cannot be seen is left out. Accents stay, since stemmers read them.
pub fn normalise(text: &str, is_turkic: bool) -> String {
    if text.is_ascii() && !is_turkic {
        return text.to_ascii_lowercase().replace('`', "'");
    }
    let before = std::iter::once(' ').chain(text.chars());
    let plain = text.chars().zip(before).filter_map(|(c, previous)| plain_sign(c, previous));
    let mut normal = String::with_capacity(text.len());
    for c in ComposingNormalizerBorrowed::new_nfkc().normalize_iter(plain) {
        match c {
            'I' if is_turkic => normal.push('ı'),
            'İ' => normal.push('i'),
            _ if c.is_ascii() => normal.push(c.to_ascii_lowercase()),
            // Hebrew's points, and Arabic's tatweel and vowel marks.
            '\u{591}'..='\u{5bd}' | '\u{5bf}' | '\u{5c1}'..='\u{5c2}' | '\u{5c4}'..='\u{5c5}' | '\u{5c7}' => {}
            '\u{610}'..='\u{61a}' | '\u{640}' | '\u{64b}'..='\u{652}' | '\u{670}' | '\u{6d6}'..='\u{6ed}' => {}
            _ if let Some(digit) = ascii_digit(c) => normal.push(digit),
            _ => normal.extend(c.to_lowercase()),
        }
    }
    normal
}

/// The sign that stands for all like `c`, or `None` if `c` is passed over.
fn plain_sign(c: char, previous: char) -> Option<char> {
    match c {
        // With Hebrew's signs for abbreviations, for one of which a quotation mark is typed.
        '`' | '´' | '‘' | '’' | 'ʹ' | 'ʻ' | 'ʼ' | 'ʾ' | 'ʿ' | '′' | '\u{5f3}' | '\u{5f4}' => Some('\''),
        '"' if ('\u{591}'..='\u{5ea}').contains(&previous) => Some('\''),
        _ if c.is_ascii() => Some(c),
        // Persian writes an affix with this, with a space, or with nothing between.
        ZERO_WIDTH_NON_JOINER if ('\u{600}'..='\u{6ff}').contains(&previous) => Some('\''),
        '‐' | '‑' | '·' | '\u{5be}' => Some('-'),
        '\u{200b}' | '™' | '℠' => Some(' '),
        _ if is_invisible(c) => None,
        _ => Some(c),
    }
}

/// Takes the accents and strokes off a normalised word.
pub fn unaccented(word: &str) -> String {
    if word.is_ascii() {
        return word.to_owned();
    }
    let mut bare = String::with_capacity(word.len());
    for c in DecomposingNormalizerBorrowed::new_nfd().normalize_iter(word.chars()) {
        match c {
            // Accents, and Arabic's hamza and madda.
            '\u{300}'..='\u{36f}' | '\u{653}'..='\u{65f}' => {}
            'ß' => bare.push_str("ss"),
            'æ' => bare.push_str("ae"),
            'œ' => bare.push_str("oe"),
            'ø' => bare.push('o'),
            'ł' => bare.push('l'),
            'đ' => bare.push('d'),
            'ı' => bare.push('i'),
            'ς' => bare.push('σ'),
            c => bare.push(c),
        }
    }
    ComposingNormalizerBorrowed::new_nfc().normalize(&bare).into_owned()
}

/// As [`unaccented`], and with one letter for all those that are typed for one another.
pub fn fold(word: &str) -> String {
    let bare = unaccented(word);
    if bare.is_ascii() {
        return bare;
    }
    let mut folded = String::with_capacity(bare.len());
    for c in bare.chars() {
        match c {
            'þ' => folded.push_str("th"),
            // The nukta of Devanagari, Bengali and Gurmukhi.
            '\u{93c}' | '\u{9bc}' | '\u{a3c}' => {}
            c => folded.push(usual_letter(c)),
        }
    }
    folded
}

fn usual_letter(c: char) -> char {
    match c {
        'ð' => 'd',
        'ħ' => 'h',
        'ŋ' => 'n',
        'ŧ' => 't',
        'ə' => 'e',
        'ґ' => 'г',
        // Hebrew's final forms.
        'ך' => 'כ',
        'ם' => 'מ',
        'ן' => 'נ',
        'ף' => 'פ',
        'ץ' => 'צ',
        // The Arabic, Persian and Urdu keyboards' alef, yeh, kaf and heh.
        'ٱ' => 'ا',
        'ى' | 'ی' | 'ے' => 'ي',
        'ک' | 'ڪ' => 'ك',
        'ة' | 'ە' | 'ہ' | 'ھ' | 'ۃ' => 'ه',
        // Hindi writes the anusvara for the chandrabindu.
        '\u{901}' => '\u{902}',
        'ァ'..='ヶ' | 'ヽ' | 'ヾ' => char::from_u32(u32::from(c) - KANA_DISTANCE).unwrap_or(c),
        c => c,
    }
}
