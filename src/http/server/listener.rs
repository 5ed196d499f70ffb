//! Accepts connections, within the limits on their number, and lets those under way finish at shutdown.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio_rustls::TlsAcceptor;

use super::connection;
use super::connection_guard::ConnectionGuard;
use crate::http::app::App;

/// How long the requests under way may take at shutdown.
const DRAIN_TIME: Duration = Duration::from_secs(30);
/// The pause after a failed accept, which usually means that no file descriptor is left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const BACKLOG: u32 = 4096;
/// The file descriptors that are kept for files, the database and outbound requests.
const SPARE_DESCRIPTORS: usize = 256;
/// How many connections are allowed even if that leaves too few descriptors spare.
const MIN_CONNECTIONS: usize = 16;

/// Listens on the first of the addresses that `address` resolves to that can be bound.
pub async fn bind(address: &str) -> io::Result<TcpListener> {
    let mut result = Err(io::Error::other("it names no address"));
    for address in tokio::net::lookup_host(address).await? {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() };
        result = result.or_else(|_| {
            let socket = socket?;
            socket.set_reuseaddr(cfg!(unix))?;
            socket.bind(address)?;
            socket.listen(BACKLOG)
        });
    }
    result
}

/// Raises the process's limit on open files as far as it may, and says how many connections that leaves room for.
fn connection_capacity() -> usize {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let limit = getrlimit(Resource::Nofile);
        let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
        match getrlimit(Resource::Nofile).current {
            Some(descriptors) => (descriptors as usize).saturating_sub(SPARE_DESCRIPTORS).max(MIN_CONNECTIONS),
            None => usize::MAX,
        }
    }
    #[cfg(not(unix))]
    usize::MAX
}

/// Serves connections until the server shuts down, then waits for those that are open.
pub async fn serve(app: Arc<App>, plain: TcpListener, secure: Option<(TcpListener, TlsAcceptor)>) {
    let capacity = connection_capacity();
    let secure = async {
        if let Some((listener, acceptor)) = secure {
            accept(&app, listener, Some(acceptor), capacity).await;
        }
    };
    let mut closing = app.closing.clone();
    tokio::select! {
        _ = async { tokio::join!(accept(&app, plain, None, capacity), secure) } => {}
        _ = closing.wait_for(|closing| *closing) => {}
    }
    let mut open = app.connections.open.subscribe();
    if tokio::time::timeout(DRAIN_TIME, open.wait_for(|open| *open == 0)).await.is_err() {
        tracing::warn!("some requests were still under way after {} s, and were cut off", DRAIN_TIME.as_secs());
    }
}

/// Accepts connections without end, and spawns a task for each.
async fn accept(app: &Arc<App>, listener: TcpListener, acceptor: Option<TlsAcceptor>, capacity: usize) {
    let mut open = app.connections.open.subscribe();
    loop {
        // Further clients wait in the system's queue.
        let _ = open.wait_for(|open| *open < app.fleet.config.load().max_connections.min(capacity)).await;
        match listener.accept().await {
            Ok((stream, peer)) => {
                if let Some(guard) = ConnectionGuard::acquire(app, peer.ip().to_canonical()) {
                    let _ = stream.set_nodelay(true);
                    tokio::spawn(connection::serve(guard, stream, peer, acceptor.clone()));
                }
            }
            Err(error) => {
                tracing::error!("cannot accept a connection: {error}");
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}
