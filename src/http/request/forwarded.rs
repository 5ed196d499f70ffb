//! Who is asking, and for which host: outside text is checked here, once.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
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

pub struct ClientInfo {
    pub host: Host,
    /// The port that links back to this server need.
    pub port: Option<u16>,
    pub https: bool,
    /// It comes from this machine, and not by way of a proxy.
    pub is_local: bool,
    /// It comes by way of a trusted proxy.
    pub is_proxied: bool,
    /// The visitor's address.
    pub address: Option<IpAddr>,
}

impl ClientInfo {
    /// The scheme, host and port.
    pub fn root(&self) -> String {
        let port = self.port.map(|port| format!(":{port}")).unwrap_or_default();
        format!("http{}://{}{port}", if self.https { "s" } else { "" }, self.host)
    }

    pub fn read(app: &App, request: &Parts, from: &Peer) -> Result<Self, StatusCode> {
        let config = app.fleet.config.load();
        let (mut host, mut port) = authority(request).ok_or(StatusCode::BAD_REQUEST)?;
        if from.certificate.as_ref().is_some_and(|certificate| !certificate.covers(&host)) {
            return Err(StatusCode::MISDIRECTED_REQUEST);
        }
        let peer = from.address;
        let is_forwarded = request
            .headers
            .keys()
            .any(|name| name == header::FORWARDED || name == "x-real-ip" || name.as_str().starts_with("x-forwarded-"));
        let is_local = !is_forwarded && peer.is_some_and(|peer| is_local(peer, &config));
        let (mut https, mut client) = (from.certificate.is_some(), peer);
        let is_proxied = is_forwarded && peer.is_some_and(|peer| is_among(peer, &config.trusted_proxies));
        if is_proxied {
            client = peer.map(|peer| visitor(request, peer, &config.trusted_proxies));
            if let Some(named) = forwarded(&request.headers, "host", "x-forwarded-host").next() {
                (host, port) = Host::from_authority(named).ok_or(StatusCode::BAD_REQUEST)?;
            }
            https = forwarded(&request.headers, "proto", "x-forwarded-proto")
                .next()
                .map_or(https, |scheme| scheme.eq_ignore_ascii_case("https"));
            port = port.or_else(|| forwarded(&request.headers, "port", "x-forwarded-port").next()?.parse().ok());
        } else {
            // Anyone can write any port in `Host`, and each would be cached apart.
            let own = if https { [app.tls_port, config.tls_port] } else { [Some(app.port), None] };
            port = port.filter(|port| own.contains(&Some(*port)) || (is_local && host.is_localhost()));
        }
        Ok(Self {
            host,
            port: port.filter(|port| *port != if https { 443 } else { 80 }),
            https,
            is_local,
            is_proxied,
            address: client,
        })
    }
}

/// An absolute request line, or HTTP/2's `:authority`, decides over `Host`.
fn authority(request: &Parts) -> Option<(Host, Option<u16>)> {
    let mut lines = request.headers.get_all(header::HOST).iter();
    let (line, second) = (lines.next(), lines.next());
    let header = line.map(|line| Host::from_authority(line.to_str().ok()?));
    match (request.uri.authority(), header) {
        _ if second.is_some() => None,
        (_, Some(None)) => None,
        (Some(authority), _) => Host::from_authority(authority.as_str()),
        (None, header) => header?,
    }
}

pub fn is_local(peer: IpAddr, config: &Config) -> bool {
    peer.is_loopback() || is_among(peer, &config.local_peers)
}

pub fn is_among(address: IpAddr, networks: &[IpNet]) -> bool {
    networks.iter().any(|network| network.contains(&address))
}

/// The visitor's address: the nearest one that is not a trusted proxy's.
fn visitor(request: &Parts, mut client: IpAddr, trusted: &[IpNet]) -> IpAddr {
    let mut before = forwarded(&request.headers, "for", "x-forwarded-for");
    while is_among(client, trusted) {
        let address = |text: &str| {
            text.parse::<SocketAddr>().map(|socket| socket.ip()).or_else(|_| text.trim_matches(['[', ']']).parse()).ok()
        };
        let Some(next) = before.next().and_then(address) else { break };
        client = next;
    }
    client
}

/// The values that proxies gave, the nearest proxy's first: a visitor can write all the others.
/// `Forwarded` counts only where no `X-Forwarded-` header does, since a proxy that sets those may
/// pass a visitor's `Forwarded` on.
fn forwarded<'a>(headers: &'a HeaderMap, parameter: &'a str, legacy: &'static str) -> impl Iterator<Item = &'a str> {
    let items = move |name| {
        headers
            .get_all(name)
            .iter()
            .rev()
            .filter_map(|line| line.to_str().ok())
            .flat_map(|line| line.rsplit(','))
            .map(str::trim)
    };
    let uses_legacy = headers.keys().any(|name| name.as_str().starts_with("x-forwarded-"));
    let standard = items("forwarded").map_while(move |element| {
        let mut pairs = element.split(';').filter_map(|pair| pair.trim().split_once('='));
        pairs
            .find(|(name, _)| !uses_legacy && name.eq_ignore_ascii_case(parameter))
            .map(|(_, value)| value.trim_matches('"'))
    });
    items(legacy).chain(standard)
}
