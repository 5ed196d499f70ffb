//! Phone numbers: from the way that they are printed to what a phone dials.

use percent_encoding::utf8_percent_encode;

use super::MAX_LENGTH;
use crate::characters::{plain, unaccented};
use crate::escape;

/// How many digits a number may have: from a short code to the longest international number (E.164) with `00` before
/// it.
const DIGITS: std::ops::RangeInclusive<usize> = 3..=17;
/// The countries whose numbers keep their first zero when they are dialled from abroad, such as Italy.
const KEEP_THEIR_ZERO: [&str; 7] = ["39", "378", "379", "225", "229", "241", "242"];
/// The words before an extension, in lower case and without accents.
const EXTENSION_WORDS: [&str; 16] = [
    "x",
    "ext",
    "extn",
    "extension",
    "#",
    "dw",
    "durchwahl",
    "poste",
    "int",
    "interno",
    "ramal",
    "доб",
    "内線",
    "内线",
    "分机",
    "转",
];
/// The digit of each letter from A to Z on a keypad.
const KEYPAD: &[u8; 26] = b"22233344455566677778889999";

/// The number as it was typed but in ASCII digits, if it can be dialled.
pub fn phone_number(written: &str) -> Option<String> {
    dialled(written).map(|_| plain_number(written))
}

/// The `tel:` URL (RFC 3966) of a printed number. A text that is not one number goes in as it is, without spaces.
pub fn tel_url(written: &str) -> String {
    let number = dialled(written).unwrap_or_else(|| {
        let text = plain_number(written).replace(' ', "");
        utf8_percent_encode(&text, escape::COMPONENT).to_string().replace("%2B", "+")
    });
    format!("tel:{number}")
}

/// Whether a link to `tel:` and this text would dial something other than the number that it shows.
pub fn is_misdialled(number: &str) -> bool {
    dialled(number).is_some_and(|dialled| dialled != number.replace([' ', '-', '.', '/', '(', ')'], ""))
}

/// The number in ASCII, without `tel:`. Japanese keyboards type a long vowel's mark for a hyphen.
fn plain_number(written: &str) -> String {
    let text = plain(written).replace('ー', "-");
    text.strip_prefix("tel:").unwrap_or(&text).trim().to_owned()
}

/// The digits to dial, with `+` before an international number and `;ext=` before an extension.
fn dialled(written: &str) -> Option<String> {
    if written.len() > MAX_LENGTH {
        return None;
    }
    let text = plain_number(written);
    // A label such as `Tel.:` may stand before it.
    let text = &text[text.find(|c: char| c.is_ascii_digit() || matches!(c, '+' | '*'))?..];
    let text = with_keypad_digits(without_note(text));
    let end = text.find(|c: char| !c.is_ascii_digit() && !" +*-./()[]·".contains(c)).unwrap_or(text.len());
    let (number, rest) = text.split_at(end);
    let number = without_trunk_zero(number);
    let (prefix, number) = number.split_at(usize::from(number.starts_with(['+', '*'])));
    let digits: String = number.chars().filter(char::is_ascii_digit).collect();
    if number.contains(['+', '*']) || !DIGITS.contains(&digits.len()) {
        return None;
    }
    if rest.is_empty() {
        return Some(format!("{prefix}{digits}"));
    }
    Some(format!("{prefix}{digits};ext={}", extension(rest)?))
}

/// Removes a last remark in brackets, such as opening hours.
fn without_note(text: &str) -> &str {
    match text.strip_suffix(')').and_then(|rest| rest.rsplit_once('(')) {
        Some((number, note)) if note.contains(char::is_alphabetic) && extension(note).is_none() => number,
        _ => text,
    }
}

/// Puts digits for the capitals of a number like `1-800-FLOWERS`.
fn with_keypad_digits(text: &str) -> String {
    let is_spelled = text.find(|c: char| c.is_ascii_uppercase()).is_some_and(|first| {
        let (digits, letters) = text.split_at(first);
        digits.ends_with('-') && letters.chars().all(|c| c.is_ascii_uppercase() || c == '-')
    });
    if !is_spelled {
        return text.to_owned();
    }
    let digit = |c: char| if c.is_ascii_uppercase() { KEYPAD[usize::from(c as u8 - b'A')].into() } else { c };
    text.chars().map(digit).collect()
}

/// Removes the zero that follows the country's code in `+49 (0)30`, which is dialled only within the country.
fn without_trunk_zero(number: &str) -> String {
    let without = || {
        let international = number.strip_prefix('+').or_else(|| number.strip_prefix("00"))?.trim_start();
        let (country, national) = international.split_at(international.find(|c: char| !c.is_ascii_digit())?);
        let rest = national.trim_start_matches(|c: char| !c.is_ascii_digit()).strip_prefix('0')?;
        let is_dropped = (1..=3).contains(&country.len()) && !KEEP_THEIR_ZERO.contains(&country);
        is_dropped.then(|| format!("{}{rest}", &number[..number.len() - national.len()]))
    };
    without().unwrap_or_else(|| number.to_owned())
}

/// The digits of a text like `ext. 12`.
fn extension(text: &str) -> Option<&str> {
    let (word, digits) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
    let word = unaccented(word.trim_matches([' ', ',', ';', '.', ':', '=']));
    let digits = digits.trim_end_matches(')');
    (EXTENSION_WORDS.contains(&word.as_str()) && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(digits)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_url_is_safe_in_a_page_and_dials_the_same_when_read_again(written in "[+(]?[0-9٣ ()·A-C-]{0,14}(x1|\"<é)?") {
            let url = tel_url(&written);
            prop_assert!(url.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"'<>&".contains(&byte)));
            if dialled(&written).is_some() {
                prop_assert_eq!(tel_url(&url), url);
            }
        }
    }
}
