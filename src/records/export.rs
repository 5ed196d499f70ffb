//! Records as they are stored, with no fallback, default or computed value, so that they import again unchanged.

use std::collections::BTreeSet;
use std::io::Write;

use serde_json::{Map, Value};

use super::{Records, Requirement};
use crate::export::{ExportError, JsonList, cell};
use crate::schema::{Field, OWNER, SLUG};
use crate::store::{self, StoredRecord, UnitOfWork};
use crate::table::{Cell, Format, Writer};

/// A collection as it was at one moment, which is read a batch at a time.
pub struct Export<'a> {
    records: &'a Records<'a>,
    unit: UnitOfWork,
    generation: String,
}

/// A stored key, with its field.
type Column<'a> = (String, Option<&'a Field>);

impl<'a> Export<'a> {
    pub async fn begin(records: &'a Records<'a>, mut unit: UnitOfWork) -> store::Result<Self> {
        // The seed may have to be imported, which cannot be done once the snapshot has begun.
        records.prepare(&mut unit, Requirement::Records).await?;
        unit.begin_snapshot().await?;
        let generation = records.prepare(&mut unit, Requirement::Records).await?.generation;
        Ok(Self { records, unit, generation })
    }

    /// Writes the records as CSV or a workbook, and says how many there were.
    pub async fn write_table(mut self, format: Format, out: impl Write + Send) -> Result<usize, ExportError> {
        let records = self.records;
        let columns = self.columns().await?;
        let mut writer = Writer::new(format, out)?;
        writer.write_row([SLUG].into_iter().chain(columns.iter().map(|(name, _)| name.as_str())).map(Cell::text))?;
        let write = |record: &StoredRecord| {
            let stored =
                |(name, field): &Column<'_>| cell(*field, records.cell(record, name, *field).unwrap_or_default());
            writer.write_row([Cell::text(&record.slug)].into_iter().chain(columns.iter().map(stored)))
        };
        let count = self.for_each(write).await?;
        self.unit.roll_back().await;
        writer.finish()?;
        Ok(count)
    }

    /// Writes the records as a JSON list, and says how many there were.
    pub async fn write_json(mut self, out: impl Write) -> Result<usize, ExportError> {
        let records = self.records;
        let columns = self.columns().await?;
        let mut list = JsonList::new(out);
        let count = self.for_each(|record| list.push(&as_json(records, &columns, record))).await?;
        self.unit.roll_back().await;
        list.finish()?;
        Ok(count)
    }

    /// The columns to write. The site's locales always have one, for a translator to fill.
    async fn columns(&mut self) -> Result<Vec<Column<'a>>, ExportError> {
        let mut stored_keys = BTreeSet::new();
        let collect = |record: &StoredRecord| {
            stored_keys.extend(record.data.keys().cloned());
            Ok(())
        };
        self.for_each(collect).await?;
        let records = self.records;
        let locales = records.site.settings.locales.iter().filter(|entry| entry.locale.pseudo().is_none());
        let mut columns = Vec::new();
        for field in records.collection.fields.iter().filter(|field| field.computed.is_none()) {
            if !field.localized {
                columns.push((field.name.clone(), Some(field)));
                continue;
            }
            let listed: Vec<String> = locales.clone().map(|entry| super::key(field, &entry.locale)).collect();
            let prefix = format!("{}.", field.name);
            let others = stored_keys.iter().filter(|key| key.starts_with(&prefix) && !listed.contains(key));
            columns.extend(listed.iter().chain(others).map(|key| (key.clone(), Some(field))));
        }
        if stored_keys.contains(OWNER) {
            columns.push((OWNER.to_owned(), None));
        }
        Ok(columns)
    }

    /// Hands over each record in the order that they were added, and says how many there were.
    async fn for_each(
        &mut self,
        mut take: impl FnMut(&StoredRecord) -> std::io::Result<()>,
    ) -> Result<usize, ExportError> {
        let mut after = 0;
        let mut count = 0;
        while let batch = self.unit.records_after(&self.generation, &mut after).await?
            && !batch.is_empty()
        {
            batch.iter().try_for_each(|(record, _)| take(record))?;
            count += batch.len();
        }
        Ok(count)
    }
}

fn as_json(records: &Records<'_>, columns: &[Column<'_>], record: &StoredRecord) -> Value {
    let mut object = Map::from_iter([(SLUG.to_owned(), record.slug.as_str().into())]);
    for (name, field) in columns {
        if let Some(text) = records.cell(record, name, *field) {
            let exact = field.map(|field| field.exact(Some(text))).filter(|value| !value.is_null());
            object.insert(name.clone(), exact.unwrap_or_else(|| text.into()));
        }
    }
    object.into()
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
