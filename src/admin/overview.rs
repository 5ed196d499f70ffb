//! A site's first page in the admin.

use serde_json::{Value, json};

use super::site_context::SiteAdminContext;
use super::values::{locale_json, merge};
use super::{AdminError, AdminResult, languages, page_list, sites};
use crate::locale::Locale;
use crate::site::Site;
use crate::upkeep::drift::{State, overrides};
use crate::upkeep::edit_drift::EditDrift;

/// The tags that are offered when a language is added. Any other tag may be typed.
const OFFERED_LANGUAGES: &str = "ar bg ca cs da de el en es et fa fi fr he hi hr hu id it ja ko lt lv nb nl pl pt pt-BR ro ru sk sl sv th tr uk vi zh-Hans zh-Hant";

pub async fn show(context: SiteAdminContext) -> AdminResult {
    context.render("overview", values(&context)?)
}

/// Gathers what the overview shows.
pub fn values(context: &SiteAdminContext) -> AdminResult<Value> {
    let fleet = &context.admin.fleet;
    let site = &context.site;
    let facts = sites::facts(site, &context.edits);
    let coverages = facts["coverage"].as_array().into_iter().flatten();
    let locales = context.locales().into_iter().zip(coverages);
    let languages: Vec<Value> = locales.map(|(index, coverage)| describe_language(context, index, coverage)).collect();
    let offered: Vec<Value> = OFFERED_LANGUAGES
        .split(' ')
        .flat_map(Locale::parse)
        .filter(|locale| site.settings.position(locale).is_none())
        .map(|locale| locale_json(&locale))
        .collect();
    let values = json!({ "languages": languages, "offered": offered, "facts": facts, "typed": "" });
    let hosts = fleet.hosts.load();
    let slot = hosts.slot(&site.name).ok_or(AdminError::NotFound)?;
    Ok(merge(values, sites::health(fleet, slot, &context.user)))
}

fn describe_language(context: &SiteAdminContext, index: usize, coverage: &Value) -> Value {
    let site = &context.site;
    let locale = site.locale(index);
    let pages = site.pages();
    let untranslated = pages.all.iter().filter(|page| page_list::is_untranslated(site, page, index)).count();
    let more = json!({
        "coverage": coverage,
        "untranslated": untranslated,
        "is_default": index == 0,
        "is_added": languages::is_added(site, locale),
    });
    merge(locale_json(locale), more)
}

/// Lists the files that the site overrides or has edited, first those whose originals have changed since.
pub async fn drift(context: SiteAdminContext) -> AdminResult {
    let rows = drift_rows(&context.site)?;
    context.render("drift", json!({ "rows": rows }))
}

fn drift_rows(site: &Site) -> AdminResult<Vec<Value>> {
    let drift = EditDrift::of(site);
    let row = |path: &str, state: State, diff: Option<String>, renamed_to: Option<String>| {
        (state, json!({ "path": path, "state": state, "diff": diff, "renamed_to": renamed_to }))
    };
    let mut rows = Vec::new();
    for each in overrides(drift.folders())? {
        rows.push(row(&each.own.file.path, each.state, each.diff(), each.renamed_to(drift.folders(), &site.cache)));
    }
    for each in drift.edits() {
        let renamed_to = drift.renamed_to(&each).map(|rename| rename.path);
        rows.push(row(&site.edit_label(each.path), each.state, each.diff(), renamed_to));
    }
    rows.sort_by_key(|(state, _)| !state.is_behind());
    Ok(rows.into_iter().map(|(_, row)| row).collect())
}
