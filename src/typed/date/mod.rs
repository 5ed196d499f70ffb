//! Dates, with or without a time, in numbers or with the month's name in any of the larger languages.

mod clock;
mod day;
mod names;

use std::fmt;

use jiff::civil::Date;

use self::clock::Clock;
use self::day::Day;
use super::{MAX_LENGTH, ValueReader};
use crate::characters::unaccented;
use crate::date::WrittenDate;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
pub enum DayOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// Why a text was not read as a date.
#[derive(Clone, Debug, PartialEq)]
pub enum DateError {
    NotADate,
    /// Two of its meanings, in different orders of day, month and year.
    Ambiguous([Date; 2]),
    /// Its month's name is another month's in some language.
    AmbiguousMonth([Date; 2]),
    OtherCalendar,
    UnknownZone,
}

impl WrittenDate {
    /// Reads a date that has one meaning in every locale.
    pub fn parse(written: &str) -> Result<Self, String> {
        ValueReader::default().date(written).map_err(|error| format!("`{written}` {error}"))
    }

    /// Reads a value that may be any text: only what begins like ISO 8601 is a date.
    pub fn parse_iso(text: &str) -> Option<Self> {
        text.get(..10)?.parse::<Date>().ok()?;
        Self::parse(text).ok()
    }
}

impl ValueReader {
    pub fn date(&self, written: &str) -> Result<WrittenDate, DateError> {
        if let Some(date) = standard(written.trim()) {
            return Ok(date);
        }
        let (day, clock) = split(written).ok_or(DateError::NotADate)?;
        let date = day.date(self)?;
        let Some(clock) = clock else { return Ok(WrittenDate { date, time: None, offset: None }) };
        Ok(WrittenDate { date, time: Some(clock.time), offset: clock.offset_on(date)? })
    }

    /// The order that the text must have been written in, if it is a date in only one of those that it might be in.
    pub fn day_order_needed_by(&self, written: &str) -> Option<DayOrder> {
        if standard(written.trim()).is_some() {
            return None;
        }
        split(written)?.0.needed_order(self)
    }
}

/// A date in ISO 8601, as all stored ones are, or in a mail's header.
fn standard(text: &str) -> Option<WrittenDate> {
    let is_iso = matches!(text.as_bytes(), [_, _, _, _, b'-', ..] | [_, _, _, _, _, _, _, b'0'..=b'9', b'T', ..]);
    if !is_iso {
        return jiff::fmt::rfc2822::parse(text).ok().map(|zoned| WrittenDate::from(&zoned));
    }
    let pieces = jiff::fmt::temporal::Pieces::parse(text).ok()?;
    let offset = pieces.to_numeric_offset();
    if offset.is_none() && text.ends_with(']') {
        return None;
    }
    Some(WrittenDate { date: pieces.date(), time: pieces.time(), offset })
}

/// The day, and the time that follows it. The time begins at the first number that has a whole day before it.
fn split(written: &str) -> Option<(Day, Option<Clock>)> {
    if written.len() > MAX_LENGTH {
        return None;
    }
    let text = unaccented(written);
    let is_digit = |c: char| c.is_ascii_digit();
    let numbers = text.match_indices(is_digit).map(|(at, _)| at).filter(|at| !text[..*at].ends_with(is_digit));
    for start in numbers {
        let (before, half) = clock::split_half_of_day(&text[..start]);
        // The `10` of `5 March 14.10` is not the hour of a day in 2014.
        let is_within_number = before.strip_suffix('.').is_some_and(|rest| rest.ends_with(is_digit));
        if !is_within_number
            && let Some(day) = Day::parse(names::without_lead_in(before))
            && let Some(clock) = Clock::parse(&text[start..], half)
        {
            return Some((day, Some(clock)));
        }
    }
    Some((Day::parse(&text)?, None))
}

