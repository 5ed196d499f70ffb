//! gettext's placeholders: `%s`, `%(name)s`, `%2$d` and `%.2f`. Catalogs also carry their programs'
//! `{name}` and `${name}`.

use super::braces;
use crate::locale::{NumberStyle, Unit};
use crate::strings::pattern::{self, Operand, Part, Pattern, Style, enclosed, is_name};

pub fn parse(written: &str) -> Pattern {
    let mut next_position = 0;
    pattern::split(written, &['%', '{', '$'], |rest| match rest.get(..2) {
        Some("%%") => Some((Part::Text("%".into()), 2)),
        Some("${") => enclosed(rest, "${", "}")
            .filter(|(name, _)| is_name(name))
            .map(|(name, length)| (Part::placeholder(Operand::named(name), &rest[..length]), length)),
        _ if rest.starts_with('%') => conversion(rest, &mut next_position),
        _ => braces::placeholder(rest, false),
    })
}

/// The style for a conversion letter, with the padding and precision that stand before it.
fn conversion_style(letter: char, flags: &str, width: i64, precision: Option<u8>) -> Style {
    let plain = NumberStyle { ungrouped: true, invariant: true, ..NumberStyle::default() };
    let fraction = if letter == 'f' { precision.unwrap_or(6) } else { 0 };
    let zeros = if flags.contains('0') {
        NumberStyle::digits(width as u64).saturating_sub(if fraction > 0 { fraction + 1 } else { 0 })
    } else {
        0
    };
    let unit = if matches!(letter, 'x' | 'X') { Unit::Hex { upper: letter == 'X' } } else { Unit::None };
    let number = NumberStyle { unit, min_integer: zeros, ..plain }.with_fraction(Some(fraction));
    match letter {
        's' | 'r' => Style::default(),
        'd' | 'i' | 'u' if zeros == 0 => Style::implied(number),
        _ => Style::explicit(Some(number), None),
    }
}

/// Reads the `%` conversion that opens `text`, and says how long it is.
fn conversion(text: &str, next_position: &mut usize) -> Option<(Part, usize)> {
    fn digits<'a>(rest: &mut &'a str) -> &'a str {
        let (digits, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
        *rest = after;
        digits
    }
    let named = enclosed(text, "%(", ")").map(|(name, length)| (Operand::Named(name.into()), length));
    let numbered = || {
        enclosed(text, "%", "$").and_then(|(number, length)| {
            Some((Operand::Position(number.parse::<usize>().ok()?.checked_sub(1)?), length))
        })
    };
    let (operand, start) = named.or_else(numbered).map_or((None, 1), |(operand, length)| (Some(operand), length));
    // A space is no flag here, or "100% sure" would hold a placeholder.
    let mut rest = text[start..].trim_start_matches(['-', '0', '+', '#']);
    let flags = &text[start..text.len() - rest.len()];
    let width: i64 = digits(&mut rest).parse().unwrap_or(0);
    let mut precision = None;
    if let Some(after_point) = rest.strip_prefix('.') {
        rest = after_point;
        precision = Some(NumberStyle::digits(digits(&mut rest).parse().unwrap_or(0)));
    }
    let rest = rest.trim_start_matches(['l', 'z']);
    let letter = rest.chars().next().filter(|letter| "sdiufxXr".contains(*letter))?;

    let style = conversion_style(letter, flags, width, precision);
    let operand = match operand {
        Some(operand) => operand,
        None => {
            let position = *next_position;
            *next_position += 1;
            Operand::Position(position)
        }
    };
    let length = text.len() - rest.len() + 1;
    let width = if flags.contains('-') { -width } else { width };
    Some((Part::styled(operand, style.with_width(width), &text[..length]), length))
}
