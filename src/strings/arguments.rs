//! The values that a caller gives for a string's placeholders.

use std::borrow::Cow;

use fixed_decimal::Decimal;

use super::pattern::Operand;

/// The longest text that is tried as a number.
const MAX_DIGITS: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub enum Argument<'a> {
    Text(Cow<'a, str>),
    /// Already safe to put in a page.
    Markup(&'a str),
    Number(Decimal),
}

#[derive(Debug, Default)]
pub struct Arguments<'a> {
    pub named: Vec<(Cow<'a, str>, Argument<'a>)>,
    pub positional: Vec<Argument<'a>>,
}

impl Argument<'_> {
    /// The value as unformatted text. A number is culture-invariant.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => Cow::Borrowed(text),
            Self::Markup(text) => Cow::Borrowed(text),
            Self::Number(number) => number.to_string().into(),
        }
    }

    /// The number that this is, or spells.
    pub fn number(&self) -> Option<Decimal> {
        match self {
            Self::Number(number) => Some(number.clone()),
            Self::Text(text) if text.len() <= MAX_DIGITS && !text.contains(['e', 'E']) => text.trim().parse().ok(),
            _ => None,
        }
    }
}

impl<'a> Arguments<'a> {
    pub fn is_empty(&self) -> bool {
        self.named.is_empty() && self.positional.is_empty()
    }

    pub fn named(&self, name: &str) -> Option<&Argument<'a>> {
        self.named.iter().find(|(each, _)| *each == name).map(|(_, value)| value)
    }

    pub(super) fn value<'b>(&'b self, operand: &'b Operand) -> Option<Argument<'b>> {
        match operand {
            Operand::Named(name) => self.named(name).cloned(),
            // `%d` in a plural means the count, unless the caller says otherwise.
            Operand::Position(0) if self.positional.is_empty() => self.named("count").cloned(),
            Operand::Position(index) => self.positional.get(*index).cloned(),
            Operand::Text(text) => Some(Argument::Text(Cow::Borrowed(text))),
            Operand::Number(number) => Some(Argument::Number(number.clone())),
        }
    }
}
