//! A site's first page in the admin.

use serde_json::{Value, json};

use super::site_context::SiteAdminContext;
use super::values::{locale_json, merge};
use super::{AdminError, AdminResult, languages, page_list, sites};
use crate::locale::Locale;
use crate::upkeep;

/// Offered when a language is added. Any other tag may be typed.
const USUAL_LANGUAGES: &str = "ar bg ca cs da de el en es et fa fi fr he hi hr hu id it ja ko lt lv nb nl pl pt pt-BR ro ru sk sl sv th tr uk vi zh-Hans zh-Hant";

pub async fn show(context: SiteAdminContext) -> AdminResult {
    context.render("overview", values(&context)?)
}

pub fn values(context: &SiteAdminContext) -> AdminResult<Value> {
    let (fleet, site) = (&context.admin.fleet, &context.site);
    let (facts, pages) = (sites::facts(site, &context.edits), site.pages());
    let languages = context.locales().into_iter().zip(facts["coverage"].as_array().into_iter().flatten()).map(|(index, coverage)| {
        let locale = site.locale(index);
        let more = json!({
            "coverage": coverage,
            "untranslated": pages.all.iter().filter(|page| page_list::state(site, page, index) == "missing").count(),
            "is_default": index == 0,
            "is_added": languages::is_added(site, locale),
        });
        merge(locale_json(locale), more)
    });
    let offered =
        USUAL_LANGUAGES.split(' ').flat_map(Locale::parse).filter(|locale| site.settings.position(locale).is_none());
    let values = json!({ "languages": Vec::from_iter(languages), "offered": Vec::from_iter(offered.map(|locale| locale_json(&locale))), "facts": facts, "typed": "" });
    let hosts = fleet.hosts.load();
    Ok(merge(values, sites::health(fleet, hosts.slot(&site.name).ok_or(AdminError::NotFound)?, &context.user)))
}

pub async fn drift(context: SiteAdminContext) -> AdminResult {
    let mut all = upkeep::drift::overrides(&context.site)?;
    all.sort_by_key(|each| !each.state.is_behind());
    let row = |each: &upkeep::drift::Override<'_>| json!({ "path": each.own.file.path, "state": each.state, "diff": each.diff(), "renamed_to": each.renamed_to(&context.site) });
    context.render("drift", json!({ "rows": Vec::from_iter(all.iter().map(row)) }))
}
