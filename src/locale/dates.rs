//! Dates and times, in a locale's own styles or by a CLDR pattern.

use icu_calendar::Gregorian;
use icu_datetime::DateTimeFormatter;
use icu_datetime::fieldsets::builder::{DateFields, FieldSetBuilder};
use icu_datetime::fieldsets::enums::CompositeDateTimeFieldSet;
use icu_datetime::input::{Date, DateTime, Time};
use icu_datetime::options::{self, TimePrecision, YearStyle};
use icu_datetime::pattern::{DateTimePattern, FixedCalendarDateTimeNames};
use jiff::civil;
use serde::Serialize;

use super::{Formats, Locale};
use crate::date::WrittenDate;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Short,
    Medium,
    Long,
    Full,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum DateStyle {
    /// One of the locale's own styles. `time` is `Short` without seconds, and anything longer with them.
    Named { date: Option<(DateParts, Length)>, time: Option<Length> },
    /// A CLDR pattern. An invariant one is in English, whatever the locale.
    Pattern { pattern: Box<str>, invariant: bool },
}

/// Which parts of a date are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DateParts {
    /// The locale's usual ones for the length.
    Usual,
    /// The same, but the year is never cut to two digits.
    FullYear,
    Only {
        year: bool,
        month: bool,
        day: bool,
        weekday: bool,
    },
}

/// A piece of a pattern. The browser gets these, with each name looked up.
#[derive(Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum DateField {
    Text(String),
    /// A CLDR letter, and the least number of digits.
    Number(char, usize),
    /// A CLDR letter, and the name for each month, weekday or hour.
    Names(char, Vec<String>),
    Offset,
}

impl Length {
    pub fn name(self) -> &'static str {
        ["short", "medium", "long", "full"][self as usize]
    }

    pub fn named(name: &str) -> Result<Self, String> {
        let mut all = [Self::Short, Self::Medium, Self::Long, Self::Full].into_iter();
        all.find(|length| length.name() == name)
            .ok_or_else(|| format!("unknown style `{name}`; use `short`, `medium`, `long` or `full`"))
    }
}

impl DateStyle {
    /// A style for `pattern`, or an error that names the first letter that is not supported.
    pub fn checked_pattern(pattern: &str) -> Result<Self, String> {
        if let Some(letter) = letters(pattern).find(|letter| !"yMLdEcGaBHhKkmsSx".contains(*letter)) {
            return Err(format!(
                "`{letter}` means nothing in a date pattern; use y, M, d, E, H, h, m, s and a, and put words in 'single quotes'"
            ));
        }
        Ok(Self::Pattern { pattern: pattern.into(), invariant: false })
    }
}

/// A piece of a CLDR pattern.
enum Token {
    Text(String),
    /// A run of one letter, and its length.
    Letters(char, usize),
}

/// Splits a CLDR pattern into plain text and runs of one letter.
fn tokens(pattern: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut is_quoted = false;
    let mut chars = pattern.chars().peekable();
    while let Some(c) = chars.next() {
        // Two quotes in a row stand for one.
        if c == '\'' && chars.next_if_eq(&'\'').is_none() {
            is_quoted = !is_quoted;
            continue;
        }
        let is_letter = c.is_ascii_alphabetic() && !is_quoted;
        match tokens.last_mut() {
            Some(Token::Letters(letter, length)) if is_letter && *letter == c => *length += 1,
            _ if is_letter => tokens.push(Token::Letters(c, 1)),
            Some(Token::Text(text)) => text.push(c),
            _ => tokens.push(Token::Text(c.into())),
        }
    }
    tokens
}

/// The letter of each field in a CLDR pattern.
fn letters(pattern: &str) -> impl Iterator<Item = char> + use<> {
    tokens(pattern).into_iter().filter_map(|token| match token {
        Token::Letters(letter, _) => Some(letter),
        Token::Text(_) => None,
    })
}

fn is_name(letter: char, length: usize) -> bool {
    matches!(letter, 'E' | 'c' | 'G' | 'a' | 'B') || (matches!(letter, 'M' | 'L') && length > 2)
}

fn to_icu(at: civil::DateTime) -> Option<DateTime<Gregorian>> {
    let date = Date::try_new_gregorian(at.year().into(), at.month() as u8, at.day() as u8).ok()?;
    Some(DateTime { date, time: Time::try_new(at.hour() as u8, at.minute() as u8, at.second() as u8, 0).ok()? })
}

