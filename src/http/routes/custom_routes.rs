//! Runs the routes that an embedding program adds. They come before a site's own.

use axum::body::Body;
use axum::extract::Request;
use axum::http::{Uri, header};
use axum::response::Response;

use crate::escape;
use crate::http::context::action_context::ActionContext;
use crate::http::response::cache_control;
use crate::render::RenderRequest;

/// Offers the request to the program's routes. If none matches, the error is its unread body.
pub async fn handle(action_context: &ActionContext<'_>, mut body: Body) -> Result<Response, Body> {
    let routes = &action_context.responder.app.custom_routes;
    if routes.is_empty() {
        return Err(body);
    }
    let render_request = &action_context.context.render_request;
    let Some(uri) = uri_without_locale(render_request) else { return Err(body) };
    for router in routes.for_site(&render_request.site.name) {
        match router.call(request_for_route(action_context, uri.clone(), body)).await {
            Ok(mut response) => {
                keep_from_other_visitors(render_request, &mut response);
                return Ok(response);
            }
            Err(unread) => body = unread,
        }
    }
    Err(body)
}

/// Returns the path and query as a route sees them, which is without the locale's prefix.
fn uri_without_locale(render_request: &RenderRequest) -> Option<Uri> {
    let RenderRequest { site, origin, path, query, .. } = render_request;
    let (_, unprefixed) = origin.split(&site.settings, path);
    let separator = if query.is_empty() { "" } else { "?" };
    Uri::try_from(format!("{}{separator}{query}", escape::url_path(unprefixed))).ok()
}

/// Copies the request, and adds the context that a route can extract.
fn request_for_route(action_context: &ActionContext<'_>, uri: Uri, body: Body) -> Request {
    let mut request = action_context.responder.request.clone();
    let mut context = action_context.context.clone();
    // Another site's page must not act as the member.
    if !request.method.is_safe() && action_context.require_same_origin().is_err() {
        context.render_request.session = None;
    }
    request.extensions.insert(context);
    request.uri = uri;
    Request::from_parts(request, body)
}

/// Keeps the response out of shared caches where a site has members, since it may depend on who is signed in. Only the
/// route itself can say that a response to someone who is not may be shared.
fn keep_from_other_visitors(render_request: &RenderRequest, response: &mut Response) {
    if !render_request.site.settings.behaviour.has_members {
        return;
    }
    cache_control::vary_by_cookie(response);
    if render_request.session.is_some() || !response.headers().contains_key(header::CACHE_CONTROL) {
        cache_control::make_private(response);
    }
}
