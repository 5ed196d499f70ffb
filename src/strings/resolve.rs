//! Makes one message stand alone: its plural becomes a choice, and the messages that it refers to
//! are drawn in. The server, the browser and exports all start from the result.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use super::message::{is_markup, split_context};
use super::pattern::{By, Key, Operand, Part, Pattern, Select, any_part, is_name, push, walk};
use super::{Arguments, Hit, Message, Place, Plural, PluralRule, Strings, Syntax};
use crate::escape;
use crate::locale::{Category, Disguise, Locale, Pseudo};
use crate::problem::Problem;

/// How many other messages one message may draw in, however they nest.
const MAX_REFERENCES: usize = 100;
/// How many bytes of them.
const MAX_DRAWN: usize = 1 << 20;

pub struct Resolved<'a> {
    /// It holds no reference, and each choice knows its language.
    pub pattern: Cow<'a, [Part]>,
    /// What a caller with no arguments gets, unless the pattern decides that too.
    pub as_written: Option<Cow<'a, str>>,
    pub is_markup: bool,
    /// Some of it was typed by an editor.
    pub is_edited: bool,
}

impl Strings {
    /// `None` if there is no such string.
    pub fn resolve(&self, key: &str, set: Option<&str>) -> Result<Option<Resolved<'_>>, Problem> {
        let Some((hit, message)) = self.seek(key, set)? else { return Ok(None) };
        let resolved = match message {
            Cow::Borrowed(message) => self.resolve_hit(key, Hit { message, ..hit })?,
            Cow::Owned(message) => self.resolve_hit(key, Hit { message: &message, ..hit })?.into_owned(),
        };
        Ok(Some(self.catalog.locale.pseudo().into_iter().fold(resolved, Resolved::disguised)))
    }

    pub fn resolve_hit<'a>(&'a self, key: &str, hit: Hit<'a>) -> Result<Resolved<'a>, Problem> {
        let mut resolver = Resolver {
            strings: Some(self),
            open: vec![key.into()],
            references: 0,
            drawn: 0,
            is_edited: hit.is_edited(),
        };
        resolver.message(key, hit.message, hit.locale, hit.set)
    }

    /// The message for a key, which may be put together from more than one.
    fn seek(&self, key: &str, set: Option<&str>) -> Result<Option<(Hit<'_>, Cow<'_, Message>)>, Problem> {
        match self.find(key, set)? {
            Some(hit) => Ok(Some((hit, self.merged(key, hit)))),
            None => self.seek_spelt_otherwise(key, set),
        }
    }

    /// An edit to one form leaves the others to the plural below it, if that is in the same language.
    pub fn merged<'a>(&'a self, key: &str, hit: Hit<'a>) -> Cow<'a, Message> {
        let mut message = Cow::Borrowed(hit.message);
        if hit.is_edited() && hit.message.plain.is_none() && !hit.message.categories().is_empty() {
            let below = self
                .all(key, Some(hit.set))
                .map_while(Result::ok)
                .take_while(|below| below.locale.language() == hit.locale.language());
            let forms = below.flat_map(|below| {
                below.message.by_category(below.locale).into_iter().map(move |form| (below.message.syntax, form))
            });
            for (syntax, (category, text)) in forms
                .filter(|(_, (category, _))| hit.message.form(*category).is_none())
                .collect::<Vec<_>>()
                .into_iter()
                .rev()
            {
                let respelt = (syntax != hit.message.syntax).then(|| hit.message.syntax.spell(&text.pattern)).flatten();
                message.to_mut().set_form(
                    category,
                    respelt.map_or_else(|| text.clone(), |written| hit.message.syntax.text(&written)),
                );
            }
        }
        message
    }

    /// For a key with no string: the key itself as a text, as gettext and Symfony have it, and
    /// whether a gettext catalog knows it as one.
    pub fn source_text(&self, key: &str, set: Option<&str>) -> (Resolved<'static>, bool) {
        let (plural, written) = (self.source_plural(key, set), split_context(key).1);
        let is_symfonys = plural.is_none()
            && (written.contains("{{")
                || written.split('%').skip(1).step_by(2).any(|name| name.len() > 1 && is_name(name)));
        let syntax = if is_symfonys { Syntax::Symfony } else { Syntax::Printf };
        let message = match plural.flatten() {
            Some(plural) => Message::new(
                syntax,
                None,
                Some(Plural::Indexed(Arc::new(PluralRule::english()), vec![syntax.text(written), syntax.text(plural)])),
            ),
            None => Message::new(syntax, Some(syntax.text(written)), None),
        };
        let resolved = message.alone("", &Locale::english()).into_owned();
        (
            self.catalog.locale.pseudo().filter(|_| plural.is_some()).into_iter().fold(resolved, Resolved::disguised),
            plural.is_some(),
        )
    }

    fn seek_spelt_otherwise(
        &self,
        key: &str,
        set: Option<&str>,
    ) -> Result<Option<(Hit<'_>, Cow<'_, Message>)>, Problem> {
        // i18next writes a context after the key, and falls back on the key alone.
        if let (Some(context), plain) = split_context(key) {
            let found = self
                .seek(&format!("{plain}_{context}"), set)?
                .map_or_else(|| self.seek(plain, set), |found| Ok(Some(found)))?;
            return Ok(found.filter(|(hit, _)| hit.message.syntax == Syntax::I18next));
        }
        // `steps.one` and `steps.two` read as a plural, but must still work as keys.
        let Some((stem, category)) =
            key.rsplit_once(['.', '_']).and_then(|(stem, name)| Some((stem, Category::named(name)?)))
        else {
            return Ok(None);
        };
        let mut forms = self
            .all(stem, set)
            .map_while(Result::ok)
            .filter_map(|hit| Some((hit, hit.message.form(category)?.clone())));
        Ok(forms.next().map(|(hit, text)| (hit, Cow::Owned(Message::new(hit.message.syntax, Some(text), None)))))
    }
}

