//! Adding a language to a site, with no change to its files.

use std::sync::Arc;

use axum::http::StatusCode;
use serde_json::json;

use super::context::merge;
use super::site_context::SiteAdminContext;
use super::{AdminError, AdminResponse, AdminResult, overview};
use crate::locale::Locale;
use crate::site::Site;

const MAX_LOCALES: usize = 100;

/// Whether it comes from the database, and not from the settings.
pub fn is_added(site: &Site, locale: &Locale) -> bool {
    let listed = site.settings.layers.iter().find_map(|declared| declared.locales.as_ref());
    site.overlay.as_ref().is_some_and(|overlay| overlay.locales.contains(locale))
        && listed.is_none_or(|listed| !listed.contains(locale))
}

pub fn add(context: &SiteAdminContext<'_>) -> AdminResult {
    let typed = Some(context.get("tag")).filter(|tag| !tag.trim().is_empty()).unwrap_or_else(|| context.get("locale"));
    let locale = match checked(&context.site, &typed) {
        Ok(locale) => locale,
        Err(key) => {
            let refusal = json!({ "error": context.text(key, &[("name", &typed)]), "typed": context.get("tag") });
            return context.render_with_status(
                StatusCode::UNPROCESSABLE_ENTITY,
                "overview",
                merge(overview::values(context)?, refusal),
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

pub fn remove(context: &SiteAdminContext<'_>) -> AdminResult {
    let locale = context.site.locale(context.locale_to_write()?);
    if !is_added(&context.site, locale) {
        return Err(AdminError::Forbidden);
    }
    context.database.with(async |unit| {
        unit.remove_locale(locale).await?;
        unit.log("language_removed", &[locale.tag()]).await
    })?;
    Ok(AdminResponse::Redirect(context.link("", &[("done", "deleted")])))
}
