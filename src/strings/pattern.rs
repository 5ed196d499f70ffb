//! What a message's text is made of, whichever syntax it was written in.

use std::sync::Arc;

use fixed_decimal::Decimal;

use super::formats::PluralRule;
use crate::locale::{DateStyle, Locale, NumberStyle};

pub type Pattern = Vec<Part>;

#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    Text(Box<str>),
    Placeholder(Box<Placeholder>),
    Reference(Box<Reference>),
    Select(Box<Select>),
}

/// Another message, to be drawn in.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reference {
    pub key: Box<str>,
    /// Values for its placeholders. Each is a row of texts and of the referring message's own placeholders.
    pub arguments: Vec<(Box<str>, Vec<Operand>)>,
    /// Whether it is a Fluent term, which sees no other arguments.
    pub is_term: bool,
    /// i18next's `context` option.
    pub context: Option<Operand>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Placeholder {
    pub operand: Operand,
    pub style: Style,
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

/// How a placeholder's value is formatted. A value that is neither a number nor a date is written as it is, whatever
/// the style.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Style {
    pub number: Option<NumberStyle>,
    pub date: Option<DateStyle>,
    /// Whether the author spelt the style out. Only then is a text that looks like a number taken for one.
    pub is_explicit: bool,
    /// The least width in characters, with spaces before it, or after it if negative.
    pub width: i16,
}

/// A choice among variants by the value of `on`.
#[derive(Clone, Debug, PartialEq)]
pub struct Select {
    pub on: Part,
    pub by: SelectRule,
    /// Whose plural rules count. It is filled in when the message is resolved.
    pub locale: Option<Locale>,
    pub variants: Vec<(Key, Pattern)>,
    /// The variant when no key fits, and the one when there is no value.
    pub default: usize,
    pub absent: usize,
}

/// The rule by which a number selects a variant.
#[derive(Clone, Debug, PartialEq)]
pub enum SelectRule {
    Cardinal,
    Ordinal,
    Rule(Arc<PluralRule>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Key {
    /// A plural category, or any text.
    Word(Box<str>),
    Number(Decimal),
    /// A range of numbers, with both ends included.
    Range(f64, f64),
    /// An index into a gettext rule's forms; with no rule, into the language's everyday forms.
    Index(usize),
    Never,
}

impl Operand {
    pub fn count() -> Self {
        Self::Named("count".into())
    }

    /// A name, or a position if it is all digits.
    pub fn named(name: &str) -> Self {
        match name.parse() {
            Ok(position) if !name.starts_with('+') => Self::Position(position),
            _ => Self::Named(name.into()),
        }
    }
}

impl Style {
    /// The style of a placeholder that has none of its own, in a syntax that localizes numbers all the same.
    pub fn implied(number: NumberStyle) -> Self {
        Self { number: Some(number), ..Self::default() }
    }

    pub fn explicit(number: Option<NumberStyle>, date: Option<DateStyle>) -> Self {
        Self { number, date, is_explicit: true, width: 0 }
    }

    pub fn with_width(self, width: i64) -> Self {
        const MAX_WIDTH: i64 = 1000;
        Self { width: width.clamp(-MAX_WIDTH, MAX_WIDTH) as i16, ..self }
    }
}

impl Select {
    pub fn is_on_count(&self) -> bool {
        self.by != SelectRule::Ordinal && self.on.operand() == Some(&Operand::count())
    }
}

impl Part {
    pub fn placeholder(operand: Operand, written: &str) -> Self {
        Self::styled(operand, Style::default(), written)
    }

    pub fn styled(operand: Operand, style: Style, written: &str) -> Self {
        Self::Placeholder(Box::new(Placeholder { operand, style, written: written.into() }))
    }

    pub fn operand(&self) -> Option<&Operand> {
        if let Self::Placeholder(placeholder) = self { Some(&placeholder.operand) } else { None }
    }
}

/// Calls `visit` for each part, those in choices too.
pub fn walk<'a>(pattern: &'a [Part], visit: &mut impl FnMut(&'a Part)) {
    for part in pattern {
        visit(part);
        if let Part::Select(select) = part {
            walk(std::slice::from_ref(&select.on), visit);
            for (_, variant) in &select.variants {
                walk(variant, visit);
            }
        }
    }
}

pub fn any_part(pattern: &[Part], is_it: impl Fn(&Part) -> bool) -> bool {
    let mut found = false;
    walk(pattern, &mut |part| found |= is_it(part));
    found
}

/// Adds a part, joining texts that meet.
pub fn push(pattern: &mut Pattern, part: Part) {
    match (pattern.last_mut(), part) {
        (_, Part::Text(text)) if text.is_empty() => {}
        (Some(Part::Text(last)), Part::Text(text)) => *last = (std::mem::take(last).into_string() + &*text).into(),
        (_, part) => pattern.push(part),
    }
}

/// Splits `text` into a pattern. At each of the `openers`, `read` may take a part and say how many
/// bytes it was; what it leaves is plain text.
pub fn split(text: &str, openers: &[char], mut read: impl FnMut(&str) -> Option<(Part, usize)>) -> Pattern {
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
                push(&mut pattern, Part::Text(std::mem::take(&mut plain).into()));
                pattern.push(part);
            }
        }
    }
    push(&mut pattern, Part::Text((plain + rest).into()));
    pattern.shrink_to_fit();
    pattern
}

/// The text between `opening` at the start of `text` and the next `closing`, and the length of the
/// whole. No placeholder is long, and looking further would make a text of openers take for ever.
pub fn enclosed<'a>(text: &'a str, opening: &str, closing: &str) -> Option<(&'a str, usize)> {
    const MAX_PLACEHOLDER: usize = 200;
    let rest = text.strip_prefix(opening)?;
    let inside = &rest[..rest[..rest.floor_char_boundary(MAX_PLACEHOLDER)].find(closing)?];
    Some((inside, opening.len() + inside.len() + closing.len()))
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphanumeric() || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '.' | '-'))
}
