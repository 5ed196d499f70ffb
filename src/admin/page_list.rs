//! A site's pages, and how each stands in each language.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::AdminResult;
use super::extract::{Params, SearchParams};
use super::paging::Paging;
use super::site_context::SiteAdminContext;
use super::values::locale_json;
use crate::content::{Page, TitleAndBody};
use crate::layer::{Edit, EditEffect};
use crate::records::fold_text;
use crate::site::Site;

const PER_PAGE: u64 = 50;

/// Tells how a site's pages stand.
pub struct PageStates<'a> {
    site: &'a Site,
    /// The edits that are served, with their effects, by page name and language tag.
    edits: HashMap<(&'a str, &'a str), (&'a Edit, &'a EditEffect)>,
}

/// How the file below an edit has changed since the edit was made.
pub struct ChangeBelow {
    pub then: TitleAndBody,
    pub now: TitleAndBody,
}

impl<'a> PageStates<'a> {
    pub fn of(site: &'a Site) -> Self {
        let mut edits = HashMap::new();
        for (path, page, edit) in site.edits().into_iter().flat_map(|layer| layer.pages()) {
            let effect = site.stack.edits().and_then(|applied| applied.effects.get(path));
            if let Some(effect @ EditEffect::Applied { file: Some(_), .. }) = effect {
                edits.insert((page.name.as_str(), page.locale.as_str()), (&**edit, effect));
            }
        }
        Self { site, edits }
    }

    /// Returns the word for how a page stands in a locale, which is the end of a string's key.
    pub fn state(&self, page: &Page, locale: usize) -> &'static str {
        if page.front(locale).is_none() {
            "absent"
        } else if self.changed_below(page, locale).is_some() {
            "outdated"
        } else if self.edit(page, locale).is_some() {
            "edited"
        } else if is_untranslated(self.site, page, locale) {
            "missing"
        } else {
            "written"
        }
    }

    /// Returns how the title or body below a page's edit has changed, if either has.
    pub fn changed_below(&self, page: &Page, locale: usize) -> Option<ChangeBelow> {
        let (edit, effect) = self.edit(page, locale)?;
        let EditEffect::Applied { below: Some(below), .. } = effect else { return None };
        let then = TitleAndBody::read(&edit.origin.as_ref()?.content)?;
        let now = TitleAndBody::read(&self.site.stack.below_edit(below)?.text().ok()?)?;
        if then == now { None } else { Some(ChangeBelow { then, now }) }
    }

    fn edit<'b>(&'b self, page: &'b Page, locale: usize) -> Option<(&'b Edit, &'b EditEffect)> {
        self.edits.get(&(page.name.as_str(), self.site.locale(locale).tag())).copied()
    }
}

/// Returns a page's title as a list shows it.
pub fn title(context: &SiteAdminContext, page: &Page, locale: usize) -> String {
    let title = page
        .title_key(locale)
        .and_then(|key| context.render_request().text(locale, &[key], &[]))
        .unwrap_or_else(|| page.title(locale));
    if title.is_empty() { "/".into() } else { title }
}

/// Whether a page shows another language's text in `locale`. One whose only text is a string needs no translation.
pub fn is_untranslated(site: &Site, page: &Page, locale: usize) -> bool {
    let Some(version) = &page.versions[locale] else { return false };
    if version.translated || page.front(locale).is_none() {
        return false;
    }
    page.title_key(locale).is_none() || version.source.body(&site.stack).is_none_or(|body| !body.trim().is_empty())
}

pub async fn show(context: SiteAdminContext, Params(params): Params<SearchParams>) -> AdminResult {
    let pages = context.site.pages();
    let wanted = fold_text(params.q.trim());
    let locales = context.locales();
    let is_found = |page: &&Page| {
        fold_text(&page.name).contains(&wanted)
            || locales.iter().any(|locale| fold_text(&page.title(*locale)).contains(&wanted))
    };
    let (shown, paging) = Paging::new(&context, PER_PAGE).select(pages.all.iter().filter(is_found));
    let states = PageStates::of(&context.site);
    let rows: Vec<Value> = shown.into_iter().filter_map(|page| row(&context, &states, page)).collect();
    context.render("pages", json!({ "rows": rows, "paging": paging, "q": params.q }))
}

/// Describes a page, with a cell for each language. Returns `None` if it is shown in none.
fn row(context: &SiteAdminContext, states: &PageStates<'_>, page: &Page) -> Option<Value> {
    let first = page.versions.iter().position(Option::is_some)?;
    let cell = |index: usize| {
        let locale = context.site.locale(index);
        let may_edit = page.front(index).is_some() && context.user.may_write(locale);
        let url = may_edit.then(|| context.link("/pages/edit", &[("locale", locale.tag()), ("name", &page.name)]));
        json!({ "language": locale_json(locale), "state": states.state(page, index), "url": url })
    };
    let cells: Vec<Value> = context.locales().into_iter().map(cell).collect();
    Some(json!({ "title": title(context, page, first), "path": page.versions[first].as_ref()?.path, "cells": cells }))
}
