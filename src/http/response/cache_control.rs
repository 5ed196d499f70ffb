//! Keeps the responses that depend on who asks out of shared caches.

use axum::http::{HeaderName, HeaderValue, header};
use axum::response::Response;

/// The `Cache-Control` of a URL that has the hash of its content.
pub const IMMUTABLE: &str = "public, max-age=31536000, immutable";
const PRIVATE: &str = "private, no-store";
const PRIVATE_IMMUTABLE: &str = "private, max-age=31536000, immutable";

/// Whether a header of this name can tell a cache to keep a response. CDNs obey their own before `Cache-Control`.
pub fn is_directive(name: &HeaderName) -> bool {
    name.as_str().ends_with("cache-control")
        || matches!(name.as_str(), "expires" | "surrogate-control" | "edge-control" | "x-accel-expires")
}

fn cache_control(response: &Response) -> &[u8] {
    response.headers().get(header::CACHE_CONTROL).map_or(&[], HeaderValue::as_bytes)
}

/// Whether a site may have a cache keep this response.
pub fn is_shareable(response: &Response) -> bool {
    let is_error = response.status().is_client_error() || response.status().is_server_error();
    !is_error && !is_private(response) && cache_control(response) != b"no-store"
}

pub fn is_private(response: &Response) -> bool {
    cache_control(response).starts_with(b"private")
}

pub fn is_immutable(response: &Response) -> bool {
    cache_control(response) == IMMUTABLE.as_bytes()
}

/// Forbids every cache to keep this response.
pub fn forbid(response: &mut Response) {
    replace_directives(response, PRIVATE);
}

/// Forbids shared caches to keep this response. What it allows the visitor's own browser stays, if it is a hashed file
/// or is marked `private` already.
pub fn make_private(response: &mut Response) {
    if is_immutable(response) {
        replace_directives(response, PRIVATE_IMMUTABLE);
    } else if !is_private(response) {
        forbid(response);
    }
}

/// Lets the visitor's own browser keep this response, if it asks again before each use.
pub fn require_private_revalidation(response: &mut Response) {
    replace_directives(response, "private, no-cache");
}

fn replace_directives(response: &mut Response, cache_control: &'static str) {
    let headers = response.headers_mut();
    let directives: Vec<HeaderName> = headers.keys().filter(|name| is_directive(name)).cloned().collect();
    for name in directives {
        headers.remove(name);
    }
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static(cache_control));
}

/// Says that this response depends on who is signed in.
pub fn vary_by_cookie(response: &mut Response) {
    response.headers_mut().append(header::VARY, HeaderValue::from_static("Cookie"));
}
