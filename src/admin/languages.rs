//! Adding a language to a site, with no change to its files.

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::json;

use super::extract::Params;
use super::site_context::SiteAdminContext;
use super::values::merge;
use super::{AdminError, AdminResponse, AdminResult, overview, publish};
use crate::locale::Locale;
use crate::publishing::locales::set_locales;
use crate::site::Site;
use crate::store::{LANGUAGE_ADDED, LANGUAGE_REMOVED};

const MAX_LOCALES: usize = 100;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct AddForm {
    /// The language chosen from the list.
    locale: String,
    /// A tag that was typed, which wins.
    tag: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct RemoveForm {
    locale: String,
}

/// Whether a language comes from the edit layer and is not the main one, and so may be removed here.
pub fn is_added(site: &Site, locale: &Locale) -> bool {
    site.locale(0) != locale && !site.settings.locales_in_files().contains(locale)
}

pub async fn add(context: SiteAdminContext, Params(form): Params<AddForm>) -> AdminResult {
    let typed = if form.tag.trim().is_empty() { &form.locale } else { &form.tag };
    let reason = |key| context.text(key, &[("name", typed)]);
    let Some(locale) = Locale::in_name(typed.trim(), &[]) else {
        return refuse(&context, &reason("languages.not_a_tag"), &form.tag);
    };
    let refusal = publish::publish(&context, |site| Ok(set_locales(site, &list_with(site, &locale).map_err(reason)?)))?;
    if let Some(reason) = refusal {
        return refuse(&context, &reason, &form.tag);
    }
    log(&context, LANGUAGE_ADDED, &locale)?;
    Ok(AdminResponse::Redirect(context.link("", &[("done", "language")])))
}

pub async fn remove(context: SiteAdminContext, Params(form): Params<RemoveForm>) -> AdminResult {
    let locale = context.site.locale(context.locale_to_write(&form.locale)?);
    if !is_added(&context.site, locale) {
        return Err(AdminError::Forbidden);
    }
    let refusal = publish::publish(&context, |site| {
        let mut locales = site.settings.listed();
        locales.retain(|other| other != locale);
        Ok(set_locales(site, &locales))
    })?;
    if let Some(reason) = refusal {
        return refuse(&context, &reason, "");
    }
    log(&context, LANGUAGE_REMOVED, locale)?;
    Ok(AdminResponse::Redirect(context.link("", &[("done", "deleted")])))
}

/// Returns the site's locales with one more. The error is a string's key.
fn list_with(site: &Site, locale: &Locale) -> Result<Vec<Locale>, &'static str> {
    if site.settings.position(locale).is_some() {
        return Err("languages.listed");
    }
    if site.settings.locales.len() >= MAX_LOCALES {
        return Err("languages.too_many");
    }
    let next = site.settings.with_locales(&site.name, std::slice::from_ref(locale));
    let prefix = &next.locales[next.position(locale).ok_or("languages.clash")?].prefix;
    // Its prefix would take over the URLs that begin with that word.
    let pages = site.pages();
    let mut paths = pages.all.iter().filter_map(|page| page.versions[0].as_ref()).map(|version| &version.path);
    if paths.any(|path| path.split('/').nth(1).is_some_and(|first| first.eq_ignore_ascii_case(prefix))) {
        return Err("languages.clash");
    }
    Ok(next.listed())
}

/// Shows the overview with the `reason` why nothing has changed, and the tag that was `typed`.
fn refuse(context: &SiteAdminContext, reason: &str, typed: &str) -> AdminResult {
    let values = merge(overview::values(context)?, json!({ "error": reason, "typed": typed }));
    context.render_with_status(StatusCode::UNPROCESSABLE_ENTITY, "overview", values)
}

fn log(context: &SiteAdminContext, action: &str, locale: &Locale) -> AdminResult<()> {
    Ok(context.database.with(async |unit| unit.log_in_revision(action, &[locale.tag()], None, None).await)?)
}
