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

pub struct Content {
    pub content_type: &'static str,
    pub digest: Digest,
    pub payload: Payload,
    /// It is the same for all who ask for its URL and are not signed in.
    pub is_cacheable: bool,
}

impl Content {
    pub fn in_memory(content_type: &'static str, digest: Digest, body: Bytes) -> Self {
        Self { content_type, digest, payload: Payload::Memory(body), is_cacheable: false }
    }

    /// Any `status` but 200 is sent whole.
    pub async fn send(self, request: &Parts, status: StatusCode, cache: &Cache) -> Response {
        let length = match &self.payload {
            Payload::Memory(bytes) => bytes.len() as u64,
            Payload::File(_, length) => *length,
        };
        let version = self.digest.short().to_string();
        let is_ok = status == StatusCode::OK;
        let range = header_text(request, header::RANGE)
            .filter(|_| is_ok && passes_if_range(request, &version))
            .and_then(|range| one_range(range, length));
        let can_compress = media::is_compressible(self.content_type) && compress::SIZES.contains(&length);
        let encoding = header_text(request, header::ACCEPT_ENCODING)
            .filter(|_| can_compress && range.is_none())
            .and_then(Encoding::preferred);

        let mut headers = HeaderMap::with_capacity(12);
        // Only the hash of these very bytes makes a URL immutable.
        let is_hashed = is_ok
            && request
                .uri
                .query()
                .is_some_and(|query| query.split('&').any(|pair| pair.strip_prefix("v=") == Some(&version)));
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static(if is_hashed { IMMUTABLE } else { "no-cache" }));
        headers.extend(can_compress.then(|| (header::VARY, HeaderValue::from_static("Accept-Encoding"))));
        if is_ok {
            set(
                &mut headers,
                header::ETAG,
                encoding
                    .map_or_else(|| format!("\"{version}\""), |encoding| format!("\"{version}-{}\"", encoding.name())),
            );
            if let Some(status) = unmet_condition(request, &version) {
                return responses::build(status, headers, Body::empty());
            }
            headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
        }
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(self.content_type));
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));

        let (status, part) = match range {
            None => (status, 0..length),
            Some(part) if part.is_empty() => {
                set(&mut headers, header::CONTENT_RANGE, format!("bytes */{length}"));
                headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
                return responses::build(StatusCode::RANGE_NOT_SATISFIABLE, headers, Body::empty());
            }
            Some(part) => {
                set(&mut headers, header::CONTENT_RANGE, format!("bytes {}-{}/{length}", part.start, part.end - 1));
                (StatusCode::PARTIAL_CONTENT, part)
            }
        };
        let (payload, part) = match encoding {
            None => (self.payload, part),
            Some(encoding) => match encoding.apply(self.payload, self.digest, is_ok.then_some(cache)).await {
                Ok(bytes) => {
                    headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static(encoding.name()));
                    let whole = 0..bytes.len() as u64;
                    (Payload::Memory(bytes), whole)
                }
                Err(_) => return responses::status(StatusCode::INTERNAL_SERVER_ERROR),
            },
        };
        headers.insert(header::CONTENT_LENGTH, (part.end - part.start).into());
        let cacheable = match &payload {
            Payload::Memory(bytes) if self.is_cacheable && status == StatusCode::OK => Some(Cacheable(bytes.clone())),
            _ => None,
        };
        match payload.into_body(part) {
            Ok(body) => {
                let mut response = responses::build(status, headers, body);
                cacheable.and_then(|cacheable| response.extensions_mut().insert(cacheable));
                response
            }
            Err(_) => responses::status(StatusCode::INTERNAL_SERVER_ERROR),
        }
    }
}

fn passes_if_range(request: &Parts, version: &str) -> bool {
    request.headers.get(header::IF_RANGE).is_none_or(|tag| {
        tag.as_bytes().strip_prefix(b"\"").and_then(|tag| tag.strip_suffix(b"\"")) == Some(version.as_bytes())
    })
}

/// No date is sent or compared: an override and the file that it hides can have the same one.
fn unmet_condition(request: &Parts, version: &str) -> Option<StatusCode> {
    let tags = |name| {
        request
            .headers
            .get_all(name)
            .iter()
            .filter_map(|line| line.to_str().ok())
            .flat_map(|line| line.split(','))
            .map(str::trim)
    };
    let is_current =
        |tag: &str| tag == "*" || tag.strip_prefix('"').and_then(|tag| tag.split(['-', '"']).next()) == Some(version);
    if request.headers.contains_key(header::IF_MATCH) && !tags(header::IF_MATCH).any(is_current) {
        return Some(StatusCode::PRECONDITION_FAILED);
    }
    tags(header::IF_NONE_MATCH).any(|tag| is_current(tag.trim_start_matches("W/"))).then_some(StatusCode::NOT_MODIFIED)
}

/// The bytes asked for, which are none if they lie past the end. A header that is malformed, or
/// asks for several ranges, is ignored.
pub fn one_range(header: &str, length: u64) -> Option<Range<u64>> {
    let parsed = http_range_header::parse_range_header(header).ok().filter(|parsed| parsed.len() == 1)?;
    Some(
        parsed
            .validate(length)
            .ok()
            .and_then(|ranges| ranges.first().map(|range| *range.start()..*range.end() + 1))
            .unwrap_or_default(),
    )
}

fn set(headers: &mut HeaderMap, name: HeaderName, value: String) {
    headers.extend(HeaderValue::try_from(value).ok().map(|value| (name, value)));
}
