//! One line for each request, naming its site.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use axum::http::request::Parts;
use axum::response::Response;

use super::{App, door};
use crate::host::Host;

pub struct Entry {
    /// `None` if the log is off.
    start: Option<Instant>,
    client: Option<IpAddr>,
    pub host: Option<Host>,
    pub site: Option<Arc<str>>,
}

impl Entry {
    pub fn begin(app: &App, request: &Parts) -> Self {
        let config = app.fleet.config.load();
        Self {
            start: config.access_log.then(Instant::now),
            client: door::client(request, &config.trusted_proxies),
            host: None,
            site: None,
        }
    }

    /// The query is left out: it may hold a token or what a visitor typed.
    pub fn finish(self, request: &Parts, response: &Response) {
        let Some(start) = self.start else { return };
        tracing::info!(
            site = self.site.as_deref().unwrap_or("-"),
            host = self.host.as_ref().map_or("-", Host::as_str),
            method = request.method.as_str(),
            path = request.uri.path(),
            status = response.status().as_u16(),
            micros = start.elapsed().as_micros() as u64,
            client = self.client.map(tracing::field::display),
        );
    }
}
