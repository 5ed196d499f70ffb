//! Handles the routes under `/_/` that belong to no site and work on any host: health checks, metrics and status.

use std::sync::atomic::Ordering;

use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;

use super::metrics;
use crate::host::Host;
use crate::http::app::App;
use crate::http::middleware::auth;
use crate::http::request::forwarded::ClientInfo;
use crate::http::response::responses;
use crate::media;
use crate::render::parameter;

const PROMETHEUS_TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";

/// Responds to one of these routes. `None` for any other path.
pub async fn handle(app: &App, request: &Parts, client: &ClientInfo) -> Option<Response> {
    match request.uri.path().strip_prefix("/_/")? {
        "health" => Some(text(StatusCode::OK, "ok\n")),
        "ready" => Some(readiness(app)),
        "tls-check" => Some(tls_check(app, request)),
        // Boxed, so that other requests do not pay for the room that this needs.
        "metrics" => Box::pin(guarded_metrics(app, request)).await,
        "status" if client.is_local && client.host.is_localhost() => Some(status(app)),
        _ => None,
    }
}

fn readiness(app: &App) -> Response {
    if *app.closing.borrow() {
        text(StatusCode::SERVICE_UNAVAILABLE, "shutting down\n")
    } else if app.store.is_down() {
        text(StatusCode::SERVICE_UNAVAILABLE, "the database is not answering\n")
    } else {
        text(StatusCode::OK, "ready\n")
    }
}

/// Tells a proxy whether the host in `domain` may have a certificate.
fn tls_check(app: &App, request: &Parts) -> Response {
    let domain = parameter(request.uri.query().unwrap_or_default(), "domain");
    if let Some((host, _)) = domain.and_then(|domain| Host::from_authority(&domain))
        && app.fleet.hosts.load().is_certifiable(&host)
    {
        return text(StatusCode::OK, "yes\n");
    }
    text(StatusCode::NOT_FOUND, "no\n")
}

/// Responds with the metrics if the request has their token. `None` if no token is set.
async fn guarded_metrics(app: &App, request: &Parts) -> Option<Response> {
    let config = app.fleet.config.load_full();
    let token = config.metrics_token.as_ref()?;
    let has_token = auth::credential(request, "Bearer").is_some_and(|given| token.is(given.as_bytes()));
    if !has_token {
        return Some(auth::challenge("Bearer"));
    }
    Some(responses::uncached(StatusCode::OK, PROMETHEUS_TEXT, metrics::text(app).await))
}

fn status(app: &App) -> Response {
    let fleet = &app.fleet;
    let status = serde_json::json!({
        "sites": fleet.hosts.load().sites.len(),
        "reloads": fleet.reloads.load(Ordering::Relaxed),
        "renders": app.renders.load(Ordering::Relaxed),
        "connections": app.store.connections_in_use(),
        "cache": { "entries": fleet.cache.entries(), "bytes": fleet.cache.bytes() },
    });
    responses::json(StatusCode::OK, &status)
}

fn text(status: StatusCode, text: &'static str) -> Response {
    responses::uncached(status, media::PLAIN, text)
}
