//! Sends content as the request asks for it: conditionally, in part, or compressed.

use std::ops::Range;

use axum::body::Body;
use axum::http::header::{self, HeaderName};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::Response;
use bytes::Bytes;

use super::cache_control::IMMUTABLE;
use super::compress::Encoding;
use super::payload::Payload;
use super::response_cache::Cacheable;
use super::{compress, responses};
use crate::cache::Cache;
use crate::digest::Digest;
use crate::http::request::header_values::header_text;
use crate::media;

/// A body to send, with its type and the digest that its entity tag is made from.
pub struct Content {
    pub content_type: &'static str,
    pub digest: Digest,
    pub payload: Payload,
    /// Whether it is the same for all who ask for its URL and are not signed in.
    pub is_cacheable: bool,
}

impl Content {
    pub fn in_memory(content_type: &'static str, digest: Digest, body: Bytes) -> Self {
        Self { content_type, digest, payload: Payload::Memory(body), is_cacheable: false }
    }

    /// Builds the response, by the request's conditions, range and encodings. Any `status` but 200 is sent whole.
    pub async fn send(self, request: &Parts, mut status: StatusCode, cache: &Cache) -> Response {
        let length = self.payload.length();
        let version = self.digest.short().to_string();
        let is_ok = status == StatusCode::OK;
        let range = if is_ok { requested_range(request, &version, length) } else { None };
        let can_compress = media::is_compressible(self.content_type) && compress::SIZES.contains(&length);
        let encoding = if can_compress && range.is_none() {
            header_text(request, header::ACCEPT_ENCODING).and_then(Encoding::preferred)
        } else {
            None
        };

        let mut headers = HeaderMap::with_capacity(12);
        // Only the hash of these very bytes makes a URL immutable.
        let cache_control = if is_ok && names_version(request, &version) { IMMUTABLE } else { "no-cache" };
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static(cache_control));
        if can_compress {
            headers.insert(header::VARY, HeaderValue::from_static("Accept-Encoding"));
        }
        if is_ok {
            set(&mut headers, header::ETAG, entity_tag(&version, encoding));
            if let Some(status) = unmet_condition(request, &version) {
                return responses::build(status, headers, Body::empty());
            }
            headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
        }
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(self.content_type));
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));

        if let Some(part) = &range {
            if part.is_empty() {
                set(&mut headers, header::CONTENT_RANGE, format!("bytes */{length}"));
                headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
                return responses::build(StatusCode::RANGE_NOT_SATISFIABLE, headers, Body::empty());
            }
            set(&mut headers, header::CONTENT_RANGE, format!("bytes {}-{}/{length}", part.start, part.end - 1));
            status = StatusCode::PARTIAL_CONTENT;
        }
        let mut payload = self.payload;
        if let Some(encoding) = encoding {
            let Ok(compressed) = encoding.apply(payload, self.digest, is_ok.then_some(cache)).await else {
                return responses::status(StatusCode::INTERNAL_SERVER_ERROR);
            };
            headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static(encoding.name()));
            payload = Payload::Memory(compressed);
        }
        let part = range.unwrap_or(0..payload.length());
        headers.insert(header::CONTENT_LENGTH, (part.end - part.start).into());

        let cacheable = match &payload {
            Payload::Memory(bytes) if self.is_cacheable && status == StatusCode::OK => Some(Cacheable(bytes.clone())),
            Payload::Memory(_) | Payload::File(..) => None,
        };
        let Ok(body) = payload.into_body(part) else { return responses::status(StatusCode::INTERNAL_SERVER_ERROR) };
        let mut response = responses::build(status, headers, body);
        if let Some(cacheable) = cacheable {
            response.extensions_mut().insert(cacheable);
        }
        response
    }
}

/// Whether the request's query has `v=` with this version.
fn names_version(request: &Parts, version: &str) -> bool {
    let Some(query) = request.uri.query() else { return false };
    query.split('&').any(|pair| pair.strip_prefix("v=") == Some(version))
}

fn entity_tag(version: &str, encoding: Option<Encoding>) -> String {
    match encoding {
        Some(encoding) => format!("\"{version}-{}\"", encoding.name()),
        None => format!("\"{version}\""),
    }
}

/// Returns 412 or 304 if the request's `If-Match` or `If-None-Match` calls for it.
///
/// No date is sent or compared: an override and the file that it hides can have the same one.
fn unmet_condition(request: &Parts, version: &str) -> Option<StatusCode> {
    let tags = |name| {
        let lines = request.headers.get_all(name).iter().filter_map(|line| line.to_str().ok());
        lines.flat_map(|line| line.split(',')).map(str::trim)
    };
    let is_current =
        |tag: &str| tag == "*" || tag.strip_prefix('"').and_then(|tag| tag.split(['-', '"']).next()) == Some(version);
    if request.headers.contains_key(header::IF_MATCH) && !tags(header::IF_MATCH).any(is_current) {
        return Some(StatusCode::PRECONDITION_FAILED);
    }
    if tags(header::IF_NONE_MATCH).any(|tag| is_current(tag.trim_start_matches("W/"))) {
        return Some(StatusCode::NOT_MODIFIED);
    }
    None
}

/// Returns the range that the request asks for, unless its `If-Range` names another version.
fn requested_range(request: &Parts, version: &str, length: u64) -> Option<Range<u64>> {
    let range = header_text(request, header::RANGE)?;
    if let Some(tag) = request.headers.get(header::IF_RANGE) {
        let unquoted = tag.as_bytes().strip_prefix(b"\"")?.strip_suffix(b"\"")?;
        if unquoted != version.as_bytes() {
            return None;
        }
    }
    one_range(range, length)
}

/// Parses a `Range` header. The range is empty if it lies past the end, and `None` if the header is malformed or asks
/// for several.
pub fn one_range(header: &str, length: u64) -> Option<Range<u64>> {
    let parsed = http_range_header::parse_range_header(header).ok()?;
    if parsed.len() != 1 {
        return None;
    }
    match parsed.validate(length).as_deref() {
        Ok([range, ..]) => Some(*range.start()..*range.end() + 1),
        Ok([]) | Err(_) => Some(0..0),
    }
}

/// Sets a header, unless `value` is no valid value for one.
fn set(headers: &mut HeaderMap, name: HeaderName, value: String) {
    if let Ok(value) = HeaderValue::try_from(value) {
        headers.insert(name, value);
    }
}
