//! Fluent. Its syntax tree is turned into the shared model, so that a site's term reaches the
//! base's messages with no bundle built for each site.

use fluent_syntax::ast::{self, Entry, Expression, InlineExpression, PatternElement, VariantKey};
use fluent_syntax::parser::{self, ErrorKind};
use fluent_syntax::unicode::unescape_unicode_to_string;

use super::{Entries, MAX_NESTING, Syntax, too_deep};
use crate::problem::Problem;
use crate::strings::message::{Forms, Message, Operand, Part, Pattern, Select, Text};
use crate::text::{Lines, line_at};

pub fn read(text: &str) -> Result<Entries, Vec<Problem>> {
    check_nesting(text).map_err(|problem| vec![problem])?;
    let lines = Lines::of(text);
    let resource = parser::parse(text).map_err(|(_, errors)| {
        // The parser often notices a fault only where the next message begins.
        let line = |error: &parser::ParserError| {
            lines.at(error.slice.as_ref().map_or(error.pos.start, |junk| {
                error.pos.start.min(junk.start + text.get(junk.clone()).map_or(0, |junk| junk.trim_end().len()))
            }))
        };
        errors.iter().map(|error| Problem::error(explain(&error.kind)).at(line(error))).collect::<Vec<_>>()
    })?;
    let mut entries = Entries::default();
    for entry in &resource.body {
        let (id, sign, value, attributes) = match entry {
            Entry::Message(message) => (&message.id, "", message.value.as_ref(), &message.attributes),
            Entry::Term(term) => (&term.id, "-", Some(&term.value), &term.attributes),
            _ => continue,
        };
        let own = value.map(|value| (format!("{sign}{}", id.name), id, value));
        let attributes = attributes
            .iter()
            .map(|attribute| (format!("{sign}{}.{}", id.name, attribute.id.name), &attribute.id, &attribute.value));
        for (key, id, value) in own.into_iter().chain(attributes) {
            let offset = id.name.as_ptr() as usize - text.as_ptr() as usize;
            let forms = Forms::One(Text { written: written(value).into(), pattern: pattern(value) });
            entries.messages.push((key, Message { syntax: Syntax::Fluent, forms, line: Some(lines.at(offset)) }));
        }
    }
    Ok(entries)
}

/// Reads one message's value.
pub fn parse(written: &str) -> Result<Pattern, String> {
    if !written.contains(['{', '}']) {
        return Ok(vec![Part::Text(written.into())]);
    }
    let file = format!("key =\n    {}\n", written.replace('\n', "\n    "));
    let mut entries = read(&file)
        .map_err(|problems| problems.into_iter().map(|problem| problem.message).collect::<Vec<_>>().join("; "))?;
    match (entries.messages.pop(), entries.messages.is_empty()) {
        (Some((key, Message { forms: Forms::One(text), .. })), true) if key == "key" => Ok(text.pattern),
        _ => Err("a line of a Fluent text cannot begin with `.`".into()),
    }
}

fn explain(kind: &ErrorKind) -> String {
    match kind {
        ErrorKind::ExpectedToken('=') => {
            "expected `=` after the key, which may hold only letters, digits, `-` and `_`".into()
        }
        ErrorKind::ExpectedCharRange { .. } => {
            "expected a key, a `$variable`, or an indented line that continues a text".into()
        }
        other => other.to_string(),
    }
}

/// The parser recurses with no limit of its own.
fn check_nesting(text: &str) -> Result<(), Problem> {
    // Each open placeable, and whether the scan is in its code or in a variant's text.
    let mut open: Vec<bool> = Vec::new();
    let mut calls = 0usize;
    let mut offset = 0;
    for line in text.split_inclusive('\n') {
        let mut chars = line.char_indices();
        if line.starts_with('#') && open.is_empty() {
            chars.by_ref().for_each(drop);
        }
        while let Some((at, c)) = chars.next() {
            let in_code = open.last() == Some(&true);
            match c {
                '{' => open.push(true),
                '}' => drop(open.pop()),
                '(' if in_code => calls += 1,
                ')' if in_code => calls = calls.saturating_sub(1),
                '>' if in_code && line[..at].ends_with('-') => *open.last_mut().unwrap_or(&mut false) = false,
                '"' if in_code => {
                    while let Some((_, c)) = chars.next().filter(|(_, c)| *c != '"') {
                        if c == '\\' {
                            chars.next();
                        }
                    }
                }
                _ => {}
            }
            if open.len() + calls > MAX_NESTING {
                return Err(too_deep().at(line_at(text, offset)));
            }
        }
        offset += line.len();
    }
    Ok(())
}

