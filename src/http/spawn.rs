//! Slow work runs off the threads that serve connections, in turns.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use axum::http::StatusCode;
use tokio::sync::Semaphore;

use crate::content;
use crate::fleet::Slot;
use crate::site::Site;

const MAX_WAIT: Duration = Duration::from_secs(10);
/// Work that has run this long is waiting or is endless, and no longer keeps the next from starting.
const HEAD_START: Duration = Duration::from_millis(2);

/// One for each core. Without them a burst would get a thread for each request, and each thread a heap of its own.
static STARTS: LazyLock<Semaphore> =
    LazyLock::new(|| Semaphore::new(std::thread::available_parallelism().map_or(1, usize::from)));

/// When it is the site's turn to render.
pub async fn spawn_render<T: Send + 'static>(
    slot: &Slot,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, StatusCode> {
    spawn_limited(&slot.renders, work).await
}

pub async fn spawn_limited<T: Send + 'static>(
    permits: &Arc<Semaphore>,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, StatusCode> {
    let both = async { (permits.clone().acquire_owned().await, STARTS.acquire().await) };
    let (permit, start) = tokio::time::timeout(MAX_WAIT, both).await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    let span = tracing::Span::current();
    // The turn lasts as long as the work, even if the visitor has gone.
    let mut running = tokio::task::spawn_blocking(move || (span.in_scope(work), drop(permit)).0);
    let early = tokio::time::timeout(HEAD_START, &mut running).await;
    drop(start);
    match early {
        Ok(done) => done,
        Err(_) => running.await,
    }
    .map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
}

pub async fn page_index(slot: &Slot, site: &Arc<Site>) -> Result<Arc<content::Pages>, StatusCode> {
    if let Some(pages) = site.indexed_pages() {
        return Ok(pages);
    }
    let site = site.clone();
    spawn_render(slot, move || site.pages()).await
}
