//! Cookies. None has a `Domain`, so none reaches another site.

use std::time::Duration;

use axum::http::request::Parts;
use axum::http::{HeaderValue, header};
use axum::response::Response;

use crate::actions::Session;
use crate::store::{MemberToken, TokenKind};

/// Over HTTPS its name begins with `__Host-`, so that a site on a neighbouring subdomain cannot plant one.
pub struct Guarded(pub &'static str);

pub const SESSION: Guarded = Guarded("session");

pub fn values<'a>(request: &'a Parts, name: &'a str) -> impl Iterator<Item = &'a str> {
    let cookies =
        request.headers.get_all(header::COOKIE).iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    cookies.filter_map(move |cookie| str::from_utf8(cookie).ok()?.trim().strip_prefix(name)?.strip_prefix('='))
}

pub fn set(response: &mut Response, name: &str, value: &str, lifetime: Duration, https: bool) {
    let cookie = format!(
        "{name}={value}; Path=/; Max-Age={}; SameSite=Lax; HttpOnly{}",
        lifetime.as_secs(),
        if https { "; Secure" } else { "" }
    );
    if let Ok(cookie) = HeaderValue::try_from(cookie) {
        response.headers_mut().append(header::SET_COOKIE, cookie);
    }
}

impl Guarded {
    fn name(&self, https: bool) -> String {
        format!("{}{}", if https { "__Host-" } else { "" }, self.0)
    }

    pub fn get(&self, request: &Parts, https: bool) -> Option<String> {
        values(request, &self.name(https)).find(|value| !value.is_empty()).map(String::from)
    }

    /// `None` removes it.
    pub fn set(&self, response: &mut Response, value: Option<(&str, Duration)>, https: bool) {
        let (value, lifetime) = value.unwrap_or_default();
        set(response, &self.name(https), value, lifetime, https);
        response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    }
}

pub fn follow(response: &mut Response, session: Option<Session>, https: bool) {
    match session {
        Some(Session::Begin(token)) => SESSION.set(response, Some((&token, MemberToken::Session.lifetime())), https),
        Some(Session::End) => SESSION.set(response, None, https),
        None => {}
    }
}
