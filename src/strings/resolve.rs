//! Makes one message stand alone: its plural becomes a choice, and the messages that it refers to
//! are drawn in. The server, the browser and exports all start from the result.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use super::message::{ORDINAL_SUFFIX, split_context};
use super::pattern::{Operand, Part, Pattern, SelectRule, any_part, is_name, walk};
use super::references::Resolver;
use super::{Hit, Message, Plural, PluralRule, Strings, Syntax};
use crate::locale::{Category, Locale, Pseudo, PseudoLocalizer};
use crate::problem::Problem;

pub struct Resolved<'a> {
    /// What it says. It holds no reference, and each choice knows its language.
    pub pattern: Cow<'a, [Part]>,
    /// What a caller with no arguments gets, unless the pattern decides that too.
    pub as_written: Option<Cow<'a, str>>,
    pub is_markup: bool,
    /// Whether some of it was typed by an editor.
    pub is_edited: bool,
}

impl Strings {
    /// Finds the message for `key` and makes it stand alone. `None` if there is no such string.
    pub fn resolve(&self, key: &str, set: Option<&str>) -> Result<Option<Resolved<'_>>, Problem> {
        let Some((hit, message)) = self.seek(key, set)? else { return Ok(None) };
        let resolved = match message {
            Cow::Borrowed(message) => self.resolve_hit(key, Hit { message, ..hit })?,
            Cow::Owned(message) => self.resolve_hit(key, Hit { message: &message, ..hit })?.into_owned(),
        };
        Ok(Some(self.pseudo_localize(resolved)))
    }

    /// Pseudo-localizes a message if this is a pseudo-locale.
    fn pseudo_localize<'a>(&self, resolved: Resolved<'a>) -> Resolved<'a> {
        match self.catalog.locale.pseudo() {
            Some(pseudo) => resolved.pseudo_localized(pseudo),
            None => resolved,
        }
    }

    /// As [`Strings::resolve`], for i18next's `ordinal: true`: the forms under `key_ordinal`, or else the key's own.
    pub(super) fn resolve_ordinal(&self, key: &str, set: Option<&str>) -> Result<Option<Resolved<'_>>, Problem> {
        let (context, plain) = split_context(key);
        let in_context = context.map(|context| format!("{plain}_{context}"));
        for stem in in_context.as_deref().into_iter().chain([plain]) {
            if let Some(resolved) = self.resolve(&format!("{stem}{ORDINAL_SUFFIX}"), set)? {
                return Ok(Some(resolved));
            }
        }
        let is_i18next = self.seek(key, set)?.is_some_and(|(_, message)| message.syntax == Syntax::I18next);
        let mut resolved = self.resolve(key, set)?;
        for part in resolved.iter_mut().flat_map(|resolved| resolved.pattern.to_mut()) {
            if let Part::Select(select) = part
                && is_i18next
                && select.by == SelectRule::Cardinal
            {
                select.by = SelectRule::Ordinal;
            }
        }
        Ok(resolved)
    }

    pub fn resolve_hit<'a>(&'a self, key: &str, hit: Hit<'a>) -> Result<Resolved<'a>, Problem> {
        Resolver::within(self, key, hit.is_edited()).message(key, hit.message, hit.locale, hit.set)
    }

    /// The message for a key, which may be put together from more than one.
    pub(super) fn seek(&self, key: &str, set: Option<&str>) -> Result<Option<(Hit<'_>, Cow<'_, Message>)>, Problem> {
        match self.find(key, set)? {
            Some(hit) => Ok(Some((hit, self.merged(key, hit)))),
            None => self.seek_spelt_otherwise(key, set),
        }
    }

    /// Completes an edited plural from the layers below. An edit to one form leaves the others to the plural below it,
    /// if that is in the same language.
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
            let mut missing: Vec<_> =
                forms.filter(|(_, (category, _))| hit.message.form(*category).is_none()).collect();
            // The highest layer's form is set last, and so wins.
            missing.reverse();
            let own_syntax = hit.message.syntax;
            for (syntax, (category, text)) in missing {
                let respelt = if syntax == own_syntax { None } else { own_syntax.spell(&text.pattern) };
                let text = respelt.map_or_else(|| text.clone(), |written| own_syntax.text(&written));
                message.to_mut().set_form(category, text);
            }
        }
        message
    }

    /// Makes a text of a key that has no string, as gettext and Symfony do, and says whether a gettext catalog knows it
    /// as one.
    pub fn source_text(&self, key: &str, set: Option<&str>) -> (Resolved<'static>, bool) {
        let plural = self.source_plural(key, set);
        let (_, written) = split_context(key);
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
        if plural.is_some() { (self.pseudo_localize(resolved), true) } else { (resolved, false) }
    }

    /// Looks a key up by the other spellings that i18next and plurals give it.
    fn seek_spelt_otherwise<'a>(
        &'a self,
        key: &str,
        set: Option<&str>,
    ) -> Result<Option<(Hit<'a>, Cow<'a, Message>)>, Problem> {
        // i18next writes a context after the key, and falls back on the key alone.
        if let (Some(context), plain) = split_context(key) {
            let found = match self.seek(&format!("{plain}_{context}"), set)? {
                Some(found) => Some(found),
                None => self.seek(plain, set)?,
            };
            return Ok(found.filter(|(hit, _)| hit.message.syntax == Syntax::I18next));
        }
        // It writes a namespace before the key.
        if set.is_none()
            && let Some((namespace, key)) = key.split_once(':').filter(|(_, key)| !key.contains(':'))
        {
            return Ok(self.seek(key, Some(namespace))?.filter(|(hit, _)| hit.message.syntax == Syntax::I18next));
        }
        // `step_0` and `step_1` may have been read as a plural's forms.
        if let Some((stem, index)) = key.rsplit_once('_')
            && let Ok(index) = index.parse::<usize>()
        {
            let form = |hit: Hit<'a>| match (&hit.message.plural, hit.message.syntax) {
                (Some(Plural::Indexed(_, forms)), Syntax::I18next) => Some((hit, forms.get(index)?.clone())),
                _ => None,
            };
            let found = self.all(stem, set).map_while(Result::ok).find_map(form);
            return Ok(found.map(|(hit, text)| (hit, Cow::Owned(Message::new(Syntax::I18next, Some(text), None)))));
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
    /// Resolves it with no other strings at hand.
    pub fn alone(&self, key: &str, locale: &Locale) -> Resolved<'_> {
        Resolver::default().message(key, self, locale, "").expect("only a look-up can fail")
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
        let mut names = BTreeSet::new();
        let is_counted = self.is_counted();
        walk(&self.pattern, &mut |part| {
            let name = match part.operand() {
                Some(Operand::Named(name)) => name.to_string(),
                // In a plural, the first position is the count.
                Some(Operand::Position(position)) if *position > 0 || !is_counted => position.to_string(),
                _ => return,
            };
            names.insert(name);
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

    fn pseudo_localized(self, pseudo: Pseudo) -> Self {
        fn parts(pattern: &[Part], localizer: &mut PseudoLocalizer) -> Pattern {
            let mut pattern = pattern.to_vec();
            for part in &mut pattern {
                match part {
                    Part::Text(text) => *text = localizer.piece(text).into(),
                    Part::Select(select) => {
                        let start = localizer.clone();
                        for (_, variant) in &mut select.variants {
                            let mut branch = start.clone();
                            *variant = parts(variant, &mut branch);
                            localizer.keep_longest(branch);
                        }
                    }
                    _ => {}
                }
            }
            pattern
        }
        let mut localizer = pseudo.begin(self.is_markup);
        let inside = parts(&self.pattern, &mut localizer);
        let [before, after] = localizer.ends().map(|end| Part::Text(end.into()));
        Self { pattern: [vec![before], inside, vec![after]].concat().into(), as_written: None, ..self }
    }
}
