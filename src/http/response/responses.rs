//! Builds the responses that need no site: status pages, JSON and redirects.

use axum::body::Body;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::Response;

use crate::media;

/// Puts a response together from its parts.
pub fn build(status: StatusCode, headers: HeaderMap, body: Body) -> Response {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    *response.headers_mut() = headers;
    response
}

/// Builds a response that no cache may keep.
pub fn uncached(status: StatusCode, content_type: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// Builds a page that says the status and no more.
pub fn status(status: StatusCode) -> Response {
    let mut response = uncached(status, media::HTML, page(&status.to_string(), ""));
    if status == StatusCode::SERVICE_UNAVAILABLE {
        response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("10"));
    }
    response
}

/// Builds a 405 that lists the `allowed` methods.
pub fn not_allowed(allowed: &str) -> Response {
    let mut response = status(StatusCode::METHOD_NOT_ALLOWED);
    if let Ok(allowed) = HeaderValue::from_str(allowed) {
        response.headers_mut().insert(header::ALLOW, allowed);
    }
    response
}

pub fn json(status: StatusCode, value: &serde_json::Value) -> Response {
    uncached(status, media::JSON, format!("{value}\n"))
}

/// Wraps `html` in a plain document. Neither it nor `title` is escaped.
pub fn page(title: &str, html: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <title>{title}</title></head>\n<body style=\"font-family:system-ui,sans-serif;margin:3rem auto;max-width:50rem;padding:0 1rem\"><h1>{title}</h1>{html}</body></html>\n"
    )
}

/// Builds a redirect to `link`, with `query` added if it is not empty.
pub fn redirect(status: StatusCode, link: &str, query: Option<&str>) -> Response {
    let location = match query {
        Some(query) if !query.is_empty() => format!("{link}?{query}"),
        _ => link.to_owned(),
    };
    let Ok(location) = HeaderValue::try_from(location) else { return self::status(StatusCode::BAD_REQUEST) };
    let mut response = Response::new(Body::empty());
    *response.status_mut() = status;
    response.headers_mut().insert(header::LOCATION, location);
    // A browser would otherwise keep a permanent redirect past the edit that undoes it.
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    response
}
