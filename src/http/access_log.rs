//! One line for each request, naming its site, and the id that its other lines have too.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use axum::http::request::Parts;
use axum::http::{HeaderName, HeaderValue};
use axum::response::Response;

use super::App;
use super::door::Arrival;
use super::respond::text;
use crate::store::Upload;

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
    pub fn begin(app: &App, request: &'a Parts, arrival: Option<&Arrival>) -> Self {
        let is_plain = |id: &&str| {
            (1..=64).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        };
        let given =
            arrival.filter(|arrival| arrival.is_proxied).and_then(|_| text(request, REQUEST_ID)).filter(is_plain);
        let id =
            given.map_or_else(|| RequestId::Own(app.next_request.fetch_add(1, Ordering::Relaxed)), RequestId::Given);
        Self { start: Instant::now(), id, site: None }
    }

    /// The query is left out: it may hold a token or what a visitor typed.
    pub fn finish(self, app: &App, request: &Parts, arrival: Option<&Arrival>, response: &mut Response) {
        let (status, micros) = (response.status(), self.start.elapsed().as_micros() as u64);
        app.metrics.count(status, micros);
        if status.is_server_error() || app.log.as_ref().is_some_and(|log| log.is_json) {
            response.headers_mut().extend(HeaderValue::try_from(self.id.to_string()).map(|id| (REQUEST_ID, id)));
        }
        if !app.fleet.config.load().access_log {
            return;
        }
        let (site, host) = (self.site.as_deref().unwrap_or("-"), arrival.map_or("-", |arrival| arrival.host.as_str()));
        let (method, client) = (request.method.as_str(), arrival.and_then(|arrival| arrival.client));
        // The rest of an upload's path is all that it takes to read it.
        let path = Some(request.uri.path()).filter(|path| !path.starts_with(Upload::PATH)).unwrap_or(Upload::PATH);
        let Some(log) = &app.log else {
            let (status, client) = (status.as_u16(), client.map(tracing::field::display));
            return tracing::info!(site, host, method, path, status, micros, client, request_id = %self.id);
        };
        // Past `tracing`, which takes longer for a line than the rest of a cached answer does.
        log.line("INFO", |line| {
            line.text("site", site).text("host", host).text("method", method).text("path", path);
            line.number("status", status.as_u16().into()).number("micros", micros);
            if let Some(client) = &client {
                line.word("client", client);
            }
            line.word("request_id", &self.id);
        });
    }
}

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
