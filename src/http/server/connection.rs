//! One connection, and the limits on its time. A request sets no timer: it leaves marks, which a second task looks at
//! now and then.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::task::{Context, Poll};
use std::time::Duration;

use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::oneshot;

use super::connection_guard::ConnectionGuard;
use crate::http::app::App;
use crate::http::handler::handle;
use crate::http::middleware::too_large::MAX_HEAD;
use crate::http::request::forwarded::Peer;

/// How much of a request's line and headers is read. It is more than is allowed, so that the refusal can name the limit.
const MAX_HEAD_READ: usize = 2 * MAX_HEAD;
const MAX_STREAMS: u32 = 128;

#[derive(Default)]
struct Activity {
    /// How many requests are being worked on.
    requests: AtomicUsize,
    /// Since the last look.
    has_responded: AtomicBool,
    has_read: AtomicBool,
    has_written: AtomicBool,
    /// The client is not taking what it is sent.
    is_blocked: AtomicBool,
}

struct TrackedStream<S>(S, Arc<Activity>);

/// Counts a request until it is answered or given up.
struct RequestGuard(Arc<Activity>);

pub async fn serve(
    guard: ConnectionGuard,
    stream: TcpStream,
    address: SocketAddr,
    acceptor: Option<tokio_rustls::TlsAcceptor>,
) {
    let (app, activity, (close, closed)) = (&guard.app, Arc::new(Activity::default()), oneshot::channel());
    let (stream, mut peer) = (
        TrackedStream(stream, activity.clone()),
        Peer { address: Some(address.ip().to_canonical()), certificate: None },
    );
    let task = match acceptor {
        None => tokio::spawn(serve_requests(app.clone(), stream, peer, activity.clone(), closed)),
        Some(acceptor) => {
            let time = app.fleet.config.load().header_time;
            // Boxed, so that a plain connection does not pay for the room that this needs.
            let Ok(Ok(stream)) = Box::pin(tokio::time::timeout(time, acceptor.accept(stream))).await else { return };
            let Some(certificate) = app.certificates.for_handshake(stream.get_ref().1.server_name()) else { return };
            peer.certificate = Some(certificate);
            activity.has_written.store(false, Relaxed);
            tokio::spawn(serve_requests(app.clone(), stream, peer, activity.clone(), closed))
        }
    };
    let abort = task.abort_handle();
    tokio::select! {
        _ = task => {}
        () = watch(app, &activity, close) => abort.abort(),
    }
}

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
        let (app, peer, request_guard) = (app.clone(), peer.clone(), RequestGuard::begin(&activity));
        async move { Ok::<_, Infallible>((handle(&app, request, &peer).await, request_guard).0) }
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
async fn watch(app: &App, activity: &Activity, close: oneshot::Sender<()>) {
    let (config, mut closing, mut close) = (app.fleet.config.load_full(), app.closing.clone(), Some(close));
    let step = config.header_time.min(config.stall_time).min(config.idle_time) / 5;
    // For how long nothing could be sent, nothing has happened, and a head has been on its way.
    let (mut stalled, mut idle, mut in_head) = (Duration::ZERO, Duration::ZERO, Some(Duration::ZERO));
    loop {
        tokio::select! {
            () = tokio::time::sleep(step) => {}
            _ = closing.wait_for(|closing| *closing), if close.is_some() => {
                close = None;
                continue;
            }
        }
        let [has_responded, has_read, has_written] =
            [&activity.has_responded, &activity.has_read, &activity.has_written].map(|mark| mark.swap(false, Relaxed));
        let is_blocked = activity.is_blocked.load(Relaxed);
        stalled = if is_blocked && !has_written { stalled + step } else { Duration::ZERO };
        if has_responded || has_written || is_blocked || activity.requests.load(Relaxed) > 0 {
            (idle, in_head) = (Duration::ZERO, None);
        } else {
            (idle, in_head) = (idle + step, in_head.or(has_read.then_some(Duration::ZERO)).map(|time| time + step));
        }
        let is_over = idle >= config.idle_time || in_head >= Some(config.header_time);
        // An HTTP/2 client is told first, and has until the next look.
        if stalled >= config.stall_time || (is_over && close.take().is_none()) {
            return;
        }
    }
}

impl RequestGuard {
    fn begin(activity: &Arc<Activity>) -> Self {
        activity.requests.fetch_add(1, Relaxed);
        Self(activity.clone())
    }
}

impl Drop for RequestGuard {
    fn drop(&mut self) {
        self.0.has_responded.store(true, Relaxed);
        self.0.requests.fetch_sub(1, Relaxed);
    }
}

impl<S> TrackedStream<S> {
    fn wrote<T>(&self, result: Poll<T>) -> Poll<T> {
        self.1.is_blocked.store(result.is_pending(), Relaxed);
        if result.is_ready() {
            self.1.has_written.store(true, Relaxed);
        }
        result
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for TrackedStream<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let result = Pin::new(&mut self.0).poll_read(context, buffer);
        if result.is_ready() {
            self.1.has_read.store(true, Relaxed);
        }
        result
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for TrackedStream<S> {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let result = Pin::new(&mut self.0).poll_write(context, bytes);
        self.wrote(result)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let result = Pin::new(&mut self.0).poll_write_vectored(context, slices);
        self.wrote(result)
    }

    fn is_write_vectored(&self) -> bool {
        self.0.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}
