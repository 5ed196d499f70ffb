//! Reads values as people type them: numbers, dates, booleans, addresses and phone numbers.
//!
//! A text with one possible meaning is read the same everywhere. One with two, such as `1.200` or `03/04/2024`, is read
//! by what a [`ValueReader`] knows of its author, or else refused with both meanings.

mod address;
mod boolean;
mod currency;
mod date;
mod number;
mod phone;

use std::sync::Arc;

pub use address::{email_address, web_address};
pub use boolean::{CHECK_MARKS, boolean};
pub use date::{DateError, DayOrder};
pub use number::{DecimalMark, NumberError, currency_of, plain_decimal, whole_number};
pub use phone::{is_misdialled, phone_number, tel_url};

use crate::locale::Formats;

/// The most bytes in a number, a date, a boolean or a phone number. A longer text is refused unread.
const MAX_LENGTH: usize = 256;

/// Reads numbers and dates. The default one is for a program's text, and knows no locale.
#[derive(Clone, Default)]
pub struct ValueReader {
    source: InputSource,
    formats: Option<Arc<Formats>>,
}

/// Who wrote a text, which decides between its meanings.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum InputSource {
    /// Someone who writes as the locale does.
    Person,
    /// A program, whose decimal mark is the point in every locale.
    #[default]
    Program,
    /// Either of those, as with a post that may not come from the form's page.
    PersonOrProgram,
    /// Whoever saved a file. Its conventions need not be the locale's.
    File { decimal: Convention<DecimalMark>, dates: Convention<DayOrder> },
}

/// What is known of the way that a file writes something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Convention<T> {
    Unknown,
    /// Its other values suggest it.
    Inferred(T),
    /// The user has said so.
    Declared(T),
}

impl ValueReader {
    pub fn new(source: InputSource, formats: Arc<Formats>) -> Self {
        Self { source, formats: Some(formats) }
    }

    fn language(&self) -> Option<&str> {
        self.formats.as_ref().map(|formats| formats.locale.language())
    }
}
