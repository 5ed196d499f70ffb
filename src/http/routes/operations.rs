//! The routes under `/_/` that belong to no site. They answer on any host.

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

pub async fn handle(app: &App, request: &Parts, client: &ClientInfo) -> Option<Response> {
    let say = |status, text| responses::uncached(status, media::PLAIN, text);
    Some(match request.uri.path().strip_prefix("/_/")? {
        "health" => say(StatusCode::OK, "ok\n"),
        "ready" if *app.closing.borrow() => say(StatusCode::SERVICE_UNAVAILABLE, "shutting down\n"),
        "ready" if app.store.is_down() => say(StatusCode::SERVICE_UNAVAILABLE, "the database is not answering\n"),
        "ready" => say(StatusCode::OK, "ready\n"),
        "tls-check" => {
            let host = parameter(request.uri.query().unwrap_or_default(), "domain")
                .and_then(|name| Host::from_authority(&name));
            if host.is_some_and(|(host, _)| app.fleet.hosts.load().is_certifiable(&host)) {
                say(StatusCode::OK, "yes\n")
            } else {
                say(StatusCode::NOT_FOUND, "no\n")
            }
        }
        "metrics" => match app.fleet.config.load_full().metrics_token.as_ref()? {
            token if auth::credential(request, "Bearer").is_some_and(|given| token.is(given.as_bytes())) => {
                responses::uncached(
                    StatusCode::OK,
                    "text/plain; version=0.0.4; charset=utf-8",
                    Box::pin(metrics::text(app)).await,
                )
            }
            _ => auth::challenge("Bearer"),
        },
        "status" if client.is_local && client.host.is_localhost() => {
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
        _ => return None,
    })
}
