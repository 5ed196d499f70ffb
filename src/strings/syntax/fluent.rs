//! Fluent's patterns. Its syntax tree is turned into the shared model, so that a site's term
//! reaches the base's messages with no bundle built for each site.

use fluent_syntax::ast::{self, Entry, Expression, InlineExpression, PatternElement, VariantKey};
use fluent_syntax::parser::{self, ErrorKind};
use fluent_syntax::unicode::unescape_unicode_to_string;

use super::intl;
use crate::locale::NumberStyle;
use crate::problem::Problem;
use crate::strings::pattern::{Key, Operand, Part, Pattern, Reference, Select, SelectRule, Style};
use crate::strings::{Argument, MAX_NESTING, too_deep};
use crate::text::{Lines, line_at};

pub fn resource(text: &str) -> Result<ast::Resource<&str>, Vec<Problem>> {
    check_nesting(text).map_err(|problem| vec![problem])?;
    parser::parse(text).map_err(|(_, errors)| {
        let lines = Lines::of(text);
        // The parser often notices a fault only where the next message begins.
        let end_of =
            |junk: &std::ops::Range<usize>| junk.start + text.get(junk.clone()).map_or(0, |junk| junk.trim_end().len());
        let line = |error: &parser::ParserError| {
            lines.at(error.slice.as_ref().map_or(error.pos.start, |junk| error.pos.start.min(end_of(junk))))
        };
        errors.iter().map(|error| Problem::error(explain(&error.kind)).at(line(error))).collect()
    })
}

/// Reads one message's value.
pub fn parse(written: &str) -> Result<Pattern, String> {
    if !written.contains(['{', '}']) {
        return Ok(vec![Part::Text(written.into())]);
    }
    let file = format!("key =\n    {}\n", written.replace('\n', "\n    "));
    let resource = resource(&file)
        .map_err(|problems| problems.into_iter().map(|problem| problem.message).collect::<Vec<_>>().join("; "))?;
    match resource.body.as_slice() {
        [Entry::Message(ast::Message { value: Some(value), attributes, .. })] if attributes.is_empty() => {
            Ok(pattern(value))
        }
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

/// Refuses a text that nests too deep, since the parser recurses with no limit of its own.
fn check_nesting(text: &str) -> Result<(), Problem> {
    // Each open placeable, and whether the scan is in its code or in a variant's text.
    let mut open: Vec<bool> = Vec::new();
    let mut calls = 0usize;
    let mut offset = 0;
    for line in text.split_inclusive('\n') {
        let is_comment = line.starts_with('#') && open.is_empty();
        let mut chars = if is_comment { "" } else { line }.char_indices();
        while let Some((at, c)) = chars.next() {
            let in_code = open.last() == Some(&true);
            match c {
                '{' => open.push(true),
                '}' => {
                    open.pop();
                }
                '(' if in_code => calls += 1,
                ')' if in_code => calls = calls.saturating_sub(1),
                '>' if in_code && line[..at].ends_with('-') => {
                    // A selector's arrow ends the code, and the variants follow.
                    open.pop();
                    open.push(false);
                }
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
pub fn written(value: &ast::Pattern<&str>) -> String {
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

pub fn pattern(value: &ast::Pattern<&str>) -> Pattern {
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
    let is_ordinal = match selector {
        InlineExpression::FunctionReference { arguments, .. } => options(arguments).contains(&("type", "ordinal")),
        _ => false,
    };
    let default = variants.iter().position(|variant| variant.default).unwrap_or_default();
    let key = |key: &VariantKey<&str>| match *key {
        VariantKey::Identifier { name } => Key::Word(name.into()),
        VariantKey::NumberLiteral { value } => value.parse().map_or(Key::Never, Key::Number),
    };
    let variants = variants.iter().map(|variant| (key(&variant.key), pattern(&variant.value))).collect();
    Part::Select(Box::new(Select {
        on: inline(selector),
        by: if is_ordinal { SelectRule::Ordinal } else { SelectRule::Cardinal },
        locale: None,
        variants,
        default,
        absent: default,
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
        InlineExpression::NumberLiteral { value } => {
            let fraction = value.split_once('.').map_or(0, |(_, fraction)| NumberStyle::digits(fraction.len() as u64));
            Part::styled(number(value), Style::implied(NumberStyle::default().with_fraction(Some(fraction))), value)
        }
        InlineExpression::VariableReference { id } => Part::styled(
            Operand::Named(id.name.into()),
            Style::implied(NumberStyle::default()),
            &format!("{{${}}}", id.name),
        ),
        InlineExpression::MessageReference { id, attribute } => {
            Part::Reference(Box::new(Reference { key: key("", id, attribute), ..Reference::default() }))
        }
        InlineExpression::TermReference { id, attribute, arguments } => {
            let named = arguments.iter().flat_map(|arguments| &arguments.named);
            let arguments = named
                .filter_map(|argument| Some((argument.name.name.into(), vec![literal(&argument.value)?])))
                .collect();
            Part::Reference(Box::new(Reference {
                key: key("-", id, attribute),
                arguments,
                is_term: true,
                context: None,
            }))
        }
        InlineExpression::FunctionReference { id, arguments } => function(id.name, arguments),
        InlineExpression::Placeable { expression: inner } => expression(inner),
    }
}

/// Reads a call of `NUMBER` or `DATETIME`. A function that is not known leaves its argument as it is.
fn function(name: &str, arguments: &ast::CallArguments<&str>) -> Part {
    let mut part = arguments.positional.first().map_or_else(|| Part::Text(format!("{{{name}()}}").into()), inline);
    match (name, &mut part) {
        ("NUMBER", Part::Placeholder(placeholder)) => {
            placeholder.style = Style::explicit(Some(intl::number(&options(arguments))), None)
        }
        ("DATETIME", Part::Placeholder(placeholder)) => {
            placeholder.style = Style::explicit(None, Some(intl::date(&options(arguments))))
        }
        _ => {}
    }
    part
}

fn options<'a>(arguments: &ast::CallArguments<&'a str>) -> Vec<(&'a str, &'a str)> {
    let option = |option: &ast::NamedArgument<&'a str>| match option.value {
        InlineExpression::StringLiteral { value } | InlineExpression::NumberLiteral { value } => {
            Some((option.name.name, value))
        }
        _ => None,
    };
    arguments.named.iter().filter_map(option).collect()
}

fn literal(value: &InlineExpression<&str>) -> Option<Operand> {
    match value {
        InlineExpression::StringLiteral { value } => Some(Operand::Text(unescape_unicode_to_string(value).into())),
        InlineExpression::NumberLiteral { value } => Some(number(value)),
        _ => None,
    }
}

fn number(written: &str) -> Operand {
    Argument::Text(written.into()).number().map_or_else(|| Operand::Text(written.into()), Operand::Number)
}
