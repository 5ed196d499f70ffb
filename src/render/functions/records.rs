//! `records()`, `record()`, `count_records()` and `search()`.

use std::time::Instant;

use tera::{Error, Kwargs, State, TeraResult, Value};

use crate::records::{Query, Records, Search, SearchHit};
use crate::render::arguments::{json_arguments, optional};
use crate::render::state::scope::Scope;
use crate::render::values::pages::page_value;
use crate::render::values::records::{record_page_value, record_value};
use crate::render::values::tables::extended;
use crate::schema::SLUG;
use crate::store::Database;
use crate::template;

fn query(arguments: &Kwargs) -> TeraResult<Query> {
    let mut arguments = json_arguments(arguments)?;
    arguments.shift_remove("collection");
    Query::read(&arguments).map_err(Error::message)
}

fn collection<'a>(scope: &'a Scope, arguments: &Kwargs) -> TeraResult<Records<'a>> {
    Records::named(scope.site(), arguments.must_get::<&str>("collection")?)
        .map_err(|problem| scope.schema_error(problem))
}

/// Builds the indexes that `query` needs. The time that an index takes to build is not held against the template.
fn prepare(database: &Database, records: &Records<'_>, query: &Query, locale: usize) -> TeraResult<()> {
    let start = Instant::now();
    let prepared = database.with(async |unit| records.prepare(unit, records.need(query, locale)).await);
    if prepared.map_err(Error::message)?.has_waited {
        template::extend_deadline(start.elapsed());
    }
    Ok(())
}

pub fn records(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let records = collection(scope, arguments)?;
    let query = query(arguments)?;
    let Some(database) = scope.database() else { return Ok(Vec::<Value>::new().into()) };
    prepare(database, &records, &query, scope.locale)?;
    let found = database.with(async |unit| records.list(unit, &query, scope.locale).await).map_err(Error::message)?;
    Ok(found.iter().map(|record| record_value(scope, &records, record)).collect::<Vec<_>>().into())
}

pub fn count_records(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let records = collection(scope, arguments)?;
    let query = query(arguments)?;
    let Some(database) = scope.database() else { return Ok(0.into()) };
    prepare(database, &records, &query, scope.locale)?;
    let count = database.with(async |unit| records.count(unit, &query, scope.locale, database.generation()).await);
    Ok(count.map_err(Error::message)?.into())
}

pub fn record(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let records = collection(scope, arguments)?;
    let slug = optional(arguments, SLUG).map(Value::to_string).unwrap_or_default();
    let Some(database) = scope.database() else { return Ok(Value::none()) };
    let found = database.with(async |unit| records.get(unit, &slug).await).map_err(Error::message)?;
    Ok(found.map_or_else(Value::none, |record| record_value(scope, &records, &record)))
}

pub fn search(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let query = query(arguments)?;
    if query.words.trim().is_empty() {
        return Ok(Vec::<Value>::new().into());
    }
    let Some(database) = scope.database() else { return Ok(Vec::<Value>::new().into()) };
    let site = scope.site();
    let start = Instant::now();
    let search = database.with(async |unit| Search::prepare(site, &scope.pages, scope.locale, unit).await);
    let search = search.map_err(Error::message)?;
    if search.has_waited {
        template::extend_deadline(start.elapsed());
    }
    let hits = database.with(async |unit| search.run(unit, &query.words, query.span(Query::PER_PAGE)).await);
    let value = |hit: &SearchHit<'_>| match hit {
        SearchHit::Page(page) => {
            extended(&page_value(scope, *page), [("collection", Value::none()), ("record", Value::none())])
        }
        SearchHit::Record(records, record) => {
            let more = [
                ("collection", records.collection.name.as_str().into()),
                ("record", record_value(scope, records, record)),
            ];
            extended(&record_page_value(scope, records, record), more)
        }
    };
    Ok(hits.map_err(Error::message)?.iter().map(value).collect::<Vec<_>>().into())
}
