//! Whole answers, headers and all, for the requests that are the same for everyone. Such a request passes nothing else
//! on its way: no routing, no context, no building of headers.
//!
//! An answer gets here from the usual path, which alone decides what it is. Its key has all that the usual path would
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

/// On a response: it depends on nothing but what [`key`] takes in. With its body.
#[derive(Clone)]
pub struct Cacheable(pub Bytes);

/// All sites that send the same headers and bytes share one.
struct CachedResponse {
    headers: HeaderMap,
    body: Bytes,
}

/// From a request's key to its answer's.
struct ResponseKey(Digest);

/// `None` for a request that asks for more than the usual. `listed` is its host as the table has it.
pub fn key(
    app: &App,
    request: &Parts,
    client: &ClientInfo,
    listed: &Host,
    role: HostRole,
    site: &Site,
    edits: &StringEdits,
) -> Option<Digest> {
    /// Of `v=` and a hash. There is no end to other queries.
    const HASH_QUERY: usize = 18;
    let (config, mut encoding) = (app.fleet.config.load(), None);
    let is_guarded = role == HostRole::Preview && config.preview_password.is_some();
    if request.method != Method::GET
        || app.dev
        || is_guarded
        || request.uri.query().is_some_and(|query| query.len() != HASH_QUERY)
    {
        return None;
    }
    for (name, value) in &request.headers {
        match *name {
            header::ACCEPT_ENCODING => encoding = encoding.or(Some(value.to_str().ok().and_then(Encoding::preferred))),
            header::COOKIE
                if site.settings.behaviour.has_members && cookies::SESSION.get(request, client.https).is_some() =>
            {
                return None;
            }
            header::RANGE | header::IF_MATCH => return None,
            _ => {}
        }
    }
    // A site with wildcards alone writes the host that was asked for in its links.
    let host = if listed.is_wildcard() && site.settings.canonical_host().is_none() { &client.host } else { listed };
    let manner = [
        encoding.flatten().map_or(0, |encoding| encoding as u8 + 1),
        role as u8,
        client.https.into(),
        config.cache_pages.into(),
    ];
    Some(Digest::of((
        site.digest,
        edits.digest,
        u32::from_ne_bytes(manner),
        client.port.unwrap_or(0),
        host,
        request.uri.path_and_query()?.as_str(),
    )))
}

pub fn get(cache: &Cache, key: Digest, request: &Parts) -> Option<Response> {
    let cached = cache.get::<CachedResponse>(cache.get::<ResponseKey>(key)?.0)?;
    let mut headers = cached.headers.clone();
    let (status, body) = match request.headers.get(header::IF_NONE_MATCH) {
        None => (StatusCode::OK, cached.body.clone().into()),
        Some(tag) if headers.get(header::ETAG) == Some(tag) => {
            for of_the_body in
                [header::ACCEPT_RANGES, header::CONTENT_ENCODING, header::CONTENT_LENGTH, header::CONTENT_TYPE]
            {
                headers.remove(of_the_body);
            }
            (StatusCode::NOT_MODIFIED, Body::empty())
        }
        Some(_) => return None,
    };
    Some(responses::build(status, headers, body))
}

pub fn insert(cache: &Cache, key: Digest, request: &Parts, response: &mut Response) {
    let Some(Cacheable(body)) = response.extensions_mut().remove() else { return };
    let headers = response.headers();
    let version = headers.get(header::ETAG).and_then(|tag| tag.to_str().ok()?.split(['"', '-']).nth(1));
    let is_hashed =
        request.uri.query().and_then(|query| query.strip_prefix("v=")).is_some_and(|given| Some(given) == version);
    if request.uri.query().is_none() || is_hashed {
        // The entity tag among them names the body.
        let own = Digest::of(Vec::from_iter(headers));
        cache.get_or(own, || CachedResponse {
            headers: headers.into_iter().map(|(name, value)| (name.clone(), value.clone())).collect(),
            body,
        });
        cache.insert(key, ResponseKey(own));
    }
}

impl Weigh for CachedResponse {
    fn weight(&self) -> usize {
        self.body.len() + 128 * self.headers.capacity()
    }
}

impl Weigh for ResponseKey {
    fn weight(&self) -> usize {
        0
    }
}