/// Writes the message that follows the text that was not read.
impl fmt::Display for DateError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotADate => write!(f, "is not a date; write it like 2024-03-31 or 2024-03-31T14:30:00+02:00"),
            Self::Ambiguous([one, other]) | Self::AmbiguousMonth([one, other]) => {
                write!(f, "could be {one} or {other}; write the one that you mean")
            }
            Self::OtherCalendar => write!(f, "seems to be a Hijri date; write the Gregorian one, like 2024-03-31"),
            Self::UnknownZone => {
                write!(f, "ends in no time zone, or in one with several meanings; write an offset like +02:00")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use proptest::prelude::*;

    use super::*;
    use crate::locale::{DateParts, DateStyle, Formats, Length, Locale};
    use crate::typed::InputSource;

    const LOCALES: [&str; 22] = [
        "en-US", "en-GB", "de", "fr", "es", "pt", "it", "nl", "pl", "cs", "hr", "ru", "uk", "tr", "sv", "fi", "hu",
        "el", "ja", "zh", "ko", "ar-EG",
    ];

    #[test]
    fn dates_read_as_written() {
        for (written, iso) in [
            ("2023-07-13", "2023-07-13"),
            ("2023/7/3", "2023-07-03"),
            ("13.07.2023", "2023-07-13"),
            ("7/13/2023", "2023-07-13"),
            ("July 13, 2023", "2023-07-13"),
            ("13 Jul 2023 9:05 pm", "2023-07-13T21:05:00"),
            ("2013-09-06 22:02:41 -0400", "2013-09-06T22:02:41-04:00"),
            ("2023-01-04T23:21:18+01:00", "2023-01-04T23:21:18+01:00"),
            ("2023-01-04 23:21 UTC", "2023-01-04T23:21:00Z"),
            ("Thu, 13 Jul 2023 10:00:00 +0530", "2023-07-13T10:00:00+05:30"),
        ] {
            assert_eq!(WrittenDate::parse(written).unwrap().to_string(), iso);
        }
    }

    #[test]
    fn an_ambiguous_or_impossible_date_is_not_guessed() {
        assert!(WrittenDate::parse("01/02/2024").unwrap_err().contains("2024-02-01 or 2024-01-02"));
        for written in ["2023-02-30", "1/2/3", "Jul 23", "soon", "2023-01-01 25:00"] {
            assert!(WrittenDate::parse(written).unwrap_err().contains("is not a date"), "{written}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn what_a_locale_writes_is_read_rightly_there(
            tag in prop::sample::select(&LOCALES[..]),
            length in prop::sample::select(&[Length::Short, Length::Medium, Length::Long][..]),
            iso in "(19[5-9]|20[0-4])[0-9]-(0[1-9]|1[0-2])-[0-2][1-8](T[01][0-9]:[0-5][0-9]:00)?",
        ) {
            let formats = Arc::new(Formats::new(Locale::parse(tag).unwrap(), Default::default(), None, None));
            let date = WrittenDate::parse(&iso).unwrap();
            let style = DateStyle::Named { date: Some((DateParts::Usual, length)), time: date.time.map(|_| Length::Short) };
            let written = formats.date(&date, &style);
            prop_assert_eq!(ValueReader::new(InputSource::Person, formats).date(&written), Ok(date), "{}", written);
        }

        #[test]
        fn whatever_is_read_reads_back(written in "([0-9٣]{1,4}[-./ :年hT+]{1,2}|mar |pm|utc){1,7}[0-9]{0,2}") {
            if let Ok(date) = ValueReader::default().date(&written) {
                prop_assert_eq!(ValueReader::default().date(&date.to_string()), Ok(date));
            }
        }

        #[test]
        fn what_is_read_reads_back(text in "(9999|2024|0000|1)[-/.][01]?[0-9][-/.][0-3]?[0-9]([T ][0-2]?[0-9]:[0-5]9(Z| -0400|é)?)?") {
            if let Ok(date) = WrittenDate::parse(&text) {
                prop_assert_eq!(WrittenDate::parse(&date.to_string()).map(|again| again.instant()), Ok(date.instant()));
            }
        }
    }
}
