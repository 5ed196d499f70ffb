//! What a message says, apart from any format: the form in which it is exported and compared.

use std::sync::Arc;

use fixed_decimal::Decimal;

use super::formats::PluralRule;
use super::message::{Plural, Text};
use super::pattern::{Key, Operand, Part, Pattern, Select, SelectRule, any_part, push};
use super::resolve::Resolved;
use super::syntax::canonical;
use super::{Argument, Arguments, Message, Syntax};
use crate::locale::{Category, EVERYDAY_COUNTS, Locale, MILLION};

pub struct NormalizedMessage<'a> {
    pub message: &'a Message,
    pub locale: &'a Locale,
    resolved: Resolved<'a>,
}

impl<'a> NormalizedMessage<'a> {
    pub fn new(message: &'a Message, locale: &'a Locale, resolved: Resolved<'a>) -> Self {
        Self { message, locale, resolved }
    }

    pub fn alone(message: &'a Message, locale: &'a Locale) -> Self {
        Self::new(message, locale, message.alone("", locale))
    }

    /// Whether `count` decides what it says.
    pub fn is_plural(&self) -> bool {
        self.resolved.is_counted()
    }

    /// Its own gettext rule, if it has one.
    pub fn rule(&self) -> Option<&Arc<PluralRule>> {
        if let Some(Plural::Indexed(rule, _)) = &self.message.plural { Some(rule) } else { None }
    }

    /// As [`NormalizedMessage::says_the_same`], and for fractions too if it has a form for them.
    pub fn is_unchanged_by(&self, new: &NormalizedMessage<'_>) -> bool {
        if !self.says_the_same(new) {
            return false;
        }
        if new.message.form(Category::Other).is_none() {
            return true;
        }
        let fraction = "2.5".parse::<Decimal>().ok();
        fraction.is_none_or(|count| canonical(&self.at(Some(&count))) == canonical(&new.at(Some(&count))))
    }

    /// Writes all of it as one text, for a syntax that has choices of its own.
    pub fn whole(&self, syntax: Syntax) -> Option<String> {
        if self.message.plural.is_none() {
            return self
                .verbatim(syntax, self.message.general())
                .or_else(|| self.literal(syntax))
                .or_else(|| syntax.spell(&self.resolved.pattern));
        }
        let mut variants = Vec::new();
        if self.has_special_zero() {
            variants.push((Key::Number(0.into()), self.at(Some(&0.into()))));
        }
        for (category, count) in self.counts() {
            variants.push((Key::Word(category.name().into()), self.at(Some(&count))));
        }
        let default = variants.len() - 1;
        syntax.spell(&[Part::Select(Box::new(Select {
            on: Part::placeholder(Operand::count(), ""),
            by: SelectRule::Cardinal,
            locale: None,
            variants,
            default,
            absent: default,
        }))])
    }

    /// What it says for one count, or with none.
    pub fn form(&self, syntax: Syntax, count: Option<&Decimal>) -> Option<String> {
        if !self.is_plural() {
            return self.whole(syntax);
        }
        let pattern = self.at(count);
        let own = self.message.plain.iter().chain(self.message.forms()).find(|text| text.pattern == pattern);
        own.and_then(|text| self.verbatim(syntax, text)).or_else(|| syntax.spell(&pattern))
    }

    /// Its text for each of the language's plural forms.
    pub fn forms(&self, syntax: Syntax) -> Option<Vec<(Category, String)>> {
        self.counts().into_iter().map(|(category, count)| Some((category, self.form(syntax, Some(&count))?))).collect()
    }

    /// Whether 0 has a text of its own, though the language has no form for it.
    pub fn has_special_zero(&self) -> bool {
        let zero = Decimal::from(0);
        let like_zero =
            self.locale.plural_forms().into_iter().find(|(category, _)| *category == self.locale.cardinal(&zero));
        like_zero.is_some_and(|(_, count)| self.at(Some(&count)) != self.at(Some(&zero)))
    }

    /// Whether a million has a text of its own.
    pub fn has_special_million(&self) -> bool {
        self.counts().iter().any(|(_, count)| *count == MILLION.into())
    }

    /// Whether it says something else with no count than with any count.
    pub fn has_uncounted_text(&self) -> bool {
        self.message.plain.is_some()
            && self.message.plural.is_some()
            && self.counts().iter().all(|(_, count)| self.at(Some(count)) != self.at(None))
    }

    /// Whether a visitor would read the same, for any whole count.
    pub fn says_the_same(&self, other: &NormalizedMessage<'_>) -> bool {
        if self.is_plural() || other.is_plural() {
            let mut counts = EVERYDAY_COUNTS
                .chain([MILLION])
                .map(|count| Some(Decimal::from(count)))
                .chain(self.has_uncounted_text().then_some(None));
            return counts.all(|count| {
                self.at(count.as_ref()) == other.at(count.as_ref())
                    || canonical(&self.at(count.as_ref())) == canonical(&other.at(count.as_ref()))
            });
        }
        match self.literal_text() {
            Some(text) => {
                Some(text) == other.resolved.as_written.as_deref().map(String::from).or_else(|| other.literal_text())
            }
            None => canonical(&self.resolved.pattern) == canonical(&other.resolved.pattern),
        }
    }

    /// A count for each form, but for those that only a million or a fraction takes and that say nothing new.
    fn counts(&self) -> Vec<(Category, Decimal)> {
        let mut counts = self.locale.plural_forms();
        let everyday = self.locale.everyday_forms();
        let other = counts.last().map(|(_, count)| self.at(Some(count)));
        counts.retain(|(category, count)| {
            *category == Category::Other || everyday.contains(category) || Some(self.at(Some(count))) != other
        });
        counts
    }

    /// The pattern with each choice on `count` made.
    fn at(&self, count: Option<&Decimal>) -> Pattern {
        fn choose(pattern: &[Part], arguments: &Arguments<'_>, out: &mut Pattern) {
            for part in pattern {
                match part {
                    Part::Select(select) if select.is_on_count() => {
                        choose(&select.variants[select.choose(arguments)].1, arguments, out)
                    }
                    part => push(out, part.clone()),
                }
            }
        }
        let named = count.map(|count| ("count".into(), Argument::Number(count.clone())));
        let mut pattern = Pattern::new();
        let arguments = Arguments { named: named.into_iter().collect(), positional: Vec::new() };
        choose(&self.resolved.pattern, &arguments, &mut pattern);
        pattern
    }

    fn verbatim(&self, syntax: Syntax, text: &Text) -> Option<String> {
        let refers = any_part(&text.pattern, |part| matches!(part, Part::Reference(_)));
        (syntax == self.message.syntax && (!refers || syntax == Syntax::Fluent)).then(|| text.written.to_string())
    }

    /// Writes a message that has no placeholder. It is shown as it is written, so it must be written as it is shown.
    fn literal(&self, syntax: Syntax) -> Option<String> {
        if syntax == Syntax::Fluent { None } else { self.literal_text() }
    }

    fn literal_text(&self) -> Option<String> {
        let text = match canonical(&self.resolved.pattern).as_slice() {
            [] => String::new(),
            [Part::Text(text)] => text.to_string(),
            _ => return None,
        };
        Some(self.resolved.as_written.as_deref().map_or(text, String::from))
    }
}
