//! Which records are wanted, as templates, scripts and the JSON API ask for them.

use serde_json::{Map, Value};

use super::change::scalar;
use super::index::{Column, SearchFields};
use super::{RecordError, Records, Requirement};
use crate::cache::Weigh;
use crate::digest::Digest;
use crate::problem::did_you_mean;
use crate::schema::SLUG;
use crate::store::{Filter, KeyTest, Order, Selection, StoredRecord, UnitOfWork};
use crate::typed::{InputSource, ValueReader};

const COMPARISONS: [(&str, &str); 5] = [("ne", "<>"), ("lt", "<"), ("lte", "<="), ("gt", ">"), ("gte", ">=")];
const MAX_SORTS: usize = 4;
const MAX_VALUES: usize = 200;

#[derive(Default)]
pub struct Query {
    pub conditions: Map<String, Value>,
    pub words: String,
    pub sort: String,
    pub limit: Option<u64>,
    /// The page number, from 1.
    pub page: Option<u64>,
    /// Whether it comes from a visitor, who must learn nothing of the other fields.
    pub is_public: bool,
}

struct Count(u64);

impl Query {
    const ARGUMENTS: [&str; 5] = ["where", "q", "sort", "limit", "page"];
    pub const PER_PAGE: u64 = 20;
    pub const MAX_LIMIT: u64 = 10_000;

    pub fn read(arguments: &Map<String, Value>) -> Result<Self, String> {
        let mut query = Self::default();
        for (name, value) in arguments.iter().filter(|(_, value)| !value.is_null()) {
            let text = scalar(value).unwrap_or_default();
            match name.as_str() {
                "where" => {
                    query.conditions = value.as_object().ok_or("`where` is a table of fields and their values")?.clone()
                }
                "q" => query.words = text,
                "sort" => query.sort = text,
                "limit" => {
                    let limit = text.parse().ok().filter(|limit| (1..=Self::MAX_LIMIT).contains(limit));
                    query.limit = Some(
                        limit.ok_or_else(|| format!("`limit` must be a whole number from 1 to {}", Self::MAX_LIMIT))?,
                    );
                }
                // It may come from the URL, where anything but a number means the first.
                "page" => query.page = Some(text.parse().unwrap_or(1).max(1)),
                _ => return Err(format!("there is no argument `{name}`{}", did_you_mean(name, Self::ARGUMENTS))),
            }
        }
        Ok(query)
    }

    /// The names in `sort`, each with its sign.
    fn sorts(&self) -> impl Iterator<Item = &str> {
        self.sort.split(',').map(str::trim).filter(|name| !name.is_empty()).take(MAX_SORTS)
    }

    /// The offset and the limit. `unpaged` is the limit of a query with no `limit` and no `page`.
    pub fn span(&self, unpaged: u64) -> (u64, u64) {
        let limit = self.limit.unwrap_or(if self.page.is_some() { Self::PER_PAGE } else { unpaged });
        ((self.page.unwrap_or(1) - 1).saturating_mul(limit), limit)
    }
}

