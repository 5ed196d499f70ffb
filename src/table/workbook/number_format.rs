//! How an `.xlsx` cell shows the number that it holds. Dates and times are numbers too: days since an epoch.

use jiff::SignedDuration;
use jiff::civil::{Time, date};
use ssfmt::ast::{DatePart, FormatPart};
use ssfmt::{DateSystem, FormatOptions};

use crate::table::cell::{NUMBER_DIGITS, number_value};

/// The built-in formats that show a date in the way of whichever computer opens the file.
const LOCAL_DATE_IDS: [u32; 2] = [14, 22];
/// The longest format code that Excel takes.
const MAX_CODE: usize = 255;
/// The last day of the year 9999.
const MAX_SERIAL: f64 = 2_958_465.0;

pub struct NumberFormat {
    /// The format code. `None` if the number is shown in full, or the date in ISO 8601.
    code: Option<ssfmt::NumberFormat>,
    options: FormatOptions,
}

impl NumberFormat {
    pub fn of(format: Option<&calamine::NumberFormat>, is_1904: bool) -> Self {
        let date_system = if is_1904 { DateSystem::Date1904 } else { DateSystem::Date1900 };
        let options = FormatOptions { date_system, ..FormatOptions::default() };
        Self { code: format.and_then(usable_code), options }
    }

    pub fn show_number(&self, number: f64) -> String {
        let is_exact = number.abs() < 10_f64.powi(NUMBER_DIGITS as i32);
        let shown = if is_exact { self.show(number) } else { None };
        shown.unwrap_or_else(|| number_value(number))
    }

    pub fn show_date(&self, serial: f64, iso: &str) -> String {
        let shown = if serial > 0.0 { self.show(serial) } else { None };
        shown.unwrap_or_else(|| iso.into())
    }

    /// Shows a time of day or a duration.
    pub fn show_time(&self, serial: f64) -> String {
        if !(0.0..MAX_SERIAL).contains(&serial) {
            return number_value(serial);
        }
        let clock = || ssfmt::format(serial, "[hh]:mm:ss", &self.options).unwrap_or_default();
        self.show(serial).unwrap_or_else(clock)
    }

    fn show(&self, number: f64) -> Option<String> {
        let shown = self.code.as_ref()?.try_format(number, &self.options).ok()?;
        Some(shown.trim().to_owned()).filter(|shown| !shown.is_empty())
    }

    /// The date in ISO 8601, with its time unless that is midnight. `None` for a bare time, and for no date at all.
    pub fn date_value(&self, serial: f64) -> Option<String> {
        if (0.0..1.0).contains(&serial) || !(-MAX_SERIAL..MAX_SERIAL + 1.0).contains(&serial) {
            return None;
        }
        let epoch = match self.options.date_system {
            DateSystem::Date1904 => date(1904, 1, 1),
            // Excel counts a 29 February 1900, which there never was.
            DateSystem::Date1900 if (1.0..61.0).contains(&serial) => date(1899, 12, 31),
            DateSystem::Date1900 => date(1899, 12, 30),
        };
        let since = SignedDuration::from_secs((serial * 86_400.0).round() as i64);
        let moment = epoch.to_datetime(Time::MIN).checked_add(since).ok()?;
        Some(if moment.time() == Time::MIN { moment.date().to_string() } else { moment.to_string() })
    }
}

/// The format's code, unless it would cut a number's digits, or shows what depends on a language other than English.
fn usable_code(format: &calamine::NumberFormat) -> Option<ssfmt::NumberFormat> {
    let written = format.format_code.as_str();
    let is_local_date = format.format_id.is_some_and(|id| LOCAL_DATE_IDS.contains(&id));
    if is_local_date || written.len() > MAX_CODE || written.eq_ignore_ascii_case("General") || written == "@" {
        return None;
    }
    let code = ssfmt::NumberFormat::parse(written).ok()?;
    let parts = || code.sections().iter().flat_map(|section| &section.parts);
    let has_exponent = parts().any(|part| matches!(part, FormatPart::Scientific { .. }));
    let has_names = parts().any(|part| {
        use DatePart::{DayAbbr, DayFull, MonthAbbr, MonthFull};
        matches!(part, FormatPart::DatePart(MonthAbbr | MonthFull | DayAbbr | DayFull))
    });
    if has_exponent || (has_names && !is_english(written)) { None } else { Some(code) }
}

/// Whether a code names English, as `[$-409]` and `[$-en-GB]` do, or no language.
fn is_english(code: &str) -> bool {
    let language = code.split_once("[$-").and_then(|(_, rest)| rest.split(']').next());
    language.is_none_or(|language| language.ends_with("09") || language.starts_with("en"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_format_shows_any_number(
            code in r#"([0#?.,%;@/ _*\\"é€-]|E\+|d|mm|yyyy|h|ss|AM/PM|\[h\]|\[Red\]|\[<5\]|\[\$€-407\]|0{20}){1,9}"#,
            number in prop_oneof![any::<f64>(), -1e6..1e6, 0.0..1.0],
        ) {
            let mut written = calamine::NumberFormat::default();
            written.format_code = code;
            let format = NumberFormat::of(Some(&written), false);
            let date = format.date_value(number).map(|iso| format.show_date(number, &iso));
            for shown in [format.show_number(number), format.show_time(number)].into_iter().chain(date) {
                prop_assert!(!shown.is_empty());
            }
        }
    }
}
