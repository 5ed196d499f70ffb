//! What keyboards and word processors put in a text, brought to the plain characters that it shows.

use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};
use icu_properties::props::{DefaultIgnorableCodePoint, GeneralCategory};
use icu_properties::{CodePointMapData, CodePointSetData};

/// The distance from `！` to `～`, as East Asian keyboards type them, to the same characters in ASCII.
const FULL_WIDTH_OFFSET: u32 = '！' as u32 - '!' as u32;

/// The character in ASCII, if it is a full-width form.
pub fn narrowed(c: char) -> char {
    match c {
        '！'..='～' => char::from_u32(c as u32 - FULL_WIDTH_OFFSET).unwrap_or(c),
        _ => c,
    }
}

/// Whether it takes up no room, as a bidi mark, a zero-width space or a soft hyphen.
pub fn is_invisible(c: char) -> bool {
    !c.is_ascii() && CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(c)
}

/// Whether nothing of the text would show.
pub fn is_blank(text: &str) -> bool {
    text.chars().all(|c| c.is_whitespace() || is_invisible(c))
}

pub fn category(c: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(c)
}

/// The text with ASCII's digits, spaces, dashes and punctuation, and with nothing invisible.
///
/// NFKC would not do: it leaves other scripts' digits, and makes 102 of `10²`.
pub fn plain(text: &str) -> String {
    let plain: String = text.chars().filter(|c| !is_invisible(*c)).map(plain_character).collect();
    plain.trim().to_owned()
}

fn plain_character(c: char) -> char {
    match c {
        _ if c.is_whitespace() => ' ',
        _ if c.is_ascii() => c,
        '\u{2010}'..='\u{2015}' | '−' | '﹣' => '-',
        '’' | '‘' | 'ʼ' | '´' => '\'',
        '،' | '、' => ',',
        '。' => '.',
        _ => ascii_digit(c).unwrap_or_else(|| narrowed(c)),
    }
}

/// The ASCII digit for one of any script. Unicode keeps each script's in a run from 0 to 9, and some runs adjoin.
pub fn ascii_digit(c: char) -> Option<char> {
    let is_digit = |c: &char| category(*c) == GeneralCategory::DecimalNumber;
    let place_in_runs = ('\0'..=c).rev().take_while(is_digit).count().checked_sub(1)?;
    char::from_digit((place_in_runs % 10) as u32, 10)
}

/// The form in which two texts that look alike are equal, whatever their case.
pub fn folded(text: &str) -> String {
    ComposingNormalizerBorrowed::new_nfc().normalize(&plain(text).to_lowercase()).into_owned()
}

/// As [`folded`], and without accents, which capitals and foreign keyboards often lose.
pub fn unaccented(text: &str) -> String {
    let lower = plain(text).to_lowercase().replace('ı', "i").replace('ς', "σ");
    let decomposed = DecomposingNormalizerBorrowed::new_nfd().normalize(&lower);
    let bare = decomposed.replace(|c| matches!(c, '\u{300}'..='\u{36f}'), "");
    ComposingNormalizerBorrowed::new_nfc().normalize(&bare).into_owned()
}

/// The text with `\n` for each kind of line break, and with Word's control characters as what they stand for.
/// The error is a control character that stands for nothing.
pub fn with_line_breaks(text: &str) -> Result<String, char> {
    let mut converted = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            '\r' if characters.peek() == Some(&'\n') => {}
            // Word's line break and page break, and a mainframe's new line.
            '\r' | '\u{b}' | '\u{c}' | '\u{85}' => converted.push('\n'),
            // Word's non-breaking hyphen, optional hyphen, and end of a table's cell.
            '\u{1e}' => converted.push('\u{2011}'),
            '\u{1f}' => converted.push('\u{ad}'),
            '\u{7}' if characters.peek().is_none() => converted.truncate(converted.trim_end().len()),
            '\n' | '\t' => converted.push(c),
            _ if c.is_control() => return Err(c),
            _ => converted.push(c),
        }
    }
    Ok(converted)
}
