//! The one model that every format is read into.

use fixed_decimal::Decimal;

use super::Syntax;
use crate::locale::Category;

/// Stands between a context and its key, as in gettext.
const CONTEXT_SEPARATOR: char = '\u{4}';

pub fn key_in_context(context: Option<&str>, key: &str) -> String {
    context
        .filter(|context| !context.is_empty())
        .map_or_else(|| key.to_owned(), |context| format!("{context}{CONTEXT_SEPARATOR}{key}"))
}

/// Whether the text under `key` is markup.
pub fn is_markup(key: &str) -> bool {
    key.ends_with("_html") || key.ends_with("-html")
}

#[derive(Debug)]
pub struct Message {
    pub syntax: Syntax,
    pub forms: Forms,
    pub line: Option<usize>,
}

#[derive(Debug)]
pub enum Forms {
    One(Text),
    /// In CLDR's order, and never empty.
    Plural(Vec<(Category, Text)>),
}

#[derive(Debug)]
pub struct Text {
    pub written: Box<str>,
    pub pattern: Pattern,
}

pub type Pattern = Vec<Part>;

#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    Text(Box<str>),
    Placeholder(Box<Placeholder>),
    /// Another message. A Fluent term sees only the arguments that are given here.
    Reference {
        key: Box<str>,
        term_arguments: Option<Vec<(Box<str>, Operand)>>,
    },
    Select(Box<Select>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Placeholder {
    pub operand: Operand,
    /// Shown when the caller gives no such argument.
    pub written: Box<str>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Named(Box<str>),
    Position(usize),
    Text(Box<str>),
    Number(Decimal),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Select {
    pub on: Part,
    pub ordinal: bool,
    /// A key is a number, a plural category, or any other word.
    pub variants: Vec<(Box<str>, Pattern)>,
    pub default: usize,
}

impl Message {
    pub fn texts(&self) -> impl Iterator<Item = &Text> {
        let (one, plural) = match &self.forms {
            Forms::One(text) => (Some(text), [].as_slice()),
            Forms::Plural(forms) => (None, forms.as_slice()),
        };
        one.into_iter().chain(plural.iter().map(|(_, text)| text))
    }

    /// The text for exactly this category. A message that is no plural has one text for all.
    pub fn form(&self, category: Category) -> Option<&Text> {
        match &self.forms {
            Forms::One(text) => Some(text),
            Forms::Plural(forms) => forms.iter().find(|(each, _)| *each == category).map(|(_, text)| text),
        }
    }

    /// The most general text: `other`, or the last form there is.
    pub fn general(&self) -> &Text {
        self.texts().last().expect("a message has a text")
    }

    pub fn weight(&self) -> usize {
        self.texts().map(|text| 96 + 2 * text.written.len() + 96 * text.pattern.len()).sum()
    }
}

impl Part {
    pub fn placeholder(operand: Operand, written: &str) -> Self {
        Self::Placeholder(Box::new(Placeholder { operand, written: written.into() }))
    }
}

/// Splits `text` into a pattern. At each of the `openers`, `read` may take a part and say how many
/// bytes it was; what it leaves is plain text.
pub fn split_pattern(text: &str, openers: &[char], mut read: impl FnMut(&str) -> Option<(Part, usize)>) -> Pattern {
    let mut pattern = Pattern::new();
    let mut plain = String::new();
    let mut rest = text;
    while let Some(at) = rest.find(openers) {
        plain.push_str(&rest[..at]);
        let (part, length) = read(&rest[at..]).unwrap_or_else(|| (Part::Text(rest[at..=at].into()), 1));
        rest = &rest[at + length..];
        match part {
            Part::Text(text) => plain.push_str(&text),
            part => {
                pattern.extend((!plain.is_empty()).then(|| Part::Text(std::mem::take(&mut plain).into())));
                pattern.push(part);
            }
        }
    }
    plain.push_str(rest);
    pattern.extend((!plain.is_empty()).then(|| Part::Text(plain.into())));
    pattern.shrink_to_fit();
    pattern
}
