//! From a host to a site's snapshot, and what is done for each of its answers.

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::Response;
use tracing::Instrument;

use super::app::App;
use super::context::action_context::ActionContext;
use super::context::page_responder::PageResponder;
use super::cookies;
use super::middleware::access_log::RequestId;
use super::middleware::{access_log, auth, dev, language};
use super::request::forwarded::ClientInfo;
use super::response::{cache_control, headers, response_cache, responses};
use super::routes::dispatch::route;
use super::routes::{members, preview};
use super::spawn::{page_index, spawn_render};
use crate::fleet::{Destination, HostRole, RequestContext, Slot};
use crate::render::RenderRequest;
use crate::site::{Origin, Site, decode_path};
use crate::strings::StringEdits;

pub async fn handle(
    app: &Arc<App>,
    request: &Parts,
    body: Body,
    client: &ClientInfo,
    entry: &mut access_log::Entry<'_>,
) -> Response {
    let hosts = app.fleet.hosts.load();
    let (listed, slot, role) = match hosts.find(&client.host).filter(|_| client.is_local || !client.host.is_localhost())
    {
        Some((listed, Destination::Site(slot, role))) => (listed, slot, *role),
        Some((_, Destination::Disputed)) => return responses::status(StatusCode::SERVICE_UNAVAILABLE),
        Some((_, Destination::Admin)) => {
            let result = Box::pin(super::admin::answer(app, request, body, client)).instrument(entry.id.span()).await;
            let mut response = result.unwrap_or_else(responses::status);
            headers::add_defaults(&mut response, client.https);
            return response;
        }
        None => return responses::status(StatusCode::NOT_FOUND),
    };
    entry.site = Some(slot.name.clone());
    if slot.has_pending() {
        let (app, waiting) = (app.clone(), slot.clone());
        if let Err(status) = Box::pin(spawn_render(slot, move || waiting.apply_pending(&app.fleet))).await {
            return responses::status(status);
        }
    }
    let live = slot.live().map(|site| app.fleet.edited(site));
    if let Some((site, _)) = &live {
        entry.redact_route(site, request);
    }
    let key =
        live.as_ref().and_then(|(site, edits)| response_cache::key(app, request, client, listed, role, site, edits));
    if let Some(response) = key.and_then(|key| response_cache::get(&app.fleet.cache, key, request)) {
        return response;
    }
    let slot = slot.clone();
    drop(hosts);
    // Boxed, so that a ready answer does not pay for the room that this needs.
    let result = Box::pin(handle_uncached(app, request, body, client, (&slot, role), live, entry.id)).await;
    let mut response = result.unwrap_or_else(responses::status);
    if role == HostRole::Preview {
        response.headers_mut().insert("x-robots-tag", HeaderValue::from_static("noindex"));
    }
    key.inspect(|key| response_cache::insert(&app.fleet.cache, *key, request, &mut response));
    response
}

async fn handle_uncached(
    app: &Arc<App>,
    request: &Parts,
    body: Body,
    client: &ClientInfo,
    (slot, role): (&Arc<Slot>, HostRole),
    live: Option<(Arc<Site>, Arc<StringEdits>)>,
    id: RequestId<'_>,
) -> Result<Response, StatusCode> {
    if role == HostRole::Preview
        && let Some(mut refusal) = auth::guard_preview(app, request, client)
    {
        cache_control::forbid(&mut refusal);
        return Ok(Box::pin(preview::hashed_file(app, request, client, slot)).await.unwrap_or(refusal));
    }
    let path = decode_path(request.uri.path()).ok_or(StatusCode::BAD_REQUEST)?;
    if let Some(response) = app.dev.then(|| dev::handle(app, slot, request)).flatten() {
        return Ok(response);
    }
    let (site, edits) = live.ok_or(StatusCode::SERVICE_UNAVAILABLE)?;
    let mut origin = Origin::new(&site.settings, &client.host, role == HostRole::Preview);
    (origin.https, origin.port) = (client.https, client.port);
    let query = request.uri.query().unwrap_or_default().to_owned();
    let session = site.settings.behaviour.has_members.then(|| cookies::SESSION.get(request, client.https));
    let render_request = RenderRequest {
        session: session.flatten(),
        ..RenderRequest::new(site, edits, origin, path.into_owned(), query)
    };
    if role == HostRole::Redirect {
        let link = render_request.site.on_canonical_host(
            &*page_index(slot, &render_request.site).await?,
            &render_request.origin,
            &render_request.path,
        );
        return Ok(responses::redirect(StatusCode::PERMANENT_REDIRECT, &link, request.uri.query()));
    }
    let context = RequestContext::new(render_request, &app.store);
    let responder = PageResponder { app, request, slot, render_request: &context.render_request };
    let is_read = matches!(request.method, Method::GET | Method::HEAD);
    let mut response = match (
        is_read.then(|| language::redirect(request, &context.render_request)).flatten(),
        is_read.then(|| responder.cached()).flatten(),
    ) {
        (Some(redirect), _) => redirect,
        (None, Some(cached)) => responder.send(cached, context.locale).await?,
        // Boxed again, for a cached page that is not a ready one.
        (None, None) => {
            Box::pin(route(&ActionContext { responder: &responder, client, context: &context }, is_read, body))
                .instrument(id.span())
                .await?
        }
    };
    language::finish(&context.render_request, context.locale, &mut response);
    let needed_password = role == HostRole::Preview && app.fleet.config.load().preview_password.is_some();
    let sets_cookie = response.headers().contains_key(header::SET_COOKIE);
    if needed_password || sets_cookie || !is_read || context.render_request.path.starts_with(members::PATH) {
        cache_control::make_private(&mut response);
    }
    headers::add_defaults(&mut response, client.https);
    headers::add_site_headers(&mut response, &context.render_request.site, &context.render_request.path);
    if response.status().is_server_error() {
        context.roll_back().await;
    } else {
        context.commit().await.map_err(|error| responder.unavailable(&error))?;
    }
    Ok(response)
}