impl Message {
    /// Resolved with no other strings at hand.
    pub fn alone(&self, key: &str, locale: &Locale) -> Resolved<'_> {
        let mut resolver = Resolver { strings: None, open: Vec::new(), references: 0, drawn: 0, is_edited: false };
        resolver.message(key, self, locale, "").expect("only a look-up can fail")
    }
}

impl Resolved<'_> {
    pub fn into_owned(self) -> Resolved<'static> {
        Resolved {
            pattern: self.pattern.into_owned().into(),
            as_written: self.as_written.map(|text| text.into_owned().into()),
            ..self
        }
    }

    /// The names and positions of the arguments that it uses.
    pub fn arguments(&self) -> BTreeSet<String> {
        let (mut names, is_counted) = (BTreeSet::new(), self.is_counted());
        walk(&self.pattern, &mut |part| match part.operand() {
            Some(Operand::Named(name)) => names.extend([name.to_string()]),
            // In a plural that is the count.
            Some(Operand::Position(position)) if *position > 0 || !is_counted => names.extend([position.to_string()]),
            _ => {}
        });
        names
    }

    /// Its placeholders as they are written.
    pub fn placeholders(&self) -> BTreeSet<String> {
        let mut written = BTreeSet::new();
        walk(&self.pattern, &mut |part| {
            if let Part::Placeholder(placeholder) = part
                && !placeholder.written.is_empty()
            {
                written.insert(placeholder.written.to_string());
            }
        });
        written
    }

    /// Whether `count` decides what it says.
    pub fn is_counted(&self) -> bool {
        any_part(&self.pattern, |part| matches!(part, Part::Select(select) if select.is_on_count()))
    }

    pub fn has_words(&self) -> bool {
        any_part(&self.pattern, |part| matches!(part, Part::Text(text) if text.contains(char::is_alphabetic)))
    }

    fn disguised(self, pseudo: Pseudo) -> Self {
        fn parts(pattern: &[Part], disguise: &mut Disguise) -> Pattern {
            let mut pattern = pattern.to_vec();
            for part in &mut pattern {
                match part {
                    Part::Text(text) => *text = disguise.piece(text).into(),
                    Part::Select(select) => {
                        let start = disguise.clone();
                        for (_, variant) in &mut select.variants {
                            let mut branch = start.clone();
                            *variant = parts(variant, &mut branch);
                            disguise.keep_longest(branch);
                        }
                    }
                    _ => {}
                }
            }
            pattern
        }
        let mut disguise = pseudo.begin(self.is_markup);
        let inside = parts(&self.pattern, &mut disguise);
        let [before, after] = disguise.ends().map(|end| Part::Text(end.into()));
        Self { pattern: [vec![before], inside, vec![after]].concat().into(), as_written: None, ..self }
    }
}

struct Resolver<'a> {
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

impl Resolver<'_> {
    fn message<'m>(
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
