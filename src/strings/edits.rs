//! A site's string edits from the database, held in memory.

use foldhash::HashMap;

use super::{Forms, Message, Place, Strings, Syntax};
use crate::digest::Digest;
use crate::locale::{Category, Locale};

/// One edited text: a whole message, or one form of a plural.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Edit {
    pub locale: Locale,
    /// Empty for the unnamed set.
    pub set: String,
    pub key: String,
    pub form: Option<Category>,
    pub text: String,
    pub syntax: Syntax,
    /// What the files said when the edit was made, if anything.
    pub hides: Option<String>,
}

#[derive(Debug, Default)]
pub struct Edits {
    pub digest: Digest,
    by_key: HashMap<Box<str>, Vec<Edited>>,
}

#[derive(Debug)]
pub struct Edited {
    pub locale: Locale,
    pub set: String,
    pub message: Message,
}

impl Strings {
    /// An edit to these strings, if `text` parses. It is written in the syntax of the message that it hides.
    pub fn edit(
        &self,
        locale: &Locale,
        set: String,
        key: String,
        form: Option<Category>,
        text: String,
    ) -> Result<Edit, String> {
        let hidden =
            self.all(&key, Some(&set)).flatten().find(|hit| matches!(hit.place, Place::File(_))).map(|hit| hit.message);
        let syntax = hidden.map_or(Syntax::Braces, |message| message.syntax.for_edit(&text));
        syntax.parse(&text)?;
        let hides = hidden.map(|message| {
            form.and_then(|form| message.form(form)).unwrap_or_else(|| message.general()).written.to_string()
        });
        Ok(Edit { locale: locale.clone(), set, key, form, text, syntax, hides })
    }
}

impl Edits {
    pub fn new(mut edits: Vec<Edit>) -> Self {
        edits.sort_by(|a, b| (&a.key, a.locale.tag(), &a.set, a.form).cmp(&(&b.key, b.locale.tag(), &b.set, b.form)));
        let mut by_key: HashMap<Box<str>, Vec<Edited>> = HashMap::default();
        for forms in edits.chunk_by(|a, b| (&a.key, &a.locale, &a.set) == (&b.key, &b.locale, &b.set)) {
            // A text is parsed before it is stored, so only a row written by other means can fail here.
            let mut texts: Vec<_> = forms
                .iter()
                .filter_map(|edit| Some((edit.form.unwrap_or(Category::Other), edit.syntax.parse(&edit.text).ok()?)))
                .collect();
            let first = &forms[0];
            let forms = match (texts.len(), first.form) {
                (0, _) => continue,
                (_, None) => Forms::One(texts.swap_remove(0).1),
                (_, Some(_)) => Forms::Plural(texts),
            };
            let message = Message { syntax: first.syntax, forms, line: None };
            by_key.entry(first.key.as_str().into()).or_default().push(Edited {
                locale: first.locale.clone(),
                set: first.set.clone(),
                message,
            });
        }
        Self { digest: if edits.is_empty() { Digest::default() } else { Digest::of(&edits) }, by_key }
    }

    pub fn of_key(&self, key: &str) -> &[Edited] {
        self.by_key.get(key).map_or(&[], Vec::as_slice)
    }
}
