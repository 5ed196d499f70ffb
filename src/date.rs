//! Dates as authors write them.

use std::fmt;

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, ZonedDateTime};

/// A date, with its time and offset if the author gave them. Nothing is converted on reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WrittenDate {
    pub date: Date,
    pub time: Option<Time>,
    pub offset: Option<Offset>,
}

const SPELLED_OUT: [&str; 6] = ["%d %B %Y", "%d %b %Y", "%B %d %Y", "%b %d %Y", "%d-%b-%Y", "%A %B %d %Y"];

impl WrittenDate {
    pub fn parse(written: &str) -> Result<Self, String> {
        let text = written.trim().replace(['\u{a0}', '\u{202f}'], " ");
        if let Ok(zoned) = jiff::fmt::rfc2822::parse(&text) {
            return Ok(Self::from(&zoned));
        }
        let unreadable = || format!("`{written}` is not a date; write it like 2024-03-31 or 2024-03-31T14:30:00+02:00");
        // The time begins with the digits before the first colon.
        let (day, clock) = match text.find(':') {
            Some(colon) => text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()),
            None => (text.as_str(), ""),
        };
        let date = parse_day(day.trim_end_matches(['T', 't', ' ', ',']))?.ok_or_else(unreadable)?;
        if clock.is_empty() {
            return Ok(Self { date, time: None, offset: None });
        }
        let (time, offset) = parse_clock(clock).ok_or_else(unreadable)?;
        Ok(Self { date, time: Some(time), offset })
    }

    /// For a value that may be any text: only what begins like ISO 8601 is a date.
    pub fn parse_iso(text: &str) -> Option<Self> {
        text.get(..10)?.parse::<Date>().ok().and_then(|_| Self::parse(text).ok())
    }

    /// The date and time on the wall in `zone`. With no zone, or no offset to convert from, it is
    /// the one that was written.
    pub fn local(&self, zone: Option<&TimeZone>) -> ZonedDateTime {
        let written = self.date.to_datetime(self.time.unwrap_or_default());
        let written_in = self.offset.map(TimeZone::fixed).or_else(|| zone.cloned()).unwrap_or(TimeZone::UTC);
        let zoned =
            written_in.to_zoned_datetime(written).unwrap_or_else(|_| Timestamp::MAX.to_zoned_datetime(TimeZone::UTC));
        zone.map_or_else(|| zoned.clone(), |zone| zoned.with_time_zone(zone.clone()))
    }

    /// For ordering. A date with no offset counts as UTC.
    pub fn instant(&self) -> Timestamp {
        self.local(None).timestamp()
    }
}

fn parse_day(text: &str) -> Result<Option<Date>, String> {
    let parts: Vec<&str> = text.split(['-', '/', '.']).map(str::trim).collect();
    let numbers: Vec<i16> = parts.iter().filter_map(|part| part.parse().ok()).collect();
    let date = |year: i16, month: i16, day: i16| Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok();
    Ok(match (parts.as_slice(), numbers.as_slice()) {
        ([year, _, _], &[y, m, d]) if year.len() == 4 => date(y, m, d),
        ([_, _, year], &[d, m, y]) if year.len() == 4 && text.contains('.') => date(y, m, d),
        ([_, _, year], &[a, b, y]) if year.len() == 4 => match (date(y, a, b), date(y, b, a)) {
            (Some(one), Some(other)) if one != other => {
                return Err(format!("`{text}` could be {one} or {other}; write the one that you mean"));
            }
            (one, other) => one.or(other),
        },
        ([digits], _) if digits.len() == 8 && digits.bytes().all(|b| b.is_ascii_digit()) => digits.parse().ok(),
        _ => {
            let text = text.replace(',', "");
            SPELLED_OUT.iter().find_map(|format| Date::strptime(format, &text).ok()).filter(|date| date.year() >= 1000)
        }
    })
}

fn parse_clock(text: &str) -> Option<(Time, Option<Offset>)> {
    let text = text.replace(' ', "").to_uppercase().replace("UTC+", "+").replace("UTC", "Z").replace("GMT", "Z");
    let padding = if text.find(':') == Some(1) { "0" } else { "" };
    let iso = format!("2000-01-01T{padding}{}", text.replace("AM", "").replace("PM", ""));
    let pieces = Pieces::parse(&iso).ok()?;
    let time = pieces.time()?;
    let hour = match time.hour() {
        12 if text.contains("AM") => 0,
        hour @ ..12 if text.contains("PM") => hour + 12,
        hour => hour,
    };
    Some((time.with().hour(hour).build().ok()?, pieces.to_numeric_offset()))
}

impl From<&ZonedDateTime> for WrittenDate {
    fn from(zoned: &ZonedDateTime) -> Self {
        Self { date: zoned.date(), time: Some(zoned.time()), offset: Some(zoned.offset()) }
    }
}

/// ISO 8601, with just the parts that were written.
impl fmt::Display for WrittenDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.time.map(|time| DateTime::from_parts(self.date, time)), self.offset) {
            (None, _) => self.date.fmt(f),
            (Some(datetime), None) => datetime.fmt(f),
            (Some(datetime), Some(Offset::UTC)) => write!(f, "{datetime}Z"),
            (Some(datetime), Some(offset)) => Pieces::from(datetime).with_offset(offset).fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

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
        assert!(WrittenDate::parse("01/02/2024").unwrap_err().contains("2024-01-02 or 2024-02-01"));
        for written in ["2023-02-30", "1/2/24", "13 Jul 23", "soon", "2023-01-01 25:00"] {
            assert!(WrittenDate::parse(written).unwrap_err().contains("is not a date"), "{written}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn what_is_read_reads_back(text in "(9999|2024|0000|1)[-/.][01]?[0-9][-/.][0-3]?[0-9]([T ][0-2]?[0-9]:[0-5]9(Z| -0400|é)?)?") {
            if let Ok(date) = WrittenDate::parse(&text) {
                prop_assert_eq!(WrittenDate::parse(&date.to_string()).map(|again| again.instant()), Ok(date.instant()));
            }
        }
    }
}
