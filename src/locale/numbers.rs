//! Numbers, percentages and money.
//!
//! ICU formats a few samples, and the shape read off them formats the rest. That lets a site
//! override one part of it, and lets the browser get the server's text with no data of its own.

use fixed_decimal::{Decimal, Sign, SignedRoundingMode, UnsignedRoundingMode};
use icu_decimal::DecimalFormatter;
use icu_experimental::dimension::currency::CurrencyType;
use icu_experimental::dimension::currency::formatter::CurrencyFormatter;
use icu_experimental::dimension::percent::formatter::PercentFormatter;
use serde::Serialize;

use super::{Formats, Locale};

/// The most digits that a format may ask for on either side of the point.
const MAX_DIGITS: u8 = 20;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
pub struct NumberStyle {
    pub unit: Unit,
    pub min_integer: u8,
    pub min_fraction: Option<u8>,
    pub max_fraction: Option<u8>,
    pub ungrouped: bool,
    /// ASCII digits and a point, whatever the locale.
    pub invariant: bool,
    /// Text that is written as it is, before and after the number.
    pub around: [String; 2],
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    #[default]
    None,
    /// A fraction shown as a percentage: 0.25 is 25%.
    Percent,
    /// An amount of money. With no code, the site's own.
    Currency(Option<Currency>),
    Hex {
        upper: bool,
    },
}

/// An ISO 4217 code, in upper case.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub struct Currency(String);

/// How a locale lays out one kind of number: its affixes, separators and grouping.
#[derive(Clone, Debug, Default, Serialize)]
pub struct NumberShape {
    positive: [String; 2],
    negative: [String; 2],
    decimal: String,
    group: String,
    /// The digits in the last group, and in each before it.
    groups: [usize; 2],
    /// The fewest digits that are grouped at all.
    grouped_from: usize,
    /// How many digits follow the point in an amount of money.
    fraction: u8,
}

impl Currency {
    pub fn parse(code: &str) -> Result<Self, String> {
        let is_code = code.len() == 3 && code.bytes().all(|b| b.is_ascii_alphabetic());
        if !is_code {
            return Err(format!("`{code}` is not a currency code; write one like `EUR`"));
        }
        Ok(Self(code.to_ascii_uppercase()))
    }

    pub fn code(&self) -> &str {
        &self.0
    }

    /// What .NET's `C` format would use in this locale, for the larger regions.
    pub fn usual_in(locale: &Locale) -> Self {
        const EURO: &str = "AT BE BG CY DE EE ES FI FR GR HR IE IT LT LU LV MT NL PT SI SK";
        const OTHERS: [&str; 42] = [
            "AED", "ARS", "AUD", "BRL", "CAD", "CHF", "CLP", "CNY", "COP", "CZK", "DKK", "EGP", "GBP", "HKD", "HUF",
            "IDR", "ILS", "INR", "ISK", "JPY", "KRW", "MAD", "MXN", "MYR", "NGN", "NOK", "NZD", "PHP", "PLN", "RON",
            "RSD", "RUB", "SAR", "SEK", "SGD", "THB", "TRY", "TWD", "UAH", "USD", "VND", "ZAR",
        ];
        let mut full = locale.icu();
        icu_locale::LocaleExpander::new_common().maximize(&mut full);
        let region = full.region.map_or_else(|| "ZZ".into(), |region| region.to_string());
        // A currency's code begins with its country's.
        let own = OTHERS.into_iter().find(|code| code.starts_with(&region));
        Self(if EURO.contains(&region) { "EUR" } else { own.unwrap_or("XXX") }.into())
    }
}

impl NumberStyle {
    /// Clamps a requested number of digits to [`MAX_DIGITS`].
    pub fn digits(asked: u64) -> u8 {
        asked.min(MAX_DIGITS.into()) as u8
    }

    pub fn with_fraction(self, digits: Option<u8>) -> Self {
        Self { min_fraction: digits, max_fraction: digits, ..self }
    }

    /// The fewest and the most digits after the point.
    pub fn fraction(&self, shape: &NumberShape) -> [u8; 2] {
        let usual = match self.unit {
            Unit::None => [0, 3],
            Unit::Currency(_) => [shape.fraction; 2],
            Unit::Percent | Unit::Hex { .. } => [0, 0],
        };
        let least = self.min_fraction.unwrap_or(usual[0].min(self.max_fraction.unwrap_or(MAX_DIGITS)));
        [least, self.max_fraction.unwrap_or(usual[1]).max(least)]
    }

