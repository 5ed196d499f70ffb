//! Fills a resolved message with its arguments. `browser/runtime.js` does the same, and must agree.

use std::borrow::Cow;

use fixed_decimal::Decimal;

use super::pattern::{Key, Part, Select, SelectRule, Style};
use super::resolve::Resolved;
use super::{Argument, Arguments, Strings};
use crate::date::WrittenDate;
use crate::escape;
use crate::locale::{Formats, Unit};
use crate::problem::Problem;

/// A filled string stops growing once it has passed this many bytes.
const MAX_LENGTH: usize = 16 << 20;

#[derive(Debug, PartialEq, Eq)]
pub struct Filled {
    pub text: String,
    /// Whether `text` is safe to put in a page as it is.
    pub is_markup: bool,
    /// Whether the key has a message. If not, `text` is the key.
    pub is_known: bool,
}

impl Strings {
    pub fn fill(
        &self,
        key: &str,
        set: Option<&str>,
        arguments: &Arguments<'_>,
        formats: &Formats,
    ) -> Result<Filled, Problem> {
        let is_ordinal = arguments.named("ordinal").is_some_and(|value| value.text() == "true");
        let resolved = if is_ordinal { self.resolve_ordinal(key, set)? } else { self.resolve(key, set)? };
        if let Some(resolved) = resolved {
            return Ok(resolved.fill(arguments, formats));
        }
        let (source, is_known) = self.source_text(key, set);
        Ok(Filled { is_known, ..source.fill(arguments, formats) })
    }
}

impl Resolved<'_> {
    pub fn fill(&self, arguments: &Arguments<'_>, formats: &Formats) -> Filled {
        let mut text = String::new();
        match self.as_written.as_deref() {
            Some(written) if arguments.is_empty() => text.push_str(written),
            _ => self.write(&self.pattern, arguments, formats, &mut text),
        }
        // After filling, so that an argument cannot complete a link that runs script.
        Filled {
            text: if self.is_markup && self.is_edited { ammonia::clean(&text) } else { text },
            is_markup: self.is_markup,
            is_known: true,
        }
    }

    fn write(&self, pattern: &[Part], arguments: &Arguments<'_>, formats: &Formats, out: &mut String) {
        for part in pattern {
            match part {
                _ if out.len() > MAX_LENGTH => break,
                Part::Text(text) => out.push_str(text),
                Part::Select(select) => {
                    self.write(&select.variants[select.choose(arguments)].1, arguments, formats, out)
                }
                Part::Placeholder(placeholder) => match arguments.value(&placeholder.operand) {
                    Some(Argument::Markup(markup)) => out.push_str(markup),
                    value => {
                        let text = value.as_ref().map_or(Cow::Borrowed(&*placeholder.written), |value| {
                            placeholder.style.apply(value, formats)
                        });
                        if self.is_markup { escape::html_into(&text, out) } else { out.push_str(&text) }
                    }
                },
                Part::Reference(_) => {}
            }
        }
    }
}

impl Style {
    fn number_in(&self, value: &Argument<'_>) -> Option<Decimal> {
        if self.is_explicit || matches!(value, Argument::Number(_)) { value.number() } else { None }
    }

    fn apply<'a>(&self, value: &'a Argument<'_>, formats: &Formats) -> Cow<'a, str> {
        let plain = value.text();
        let as_number = || {
            let style = self.number.as_ref()?;
            Some(formats.number(&self.number_in(value)?, style))
        };
        let as_date = || {
            let style = self.date.as_ref()?;
            Some(formats.date(&WrittenDate::parse_iso(&plain)?, style))
        };
        let text = as_number().or_else(as_date).map_or(plain, Cow::Owned);
        match (self.width, usize::from(self.width.unsigned_abs())) {
            (0, _) => text,
            (..0, width) => format!("{text:<width$}").into(),
            (_, width) => format!("{text:>width$}").into(),
        }
    }
}

impl Select {
    /// The index of the variant for these arguments.
    pub fn choose(&self, arguments: &Arguments<'_>) -> usize {
        let Part::Placeholder(on) = &self.on else { return self.absent };
        let Some(value) = arguments.value(&on.operand) else { return self.absent };
        let with_key = |fits: &dyn Fn(&Key) -> bool| self.variants.iter().position(|(key, _)| fits(key));
        let with_word = |wanted: &str| with_key(&|key| matches!(key, Key::Word(word) if **word == *wanted));
        let by_number = || {
            // "1.0" is not singular in English, so the digits that are shown decide.
            let number = value.number()?;
            let number = match &on.style.number {
                Some(style) if on.style.is_explicit && style.unit == Unit::None => {
                    style.rounded(&number, &Default::default())
                }
                _ => number,
            };
            let float = |number: &Decimal| number.to_string().parse::<f64>().unwrap_or(f64::NAN);
            let exact = with_key(&|key| match key {
                Key::Number(exact) => float(exact) == float(&number),
                Key::Range(low, high) => (*low..=*high).contains(&float(&number)),
                _ => false,
            });
            exact.or_else(|| match (&self.by, self.locale.as_ref()?) {
                (SelectRule::Cardinal, locale) => with_word(locale.cardinal(&number).name()),
                (SelectRule::Ordinal, locale) => with_word(locale.ordinal(&number).name()),
                (SelectRule::Rule(rule), _) => {
                    with_key(&|key| *key == Key::Index(rule.form_for(&number, self.variants.len())))
                }
            })
        };
        if !matches!(value, Argument::Number(_))
            && let Some(index) = with_word(&value.text())
        {
            return index;
        }
        by_number().unwrap_or(self.default)
    }
}
