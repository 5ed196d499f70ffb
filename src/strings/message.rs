//! The one model that every format is read into.

use std::sync::Arc;

use super::Syntax;
use super::formats::PluralRule;
use super::pattern::{Key, Operand, Part, Pattern, Select, SelectRule, any_part, walk};
use crate::digest::Digest;
use crate::locale::{Category, Locale};

/// Stands between a context and its key, as in gettext.
const CONTEXT_SEPARATOR: char = '\u{4}';

/// Ends the key of an i18next plural whose forms are chosen as for "1st" and "2nd".
pub const ORDINAL_SUFFIX: &str = "_ordinal";

pub fn key_in_context(context: Option<&str>, key: &str) -> String {
    context
        .filter(|context| !context.is_empty())
        .map_or_else(|| key.to_owned(), |context| format!("{context}{CONTEXT_SEPARATOR}{key}"))
}

pub fn split_context(key: &str) -> (Option<&str>, &str) {
    key.split_once(CONTEXT_SEPARATOR).map_or((None, key), |(context, key)| (Some(context), key))
}

/// A key as it is shown to people.
pub fn key_label(set: &str, key: &str) -> String {
    let (context, key) = split_context(key);
    let set = if set.is_empty() { String::new() } else { format!("{set}:") };
    format!("{set}{key}{}", context.map(|context| format!(" [{context}]")).unwrap_or_default())
}

/// Whether the text under `key` is markup.
pub fn is_markup(key: &str) -> bool {
    key.ends_with("_html") || key.ends_with("-html")
}

/// One key's content: a plain text, a plural, or as in i18next both.
#[derive(Clone, Debug)]
pub struct Message {
    pub syntax: Syntax,
    pub plain: Option<Text>,
    pub plural: Option<Plural>,
    pub line: Option<usize>,
    /// A note for translators.
    pub comment: Option<Box<str>>,
    /// Another key for it: Symfony asks for an XLIFF unit with no name by its source text.
    pub alias: Option<Box<str>>,
}

/// A plural's forms, of which there is at least one.
#[derive(Clone, Debug)]
pub enum Plural {
    /// Forms by category, in CLDR's order.
    Categories(Vec<(Category, Text)>),
    /// Forms numbered by a gettext file's own rule, which need not be CLDR's.
    Indexed(Arc<PluralRule>, Vec<Text>),
}

#[derive(Clone, Debug)]
pub struct Text {
    pub written: Box<str>,
    pub pattern: Pattern,
}

impl Message {
    pub fn new(syntax: Syntax, plain: Option<Text>, plural: Option<Plural>) -> Self {
        Self { syntax, plain, plural, line: None, comment: None, alias: None }
    }

