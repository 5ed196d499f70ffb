//! Caches whole responses, headers and all, for the requests that are the same for everyone. Such a request passes
//! nothing else on its way: no routing, no context, no building of headers.
//!
//! A response gets here from the usual path, which alone decides what it is. Its key has all that the usual path would
//! have gone by, so nothing is ever invalidated.

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::response::Response;
use bytes::Bytes;

use super::compress::Encoding;
use super::responses;
use crate::cache::{Cache, Weigh};
use crate::digest::Digest;
use crate::fleet::HostRole;
use crate::host::Host;
use crate::http::app::App;
use crate::http::cookies;
use crate::http::request::forwarded::ClientInfo;
use crate::site::Site;
use crate::strings::StringEdits;

/// The length of `v=` and a hash. No other query is cached, since there is no end to them.
const HASH_QUERY_LENGTH: usize = 18;
/// Roughly the bytes that one header takes in memory.
const HEADER_WEIGHT: usize = 128;

/// Marks a response that depends on nothing but what [`key`] takes in, and holds its body.
#[derive(Clone)]
pub struct Cacheable(pub Bytes);

/// A whole response. All sites that send the same headers and bytes share one.
struct CachedResponse {
    headers: HeaderMap,
    body: Bytes,
}

/// The key of a [`CachedResponse`], which is cached under the key of each request that gets it.
struct ResponseKey(Digest);

/// Returns the request's key, or `None` if it must bypass the cache. `listed_host` is its host as the host table has
/// it.
pub fn key(
    app: &App,
    request: &Parts,
    client: &ClientInfo,
    listed_host: &Host,
    role: HostRole,
    site: &Site,
    edits: &StringEdits,
) -> Option<Digest> {
    let config = app.fleet.config.load();
    let needs_password = role == HostRole::Preview && config.preview_password.is_some();
    let has_other_query = request.uri.query().is_some_and(|query| query.len() != HASH_QUERY_LENGTH);
    if request.method != Method::GET || app.dev || needs_password || has_other_query {
        return None;
    }
    let has_members = site.settings.behaviour.has_members;
    let mut accept_encoding = None;
    for (name, value) in &request.headers {
        match *name {
            header::ACCEPT_ENCODING if accept_encoding.is_none() => accept_encoding = Some(value),
            header::COOKIE if has_members && cookies::MEMBER_SESSION.get(request, client.https).is_some() => {
                return None;
            }
            header::RANGE | header::IF_MATCH => return None,
            _ => {}
        }
    }
    let encoding = accept_encoding.and_then(|value| value.to_str().ok()).and_then(Encoding::preferred);
    // A site with wildcards alone writes the host that was asked for in its links.
    let links_to_own_host = listed_host.is_wildcard() && site.settings.canonical_host().is_none();
    let host = if links_to_own_host { &client.host } else { listed_host };
    let flags =
        [encoding.map_or(0, |encoding| encoding as u8 + 1), role as u8, client.https.into(), config.cache_pages.into()];
    Some(Digest::of((
        site.digest,
        edits.digest,
        u32::from_ne_bytes(flags),
        client.port.unwrap_or(0),
        host,
        request.uri.path_and_query()?.as_str(),
    )))
}

/// Returns the response that is cached under `key`, or a 304 if the request has its entity tag. A request with any
/// other `If-None-Match` is left to the usual path.
pub fn get(cache: &Cache, key: Digest, request: &Parts) -> Option<Response> {
    let response_key = cache.get::<ResponseKey>(key)?.0;
    let cached = cache.get::<CachedResponse>(response_key)?;
    let mut headers = cached.headers.clone();
    let Some(tag) = request.headers.get(header::IF_NONE_MATCH) else {
        return Some(responses::build(StatusCode::OK, headers, cached.body.clone().into()));
    };
    if headers.get(header::ETAG) != Some(tag) {
        return None;
    }
    for body_header in [header::ACCEPT_RANGES, header::CONTENT_ENCODING, header::CONTENT_LENGTH, header::CONTENT_TYPE] {
        headers.remove(body_header);
    }
    Some(responses::build(StatusCode::NOT_MODIFIED, headers, Body::empty()))
}

/// Caches `response` under `key`, if it is marked [`Cacheable`] and the request has no query but the body's hash.
pub fn insert(cache: &Cache, key: Digest, request: &Parts, response: &mut Response) {
    let Some(Cacheable(body)) = response.extensions_mut().remove() else { return };
    let headers = response.headers();
    if request.uri.query().is_some_and(|query| !is_hash_query(query, headers)) {
        return;
    }
    // The entity tag among the headers names the body.
    let response_key = Digest::of(Vec::from_iter(headers));
    cache.get_or(response_key, || CachedResponse {
        headers: headers.into_iter().map(|(name, value)| (name.clone(), value.clone())).collect(),
        body,
    });
    cache.insert(key, ResponseKey(response_key));
}

/// Whether `query` is `v=` and the hash that the entity tag in `headers` has.
fn is_hash_query(query: &str, headers: &HeaderMap) -> bool {
    let Some(given) = query.strip_prefix("v=") else { return false };
    let Some(tag) = headers.get(header::ETAG).and_then(|tag| tag.to_str().ok()) else { return false };
    tag.split(['"', '-']).nth(1) == Some(given)
}

impl Weigh for CachedResponse {
    fn weight(&self) -> usize {
        self.body.len() + HEADER_WEIGHT * self.headers.capacity()
    }
}

impl Weigh for ResponseKey {
    fn weight(&self) -> usize {
        0
    }
}
