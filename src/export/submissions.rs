//! A form's submissions as a table or as JSON, the oldest first.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::Write;

use serde_json::{Value, json};

use super::{ExportError, JsonList, cell};
use crate::schema::Form;
use crate::store::{self, UnitOfWork};
use crate::table::{Cell, Format, Writer};

/// Writes the submissions of the form with this name, and says how many. `form` is its definition, unless that is gone.
///
/// The unit must have [begun a snapshot](UnitOfWork::begin_snapshot).
pub async fn write_table(
    unit: &mut UnitOfWork,
    name: &str,
    form: Option<&Form>,
    format: Format,
    out: impl Write + Send,
) -> Result<usize, ExportError> {
    let columns = columns(unit, name).await?;
    let fields: Vec<_> = columns.iter().map(|key| form?.fields.iter().find(|field| field.name == *key)).collect();
    let mut writer = Writer::new(format, out)?;
    writer.write_row(["_at", "_locale"].into_iter().chain(columns.iter().map(String::as_str)).map(Cell::text))?;
    let mut all = unit.stream_submissions(name)?;
    let mut count = 0;
    while let Some((submission, _)) = all.next().await? {
        let at = format!("{:.0}", submission.at);
        let texts: Vec<String> =
            columns.iter().map(|key| submission.fields.get(key).map(text_of).unwrap_or_default()).collect();
        let cells = fields.iter().zip(&texts).map(|(field, text)| cell(*field, text));
        writer.write_row([Cell::text(&at), Cell::text(&submission.locale)].into_iter().chain(cells))?;
        count += 1;
    }
    writer.finish()?;
    Ok(count)
}

/// As [`write_table`], with each submission's deliveries.
pub async fn write_json(unit: &mut UnitOfWork, name: &str, out: impl Write) -> Result<usize, ExportError> {
    let mut list = JsonList::new(out);
    let mut all = unit.stream_submissions(name)?;
    let mut count = 0;
    while let Some((submission, deliveries)) = all.next().await? {
        let mut whole = json!(submission);
        whole["deliveries"] = json!(deliveries);
        list.push(&whole)?;
        count += 1;
    }
    list.finish()?;
    Ok(count)
}

/// Every field that any submission has: those of the newest in its order, and then those that the form has since lost.
async fn columns(unit: &mut UnitOfWork, name: &str) -> store::Result<Vec<String>> {
    let mut last_seen = HashMap::new();
    let mut all = unit.stream_submissions(name)?;
    let mut number = 0_u64;
    while let Some((submission, _)) = all.next().await? {
        number += 1;
        let keys = submission.fields.into_iter().map(|(key, _)| key);
        last_seen.extend(keys.enumerate().map(|(position, key)| (key, (Reverse(number), position))));
    }
    let mut columns: Vec<String> = last_seen.keys().cloned().collect();
    columns.sort_by_key(|key| last_seen[key]);
    Ok(columns)
}

/// A submitted value as a text, which is empty for none.
pub fn text_of(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
