//! A date with the parts that its author wrote. [`WrittenDate::parse`] is in `typed/date/`.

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

impl WrittenDate {
    /// The date and time on the wall in `zone`. With no zone, or no offset to convert from, it is
    /// the one that was written.
    pub fn local(&self, zone: Option<&TimeZone>) -> ZonedDateTime {
        let written = self.date.to_datetime(self.time.unwrap_or_default());
        let written_in = self.offset.map(TimeZone::fixed).or_else(|| zone.cloned()).unwrap_or(TimeZone::UTC);
        let zoned =
            written_in.to_zoned_datetime(written).unwrap_or_else(|_| Timestamp::MAX.to_zoned_datetime(TimeZone::UTC));
        zone.map_or_else(|| zoned.clone(), |zone| zoned.with_time_zone(zone.clone()))
    }

    /// The instant to sort by. A date with no offset counts as UTC.
    pub fn instant(&self) -> Timestamp {
        self.local(None).timestamp()
    }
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
