//! A collection's records.

use serde::Deserialize;
use serde_json::json;

use super::extract::Params;
use super::paging::Paging;
use super::site_context::SiteAdminContext;
use super::values::excerpt;
use super::{AdminError, AdminResponse, AdminResult, Download};
use crate::records::{Query, Records};
use crate::schema::{Collection, Field, Kind, SLUG};
use crate::store::StoredRecord;

const PER_PAGE: u64 = 50;
/// How many fields stand beside the title.
const COLUMNS: usize = 3;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ListParams {
    collection: String,
    q: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct UploadParams {
    id: String,
}

/// Opens the collection with this name.
pub fn collection<'a>(context: &'a SiteAdminContext, name: &str) -> AdminResult<Records<'a>> {
    if !context.site.schema().collections.has(name) {
        return Err(AdminError::NotFound);
    }
    Ok(Records::named(&context.site, name)?)
}

pub async fn show(context: SiteAdminContext, Params(params): Params<ListParams>) -> AdminResult {
    let records = collection(&context, &params.collection)?;
    let paging = Paging::new(&context, PER_PAGE);
    let locale = context.reading_locale();
    let render_request = context.render_request();
    let Collection { name, fields, title, .. } = &*records.collection;
    let sort = title.map_or(SLUG, |title| &fields[title].name).into();
    let query = Query { words: params.q, sort, limit: Some(PER_PAGE), page: Some(paging.number), ..Query::default() };
    let found = context.database.with(async |unit| records.list(unit, &query, locale).await)?;
    let generation = context.database.generation();
    let total = context.database.with(async |unit| records.count(unit, &query, locale, generation).await)?;

    let is_short = |(index, field): &(usize, &Field)| {
        Some(*index) != *title && !field.multiline && !field.kind.is_file() && field.computed.is_none()
    };
    let columns: Vec<(usize, &Field)> = fields.iter().enumerate().filter(is_short).take(COLUMNS).collect();
    let is_localized = fields.iter().any(|field| field.localized);
    let row = |record: &StoredRecord| {
        let values = records.values(record, locale);
        let cells = columns.iter().map(|(index, field)| {
            let label = render_request.label(locale, name, field);
            let text = values[*index].as_deref().map(|value| readable(&context, Some(field), value));
            json!({ "label": label, "text": excerpt(&text.unwrap_or_default()) })
        });
        let untranslated =
            context.locales().into_iter().filter(|other| is_localized && !records.is_translated(record, *other));
        json!({
            "title": records.title(record, &values),
            "url": context.link("/records/edit", &[("collection", name), ("slug", &record.slug)]),
            "cells": Vec::from_iter(cells),
            "lacking": Vec::from_iter(untranslated.map(|other| context.site.locale(other).tag())),
        })
    };
    let values = json!({
        "collection": name,
        "columns": Vec::from_iter(columns.iter().map(|(_, field)| render_request.label(locale, name, field))),
        "rows": Vec::from_iter(found.iter().map(row)),
        "paging": paging.links(paging.number * PER_PAGE < total),
        "can_search": fields.iter().any(|field| field.search),
        "total": total,
        "q": query.words,
    });
    context.render("records", values)
}

/// Puts a stored value into words.
pub fn readable(context: &SiteAdminContext, field: Option<&Field>, value: &str) -> String {
    match field {
        Some(field) if field.kind.is_flag() => context.text(if value == "true" { "form.yes" } else { "form.no" }, &[]),
        Some(field) if field.kind == Kind::Choice => {
            context.render_request().choice_label(context.reading_locale(), field, value)
        }
        _ => value.into(),
    }
}

/// Sends one of the site's uploads, even one that is not public.
pub async fn upload(context: SiteAdminContext, Params(params): Params<UploadParams>) -> AdminResult {
    Ok(AdminResponse::Download(Download::Upload { database: context.database, id: params.id }))
}
