//! What a server that speaks HTTPS does before it looks for a site.

use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;

use crate::http::app::App;
use crate::http::request::forwarded::ClientInfo;
use crate::http::response::responses;
use crate::media;
use crate::tls::self_check::{self, CHALLENGE_PATH};

pub async fn handle(app: &App, request: &Parts, client: &ClientInfo) -> Option<Response> {
    let port = app.tls_port?;
    let host = &client.host;
    let path = request.uri.path();
    if client.https && !path.starts_with(CHALLENGE_PATH) {
        return None;
    }
    if let Some(token) = path.strip_prefix(CHALLENGE_PATH) {
        // Any other is left to the site, whose static files another client may be using.
        if !app.fleet.hosts.load().is_certifiable(host) {
            return None;
        }
        let answer = match self_check::answer(&app.store, host, token) {
            Some(answer) => answer,
            None => Box::pin(app.store.challenge(host.as_str(), token)).await.ok()??,
        };
        return Some(responses::uncached(StatusCode::OK, media::PLAIN, answer));
    }
    // A site is better served in the clear than not at all while it has no certificate. The admin is not.
    let config = app.fleet.config.load();
    let is_admin = config.admin_host.as_ref() == Some(host) && !host.is_localhost();
    let port = Some(config.tls_port.unwrap_or(port))
        .filter(|port| *port != 443)
        .map(|port| format!(":{port}"))
        .unwrap_or_default();
    (is_admin || app.certificates.find(host).is_some()).then(|| {
        responses::redirect(StatusCode::PERMANENT_REDIRECT, &format!("https://{host}{port}{path}"), request.uri.query())
    })
}
