//! From a host to a site's snapshot, and from a path to what answers it.

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::Response;
use tokio::sync::Semaphore;
use tracing::Instrument;

use super::access_log::RequestId;
use super::acting::Acting;
use super::door::Arrival;
use super::pages::Pages;
use super::{
    App, access_log, cookies, dev, files, forms, gate, headers, language, members, plain, respond, scripts, uploads,
};
use crate::fleet::{Destination, RequestContext, Role, Slot};
use crate::images::Resized;
use crate::render::Visit;
use crate::site::{Origin, Route, Site, View, decode_path};
use crate::store::Upload;
use crate::{content, images};

pub async fn answer(
    app: &Arc<App>,
    request: &Parts,
    body: Body,
    arrival: &Arrival,
    entry: &mut access_log::Entry<'_>,
) -> Response {
    let destination = app
        .fleet
        .hosts
        .load()
        .find(&arrival.host)
        .filter(|_| arrival.is_local || !arrival.host.is_localhost())
        .cloned();
    let (slot, role) = match destination {
        Some(Destination::Site(slot, role)) => (slot, role),
        Some(Destination::Disputed) => return plain::status(StatusCode::SERVICE_UNAVAILABLE),
        Some(Destination::Admin) => {
            let answered =
                Box::pin(super::admin::answer(app, request, body, arrival)).instrument(entry.id.span()).await;
            let mut response = answered.unwrap_or_else(plain::status);
            headers::add_defaults(&mut response, arrival.https);
            return response;
        }
        None => return plain::status(StatusCode::NOT_FOUND),
    };
    entry.site = Some(slot.name.clone());
    let mut response =
        answer_as(app, request, body, arrival, &slot, role, entry.id).await.unwrap_or_else(plain::status);
    if role == Role::Preview {
        response.headers_mut().insert("x-robots-tag", HeaderValue::from_static("noindex"));
    }
    response
}

async fn answer_as(
    app: &Arc<App>,
    request: &Parts,
    body: Body,
    arrival: &Arrival,
    slot: &Arc<Slot>,
    role: Role,
    id: RequestId<'_>,
) -> Result<Response, StatusCode> {
    let path = decode_path(request.uri.path()).ok_or(StatusCode::BAD_REQUEST)?;
    if slot.is_behind() {
        let (app, waiting) = (app.clone(), slot.clone());
        aside(slot, move || waiting.settle(&app.fleet)).await?;
    }
    if let Some(response) = app.dev.then(|| dev::answer(app, slot, request)).flatten() {
        return Ok(response);
    }
    let (site, edits) = app.fleet.edited(slot.live().ok_or(StatusCode::SERVICE_UNAVAILABLE)?);
    // The admin's preview sends no password. It gets the files whose hashes it knows, which nobody else does.
    let mut refusal = (role == Role::Preview).then(|| gate::guard_preview(app, request, arrival)).flatten();
    let is_file = || {
        [&*path, path.get(1..).and_then(|rest| Some(&rest[rest.find('/')?..])).unwrap_or_default()]
            .iter()
            .any(|path| site.static_file(path).is_some())
    };
    if let Some(refusal) =
        refusal.take_if(|_| request.method != Method::GET || !(is_file() || path.starts_with(images::PATH)))
    {
        return Ok(refusal);
    }
    let mut origin = Origin::new(&site.settings, &arrival.host, role == Role::Preview);
    (origin.https, origin.port) = (arrival.https, arrival.port);
    let query = request.uri.query().unwrap_or_default().to_owned();
    let session = site.settings.behaviour.has_members.then(|| cookies::SESSION.get(request, arrival.https));
    let visit = Visit { session: session.flatten(), ..Visit::new(site, edits, origin, path.into_owned(), query) };
    if role == Role::Redirect {
        let link = visit.site.on_canonical_host(&*indexed(slot, &visit.site).await?, &visit.origin, &visit.path);
        return Ok(plain::redirect(StatusCode::PERMANENT_REDIRECT, &link, request.uri.query()));
    }
    let context = RequestContext::new(visit, &app.store);
    let pages = Pages { app, request, slot, visit: &context.visit };
    let is_read = matches!(request.method, Method::GET | Method::HEAD);
    let mut response = match (
        is_read.then(|| language::redirect(request, &context.visit)).flatten(),
        is_read.then(|| pages.cached()).flatten(),
    ) {
        (Some(redirect), _) => redirect,
        (None, Some(cached)) => pages.send(cached, context.locale).await?,
        // Boxed, so that a cached answer does not pay for the room that this needs.
        (None, None) => {
            Box::pin(route(&Acting { pages: &pages, arrival, context: &context }, is_read, body))
                .instrument(id.span())
                .await?
        }
    };
    if let Some(refusal) = refusal
        .filter(|_| response.headers().get(header::CACHE_CONTROL).is_none_or(|caching| caching != respond::IMMUTABLE))
    {
        return Ok(refusal);
    }
    language::finish(&context.visit, context.locale, &mut response);
    headers::add_defaults(&mut response, arrival.https);
    headers::add_own(&mut response, &context.visit.site, &context.visit.path);
    if response.status().is_server_error() {
        context.roll_back().await;
    } else {
        context.commit().await.map_err(|error| pages.unavailable(&error))?;
    }
    Ok(response)
}

