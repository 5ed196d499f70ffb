//! `records()`, `record()`, `count_records()` and `search()`, and what a template sees of a record.

use std::time::Instant;

use serde_json::Map;
use tera::{Error, Kwargs, State, TeraResult, Value};

use super::functions::given;
use super::markdown;
use super::scope::Scope;
use super::values::{extended, map, no_page, of_page, of_site};
use crate::content::Body;
use crate::layer::CONTENT;
use crate::records::{Hit, Query, Records, Search};
use crate::schema::{Field, Kind, SLUG};
use crate::site::PageLinks;
use crate::store::{Database, StoredRecord};
use crate::template;

/// Each but `collection`, as JSON.
pub fn json_arguments(arguments: &Kwargs) -> TeraResult<Map<String, serde_json::Value>> {
    let named = arguments
        .iter()
        .filter_map(|(name, value)| Some((name.as_str()?, value)))
        .filter(|(_, value)| !value.is_undefined());
    named.map(|(name, value)| Ok((name.to_owned(), serde_json::to_value(value).map_err(Error::message)?))).collect()
}

fn query(arguments: &Kwargs) -> TeraResult<Query> {
    let mut arguments = json_arguments(arguments)?;
    arguments.shift_remove("collection");
    Query::read(&arguments).map_err(Error::message)
}

fn collection<'a>(scope: &'a Scope, arguments: &Kwargs) -> TeraResult<Records<'a>> {
    Records::named(scope.site(), arguments.must_get::<&str>("collection")?).map_err(|problem| scope.lacks(problem))
}

/// The time that an index takes to build is not held against the template.
fn prepare(database: &Database, records: &Records<'_>, query: &Query, locale: usize) -> TeraResult<()> {
    let start = Instant::now();
    let prepared = database.with(async |unit| records.prepare(unit, records.need(query, locale)).await);
    if prepared.map_err(Error::message)?.has_waited {
        template::excuse(start.elapsed());
    }
    Ok(())
}

pub fn records(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let (records, query) = (collection(scope, arguments)?, query(arguments)?);
    let Some(database) = scope.database() else { return Ok(Vec::<Value>::new().into()) };
    prepare(database, &records, &query, scope.locale)?;
    let found = database.with(async |unit| records.list(unit, &query, scope.locale).await).map_err(Error::message)?;
    Ok(found.iter().map(|record| of_record(scope, &records, record)).collect::<Vec<_>>().into())
}

pub fn count_records(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let (records, query) = (collection(scope, arguments)?, query(arguments)?);
    let Some(database) = scope.database() else { return Ok(0.into()) };
    prepare(database, &records, &query, scope.locale)?;
    let count = database.with(async |unit| records.count(unit, &query, scope.locale, database.generation()).await);
    Ok(count.map_err(Error::message)?.into())
}

pub fn record(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let (records, slug) =
        (collection(scope, arguments)?, given(arguments, SLUG).map(Value::to_string).unwrap_or_default());
    let Some(database) = scope.database() else { return Ok(Value::none()) };
    let found = database.with(async |unit| records.get(unit, &slug).await).map_err(Error::message)?;
    Ok(found.map_or_else(Value::none, |record| of_record(scope, &records, &record)))
}

pub fn search(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let (query, site) = (query(arguments)?, scope.site());
    let database = (!query.words.trim().is_empty()).then(|| scope.database()).flatten();
    let Some(database) = database else { return Ok(Vec::<Value>::new().into()) };
    let start = Instant::now();
    let search = database.with(async |unit| Search::prepare(site, &scope.pages, scope.locale, unit).await);
    let search = search.map_err(Error::message)?;
    if search.has_waited {
        template::excuse(start.elapsed());
    }
    let hits = database.with(async |unit| search.run(unit, &query.words, query.span(Query::PER_PAGE)).await);
    let value = |hit: &Hit<'_>| match hit {
        Hit::Page(page) => extended(&of_page(scope, *page), [("collection", Value::none()), ("record", Value::none())]),
        Hit::Record(records, record) => {
            let more = [
                ("collection", records.collection.name.as_str().into()),
                ("record", of_record(scope, records, record)),
            ];
            extended(&as_page(scope, records, record), more)
        }
    };
    Ok(hits.map_err(Error::message)?.iter().map(value).collect::<Vec<_>>().into())
}

