//! The routes that a site's scripts answer.

use axum::body::Body;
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
use crate::script::Program;
use crate::settings::ScriptRoute;
use crate::site::is_rendered;
use crate::store::Upload;

/// The routes that have this visit's path, whatever their method, each with its place.
pub fn routes<'a>(
    action_context: &ActionContext<'a>,
) -> impl Iterator<Item = (usize, &'a ScriptRoute, Vec<(&'a str, &'a str)>)> {
    let render_request = &action_context.context.render_request;
    let routes = render_request.site.settings.behaviour.routes.iter().enumerate();
    routes.filter_map(|(index, route)| {
        Some((
            index,
            route,
            route.matches(render_request.origin.split(&render_request.site.settings, &render_request.path).1)?,
        ))
    })
}

/// The place of the route that answers this request.
pub fn route(action_context: &ActionContext<'_>) -> Option<usize> {
    let method = &action_context.responder.request.method;
    routes(action_context)
        .find(|(_, route, _)| route.method == if method == Method::HEAD { "GET" } else { method.as_str() })
        .map(|(index, ..)| index)
}

/// `None` if the script names a file that there is not.
pub async fn handle(
    action_context: &ActionContext<'_>,
    index: usize,
    body: Body,
) -> Result<Option<Response>, StatusCode> {
    let (request, site) = (action_context.responder.request, &action_context.context.render_request.site);
    let Some((_, route, params)) = routes(action_context).find(|(each, ..)| *each == index) else { return Ok(None) };
    if route.method != "GET" && !route.is_callback {
        action_context.require_same_origin()?;
    }
    let headers = request.headers.iter().filter(|(name, _)| *name != header::COOKIE);
    let route_request = RouteRequest {
        method: request.method.to_string(),
        params: params.into_iter().map(|(name, value)| (name.into(), value.into())).collect(),
        headers: headers
            .map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into()))
            .collect(),
    };
    let sent = match action_context.read_body(body, true, action_context.context.locale).await {
        Ok(sent) => sent,
        Err(refusal) => return Ok(Some(*refusal)),
    };
    let mut action = action_context.action(action_context.context.locale, sent);
    action.render_request.session.take_if(|_| route.is_callback);
    let may_have_member = site.settings.behaviour.has_members && !route.is_callback;
    let has_session = action.render_request.session.is_some();
    let work = move |action: &Action| {
        let site = &action.render_request.site;
        let route = &site.settings.behaviour.routes[index];
        Ok((action.run_route(route, route_request)?, Program::may_read_member(&site.stack, &site.cache, &route.script)))
    };
    let (Reply { status, headers, body }, may_read_member) = match action_context.run(action, work).await? {
        Ok(reply) => reply,
        Err(failure) => return Ok(Some(*failure)),
    };
    let response = match body {
        ReplyBody::Bytes(_) if status == StatusCode::NO_CONTENT => Some(responses::uncached(status, media::PLAIN, "")),
        ReplyBody::Bytes(bytes) if route.method != "GET" => Some(responses::uncached(status, media::PLAIN, bytes)),
        ReplyBody::Bytes(bytes) => Some(
            Content::in_memory(media::PLAIN, Digest::of_bytes(&bytes), bytes.into())
                .send(request, status, &site.cache)
                .await,
        ),
        ReplyBody::File(path) => {
            match (Upload::id_in(&path), site.static_file(&format!("/{}", path.trim_start_matches('/')))) {
                (Some(id), _) => uploads::public(action_context, id).await?,
                (None, Some(found)) if !is_rendered(&found) => Some(files::handle(request, site, found).await?),
                (None, _) => None,
            }
        }
    };
    Ok(response.map(|mut response| {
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
        response
    }))
}