/// A program's routes, then the site's scripts, then the engine's own, then files and pages.
async fn route(acting: &Acting<'_>, is_read: bool, body: Body) -> Result<Response, StatusCode> {
    let (Acting { pages, context, .. }, path) = (acting, &acting.context.visit.path);
    let body = match pages.app.added.answer(acting, body).await {
        Ok(response) => return Ok(response),
        Err(body) => body,
    };
    let response = match () {
        () if let Some(route) = scripts::route(acting) => scripts::answer(acting, route, body).await?,
        () if let Some(name) = path.strip_prefix(forms::PATH) => forms::answer(acting, name, body).await?,
        () if pages.request.method == Method::GET
            && let Some(rest) = path.strip_prefix(members::PATH) =>
        {
            members::answer(acting, rest).await?
        }
        () if is_read && let Some(id) = Upload::id_in(path) => {
            uploads::answer(pages.app, &context.database, id).await?
        }
        () if is_read && let Some(sized) = Resized::at(path, &context.database) => {
            uploads::picture(acting, sized).await?
        }
        () => file_or_page(acting, is_read).await?,
    };
    match response {
        Some(response) => Ok(response),
        None => {
            context.roll_back().await;
            pages.render(&indexed(pages.slot, &context.visit.site).await?, context.locale, View::NotFound).await
        }
    }
}

async fn file_or_page(acting: &Acting<'_>, is_read: bool) -> Result<Option<Response>, StatusCode> {
    let (pages, Visit { site, origin, path, .. }) = (acting.pages, &acting.context.visit);
    let (index, mut allowed) = (
        indexed(pages.slot, site).await?,
        scripts::routes(acting).map(|(_, route, _)| route.method).collect::<Vec<_>>(),
    );
    match site.route(&index, origin, path) {
        Route::Render { view: View::NotFound, .. } if allowed.is_empty() => Ok(None),
        Route::Render { view: View::NotFound, .. } => Ok(Some(plain::not_allowed(&allowed.join(", ")))),
        Route::Moved { status, link } => {
            let query = pages.request.uri.query().filter(|_| !link.contains(['?', '#']));
            Ok(Some(plain::redirect(
                StatusCode::from_u16(status).unwrap_or(StatusCode::PERMANENT_REDIRECT),
                &link,
                query,
            )))
        }
        _ if !is_read => {
            allowed.extend(["GET", "HEAD"]);
            Ok(Some(plain::not_allowed(&allowed.join(", "))))
        }
        Route::Render { locale, view } => pages.render(&index, locale, view).await.map(Some),
        Route::Redirect { locale, rest } => Ok(Some(plain::redirect(
            StatusCode::PERMANENT_REDIRECT,
            &origin.link(&site.settings, locale, &rest),
            pages.request.uri.query(),
        ))),
        Route::File(found) => match files::answer(pages.request, site, found).await {
            Err(StatusCode::NOT_FOUND) => Ok(None),
            result => result.map(Some),
        },
    }
}

pub(super) async fn indexed(slot: &Slot, site: &Arc<Site>) -> Result<Arc<content::Pages>, StatusCode> {
    if let Some(pages) = site.indexed_pages() {
        return Ok(pages);
    }
    let site = site.clone();
    aside(slot, move || site.pages()).await
}

/// Runs slow work off the threads that serve connections, when it is the site's turn.
pub(super) async fn aside<T: Send + 'static>(
    slot: &Slot,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, StatusCode> {
    in_turn(&slot.renders, work).await
}

pub(super) async fn in_turn<T: Send + 'static>(
    turns: &Arc<Semaphore>,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, StatusCode> {
    const MAX_WAIT: std::time::Duration = std::time::Duration::from_secs(10);
    let turn = tokio::time::timeout(MAX_WAIT, turns.clone().acquire_owned())
        .await
        .map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    // The turn lasts as long as the work, even if the visitor has gone.
    let span = tracing::Span::current();
    let done = tokio::task::spawn_blocking(move || (span.in_scope(work), drop(turn)).0).await;
    done.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
}
