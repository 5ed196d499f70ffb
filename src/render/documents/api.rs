//! `/_/api/<collection>`: the public fields, as JSON.

use serde_json::{Map, Value, json};

use crate::locale::Locale;
use crate::problem::Problem;
use crate::records::{Query, RecordError, Records};
use crate::render::state::input::Input;
use crate::render::state::scope::Scope;

const MAX_LIMIT: u64 = 100;

/// Writes the JSON that lists the collection `name`. Returns `None` if the collection has no API.
pub fn write(scope: &Scope, name: &str) -> Result<Option<Vec<u8>>, Problem> {
    if !scope.site().schema().collections.has(name) {
        return Ok(None);
    }
    let records = Records::named(scope.site(), name)?;
    if records.collection.public.is_empty() {
        return Ok(None);
    }
    let body = match list(scope, &records) {
        Ok(body) => body,
        Err(RecordError::Store(error)) => return Err(Problem::error(error.to_string())),
        Err(RecordError::Mistake(message)) => {
            scope.is_bad_request.set(true);
            json!({ "error": message })
        }
    };
    Ok(Some(body.to_string().into_bytes()))
}

fn list(scope: &Scope, records: &Records<'_>) -> Result<Value, RecordError> {
    let mut arguments = Map::new();
    let mut conditions = Map::new();
    let mut locale = scope.locale;
    let query = scope.read(Input::WholeQuery).unwrap_or_default();
    for (name, value) in form_urlencoded::parse(query.as_bytes()).filter(|(_, value)| !value.is_empty()) {
        let (field, comparison) = match name.split_once('.') {
            Some((field, comparison)) => (field, Some(comparison)),
            None => (&*name, None),
        };
        match &*name {
            "locale" => {
                let listed =
                    Locale::parse(&value)?.with_parents().iter().find_map(|locale| scope.settings().position(locale));
                locale = listed.ok_or_else(|| format!("`{value}` is not one of this site's locales"))?;
            }
            "q" | "sort" | "page" | "limit" => {
                arguments.insert(name.to_string(), value.into());
            }
            _ if field != crate::schema::SLUG && records.collection.position(field).is_err() => {}
            _ => {
                let empty = if comparison.is_some() { json!({}) } else { json!([]) };
                match (conditions.entry(field).or_insert(empty), comparison) {
                    (Value::Object(comparisons), Some(word)) => {
                        comparisons.insert(word.into(), value.into());
                    }
                    (Value::Array(values), None) => values.push(value.into()),
                    _ => return Err(format!("`{field}` is given both a value and a comparison").into()),
                }
            }
        }
    }
    scope.output_locale.set(locale);
    let query = Query::read(&arguments)?;
    let query = Query {
        conditions,
        is_public: true,
        limit: Some(query.limit.unwrap_or(Query::PER_PAGE).min(MAX_LIMIT)),
        ..query
    };
    let Some(database) = scope.database() else { return Ok(json!({ "items": [], "total": 0 })) };
    database.with(async |unit| {
        let found = records.list(unit, &query, locale).await?;
        let items: Vec<_> = found.iter().map(|record| records.public(record, locale)).collect();
        let total = records.count(unit, &query, locale, database.generation()).await?;
        Ok(json!({ "items": items, "total": total }))
    })
}
