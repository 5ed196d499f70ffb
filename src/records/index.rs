//! The keys and words by which records are found. They follow from the definition and the locales,
//! and are made again when either changes: that is why a new field or language needs no migration.

use super::Records;
use super::words::{self, Language};
use crate::content::plain_words;
use crate::date::WrittenDate;
use crate::email::normal_form;
use crate::locale::Locale;
use crate::schema::{Field, Kind, OWNER, SLUG};
use crate::site::Site;
use crate::store::{IndexedRecord, Order, StoredRecord, Word};

/// The version of the keys. Raise it when a key would come out differently. Requests then wait for the new index.
pub(super) const VERSION: u32 = 1;
/// The version of the words. Raise it when a word or a computed text would come out differently. The old index answers
/// until the new one is ready.
pub(super) const WORDS_VERSION: u32 = 2;
/// The most bytes of a text in its key. Texts that begin alike for longer than this sort in no particular order.
const MAX_TEXT_KEY: usize = 96;
/// The most bytes of words for one record. PostgreSQL takes 1 MiB for one row.
const MAX_WORDS_LENGTH: usize = 800 << 10;

/// Which of a record's texts a search looks at.
#[derive(Clone, Copy, Debug)]
pub(super) enum SearchFields {
    Title,
    All,
    Public,
}

/// A hash that is the same for the same words, in every build.
pub(super) fn stable_hash(words: &[&str]) -> blake3::Hash {
    blake3::hash(serde_json::json!(words).to_string().as_bytes())
}

/// What each word of a site, generation and locale begins with, so that a search reads no other's.
pub(super) fn word_scope(site: &Site, generation: &str, locale: &str, search_fields: SearchFields) -> String {
    let search_fields = match search_fields {
        SearchFields::Title => "title",
        SearchFields::All => "all",
        SearchFields::Public => "public",
    };
    let hash = stable_hash(&[site.settings.id.as_str(), generation, locale, search_fields]);
    hash.to_hex()[..12].to_owned()
}

/// A text to be found under a [scope](word_scope).
pub(super) struct ScopedText {
    pub scope: String,
    pub language: Language,
    pub text: String,
}

/// Each text's terms behind its scope, with spaces between them. Long texts share the room that short ones leave.
pub(super) fn scoped_words(mut texts: Vec<ScopedText>) -> String {
    texts.sort_by_key(|each| each.text.len());
    let mut joined = String::new();
    for (done, ScopedText { scope, language, text }) in texts.iter().enumerate() {
        let end = joined.len() + MAX_WORDS_LENGTH.saturating_sub(joined.len()) / (texts.len() - done);
        for term in words::of_text(text, *language) {
            if joined.len() >= end {
                break;
            }
            joined.extend([if joined.is_empty() { "" } else { " " }, scope, &term]);
        }
    }
    joined
}

type TextKey = dyn Fn(&str) -> Vec<u8> + Send + Sync;

/// Something that records can be filtered and sorted by.
pub(super) struct Column {
    pub field: Field,
    /// Its place among the collection's fields; `None` for the slug and the owner.
    pub index: Option<usize>,
    locale: usize,
    pub scope: i64,
    text_key: Box<TextKey>,
    zone: Option<jiff::tz::TimeZone>,
}

impl Column {
    /// The sort key of a stored value.
    pub fn key(&self, value: Option<&str>) -> Vec<u8> {
        let Some(text) = value else { return Order::EMPTY.into() };
        let kind = self.field.kind;
        let of_date = || Some(WrittenDate::parse(text).ok()?.local(self.zone.as_ref()).timestamp().as_microsecond());
        match kind {
            _ if kind.is_number() => number_key(text),
            _ if kind.is_date() => of_date().map_or(Order::EMPTY.into(), |instant| number_key(&instant.to_string())),
            _ if kind.is_flag() => vec![u8::from(text == "true")],
            Kind::Choice => {
                number_key(&self.field.choices.iter().position(|choice| choice == text).unwrap_or(0).to_string())
            }
            Kind::Email => self.collated_key(&normal_form(text)),
            _ => self.collated_key(text),
        }
    }

    fn collated_key(&self, text: &str) -> Vec<u8> {
        let mut key = (self.text_key)(&text[..text.floor_char_boundary(MAX_TEXT_KEY)]);
        key.truncate(MAX_TEXT_KEY);
        // The hash makes equal keys mean equal texts.
        [&[0][..], &key, &[0], &blake3::hash(text.as_bytes()).as_bytes()[..8]].concat()
    }
}

/// The sort key of a number: the count of whole digits, then the digits; for a negative number, all of it inverted.
fn number_key(number: &str) -> Vec<u8> {
    let unsigned = number.trim_start_matches('-');
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let whole = whole.trim_start_matches('0');
    let magnitude =
        [whole.len() as u8].into_iter().chain(whole.bytes()).chain(fraction.trim_end_matches('0').bytes()).chain([0]);
    if number.starts_with('-') {
        [0].into_iter().chain(magnitude.map(|byte| !byte)).collect()
    } else {
        [1].into_iter().chain(magnitude).collect()
    }
}

