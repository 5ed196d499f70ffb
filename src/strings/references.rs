//! Draws into a message the messages and terms that it refers to, within bounds.

use std::borrow::Cow;

use super::message::{is_markup, key_in_context, split_context};
use super::pattern::{Key, Operand, Part, Pattern, Placeholder, Reference, Select, SelectRule, any_part, push};
use super::resolve::Resolved;
use super::{Arguments, Hit, Message, Place, Strings, Syntax};
use crate::escape;
use crate::locale::Locale;
use crate::problem::Problem;

/// How many other messages one message may draw in, however they nest.
const MAX_REFERENCES: usize = 100;
/// How many bytes of other messages one message may draw in.
const MAX_EXPANDED_BYTES: usize = 1 << 20;
/// How many texts and placeholders of a value are passed on, so that values cannot multiply as references nest.
const MAX_VALUE_PARTS: usize = 8;

#[derive(Default)]
pub struct Resolver<'a> {
    strings: Option<&'a Strings>,
    /// The keys being drawn in, which must not draw themselves in again.
    open: Vec<Box<str>>,
    references: usize,
    expanded_bytes: usize,
    is_edited: bool,
}

/// Where a pattern comes from, and what it is going into.
#[derive(Clone, Copy)]
struct Scope<'a> {
    locale: &'a Locale,
    set: &'a str,
    /// The values that the references to it gave, the innermost first.
    given: &'a [(Box<str>, Vec<Operand>)],
    /// Whether it is part of a term, which sees no other arguments.
    is_in_term: bool,
    /// The context that was asked for, which i18next passes on.
    context: Option<&'a str>,
    /// Whether it is text that is drawn into markup.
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
        let text = message.general();
        let is_markup = is_markup(key);
        let pattern = if message.plural.is_none()
            && text.pattern.iter().all(|part| matches!(part, Part::Text(_) | Part::Placeholder(_)))
        {
            Cow::Borrowed(text.pattern.as_slice())
        } else {
            let context = if message.syntax == Syntax::I18next { split_context(key).0 } else { None };
            let scope =
                Scope { locale, set, given: &[], is_in_term: false, context, escaped: false, into_markup: is_markup };
            self.whole(key, message, scope)?.into()
        };
        let is_literal =
            message.syntax != Syntax::Fluent && !any_part(&text.pattern, |part| matches!(part, Part::Reference(_)));
        Ok(Resolved {
            pattern,
            as_written: is_literal.then_some(Cow::Borrowed(&*text.written)),
            is_markup,
            is_edited: self.is_edited,
        })
    }

    fn whole(&mut self, key: &str, message: &Message, scope: Scope<'_>) -> Result<Pattern, Problem> {
        match message.plural_choice() {
            Some(choice) if message.is_ordinal(key) => {
                self.select(&Select { by: SelectRule::Ordinal, ..choice }, scope)
            }
            Some(choice) => self.pattern(&[Part::Select(Box::new(choice))], scope),
            None => self.pattern(&message.general().pattern, scope),
        }
    }

    fn pattern(&mut self, pattern: &[Part], scope: Scope<'_>) -> Result<Pattern, Problem> {
        let mut out = Pattern::new();
        for part in pattern {
            let parts = match part {
                Part::Text(text) if scope.escaped => vec![Part::Text(escape::html(text).into())],
                Part::Text(_) => vec![part.clone()],
                Part::Placeholder(placeholder) => scope.placeholder(placeholder),
                Part::Reference(reference) => self.reference(reference, scope)?,
                Part::Select(select) => self.select(select, scope)?,
            };
            for part in parts {
                push(&mut out, part);
            }
        }
        Ok(out)
    }

    fn select(&mut self, select: &Select, scope: Scope<'_>) -> Result<Pattern, Problem> {
        let selector =
            self.pattern(std::slice::from_ref(&select.on), Scope { escaped: false, into_markup: false, ..scope })?;
        let on = match selector.as_slice() {
            [Part::Text(text)] => Part::placeholder(Operand::Text(text.clone()), ""),
            [only @ Part::Placeholder(_)] => only.clone(),
            _ => Part::placeholder(Operand::Text("".into()), ""),
        };
        let mut keys: Vec<Key> = select.variants.iter().map(|(key, _)| key.clone()).collect();
        if select.by == SelectRule::Cardinal && keys.iter().any(|key| matches!(key, Key::Index(_))) {
            let forms = scope.locale.everyday_forms();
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
            locale: Some(scope.locale.clone()),
            variants,
            default: select.default,
            absent: select.absent,
        };
        // A choice that no caller can affect is made now.
        if matches!(resolved.on.operand(), Some(Operand::Text(_) | Operand::Number(_))) {
            return self.pattern(&select.variants[resolved.choose(&Arguments::default())].1, scope);
        }
        for ((_, variant), (_, written)) in resolved.variants.iter_mut().zip(&select.variants) {
            *variant = self.pattern(written, scope)?;
        }
        Ok(vec![Part::Select(Box::new(resolved))])
    }

    fn reference(&mut self, reference: &Reference, from: Scope<'_>) -> Result<Pattern, Problem> {
        let own = reference
            .arguments
            .iter()
            .map(|(name, value)| (name.clone(), value.iter().flat_map(|operand| from.value_of(operand)).collect()));
        let inherited = if reference.is_term { &[] } else { from.given };
        let given: Vec<_> = own.chain(inherited.iter().cloned()).collect();
        let scope = Scope { given: &given, is_in_term: from.is_in_term || reference.is_term, ..from };
        let key = &reference.key;
        match reference.context.as_ref().map(|context| from.value_of(context)).as_deref() {
            Some([Operand::Text(context)]) => self.expand(key, Scope { context: Some(context), ..scope }),
            Some([Operand::Number(number)]) => self.expand(key, Scope { context: Some(&number.to_string()), ..scope }),
            Some([argument]) => self.choice_of_contexts(key, argument, scope),
            _ => self.expand(key, scope),
        }
    }

    /// A choice by `argument` among the message under `key` and those under `key_context`.
    fn choice_of_contexts(&mut self, key: &str, argument: &Operand, scope: Scope<'_>) -> Result<Pattern, Problem> {
        let mut variants = vec![(Key::Never, self.expand(key, Scope { context: None, ..scope })?)];
        let name = key.rsplit(':').next().unwrap_or(key);
        let contexts = self.strings.map(|strings| strings.keys_after(&format!("{name}_"))).unwrap_or_default();
        for context in contexts.into_iter().take(MAX_REFERENCES) {
            variants.push((Key::Word(context.into()), self.expand(key, Scope { context: Some(context), ..scope })?));
        }
        let on = Part::placeholder(argument.clone(), "");
        let locale = Some(scope.locale.clone());
        Ok(vec![Part::Select(Box::new(Select {
            on,
            by: SelectRule::Cardinal,
            locale,
            variants,
            default: 0,
            absent: 0,
        }))])
    }

    /// The pattern of the message under `key`, or the key in braces if that cannot be had.
    fn expand(&mut self, key: &str, from: Scope<'_>) -> Result<Pattern, Problem> {
        let missing = || Ok(vec![Part::placeholder(Operand::Text(format!("{{{key}}}").into()), "")]);
        let sought = key_in_context(from.context, key);
        self.references += 1;
        let is_allowed = self.references <= MAX_REFERENCES
            && self.expanded_bytes <= MAX_EXPANDED_BYTES
            && !self.open.iter().any(|open| **open == *sought);
        if !is_allowed {
            return missing();
        }
        let Some(strings) = self.strings else { return missing() };
        let mut found = referred(strings, &sought, from.set)?;
        if found.is_none() && from.context.is_some() {
            found = referred(strings, key, from.set)?;
        }
        let Some((hit, message)) = found else { return missing() };
        self.expanded_bytes += message.weight();
        self.is_edited |= hit.is_edited() && is_markup(key);
        let escaped = from.into_markup && !is_markup(key);
        self.open.push(sought.into());
        let pattern = self.whole(key, &message, Scope { locale: hit.locale, set: hit.set, escaped, ..from });
        self.open.pop();
        pattern
    }
}

