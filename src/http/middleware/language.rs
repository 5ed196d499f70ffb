//! `detect_locale`: only `/` guesses a visitor's language, and a choice made in the switcher wins.

use std::time::Duration;

use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;

use crate::http::cookies;
use crate::http::request::header_values::{AcceptedLanguages, accepted_languages};
use crate::http::response::response_cache::Cacheable;
use crate::http::response::{cache_control, responses};
use crate::locale::{Locale, best_match};
use crate::render::{Input, RenderRequest};
use crate::site::CHOICE;

const COOKIE: &str = "locale";
const COOKIE_LIFETIME: Duration = Duration::from_hours(365 * 24);

/// Redirects a request for `/` that is better served in another language, or under a prefix.
pub fn redirect(request: &Parts, render_request: &RenderRequest) -> Option<Response> {
    let settings = &render_request.site.settings;
    let origin = &render_request.origin;
    if !settings.detect_locale || render_request.path != "/" {
        return None;
    }
    let home = origin.home_locale(settings);
    // Coming to a language's own domain is a choice already.
    let offered: Vec<usize> = (0..settings.locales.len())
        .filter(|locale| origin.serves(settings, 0) || origin.serves(settings, *locale))
        .collect();
    let locale = locale_from_query(render_request)
        .or_else(|| locale_from_cookie(request, render_request))
        .filter(|locale| offered.contains(locale))
        .or_else(|| locale_from_browser(request, render_request, &offered));
    let link = origin.link(settings, locale.unwrap_or(home), "/");
    if link == "/" {
        return None;
    }
    let mut redirect = responses::redirect(StatusCode::FOUND, &link, request.uri.query());
    cache_control::forbid(&mut redirect);
    Some(redirect)
}

/// Marks a response that depends on the visitor's language, and remembers a choice in a cookie.
pub fn finish(render_request: &RenderRequest, locale: usize, response: &mut Response) {
    if !render_request.site.settings.detect_locale {
        return;
    }
    let is_shown = response.status().is_success() || response.status() == StatusCode::NOT_MODIFIED;
    if render_request.path == "/" {
        response.extensions_mut().remove::<Cacheable>();
        response
            .headers_mut()
            .insert(header::VARY, HeaderValue::from_static("Accept-Language, Cookie, Accept-Encoding"));
    }
    let is_chosen = is_shown && locale_from_query(render_request) == Some(locale);
    if (is_chosen || render_request.path == "/") && !cache_control::is_private(response) {
        cache_control::require_private_revalidation(response);
    }
    if is_chosen {
        let tag = render_request.site.locale(locale).tag();
        cookies::set(response, COOKIE, tag, COOKIE_LIFETIME, render_request.origin.https);
    }
}

/// Finds `tag` among the site's locales.
fn locale_of_tag(render_request: &RenderRequest, tag: &str) -> Option<usize> {
    render_request.site.settings.position(&Locale::parse(tag).ok()?)
}

/// Returns the locale that was chosen in the switcher. Its links name their language in the query, so that choosing
/// works with no script and no cookie.
fn locale_from_query(render_request: &RenderRequest) -> Option<usize> {
    locale_of_tag(render_request, &Input::Query(CHOICE.into()).value(render_request)?)
}

fn locale_from_cookie(request: &Parts, render_request: &RenderRequest) -> Option<usize> {
    cookies::values(request, COOKIE).find_map(|tag| locale_of_tag(render_request, tag))
}

/// Returns the best of the `offered` locales by `Accept-Language`.
fn locale_from_browser(request: &Parts, render_request: &RenderRequest, offered: &[usize]) -> Option<usize> {
    let AcceptedLanguages { wanted, refused } = accepted_languages(request);
    let is_acceptable = |locale: &Locale| {
        locale.pseudo().is_none() && refused.iter().all(|tag| !tag.eq_ignore_ascii_case(locale.tag()))
    };
    let (indexes, locales): (Vec<usize>, Vec<Locale>) = offered
        .iter()
        .map(|index| (*index, render_request.site.locale(*index).clone()))
        .filter(|(_, locale)| is_acceptable(locale))
        .unzip();
    best_match(&wanted, &locales).map(|best| indexes[best])
}