impl<'a> Records<'a> {
    /// The column for a field, the slug or the owner. A text that is not localized sorts as the default locale has it.
    pub(super) fn column(&self, generation: &str, name: &str, locale: usize) -> Result<Column, String> {
        let index = if name == SLUG || name == OWNER { None } else { Some(self.collection.position(name)?) };
        let field = index.map_or_else(
            || Field { name: name.into(), ..Field::default() },
            |index| self.collection.fields[index].clone(),
        );
        let settings = &self.site.settings;
        let locale = if field.localized { locale } else { 0 };
        let hash = stable_hash(&[settings.id.as_str(), generation, name, self.site.locale(locale).tag()]);
        let scope = i64::from_be_bytes(hash.as_bytes().as_chunks().0[0]);
        Ok(Column {
            field,
            index,
            locale,
            scope,
            text_key: Box::new(self.site.locale(locale).sort_keys()),
            zone: settings.timezone.clone(),
        })
    }

    /// The words that a record must have to match `query`.
    pub(super) fn wanted_words(
        &self,
        query: &str,
        generation: &str,
        locale: usize,
        search_fields: SearchFields,
    ) -> Vec<Word> {
        words::of_query(
            query,
            Language::of(self.searched_locale(locale)),
            &self.word_scope(generation, locale, search_fields),
        )
    }

    /// The locale whose words a search in `locale` looks at: the default one, unless a searched field is localized.
    fn searched_locale(&self, locale: usize) -> &Locale {
        let is_localized = self.collection.fields.iter().any(|field| field.search && field.localized);
        self.site.locale(if is_localized { locale } else { 0 })
    }

    fn word_scope(&self, generation: &str, locale: usize, search_fields: SearchFields) -> String {
        let searched = || self.collection.fields.iter().enumerate().filter(|(_, field)| field.search);
        let search_fields = match search_fields {
            SearchFields::Public if searched().all(|(index, _)| self.collection.is_public(index)) => SearchFields::All,
            search_fields => search_fields,
        };
        word_scope(self.site, generation, self.searched_locale(locale).tag(), search_fields)
    }

    /// The columns of the index: the slug, the owner, and each field in each locale in which it can differ.
    fn indexed_columns(&self, generation: &str) -> Vec<Column> {
        let locales = self.chains.len();
        let of_fields = self.collection.fields.iter().flat_map(|field| {
            (0..if field.localized { locales } else { 1 }).map(|locale| (field.name.as_str(), locale))
        });
        let all = [(SLUG, 0), (OWNER, 0)].into_iter().chain(of_fields);
        all.filter_map(|(name, locale)| self.column(generation, name, locale).ok()).collect()
    }

    /// Each [scope](word_scope) that has words, with its locale and the fields that the words come from.
    fn indexed_scopes(&self, generation: &str) -> Vec<(String, usize, Vec<usize>)> {
        let collection = &self.collection;
        let mut scopes: Vec<(String, usize, Vec<usize>)> = Vec::new();
        for locale in 0..self.chains.len() {
            for search_fields in [SearchFields::All, SearchFields::Title, SearchFields::Public] {
                let is_searched = |index: &usize| match search_fields {
                    _ if !collection.fields[*index].search => false,
                    SearchFields::Title => collection.title == Some(*index) && collection.has_pages(),
                    SearchFields::All => true,
                    SearchFields::Public => collection.is_public(*index),
                };
                let fields: Vec<usize> = (0..collection.fields.len()).filter(is_searched).collect();
                let scope = self.word_scope(generation, locale, search_fields);
                if !fields.is_empty() && scopes.iter().all(|(earlier, ..)| *earlier != scope) {
                    scopes.push((scope, locale, fields));
                }
            }
        }
        scopes
    }

    /// Makes the function that gives a record its keys and words.
    pub(super) fn indexer<'s>(
        &'s self,
        generation: &str,
    ) -> impl Fn(StoredRecord) -> IndexedRecord + Send + Sync + use<'s, 'a> {
        let collection = &self.collection;
        let columns = self.indexed_columns(generation);
        let scopes = self.indexed_scopes(generation);
        let in_use = if collection.fields.iter().any(|field| field.localized) { self.chains.len() } else { 1 };
        move |record| {
            let values: Vec<_> = (0..in_use).map(|locale| self.values(&record, locale)).collect();
            let member = record.data.get(OWNER).cloned();
            let key = |column: &Column| {
                let value = match column.index {
                    Some(index) => values[column.locale][index].as_deref(),
                    None if column.field.name == SLUG => Some(record.slug.as_str()),
                    None => Some(member.as_deref()?),
                };
                Some((column.scope, column.key(value)))
            };
            let text = |locale: usize, index: usize| {
                let text = values[locale][index].as_deref().unwrap_or_default();
                if collection.fields[index].kind == Kind::Markdown { plain_words(text) } else { format!("{text} ") }
            };
            let texts = scopes.iter().map(|(scope, locale, fields)| ScopedText {
                scope: scope.clone(),
                language: Language::of(self.searched_locale(*locale)),
                text: fields.iter().map(|index| text(*locale, *index)).collect(),
            });
            IndexedRecord {
                keys: columns.iter().filter_map(key).collect(),
                words: scoped_words(texts.collect()),
                changed_at: None,
                member,
                record,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn numbers_keys_sort_as_the_numbers_do(written in prop::array::uniform2("-?[0-2]{1,3}(\\.[0-2]{1,3})?")) {
            let [a, b] = written.map(|text| Field { kind: Kind::Decimal, ..Field::default() }.normalise(&text).unwrap());
            prop_assert_eq!(Some(number_key(&a).cmp(&number_key(&b))), a.parse::<f64>().unwrap().partial_cmp(&b.parse().unwrap()));
        }
    }
}
