//! A field's value: from what was typed to the text that is stored, and from that to JSON.

use std::cmp::Ordering;

use serde_json::Value;

use super::{Field, Kind, ValidationError};
use crate::date::WrittenDate;
use crate::typed::{self, NumberError, ValueReader};
use crate::{characters, segment};

/// The digits that a float is sure to keep.
const FLOAT_DIGITS: usize = 15;

impl Field {
    /// The text to store for what a program wrote, or `None` if it is empty.
    pub fn accept(&self, written: &str) -> Result<Option<String>, ValidationError> {
        self.accept_from(&ValueReader::default(), written)
    }

    /// The text to store for `written`, or `None` if it is empty.
    pub fn accept_from(&self, reader: &ValueReader, written: &str) -> Result<Option<String>, ValidationError> {
        let is_password = self.kind == Kind::Password;
        let is_empty = if is_password { written.is_empty() } else { characters::is_blank(written) };
        if is_empty {
            return if self.required && self.default.is_none() { Err(ValidationError::Required) } else { Ok(None) };
        }
        let value = self.read_typed(reader, if is_password { written } else { written.trim() })?;
        self.check_bounds(&value)?;
        Ok(Some(value))
    }

    /// Checks a value against the field's `min`, `max` and lengths, and that a required box is ticked.
    fn check_bounds(&self, value: &str) -> Result<(), ValidationError> {
        // A password's length is in code points, as it was when members chose theirs.
        let length = || if self.kind == Kind::Password { value.chars().count() } else { segment::length(value) };
        if let Some(min) = &self.min
            && self.order(value, min) == Some(Ordering::Less)
        {
            return Err(ValidationError::TooSmall(min.clone()));
        }
        if let Some(max) = &self.max
            && self.order(value, max) == Some(Ordering::Greater)
        {
            return Err(ValidationError::TooLarge(max.clone()));
        }
        if let Some(min) = self.min_length
            && length() < min
        {
            return Err(ValidationError::TooShort(min));
        }
        if let Some(max) = self.max_length
            && length() > max
        {
            return Err(ValidationError::TooLong(max));
        }
        if self.kind == Kind::Checkbox && self.required && value == "false" {
            return Err(ValidationError::Required);
        }
        Ok(())
    }

    /// The one spelling of a typed value of this type, whatever the field's bounds.
    pub fn read_typed(&self, reader: &ValueReader, text: &str) -> Result<String, ValidationError> {
        let date = || reader.date(text).map_err(ValidationError::Date);
        match self.kind {
            Kind::Password => Ok(text.into()),
            Kind::Text | Kind::Markdown => {
                characters::with_line_breaks(text).map_err(ValidationError::ControlCharacter)
            }
            Kind::Email => typed::email_address(text).ok_or(ValidationError::Email),
            Kind::Url => typed::web_address(text).ok_or(ValidationError::Url),
            Kind::Phone => typed::phone_number(text).ok_or(ValidationError::Phone),
            Kind::Decimal => reader.decimal(text).map_err(ValidationError::Number),
            Kind::Integer => within_64_bits(reader.integer(text).map_err(ValidationError::Number)?),
            Kind::Boolean | Kind::Checkbox => {
                typed::boolean(text).map(|flag| flag.to_string()).ok_or(ValidationError::Flag)
            }
            Kind::Date => Ok(date()?.date.to_string()),
            Kind::Datetime => {
                date().map(|date| WrittenDate { time: Some(date.time.unwrap_or_default()), ..date }.to_string())
            }
            Kind::Choice => self.choice(text).cloned().ok_or_else(|| ValidationError::Choice(self.choices.join(", "))),
            Kind::File | Kind::Image => self.file_name(text),
        }
    }

    /// The one spelling of a stored or computed value, which may have been of another type.
    pub fn normalise(&self, text: &str) -> Result<String, ValidationError> {
        // Its point is a decimal point, even in `12.000`.
        let number = || typed::plain_decimal(text).ok_or(ValidationError::Number(NumberError::NotANumber));
        match self.kind {
            Kind::Decimal => number(),
            Kind::Integer => within_64_bits(typed::whole_number(number()?).map_err(ValidationError::Number)?),
            _ => self.read_typed(&ValueReader::default(), text),
        }
    }

    fn choice(&self, text: &str) -> Option<&String> {
        self.choices.iter().find(|choice| *choice == text).or_else(|| {
            let wanted = characters::folded(text);
            self.choices.iter().find(|choice| characters::folded(choice) == wanted)
        })
    }

