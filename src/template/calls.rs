//! What a template asks for, as far as reading it can tell.

use std::ops::Range;

use super::tokens::{Token, segments};
use crate::text::Lines;

/// A call of a function in a template.
pub struct Call {
    pub function: String,
    pub line: usize,
    /// The arguments that are string literals.
    literals: Vec<Literal>,
}

struct Literal {
    name: String,
    value: String,
    range: Range<usize>,
}

impl Call {
    /// Returns the argument `name`, if it is a string literal.
    pub fn literal(&self, name: &str) -> Option<&str> {
        self.literals.iter().find(|literal| literal.name == name).map(|literal| literal.value.as_str())
    }

    /// Returns where the string literal of the argument `name` is written, with its quotes.
    pub fn range_of(&self, name: &str) -> Option<Range<usize>> {
        self.literals.iter().find(|literal| literal.name == name).map(|literal| literal.range.clone())
    }
}

/// Lists a template's function calls.
pub fn calls_in(source: &str) -> Vec<Call> {
    let lines = Lines::of(source);
    segments(source).iter().flat_map(|segment| calls(&segment.tokens, &lines)).collect()
}

/// Lists a template's string literals.
pub fn string_literals(source: &str) -> Vec<String> {
    segments(source).iter().flat_map(|segment| &segment.tokens).filter_map(Token::string).collect()
}

fn calls(tokens: &[Token<'_>], lines: &Lines) -> Vec<Call> {
    let mut calls: Vec<Call> = Vec::new();
    // For each open bracket, the call whose arguments it holds.
    let mut open: Vec<Option<usize>> = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let text_at = |offset: isize| {
            index.checked_add_signed(offset).and_then(|at| tokens.get(at)).map_or("", |token| token.text)
        };
        match (token.text, open.last()) {
            ("(", _)
                if index > 0
                    && tokens[index - 1].is_word()
                    && !matches!(text_at(-2), "|" | "is" | "component" | "filter") =>
            {
                open.push(Some(calls.len()));
                calls.push(Call { function: text_at(-1).into(), line: lines.at(token.start), literals: Vec::new() });
            }
            ("(" | "[" | "{", _) => open.push(None),
            (")" | "]" | "}", _) => {
                open.pop();
            }
            (_, Some(Some(call))) if text_at(-1) == "=" && matches!(text_at(1), "," | ")") => {
                if let Some(value) = token.string() {
                    let literal = Literal { name: text_at(-2).into(), value, range: token.start..token.end() };
                    calls[*call].literals.push(literal);
                }
            }
            _ => {}
        }
    }
    calls
}
