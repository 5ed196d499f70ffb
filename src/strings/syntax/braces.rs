//! `{name}` and `{0}`, with .NET's alignment and formats, as in `{0,-8:N2}`. A doubled brace is a
//! brace, and so is one that opens no placeholder.

use crate::locale::{DateParts, DateStyle, Length, NumberStyle, Unit};
use crate::strings::pattern::{self, Operand, Part, Pattern, Style, enclosed, is_name};

/// Parses a text. With `localized`, a number with no format still gets the locale's decimal mark, as in .NET.
pub fn parse(written: &str, localized: bool) -> Pattern {
    pattern::split(written, &['{', '}'], |rest| match rest.get(..2) {
        Some("{{" | "}}") => Some((Part::Text(rest[..1].into()), 2)),
        _ => placeholder(rest, localized),
    })
}

/// Reads the placeholder that opens `text`, and says how long it is.
pub fn placeholder(text: &str, localized: bool) -> Option<(Part, usize)> {
    let (inside, length) = enclosed(text, "{", "}").filter(|(inside, _)| !inside.contains('{'))?;
    let (head, format) = inside.split_once(':').unwrap_or((inside, ""));
    let (name, width) = match head.split_once(',') {
        Some((name, width)) => (name, width.trim().parse().ok()?),
        None => (head, 0),
    };
    let name = name.trim();
    if !is_name(name) {
        return None;
    }
    let style = match format {
        "" if localized => Style::implied(general()),
        "" => Style::default(),
        format => Style::explicit(number_style(format), date_style(format)),
    };
    Some((Part::styled(Operand::named(name), style.with_width(width), &text[..length]), length))
}

fn general() -> NumberStyle {
    NumberStyle { ungrouped: true, max_fraction: Some(20), ..NumberStyle::default() }
}

fn number_style(format: &str) -> Option<NumberStyle> {
    let standard = format.split_at_checked(1).filter(|(letter, digits)| {
        letter.as_bytes()[0].is_ascii_alphabetic() && digits.bytes().all(|b| b.is_ascii_digit())
    });
    let Some((letter, digits)) = standard else { return custom_number(format) };
    let digits = (!digits.is_empty()).then(|| NumberStyle::digits(digits.parse().unwrap_or(u64::MAX)));
    let of = |unit| NumberStyle { unit, ..NumberStyle::default() };
    let whole = |unit| {
        NumberStyle { min_integer: digits.unwrap_or(0), ungrouped: true, invariant: true, ..of(unit) }
            .with_fraction(Some(0))
    };
    Some(match letter.to_ascii_uppercase().as_str() {
        "N" => of(Unit::None).with_fraction(digits.or(Some(2))),
        "F" => NumberStyle { ungrouped: true, ..of(Unit::None) }.with_fraction(digits.or(Some(2))),
        "P" => of(Unit::Percent).with_fraction(digits.or(Some(2))),
        "C" => of(Unit::Currency(None)).with_fraction(digits),
        "D" => whole(Unit::None),
        "X" => whole(Unit::Hex { upper: letter == "X" }),
        _ => general(),
    })
}

/// Reads a custom number format, such as `#,##0.00` or `0.# 'kg'`.
fn custom_number(format: &str) -> Option<NumberStyle> {
    let start = format.find(['0', '#'])?;
    let end = format.rfind(['0', '#'])? + 1;
    let start = start - usize::from(format[..start].ends_with('.'));
    let (whole, fraction) = format[start..end].split_once('.').unwrap_or((&format[start..end], ""));
    if format.contains(';') || !whole.chars().chain(fraction.chars()).all(|c| matches!(c, '0' | '#' | ',')) {
        return None;
    }
    let zeros = |digits: &str| NumberStyle::digits(digits.matches('0').count() as u64);
    let before = &format[..start];
    let after = &format[end..];
    let is_percent = after.trim() == "%";
    Some(NumberStyle {
        unit: if is_percent { Unit::Percent } else { Unit::None },
        min_integer: zeros(whole),
        min_fraction: Some(zeros(fraction)),
        max_fraction: Some(NumberStyle::digits(fraction.len() as u64)),
        ungrouped: !whole.contains(','),
        invariant: false,
        around: [before, if is_percent { "" } else { after }].map(|text| text.replace(['\'', '"', '\\'], "")),
    })
}