    fn file_name(&self, text: &str) -> Result<String, ValidationError> {
        if let Some(control) = text.chars().find(|c| c.is_control() && !matches!(c, '\n' | '\r' | '\t')) {
            return Err(ValidationError::ControlCharacter(control));
        }
        match self.accept.is_empty() || self.accept.iter().any(|extension| text.to_lowercase().ends_with(extension)) {
            true => Ok(text.into()),
            false => Err(ValidationError::FileType(self.accept.join(", "))),
        }
    }

    fn order(&self, a: &str, b: &str) -> Option<Ordering> {
        match self.kind {
            Kind::Date | Kind::Datetime => {
                Some(WrittenDate::parse(a).ok()?.instant().cmp(&WrittenDate::parse(b).ok()?.instant()))
            }
            Kind::Integer => Some(a.parse::<i64>().ok()?.cmp(&b.parse().ok()?)),
            _ => a.parse::<f64>().ok()?.partial_cmp(&b.parse().ok()?),
        }
    }

    /// Writes a stored value as it is typed in the reader's locale.
    pub fn as_typed(&self, reader: &ValueReader, stored: &str) -> String {
        match self.normalise(stored) {
            Ok(number) if self.kind.is_number() => reader.write_number(&number),
            _ => stored.to_owned(),
        }
    }

    /// The `inputmode` that brings up a phone's best keyboard. Those for numbers may have no minus.
    pub fn input_mode(&self) -> Option<&'static str> {
        let is_never_negative = self.min.as_ref().is_some_and(|min| !min.starts_with('-'));
        match self.kind {
            Kind::Integer if is_never_negative => Some("numeric"),
            Kind::Decimal if is_never_negative => Some("decimal"),
            Kind::Url => Some("url"),
            _ => None,
        }
    }

    /// A stored value as JSON for other programs: a decimal is text, so that no digit is lost.
    pub fn exact(&self, stored: Option<&str>) -> Value {
        match (self.kind, stored) {
            (Kind::Integer, Some(text)) => text.parse::<i64>().ok().into(),
            (Kind::Boolean | Kind::Checkbox, Some(text)) => typed::boolean(text).into(),
            _ => stored.into(),
        }
    }

    /// A stored value as JSON for templates and scripts: a decimal is a number, unless it has too many digits for one.
    pub fn usable(&self, stored: Option<&str>) -> Value {
        if self.kind == Kind::Decimal
            && let Some(text) = stored
            && text.trim_matches(['-', '0', '.']).len() <= FLOAT_DIGITS + 1
            && let Ok(number) = text.parse::<f64>()
        {
            return number.into();
        }
        self.exact(stored)
    }

    /// As [`Field::usable`], but an empty text is still a text, which can be joined or measured.
    pub fn operand(&self, stored: Option<&str>) -> Value {
        let is_text = !self.kind.is_number() && !self.kind.is_flag();
        self.usable(if is_text { stored.or(Some("")) } else { stored })
    }
}

/// A JSON number as digits, without the noise that arithmetic leaves in a float's last ones.
pub fn number_text(number: &serde_json::Number) -> String {
    if number.is_f64()
        && let Some(float) = number.as_f64()
        && let Ok(rounded) = format!("{float:.*e}", FLOAT_DIGITS - 1).parse::<f64>()
    {
        return rounded.to_string();
    }
    number.to_string()
}

fn within_64_bits(whole: String) -> Result<String, ValidationError> {
    match whole.parse::<i64>() {
        Ok(_) => Ok(whole),
        Err(_) if whole.starts_with('-') => Err(ValidationError::TooSmall(i64::MIN.to_string())),
        Err(_) => Err(ValidationError::TooLarge(i64::MAX.to_string())),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_stored_value_is_accepted_unchanged(
            kind in prop::sample::select(vec![Kind::Text, Kind::Integer, Kind::Decimal, Kind::Boolean, Kind::Date, Kind::Datetime, Kind::Email]),
            written in "[-+]?[0-9]{0,4}\\.?[0-9]{0,3}|2024-0[1-3]-[0-3]1([T ]09:30(Z|\\+02:00)?)?|[ a@.\r\né]{0,8}|YES",
        ) {
            let field = Field { kind, ..Field::default() };
            if let Ok(Some(stored)) = field.accept(&written) {
                prop_assert_eq!(field.accept(&stored), Ok(Some(stored.clone())));
                prop_assert!(!field.exact(Some(&stored)).is_null());
            }
        }
    }
}
