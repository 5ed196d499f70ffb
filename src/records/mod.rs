//! A site's records: stored as texts by field and language, and read through today's definition.

mod change;
mod export;
mod generation;
mod import;
mod index;
mod page_index;
mod prepare;
mod query;
mod search;
mod seed;
mod spelling;
mod words;

use std::sync::Arc;

pub use change::Change;
pub use change::MAX_SLUG;
pub use export::Export;
pub use import::{Import, ImportOptions};
pub use prepare::Requirement;
pub use query::Query;
pub use search::{Search, SearchHit};
use serde_json::{Map, Value};
pub use words::fold_text;

use crate::locale::Locale;
use crate::problem::Problem;
use crate::schema::{Collection, Field, OWNER, SLUG};
use crate::site::Site;
use crate::store::{self, StoreError, StoredRecord, UnitOfWork};

/// One collection of one site.
pub struct Records<'a> {
    pub site: &'a Site,
    pub collection: Arc<Collection>,
    /// For each of the site's locales, the languages that are its own, closest first.
    chains: Vec<Vec<Locale>>,
}

#[derive(Debug)]
pub enum RecordError {
    /// What was asked for makes no sense for this collection.
    Mistake(String),
    Store(StoreError),
}

/// The key under which a field's value in one language is stored.
fn key(field: &Field, locale: &Locale) -> String {
    format!("{}.{locale}", field.name)
}

impl<'a> Records<'a> {
    pub fn named(site: &'a Site, name: &str) -> Result<Self, Problem> {
        Ok(Self::of(site, site.schema().collections.get(name)?))
    }

    pub fn of(site: &'a Site, collection: Arc<Collection>) -> Self {
        Self {
            site,
            collection,
            chains: site.settings.locales.iter().map(|entry| entry.locale.with_parents()).collect(),
        }
    }

    pub async fn get(&self, unit: &mut UnitOfWork, slug: &str) -> store::Result<Option<StoredRecord>> {
        if change::check_slug(slug).is_err() {
            return Ok(None);
        }
        let name = &self.collection.name;
        let found = unit.unit_for(name).live_record(name, slug).await?;
        // It may be one of a seed that is still to be imported.
        if found.is_none() && self.prepare(unit, Requirement::Records).await?.has_waited {
            return unit.unit_for(name).live_record(name, slug).await;
        }
        Ok(found)
    }

    /// Each field's value in `locale`, with fallbacks, defaults and computed ones filled in.
    pub fn values(&self, record: &StoredRecord, locale: usize) -> Vec<Option<String>> {
        let value = |field: &Field| {
            let locale = if field.localized { locale } else { 0 };
            let stored = if field.computed.is_some() { None } else { self.stored(record, field, locale) };
            // What a field held under another type stays stored, and is shown if it still fits.
            stored.and_then(|text| field.normalise(text).ok()).or_else(|| field.default.clone())
        };
        let mut values: Vec<_> = self.collection.fields.iter().map(value).collect();
        self.collection.compute(&record.slug, &mut values);
        values
    }

    /// A field's stored text in `locale`, with fallbacks. It may have been localized, or have stopped being so,
    /// since the value was stored.
    fn stored<'r>(&self, record: &'r StoredRecord, field: &Field, locale: usize) -> Option<&'r String> {
        let plain = record.data.get(&field.name);
        let in_language = || {
            self.chains[locale].iter().chain(&self.chains[0]).find_map(|locale| record.data.get(&key(field, locale)))
        };
        let in_any = || if field.required { languages(record, field).next().map(|(_, text)| text) } else { None };
        if field.localized { in_language().or(plain).or_else(in_any) } else { plain.or_else(in_language) }
    }

    /// Whether it has a page of its own in `locale`, and not just the default language's text.
    pub fn is_translated(&self, record: &StoredRecord, locale: usize) -> bool {
        let own = || self.chains[locale].iter().filter(|own| !self.chains[0].contains(own));
        let mut localized = self.collection.fields.iter().filter(|field| field.localized);
        locale == 0 || localized.any(|field| own().any(|own| record.data.contains_key(&key(field, own))))
    }

    pub fn title(&self, record: &StoredRecord, values: &[Option<String>]) -> String {
        self.collection.title.and_then(|field| values[field].clone()).unwrap_or_else(|| record.slug.clone())
    }

    /// A record as scripts and programs see it.
    pub fn usable(&self, record: &StoredRecord, locale: usize) -> Map<String, Value> {
        let values = self.values(record, locale);
        let fields = self
            .collection
            .fields
            .iter()
            .zip(&values)
            .map(|(field, value)| (field.name.clone(), field.usable(value.as_deref())));
        let owner = record.data.get(OWNER).map(|member| (OWNER.to_owned(), member.as_str().into()));
        [(SLUG.to_owned(), record.slug.as_str().into())].into_iter().chain(fields).chain(owner).collect()
    }

    /// A record as the JSON API shows it.
    pub fn public(&self, record: &StoredRecord, locale: usize) -> Map<String, Value> {
        let all = self.collection.fields.iter().zip(self.values(record, locale)).enumerate();
        let shown = all
            .filter(|(index, _)| self.collection.is_public(*index))
            .map(|(_, (field, value))| (field.name.clone(), field.exact(value.as_deref())));
        [(SLUG.to_owned(), record.slug.as_str().into())].into_iter().chain(shown).collect()
    }
}

/// Each language's tag, and the field's text in it.
fn languages<'r>(record: &'r StoredRecord, field: &Field) -> impl Iterator<Item = (&'r str, &'r String)> + use<'r> {
    let prefix = format!("{}.", field.name);
    record.data.range(prefix.clone()..).map_while(move |(key, text)| Some((key.strip_prefix(&prefix)?, text)))
}

impl From<StoreError> for RecordError {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

impl From<String> for RecordError {
    fn from(message: String) -> Self {
        Self::Mistake(message)
    }
}

impl std::fmt::Display for RecordError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Mistake(message) => f.write_str(message),
            Self::Store(error) => error.fmt(f),
        }
    }
}
