//! Numbers, in any script's digits, with groups, signs and currencies. No digit passes through a float.

use std::fmt;

use super::currency::{is_code, is_currency, is_sign};
use super::{Convention, InputSource, MAX_LENGTH, ValueReader};
use crate::characters::plain;

/// The most digits in a number: more than any price needs, and few enough for a sort key.
const MAX_DIGITS: usize = 40;
/// A spreadsheet gives a whole number an exponent from this many digits on.
const SHORTENED_FROM_DIGITS: usize = 12;
/// The digits that are kept of a number that is shortened to fit.
const SHORTENED_TO_DIGITS: usize = 6;
const ARABIC_DECIMAL_MARK: char = '٫';
/// The marks that separate groups whichever the decimal mark is.
const GROUP_MARKS: [char; 3] = [' ', '\'', '٬'];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// Why a text was not read as a number. The numbers in it have a point and no groups.
#[derive(Clone, Debug, PartialEq)]
pub enum NumberError {
    NotANumber,
    NotWhole,
    /// Its meanings with a decimal point and with a decimal comma.
    Ambiguous([String; 2]),
    /// Its meanings with and without the division by 100.
    Percentage([String; 2]),
    /// It has an exponent in place of its last digits.
    Shortened,
    /// The code that it has, and the site's.
    OtherCurrency(String, String),
}

/// A number's text, taken apart.
struct Parts {
    is_negative: bool,
    /// The text from the first digit to the last before any exponent, with the marks between them.
    digits: String,
    exponent: Option<i16>,
    is_percentage: bool,
    currency_sign: Option<String>,
    currency_code: Option<String>,
}

impl ValueReader {
    /// The number with a point and no groups. Its decimals stay as they are written.
    pub fn decimal(&self, written: &str) -> Result<String, NumberError> {
        let parts = Parts::of(written).ok_or(NumberError::NotANumber)?;
        self.number(&parts, false)
    }

    /// The whole number, with no groups.
    pub fn integer(&self, written: &str) -> Result<String, NumberError> {
        let parts = Parts::of(written).ok_or(NumberError::NotWhole)?;
        let number = self.number(&parts, true).map_err(|error| match error {
            NumberError::NotANumber => NumberError::NotWhole,
            NumberError::Ambiguous(meanings) => NumberError::Ambiguous(meanings.map(without_zero_decimals)),
            other => other,
        })?;
        let number = whole_number(number)?;
        if parts.is_shortened(&number) {
            return Err(NumberError::Shortened);
        }
        Ok(number)
    }

    /// A stored number as its author would type it, so that it reads back unchanged.
    pub fn write_number(&self, stored: &str) -> String {
        match self.locale_mark() {
            Some(DecimalMark::Comma) => stored.replace('.', ","),
            Some(DecimalMark::Point) | None => stored.to_owned(),
        }
    }

    fn number(&self, parts: &Parts, is_whole: bool) -> Result<String, NumberError> {
        let number = match [DecimalMark::Point, DecimalMark::Comma].map(|mark| parts.read(mark)) {
            [Some(with_point), Some(with_comma)] if with_point != with_comma => {
                let separator = if parts.digits.contains('.') { DecimalMark::Point } else { DecimalMark::Comma };
                match self.decimal_mark(separator, is_whole) {
                    Some(DecimalMark::Point) => with_point,
                    Some(DecimalMark::Comma) => with_comma,
                    None => return Err(NumberError::Ambiguous([with_point, with_comma])),
                }
            }
            [with_point, with_comma] => with_point.or(with_comma).ok_or(NumberError::NotANumber)?,
        };
        if parts.is_percentage {
            let fraction = shifted(&number, -2).ok_or(NumberError::NotANumber)?;
            return Err(NumberError::Percentage([fraction, number]));
        }
        if let Some(code) = &parts.currency_code
            && let Some(own) = self.formats.as_ref().and_then(|formats| formats.currency.as_ref())
            && own.code() != code
        {
            return Err(NumberError::OtherCurrency(code.clone(), own.code().into()));
        }
        Ok(number)
    }

    /// The author's decimal mark, for a number like `1.200` whose one `separator` could also stand for thousands.
    fn decimal_mark(&self, separator: DecimalMark, is_whole: bool) -> Option<DecimalMark> {
        let is_programs_decimal = separator == DecimalMark::Point && !is_whole;
        let mark = match self.source {
            InputSource::File { decimal: Convention::Declared(mark), .. } => return Some(mark),
            InputSource::File { decimal: Convention::Inferred(mark), .. } => mark,
            InputSource::File { decimal: Convention::Unknown, .. } => return None,
            InputSource::Program if is_programs_decimal => DecimalMark::Point,
            InputSource::PersonOrProgram if is_programs_decimal && self.locale_mark() != Some(separator) => {
                return None;
            }
            InputSource::Person | InputSource::Program | InputSource::PersonOrProgram => {
                self.locale_mark_given(separator)?
            }
        };
        // Whoever gives a whole number three decimals may well mean thousands, so only their word settles it.
        if is_whole && mark == separator { None } else { Some(mark) }
    }

