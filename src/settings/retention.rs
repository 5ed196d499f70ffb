//! The table `[retention]` of `config.toml`.

use jiff::tz::TimeZone;
use jiff::{Span, SpanFieldwise, Timestamp};
use toml::Value;

use super::Fields;

/// How long each kind of data is kept. `None` is for ever.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RetentionConfig {
    pub submissions: Option<Period>,
    pub unverified_members: Option<Period>,
    pub expired_tokens: Option<Period>,
    pub mail_files: Option<Period>,
    pub failed_deliveries: Option<Period>,
}

/// A length of time, in which months and years go by the calendar.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period(SpanFieldwise);

impl RetentionConfig {
    /// Takes over the keys that `table` sets.
    pub(super) fn apply(&mut self, table: &mut Fields<'_>) {
        let settings = [
            ("submissions", &mut self.submissions),
            ("unverified_members", &mut self.unverified_members),
            ("expired_tokens", &mut self.expired_tokens),
            ("mail_files", &mut self.mail_files),
            ("failed_deliveries", &mut self.failed_deliveries),
        ];
        for (key, setting) in settings {
            if let Some(period) = table.check(key, Period::parse) {
                *setting = period;
            }
        }
    }
}

impl Period {
    /// Reads a period, or `None` for "forever". Deleting cannot be undone, so whatever could be meant in two ways is
    /// refused: a bare number, zero, and `m`.
    fn parse(value: Value) -> Result<Option<Self>, String> {
        let malformed = || format!("{value} is not a period; write it like \"90 days\" or \"2 years\", or \"forever\"");
        let text = value.as_str().ok_or_else(malformed)?.trim();
        if matches!(text, "" | "forever") {
            return Ok(None);
        }
        if text.split(|c: char| !c.is_alphabetic()).any(|unit| unit == "m") {
            return Err(format!("{value} could be minutes or months; write the unit out"));
        }
        match text.parse::<Span>() {
            Ok(span) if span.is_positive() => Ok(Some(Self(span.fieldwise()))),
            _ => Err(malformed()),
        }
    }

    /// The moment that lies this long before `end`.
    pub fn before(self, end: Timestamp) -> Timestamp {
        let start = end.to_zoned_datetime(TimeZone::UTC).checked_sub(self.0.0);
        start.map_or(Timestamp::MIN, |start| start.timestamp())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_goes_by_the_calendar() {
        let end: Timestamp = "2024-03-31T12:00:00Z".parse().unwrap();
        for (written, start) in [
            ("90 days", "2024-01-01T12:00:00Z"),
            ("1 month", "2024-02-29T12:00:00Z"),
            ("2y", "2022-03-31T12:00:00Z"),
            ("12h", "2024-03-31T00:00:00Z"),
        ] {
            assert_eq!(Period::parse(written.into()).unwrap().unwrap().before(end).to_string(), start);
        }
        assert_eq!(Period::parse("19000 years".into()).unwrap().unwrap().before(end), Timestamp::MIN);
    }

    #[test]
    fn a_period_that_could_be_misread_is_refused() {
        for value in [Value::from(30), "30".into(), "0d".into(), "-3d".into(), "3 days ago".into(), "6m".into()] {
            assert!(Period::parse(value.clone()).is_err(), "{value}");
        }
    }
}
