//! Draws into a message the messages and terms that it refers to, within bounds.

use std::borrow::Cow;

use super::message::is_markup;
use super::pattern::{By, Key, Operand, Part, Pattern, Select, any_part, push};
use super::resolve::Resolved;
use super::{Arguments, Hit, Message, Place, Strings, Syntax};
use crate::escape;
use crate::locale::Locale;
use crate::problem::Problem;

/// How many other messages one message may draw in, however they nest.
const MAX_REFERENCES: usize = 100;
/// How many bytes of them.
const MAX_DRAWN: usize = 1 << 20;

#[derive(Default)]
pub struct Resolver<'a> {
    strings: Option<&'a Strings>,
    /// The keys being drawn in, which must not draw themselves in again.
    open: Vec<Box<str>>,
    references: usize,
    drawn: usize,
    is_edited: bool,
}

/// Where a pattern comes from, and what it is going into.
#[derive(Clone, Copy)]
struct Setting<'a> {
    locale: &'a Locale,
    set: &'a str,
    /// The arguments of the term that it is the value of.
    term_arguments: Option<&'a [(Box<str>, Operand)]>,
    /// It is text, drawn into markup.
    escaped: bool,
    into_markup: bool,
}

impl<'a> Resolver<'a> {
    pub fn within(strings: &'a Strings, key: &str, is_edited: bool) -> Self {
        Self { strings: Some(strings), open: vec![key.into()], is_edited, ..Self::default() }
    }

    pub fn message<'m>(
        &mut self,
        key: &str,
        message: &'m Message,
        locale: &Locale,
        set: &str,
    ) -> Result<Resolved<'m>, Problem> {
        let (text, is_markup) = (message.general(), is_markup(key));
        let pattern = if message.plural.is_none()
            && text.pattern.iter().all(|part| matches!(part, Part::Text(_) | Part::Placeholder(_)))
        {
            Cow::Borrowed(text.pattern.as_slice())
        } else {
            self.whole(message, Setting { locale, set, term_arguments: None, escaped: false, into_markup: is_markup })?
                .into()
        };
        let is_literal =
            message.syntax != Syntax::Fluent && !any_part(&text.pattern, |part| matches!(part, Part::Reference { .. }));
        Ok(Resolved {
            pattern,
            as_written: is_literal.then_some(Cow::Borrowed(&*text.written)),
            is_markup,
            is_edited: self.is_edited,
        })
    }

    fn whole(&mut self, message: &Message, setting: Setting<'_>) -> Result<Pattern, Problem> {
        match message.plural_choice() {
            Some(choice) => self.pattern(&[Part::Select(Box::new(choice))], setting),
            None => self.pattern(&message.general().pattern, setting),
        }
    }

    fn pattern(&mut self, pattern: &[Part], setting: Setting<'_>) -> Result<Pattern, Problem> {
        let mut out = Pattern::new();
        for part in pattern {
            let parts = match part {
                Part::Text(text) if setting.escaped => vec![Part::Text(escape::html(text).into())],
                Part::Text(_) => vec![part.clone()],
                Part::Placeholder(placeholder) => {
                    let mut placeholder = placeholder.clone();
                    if let (Some(given), Operand::Named(name)) = (setting.term_arguments, &placeholder.operand) {
                        placeholder.operand = given
                            .iter()
                            .find(|(each, _)| each == name)
                            .map_or_else(|| Operand::Text(placeholder.written.clone()), |(_, value)| value.clone());
                    }
                    vec![Part::Placeholder(placeholder)]
                }
                Part::Reference { key, term_arguments } => self
                    .reference(key, term_arguments.as_deref(), setting)?
                    .unwrap_or_else(|| vec![Part::placeholder(Operand::Text(format!("{{{key}}}").into()), "")]),
                Part::Select(select) => self.select(select, setting)?,
            };
            parts.into_iter().for_each(|part| push(&mut out, part));
        }
        Ok(out)
    }

    fn select(&mut self, select: &Select, setting: Setting<'_>) -> Result<Pattern, Problem> {
        let on = match self
            .pattern(std::slice::from_ref(&select.on), Setting { escaped: false, into_markup: false, ..setting })?
            .as_slice()
        {
            [Part::Text(text)] => Part::placeholder(Operand::Text(text.clone()), ""),
            [only @ Part::Placeholder(_)] => only.clone(),
            _ => Part::placeholder(Operand::Text("".into()), ""),
        };
        let mut keys: Vec<Key> = select.variants.iter().map(|(key, _)| key.clone()).collect();
        if select.by == By::Cardinal && keys.iter().any(|key| matches!(key, Key::Index(_))) {
            let forms = setting.locale.everyday_forms();
            for key in &mut keys {
                if let Key::Index(index) = *key {
                    *key = forms.get(index).map_or(Key::Never, |category| Key::Word(category.name().into()));
                }
            }
        }
        let variants = keys.into_iter().map(|key| (key, Pattern::new())).collect();
        let mut resolved = Select {
            on,
            by: select.by.clone(),
            locale: Some(setting.locale.clone()),
            variants,
            default: select.default,
            absent: select.absent,
        };
        // A choice that no caller can affect is made now.
        if matches!(resolved.on.operand(), Some(Operand::Text(_) | Operand::Number(_))) {
            return self.pattern(&select.variants[resolved.choose(&Arguments::default())].1, setting);
        }
        for ((_, variant), (_, written)) in resolved.variants.iter_mut().zip(&select.variants) {
            *variant = self.pattern(written, setting)?;
        }
        Ok(vec![Part::Select(Box::new(resolved))])
    }

    fn reference(
        &mut self,
        key: &str,
        term_arguments: Option<&[(Box<str>, Operand)]>,
        from: Setting<'_>,
    ) -> Result<Option<Pattern>, Problem> {
        self.references += 1;
        let Some(strings) = self.strings.filter(|_| {
            self.references <= MAX_REFERENCES && self.drawn <= MAX_DRAWN && !self.open.iter().any(|open| **open == *key)
        }) else {
            return Ok(None);
        };
        let Some((hit, message)) = referred(strings, key, from.set)? else { return Ok(None) };
        self.drawn += message.weight();
        self.is_edited |= hit.is_edited() && is_markup(key);
        let escaped = from.into_markup && !is_markup(key);
        self.open.push(key.into());
        let pattern = self.whole(
            &message,
            Setting {
                locale: hit.locale,
                set: hit.set,
                term_arguments: term_arguments.or(from.term_arguments),
                escaped,
                ..from
            },
        );
        self.open.pop();
        pattern.map(Some)
    }
}

/// A reference looks in its own set first, or in the one that it names as `set:key`. A term's
/// attributes describe that very term, so they never come from the one that it overrides.
fn referred<'a>(strings: &'a Strings, key: &str, set: &str) -> Result<Option<(Hit<'a>, Cow<'a, Message>)>, Problem> {
    let seek = |key: &str| {
        let (set, key) = key.split_once(':').unwrap_or((set, key));
        strings.seek(key, Some(set))?.map_or_else(|| strings.seek(key, None), |found| Ok(Some(found)))
    };
    let found = seek(key)?;
    let Some((term, _)) = key.split_once('.').filter(|_| key.starts_with('-')) else { return Ok(found) };
    let term = seek(term)?.map(|(term, _)| term.place);
    Ok(found.filter(|(attribute, _)| match (term, attribute.place) {
        (Some(Place::File(one)), Place::File(other)) => std::ptr::eq(one, other),
        (_, place) => !matches!(place, Place::File(_)),
    }))
}
