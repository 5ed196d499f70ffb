//! A site's string edits from the database, held in memory.

use std::sync::Arc;

use foldhash::HashMap;

use super::literals::Literals;
use super::{Message, Place, Strings, Syntax};
use crate::digest::Digest;
use crate::locale::{Category, Locale};

#[derive(Clone, Debug)]
pub struct StringEdit {
    pub locale: Locale,
    /// The set's name. Empty for the unnamed set.
    pub set: String,
    pub key: String,
    /// A plural may have only the forms that were edited.
    pub message: Message,
    /// What the files said when the edit was made, if anything: each form on a line.
    pub hides: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct StringEdits {
    pub digest: Digest,
    pub all: Arc<[StringEdit]>,
    /// The edits for all sites, which rank just above the base's files.
    pub fleet: Option<Arc<StringEdits>>,
    /// Indexes into `all`, by key and by alias.
    places: Arc<HashMap<Box<str>, Vec<usize>>>,
    literals: Arc<[(Locale, Literals)]>,
    /// The digest of `all` alone, without `fleet`.
    own_digest: Digest,
}

impl Strings {
    /// An edit that puts `message` over these strings.
    pub fn edit(&self, locale: &Locale, set: &str, key: &str, message: Message) -> StringEdit {
        let hides = self.hidden_text(key, set);
        StringEdit { locale: locale.clone(), set: set.into(), key: key.into(), message, hides }
    }

    /// Whether the files say something else than when `edit` was made.
    pub fn is_outdated(&self, edit: &StringEdit) -> bool {
        self.hidden_text(&edit.key, &edit.set) != edit.hides
    }

    fn hidden_text(&self, key: &str, set: &str) -> Option<String> {
        self.in_files(key, set).map(|hidden| hidden.written().join("\n"))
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
        let earlier_forms = match earlier {
            Some(earlier) if form.is_some() => earlier.by_category(locale),
            _ => Vec::new(),
        };
        let like = earlier.or_else(|| self.in_files(key, set));
        // The forms of one plural share a syntax, and those that are not edited come from the files.
        let syntax = like.map_or(Syntax::Braces, |like| {
            if earlier_forms.is_empty() { like.syntax.for_edit(written) } else { like.syntax }
        });
        let mut message = Message {
            comment: like.and_then(|like| like.comment.clone()),
            alias: like.and_then(|like| like.alias.clone()),
            ..Message::new(syntax, None, None)
        };
        for (category, text) in earlier_forms {
            message.set_form(category, text.clone());
        }
        match (form, syntax.parse(written)?) {
            (Some(form), text) => message.set_form(form, text),
            (None, text) => message.plain = Some(text),
        }
        Ok(message)
    }

    pub fn in_files(&self, key: &str, set: &str) -> Option<&Message> {
        self.all(key, Some(set)).flatten().find(|hit| matches!(hit.place, Place::File(_))).map(|hit| hit.message)
    }
}

impl StringEdits {
    pub fn new(mut all: Vec<StringEdit>) -> Self {
        all.sort_by(|a, b| (&a.set, &a.key, a.locale.tag()).cmp(&(&b.set, &b.key, b.locale.tag())));
        let mut places: HashMap<Box<str>, Vec<usize>> = HashMap::default();
        for (index, edit) in all.iter().enumerate() {
            for name in [Some(edit.key.as_str().into()), edit.message.alias.clone()].into_iter().flatten() {
                places.entry(name).or_default().push(index);
            }
        }
        let mut literals: Vec<(Locale, Literals)> = Vec::new();
        // A key that is also another edit's alias has a rival.
        let is_alone = |edit: &&StringEdit| places[edit.key.as_str()].iter().all(|index| all[*index].key == edit.key);
        for edit in all.iter().filter(|edit| edit.set.is_empty()).filter(is_alone) {
            let known = literals.iter().position(|(locale, _)| *locale == edit.locale);
            let at = known.unwrap_or(literals.len());
            if known.is_none() {
                literals.push((edit.locale.clone(), Literals::default()));
            }
            literals[at].1.add(&edit.key, &edit.message);
        }
        let digests: Vec<Digest> =
            all.iter().map(|edit| Digest::of((&edit.locale, &edit.set, &edit.key, edit.message.digest()))).collect();
        let digest = if all.is_empty() { Digest::default() } else { Digest::of(digests) };
        Self {
            digest,
            own_digest: digest,
            all: all.into(),
            fleet: None,
            places: places.into(),
            literals: literals.into(),
        }
    }

    /// These edits over the fleet-wide ones.
    pub fn over(&self, fleet: Option<&Arc<StringEdits>>) -> Self {
        let fleet = fleet.filter(|fleet| !fleet.all.is_empty()).cloned();
        let digest = fleet.as_ref().map_or(self.own_digest, |fleet| Digest::of((self.own_digest, fleet.digest)));
        Self { digest, fleet, ..self.clone() }
    }

    /// These edits as they would be once `edit` is saved.
    pub fn with(&self, edit: &StringEdit) -> Self {
        let others =
            self.all.iter().filter(|each| (&each.locale, &each.set, &each.key) != (&edit.locale, &edit.set, &edit.key));
        Self::new(others.chain([edit]).cloned().collect()).over(self.fleet.as_ref())
    }

    pub fn find(&self, locale: &Locale, set: &str, key: &str) -> Option<&StringEdit> {
        self.of_key(key).find(|edit| edit.locale == *locale && edit.set == set && edit.key == key)
    }

    /// The edited literals of the unnamed set in `locale`.
    pub(super) fn literals(&self, locale: &Locale) -> Option<&Literals> {
        self.literals.iter().find(|(each, _)| each == locale).map(|(_, literals)| literals)
    }

    pub fn of_key(&self, key: &str) -> impl Iterator<Item = &StringEdit> + Clone + use<'_> {
        self.places.get(key).into_iter().flatten().map(|index| &self.all[*index])
    }
}
