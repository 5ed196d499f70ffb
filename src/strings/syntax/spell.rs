//! Writes a pattern in another syntax than the one it came in.

use super::Syntax;
use crate::strings::pattern::{Key, Operand, Part, Pattern, Placeholder, Select, SelectRule, Style, push};

impl Syntax {
    /// Writes `pattern` in this syntax. `None` unless the result reads back as the same pattern.
    pub fn spell(self, pattern: &[Part]) -> Option<String> {
        let mut attempts = [false, true].into_iter().filter_map(|escaped| self.attempt(pattern, escaped));
        attempts.find(|written| self.parse(written).is_ok_and(|text| canonical(&text.pattern) == canonical(pattern)))
    }

    fn attempt(self, pattern: &[Part], escaped: bool) -> Option<String> {
        let part = |part: &Part| match part {
            Part::Text(text) if escaped => Some(self.escape(text)),
            Part::Text(text) => Some(text.to_string()),
            Part::Placeholder(placeholder) => Some(self.placeholder(placeholder)),
            Part::Select(select) => self.select(select),
            Part::Reference(_) => None,
        };
        pattern.iter().map(part).collect()
    }

    fn escape(self, text: &str) -> String {
        let each = |escape: fn(char) -> String| {
            text.chars().map(|c| if matches!(c, '{' | '}') { escape(c) } else { c.into() }).collect::<String>()
        };
        match self {
            Self::Braces | Self::DotNet => each(|c| format!("{c}{c}")),
            Self::Fluent => each(|c| format!("{{\"{c}\"}}")),
            Self::Printf => text.replace('%', "%%"),
            Self::Symfony => text.replace('\'', "''").replace('{', "'{'").replace('}', "'}'").replace('#', "'#'"),
            Self::I18next => text.into(),
        }
    }

    fn placeholder(self, placeholder: &Placeholder) -> String {
        let name = match &placeholder.operand {
            // A style has no spelling but its own, which several syntaxes share.
            _ if placeholder.style.is_explicit || placeholder.style.width != 0 => {
                return placeholder.written.to_string();
            }
            Operand::Named(name) => name.to_string(),
            Operand::Position(index) if self == Self::Printf => return format!("%{}$s", index + 1),
            Operand::Position(index) => index.to_string(),
            Operand::Text(text) => return text.to_string(),
            Operand::Number(number) => return number.to_string(),
        };
        match self {
            Self::Braces | Self::DotNet | Self::Symfony => format!("{{{name}}}"),
            Self::Fluent => format!("{{ ${name} }}"),
            Self::Printf => format!("%({name})s"),
            Self::I18next => format!("{{{{{name}}}}}"),
        }
    }

    /// Writes a choice within a text, which only ICU and Fluent can.
    fn select(self, select: &Select) -> Option<String> {
        let Operand::Named(name) = select.on.operand()? else { return None };
        let key = |key: &Key| match key {
            Key::Word(word) => Some(word.to_string()),
            Key::Number(number) => Some(format!("{}{number}", if self == Self::Symfony { "=" } else { "" })),
            _ => None,
        };
        let variants = select
            .variants
            .iter()
            .map(|(each, variant)| Some((key(each)?, self.attempt(variant, true)?)))
            .collect::<Option<Vec<_>>>()?;
        let is_plural = select
            .variants
            .iter()
            .all(|(key, _)| !matches!(key, Key::Word(word) if crate::locale::Category::named(word).is_none()));
        let kind = match select.by {
            SelectRule::Ordinal => "selectordinal",
            _ if is_plural => "plural",
            _ => "select",
        };
        let star = |index| if index == select.default { "*" } else { " " };
        match self {
            Self::Symfony => Some(format!(
                "{{{name}, {kind},{}}}",
                variants.iter().map(|(key, text)| format!(" {key} {{{text}}}")).collect::<String>()
            )),
            Self::Fluent => Some(format!(
                "{{ ${name} ->\n{}}}",
                variants
                    .iter()
                    .enumerate()
                    .map(|(index, (key, text))| format!("   {}[{key}] {text}\n", star(index)))
                    .collect::<String>()
            )),
            _ => None,
        }
    }
}

/// A pattern without what differs only because of its syntax: how its placeholders were spelt, and
/// how a number with no format looks.
pub fn canonical(pattern: &[Part]) -> Pattern {
    let mut plain = Pattern::new();
    for part in pattern {
        let part = match part {
            Part::Placeholder(placeholder) => match (&placeholder.operand, &placeholder.style) {
                (Operand::Text(text), _) => Part::Text(text.clone()),
                (Operand::Number(number), _) => Part::Text(number.to_string().into()),
                (operand, style) if style.is_explicit => Part::styled(operand.clone(), style.clone(), ""),
                (operand, style) => Part::styled(operand.clone(), Style { width: style.width, ..Style::default() }, ""),
            },
            Part::Select(select) => Part::Select(Box::new(Select {
                on: canonical(std::slice::from_ref(&select.on)).pop().unwrap_or(Part::Text("".into())),
                by: select.by.clone(),
                locale: None,
                variants: select.variants.iter().map(|(key, variant)| (key.clone(), canonical(variant))).collect(),
                default: select.default,
                absent: select.absent,
            })),
            other => other.clone(),
        };
        push(&mut plain, part);
    }
    plain
}
