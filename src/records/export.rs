//! Records as they are stored, with no fallback, default or computed value, so that they import again unchanged.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use super::{Records, languages};
use crate::schema::{Field, OWNER, SLUG};
use crate::store::StoredRecord;
use crate::table;

/// The stored keys to write, each with its field. The site's locales always have a column, for a translator to fill.
fn columns<'a>(records: &'a Records<'_>, all: &[StoredRecord]) -> Vec<(String, Option<&'a Field>)> {
    let mut columns = Vec::new();
    for field in records.collection.fields.iter().filter(|field| field.computed.is_none()) {
        if !field.localized {
            columns.push((field.name.clone(), Some(field)));
            continue;
        }
        let listed = records.site.settings.locales.iter().filter(|entry| entry.locale.pseudo().is_none());
        let listed: Vec<&str> = listed.map(|entry| entry.locale.tag()).collect();
        let others: BTreeSet<&str> = all
            .iter()
            .flat_map(|record| languages(record, field))
            .map(|(tag, _)| tag)
            .filter(|tag| !listed.contains(tag))
            .collect();
        columns.extend(listed.iter().copied().chain(others).map(|tag| (format!("{}.{tag}", field.name), Some(field))));
    }
    columns.extend(all.iter().any(|record| record.data.contains_key(OWNER)).then(|| (OWNER.to_owned(), None)));
    columns
}

impl Records<'_> {
    /// What is stored under `column`. A value from before its field became localized, or stopped being so, is the default locale's.
    pub fn cell<'r>(&self, record: &'r StoredRecord, column: &str, field: Option<&Field>) -> Option<&'r str> {
        let twin = field.and_then(|field| {
            let in_default = super::key(field, self.site.locale(0));
            if field.localized { (column == in_default).then(|| field.name.clone()) } else { Some(in_default) }
        });
        record.data.get(column).or_else(|| record.data.get(&twin?)).map(String::as_str)
    }
}

pub fn to_csv(records: &Records<'_>, all: &[StoredRecord]) -> String {
    let columns = columns(records, all);
    let header = [SLUG].into_iter().chain(columns.iter().map(|(name, _)| name.as_str())).collect();
    let rows = all.iter().map(|record| {
        [record.slug.as_str()]
            .into_iter()
            .chain(columns.iter().map(|(name, field)| records.cell(record, name, *field).unwrap_or_default()))
            .collect::<Vec<_>>()
    });
    table::write(std::iter::once(header).chain(rows))
}

pub fn to_json(records: &Records<'_>, all: &[StoredRecord]) -> Value {
    let columns = columns(records, all);
    let object = |record: &StoredRecord| {
        let cells = columns.iter().filter_map(|(name, field)| {
            let text = records.cell(record, name, *field)?;
            Some((
                name.clone(),
                field
                    .map(|field| field.exact(Some(text)))
                    .filter(|value| !value.is_null())
                    .unwrap_or_else(|| text.into()),
            ))
        });
        [(SLUG.to_owned(), record.slug.as_str().into())].into_iter().chain(cells).collect::<Map<_, _>>()
    };
    all.iter().map(object).collect()
}
