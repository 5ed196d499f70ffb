//! Turns a key and its arguments into the text that a visitor sees.

use std::borrow::Cow;

use fixed_decimal::Decimal;

use super::message::{Operand, Part, Select, Text, is_markup};
use super::{Argument, Arguments, Forms, Hit, Place, Strings, Syntax};
use crate::locale::Category;
use crate::problem::Problem;

/// How many other messages one message may draw in, however they nest.
const MAX_REFERENCES: usize = 100;
/// A filled string stops growing once it has passed this many bytes.
const MAX_LENGTH: usize = 16 << 20;

#[derive(Debug, PartialEq, Eq)]
pub struct Filled {
    pub text: String,
    /// Whether `text` is safe to put in a page as it is.
    pub is_markup: bool,
}

impl Strings {
    /// `None` if there is no such string.
    pub fn fill(&self, key: &str, set: Option<&str>, arguments: &Arguments<'_>) -> Result<Option<Filled>, Problem> {
        let Some((hit, text)) = self.choose(key, set, arguments)? else { return Ok(None) };
        Filler { strings: self, open: vec![text], references: 0 }.message(key, hit, text, arguments).map(Some)
    }

    /// The message and the form of it that `count` picks.
    fn choose(
        &self,
        key: &str,
        set: Option<&str>,
        arguments: &Arguments<'_>,
    ) -> Result<Option<(Hit<'_>, &Text)>, Problem> {
        let mut hits = self.all(key, set);
        let Some(hit) = hits.next().transpose()? else { return self.one_form(key, set) };
        if let Forms::One(text) = &hit.message.forms {
            return Ok(Some((hit, text)));
        }
        let category = arguments.count().map_or(Category::Other, |count| hit.locale.cardinal(&count));
        if let Some(text) = hit.message.form(category) {
            return Ok(Some((hit, text)));
        }
        // An edit to one form leaves the others to the plural below it, if that is in the same language.
        let is_same_plural = |below: &Hit<'_>| {
            below.locale.language() == hit.locale.language() && matches!(below.message.forms, Forms::Plural(_))
        };
        let below =
            hits.map_while(Result::ok).take_while(is_same_plural).filter(|_| matches!(hit.place, Place::Database));
        let inherited = below.filter_map(|below| Some((below, below.message.form(category)?))).next();
        Ok(inherited.or(Some((hit, hit.message.general()))))
    }

    /// `[steps]` with the keys `one` and `two` reads as a plural, but `steps.one` must still work.
    fn one_form(&self, key: &str, set: Option<&str>) -> Result<Option<(Hit<'_>, &Text)>, Problem> {
        let Some((table, category)) =
            key.rsplit_once('.').and_then(|(table, name)| Some((table, Category::named(name)?)))
        else {
            return Ok(None);
        };
        let plurals =
            self.all(table, set).map_while(Result::ok).filter(|hit| matches!(hit.message.forms, Forms::Plural(_)));
        Ok(plurals.filter_map(|hit| Some((hit, hit.message.form(category)?))).next())
    }
}

struct Filler<'a> {
    strings: &'a Strings,
    /// The texts being filled, which must not draw themselves in again.
    open: Vec<&'a Text>,
    references: usize,
}

impl<'a> Filler<'a> {
    fn message(
        &mut self,
        key: &str,
        hit: Hit<'a>,
        text: &'a Text,
        arguments: &Arguments<'_>,
    ) -> Result<Filled, Problem> {
        let mut filled = Filled { text: String::new(), is_markup: is_markup(key) };
        if arguments.is_empty() && hit.message.syntax != Syntax::Fluent {
            filled.text.push_str(&text.written);
        } else {
            self.pattern(&text.pattern, hit, arguments, &mut filled)?;
        }
        if filled.is_markup && matches!(hit.place, Place::Database) {
            filled.text = ammonia::clean(&filled.text);
        }
        Ok(filled)
    }

