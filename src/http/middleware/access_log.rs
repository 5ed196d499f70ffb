//! Logs one line for each request, with its site and the id that its other lines have too.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use axum::http::request::Parts;
use axum::http::{HeaderName, HeaderValue};
use axum::response::Response;

use crate::http::app::App;
use crate::http::request::forwarded::ClientInfo;
use crate::http::request::header_values::header_text;
use crate::log::{REDACTED, redact_path};
use crate::site::{Site, decode_path};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const MAX_ID_LENGTH: usize = 64;
/// The words that mark a `{name}` in a script's route as a secret.
const SECRET_NAMES: [&str; 6] = ["token", "secret", "key", "password", "signature", "code"];

/// A request's id: 16 hex digits, or what a trusted proxy has called it.
#[derive(Clone, Copy)]
pub enum RequestId<'a> {
    Own(u64),
    Given(&'a str),
}

/// The log line of a request that is under way.
pub struct Entry<'a> {
    start: Instant,
    pub id: RequestId<'a>,
    pub site: Option<Arc<str>>,
    /// The path as it is logged, if a script's route has a secret in it.
    route_path: Option<String>,
}

impl fmt::Display for RequestId<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Own(number) => write!(f, "{number:016x}"),
            Self::Given(id) => f.write_str(id),
        }
    }
}

impl RequestId<'_> {
    /// Returns a span that gives this id to all that is logged within it.
    pub fn span(self) -> tracing::Span {
        tracing::info_span!("request", request_id = %self)
    }
}

impl<'a> Entry<'a> {
    /// Starts the clock, and gives the request its id. `client` is `None` if its host was refused.
    pub fn begin(app: &App, request: &'a Parts, client: Option<&ClientInfo>) -> Self {
        let id = match id_from_proxy(request, client) {
            Some(id) => RequestId::Given(id),
            None => RequestId::Own(app.next_request.fetch_add(1, Ordering::Relaxed)),
        };
        Self { start: Instant::now(), id, site: None, route_path: None }
    }

    /// Keeps what the routes of `site` name as secrets out of the line.
    pub fn redact_route(&mut self, site: &Site, request: &Parts) {
        self.route_path = without_route_secrets(site, request.uri.path());
    }

    /// Counts the response in the metrics and writes the line. The query is left out: it may hold a token or what a
    /// visitor typed.
    pub fn finish(self, app: &App, request: &Parts, client: Option<&ClientInfo>, response: &mut Response) {
        let status = response.status();
        let micros = self.start.elapsed().as_micros() as u64;
        app.metrics.count(status, micros);
        let sends_id = status.is_server_error() || app.log.as_ref().is_some_and(|log| log.is_json);
        if sends_id && let Ok(id) = HeaderValue::try_from(self.id.to_string()) {
            response.headers_mut().insert(REQUEST_ID, id);
        }
        if !app.fleet.config.load().access_log {
            return;
        }
        let site = self.site.as_deref().unwrap_or("-");
        let host = client.map_or("-", |client| client.host.as_str());
        let method = request.method.as_str();
        let address = client.and_then(|client| client.address);
        let path = &*redact_path(self.route_path.as_deref().unwrap_or(request.uri.path()));
        let Some(log) = &app.log else {
            let client = address.map(tracing::field::display);
            tracing::info!(site, host, method, path, status = status.as_u16(), micros, client, request_id = %self.id);
            return;
        };
        // This bypasses `tracing`, which takes longer for a line than the rest of a cached response does.
        log.line("INFO", |line| {
            line.text("site", site).text("host", host).text("method", method).text("path", path);
            line.number("status", status.as_u16().into()).number("micros", micros);
            if let Some(address) = &address {
                line.word("client", address);
            }
            line.word("request_id", &self.id);
        });
    }
}

/// Returns the id that a trusted proxy has given the request, if it has only letters, digits and hyphens.
fn id_from_proxy<'a>(request: &'a Parts, client: Option<&ClientInfo>) -> Option<&'a str> {
    if !client?.is_proxied {
        return None;
    }
    let id = header_text(request, REQUEST_ID)?;
    let is_plain = id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    (is_plain && (1..=MAX_ID_LENGTH).contains(&id.len())).then_some(id)
}

/// Returns the path of a request to `site`, with no secret in it.
pub fn path_to_log<'a>(site: &Site, request: &'a Parts) -> Cow<'a, str> {
    match without_route_secrets(site, request.uri.path()) {
        Some(path) => redact_path(&path).into_owned().into(),
        None => redact_path(request.uri.path()),
    }
}

/// Redacts the secrets in the path of a route like `/unsubscribe/{token}`, with or without a locale's prefix. `None`
/// for any other path.
fn without_route_secrets(site: &Site, path: &str) -> Option<String> {
    let is_secret = |name: &str| SECRET_NAMES.iter().any(|word| name.to_ascii_lowercase().contains(word));
    site.settings.behaviour.routes.iter().filter(|route| route.key.contains('{')).find_map(|route| {
        let path = decode_path(path)?;
        let unprefixed = path[1..].find('/').map_or("/", |slash| &path[1 + slash..]);
        let values = route.matches(&path).or_else(|| route.matches(unprefixed))?;
        let secrets: Vec<&str> =
            values.into_iter().filter(|(name, _)| is_secret(name)).map(|(_, value)| value).collect();
        if secrets.is_empty() {
            return None;
        }
        let has_secret = |segment: &str| secrets.iter().any(|secret| segment.contains(secret));
        let segments = path.split('/').map(|segment| if has_secret(segment) { REDACTED } else { segment });
        Some(segments.collect::<Vec<_>>().join("/"))
    })
}
