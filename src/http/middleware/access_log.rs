//! One line for each request, naming its site, and the id that its other lines have too.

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

/// A `{name}` in a script's route stands for a secret if it has one of these words in it.
const SECRET_NAMES: [&str; 6] = ["token", "secret", "key", "password", "signature", "code"];

/// 16 hex digits, or what a trusted proxy has called the request.
#[derive(Clone, Copy)]
pub enum RequestId<'a> {
    Own(u64),
    Given(&'a str),
}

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
    /// What is logged within it has this id.
    pub fn span(self) -> tracing::Span {
        tracing::info_span!("request", request_id = %self)
    }
}

impl<'a> Entry<'a> {
    pub fn begin(app: &App, request: &'a Parts, client: Option<&ClientInfo>) -> Self {
        let is_plain = |id: &&str| {
            (1..=64).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        };
        let given =
            client.filter(|client| client.is_proxied).and_then(|_| header_text(request, REQUEST_ID)).filter(is_plain);
        let id =
            given.map_or_else(|| RequestId::Own(app.next_request.fetch_add(1, Ordering::Relaxed)), RequestId::Given);
        Self { start: Instant::now(), id, site: None, route_path: None }
    }

    /// Keeps what the routes of `site` name as secrets out of the line.
    pub fn redact_route(&mut self, site: &Site, request: &Parts) {
        self.route_path = without_route_secrets(site, request.uri.path());
    }

    /// The query is left out: it may hold a token or what a visitor typed.
    pub fn finish(self, app: &App, request: &Parts, client: Option<&ClientInfo>, response: &mut Response) {
        let (status, micros) = (response.status(), self.start.elapsed().as_micros() as u64);
        app.metrics.count(status, micros);
        if status.is_server_error() || app.log.as_ref().is_some_and(|log| log.is_json) {
            response.headers_mut().extend(HeaderValue::try_from(self.id.to_string()).map(|id| (REQUEST_ID, id)));
        }
        if !app.fleet.config.load().access_log {
            return;
        }
        let (site, host) = (self.site.as_deref().unwrap_or("-"), client.map_or("-", |client| client.host.as_str()));
        let (method, address) = (request.method.as_str(), client.and_then(|client| client.address));
        let path = &*redact_path(self.route_path.as_deref().unwrap_or(request.uri.path()));
        let Some(log) = &app.log else {
            let (status, client) = (status.as_u16(), address.map(tracing::field::display));
            return tracing::info!(site, host, method, path, status, micros, client, request_id = %self.id);
        };
        // Past `tracing`, which takes longer for a line than the rest of a cached answer does.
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

/// The path of a request to `site`, with no secret in it.
pub fn path_to_log<'a>(site: &Site, request: &'a Parts) -> Cow<'a, str> {
    match without_route_secrets(site, request.uri.path()) {
        Some(path) => redact_path(&path).into_owned().into(),
        None => redact_path(request.uri.path()),
    }
}

/// `None` unless `path` is that of a route like `/unsubscribe/{token}`, with or without a locale's prefix.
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
        let segments = path
            .split('/')
            .map(|segment| if secrets.iter().any(|secret| segment.contains(secret)) { REDACTED } else { segment });
        Some(segments.collect::<Vec<_>>().join("/"))
    })
}

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
