//! Records what happens on a connection, so that its timeouts need no timer for each request.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// What a connection is doing. Each `has_` flag is cleared when the timeouts are checked.
#[derive(Default)]
pub struct Activity {
    /// How many requests are being worked on.
    pub requests: AtomicUsize,
    pub has_responded: AtomicBool,
    pub has_read: AtomicBool,
    pub has_written: AtomicBool,
    /// Whether the client is not taking what it is sent.
    pub is_blocked: AtomicBool,
}

/// A stream that records its reads and writes in an [`Activity`].
pub struct TrackedStream<S> {
    pub stream: S,
    pub activity: Arc<Activity>,
}

/// Counts a request until it has a response or is given up.
pub struct RequestGuard(Arc<Activity>);

impl RequestGuard {
    pub fn begin(activity: &Arc<Activity>) -> Self {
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
    fn record_write<T>(&self, result: Poll<T>) -> Poll<T> {
        self.activity.is_blocked.store(result.is_pending(), Relaxed);
        if result.is_ready() {
            self.activity.has_written.store(true, Relaxed);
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
        let result = Pin::new(&mut self.stream).poll_read(context, buffer);
        if result.is_ready() {
            self.activity.has_read.store(true, Relaxed);
        }
        result
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for TrackedStream<S> {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let result = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.record_write(result)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let result = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.record_write(result)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