impl Records<'_> {
    pub async fn list(
        &self,
        unit: &mut UnitOfWork,
        query: &Query,
        locale: usize,
    ) -> Result<Vec<StoredRecord>, RecordError> {
        let generation = self.prepare(unit, self.need(query, locale)).await?.generation;
        let Some(selection) = self.selection(&generation, query, locale)? else { return Ok(Vec::new()) };
        // One more than may be had, so that a longer list is an error and is not cut short unseen.
        let (offset, limit) = query.span(Query::MAX_LIMIT + 1);
        let records = unit.unit_for(&self.collection.name).select(&selection, offset, limit).await?;
        if records.len() as u64 > Query::MAX_LIMIT {
            return Err(format!(
                "there are more than {} such records; ask for a `limit` and a `page`",
                Query::MAX_LIMIT
            )
            .into());
        }
        Ok(records)
    }

    /// Counts the matches. That reads each of them, so a count is kept for as long as the `revision` of the records
    /// lasts.
    pub async fn count(
        &self,
        unit: &mut UnitOfWork,
        query: &Query,
        locale: usize,
        revision: u64,
    ) -> Result<u64, RecordError> {
        let name = &self.collection.name;
        let asked = (name, locale, &query.conditions, &query.words, query.is_public);
        let key = Digest::of((self.site.digest, revision, asked));
        // An open unit sees its own writes.
        let is_shared = !unit.is_open();
        if is_shared && let Some(count) = self.site.cache.get::<Count>(key) {
            return Ok(count.0);
        }
        let generation = self.prepare(unit, self.need(query, locale)).await?.generation;
        let Some(selection) = self.selection(&generation, query, locale)? else { return Ok(0) };
        let count = unit.unit_for(name).count(&Selection { orders: Vec::new(), ..selection }).await?;
        if is_shared {
            self.site.cache.insert(key, Count(count));
        }
        Ok(count)
    }

    /// What must be ready for a query. Only localized fields need the index in the visitor's locale.
    pub fn need(&self, query: &Query, locale: usize) -> Requirement {
        let sorted = query.sorts().map(|name| name.trim_start_matches(['-', '+']));
        let named: Vec<&str> = query.conditions.keys().map(String::as_str).chain(sorted).collect();
        let searches = !query.words.trim().is_empty();
        if named.is_empty() && !searches {
            return Requirement::Records;
        }
        let mut localized = self.collection.fields.iter().filter(|field| field.localized);
        let is_localized = localized.any(|field| named.contains(&field.name.as_str()) || (searches && field.search));
        Requirement::Index(if is_localized { locale } else { 0 })
    }

    /// Translates a query for the store. `None` if no record could be found.
    fn selection(&self, generation: &str, query: &Query, locale: usize) -> Result<Option<Selection>, String> {
        let column = |name: &str| {
            let is_open =
                name == SLUG || self.collection.position(name).is_ok_and(|index| self.collection.is_public(index));
            if query.is_public && !is_open {
                Err(format!("there is no public field `{name}`"))
            } else {
                self.column(generation, name, locale)
            }
        };
        let filter = |(name, wanted): (&String, &Value)| {
            let column = column(name)?;
            let reader = self.site.reader(InputSource::Program, locale);
            if query.is_public {
                expect_one_meaning(&column, &reader, wanted)?;
            }
            Ok(Filter { scope: column.scope, tests: tests(&column, &reader, wanted)? })
        };
        let order = |name: &str| {
            Ok(Order {
                scope: column(name.trim_start_matches(['-', '+']))?.scope,
                is_descending: name.starts_with('-'),
            })
        };
        let search_fields = if query.is_public { SearchFields::Public } else { SearchFields::All };
        let selection = Selection {
            generation: generation.into(),
            filters: query.conditions.iter().map(filter).collect::<Result<_, String>>()?,
            words: self.wanted_words(&query.words, generation, locale, search_fields),
            except: Vec::new(),
            orders: query.sorts().map(order).collect::<Result<_, String>>()?,
        };
        let has_no_usable_words = selection.words.is_empty() && !query.words.trim().is_empty();
        Ok(if has_no_usable_words { None } else { Some(selection) })
    }
}

/// Refuses a text such as `03/04/2026`, for a caller that can be told why it would match nothing.
fn expect_one_meaning(column: &Column, reader: &ValueReader, wanted: &Value) -> Result<(), String> {
    match wanted {
        Value::Array(values) => values.iter().try_for_each(|value| expect_one_meaning(column, reader, value)),
        Value::Object(values) => values.values().try_for_each(|value| expect_one_meaning(column, reader, value)),
        Value::String(text) => match column.field.read_typed(reader, text) {
            Err(error) if error.is_ambiguity() => Err(error.of_cell(&column.field.name, text)),
            _ => Ok(()),
        },
        Value::Null | Value::Bool(_) | Value::Number(_) => Ok(()),
    }
}

/// The tests for one condition. A value that the field could not hold, as a visitor may put in a URL, matches nothing.
fn tests(column: &Column, reader: &ValueReader, wanted: &Value) -> Result<Vec<KeyTest>, String> {
    let key = |value: &Value| match scalar(value)?.trim() {
        "" => Some(column.key(None)),
        text if value.is_string() => Some(column.key(Some(&column.field.read_typed(reader, text).ok()?))),
        text => Some(column.key(Some(&column.field.normalise(text).ok()?))),
    };
    let compare = |(word, value): (&String, &Value)| {
        let unknown = || format!("`{word}` is not one of the comparisons ne, lt, lte, gt and gte");
        let (_, sign) = COMPARISONS.into_iter().find(|(known, _)| known == word).ok_or_else(unknown)?;
        Ok(match key(value) {
            Some(key) if word == "ne" => vec![KeyTest::Compare(sign, key)],
            Some(key) => vec![KeyTest::Compare(sign, key), KeyTest::Compare("<", Order::EMPTY.into())],
            None if word == "ne" => Vec::new(),
            None => vec![KeyTest::AnyOf(Vec::new())],
        })
    };
    match wanted {
        Value::Object(comparisons) => Ok(comparisons.iter().map(compare).collect::<Result<Vec<_>, String>>()?.concat()),
        Value::Array(values) if values.len() > MAX_VALUES => {
            Err(format!("a field can be compared with {MAX_VALUES} values at most"))
        }
        Value::Array(values) => Ok(vec![KeyTest::AnyOf(values.iter().filter_map(key).collect())]),
        value => Ok(vec![KeyTest::AnyOf(key(value).into_iter().collect())]),
    }
}

impl Weigh for Count {
    fn weight(&self) -> usize {
        0
    }
}
