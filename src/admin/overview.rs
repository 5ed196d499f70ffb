//! A site's first page in the admin.

use serde_json::{Value, json};

use super::desk::joined;
use super::room::{Room, language};
use super::{Outcome, Stop, languages, page_list, sites};
use crate::locale::Locale;
use crate::upkeep;

/// Offered when a language is added. Any other tag may be typed.
const USUAL_LANGUAGES: &str = "ar bg ca cs da de el en es et fa fi fr he hi hr hu id it ja ko lt lv nb nl pl pt pt-BR ro ru sk sl sv th tr uk vi zh-Hans zh-Hant";

pub fn show(room: &Room<'_>) -> Outcome {
    room.show("overview", values(room)?)
}

pub fn values(room: &Room<'_>) -> Outcome<Value> {
    let (fleet, site) = (&room.desk.admin.fleet, &room.site);
    let (facts, pages) = (sites::facts(site, &room.edits), site.pages());
    let languages = room.locales().into_iter().zip(facts["coverage"].as_array().into_iter().flatten()).map(|(index, coverage)| {
        let locale = site.locale(index);
        let more = json!({
            "coverage": coverage,
            "untranslated": pages.all.iter().filter(|page| page_list::state(site, page, index) == "missing").count(),
            "is_default": index == 0,
            "is_added": languages::is_added(site, locale),
        });
        joined(language(locale), more)
    });
    let offered =
        USUAL_LANGUAGES.split(' ').flat_map(Locale::parse).filter(|locale| site.settings.position(locale).is_none());
    let values = json!({ "languages": Vec::from_iter(languages), "offered": Vec::from_iter(offered.map(|locale| language(&locale))), "facts": facts, "typed": "" });
    let hosts = fleet.hosts.load();
    Ok(joined(values, sites::health(fleet, hosts.slot(&site.name).ok_or(Stop::NotFound)?, room.user)))
}

pub fn drift(room: &Room<'_>) -> Outcome {
    let mut all = upkeep::drift::overrides(&room.site)?;
    all.sort_by_key(|each| !each.state.is_behind());
    let row = |each: &upkeep::drift::Override<'_>| json!({ "path": each.own.file.path, "state": each.state, "diff": each.diff(), "renamed_to": each.renamed_to(&room.site) });
    room.show("drift", json!({ "rows": Vec::from_iter(all.iter().map(row)) }))
}
