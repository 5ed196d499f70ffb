//! What asks for a password or a token.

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

/// What follows the scheme in `Authorization`.
pub fn credential<'a>(request: &'a Parts, scheme: &str) -> Option<&'a str> {
    let (named, credential) = header_text(request, header::AUTHORIZATION)?.split_once(' ')?;
    named.eq_ignore_ascii_case(scheme).then(|| credential.trim())
}

pub fn challenge(scheme: &'static str) -> Response {
    let mut response = responses::status(StatusCode::UNAUTHORIZED);
    response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static(scheme));
    response
}

/// The answer to a request for a preview that lacks `server.preview_password`. Any user name will do.
pub fn refuse_without_preview_password(app: &App, request: &Parts, client: &ClientInfo) -> Option<Response> {
    const ATTEMPTS: (u32, Duration) = (30, Duration::from_mins(1));
    let config = app.fleet.config.load();
    let password = config.preview_password.as_ref()?;
    let given =
        credential(request, "Basic").and_then(|encoded| base64::engine::general_purpose::STANDARD.decode(encoded).ok());
    let given = given.as_deref().and_then(|both| both.splitn(2, |byte| *byte == b':').nth(1));
    let guesser = ("preview", network(client.address));
    match given {
        Some(_) if app.throttle.is_exhausted(guesser, ATTEMPTS.0, ATTEMPTS.1) => {
            return Some(responses::status(StatusCode::TOO_MANY_REQUESTS));
        }
        Some(given) if password.is(given) => return None,
        Some(_) => app.throttle.count(guesser, ATTEMPTS.1),
        None => 0,
    };
    Some(challenge("Basic realm=\"Preview\", charset=\"UTF-8\""))
}