    pub fn at(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub fn with_comment(self, comment: &str) -> Self {
        Self { comment: (!comment.is_empty()).then(|| comment.into()), ..self }
    }

    /// Whether, under `key`, its plural is chosen by the ordinal rules.
    pub fn is_ordinal(&self, key: &str) -> bool {
        self.syntax == Syntax::I18next && key.ends_with(ORDINAL_SUFFIX) && !self.categories().is_empty()
    }

    pub fn categories(&self) -> &[(Category, Text)] {
        if let Some(Plural::Categories(forms)) = &self.plural { forms } else { &[] }
    }

    pub fn form(&self, category: Category) -> Option<&Text> {
        self.categories().iter().find(|(each, _)| *each == category).map(|(_, text)| text)
    }

    /// Adds a form, or replaces it.
    pub fn set_form(&mut self, category: Category, text: Text) {
        let mut forms = self.categories().to_vec();
        forms.retain(|(each, _)| *each != category);
        forms.insert(forms.partition_point(|(each, _)| *each < category), (category, text));
        self.plural = Some(Plural::Categories(forms));
    }

    /// Removes a plural form. `None` if it has no such form.
    pub fn remove_form(&mut self, category: Category, locale: &Locale) -> Option<()> {
        let mut forms: Vec<_> = self.by_category(locale).into_iter().map(|(each, text)| (each, text.clone())).collect();
        forms.remove(forms.iter().position(|(each, _)| *each == category)?);
        self.plural = (!forms.is_empty()).then_some(Plural::Categories(forms));
        Some(())
    }

    /// Its plural's forms by CLDR category, as near as a gettext rule allows.
    pub fn by_category(&self, locale: &Locale) -> Vec<(Category, &Text)> {
        match &self.plural {
            Some(Plural::Indexed(rule, forms)) => locale
                .plural_forms()
                .into_iter()
                .map(|(category, count)| (category, &forms[rule.form_for(&count, forms.len())]))
                .collect(),
            _ => self.categories().iter().map(|(category, text)| (*category, text)).collect(),
        }
    }

    /// Its plain text and its plural's forms.
    pub fn texts(&self) -> impl Iterator<Item = &Text> {
        self.plain.iter().chain(self.forms())
    }

    /// Each of its texts as it was written.
    pub fn written(&self) -> Vec<&str> {
        self.texts().map(|text| &*text.written).collect()
    }

    /// The keys of the messages that it draws in.
    pub fn references(&self) -> Vec<String> {
        let mut keys = Vec::new();
        for text in self.texts() {
            walk(&text.pattern, &mut |part| {
                if let Part::Reference(reference) = part {
                    keys.push(reference.key.to_string());
                }
            });
        }
        keys
    }

    /// A hash of all that decides what it says.
    pub fn digest(&self) -> Digest {
        let rule = if let Some(Plural::Indexed(rule, _)) = &self.plural { &*rule.written } else { "" };
        let categories: Vec<Category> = self.categories().iter().map(|(category, _)| *category).collect();
        Digest::of((self.syntax, self.written(), categories, rule, &self.alias))
    }

    /// Makes an editor's text under `key` safe to trust, and says whether that could be done. Markup
    /// that is put together from choices or other messages cannot be cleaned as it is written.
    pub fn clean_markup(&mut self, key: &str) -> bool {
        if !is_markup(key) {
            return true;
        }
        let syntax = self.syntax;
        let mut is_safe = true;
        let forms: Vec<&mut Text> = match &mut self.plural {
            Some(Plural::Categories(forms)) => forms.iter_mut().map(|(_, text)| text).collect(),
            Some(Plural::Indexed(_, forms)) => forms.iter_mut().collect(),
            None => Vec::new(),
        };
        for text in self.plain.iter_mut().chain(forms) {
            if text.written.contains('<') {
                *text = syntax.text(&ammonia::clean(&text.written));
            }
            let has_tags = any_part(&text.pattern, |part| matches!(part, Part::Text(text) if text.contains('<')));
            // With its placeholders empty, and its Fluent literals spelt out, it must still be clean.
            let bare = text
                .pattern
                .iter()
                .map(|part| if let Part::Text(text) = part { Some(&**text) } else { part.operand().map(|_| "") });
            is_safe &= !has_tags || bare.collect::<Option<String>>().is_some_and(|bare| ammonia::clean(&bare) == bare);
        }
        is_safe
    }

    pub fn forms(&self) -> Vec<&Text> {
        match &self.plural {
            Some(Plural::Indexed(_, forms)) => forms.iter().collect(),
            _ => self.categories().iter().map(|(_, text)| text).collect(),
        }
    }

    /// The text for a caller that gives no count.
    pub fn general(&self) -> &Text {
        let of_plural = || match self.plural.as_ref()? {
            Plural::Indexed(_, forms) => forms.first(),
            Plural::Categories(forms) => forms.last().map(|(_, text)| text),
        };
        self.plain.as_ref().or_else(of_plural).expect("a message has a text")
    }

    /// The plural as a choice by `count`, which is how the rest of the program sees it.
    pub fn plural_choice(&self) -> Option<Select> {
        let (by, mut variants): (_, Vec<(Key, Pattern)>) = match self.plural.as_ref()? {
            Plural::Categories(forms) => (
                SelectRule::Cardinal,
                forms
                    .iter()
                    .map(|(category, text)| (Key::Word(category.name().into()), text.pattern.clone()))
                    .collect(),
            ),
            Plural::Indexed(rule, forms) => (
                SelectRule::Rule(rule.clone()),
                forms.iter().enumerate().map(|(index, text)| (Key::Index(index), text.pattern.clone())).collect(),
            ),
        };
        let mut default = if by == SelectRule::Cardinal { variants.len() - 1 } else { 0 };
        // i18next shows `_zero` for 0 in every language.
        if self.syntax == Syntax::I18next
            && let Some(zero) = self.form(Category::Zero)
        {
            variants.push((Key::Number(0.into()), zero.pattern.clone()));
        }
        let mut absent = default;
        if let Some(plain) = &self.plain {
            variants.push((Key::Never, plain.pattern.clone()));
            default = variants.len() - 1;
            absent = default;
        }
        Some(Select { on: Part::placeholder(Operand::count(), ""), by, locale: None, variants, default, absent })
    }

    pub fn weight(&self) -> usize {
        let texts =
            self.plain.iter().chain(self.forms()).map(|text| 64 + 2 * text.written.len() + 160 * text.pattern.len());
        size_of::<Self>()
            + texts.sum::<usize>()
            + [&self.comment, &self.alias].into_iter().flatten().map(|text| text.len()).sum::<usize>()
    }
}
