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

struct Row<'a> {
    set: &'a str,
    key: &'a str,
    cells: Vec<Cell<'a>>,
}

pub async fn show(context: SiteAdminContext, Params(params): Params<ListParams>) -> AdminResult {
    let site = &context.site;
    let columns = columns(&context, &params.locale);
    let status = Status::cached(site, &context.edits);
    let status_of = |strings: &Strings| status.locales.iter().find(|each| each.locale == strings.catalog.locale.tag());
    let missing = columns.iter().filter_map(status_of).flat_map(|status| &status.missing);
    let mut names: BTreeSet<(&str, &str)> = columns.iter().flat_map(Strings::keys).collect();
    names.extend(missing.map(|(set, key)| (&**set, &**key)));

    let wanted = fold_text(params.q.trim());
    let mut rows = Vec::new();
    for (set, key) in names {
        let cell = |strings| {
            let hit = Strings::translation(strings, key, set);
            let edit = context.edits.find(&strings.catalog.locale, set, key);
            Cell {
                hit,
                is_missing: status_of(strings).is_some_and(|status| status.missing.contains(&(set.into(), key.into()))),
                is_outdated: edit.is_some_and(|edit| strings.is_outdated(edit)),
            }
        };
        let row = Row { set, key, cells: columns.iter().map(cell).collect() };
        if row.contains(&wanted) && row.cells.iter().any(|cell| cell.passes(&context, &params.show)) {
            rows.push(row);
        }
    }

    let (shown, paging) = Paging::new(&context, PER_PAGE).select(&rows);
    let describe_row = |Row { set, key, cells }: &Row<'_>| {
        let cells = cells.iter().zip(&columns).map(|(cell, strings)| describe(&context, strings, set, key, cell));
        json!({ "key": excerpt(&key_label(set, key)), "cells": Vec::from_iter(cells) })
    };
    let languages = context.locales().into_iter().skip(1).map(|index| locale_json(site.locale(index)));
    let values = json!({
        "columns": Vec::from_iter(columns.iter().map(|strings| locale_json(&strings.catalog.locale))),
        "languages": Vec::from_iter(languages),
        "rows": Vec::from_iter(shown.into_iter().map(describe_row)),
        "total": rows.len(),
        "paging": paging,
        "q": params.q,
        "show": params.show,
        "chosen": params.locale,
    });
    context.render("strings", values)
}

/// Returns the strings of the default locale, and of the `chosen` one or else the first that the user may write in.
fn columns(context: &SiteAdminContext, chosen: &str) -> Vec<Strings> {
    let site = &context.site;
    let is_shown = |index: usize| match chosen {
        "" => context.user.may_write(site.locale(index)),
        tag => site.locale(index).tag() == tag,
    };
    let others = context.locales().into_iter().filter(|index| *index > 0 && is_shown(*index)).take(COLUMNS);
    [0].into_iter().chain(others).map(|index| site.strings(site.locale(index), &context.edits)).collect()
}

impl Row<'_> {
    /// Whether its key, its set or one of its texts contains `wanted`, which is folded.
    fn contains(&self, wanted: &str) -> bool {
        let texts = self.cells.iter().filter_map(|cell| cell.hit).flat_map(|hit| hit.message.written());
        wanted.is_empty() || texts.chain([self.key, self.set]).any(|text| fold_text(text).contains(wanted))
    }
}

impl Cell<'_> {
    fn passes(&self, context: &SiteAdminContext, filter: &str) -> bool {
        match filter {
            "missing" => self.is_missing,
            "overridden" => self.hit.is_some_and(|hit| hit.is_own() && (hit.is_edited() || !context.is_all_sites())),
            "outdated" => self.is_outdated,
            _ => true,
        }
    }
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

/// Describes which kind of layer a text comes from, and its file and line.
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
