//! The routes under `/_/` that belong to no site.

use std::sync::atomic::Ordering;

use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;

use super::door::Arrival;
use super::{App, plain};
use crate::media;

pub fn answer(app: &App, request: &Parts, arrival: &Arrival) -> Option<Response> {
    match request.uri.path() {
        "/_/health" => Some(plain::uncached(StatusCode::OK, media::PLAIN, "ok\n")),
        "/_/status" if arrival.is_local && arrival.host.is_localhost() => {
            let fleet = &app.fleet;
            let status = serde_json::json!({
                "sites": fleet.hosts.load().sites.len(),
                "reloads": fleet.reloads.load(Ordering::Relaxed),
                "renders": app.renders.load(Ordering::Relaxed),
                "connections": app.store.connections_in_use(),
                "cache": { "entries": fleet.cache.entries(), "bytes": fleet.cache.bytes() },
            });
            Some(plain::json(StatusCode::OK, &status))
        }
        _ => None,
    }
}
