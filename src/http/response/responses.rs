//! Answers that need no site.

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

pub fn uncached(status: StatusCode, content_type: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// A page that says the status and no more.
pub fn status(status: StatusCode) -> Response {
    let mut response = uncached(status, media::HTML, page(&status.to_string(), ""));
    if status == StatusCode::SERVICE_UNAVAILABLE {
        response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("10"));
    }
    response
}

pub fn not_allowed(allowed: &str) -> Response {
    let mut response = status(StatusCode::METHOD_NOT_ALLOWED);
    response.headers_mut().extend(HeaderValue::from_str(allowed).ok().map(|allowed| (header::ALLOW, allowed)));
    response
}

pub fn json(status: StatusCode, value: &serde_json::Value) -> Response {
    uncached(status, media::JSON, format!("{value}\n"))
}

pub fn page(title: &str, html: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <title>{title}</title></head>\n<body style=\"font-family:system-ui,sans-serif;margin:3rem auto;max-width:50rem;padding:0 1rem\"><h1>{title}</h1>{html}</body></html>\n"
    )
}

/// Keeps the request's query.
pub fn redirect(status: StatusCode, link: &str, query: Option<&str>) -> Response {
    let location =
        query.filter(|query| !query.is_empty()).map_or_else(|| link.to_owned(), |query| format!("{link}?{query}"));
    let Ok(location) = HeaderValue::try_from(location) else { return self::status(StatusCode::BAD_REQUEST) };
    let mut response = Response::new(Body::empty());
    *response.status_mut() = status;
    response.headers_mut().insert(header::LOCATION, location);
    // A browser would otherwise keep a permanent redirect past the edit that undoes it.
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    response
}
