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
    let fetched_from = request.headers.get("sec-fetch-site");
    let is_own = |origin: &str| {
        let named = origin.split_once("://").and_then(|(_, authority)| Host::from_authority(authority));
        // Without the browser's word for it, another port of this host is another site.
        let authority = header_text(request, header::HOST).and_then(Host::from_authority);
        let ports = [None, client.port, Some(app.port), authority.and_then(|(_, port)| port)];
        let is_here =
            named.is_some_and(|(host, port)| host == client.host && (fetched_from.is_some() || ports.contains(&port)));
        // A strict referrer policy hides the origin even from itarrival.
        is_here || (origin == "null" && fetched_from.is_some())
    };
    let passes = fetched_from.is_none_or(|site| site == "same-origin" || site == "none")
        && (!request.headers.contains_key(header::ORIGIN) || header_text(request, header::ORIGIN).is_some_and(is_own));
    if passes { Ok(()) } else { Err(StatusCode::FORBIDDEN) }
}
