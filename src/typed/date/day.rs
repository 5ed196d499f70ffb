//! The day of a date: its numbers and words, and which order they are in.

use jiff::civil::Date;

use super::{DateError, DayOrder, names};
use crate::typed::{Convention, InputSource, ValueReader};

/// A year of two digits is in the hundred years from this one, as in Windows and so in Excel.
const FIRST_SHORT_YEAR: i16 = 1950;
/// The words that follow the year, the month and the day in Chinese, Japanese and Korean.
const YEAR_WORDS: [&str; 2] = ["年", "년"];
const MONTH_AND_DAY_WORDS: [&str; 5] = ["月", "日", "号", "월", "일"];
/// Japan's and Taiwan's eras, each with the year before its first.
const ERAS: [(&str, i16); 5] = [("令和", 2018), ("平成", 1988), ("昭和", 1925), ("民國", 1911), ("民国", 1911)];
/// The present in the Hijri calendars, solar and lunar, and in Thailand's.
const HIJRI_YEARS: std::ops::Range<i16> = 1300..1500;
const BUDDHIST_YEARS: std::ops::Range<i16> = 2400..2700;
const BUDDHIST_OFFSET: i16 = 543;

/// A text that has the shape of a day, though there may be no such day.
pub(super) struct Day {
    shape: Shape,
    /// The weekday, if one is named. The date must fall on it.
    weekday: Option<String>,
}

enum Shape {
    /// Three numbers and the mark after the first, as in `31.12.26`.
    Numbers([Number; 3], char),
    YearFirst {
        year: i16,
        month: i16,
        day: i16,
    },
    Named {
        year: i16,
        month: String,
        day: i16,
    },
}

#[derive(Clone, Copy)]
struct Number {
    value: i16,
    digits: usize,
}

impl Number {
    fn parse(digits: &str) -> Option<Self> {
        Some(Self { value: digits.parse().ok()?, digits: digits.len() })
    }

    fn as_year(self) -> Option<i16> {
        match self.digits {
            4 => Some(self.value),
            2 => Some(FIRST_SHORT_YEAR + (self.value - FIRST_SHORT_YEAR).rem_euclid(100)),
            _ => None,
        }
    }

    fn as_day_or_month(self) -> Option<i16> {
        (self.digits <= 2).then_some(self.value)
    }
}

impl Day {
    /// Reads a day. `text` is in lower case, without accents.
    pub fn parse(text: &str) -> Option<Self> {
        // German may begin with "on", and Japanese has no space before a weekday.
        let text = &text.trim_start_matches("am ").replacen('日', "日 ", 1);
        let digits: Vec<&str> = text.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty()).collect();
        let digits = match digits[..] {
            [all] if all.len() == "20240331".len() => vec![&all[..4], &all[4..6], &all[6..]],
            _ => digits,
        };
        let numbers: Vec<Number> = digits.into_iter().map(Number::parse).collect::<Option<_>>()?;
        let mut words = names::words(text);
        let shape = match numbers[..] {
            [year, month, day] if take(&mut words, &YEAR_WORDS) => {
                for word in MONTH_AND_DAY_WORDS {
                    take(&mut words, &[word]);
                }
                let era = ERAS.into_iter().find(|(name, _)| take(&mut words, &[name]));
                let year = era.map_or(year.as_year(), |(_, before)| before.checked_add(year.value))?;
                Shape::YearFirst { year, month: month.as_day_or_month()?, day: day.as_day_or_month()? }
            }
            [year, month, day] if year.digits == 4 => {
                Shape::YearFirst { year: year.value, month: month.as_day_or_month()?, day: day.as_day_or_month()? }
            }
            [first, second, third] => Shape::Numbers([first, second, third], mark_between_numbers(text)?),
            [first, second] => {
                let (year, day) = if first.digits == 4 { (first, second) } else { (second, first) };
                // Spanish has `mar` for a weekday and for a month, and the weekday comes first.
                let month = words.remove(words.iter().rposition(|word| names::is_month(word))?).to_owned();
                // Neither `March 5-10` nor `5/10 March` is in 2010.
                if year.digits != 4 && !text.trim_matches(|c: char| !c.is_ascii_digit()).contains(&month) {
                    return None;
                }
                Shape::Named { year: year.as_year()?, month, day: day.as_day_or_month()? }
            }
            _ => return None,
        };
        match words[..] {
            [] => Some(Self { shape, weekday: None }),
            [word] if names::is_weekday(word) => Some(Self { shape, weekday: Some(word.to_owned()) }),
            _ => None,
        }
    }

    pub fn date(&self, reader: &ValueReader) -> Result<Date, DateError> {
        match &self.shape {
            Shape::YearFirst { year, month, day } => self.checked(reader, *year, *month, *day),
            Shape::Named { year, month, day } => {
                let months = names::months_called(month, reader.language());
                let dates = months.into_iter().map(|month| self.checked(reader, *year, month.into(), *day));
                only_date(dates.collect(), DateError::AmbiguousMonth)
            }
            Shape::Numbers(numbers, mark) => {
                let orders = possible_orders(reader, *mark);
                let usual = usual_order(reader).filter(|order| orders.contains(order));
                if let Some(date) = usual.and_then(|order| self.in_order(reader, *numbers, order).ok()) {
                    return Ok(date);
                }
                let dates = orders.into_iter().map(|order| self.in_order(reader, *numbers, order));
                only_date(dates.collect(), DateError::Ambiguous)
            }
        }
    }

    /// The only one of several possible orders in which this is a date.
    pub fn needed_order(&self, reader: &ValueReader) -> Option<DayOrder> {
        let Shape::Numbers(numbers, mark) = self.shape else { return None };
        let mut orders = possible_orders(reader, mark);
        // A date with dots says nothing of those with slashes.
        if mark == '.' && !orders.contains(&DayOrder::Ymd) {
            return None;
        }
        orders.retain(|order| self.in_order(reader, numbers, *order).is_ok());
        if let [order] = orders[..] { Some(order) } else { None }
    }

    fn in_order(&self, reader: &ValueReader, [a, b, c]: [Number; 3], order: DayOrder) -> Result<Date, DateError> {
        let (year, month, day) = match order {
            DayOrder::Dmy => (c, b, a),
            DayOrder::Mdy => (c, a, b),
            DayOrder::Ymd => (a, b, c),
        };
        match (year.as_year(), month.as_day_or_month(), day.as_day_or_month()) {
            (Some(year), Some(month), Some(day)) => self.checked(reader, year, month, day),
            _ => Err(DateError::NotADate),
        }
    }

    /// The Gregorian date, if there is one with these numbers and the named weekday.
    fn checked(&self, reader: &ValueReader, year: i16, month: i16, day: i16) -> Result<Date, DateError> {
        let (Ok(month), Ok(day)) = (i8::try_from(month), i8::try_from(day)) else { return Err(DateError::NotADate) };
        let date = match reader.language() {
            Some("th") if BUDDHIST_YEARS.contains(&year) => Date::new(year - BUDDHIST_OFFSET, month, day).ok(),
            Some("fa") if HIJRI_YEARS.contains(&year) => from_persian(year, month, day),
            // The lunar months begin on different days in different countries.
            Some("ar") if HIJRI_YEARS.contains(&year) => return Err(DateError::OtherCalendar),
            _ => Date::new(year, month, day).ok(),
        };
        let is_on_weekday = |date: &Date| self.weekday.as_ref().is_none_or(|name| names::falls_on(*date, name));
        date.filter(is_on_weekday).ok_or(DateError::NotADate)
    }
}

