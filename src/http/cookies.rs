//! Cookies. None has a `Domain`, so none reaches another site.

use std::time::Duration;

use axum::http::request::Parts;
use axum::http::{HeaderValue, header};
use axum::response::Response;

use crate::actions::SessionChange;
use crate::store::{MemberToken, TokenKind, UserToken};

pub const MEMBER_SESSION: SessionCookie<MemberToken> = SessionCookie::new("session", MemberToken::Session);
pub const ADMIN_SESSION: SessionCookie<UserToken> = SessionCookie::new("admin", UserToken::Session);

/// A cookie whose name begins with `__Host-` over HTTPS, so that a site on a neighbouring subdomain cannot plant one.
pub struct HostCookie(pub &'static str);

/// A cookie that holds a session's token, and lasts as long as a token of that kind.
pub struct SessionCookie<K> {
    cookie: HostCookie,
    kind: K,
}

/// Lists the values of a request's cookies with this name.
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

impl HostCookie {
    fn name(&self, https: bool) -> String {
        format!("{}{}", if https { "__Host-" } else { "" }, self.0)
    }

    pub fn get(&self, request: &Parts, https: bool) -> Option<String> {
        values(request, &self.name(https)).find(|value| !value.is_empty()).map(String::from)
    }

    /// Sets its value and lifetime, or with `None` removes it.
    pub fn set(&self, response: &mut Response, value: Option<(&str, Duration)>, https: bool) {
        let (value, lifetime) = value.unwrap_or_default();
        set(response, &self.name(https), value, lifetime, https);
        response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    }
}

impl<K: TokenKind> SessionCookie<K> {
    const fn new(name: &'static str, kind: K) -> Self {
        Self { cookie: HostCookie(name), kind }
    }

    /// Returns the token that a request carries.
    pub fn get(&self, request: &Parts, https: bool) -> Option<String> {
        self.cookie.get(request, https)
    }

    /// Sets or removes the cookie, if the session has changed.
    pub fn apply(&self, response: &mut Response, change: Option<SessionChange>, https: bool) {
        match change {
            Some(SessionChange::Begin(token)) => self.cookie.set(response, Some((&token, self.kind.lifetime())), https),
            Some(SessionChange::End) => self.cookie.set(response, None, https),
            None => {}
        }
    }
}
