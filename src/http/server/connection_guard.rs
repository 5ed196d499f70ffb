//! The limit on the connections from one address.

use std::net::IpAddr;
use std::sync::Arc;

use crate::actions::network;
use crate::http::app::App;
use crate::http::request::forwarded::{is_among, is_local};

/// Counts one connection for as long as it lives.
pub struct ConnectionGuard {
    pub app: Arc<App>,
    /// The network whose limit it counts towards, if any.
    network: Option<IpAddr>,
}

impl ConnectionGuard {
    /// Counts a connection from `peer`, or returns `None` if its network has too many.
    ///
    /// A proxy speaks for many visitors, so it has no limit of its own.
    pub fn acquire(app: &Arc<App>, peer: IpAddr) -> Option<Self> {
        let config = app.fleet.config.load();
        let is_exempt = is_local(peer, &config) || is_among(peer, &config.trusted_proxies);
        let network = if is_exempt { None } else { network(Some(peer)) };
        if let Some(network) = network
            && !app.connections.admit(network, config.max_connections_per_address)
        {
            return None;
        }
        app.connections.open.send_modify(|open| *open += 1);
        Some(Self { app: app.clone(), network })
    }
}

impl Drop for ConnectionGuard {
    fn drop(&mut self) {
        if let Some(network) = self.network {
            self.app.connections.release(network);
        }
        self.app.connections.open.send_modify(|open| *open -= 1);
    }
}
