//! Dates in a locale's own pattern.

use icu_datetime::DateTimeFormatter;
use icu_datetime::fieldsets::builder::{DateFields, FieldSetBuilder};
use icu_datetime::options::Length;
use jiff::civil::Date;

use super::Locale;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateStyle {
    Short,
    Medium,
    Long,
    Full,
}

impl DateStyle {
    pub fn named(name: &str) -> Result<Self, String> {
        match name {
            "short" => Ok(Self::Short),
            "medium" => Ok(Self::Medium),
            "long" => Ok(Self::Long),
            "full" => Ok(Self::Full),
            _ => Err(format!("unknown style `{name}`; use `short`, `medium`, `long` or `full`")),
        }
    }
}

impl Locale {
    pub fn date(&self, date: Date, style: DateStyle) -> Option<String> {
        let mut fields = FieldSetBuilder::new();
        fields.date_fields = Some(if style == DateStyle::Full { DateFields::YMDE } else { DateFields::YMD });
        fields.length = Some(match style {
            DateStyle::Short => Length::Short,
            DateStyle::Medium => Length::Medium,
            DateStyle::Long | DateStyle::Full => Length::Long,
        });
        let formatter = DateTimeFormatter::try_new((&self.icu()).into(), fields.build_date().ok()?).ok()?;
        let date = icu_calendar::Date::try_new_iso(date.year().into(), date.month() as u8, date.day() as u8).ok()?;
        Some(formatter.format(&date).to_string())
    }
}
