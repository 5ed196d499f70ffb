//! A site's string edits from the database, held in memory.

use foldhash::HashMap;

use super::{Message, Place, Strings, Syntax};
use crate::digest::Digest;
use crate::locale::{Category, Locale};

#[derive(Clone, Debug)]
pub struct Edit {
    pub locale: Locale,
    /// Empty for the unnamed set.
    pub set: String,
    pub key: String,
    /// A plural may have only the forms that were edited.
    pub message: Message,
    /// What the files said when the edit was made, if anything: each form on a line.
    pub hides: Option<String>,
}

#[derive(Debug, Default)]
pub struct Edits {
    pub digest: Digest,
    pub all: Vec<Edit>,
    /// By key and by alias.
    places: HashMap<Box<str>, Vec<usize>>,
}

impl Strings {
    /// An edit that puts `message` over these strings.
    pub fn edit(&self, locale: &Locale, set: &str, key: &str, message: Message) -> Edit {
        let hides = self.in_files(key, set).map(|hidden| hidden.written().join("\n"));
        Edit { locale: locale.clone(), set: set.into(), key: key.into(), message, hides }
    }

    /// The message that typing `written` makes of the `earlier` edit, if it parses. It is in the
    /// syntax of the message that it hides.
    pub fn typed(
        &self,
        locale: &Locale,
        set: &str,
        key: &str,
        form: Option<Category>,
        written: &str,
        earlier: Option<&Message>,
    ) -> Result<Message, String> {
        let earlier_forms =
            earlier.map(|earlier| earlier.by_category(locale)).filter(|forms| form.is_some() && !forms.is_empty());
        let like = earlier.or_else(|| self.in_files(key, set));
        // The forms of one plural share a syntax, and those that are not edited come from the files.
        let syntax = like.map_or(Syntax::Braces, |like| {
            if earlier_forms.is_some() { like.syntax } else { like.syntax.for_edit(written) }
        });
        let mut message = Message {
            comment: like.and_then(|like| like.comment.clone()),
            alias: like.and_then(|like| like.alias.clone()),
            ..Message::new(syntax, None, None)
        };
        earlier_forms.into_iter().flatten().for_each(|(category, text)| message.set_form(category, text.clone()));
        match (form, syntax.parse(written)?) {
            (Some(form), text) => message.set_form(form, text),
            (None, text) => message.plain = Some(text),
        }
        Ok(message)
    }

    fn in_files(&self, key: &str, set: &str) -> Option<&Message> {
        self.all(key, Some(set)).flatten().find(|hit| matches!(hit.place, Place::File(_))).map(|hit| hit.message)
    }
}

impl Edits {
    pub fn new(mut all: Vec<Edit>) -> Self {
        all.sort_by(|a, b| (&a.set, &a.key, a.locale.tag()).cmp(&(&b.set, &b.key, b.locale.tag())));
        let mut places: HashMap<Box<str>, Vec<usize>> = HashMap::default();
        for (index, edit) in all.iter().enumerate() {
            for name in [Some(edit.key.as_str().into()), edit.message.alias.clone()].into_iter().flatten() {
                places.entry(name).or_default().push(index);
            }
        }
        let digests: Vec<Digest> =
            all.iter().map(|edit| Digest::of((&edit.locale, &edit.set, &edit.key, edit.message.digest()))).collect();
        Self { digest: if all.is_empty() { Digest::default() } else { Digest::of(digests) }, all, places }
    }

    pub fn of_key(&self, key: &str) -> impl Iterator<Item = &Edit> + Clone + use<'_> {
        self.places.get(key).into_iter().flatten().map(|index| &self.all[*index])
    }
}
