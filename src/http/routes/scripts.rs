//! Handles the routes that a site's scripts have.

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{Method, StatusCode, header};
use axum::response::Response;

use super::{files, uploads};
use crate::actions::{Action, Reply, ReplyBody, RouteRequest};
use crate::digest::Digest;
use crate::http::context::action_context::ActionContext;
use crate::http::response::content::Content;
use crate::http::response::response_cache::Cacheable;
use crate::http::response::{cache_control, responses};
use crate::media;
use crate::render::RenderRequest;
use crate::script::Program;
use crate::settings::ScriptRoute;
use crate::site::is_rendered;
use crate::store::Upload;

/// A script's route that has the request's path.
pub struct RouteMatch<'a> {
    /// Its place among the site's routes.
    index: usize,
    pub route: &'a ScriptRoute,
    /// The name and value of each `{name}` in its path.
    params: Vec<(&'a str, &'a str)>,
}

/// Lists the routes that have the request's path, whatever their method.
pub fn routes_at_path<'a>(action_context: &ActionContext<'a>) -> impl Iterator<Item = RouteMatch<'a>> {
    let RenderRequest { site, origin, path, .. } = &action_context.context.render_request;
    site.settings.behaviour.routes.iter().enumerate().filter_map(|(index, route)| {
        let (_, unprefixed) = origin.split(&site.settings, path);
        let params = route.matches(unprefixed)?;
        Some(RouteMatch { index, route, params })
    })
}

/// Finds the route that has the request's path and method. `HEAD` counts as `GET`.
pub fn find_route<'a>(action_context: &ActionContext<'a>) -> Option<RouteMatch<'a>> {
    let method = &action_context.responder.request.method;
    let method = if method == Method::HEAD { "GET" } else { method.as_str() };
    routes_at_path(action_context).find(|found| found.route.method == method)
}

/// Runs a route's script, and responds with its reply. `None` if the script names a file that does not exist.
pub async fn handle(
    action_context: &ActionContext<'_>,
    found: RouteMatch<'_>,
    body: Body,
) -> Result<Option<Response>, StatusCode> {
    let RouteMatch { index, route, params } = found;
    let request = action_context.responder.request;
    let site = &action_context.context.render_request.site;
    if route.method != "GET" && !route.is_callback {
        action_context.require_same_origin()?;
    }
    let route_request = route_request(request, params);
    let data = match action_context.read_body(body, true, action_context.context.locale).await {
        Ok(data) => data,
        Err(refusal) => return Ok(Some(*refusal)),
    };
    let mut action = action_context.action(action_context.context.locale, data);
    if route.is_callback {
        action.render_request.session = None;
    }
    let may_have_member = site.settings.behaviour.has_members && !route.is_callback;
    let has_session = action.render_request.session.is_some();
    let work = move |action: &Action| {
        let site = &action.render_request.site;
        let route = &site.settings.behaviour.routes[index];
        let reply = action.run_route(route, route_request)?;
        Ok((reply, Program::may_read_member(&site.stack, &site.cache, &route.script)))
    };
    let (Reply { status, headers, body }, may_read_member) = match action_context.run(action, work).await? {
        Ok(reply) => reply,
        Err(failure) => return Ok(Some(*failure)),
    };
    let response = match body {
        ReplyBody::Bytes(_) if status == StatusCode::NO_CONTENT => Some(responses::uncached(status, media::PLAIN, "")),
        ReplyBody::Bytes(bytes) if route.method != "GET" => Some(responses::uncached(status, media::PLAIN, bytes)),
        ReplyBody::Bytes(bytes) => {
            let content = Content::in_memory(media::PLAIN, Digest::of_bytes(&bytes), bytes.into());
            Some(content.send(request, status, &site.cache).await)
        }
        ReplyBody::File(path) => send_file(action_context, &path).await?,
    };
    let Some(mut response) = response else { return Ok(None) };
    // The script may choose another file for the next request.
    response.extensions_mut().remove::<Cacheable>();
    cache_control::require_private_revalidation(&mut response);
    response.headers_mut().extend(headers);
    if has_session || (may_have_member && may_read_member) {
        cache_control::forbid(&mut response);
    } else if may_have_member {
        // A template that the script renders may ask for the member.
        cache_control::vary_by_cookie(&mut response);
    }
    Ok(Some(response))
}

/// Gathers what a script may know of the request. That leaves its cookies out.
fn route_request(request: &Parts, params: Vec<(&str, &str)>) -> RouteRequest {
    let headers = request.headers.iter().filter(|(name, _)| *name != header::COOKIE);
    let headers = headers.map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into()));
    RouteRequest {
        method: request.method.to_string(),
        params: params.into_iter().map(|(name, value)| (name.into(), value.into())).collect(),
        headers: headers.collect(),
    }
}

/// Responds with the upload or static file that a script names. `None` if there is none, or it is a template.
async fn send_file(action_context: &ActionContext<'_>, path: &str) -> Result<Option<Response>, StatusCode> {
    if let Some(id) = Upload::id_in(path) {
        return uploads::public(action_context, id).await;
    }
    let site = &action_context.context.render_request.site;
    let Some(found) = site.static_file(&format!("/{}", path.trim_start_matches('/'))) else { return Ok(None) };
    if is_rendered(&found) {
        return Ok(None);
    }
    files::handle(action_context.responder.request, site, found).await.map(Some)
}