pub fn link(scope: &Scope, records: &Records<'_>, slug: &str, locale: usize) -> Option<String> {
    Some(scope.link(locale, &records.collection.path(scope.site().locale(locale), slug)?))
}

/// Renders a field's text. Its links start from a folder that is named for the collection.
fn body_of(scope: &Scope, records: &Records<'_>, record: &StoredRecord, field: &Field, text: &str) -> Body {
    if field.kind != Kind::Markdown {
        return Body::plain(text);
    }
    let collection = &records.collection.name;
    let label = || format!("`{}` of the record {collection}/{}", field.name, record.slug);
    let folder = format!("{CONTENT}{collection}/");
    let body = markdown::render(scope, text, &folder, label);
    let origin = &scope.render_request.origin;
    let own_url = records.collection.path(scope.site().locale(scope.locale), &record.slug);
    let url = own_url.as_deref().unwrap_or_else(|| origin.split(scope.settings(), &scope.render_request.path).1);
    let links = PageLinks::in_folder(scope.site(), &scope.pages, origin, &folder, url, scope.locale);
    Body { html: links.resolve_all(&body.html), summary: links.resolve_all(&body.summary), ..body }
}

pub fn of_record(scope: &Scope, records: &Records<'_>, record: &StoredRecord) -> Value {
    let own =
        map([(SLUG, record.slug.as_str().into()), ("url", link(scope, records, &record.slug, scope.locale).into())]);
    let mut all = own.as_map().cloned().unwrap_or_default();
    for (field, value) in records.collection.fields.iter().zip(records.values(record, scope.locale)) {
        let value = match value {
            Some(text) if field.kind == Kind::Markdown => {
                scope.markup(&body_of(scope, records, record, field, &text).html)
            }
            value => Value::from_serializable(&field.usable(value.as_deref())),
        };
        all.insert(field.name.clone().into(), value);
    }
    all.into()
}

/// What a layout needs of a record's page.
pub fn as_page(scope: &Scope, records: &Records<'_>, record: &StoredRecord) -> Value {
    let (values, locales) = (records.values(record, scope.locale), &of_site(scope.site()).locales);
    let named = |names: [&str; 2]| {
        names
            .iter()
            .filter_map(|name| records.collection.position(name).ok())
            .find_map(|at| Some((&records.collection.fields[at], values[at].as_deref()?)))
    };
    let rendered = |names| named(names).map(|(field, text)| body_of(scope, records, record, field, text));
    let about = rendered(["description", "summary"]);
    let description = about.as_ref().map(|about| about.description.clone());
    let body = rendered(["body", "content"]).or(about).unwrap_or_default();
    let url = |locale| Value::from(link(scope, records, &record.slug, locale));
    let translations = (0..locales.len()).filter(|locale| records.is_translated(record, *locale)).map(|locale| {
        let title = records.title(record, &records.values(record, locale));
        extended(
            &locales[locale],
            [("url", url(locale)), ("title", title.into()), ("locale", scope.site().locale(locale).tag().into())],
        )
    });
    let written_in = if records.is_translated(record, scope.locale) { scope.locale } else { 0 };
    let own = [
        ("name", format!("{}/{}", records.collection.name, record.slug).into()),
        ("title", records.title(record, &values).into()),
        ("description", description.unwrap_or(body.description).into()),
        ("content", scope.markup(&body.html)),
        ("summary", scope.markup(&body.summary)),
        ("headings", Value::from_serializable(&body.headings)),
        ("has_heading", body.has_heading.into()),
        ("canonical", url(written_in)),
        ("translations", translations.collect::<Vec<_>>().into()),
    ];
    extended(&no_page(&url(scope.locale), &locales[written_in]), own)
}
