//! Works out who is asking and for which host, from the connection and from what trusted proxies forward.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use ipnet::IpNet;

use crate::host::Host;
use crate::http::app::App;
use crate::settings::Config;
use crate::tls::Certificate;

/// The other end of a connection.
#[derive(Clone)]
pub struct Peer {
    pub address: Option<IpAddr>,
    /// The certificate that it was shown, if it came by TLS.
    pub certificate: Option<Arc<Certificate>>,
}

/// Who sent a request, and the host that it is for. Each part has been checked.
pub struct ClientInfo {
    pub host: Host,
    /// The port that links back to this server need.
    pub port: Option<u16>,
    pub https: bool,
    /// Whether it comes from this machine, and not by way of a proxy.
    pub is_local: bool,
    /// Whether it comes by way of a trusted proxy.
    pub is_proxied: bool,
    /// The visitor's address.
    pub address: Option<IpAddr>,
}

impl ClientInfo {
    /// Checks the request's host, and applies the forwarding headers if `peer` is a trusted proxy.
    pub fn read(app: &App, request: &Parts, peer: &Peer) -> Result<Self, StatusCode> {
        let config = app.fleet.config.load();
        let (host, port) = authority(request).ok_or(StatusCode::BAD_REQUEST)?;
        if peer.certificate.as_ref().is_some_and(|certificate| !certificate.covers(&host)) {
            return Err(StatusCode::MISDIRECTED_REQUEST);
        }
        let is_forwarded = has_forwarding_headers(&request.headers);
        let mut client = Self {
            host,
            port,
            https: peer.certificate.is_some(),
            is_local: !is_forwarded && peer.address.is_some_and(|address| is_local(address, &config)),
            is_proxied: is_forwarded && peer.address.is_some_and(|address| is_among(address, &config.trusted_proxies)),
            address: peer.address,
        };
        if client.is_proxied {
            client.apply_forwarded(&request.headers, &config.trusted_proxies)?;
        } else if !client.names_own_port(app, &config) {
            // Anyone can write any port in `Host`, and each would be cached apart.
            client.port = None;
        }
        let default_port = if client.https { 443 } else { 80 };
        if client.port == Some(default_port) {
            client.port = None;
        }
        Ok(client)
    }

    /// Returns the scheme, host and port as the start of a URL.
    pub fn root(&self) -> String {
        let scheme = if self.https { "https" } else { "http" };
        match self.port {
            Some(port) => format!("{scheme}://{}:{port}", self.host),
            None => format!("{scheme}://{}", self.host),
        }
    }

    /// Replaces the address, host, scheme and port with those that a trusted proxy forwards.
    fn apply_forwarded(&mut self, headers: &HeaderMap, trusted: &[IpNet]) -> Result<(), StatusCode> {
        self.address = self.address.map(|proxy| visitor_address(headers, proxy, trusted));
        if let Some(authority) = forwarded(headers, "host", "x-forwarded-host").next() {
            (self.host, self.port) = Host::from_authority(authority).ok_or(StatusCode::BAD_REQUEST)?;
        }
        if let Some(scheme) = forwarded(headers, "proto", "x-forwarded-proto").next() {
            self.https = scheme.eq_ignore_ascii_case("https");
        }
        if self.port.is_none()
            && let Some(port) = forwarded(headers, "port", "x-forwarded-port").next()
        {
            self.port = port.parse().ok();
        }
        Ok(())
    }

    /// Whether the port is one of this server's. A local request for a `localhost` name may have any.
    fn names_own_port(&self, app: &App, config: &Config) -> bool {
        let Some(port) = self.port else { return false };
        let own_ports = if self.https { [app.tls_port, config.tls_port] } else { [Some(app.port), None] };
        own_ports.contains(&Some(port)) || (self.is_local && self.host.is_localhost())
    }
}

/// Reads the host and port that the request names. `None` if it names none, or `Host` is malformed or repeated.
///
/// An absolute request line, or HTTP/2's `:authority`, decides over `Host`.
fn authority(request: &Parts) -> Option<(Host, Option<u16>)> {
    let mut lines = request.headers.get_all(header::HOST).iter();
    let from_header = match lines.next() {
        Some(line) => Some(Host::from_authority(line.to_str().ok()?)?),
        None => None,
    };
    if lines.next().is_some() {
        return None;
    }
    match request.uri.authority() {
        Some(authority) => Host::from_authority(authority.as_str()),
        None => from_header,
    }
}

fn has_forwarding_headers(headers: &HeaderMap) -> bool {
    headers.keys().any(|name| name == header::FORWARDED || name == "x-real-ip" || is_x_forwarded(name))
}

fn is_x_forwarded(name: &HeaderName) -> bool {
    name.as_str().starts_with("x-forwarded-")
}

/// Whether `peer` is this machine, or is set to count as such.
pub fn is_local(peer: IpAddr, config: &Config) -> bool {
    peer.is_loopback() || is_among(peer, &config.local_peers)
}

pub fn is_among(address: IpAddr, networks: &[IpNet]) -> bool {
    networks.iter().any(|network| network.contains(&address))
}

/// Finds the visitor's address: the nearest one that is not a trusted proxy's.
fn visitor_address(headers: &HeaderMap, peer: IpAddr, trusted: &[IpNet]) -> IpAddr {
    let mut hops = forwarded(headers, "for", "x-forwarded-for");
    let mut address = peer;
    while is_among(address, trusted) {
        let Some(previous) = hops.next().and_then(parse_address) else { break };
        address = previous;
    }
    address
}

/// Parses an IP address that may have brackets or a port.
fn parse_address(text: &str) -> Option<IpAddr> {
    match text.parse::<SocketAddr>() {
        Ok(socket) => Some(socket.ip()),
        Err(_) => text.trim_matches(['[', ']']).parse().ok(),
    }
}

/// Lists the values that proxies gave, the nearest proxy's first: a visitor can write all the others.
///
/// `Forwarded` counts only where no `X-Forwarded-` header does, since a proxy that sets those may pass a visitor's
/// `Forwarded` on.
fn forwarded<'a>(headers: &'a HeaderMap, parameter: &'a str, legacy: &'static str) -> impl Iterator<Item = &'a str> {
    let uses_legacy = headers.keys().any(is_x_forwarded);
    let standard = items_last_first(headers, "forwarded").map_while(move |element| {
        if uses_legacy {
            return None;
        }
        let mut pairs = element.split(';').filter_map(|pair| pair.trim().split_once('='));
        let (_, value) = pairs.find(|(name, _)| name.eq_ignore_ascii_case(parameter))?;
        Some(value.trim_matches('"'))
    });
    items_last_first(headers, legacy).chain(standard)
}

/// Lists the comma-separated items in all lines of the header `name`, from the last to the first.
fn items_last_first<'a>(headers: &'a HeaderMap, name: &'static str) -> impl Iterator<Item = &'a str> {
    let lines = headers.get_all(name).iter().rev().filter_map(|line| line.to_str().ok());
    lines.flat_map(|line| line.rsplit(',')).map(str::trim)
}
