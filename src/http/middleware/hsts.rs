//! Adds `Strict-Transport-Security` to the responses that do not pass a site's headers: redirects, refusals and errors.

use axum::http::request::Parts;
use axum::http::{HeaderValue, header};
use axum::response::Response;

use crate::fleet::Destination;
use crate::http::app::App;
use crate::http::request::forwarded::{ClientInfo, Peer};
use crate::http::response::headers::STRICT_TRANSPORT;
use crate::site::decode_path;

/// Adds the header to a response over HTTPS that has none. `client` is `None` if the request's host was refused.
pub fn add(app: &App, request: &Parts, peer: &Peer, client: Option<&ClientInfo>, response: &mut Response) {
    let is_https = client.map_or(peer.certificate.is_some(), |client| client.https);
    if !is_https || response.headers().contains_key(header::STRICT_TRANSPORT_SECURITY) {
        return;
    }
    let own_rule = client.and_then(|client| site_rule(app, request, client));
    if let Some(value) = own_rule.unwrap_or(Some(HeaderValue::from_static(STRICT_TRANSPORT))) {
        response.headers_mut().insert(header::STRICT_TRANSPORT_SECURITY, value);
    }
}

/// Returns the value that the host's site gives the header in `[headers]`, if it has a rule. `Some(None)` leaves it out.
///
/// A browser applies the header to the whole host, so one error page with the default would undo the site's choice.
fn site_rule(app: &App, request: &Parts, client: &ClientInfo) -> Option<Option<HeaderValue>> {
    let hosts = app.fleet.hosts.load();
    let (_, Destination::Site(slot, _)) = hosts.find(&client.host)? else { return None };
    let site = slot.live()?;
    let path = decode_path(request.uri.path()).unwrap_or("/".into());
    let mut rules = site.settings.behaviour.headers.iter();
    let rule = rules.rfind(|rule| rule.name == header::STRICT_TRANSPORT_SECURITY && rule.covers(&path))?;
    Some(rule.value.clone())
}
