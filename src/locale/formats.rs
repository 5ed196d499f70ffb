//! How one locale of one site writes numbers and dates.

use std::sync::OnceLock;

use jiff::tz::TimeZone;

use super::Locale;
use super::numbers::{self, Currency, NumberShape};
use crate::cache::Weigh;

pub struct Formats {
    /// The locale whose formats are used. It need not be the language of the text.
    pub locale: Locale,
    pub zone: Option<TimeZone>,
    pub currency: Option<Currency>,
    /// The locale's digits, from 0 to 9.
    pub digits: Vec<char>,
    pub(super) patterns: Patterns,
    pub(super) plain: NumberShape,
    pub(super) first_date_field: OnceLock<Option<char>>,
}

/// A site's overrides of single patterns.
#[derive(Clone, Debug, Default, Hash)]
pub struct Patterns {
    pub decimal: Option<String>,
    pub group: Option<String>,
    /// The pattern for money. `#` stands for the number, and `¤` for the symbol.
    pub currency: Option<String>,
    pub percent: Option<String>,
    /// The patterns for dates by length, from short to full.
    pub dates: [Option<String>; 4],
    /// The patterns for times: without seconds, and with them.
    pub times: [Option<String>; 2],
}

impl Formats {
    pub fn new(locale: Locale, patterns: Patterns, zone: Option<TimeZone>, currency: Option<Currency>) -> Self {
        let digits = numbers::digits(&locale);
        let plain = NumberShape::of_plain_numbers(&locale, &digits);
        Self { locale, zone, currency, digits, patterns, plain, first_date_field: OnceLock::new() }
    }

    pub fn currency_or_usual(&self) -> Currency {
        self.currency.clone().unwrap_or_else(|| Currency::usual_in(&self.locale))
    }
}

impl Patterns {
    /// Merges two layers' patterns: these win, and `lower` fills the gaps.
    pub fn over(self, lower: &Self) -> Self {
        let or = |own: &Option<String>, lower: &Option<String>| own.clone().or_else(|| lower.clone());
        Self {
            decimal: or(&self.decimal, &lower.decimal),
            group: or(&self.group, &lower.group),
            currency: or(&self.currency, &lower.currency),
            percent: or(&self.percent, &lower.percent),
            dates: std::array::from_fn(|length| or(&self.dates[length], &lower.dates[length])),
            times: std::array::from_fn(|length| or(&self.times[length], &lower.times[length])),
        }
    }
}

impl Weigh for Formats {
    fn weight(&self) -> usize {
        256
    }
}
