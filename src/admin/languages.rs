//! Adding a language to a site, with no change to its files.

use std::sync::Arc;

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::json;

use super::extract::Params;
use super::site_context::SiteAdminContext;
use super::values::merge;
use super::{AdminError, AdminResponse, AdminResult, overview};
use crate::locale::Locale;
use crate::site::Site;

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

/// Whether it comes from the database, and not from the settings.
pub fn is_added(site: &Site, locale: &Locale) -> bool {
    let listed = site.settings.layers.iter().find_map(|declared| declared.locales.as_ref());
    site.overlay.as_ref().is_some_and(|overlay| overlay.locales.contains(locale))
        && listed.is_none_or(|listed| !listed.contains(locale))
}

pub async fn add(context: SiteAdminContext, Params(form): Params<AddForm>) -> AdminResult {
    let typed = if form.tag.trim().is_empty() { &form.locale } else { &form.tag };
    let locale = match checked(&context.site, typed) {
        Ok(locale) => locale,
        Err(key) => {
            let refusal = json!({ "error": context.text(key, &[("name", typed)]), "typed": form.tag });
            return context.render_with_status(
                StatusCode::UNPROCESSABLE_ENTITY,
                "overview",
                merge(overview::values(&context)?, refusal),
            );
        }
    };
    context.database.with(async |unit| {
        unit.add_locale(&locale).await?;
        unit.log("language_added", &[locale.tag()]).await
    })?;
    Ok(AdminResponse::Redirect(context.link("", &[("done", "language")])))
}

/// The error is a string's key.
fn checked(site: &Site, typed: &str) -> Result<Locale, &'static str> {
    let locale = Locale::in_name(typed.trim(), &[]).ok_or("languages.not_a_tag")?;
    let mut overlay = site.overlay.as_deref().cloned().unwrap_or_default();
    overlay.locales.push(locale.clone());
    if site.settings.position(&locale).is_some() {
        return Err("languages.listed");
    } else if site.settings.locales.len() >= MAX_LOCALES {
        return Err("languages.too_many");
    }
    let next = site.under(Arc::new(overlay)).map_err(|_| "languages.clash")?;
    // Its prefix would take over the URLs that begin with that word.
    let prefix = next.settings.locales.last().map_or("", |entry| &entry.prefix);
    let pages = site.pages();
    let mut paths = pages.all.iter().filter_map(|page| page.versions[0].as_ref()).map(|version| &version.path);
    if paths.any(|path| path.split('/').nth(1).is_some_and(|first| first.eq_ignore_ascii_case(prefix))) {
        return Err("languages.clash");
    }
    Ok(locale)
}

pub async fn remove(context: SiteAdminContext, Params(form): Params<RemoveForm>) -> AdminResult {
    let locale = context.site.locale(context.locale_to_write(&form.locale)?);
    if !is_added(&context.site, locale) {
        return Err(AdminError::Forbidden);
    }
    context.database.with(async |unit| {
        unit.remove_locale(locale).await?;
        unit.log("language_removed", &[locale.tag()]).await
    })?;
    Ok(AdminResponse::Redirect(context.link("", &[("done", "deleted")])))
}
