//! The record functions as templates get them: with sample records if the render has them, or else with real ones.

use serde_json::{Map, Value as Json};
use tera::{Error, Kwargs, State, TeraResult, Value};

use super::records;
use crate::records::Records;
use crate::render::arguments::json_arguments;
use crate::render::state::samples::SampleRecords;
use crate::render::state::scope::Scope;
use crate::render::values::records::{record_page_value, record_value};
use crate::render::values::tables::extended;

/// How long each list is. A template may single out the first few.
const LIST_LENGTH: usize = 3;

/// Makes up a record of the collection that a function's `arguments` name, as a template sees it.
fn sample(scope: &Scope, samples: &SampleRecords, arguments: &Kwargs) -> TeraResult<Value> {
    let records = Records::named(scope.site(), arguments.must_get::<&str>("collection")?).map_err(Error::message)?;
    let arguments = json_arguments(arguments)?;
    let conditions = arguments.get("where").and_then(Json::as_object).cloned().unwrap_or_default();
    Ok(record_value(scope, &records, &samples.record(&records, &conditions)))
}

/// `records()`, or made-up ones if the render has them. The functions below are alike.
pub fn records(scope: &Scope, arguments: &Kwargs, state: &State<'_>) -> TeraResult<Value> {
    match scope.samples.get() {
        Some(samples) => Ok(vec![sample(scope, samples, arguments)?; LIST_LENGTH].into()),
        None => records::records(scope, arguments, state),
    }
}

pub fn count_records(scope: &Scope, arguments: &Kwargs, state: &State<'_>) -> TeraResult<Value> {
    match scope.samples.get() {
        Some(_) => Ok((LIST_LENGTH as u64).into()),
        None => records::count_records(scope, arguments, state),
    }
}

pub fn record(scope: &Scope, arguments: &Kwargs, state: &State<'_>) -> TeraResult<Value> {
    match scope.samples.get() {
        Some(samples) => sample(scope, samples, arguments),
        None => records::record(scope, arguments, state),
    }
}

pub fn search(scope: &Scope, arguments: &Kwargs, state: &State<'_>) -> TeraResult<Value> {
    let Some(samples) = scope.samples.get() else { return records::search(scope, arguments, state) };
    let mut hits = Vec::new();
    for collection in scope.site().schema().collections.iter().filter(|collection| collection.has_pages()) {
        let records = Records::of(scope.site(), collection.clone());
        let record = samples.record(&records, &Map::new());
        let more =
            [("collection", collection.name.as_str().into()), ("record", record_value(scope, &records, &record))];
        hits.push(extended(&record_page_value(scope, &records, &record), more));
    }
    Ok(hits.into())
}
