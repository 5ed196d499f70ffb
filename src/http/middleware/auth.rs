//! Checks `Authorization`: the preview password, and bearer tokens.

use std::time::Duration;

use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use base64::Engine;

use crate::actions::network;
use crate::http::app::App;
use crate::http::request::forwarded::ClientInfo;
use crate::http::request::header_values::header_text;
use crate::http::response::responses;

/// How many wrong passwords one network may send within [`THROTTLE_WINDOW`].
const MAX_WRONG_PASSWORDS: u32 = 30;
const THROTTLE_WINDOW: Duration = Duration::from_mins(1);

/// Returns what follows `scheme` in `Authorization`.
pub fn credential<'a>(request: &'a Parts, scheme: &str) -> Option<&'a str> {
    let (named, credential) = header_text(request, header::AUTHORIZATION)?.split_once(' ')?;
    named.eq_ignore_ascii_case(scheme).then(|| credential.trim())
}

/// Builds a 401 that asks for credentials in `scheme`.
pub fn challenge(scheme: &'static str) -> Response {
    let mut response = responses::status(StatusCode::UNAUTHORIZED);
    response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static(scheme));
    response
}

/// Refuses a request that lacks `server.preview_password`, if that is set. Any user name will do.
pub fn refuse_without_preview_password(app: &App, request: &Parts, client: &ClientInfo) -> Option<Response> {
    let config = app.fleet.config.load();
    let password = config.preview_password.as_ref()?;
    if let Some(given) = basic_password(request) {
        let throttle_key = ("preview", network(client.address));
        if app.throttle.is_exhausted(throttle_key, MAX_WRONG_PASSWORDS, THROTTLE_WINDOW) {
            return Some(responses::status(StatusCode::TOO_MANY_REQUESTS));
        }
        if password.is(&given) {
            return None;
        }
        app.throttle.count(throttle_key, THROTTLE_WINDOW);
    }
    Some(challenge("Basic realm=\"Preview\", charset=\"UTF-8\""))
}

/// Decodes the password in `Authorization: Basic`.
fn basic_password(request: &Parts) -> Option<Vec<u8>> {
    let mut decoded = base64::engine::general_purpose::STANDARD.decode(credential(request, "Basic")?).ok()?;
    let colon = decoded.iter().position(|byte| *byte == b':')?;
    Some(decoded.split_off(colon + 1))
}
