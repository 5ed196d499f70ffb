//! A site's strings, with its languages side by side.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::{Value, json};

use super::extract::Params;
use super::paging::Paging;
use super::site_context::SiteAdminContext;
use super::values::{excerpt, locale_json};
use super::{AdminResult, string_editor};
use crate::records::fold_text;
use crate::review::Status;
use crate::strings::{Hit, Place, Strings, key_label};

const PER_PAGE: u64 = 50;
/// How many languages stand beside the default one, unless one is chosen.
const COLUMNS: usize = 2;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ListParams {
    q: String,
    /// `missing`, `overridden` or `outdated`. Anything else lists all strings.
    show: String,
    locale: String,
}

struct Cell<'a> {
    hit: Option<Hit<'a>>,
    is_missing: bool,
    is_outdated: bool,
}

pub async fn show(context: SiteAdminContext, Params(params): Params<ListParams>) -> AdminResult {
    let (site, query, filter, chosen) = (&context.site, params.q, params.show, params.locale);
    let is_column = |index: &usize| match chosen.as_str() {
        "" => *index > 0 && context.user.may_write(site.locale(*index)),
        tag => *index > 0 && site.locale(*index).tag() == tag,
    };
    let columns = [0].into_iter().chain(context.locales().into_iter().filter(is_column).take(COLUMNS));
    let columns: Vec<Strings> = columns.map(|index| site.strings(site.locale(index), &context.edits)).collect();
    let status = Status::cached(site, &context.edits);
    let missing = |strings: &Strings| status.locales.iter().find(|each| each.locale == strings.catalog.locale.tag());
    let unwritten = columns.iter().filter_map(missing).flat_map(|status| &status.missing);
    let names: BTreeSet<(&str, &str)> =
        columns.iter().flat_map(Strings::keys).chain(unwritten.map(|(set, key)| (&**set, &**key))).collect();

    let wanted = fold_text(query.trim());
    let rows = names.into_iter().filter_map(|(set, key)| {
        let cell = |strings| Cell {
            hit: Strings::translation(strings, key, set),
            is_missing: missing(strings).is_some_and(|status| status.missing.contains(&(set.into(), key.into()))),
            is_outdated: context
                .edits
                .find(&strings.catalog.locale, set, key)
                .is_some_and(|edit| strings.is_outdated(edit)),
        };
        let cells: Vec<Cell<'_>> = columns.iter().map(cell).collect();
        let texts = cells.iter().filter_map(|cell| cell.hit).flat_map(|hit| hit.message.written());
        let is_found = wanted.is_empty() || texts.chain([key, set]).any(|text| fold_text(text).contains(&wanted));
        let passes = |cell: &Cell<'_>| match filter.as_str() {
            "missing" => cell.is_missing,
            "overridden" => cell.hit.is_some_and(|hit| hit.is_own() && (hit.is_edited() || !context.is_all_sites())),
            "outdated" => cell.is_outdated,
            _ => true,
        };
        (is_found && cells.iter().any(passes)).then_some((set, key, cells))
    });
    let rows: Vec<_> = rows.collect();
    let (shown, paging) = Paging::new(&context, PER_PAGE).select(&rows);
    let row = |(set, key, cells): &&(&str, &str, Vec<Cell<'_>>)| {
        let cells = cells.iter().zip(&columns).map(|(cell, strings)| describe(&context, strings, set, key, cell));
        json!({ "key": excerpt(&key_label(set, key)), "cells": Vec::from_iter(cells) })
    };
    let values = json!({
        "columns": Vec::from_iter(columns.iter().map(|strings| locale_json(&strings.catalog.locale))),
        "languages": Vec::from_iter(context.locales().into_iter().skip(1).map(|index| locale_json(site.locale(index)))),
        "rows": Vec::from_iter(shown.iter().map(row)),
        "total": rows.len(), "paging": paging, "q": query, "show": filter, "chosen": chosen,
    });
    context.render("strings", values)
}

fn describe(context: &SiteAdminContext, strings: &Strings, set: &str, key: &str, cell: &Cell<'_>) -> Value {
    let locale = &strings.catalog.locale;
    json!({
        "language": locale_json(locale),
        "text": cell.hit.map(|hit| excerpt(&strings.merged(key, hit).written().join("\n"))),
        "source": cell.hit.map(|hit| source(context, hit)),
        "is_missing": cell.is_missing,
        "is_outdated": cell.is_outdated,
        "url": context.user.may_write(locale).then(|| string_editor::link_to(context, locale, set, key)),
    })
}

/// Which kind of layer a text comes from, and its file and line.
pub fn source(context: &SiteAdminContext, hit: Hit<'_>) -> Value {
    let kind = match hit.place {
        Place::Database if context.is_all_sites() => "fleet",
        Place::Database => "edited",
        Place::Fleet => "fleet",
        Place::File(file) if context.is_all_sites() || file.depth + 1 == context.site.stack.layers().len() => "base",
        Place::File(file) if file.depth == 0 => "site",
        Place::File(_) => "theme",
    };
    json!({ "kind": kind, "file": (!hit.is_edited()).then(|| hit.label()) })
}
