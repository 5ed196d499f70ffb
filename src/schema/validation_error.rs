//! Why a value was not accepted: in English for the command line, and as a string's key for visitors and editors.

use std::fmt;

use crate::segment::within_bytes;
use crate::typed::{DateError, NumberError, ValueReader};

/// The most bytes of a refused text that a message repeats.
const MAX_QUOTED: usize = 60;

#[derive(Clone, Debug, PartialEq)]
pub enum ValidationError {
    Required,
    ControlCharacter(char),
    Email,
    Url,
    Phone,
    Number(NumberError),
    Flag,
    Date(DateError),
    Choice(String),
    TooShort(usize),
    TooLong(usize),
    TooSmall(String),
    TooLarge(String),
    FileType(String),
    Picture,
    /// More than one value was sent.
    Several,
    /// A file was sent for a field that takes none.
    UnwantedFile,
}

impl ValidationError {
    /// The key of the string that tells a visitor, and its values. Numbers are written as `reader` reads them.
    pub fn string(&self, reader: &ValueReader) -> (&'static str, Vec<(&'static str, String)>) {
        let limit = |limit: String| vec![("limit", limit)];
        let meanings = |[one, other]: [String; 2]| vec![("one", one), ("other", other)];
        match self {
            Self::Required => ("errors.required", Vec::new()),
            Self::ControlCharacter(_) | Self::Flag | Self::UnwantedFile => ("errors.invalid", Vec::new()),
            Self::Email => ("errors.email", Vec::new()),
            Self::Url => ("errors.url", Vec::new()),
            Self::Phone => ("errors.phone", Vec::new()),
            Self::Number(NumberError::NotWhole) => ("errors.integer", Vec::new()),
            Self::Number(NumberError::NotANumber) => ("errors.number", Vec::new()),
            Self::Number(NumberError::Shortened) => ("errors.shortened", Vec::new()),
            Self::Number(NumberError::OtherCurrency(_, own)) => ("errors.currency", vec![("currency", own.clone())]),
            Self::Number(NumberError::Ambiguous(numbers) | NumberError::Percentage(numbers)) => {
                ("errors.ambiguous", meanings(numbers.each_ref().map(|number| reader.write_number(number))))
            }
            Self::Date(DateError::Ambiguous(dates) | DateError::AmbiguousMonth(dates)) => {
                ("errors.ambiguous", meanings(dates.map(|date| date.to_string())))
            }
            Self::Date(DateError::NotADate | DateError::OtherCalendar | DateError::UnknownZone) => {
                ("errors.date", Vec::new())
            }
            Self::Choice(_) => ("errors.choice", Vec::new()),
            Self::TooShort(length) => ("errors.too_short", limit(length.to_string())),
            Self::TooLong(length) => ("errors.too_long", limit(length.to_string())),
            Self::TooSmall(bound) => ("errors.too_small", limit(reader.write_number(bound))),
            Self::TooLarge(bound) => ("errors.too_large", limit(reader.write_number(bound))),
            Self::FileType(extensions) => ("errors.file_type", limit(extensions.clone())),
            Self::Several => ("errors.several", Vec::new()),
            Self::Picture => ("errors.picture", Vec::new()),
        }
    }

    /// Whether the text has two meanings, and not none.
    pub fn is_ambiguity(&self) -> bool {
        matches!(
            self,
            Self::Number(NumberError::Ambiguous(_) | NumberError::Percentage(_))
                | Self::Date(DateError::Ambiguous(_) | DateError::AmbiguousMonth(_))
        )
    }

    /// The message for a text that was refused in this column.
    pub fn of_cell(&self, column: &str, text: &str) -> String {
        format!("`{column}` {self}: `{}`", within_bytes(text, MAX_QUOTED))
    }
}

impl fmt::Display for ValidationError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Required => write!(f, "is required"),
            Self::ControlCharacter(control) => write!(f, "holds a control character, U+{:04X}", u32::from(*control)),
            Self::Email => write!(f, "is not an email address"),
            Self::Url => write!(f, "is not a web address"),
            Self::Phone => write!(f, "is not one phone number"),
            Self::Number(error) => error.fmt(f),
            Self::Flag => write!(f, "is neither true nor false"),
            Self::Date(error) => error.fmt(f),
            Self::Choice(choices) => write!(f, "is not one of {choices}"),
            Self::TooShort(limit) => write!(f, "has fewer than {limit} characters"),
            Self::TooLong(limit) => write!(f, "has more than {limit} characters"),
            Self::TooSmall(limit) => write!(f, "is below {limit}"),
            Self::TooLarge(limit) => write!(f, "is above {limit}"),
            Self::FileType(extensions) => write!(f, "does not end in {extensions}"),
            Self::Several => write!(f, "has more than one value"),
            Self::UnwantedFile => write!(f, "takes no file"),
            Self::Picture => write!(f, "is not a picture that can be used"),
        }
    }
}
