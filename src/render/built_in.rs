//! The templates and texts that forms and mail need, for a base that has none of its own. They are the starter's.

use std::sync::{Arc, LazyLock};

use super::Visit;
use crate::cache::Weigh;
use crate::layer::{Layer, LayerId, Stack};
use crate::locale::Locale;
use crate::schema::Field;
use crate::site::Site;
use crate::strings::{Argument, Arguments, Entries, Format};

macro_rules! of_starter {
    ($path:literal) => {
        ($path, include_str!(concat!("../../base/", $path)))
    };
}

static TEMPLATES: LazyLock<Arc<Layer>> = LazyLock::new(|| {
    let page = "<!doctype html>\n<html lang=\"{{ locale.tag }}\" dir=\"{{ locale.dir }}\"><meta charset=\"utf-8\">\n\
                <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"><title>{{ title }}</title>\n{{ form(name=name) }}\n";
    let files = [
        of_starter!("templates/partials/form.html"),
        of_starter!("templates/partials/form-field.html"),
        of_starter!("templates/mail/submission.txt"),
        of_starter!("templates/mail/verify.txt"),
        of_starter!("templates/mail/reset.txt"),
        ("templates/form.html", page),
    ];
    Layer::holding(LayerId::Base, &files)
});

static ENGLISH: LazyLock<Entries> =
    LazyLock::new(|| Format::Toml.read(of_starter!("strings/en.toml").1).unwrap_or_default());

/// A site's stack, with the built-in templates below its base.
pub struct Completed(pub Stack);

pub fn completed(site: &Site) -> Arc<Completed> {
    site.cache.get_or(site.digest, || {
        Completed(Stack::new(
            [site.stack.layers(), std::slice::from_ref(&TEMPLATES)].concat(),
            site.stack.hide().clone(),
        ))
    })
}

impl Visit {
    /// The first of `keys` that has a text.
    pub fn text(&self, locale: usize, keys: &[&str], values: &[(&str, &str)]) -> Option<String> {
        let named = values.iter().map(|(name, value)| ((*name).into(), Argument::Text((*value).into())));
        let (arguments, locale) =
            (Arguments { named: named.collect(), positional: Vec::new() }, self.site.locale(locale));
        let (strings, formats) = (self.site.strings(locale, &self.edits), self.site.formats(locale));
        let own = |key: &&str| {
            let filled = strings.fill(key, None, &arguments, &formats).ok().filter(|filled| filled.is_known)?;
            Some(self.mark_string(filled.text, &strings, key, None))
        };
        let built_in = |key: &&str| {
            Some(
                ENGLISH
                    .messages
                    .iter()
                    .find(|(each, _)| each == key)?
                    .1
                    .alone(key, &Locale::english())
                    .fill(&arguments, &formats)
                    .text,
            )
        };
        keys.iter().find_map(own).or_else(|| keys.iter().find_map(built_in))
    }

    /// `word` is `title`, `submit` or `sent`.
    pub fn form_text(&self, locale: usize, form: &str, word: &str) -> String {
        self.text(locale, &[&format!("forms.{form}.{word}"), &format!("form.{word}")], &[]).unwrap_or_default()
    }

    pub fn label(&self, locale: usize, form: &str, field: &Field) -> String {
        let (own, usual) = (format!("forms.{form}.fields.{}", field.name), format!("fields.{}", field.name));
        let written =
            || field.label.as_ref().map(|label| self.text(locale, &[label], &[]).unwrap_or_else(|| label.clone()));
        let found = self.text(locale, &[&own], &[]).or_else(written).or_else(|| self.text(locale, &[&usual], &[]));
        found.unwrap_or_else(|| field.name[..1].to_uppercase() + &*field.name[1..].replace(['_', '-'], " "))
    }

    pub fn choice_label(&self, locale: usize, field: &Field, choice: &str) -> String {
        self.text(locale, &[&format!("choices.{}.{choice}", field.name)], &[]).unwrap_or_else(|| choice.into())
    }
}

impl Weigh for Completed {
    fn weight(&self) -> usize {
        128
    }
}
