//! The check against cross-site request forgery.

use axum::http::request::Parts;
use axum::http::{StatusCode, header};

use super::forwarded::ClientInfo;
use super::header_values::header_text;
use crate::host::Host;
use crate::http::app::App;

/// Refuses a request that a page of another origin has made.
///
/// A browser says where a request comes from, and a page cannot make it lie. One that says nothing is no browser.
pub fn require_same_origin(app: &App, request: &Parts, client: &ClientInfo) -> Result<(), StatusCode> {
    let fetch_site = request.headers.get("sec-fetch-site");
    if fetch_site.is_some_and(|site| site != "same-origin" && site != "none") {
        return Err(StatusCode::FORBIDDEN);
    }
    let Some(origin) = request.headers.get(header::ORIGIN) else { return Ok(()) };
    let origin = origin.to_str().map_err(|_| StatusCode::FORBIDDEN)?;
    let browser_confirms = fetch_site.is_some();
    // A strict referrer policy hides the origin even from itself.
    if origin == "null" && browser_confirms {
        return Ok(());
    }
    let (_, authority) = origin.split_once("://").ok_or(StatusCode::FORBIDDEN)?;
    let (host, port) = Host::from_authority(authority).ok_or(StatusCode::FORBIDDEN)?;
    // Without the browser's word for it, another port of this host is another site.
    if host == client.host && (browser_confirms || is_own_port(app, request, client, port)) {
        Ok(())
    } else {
        Err(StatusCode::FORBIDDEN)
    }
}

/// Whether an origin's `port` is the default one, the server's, or the one that the request was sent to.
fn is_own_port(app: &App, request: &Parts, client: &ClientInfo, port: Option<u16>) -> bool {
    let authority = header_text(request, header::HOST).and_then(Host::from_authority);
    let port_in_host = authority.and_then(|(_, port)| port);
    [None, client.port, Some(app.port), port_in_host].contains(&port)
}
