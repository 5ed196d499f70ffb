//! Serves one connection, within its timeouts. A request sets no timer: it records its activity, which a second task
//! checks now and then.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::oneshot;
use tokio_rustls::TlsAcceptor;

use super::activity::{Activity, RequestGuard, TrackedStream};
use super::connection_guard::ConnectionGuard;
use crate::http::app::App;
use crate::http::handler::handle;
use crate::http::middleware::too_large::MAX_HEAD;
use crate::http::request::forwarded::Peer;

/// How much of a request's line and headers is read. It is more than is allowed, so that the refusal can name the
/// limit.
const MAX_HEAD_READ: usize = 2 * MAX_HEAD;
const MAX_STREAMS: u32 = 128;
/// How often the timeouts are checked within the shortest of them.
const CHECKS_PER_TIMEOUT: u32 = 5;

/// Serves a connection until it closes or times out. With an `acceptor`, it begins with a TLS handshake.
pub async fn serve(guard: ConnectionGuard, stream: TcpStream, address: SocketAddr, acceptor: Option<TlsAcceptor>) {
    let app = &guard.app;
    let activity = Arc::new(Activity::default());
    let (close, closed) = oneshot::channel();
    let stream = TrackedStream { stream, activity: activity.clone() };
    let mut peer = Peer { address: Some(address.ip().to_canonical()), certificate: None };
    let task = match acceptor {
        None => tokio::spawn(serve_requests(app.clone(), stream, peer, activity.clone(), closed)),
        Some(acceptor) => {
            let time = app.fleet.config.load().header_time;
            // Boxed, so that a plain connection does not pay for the room that this needs.
            let Ok(Ok(stream)) = Box::pin(tokio::time::timeout(time, acceptor.accept(stream))).await else { return };
            let (_, session) = stream.get_ref();
            let Some(certificate) = app.certificates.for_handshake(session.server_name()) else { return };
            peer.certificate = Some(certificate);
            activity.has_written.store(false, Relaxed);
            tokio::spawn(serve_requests(app.clone(), stream, peer, activity.clone(), closed))
        }
    };
    let abort = task.abort_handle();
    tokio::select! {
        _ = task => {}
        () = enforce_timeouts(app, &activity, close) => abort.abort(),
    }
}

/// Speaks HTTP/1.1 or HTTP/2 on `stream`. Once `closed` resolves, it finishes the requests under way and takes no more.
async fn serve_requests(
    app: Arc<App>,
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    peer: Peer,
    activity: Arc<Activity>,
    closed: oneshot::Receiver<()>,
) {
    let mut builder = Builder::new(TokioExecutor::new());
    builder.http1().max_buf_size(MAX_HEAD_READ);
    builder.http2().max_header_list_size(MAX_HEAD_READ as u32).max_concurrent_streams(MAX_STREAMS);
    let service = hyper::service::service_fn(move |request: hyper::Request<hyper::body::Incoming>| {
        let app = app.clone();
        let peer = peer.clone();
        let request_guard = RequestGuard::begin(&activity);
        async move {
            let response = handle(&app, request, &peer).await;
            drop(request_guard);
            Ok::<_, Infallible>(response)
        }
    });
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));
    tokio::select! {
        biased;
        _ = &mut connection => return,
        _ = closed => connection.as_mut().graceful_shutdown(),
    }
    let _ = connection.await;
}

/// Asks the connection to close when it has been idle or the server stops, and returns when it is to be cut off.
async fn enforce_timeouts(app: &App, activity: &Activity, close: oneshot::Sender<()>) {
    let config = app.fleet.config.load_full();
    let interval = config.header_time.min(config.stall_time).min(config.idle_time) / CHECKS_PER_TIMEOUT;
    let mut closing = app.closing.clone();
    // Dropping the sender is what asks the connection to close.
    let mut close = Some(close);
    // How long nothing could be sent.
    let mut stalled = Duration::ZERO;
    // How long nothing has happened.
    let mut idle = Duration::ZERO;
    // How long a request's head has been on its way, if one is.
    let mut in_head = Some(Duration::ZERO);
    loop {
        tokio::select! {
            () = tokio::time::sleep(interval) => {}
            _ = closing.wait_for(|closing| *closing), if close.is_some() => {
                close = None;
                continue;
            }
        }
        let has_responded = activity.has_responded.swap(false, Relaxed);
        let has_read = activity.has_read.swap(false, Relaxed);
        let has_written = activity.has_written.swap(false, Relaxed);
        let is_blocked = activity.is_blocked.load(Relaxed);
        stalled = if is_blocked && !has_written { stalled + interval } else { Duration::ZERO };
        if has_responded || has_written || is_blocked || activity.requests.load(Relaxed) > 0 {
            idle = Duration::ZERO;
            in_head = None;
        } else {
            idle += interval;
            if has_read || in_head.is_some() {
                in_head = Some(in_head.unwrap_or_default() + interval);
            }
        }
        if stalled >= config.stall_time {
            return;
        }
        if idle >= config.idle_time || in_head.is_some_and(|time| time >= config.header_time) {
            // An HTTP/2 client is asked first, and has until the next check.
            if close.is_none() {
                return;
            }
            close = None;
        }
    }
}
