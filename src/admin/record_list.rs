//! A collection's records.

use serde_json::json;

use super::room::Room;
use super::{Outcome, Reply, Stop, history};
use crate::records::{Query, Records};
use crate::schema::{Collection, Field, Kind, SLUG};
use crate::store::StoredRecord;

const PER_PAGE: u64 = 50;
/// How many fields stand beside the title.
const COLUMNS: usize = 3;

pub fn collection<'a>(room: &'a Room<'_>) -> Outcome<Records<'a>> {
    let name = room.get("collection");
    if room.site.schema().collections.has(&name) { Ok(Records::named(&room.site, &name)?) } else { Err(Stop::NotFound) }
}

pub fn show(room: &Room<'_>) -> Outcome {
    let (records, paging, locale, render_request) =
        (collection(room)?, room.desk.paging(PER_PAGE), room.reading_locale(), room.render_request());
    let Collection { name, fields, title, .. } = &*records.collection;
    let sort = title.map_or(SLUG, |title| &fields[title].name).into();
    let query =
        Query { words: room.get("q"), sort, limit: Some(PER_PAGE), page: Some(paging.number()), ..Query::default() };
    let found = room.database.with(async |unit| records.list(unit, &query, locale).await)?;
    let total =
        room.database.with(async |unit| records.count(unit, &query, locale, room.database.generation()).await)?;

    let is_short = |(index, field): &(usize, &Field)| {
        Some(*index) != *title && !field.multiline && !field.kind.is_file() && field.computed.is_none()
    };
    let columns: Vec<(usize, &Field)> = fields.iter().enumerate().filter(is_short).take(COLUMNS).collect();
    let row = |record: &StoredRecord| {
        let values = records.values(record, locale);
        let cells = columns.iter().map(|(index, field)| {
            let text = values[*index].as_deref().map(|value| readable(room, Some(field), value));
            json!({ "label": render_request.label(locale, name, field), "text": history::excerpt(&text.unwrap_or_default()) })
        });
        let lacking = room
            .locales()
            .into_iter()
            .filter(|other| fields.iter().any(|field| field.localized) && !records.is_translated(record, *other));
        json!({
            "title": records.title(record, &values),
            "url": room.link("/records/edit", &[("collection", name), ("slug", &record.slug)]),
            "cells": Vec::from_iter(cells),
            "lacking": Vec::from_iter(lacking.map(|other| room.site.locale(other).tag())),
        })
    };
    let values = json!({
        "collection": name,
        "columns": Vec::from_iter(columns.iter().map(|(_, field)| render_request.label(locale, name, field))),
        "rows": Vec::from_iter(found.iter().map(row)),
        "paging": paging.links(room.desk, paging.number() * PER_PAGE < total),
        "can_search": fields.iter().any(|field| field.search),
        "total": total,
        "q": query.words,
    });
    room.show("records", values)
}

/// A stored value in words.
pub fn readable(room: &Room<'_>, field: Option<&Field>, value: &str) -> String {
    match field {
        Some(field) if field.kind.is_flag() => {
            room.desk.text(if value == "true" { "form.yes" } else { "form.no" }, &[])
        }
        Some(field) if field.kind == Kind::Choice => {
            room.render_request().choice_label(room.reading_locale(), field, value)
        }
        _ => value.into(),
    }
}

pub fn upload(room: &Room<'_>) -> Outcome {
    Ok(Reply::Upload(room.database.clone(), room.get("id")))
}
