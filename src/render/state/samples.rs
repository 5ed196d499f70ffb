//! Made-up records in place of the database's, with which `check` finds out what an empty field does to a template.

use std::cell::RefCell;
use std::collections::BTreeSet;

use serde_json::{Map, Value as Json};

use crate::records::Records;
use crate::schema::{Field, Kind};
use crate::store::{StoredRecord, Upload};

/// Which optional fields of the made-up records have no value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Emptied {
    Nothing,
    Everything,
    Only(FieldName),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FieldName {
    pub collection: String,
    pub field: String,
}

/// The made-up records of one render.
pub struct SampleRecords {
    emptied: Emptied,
    /// The fields that could have been empty in the records that were asked for.
    pub optional_fields: RefCell<BTreeSet<FieldName>>,
}

impl SampleRecords {
    pub const SLUG: &str = "sample";

    pub fn new(emptied: Emptied) -> Self {
        Self { emptied, optional_fields: RefCell::default() }
    }

    /// Makes up a record of `records`. A field for which `conditions` rule out an empty value always has one.
    pub(in crate::render) fn record(&self, records: &Records<'_>, conditions: &Map<String, Json>) -> StoredRecord {
        let mut record = StoredRecord { slug: Self::SLUG.into(), ..StoredRecord::default() };
        for field in records.collection.fields.iter().filter(|field| field.computed.is_none()) {
            let is_optional =
                !field.required && field.default.is_none() && conditions.get(&field.name).is_none_or(admits_empty);
            if is_optional {
                let name = FieldName { collection: records.collection.name.clone(), field: field.name.clone() };
                let is_empty = match &self.emptied {
                    Emptied::Nothing => false,
                    Emptied::Everything => true,
                    Emptied::Only(emptied) => *emptied == name,
                };
                self.optional_fields.borrow_mut().insert(name);
                if is_empty {
                    continue;
                }
            }
            record.data.insert(field.name.clone(), sample_value(field));
        }
        record
    }
}

/// Whether a record with no value can meet a field's condition in a `where`.
fn admits_empty(condition: &Json) -> bool {
    match condition {
        Json::Null => true,
        Json::String(text) => text.trim().is_empty(),
        Json::Array(values) => values.iter().any(admits_empty),
        Json::Object(comparisons) => comparisons.iter().all(|(word, value)| word == "ne" && !admits_empty(value)),
        Json::Bool(_) | Json::Number(_) => false,
    }
}

fn sample_value(field: &Field) -> String {
    if let Some(default) = &field.default {
        return default.clone();
    }
    match field.kind {
        Kind::Text | Kind::Markdown | Kind::Password => "Sample".into(),
        Kind::Integer | Kind::Decimal => "1".into(),
        Kind::Boolean | Kind::Checkbox => "true".into(),
        Kind::Date | Kind::Datetime => "2024-03-05".into(),
        Kind::Choice => field.choices.first().cloned().unwrap_or_default(),
        Kind::Email => "sample@example.com".into(),
        Kind::Url => "https://example.com/".into(),
        Kind::Phone => "+44 20 7946 0123".into(),
        Kind::File | Kind::Image => {
            format!("{}0/sample{}", Upload::PATH, field.accept.first().map_or(".jpg", String::as_str))
        }
    }
}