fn date_style(format: &str) -> Option<DateStyle> {
    let named = |date, time| Some(DateStyle::Named { date, time });
    let fixed = |pattern: &str| Some(DateStyle::Pattern { pattern: pattern.into(), invariant: true });
    let short = Some((DateParts::FullYear, Length::Short));
    let long = Some((DateParts::Usual, Length::Full));
    let only = |year, day| Some((DateParts::Only { year, month: true, day, weekday: false }, Length::Long));
    match format {
        "d" => named(short, None),
        "D" => named(long, None),
        "t" => named(None, Some(Length::Short)),
        "T" => named(None, Some(Length::Medium)),
        "g" => named(short, Some(Length::Short)),
        "G" => named(short, Some(Length::Medium)),
        "f" => named(long, Some(Length::Short)),
        "F" => named(long, Some(Length::Medium)),
        "m" | "M" => named(only(false, true), None),
        "y" | "Y" => named(only(true, false), None),
        "s" => fixed("yyyy-MM-dd'T'HH:mm:ss"),
        "o" | "O" => fixed("yyyy-MM-dd'T'HH:mm:ss.SSSSSSSxxx"),
        custom => custom
            .contains(['d', 'M', 'y', 'H', 'h', 'm'])
            .then(|| DateStyle::Pattern { pattern: custom_date(custom).into(), invariant: false }),
    }
}

/// Converts .NET's date pattern to CLDR's.
fn custom_date(format: &str) -> String {
    let mut pattern = String::new();
    let mut literal = String::new();
    let mut rest = format;
    while let Some(c) = rest.chars().next() {
        let run = rest.len() - rest.trim_start_matches(c).len();
        let (field, length) = match c {
            'd' if run > 2 => ("E".repeat(run.min(4)), run),
            'y' if run == 1 => ("yy".into(), run),
            'y' | 'M' | 'd' | 'H' | 'h' | 'm' | 's' => (rest[..run].into(), run),
            'f' | 'F' => ("S".repeat(run), run),
            't' => ("a".into(), run),
            'z' | 'K' => ("xxx".into(), run),
            '\'' | '"' => {
                let quoted = rest[1..].split(c).next().unwrap_or_default();
                literal.push_str(quoted);
                (String::new(), (quoted.len() + 2).min(rest.len()))
            }
            // `%` only marks a custom format of one letter, and is not shown.
            '%' => (String::new(), 1),
            _ => {
                let skipped = usize::from(c == '\\');
                let shown = rest[skipped..].chars().next();
                literal.extend(shown);
                (String::new(), skipped + shown.map_or(0, char::len_utf8))
            }
        };
        rest = &rest[length..];
        if (!field.is_empty() || rest.is_empty()) && !literal.is_empty() {
            let text = std::mem::take(&mut literal).replace('\'', "''");
            pattern += &if text.contains(|c: char| c.is_ascii_alphabetic()) { format!("'{text}'") } else { text };
        }
        pattern += &field;
    }
    pattern
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn doubled_braces_around_a_placeholder_are_text(before in "[a{}é ]{1,6}", after in "[a{}é ]{1,6}") {
            let double = |text: &str| text.replace('{', "{{").replace('}', "}}");
            let name = Part::placeholder(Operand::Named("name".into()), "{name}");
            let expected = [Part::Text(before.as_str().into()), name, Part::Text(after.as_str().into())];
            prop_assert_eq!(parse(&format!("{}{{name}}{}", double(&before), double(&after)), false), expected);
        }

        #[test]
        fn nothing_else_is_lost(written in "(\\{[a0é :]|[a ]\\}|\\{0[:,][-0#.,Ndyé'%\\\\]{0,5}\\}a|a){0,8}") {
            let shown: String = parse(&written, true).iter().map(|part| match part {
                Part::Text(text) => text.to_string(),
                Part::Placeholder(placeholder) => placeholder.written.to_string(),
                other => format!("{other:?}"),
            }).collect();
            prop_assert_eq!(shown, written);
        }
    }
}