/// The value as the serializer would write it, without the key and the indentation.
fn written(value: &ast::Pattern<&str>) -> String {
    let message = ast::Message {
        id: ast::Identifier { name: "k" },
        value: Some(value.clone()),
        attributes: Vec::new(),
        comment: None,
    };
    let file = fluent_syntax::serializer::serialize(&ast::Resource { body: vec![Entry::Message(message)] });
    let value = file.strip_prefix("k =").unwrap_or(&file).replace("\n    ", "\n");
    value.strip_prefix([' ', '\n']).unwrap_or(&value).trim_end_matches('\n').to_owned()
}

fn pattern(value: &ast::Pattern<&str>) -> Pattern {
    let parts = value.elements.iter().map(|element| match element {
        PatternElement::TextElement { value } => Part::Text((*value).into()),
        PatternElement::Placeable { expression: inner } => expression(inner),
    });
    parts.collect()
}

fn expression(expression: &Expression<&str>) -> Part {
    let (selector, variants) = match expression {
        Expression::Inline(value) => return inline(value),
        Expression::Select { selector, variants } => (selector, variants),
    };
    let is_ordinal = |option: &ast::NamedArgument<&str>| {
        option.name.name == "type" && option.value == InlineExpression::StringLiteral { value: "ordinal" }
    };
    Part::Select(Box::new(Select {
        on: inline(selector),
        ordinal: matches!(selector, InlineExpression::FunctionReference { arguments, .. } if arguments.named.iter().any(is_ordinal)),
        default: variants.iter().position(|variant| variant.default).unwrap_or_default(),
        variants: variants
            .iter()
            .map(|variant| {
                let (VariantKey::Identifier { name: key } | VariantKey::NumberLiteral { value: key }) = variant.key;
                (key.into(), pattern(&variant.value))
            })
            .collect(),
    }))
}

fn inline(value: &InlineExpression<&str>) -> Part {
    let key = |sign: &str, id: &ast::Identifier<&str>, attribute: &Option<ast::Identifier<&str>>| -> Box<str> {
        attribute
            .as_ref()
            .map_or_else(|| format!("{sign}{}", id.name), |attribute| format!("{sign}{}.{}", id.name, attribute.name))
            .into()
    };
    match value {
        InlineExpression::StringLiteral { value } => Part::Text(unescape_unicode_to_string(value).into()),
        InlineExpression::NumberLiteral { value } => Part::placeholder(number(value), value),
        InlineExpression::VariableReference { id } => {
            Part::placeholder(Operand::Named(id.name.into()), &format!("{{${}}}", id.name))
        }
        InlineExpression::MessageReference { id, attribute } => {
            Part::Reference { key: key("", id, attribute), term_arguments: None }
        }
        InlineExpression::TermReference { id, attribute, arguments } => {
            let named = arguments.iter().flat_map(|arguments| &arguments.named);
            let term_arguments = Some(
                named.filter_map(|argument| Some((argument.name.name.into(), literal(&argument.value)?))).collect(),
            );
            Part::Reference { key: key("-", id, attribute), term_arguments }
        }
        InlineExpression::FunctionReference { id, arguments } => match arguments.positional.first() {
            Some(value) => inline(value),
            None => Part::Text(format!("{{{}()}}", id.name).into()),
        },
        InlineExpression::Placeable { expression: inner } => expression(inner),
    }
}

fn literal(value: &InlineExpression<&str>) -> Option<Operand> {
    match value {
        InlineExpression::StringLiteral { value } => Some(Operand::Text(unescape_unicode_to_string(value).into())),
        InlineExpression::NumberLiteral { value } => Some(number(value)),
        _ => None,
    }
}

fn number(written: &str) -> Operand {
    written.parse().map_or_else(|_| Operand::Text(written.into()), Operand::Number)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn deep_nesting_is_refused_before_it_is_parsed() {
        for opening in ["{", "{ F(", "{ \"}\" ->\n *[a] \"", "{ F(\"\\\")\", "] {
            let problems = read(&format!("a = b\nc = {}", opening.repeat(100_000))).unwrap_err();
            assert!(problems[0].message.contains("nested more than 64"), "{opening}");
        }
    }

    #[test]
    fn a_fault_is_placed_in_its_own_message() {
        assert_eq!(read("a = fine\nb = { $open\n\nc = fine\n").unwrap_err()[0].line, Some(2));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_value_as_written_reads_as_the_same_pattern(value in "a(é|\\{ \\$n \\}|\\{ -t \\}|\n  b|\\{ \\$n ->\n  \\[one\\] x\n \\*\\[other\\] y\n\\}){0,4}") {
            let (_, message) = read(&format!("key = {value}\n")).unwrap().messages.remove(0);
            let text = message.general();
            if text.written.contains('{') {
                prop_assert_eq!(&parse(&text.written).unwrap(), &text.pattern);
            }
        }
    }
}