    fn pattern(
        &mut self,
        pattern: &'a [Part],
        hit: Hit<'a>,
        arguments: &Arguments<'_>,
        out: &mut Filled,
    ) -> Result<(), Problem> {
        for part in pattern.iter() {
            match part {
                _ if out.text.len() > MAX_LENGTH => break,
                Part::Text(text) => out.text.push_str(text),
                Part::Placeholder(placeholder) => match arguments.value(&placeholder.operand) {
                    Some(Argument::Text(text)) => out.push_text(&text),
                    Some(Argument::Markup(markup)) => out.text.push_str(markup),
                    Some(Argument::Number(number)) => out.push_text(&number.to_string()),
                    None => out.push_text(&placeholder.written),
                },
                Part::Reference { key, term_arguments } => {
                    match self.reference(key, term_arguments.as_deref(), hit, arguments)? {
                        Some(Filled { text, is_markup: true }) => out.text.push_str(&text),
                        Some(Filled { text, is_markup: false }) => out.push_text(&text),
                        None => out.push_text(&format!("{{{key}}}")),
                    }
                }
                Part::Select(select) => {
                    let variant = self.variant(select, hit, arguments)?;
                    self.pattern(&select.variants[variant].1, hit, arguments, out)?;
                }
            }
        }
        Ok(())
    }

    fn reference(
        &mut self,
        key: &str,
        term_arguments: Option<&[(Box<str>, Operand)]>,
        from: Hit<'a>,
        arguments: &Arguments<'_>,
    ) -> Result<Option<Filled>, Problem> {
        self.references += 1;
        let Some((hit, text)) = self.referred(key, from, arguments)? else { return Ok(None) };
        if self.references > MAX_REFERENCES || self.open.iter().any(|open| std::ptr::eq(*open, text)) {
            return Ok(None);
        }
        let own = term_arguments.map(|given| Arguments {
            named: given.iter().filter_map(|(name, operand)| Some((&**name, arguments.value(operand)?))).collect(),
            positional: Vec::new(),
        });
        self.open.push(text);
        let filled = self.message(key, hit, text, own.as_ref().unwrap_or(arguments));
        self.open.pop();
        filled.map(Some)
    }

    /// A reference looks in its own set first. A term's attributes describe that very term, so they
    /// never come from the one that it overrides.
    fn referred(
        &self,
        key: &str,
        from: Hit<'a>,
        arguments: &Arguments<'_>,
    ) -> Result<Option<(Hit<'a>, &'a Text)>, Problem> {
        let seek = |key| {
            Ok::<_, Problem>(match self.strings.choose(key, Some(from.set), arguments)? {
                None => self.strings.choose(key, None, arguments)?,
                found => found,
            })
        };
        let found = seek(key)?;
        let (Some((attribute, _)), Some((term, _))) = (found, key.split_once('.').filter(|_| key.starts_with('-')))
        else {
            return Ok(found);
        };
        Ok(found.filter(|_| match (seek(term).ok().flatten().map(|(term, _)| term.place), attribute.place) {
            (Some(Place::File(one)), Place::File(other)) => std::ptr::eq(one, other),
            (_, place) => matches!(place, Place::Database),
        }))
    }

    fn variant(&mut self, select: &'a Select, hit: Hit<'a>, arguments: &Arguments<'_>) -> Result<usize, Problem> {
        let value = match &select.on {
            Part::Placeholder(placeholder) => arguments.value(&placeholder.operand),
            Part::Text(text) => Some(Argument::Text(Cow::Borrowed(text))),
            Part::Reference { key, term_arguments } => self
                .reference(key, term_arguments.as_deref(), hit, arguments)?
                .map(|filled| Argument::Text(filled.text.into())),
            Part::Select(_) => None,
        };
        let with_key = |wanted: &dyn Fn(&str) -> bool| select.variants.iter().position(|(key, _)| wanted(key));
        let by_word = match &value {
            Some(Argument::Text(word)) => with_key(&|key| key == word),
            _ => None,
        };
        let by_number = || {
            let number = value.as_ref()?.number()?;
            let is_equal = |key: &str| {
                key.parse::<Decimal>().is_ok_and(|key| {
                    key.absolute.trimmed_end() == number.absolute.clone().trimmed_end() && key.sign == number.sign
                })
            };
            let category = if select.ordinal { hit.locale.ordinal(&number) } else { hit.locale.cardinal(&number) };
            with_key(&is_equal).or_else(|| with_key(&|key| key == category.name()))
        };
        Ok(by_word.or_else(by_number).unwrap_or(select.default))
    }
}

impl Filled {
    fn push_text(&mut self, text: &str) {
        if self.is_markup { crate::escape::html_into(text, &mut self.text) } else { self.text.push_str(text) }
    }
}