fn name(locale: &Locale, letter: char, length: usize, at: civil::DateTime) -> String {
    let look_up = || {
        let pattern: DateTimePattern = letter.to_string().repeat(length.min(5)).parse().ok()?;
        let mut names =
            FixedCalendarDateTimeNames::<Gregorian, CompositeDateTimeFieldSet>::try_new((&locale.icu()).into()).ok()?;
        let formatter = names.include_for_pattern(&pattern).ok()?;
        let at = to_icu(at)?;
        Some(writeable::TryWriteable::try_write_to_string(&formatter.format(&at)).ok()?.into_owned())
    };
    look_up().unwrap_or_default()
}

impl Locale {
    /// Each month's number with each of its names: short and long, within a date and alone.
    pub fn month_names(&self) -> Vec<(i8, String)> {
        let forms = [('M', 3), ('M', 4), ('L', 3), ('L', 4)];
        let names = |month| {
            forms.map(|(letter, length)| (month, name(self, letter, length, civil::date(2024, month, 1).into())))
        };
        (1..=12).flat_map(names).collect()
    }

    /// Each weekday's number, from 1 for Monday, with its short and its long name.
    pub fn weekday_names(&self) -> Vec<(i8, String)> {
        // 2024 began on a Monday.
        let names = |day| [3, 4].map(|length| (day, name(self, 'E', length, civil::date(2024, 1, day).into())));
        (1..=7).flat_map(names).collect()
    }
}

impl Formats {
    /// The CLDR letter of what comes first in a short date: `d`, `M` or `y`.
    pub fn first_date_field(&self) -> Option<char> {
        *self.first_date_field.get_or_init(|| self.find_first_date_field())
    }

    fn find_first_date_field(&self) -> Option<char> {
        let style = DateStyle::Named { date: Some((DateParts::Usual, Length::Short)), time: None };
        let own = self.patterns.dates[Length::Short as usize].clone();
        let pattern = own.or_else(|| self.icu_pattern(&style))?;
        letters(&pattern).find(|letter| "dMy".contains(*letter))
    }

    /// The pattern that ICU uses for a named style.
    fn icu_pattern(&self, style: &DateStyle) -> Option<String> {
        let sample = to_icu(civil::date(2024, 1, 1).into())?;
        Some(self.formatter(style)?.format(&sample).pattern().to_string())
    }

    /// Formats a date, in the site's time zone if it has one.
    pub fn date(&self, date: &WrittenDate, style: &DateStyle) -> String {
        let local = date.local(self.zone.as_ref());
        let Some((pattern, locale)) = self.own_pattern(style) else {
            let text = self
                .formatter(style)
                .zip(to_icu(local.datetime()))
                .map(|(formatter, at)| formatter.format(&at).to_string());
            return text.unwrap_or_else(|| date.to_string());
        };
        let field = |letter: char, length: usize| {
            let number = match letter {
                _ if is_name(letter, length) => return name(&locale, letter, length, local.datetime()),
                'x' => return local.strftime("%:z").to_string(),
                'S' => return format!("{:09}", local.subsec_nanosecond())[..length.min(9)].to_owned(),
                'y' if length == 2 => local.year() % 100,
                'y' => local.year(),
                'M' | 'L' => local.month().into(),
                'd' => local.day().into(),
                'H' => local.hour().into(),
                'h' => ((local.hour() + 11) % 12 + 1).into(),
                'K' => (local.hour() % 12).into(),
                'k' => ((local.hour() + 23) % 24 + 1).into(),
                'm' => local.minute().into(),
                _ => local.second().into(),
            };
            let digit = |c: char| match c.to_digit(10) {
                Some(digit) if locale == self.locale => self.digits[digit as usize],
                _ => c,
            };
            format!("{number:0length$}", length = length.min(9)).chars().map(digit).collect()
        };
        let text = |token| match token {
            Token::Text(text) => text,
            Token::Letters(letter, length) => field(letter, length),
        };
        tokens(&pattern).into_iter().map(text).collect()
    }

