//! The limit on a request's line and headers, and the response to a request that is past a limit.

use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;
use serde_json::json;

use crate::actions::Exceeded;
use crate::fleet::{Destination, HostRole};
use crate::http::app::App;
use crate::http::request::forwarded::ClientInfo;
use crate::http::request::header_values::{accepted_languages, wants_json};
use crate::http::response::responses;
use crate::locale::best_match;
use crate::render::RenderRequest;
use crate::site::Origin;
use crate::{escape, media};

/// The most bytes in a request's line and headers together.
pub const MAX_HEAD: usize = 64 << 10;

/// Refuses a request whose line and headers are past [`MAX_HEAD`].
pub fn refuse_head(app: &App, request: &Parts, client: &ClientInfo) -> Option<Response> {
    const SEPARATORS: usize = ": \r\n".len();
    let line = request.uri.path_and_query().map_or(0, |target| target.as_str().len());
    let headers: usize =
        request.headers.iter().map(|(name, value)| name.as_str().len() + value.len() + SEPARATORS).sum();
    if line + headers <= MAX_HEAD {
        return None;
    }
    let (render_request, locale) = strings_for_refusal(app, request, client);
    Some(response(request, &render_request, locale, Exceeded::Headers(MAX_HEAD as u64)))
}

/// Chooses whose strings to respond with, and in which locale: the site's by the URL, or else the admin's by the
/// browser.
fn strings_for_refusal(app: &App, request: &Parts, client: &ClientInfo) -> (RenderRequest, usize) {
    let path = request.uri.path();
    if let Some((_, Destination::Site(slot, role))) = app.fleet.hosts.load().find(&client.host)
        && let Some(site) = slot.live()
    {
        let edits = app.fleet.edits(&site.settings.id);
        let origin = Origin::new(&site.settings, &client.host, *role == HostRole::Preview);
        let (locale, _) = origin.split(&site.settings, path);
        return (RenderRequest::new(site, edits, origin, path.into(), String::new()), locale);
    }
    let assets = &app.admin.assets;
    let locale = best_match(&accepted_languages(request).wanted, &assets.settings.listed()).unwrap_or(0);
    (RenderRequest::synthetic(assets, &Default::default(), locale, "/"), locale)
}

/// Names the limit in the visitor's language, as JSON if that is asked for, or else on a plain page.
pub fn response(request: &Parts, render_request: &RenderRequest, locale: usize, exceeded: Exceeded) -> Response {
    let status = match exceeded {
        Exceeded::Headers(_) => StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
        Exceeded::Body(_) | Exceeded::Uploads(_) | Exceeded::Fields(_) | Exceeded::Files(_) => {
            StatusCode::PAYLOAD_TOO_LARGE
        }
    };
    let message = exceeded.message(render_request, locale);
    if wants_json(request) {
        return responses::json(status, &json!({ "message": message }));
    }
    let html =
        format!("<p lang=\"{}\" dir=\"auto\">{}</p>", render_request.site.locale(locale), escape::html(&message));
    responses::uncached(status, media::HTML, responses::page(status.as_str(), &html))
}