    /// Rounds and pads `number` to the digits that are shown.
    pub fn rounded(&self, number: &Decimal, shape: &NumberShape) -> Decimal {
        let [least, most] = self.fraction(shape);
        let mut number = number.clone();
        number.absolute.multiply_pow10(if self.unit == Unit::Percent { 2 } else { 0 });
        number.round_with_mode(-i16::from(most), SignedRoundingMode::Unsigned(UnsignedRoundingMode::HalfExpand));
        number.absolute.trim_start();
        number.absolute.trim_end();
        number.absolute.pad_end(-i16::from(least));
        number.absolute.pad_start(self.min_integer.into());
        if number.absolute.is_zero() {
            number.sign = Sign::None;
        }
        number
    }
}

/// The locale's digits from 0 to 9.
pub(super) fn digits(locale: &Locale) -> Vec<char> {
    let formatter = DecimalFormatter::try_new((&locale.icu()).into(), Default::default()).ok();
    let digit =
        |digit: u8| formatter.as_ref().and_then(|formatter| formatter.format(&digit.into()).to_string().chars().next());
    (0..10).map(|each| digit(each).unwrap_or(char::from(b'0' + each))).collect()
}

impl NumberShape {
    /// Works out the shape from the samples that `format` writes.
    fn from_samples(digits: &[char], format: impl Fn(&Decimal) -> String) -> Self {
        let runs = |text: &str| {
            let text = text.parse().map(|number| format(&number)).unwrap_or_default();
            text.split(|c| digits.contains(&c)).map(String::from).collect::<Vec<_>>()
        };
        // What stands before the first digit, between each two, and after the last.
        let positive = runs("1234567890.5");
        let negative = runs("-1234567890.5");
        let ends = |runs: &[String]| [runs.first(), runs.last()].map(|run| run.cloned().unwrap_or_default());
        let between = positive.get(1..positive.len().saturating_sub(1)).unwrap_or_default();
        let separators: Vec<usize> =
            (0..between.len().min(9)).rev().filter(|at| !between[*at].is_empty()).map(|at| 9 - at).collect();
        let last = separators.first().copied().unwrap_or(usize::MAX);
        Self {
            decimal: between.get(9).cloned().unwrap_or_default(),
            group: separators.first().map(|size| between[9 - size].clone()).unwrap_or_default(),
            groups: [last.min(99), separators.get(1).map_or(3, |second| second - last)],
            grouped_from: last.min(99) + if runs("1234").get(1).is_some_and(String::is_empty) { 2 } else { 1 },
            fraction: between.len().saturating_sub(9) as u8,
            positive: ends(&positive),
            negative: ends(&negative),
        }
    }

    pub(super) fn of_plain_numbers(locale: &Locale, digits: &[char]) -> Self {
        let formatter = DecimalFormatter::try_new((&locale.icu()).into(), Default::default());
        Self::from_samples(digits, |number| {
            formatter.as_ref().map_or_else(|_| number.to_string(), |formatter| formatter.format(number).to_string())
        })
    }

    fn invariant() -> Self {
        Self {
            negative: ["-".into(), String::new()],
            decimal: ".".into(),
            group: ",".into(),
            groups: [3, 3],
            grouped_from: 4,
            ..Self::default()
        }
    }

    fn write(&self, number: &Decimal, grouped: bool, digits: Option<&[char]>) -> String {
        let [before, after] = if number.sign == Sign::Negative { &self.negative } else { &self.positive };
        let range = number.absolute.magnitude_range();
        let is_grouped = grouped && *range.end() as usize + 1 >= self.grouped_from;
        let mut text = before.clone();
        for magnitude in range.rev() {
            if magnitude == -1 {
                text.push_str(&self.decimal);
            }
            let digit = number.absolute.digit_at(magnitude);
            text.push(digits.map_or(char::from(b'0' + digit), |digits| digits[usize::from(digit)]));
            let beyond_last_group = usize::try_from(magnitude).ok().and_then(|left| left.checked_sub(self.groups[0]));
            if is_grouped && beyond_last_group.is_some_and(|left| left % self.groups[1] == 0) {
                text.push_str(&self.group);
            }
        }
        text + after.as_str()
    }
}