    /// `style` as fields, and whether their digits are the locale's. `None` if the locale's calendar is not the Gregorian.
    pub fn date_fields(&self, style: &DateStyle) -> Option<(Vec<DateField>, bool)> {
        let monday = civil::date(2024, 1, 1).at(13, 30, 30, 0);
        let (pattern, locale) = self.own_pattern(style).or_else(|| {
            let formatter = self
                .formatter(style)
                .filter(|formatter| formatter.calendar().kind() == icu_calendar::AnyCalendarKind::Gregorian)?;
            Some((formatter.format(&to_icu(monday)?).pattern().to_string(), self.locale.clone()))
        })?;
        let field = |token| {
            let (letter, length) = match token {
                Token::Text(text) => return DateField::Text(text),
                Token::Letters(letter, length) => (letter, length),
            };
            let samples: Vec<_> = match letter {
                'x' => return DateField::Offset,
                _ if !is_name(letter, length) => return DateField::Number(letter, length.min(9)),
                'G' => return DateField::Text(name(&locale, letter, length, monday)),
                'M' | 'L' => (1..=12).map(|month| monday.with().month(month).build()).collect(),
                'E' | 'c' => (1..=7).map(|day| monday.with().day(day).build()).collect(),
                _ => (0..24).map(|hour| monday.with().hour(hour).build()).collect(),
            };
            DateField::Names(
                letter,
                samples.into_iter().flatten().map(|at| name(&locale, letter, length, at)).collect(),
            )
        };
        let fields = tokens(&pattern).into_iter().map(field).collect();
        Some((fields, locale == self.locale))
    }

    /// The pattern for `style` if it is not left to ICU, and the locale of its names.
    fn own_pattern(&self, style: &DateStyle) -> Option<(String, Locale)> {
        let (date, time) = match style {
            DateStyle::Pattern { pattern, invariant } => {
                return Some((pattern.to_string(), if *invariant { Locale::english() } else { self.locale.clone() }));
            }
            DateStyle::Named { date, time } => (*date, *time),
        };
        let own_date = date
            .filter(|(days, _)| !matches!(days, DateParts::Only { .. }))
            .and_then(|(_, length)| self.patterns.dates[length as usize].clone());
        let own_time = time.and_then(|length| self.patterns.times[usize::from(length != Length::Short)].clone());
        if own_date.is_none() && own_time.is_none() {
            return None;
        }
        let usual = |date, time| self.icu_pattern(&DateStyle::Named { date, time });
        let halves = [own_date.or_else(|| usual(date, None)), own_time.or_else(|| usual(None, time))];
        Some((halves.into_iter().flatten().collect::<Vec<_>>().join(" "), self.locale.clone()))
    }

    fn formatter(&self, style: &DateStyle) -> Option<DateTimeFormatter<CompositeDateTimeFieldSet>> {
        let DateStyle::Named { date, time } = style else { return None };
        let mut fields = FieldSetBuilder::new();
        fields.time_precision =
            time.map(|length| if length == Length::Short { TimePrecision::Minute } else { TimePrecision::Second });
        if let Some((days, length)) = *date {
            fields.length = Some(match length {
                Length::Short => options::Length::Short,
                Length::Medium => options::Length::Medium,
                Length::Long | Length::Full => options::Length::Long,
            });
            let (year, month, day, weekday) = match days {
                DateParts::Only { year, month, day, weekday } => {
                    (year, month, day || time.is_some() && (year || month), weekday)
                }
                DateParts::Usual | DateParts::FullYear => (true, true, true, length == Length::Full),
            };
            fields.year_style = (year && days != DateParts::Usual).then_some(YearStyle::Full);
            fields.date_fields = Some(match (year, month, day, weekday) {
                (true, _, true, true) => DateFields::YMDE,
                (true, _, true, false) => DateFields::YMD,
                (true, true, false, _) => DateFields::YM,
                (true, false, false, _) => DateFields::Y,
                (false, true, true, true) => DateFields::MDE,
                (false, true, true, false) => DateFields::MD,
                (false, true, false, _) => DateFields::M,
                (false, false, true, true) => DateFields::DE,
                (false, false, true, false) => DateFields::D,
                (false, false, false, _) => DateFields::E,
            });
        }
        DateTimeFormatter::try_new((&self.locale.icu()).into(), fields.build_composite_datetime().ok()?).ok()
    }
}
