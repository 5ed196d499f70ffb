//! From a host to a site's snapshot, and from a path to what answers it.

use std::sync::Arc;

use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::Response;
use jiff::Timestamp;

use super::door::Arrival;
use super::pages::Pages;
use super::{App, access_log, dev, files, language, plain};
use crate::content;
use crate::fleet::{Destination, RequestContext, Role, Slot};
use crate::render::Visit;
use crate::site::{Origin, Route, Site, View, decode_path};

pub async fn answer(app: &Arc<App>, request: &Parts, arrival: &Arrival, entry: &mut access_log::Entry) -> Response {
    entry.host = Some(arrival.host.clone());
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
        Some(Destination::Reserved) | None => return plain::status(StatusCode::NOT_FOUND),
    };
    entry.site = Some(slot.name.clone());
    let mut response = answer_as(app, request, arrival, &slot, role).await.unwrap_or_else(plain::status);
    if role == Role::Preview {
        response.headers_mut().insert("x-robots-tag", HeaderValue::from_static("noindex"));
    }
    response
}

async fn answer_as(
    app: &Arc<App>,
    request: &Parts,
    arrival: &Arrival,
    slot: &Arc<Slot>,
    role: Role,
) -> Result<Response, StatusCode> {
    let path = decode_path(request.uri.path()).ok_or(StatusCode::BAD_REQUEST)?;
    if slot.is_behind() {
        let (app, waiting) = (app.clone(), slot.clone());
        aside(slot, move || waiting.settle(&app.fleet)).await?;
    }
    if let Some(response) = app.dev.then(|| dev::answer(app, slot, request)).flatten() {
        return Ok(response);
    }
    let site = slot.live().ok_or(StatusCode::SERVICE_UNAVAILABLE)?;
    let mut origin = Origin::new(&site.settings, &arrival.host, role == Role::Preview);
    (origin.https, origin.port) = (arrival.https, arrival.port);
    let query = request.uri.query().unwrap_or_default().to_owned();
    let visit = Visit {
        edits: app.fleet.edits(&site.settings.id),
        origin,
        path: path.into_owned(),
        query,
        now: Timestamp::now(),
        site,
    };
    if role == Role::Redirect {
        let link = visit.site.on_canonical_host(&*indexed(slot, &visit.site).await?, &visit.origin, &visit.path);
        return Ok(plain::redirect(StatusCode::PERMANENT_REDIRECT, &link, request.uri.query()));
    }
    let mut context = RequestContext::new(visit, &app.store);
    let mut response = match language::redirect(request, &context.visit) {
        Some(redirect) => redirect,
        None => route(app, request, slot, &mut context).await?,
    };
    language::finish(&context.visit, context.locale, &mut response);
    if !response.status().is_server_error() {
        context.commit().await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    }
    Ok(response)
}

async fn route(
    app: &Arc<App>,
    request: &Parts,
    slot: &Arc<Slot>,
    context: &mut RequestContext,
) -> Result<Response, StatusCode> {
    let (visit, site) = (&context.visit, &context.visit.site);
    let pages = Pages { app, request, slot, visit };
    let is_read = matches!(request.method, Method::GET | Method::HEAD);
    if let Some(cached) = pages.cached().filter(|_| is_read) {
        return pages.send(cached, context.locale).await;
    }
    let index = indexed(slot, site).await?;
    match site.route(&index, &visit.origin, &visit.path) {
        Route::Render { locale, view: View::NotFound } => pages.render(&index, locale, View::NotFound).await,
        _ if !is_read => Err(StatusCode::METHOD_NOT_ALLOWED),
        Route::Render { locale, view } => pages.render(&index, locale, view).await,
        Route::Redirect { locale, rest } => Ok(plain::redirect(
            StatusCode::PERMANENT_REDIRECT,
            &visit.origin.link(&site.settings, locale, &rest),
            request.uri.query(),
        )),
        Route::File(found) => match files::answer(request, site, found).await {
            Err(StatusCode::NOT_FOUND) => pages.render(&index, context.locale, View::NotFound).await,
            result => result,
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
    const MAX_WAIT: std::time::Duration = std::time::Duration::from_secs(10);
    let turn = tokio::time::timeout(MAX_WAIT, slot.renders.clone().acquire_owned())
        .await
        .map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    // The turn lasts as long as the work, even if the visitor has gone.
    let done = tokio::task::spawn_blocking(move || (work(), drop(turn)).0).await;
    done.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
}
