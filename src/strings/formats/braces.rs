//! `{name}` and `{0}`. A doubled brace is a brace, and so is one that opens no placeholder.

use crate::strings::message::{Operand, Part, Pattern, split_pattern};

pub fn parse(written: &str) -> Pattern {
    split_pattern(written, &['{', '}'], |rest| {
        if rest.starts_with("{{") || rest.starts_with("}}") {
            return Some((Part::Text(rest[..1].into()), 2));
        }
        let inside = rest.strip_prefix('{')?;
        let end = inside
            .find(|c: char| !(c.is_alphanumeric() || matches!(c, '_' | ' ')))
            .filter(|end| inside[*end..].starts_with('}'))?;
        let name = Some(inside[..end].trim()).filter(|name| !name.is_empty() && !name.contains(' '))?;
        let operand = name.parse().map_or_else(|_| Operand::Named(name.into()), Operand::Position);
        Some((Part::placeholder(operand, &rest[..end + 2]), end + 2))
    })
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
            prop_assert_eq!(parse(&format!("{}{{name}}{}", double(&before), double(&after))), expected);
        }

        #[test]
        fn nothing_else_is_lost(written in "(\\{[a0é :]|[a ]\\}|a){0,8}") {
            let shown: String = parse(&written).iter().map(|part| match part {
                Part::Text(text) => text.to_string(),
                Part::Placeholder(placeholder) => placeholder.written.to_string(),
                other => format!("{other:?}"),
            }).collect();
            prop_assert_eq!(shown, written);
        }
    }
}
