//! The texts of forms and mail: the site's strings, or else the built-in ones.

use std::sync::LazyLock;

use crate::locale::{Locale, best_match};
use crate::render::state::request::RenderRequest;
use crate::schema::{Field, MemberForm};
use crate::strings::{Argument, Arguments, Entries, Format};

/// The starter's strings in each of its languages, English first.
static STRINGS: LazyLock<Vec<(Locale, Entries)>> = LazyLock::new(|| {
    let files = [
        starter_file!("strings/en.toml"),
        starter_file!("strings/ar.toml"),
        starter_file!("strings/de.toml"),
        starter_file!("strings/es.toml"),
        starter_file!("strings/fr.toml"),
        starter_file!("strings/ja.toml"),
        starter_file!("strings/nl.toml"),
        starter_file!("strings/zh-Hans.toml"),
    ];
    let read = |(path, text): (&str, &str)| {
        let tag = path.trim_start_matches("strings/").trim_end_matches(".toml");
        Some((Locale::parse(tag).ok()?, Format::Toml.read(text).ok()?))
    };
    files.into_iter().filter_map(read).collect()
});

impl RenderRequest {
    /// Translates the first of `keys` that has a text: the site's, or else the starter's in English.
    pub fn text(&self, locale: usize, keys: &[&str], values: &[(&str, &str)]) -> Option<String> {
        self.text_or_built_in(locale, keys, values, STRINGS.first())
    }

    /// Translates `key` with the site's text, or else the starter's in the nearest of its languages. It is for keys
    /// that a copy of an older base lacks, whose other texts are translated.
    pub fn starter_text(&self, locale: usize, key: &str, values: &[(&str, &str)]) -> String {
        let offered: Vec<Locale> = STRINGS.iter().map(|(language, _)| language.clone()).collect();
        let nearest = best_match(&[self.site.locale(locale).tag()], &offered).unwrap_or(0);
        self.text_or_built_in(locale, &[key], values, STRINGS.get(nearest)).unwrap_or_else(|| key.into())
    }

    fn text_or_built_in(
        &self,
        locale: usize,
        keys: &[&str],
        values: &[(&str, &str)],
        starter: Option<&(Locale, Entries)>,
    ) -> Option<String> {
        let named = values.iter().map(|(name, value)| ((*name).into(), Argument::Text((*value).into())));
        let arguments = Arguments { named: named.collect(), positional: Vec::new() };
        let locale = self.site.locale(locale);
        let strings = self.site.strings(locale, &self.edits);
        let formats = self.site.formats(locale);
        let own = |key: &&str| {
            let filled = strings.fill(key, None, &arguments, &formats).ok().filter(|filled| filled.is_known)?;
            Some(self.mark_string(filled.text, &strings, key, None))
        };
        let built_in = |key: &&str| {
            let (language, entries) = starter?;
            let (_, message) = entries.messages.iter().find(|(each, _)| each == key)?;
            Some(message.alone(key, language).fill(&arguments, &formats).text)
        };
        keys.iter().find_map(own).or_else(|| keys.iter().find_map(built_in))
    }

    /// Translates one of a form's texts. `word` is `title`, `submit` or `sent`.
    pub fn form_text(&self, locale: usize, form: &str, word: &str) -> String {
        self.text(locale, &[&format!("forms.{form}.{word}"), &format!("form.{word}")], &[]).unwrap_or_default()
    }

    /// Returns the message for a form that was accepted. `has_changed_session` is true if it signed the visitor in or
    /// out.
    pub fn success_text(&self, locale: usize, form: &str, has_changed_session: bool) -> String {
        let role = MemberForm::named(form);
        let outcome = match role.and_then(MemberForm::outcome) {
            Some(outcome) if has_changed_session => outcome,
            _ => return self.form_text(locale, form, "sent"),
        };
        // The `sent` of these two tells of something else: that an address was confirmed, and that a mail must be read.
        if matches!(role, Some(MemberForm::Login | MemberForm::Register)) {
            return self.starter_text(locale, outcome, &[]);
        }
        self.text(locale, &[&format!("forms.{form}.sent")], &[])
            .unwrap_or_else(|| self.starter_text(locale, outcome, &[]))
    }

    /// Returns a field's label: the form's own string, the field's `label`, the shared string, or else its name.
    pub fn label(&self, locale: usize, form: &str, field: &Field) -> String {
        if let Some(text) = self.text(locale, &[&format!("forms.{form}.fields.{}", field.name)], &[]) {
            return text;
        }
        if let Some(label) = &field.label {
            return self.text(locale, &[label], &[]).unwrap_or_else(|| label.clone());
        }
        if let Some(text) = self.text(locale, &[&format!("fields.{}", field.name)], &[]) {
            return text;
        }
        field.name[..1].to_uppercase() + &*field.name[1..].replace(['_', '-'], " ")
    }

    /// Returns the translated label of a choice, or else the choice itself.
    pub fn choice_label(&self, locale: usize, field: &Field, choice: &str) -> String {
        self.text(locale, &[&format!("choices.{}.{choice}", field.name)], &[]).unwrap_or_else(|| choice.into())
    }
}