impl Scope<'_> {
    fn given(&self, operand: &Operand) -> Option<&[Operand]> {
        let Operand::Named(name) = operand else { return None };
        self.given.iter().find(|(each, _)| each == name).map(|(_, value)| value.as_slice())
    }

    /// What `operand` stands for here.
    fn value_of(&self, operand: &Operand) -> Vec<Operand> {
        let value = self.given(operand).unwrap_or(std::slice::from_ref(operand));
        value.iter().take(MAX_VALUE_PARTS).cloned().collect()
    }

    /// `placeholder` with the value that a reference gave for it, if any did.
    fn placeholder(&self, placeholder: &Placeholder) -> Pattern {
        let with = |operand: Operand| Part::Placeholder(Box::new(Placeholder { operand, ..placeholder.clone() }));
        match self.given(&placeholder.operand) {
            Some(value) => value.iter().cloned().map(with).collect(),
            None if self.is_in_term && matches!(placeholder.operand, Operand::Named(_)) => {
                vec![with(Operand::Text(placeholder.written.clone()))]
            }
            None => vec![with(placeholder.operand.clone())],
        }
    }
}

/// Finds the message that a reference means. It looks in its own set first, or in the one that it names as `set:key`. A
/// term's attributes describe that very term, so they never come from the one that it overrides.
pub(super) fn referred<'a>(
    strings: &'a Strings,
    key: &str,
    set: &str,
) -> Result<Option<(Hit<'a>, Cow<'a, Message>)>, Problem> {
    let seek = |key: &str| {
        let (context, key) = split_context(key);
        let (set, key) = key.split_once(':').unwrap_or((set, key));
        let key = key_in_context(context, key);
        match strings.seek(&key, Some(set))? {
            Some(found) => Ok(Some(found)),
            None => strings.seek(&key, None),
        }
    };
    let found = seek(key)?;
    let term = match key.split_once('.') {
        Some((term, _)) if key.starts_with('-') => term,
        _ => return Ok(found),
    };
    let term = seek(term)?.map(|(term, _)| term.place);
    Ok(found.filter(|(attribute, _)| match (term, attribute.place) {
        (Some(Place::File(one)), Place::File(other)) => std::ptr::eq(one, other),
        (_, place) => !matches!(place, Place::File(_)),
    }))
}
