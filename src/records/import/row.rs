//! One record of an imported file.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::Value;

use super::Problems;
use super::slugs::TitleHash;
use crate::problem::Problem;
use crate::records::{Change, Records};
use crate::store::StoredRecord;
use crate::table::Source;

pub struct Row {
    pub(super) line: usize,
    origin: RowSource,
    /// Its slug, which is empty only in a row that has an error.
    pub(super) slug: String,
    /// The title that its slug was made from, if the file gives it no slug.
    pub(super) named_by: Option<TitleHash>,
    /// The other slug that version 0.1 made of that title, if it made another.
    pub(super) legacy_slug: Option<Box<str>>,
    /// Its columns and their values in JSON, which takes a fraction of a [`Change`]'s memory.
    values: Box<str>,
    /// Whether it has an error already, which is likely to be the cause of any more.
    pub(super) is_broken: bool,
    pub(super) is_unchanged: bool,
}

/// Where a row is, for its errors.
pub enum RowSource {
    /// An item of a JSON list, with its number counted from 1.
    Json(usize),
    Table(Arc<Positions>),
}

/// Where each of a table's columns is.
pub struct Positions {
    pub source: Source,
    pub columns: HashMap<String, usize>,
}

impl Row {
    /// Takes each column's value, or the message that says why it has none.
    pub(super) fn new(
        records: &Records<'_>,
        line: usize,
        origin: RowSource,
        values: Vec<(&str, Result<Value, String>)>,
        problems: &mut Problems,
    ) -> Self {
        let mut row = Self {
            line,
            origin,
            slug: String::new(),
            named_by: None,
            legacy_slug: None,
            values: Box::default(),
            is_broken: false,
            is_unchanged: false,
        };
        let mut change = Change::default();
        let mut accepted = Vec::new();
        for (column, value) in values {
            match value.and_then(|value| records.add(&mut change, column, &value).map(|()| value)) {
                Ok(value) => accepted.push((column, value)),
                Err(message) => {
                    problems.push(row.error(&message));
                    row.is_broken = true;
                }
            }
        }
        row.values = serde_json::to_string(&accepted).unwrap_or_default().as_str().into();
        if let Some(slug) = change.slug.take() {
            row.slug = slug;
        } else if let Some(slug) = records.slug_from_title(&change) {
            row.legacy_slug = records.legacy_slug_from_title(&change).filter(|legacy| *legacy != slug).map(Box::from);
            row.slug = slug;
            row.named_by = Some(TitleHash::of_change(records, &change));
        }
        row
    }

    /// About how many bytes its values have.
    pub fn size(&self) -> usize {
        self.values.len()
    }

    pub fn slug(&self) -> &str {
        &self.slug
    }

    /// The record that it starts from if there is none with its slug.
    pub fn blank(&self) -> StoredRecord {
        StoredRecord { slug: self.slug.clone(), ..StoredRecord::default() }
    }

    pub fn apply(&self, records: &Records<'_>, record: &mut StoredRecord) -> Vec<Problem> {
        let errors = records.apply(&self.change(records), record).into_iter();
        let errors = errors.filter(|error| !(self.is_broken && error.ends_with("is required")));
        errors.map(|message| self.error(&message)).collect()
    }

    pub(super) fn change(&self, records: &Records<'_>) -> Change {
        let mut change = Change::default();
        for (column, value) in serde_json::from_str::<Vec<(String, Value)>>(&self.values).unwrap_or_default() {
            // It was added once before, when the row was read.
            let _ = records.add(&mut change, &column, &value);
        }
        change
    }

    /// The error with its place. A message about one column begins with that column's name in backticks.
    pub(super) fn error(&self, message: &str) -> Problem {
        let place = match &self.origin {
            RowSource::Json(number) => Some(format!("record {number}")),
            RowSource::Table(positions) => positions.cell_name(self.line, message),
        };
        Problem::error(place.map_or_else(|| message.into(), |place| format!("{place}: {message}"))).at(self.line)
    }
}

impl Positions {
    fn cell_name(&self, line: usize, message: &str) -> Option<String> {
        let (column, _) = message.strip_prefix('`')?.split_once('`')?;
        self.source.cell_name(line, *self.columns.get(&column.to_lowercase())?)
    }
}
