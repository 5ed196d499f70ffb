//! The steps of a server that speaks HTTPS, before it looks for a site: ACME challenges, and the redirect from HTTP.

use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;

use crate::host::Host;
use crate::http::app::App;
use crate::http::request::forwarded::ClientInfo;
use crate::http::response::responses;
use crate::media;
use crate::tls::self_check::{self, CHALLENGE_PATH};

/// Responds to an ACME challenge, or redirects a plain request to HTTPS. `None` for any other request.
pub async fn handle(app: &App, request: &Parts, client: &ClientInfo) -> Option<Response> {
    let tls_port = app.tls_port?;
    if let Some(token) = request.uri.path().strip_prefix(CHALLENGE_PATH) {
        // Boxed, so that other requests do not pay for the room that this needs.
        return Box::pin(challenge_response(app, &client.host, token)).await;
    }
    if client.https {
        return None;
    }
    redirect_to_https(app, request, &client.host, tls_port)
}

/// Responds to one of this server's challenges. Any other is left to the site, whose static files another ACME client
/// may be using.
async fn challenge_response(app: &App, host: &Host, token: &str) -> Option<Response> {
    if !app.fleet.hosts.load().is_certifiable(host) {
        return None;
    }
    let proof = match self_check::response_for(&app.store, host, token) {
        Some(proof) => proof,
        None => app.store.challenge(host.as_str(), token).await.ok()??,
    };
    Some(responses::uncached(StatusCode::OK, media::PLAIN, proof))
}

/// Redirects to the same URL over HTTPS, if `host` has a certificate or is the admin's.
///
/// A site is better served in the clear than not at all while it has no certificate. The admin is not.
fn redirect_to_https(app: &App, request: &Parts, host: &Host, tls_port: u16) -> Option<Response> {
    let config = app.fleet.config.load();
    let is_admin = config.admin_host.as_ref() == Some(host) && !host.is_localhost();
    if !is_admin && app.certificates.find(host).is_none() {
        return None;
    }
    let path = request.uri.path();
    let link = match config.tls_port.unwrap_or(tls_port) {
        443 => format!("https://{host}{path}"),
        port => format!("https://{host}:{port}{path}"),
    };
    Some(responses::redirect(StatusCode::PERMANENT_REDIRECT, &link, request.uri.query()))
}
