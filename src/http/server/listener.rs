//! Accepts connections, within the limits on their number, and lets those under way finish at shutdown.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio_rustls::TlsAcceptor;

use super::connection;
use super::connection_guard::ConnectionGuard;
use crate::http::app::App;

const DRAIN_TIME: Duration = Duration::from_secs(30);
/// After a failed accept, which usually means that no file descriptor is left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const BACKLOG: u32 = 4096;
/// For files, the database and outbound requests.
const SPARE_DESCRIPTORS: usize = 256;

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
fn room_for_connections() -> usize {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let limit = getrlimit(Resource::Nofile);
        let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
        getrlimit(Resource::Nofile)
            .current
            .map_or(usize::MAX, |most| (most as usize).saturating_sub(SPARE_DESCRIPTORS).max(16))
    }
    #[cfg(not(unix))]
    usize::MAX
}

pub async fn serve(app: Arc<App>, plain: TcpListener, secure: Option<(TcpListener, TlsAcceptor)>) {
    let room = room_for_connections();
    let secure = async {
        if let Some((listener, acceptor)) = secure {
            accept(&app, listener, Some(acceptor), room).await;
        }
    };
    let mut closing = app.closing.clone();
    tokio::select! {
        _ = async { tokio::join!(accept(&app, plain, None, room), secure) } => {}
        _ = closing.wait_for(|closing| *closing) => {}
    }
    if tokio::time::timeout(DRAIN_TIME, app.connections.open.subscribe().wait_for(|open| *open == 0)).await.is_err() {
        tracing::warn!("some requests were still under way after {} s, and were cut off", DRAIN_TIME.as_secs());
    }
}

async fn accept(app: &Arc<App>, listener: TcpListener, acceptor: Option<TlsAcceptor>, room: usize) {
    let mut open = app.connections.open.subscribe();
    loop {
        // Further clients wait in the system's queue.
        let _ = open.wait_for(|open| *open < app.fleet.config.load().max_connections.min(room)).await;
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