    fn locale_mark(&self) -> Option<DecimalMark> {
        let [decimal, _] = self.formats.as_ref()?.separators();
        Some(if decimal == "," { DecimalMark::Comma } else { DecimalMark::Point })
    }

    /// The locale's decimal mark, unless it has no use for `separator`, as French has none for a point.
    fn locale_mark_given(&self, separator: DecimalMark) -> Option<DecimalMark> {
        let mark = self.locale_mark()?;
        let [_, group] = self.formats.as_ref()?.separators();
        (mark == separator || group.starts_with(separator.character())).then_some(mark)
    }
}

impl DecimalMark {
    /// The mark that the text must have been written with, if it is a number with only one of them.
    pub fn needed_by(written: &str) -> Option<Self> {
        let parts = Parts::of(written)?;
        let [point, comma] = [Self::Point, Self::Comma].map(|mark| parts.read(mark).map(|_| mark));
        point.xor(comma)
    }

    fn character(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

impl Parts {
    fn of(written: &str) -> Option<Self> {
        if written.len() > MAX_LENGTH {
            return None;
        }
        let text = plain(written);
        let (before, number, after) = split_at_digits(&text)?;
        let (digits, exponent) = match number.split_once(['e', 'E']) {
            Some((digits, exponent)) => (digits, Some(exponent.parse().ok()?)),
            None => (number, None),
        };
        // A dash for the cents, as in `12,-` and India's `500/-`, is no minus.
        let after = if after.starts_with("/-") || number.ends_with(['.', ',']) {
            after.trim_start_matches('/').trim_start_matches('-')
        } else {
            after
        };
        // Accountants write the sign last, or as brackets.
        let opening = before.matches('(').count();
        let closing = after.matches(')').count();
        let minuses = before.matches('-').count() + after.matches('-').count() + opening;
        if opening != closing || minuses + before.matches('+').count() > 1 {
            return None;
        }
        let words = before.split([' ', '(', '-', '+']).chain(after.split([' ', ')', '-']));
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        let is_percentage = matches!(words[..], ["%" | "٪"]);
        if !is_percentage && (words.len() > 2 || !words.iter().all(|word| is_currency(word))) {
            return None;
        }
        let currency_sign = words.iter().find_map(|word| word.matches(is_sign).next()).map(String::from);
        let currency_code = words.into_iter().find(|word| is_code(word)).map(String::from);
        Some(Self {
            is_negative: minuses == 1,
            digits: digits.into(),
            exponent,
            is_percentage,
            currency_sign,
            currency_code,
        })
    }

    /// The number, if it can be read with this decimal mark.
    fn read(&self, mark: DecimalMark) -> Option<String> {
        let marks = [mark.character(), ARABIC_DECIMAL_MARK];
        let (whole, fraction) = self.digits.split_once(marks).unwrap_or((&self.digits, ""));
        let whole = match whole.chars().find(|c| !c.is_ascii_digit()) {
            None => whole.to_owned(),
            Some(_) if self.exponent.is_some() => return None,
            Some(group) if group == mark.other().character() || GROUP_MARKS.contains(&group) => {
                ungrouped(whole, group)?
            }
            Some(_) => return None,
        };
        let sign = if self.is_negative { "-" } else { "" };
        let number = plain_decimal(&format!("{sign}{whole}.{fraction}"))?;
        match self.exponent {
            Some(exponent) => shifted(&number, exponent),
            None => Some(number),
        }
    }

    /// Whether `whole`, which these parts were read as, ends in zeros that stand for digits that were cut off.
    fn is_shortened(&self, whole: &str) -> bool {
        let given = self.digits.bytes().filter(u8::is_ascii_digit).count();
        let needed = whole.trim_start_matches('-').len();
        given < needed && (needed >= SHORTENED_FROM_DIGITS || given >= SHORTENED_TO_DIGITS)
    }
}

/// The currency sign and the currency code that a number is written with.
pub fn currency_of(written: &str) -> [Option<String>; 2] {
    Parts::of(written).map(|parts| [parts.currency_sign, parts.currency_code]).unwrap_or_default()
}

/// What stands before the number, the number with any mark at either end, and what stands after it.
fn split_at_digits(text: &str) -> Option<(&str, &str, &str)> {
    let marks = ['.', ',', ARABIC_DECIMAL_MARK];
    let before = &text[..text.find(|c: char| c.is_ascii_digit())?];
    let after = &text[text.rfind(|c: char| c.is_ascii_digit())? + 1..];
    // The dot of `Rs.500` belongs to the word.
    let before = before.strip_suffix(marks).filter(|rest| !rest.ends_with(char::is_alphabetic)).unwrap_or(before);
    let after = after.strip_prefix(marks).unwrap_or(after);
    Some((before, &text[before.len()..text.len() - after.len()], after))
}

/// The digits of `whole`, if `separator` parts them in threes, or as in India in twos before the last three.
fn ungrouped(whole: &str, separator: char) -> Option<String> {
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, between @ .., last] = &groups[..] else { return None };
    let are_all = |size| between.iter().all(|group| group.len() == size);
    let is_indian = separator == ',' && first.len() <= 2 && are_all(2);
    let starts_well = (1..=3).contains(&first.len()) && !first.starts_with('0');
    (starts_well && last.len() == 3 && (are_all(3) || is_indian)).then(|| groups.concat())
}

/// The number times ten to the power of `exponent`.
fn shifted(number: &str, exponent: i16) -> Option<String> {
    if usize::from(exponent.unsigned_abs()) > MAX_DIGITS {
        return None;
    }
    let mut number: fixed_decimal::Decimal = number.parse().ok()?;
    number.absolute.multiply_pow10(exponent);
    plain_decimal(&number.to_string())
}

fn without_zero_decimals(number: String) -> String {
    if number.contains('.') { number.trim_end_matches('0').trim_end_matches('.').to_owned() } else { number }
}

/// A number as programs write it, with no plus sign and no leading zeros. Its decimals stay as they are written.
pub fn plain_decimal(text: &str) -> Option<String> {
    let digits = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let all = || whole.bytes().chain(fraction.bytes());
    if !(1..=MAX_DIGITS).contains(&all().count()) || !all().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let sign = if text.starts_with(['-', '−']) && all().any(|byte| byte != b'0') { "-" } else { "" };
    let point = if fraction.is_empty() { "" } else { "." };
    Some(format!("{sign}{:0>1}{point}{fraction}", whole.trim_start_matches('0')))
}

/// A plain decimal without its decimals, if they are all zeros.
pub fn whole_number(decimal: String) -> Result<String, NumberError> {
    let number = without_zero_decimals(decimal);
    if number.contains('.') { Err(NumberError::NotWhole) } else { Ok(number) }
}

/// Writes the message that follows the name of the field, or the text.
impl fmt::Display for NumberError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotANumber => write!(f, "is not a number"),
            Self::NotWhole => write!(f, "is not a whole number"),
            Self::Ambiguous([one, other]) => write!(f, "could be {one} or {other}; write the one that you mean"),
            Self::Percentage([one, other]) => write!(f, "could be {one} or {other}; write one of them, without the %"),
            Self::Shortened => {
                write!(f, "has had its last digits cut by a spreadsheet; format the column as text and enter it again")
            }
            Self::OtherCurrency(code, own) => {
                write!(f, "is in {code}, but the site's currency is {own}; convert it, or write the number alone")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use proptest::prelude::*;

    use super::*;
    use crate::locale::{Currency, Formats, Locale, NumberStyle, Unit};

    const LOCALES: [&str; 16] =
        ["en", "de", "de-CH", "de-AT", "fr", "es", "pl", "nl", "sv", "hi", "bn", "ar-EG", "fa", "he", "tr", "my"];

    fn formats(tag: &str) -> Arc<Formats> {
        Arc::new(Formats::new(Locale::parse(tag).unwrap(), Default::default(), None, None))
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn what_a_locale_writes_is_read_rightly_there_and_never_wrongly_elsewhere(
            tag in prop::sample::select(&LOCALES[..]),
            number in "-?[1-9][0-9]{0,12}(\\.[0-9]{0,2}[1-9])?",
            is_money in any::<bool>(),
        ) {
            let unit = if is_money { Unit::Currency(Currency::parse("EUR").ok()) } else { Unit::None };
            let style = NumberStyle { unit, min_fraction: Some(0), max_fraction: Some(3), ..NumberStyle::default() };
            let written = formats(tag).number(&number.parse().unwrap(), &style);
            let person = ValueReader::new(InputSource::Person, formats(tag));
            let stranger = InputSource::File { decimal: Convention::Unknown, dates: Convention::Unknown };
            for reader in [&person, &ValueReader::new(stranger, formats("en"))] {
                match reader.decimal(&written) {
                    Err(NumberError::Ambiguous(meanings)) => prop_assert!(meanings.contains(&number)),
                    read => prop_assert_eq!(read, Ok(number.clone()), "{}", written),
                }
            }
            prop_assert_eq!(person.decimal(&person.write_number(&number)), Ok(number));
        }

        #[test]
        fn whatever_is_read_is_a_plain_number(written in "[-+(€ .,]{0,3}[0-9١५.,٫' eE]{1,9}[-).,/% R$]{0,3}") {
            let reader = ValueReader::default();
            for number in [reader.decimal(&written), reader.integer(&written)].into_iter().flatten() {
                prop_assert_eq!(plain_decimal(&number), Some(number));
            }
        }
    }
}