impl Formats {
    pub fn number(&self, number: &Decimal, style: &NumberStyle) -> String {
        let shape = self.shape_for(style);
        let number = style.rounded(number, &shape);
        let width = usize::from(style.min_integer);
        let text = match (&style.unit, number.to_string().parse::<u64>()) {
            (Unit::Hex { upper: true }, Ok(whole)) => format!("{whole:0width$X}"),
            (Unit::Hex { upper: false }, Ok(whole)) => format!("{whole:0width$x}"),
            _ => shape.write(&number, !style.ungrouped, (!style.invariant).then_some(&self.digits)),
        };
        [&*style.around[0], &text, &style.around[1]].concat()
    }

    /// The decimal mark, and the mark between groups of digits.
    pub fn separators(&self) -> [&str; 2] {
        [
            self.patterns.decimal.as_deref().unwrap_or(&self.plain.decimal),
            self.patterns.group.as_deref().unwrap_or(&self.plain.group),
        ]
    }

    pub fn shape_for(&self, style: &NumberStyle) -> NumberShape {
        if style.invariant { NumberShape::invariant() } else { self.shape(&style.unit) }
    }

    /// How numbers of this unit look, with the site's overrides.
    fn shape(&self, unit: &Unit) -> NumberShape {
        let id = self.locale.icu();
        let (own, pattern, sign) = match unit {
            Unit::None | Unit::Hex { .. } => (None, &None, ' '),
            Unit::Percent => {
                let formatter = PercentFormatter::try_new((&id).into(), Default::default()).ok();
                let shape = formatter.map(|formatter| {
                    NumberShape::from_samples(&self.digits, |number| formatter.format(number).to_string())
                });
                (shape, &self.patterns.percent, '%')
            }
            Unit::Currency(code) => {
                let code = code.clone().unwrap_or_else(|| self.currency_or_usual());
                let code = CurrencyType::try_from_str(&code.0.to_ascii_lowercase()).ok();
                let formatter = code
                    .and_then(|code| CurrencyFormatter::try_new_symbol((&id).into(), code, Default::default()).ok());
                let shape = formatter.map(|formatter| {
                    NumberShape::from_samples(&self.digits, |number| formatter.format_fixed_decimal(number).to_string())
                });
                (shape, &self.patterns.currency, '¤')
            }
        };
        let mut shape = own.unwrap_or_else(|| self.plain.clone());
        if shape.decimal.is_empty() {
            shape.decimal.clone_from(&self.plain.decimal);
        }
        if let Some((before, after)) = pattern.as_deref().and_then(|pattern| pattern.split_once('#')) {
            let symbol = shape.positive.concat();
            let symbol =
                symbol.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200e}' | '\u{200f}' | '\u{61c}'));
            shape.positive = [before, after].map(|side| side.replace(sign, symbol));
            shape.negative = [self.plain.negative[0].clone() + &*shape.positive[0], shape.positive[1].clone()];
        }
        shape.decimal = self.patterns.decimal.clone().unwrap_or(shape.decimal);
        shape.group = self.patterns.group.clone().unwrap_or(shape.group);
        shape
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const LOCALES: [&str; 14] =
        ["en", "de", "de-CH", "de-AT", "fr", "es", "pl", "nl", "sv", "hi", "bn", "ar-EG", "he", "tr"];

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_shape_formats_as_icu_does(tag in prop::sample::select(&LOCALES[..]), code in "eur|usd|jpy|chf|kwd", number in "-?[1-9][0-9]{0,12}(\\.[0-9]?[1-4])?") {
            let (locale, number): (_, Decimal) = (Locale::parse(tag).unwrap(), number.parse().unwrap());
            let (formats, id) = (Formats::new(locale.clone(), Default::default(), None, None), locale.icu());
            let ours = |unit| formats.number(&number, &NumberStyle { unit, ..Default::default() });
            prop_assert_eq!(ours(Unit::None), DecimalFormatter::try_new((&id).into(), Default::default()).unwrap().format(&number).to_string());
            let percent = PercentFormatter::try_new((&id).into(), Default::default()).unwrap();
            prop_assert_eq!(ours(Unit::Percent), percent.format(&Decimal::new(number.sign, number.absolute.clone().multiplied_pow10(2))).to_string());
            let money = CurrencyFormatter::try_new_symbol((&id).into(), CurrencyType::try_from_str(&code).unwrap(), Default::default()).unwrap();
            prop_assert_eq!(ours(Unit::Currency(Currency::parse(&code).ok())), money.format_fixed_decimal(&number).to_string());
        }
    }
}
