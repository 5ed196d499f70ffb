//! The options of JavaScript's `Intl`, which Fluent and i18next both borrow.

use crate::locale::{Currency, DateParts, DateStyle, Length, NumberStyle, Unit};

fn value<'a>(options: &[(&str, &'a str)], name: &str) -> Option<&'a str> {
    options.iter().find(|(each, _)| each.eq_ignore_ascii_case(name)).map(|(_, value)| *value)
}

pub fn number(options: &[(&str, &str)]) -> NumberStyle {
    let digits = |name| {
        value(options, name)
            .and_then(|digits| digits.parse::<f64>().ok())
            .map(|digits| NumberStyle::digits(digits as u64))
    };
    NumberStyle {
        unit: match value(options, "style") {
            Some("percent") => Unit::Percent,
            Some("currency") => Unit::Currency(value(options, "currency").and_then(|code| Currency::parse(code).ok())),
            _ => Unit::None,
        },
        min_integer: digits("minimumIntegerDigits").unwrap_or(0),
        min_fraction: digits("minimumFractionDigits"),
        max_fraction: digits("maximumFractionDigits"),
        ungrouped: matches!(value(options, "useGrouping"), Some("false" | "never" | "0")),
        ..NumberStyle::default()
    }
}

pub fn date(options: &[(&str, &str)]) -> DateStyle {
    let has = |name| value(options, name).is_some();
    let length = |name| value(options, name).and_then(|length| Length::named(length).ok());
    let [year, month, day, weekday] = ["year", "month", "day", "weekday"].map(has);
    let by_fields = (year || month || day || weekday).then(|| {
        let length = match value(options, "month").or(value(options, "weekday")) {
            Some("long") => Length::Long,
            Some("short" | "narrow") => Length::Medium,
            _ => Length::Short,
        };
        (DateParts::Only { year, month, day, weekday }, length)
    });
    let time = match length("timeStyle") {
        Some(length) => Some(length),
        None if has("second") => Some(Length::Medium),
        None if has("hour") || has("minute") => Some(Length::Short),
        None => None,
    };
    let mut date = length("dateStyle").map(|length| (DateParts::Usual, length)).or(by_fields);
    if date.is_none() && time.is_none() {
        date = Some((DateParts::FullYear, Length::Short));
    }
    DateStyle::Named { date, time }
}
