//! The time of a date, and its zone.

use jiff::civil::{Date, Time};
use jiff::tz::{Offset, TimeZone};

use super::DateError;

/// What parts hours, minutes and seconds, as in `14:30`, `14.30`, `14h30` and `14時30分`.
const MARKS: [char; 12] = [':', '.', ',', 'h', '時', '时', '点', '시', '分', '분', '秒', '초'];
/// Words for "o'clock".
const HOUR_WORDS: [&str; 2] = ["uhr", "uur"];
const MORNING: [&str; 9] = ["am", "a.m.", "a. m.", "a.m", "π.μ.", "ص", "午前", "上午", "오전"];
const AFTERNOON: [&str; 9] = ["pm", "p.m.", "p. m.", "p.m", "μ.μ.", "م", "午後", "下午", "오후"];
/// Abbreviations with their hours from UTC. `CST`, `IST` and `BST` are not here, since each names several zones.
const ZONES: [(&[&str], i8); 14] = [
    (&["z", "utc", "gmt", "wet"], 0),
    (&["cet", "mez", "west"], 1),
    (&["cest", "mesz", "eet"], 2),
    (&["eest", "msk"], 3),
    (&["hkt", "sgt"], 8),
    (&["jst", "kst"], 9),
    (&["aest"], 10),
    (&["aedt"], 11),
    (&["nzst"], 12),
    (&["edt"], -4),
    (&["est", "cdt"], -5),
    (&["mdt"], -6),
    (&["mst", "pdt"], -7),
    (&["pst"], -8),
];

pub(super) struct Clock {
    pub time: Time,
    /// Whatever follows the time.
    zone: String,
}

#[derive(Clone, Copy)]
pub(super) enum HalfOfDay {
    Morning,
    Afternoon,
}

fn halves_of_day() -> impl Iterator<Item = (&'static str, HalfOfDay)> {
    let morning = MORNING.into_iter().map(|word| (word, HalfOfDay::Morning));
    morning.chain(AFTERNOON.into_iter().map(|word| (word, HalfOfDay::Afternoon)))
}

/// Splits off a last word for the half of the day, which Chinese, Japanese and Korean put before the time.
pub(super) fn split_half_of_day(text: &str) -> (&str, Option<HalfOfDay>) {
    let mut halves = halves_of_day().filter(|(word, _)| !word.is_ascii());
    halves.find_map(|(word, half)| Some((text.trim_end().strip_suffix(word)?, Some(half)))).unwrap_or((text, None))
}

impl Clock {
    /// Reads a time and its zone. `text` is in lower case. `half` is what stood before it.
    pub fn parse(text: &str, half: Option<HalfOfDay>) -> Option<Self> {
        let is_of_time = |c: char| c.is_ascii_digit() || c == ' ' || MARKS.contains(&c);
        let mut end = text.find(|c| !is_of_time(c)).unwrap_or(text.len());
        // The `h` of `hkt` is no mark.
        if text[..end].ends_with('h') && text[end..].starts_with(char::is_alphabetic) {
            end -= 1;
        }
        let (numbers, rest) = text.split_at(end);
        let after_hour_word = HOUR_WORDS.iter().find_map(|word| strip_word(rest, word));
        let (zone, half) = halves_of_day()
            .find_map(|(word, half)| Some((strip_word(rest, word)?, Some(half))))
            .unwrap_or((after_hour_word.unwrap_or(rest), half));
        // A number alone is no time.
        if !numbers.contains(MARKS) && half.is_none() && after_hour_word.is_none() {
            return None;
        }
        Some(Self { time: time(numbers, half)?, zone: zone.trim().to_owned() })
    }

    /// The zone's offset on that day, or `None` if no zone is given.
    pub fn offset_on(&self, date: Date) -> Result<Option<Offset>, DateError> {
        // A remark may follow an offset, as in `GMT+0100 (Central European Time)`.
        let Some(zone) = self.zone.split(['(', ')', '[', ']']).map(str::trim).find(|part| !part.is_empty()) else {
            return Ok(None);
        };
        let abbreviated = || Offset::from_hours(ZONES.iter().find(|(names, _)| names.contains(&zone))?.1).ok();
        let named = || {
            if !zone.contains('/') {
                return None;
            }
            let zone = TimeZone::get(zone).ok()?;
            Some(zone.to_zoned_datetime(date.to_datetime(self.time)).ok()?.offset())
        };
        numeric_offset(zone).or_else(abbreviated).or_else(named).map(Some).ok_or(DateError::UnknownZone)
    }
}

/// What follows `word` at the start of `text`, unless that is more of a longer word.
fn strip_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    text.strip_prefix(word).filter(|rest| !rest.starts_with(char::is_alphabetic))
}

fn time(numbers: &str, half: Option<HalfOfDay>) -> Option<Time> {
    let mut parts = numbers.trim_end().trim_end_matches(MARKS).split(MARKS).map(str::trim);
    let hour: i8 = parts.next()?.parse().ok()?;
    // `14.5` is not five past two, though `14時5分` is.
    let mut next = || match parts.next() {
        Some(part) if part.len() == 2 || !numbers.is_ascii() => part.parse::<i8>().ok(),
        Some(_) => None,
        None => Some(0),
    };
    let minute = next()?;
    let second = next()?;
    let nanosecond = format!("{:0<9}", parts.next().unwrap_or_default()).get(..9)?.parse().ok()?;
    let hour = match (half, hour) {
        (Some(HalfOfDay::Morning), 12) => 0,
        (Some(HalfOfDay::Morning), 13..) => return None,
        (Some(HalfOfDay::Afternoon), ..12) => hour + 12,
        _ => hour,
    };
    if parts.next().is_some() {
        return None;
    }
    Time::new(hour, minute, second, nanosecond).ok()
}

/// An offset like `+02:00`, `-0400` or `gmt+2`.
fn numeric_offset(zone: &str) -> Option<Offset> {
    let offset = zone.trim_start_matches("utc").trim_start_matches("gmt").trim_start();
    let digits = offset.strip_prefix(['+', '-'])?;
    if !digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b':') {
        return None;
    }
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() > 2 => digits.split_at(digits.len() - 2),
        None => (digits, "0"),
    };
    let minutes = minutes.parse::<u8>().ok().filter(|minutes| *minutes < 60)?;
    let seconds = i32::from(hours.parse::<u8>().ok()?) * 3600 + i32::from(minutes) * 60;
    Offset::from_seconds(if offset.starts_with('-') { -seconds } else { seconds }).ok()
}