/// Removes the first of `words` that is one of `wanted`, and says whether there was one.
fn take(words: &mut Vec<&str>, wanted: &[&str]) -> bool {
    let Some(at) = words.iter().position(|word| wanted.contains(word)) else { return false };
    words.remove(at);
    true
}

/// The first `.`, `/`, `-` or space between the numbers. `None` if anything else parts them.
fn mark_between_numbers(text: &str) -> Option<char> {
    let numbers = text.trim_matches(|c: char| !c.is_ascii_digit());
    let mut marks = numbers.chars().filter(|c| !c.is_ascii_digit());
    if !marks.clone().all(|c| matches!(c, '.' | '/' | '-' | ' ')) {
        return None;
    }
    marks.next()
}

/// The orders that people write in with this mark between the numbers.
fn possible_orders(reader: &ValueReader, mark: char) -> Vec<DayOrder> {
    let declared = match reader.source {
        InputSource::File { dates: Convention::Declared(order), .. } => Some(order),
        InputSource::File { .. } | InputSource::Person | InputSource::Program | InputSource::PersonOrProgram => None,
    };
    let mut orders = vec![DayOrder::Dmy];
    if mark != '.' || declared == Some(DayOrder::Mdy) {
        orders.push(DayOrder::Mdy);
    }
    let may_begin_with_year = match declared.or_else(|| locale_order(reader)) {
        Some(DayOrder::Ymd) => true,
        Some(DayOrder::Dmy) => false,
        // It may be ISO 8601 without the century.
        Some(DayOrder::Mdy) | None => mark == '-',
    };
    if may_begin_with_year {
        orders.push(DayOrder::Ymd);
    }
    orders
}

/// The order that the author is known to write in.
fn usual_order(reader: &ValueReader) -> Option<DayOrder> {
    match reader.source {
        InputSource::File { dates: Convention::Declared(order) | Convention::Inferred(order), .. } => Some(order),
        InputSource::File { dates: Convention::Unknown, .. } | InputSource::Program => None,
        InputSource::Person | InputSource::PersonOrProgram => locale_order(reader),
    }
}

/// The order of the locale's short dates. `None` for English with no country, since its writers disagree.
fn locale_order(reader: &ValueReader) -> Option<DayOrder> {
    let formats = reader.formats.as_ref().filter(|formats| formats.locale.tag() != "en")?;
    match formats.first_date_field()? {
        'd' => Some(DayOrder::Dmy),
        'y' => Some(DayOrder::Ymd),
        _ => Some(DayOrder::Mdy),
    }
}

/// The one date among the readings, or else the error that they make.
fn only_date(readings: Vec<Result<Date, DateError>>, ambiguous: fn([Date; 2]) -> DateError) -> Result<Date, DateError> {
    let mut dates = readings.iter().flatten().copied();
    let Some(first) = dates.next() else { return readings.into_iter().next().unwrap_or(Err(DateError::NotADate)) };
    match dates.find(|other| *other != first) {
        Some(other) => Err(ambiguous([first, other])),
        None => Ok(first),
    }
}

fn from_persian(year: i16, month: i8, day: i8) -> Option<Date> {
    let persian =
        icu_calendar::Date::try_new_persian(year.into(), month.try_into().ok()?, day.try_into().ok()?).ok()?;
    let iso = persian.to_calendar(icu_calendar::Iso);
    Date::new(iso.era_year().year.try_into().ok()?, iso.month().ordinal as i8, iso.day_of_month().0 as i8).ok()
}
