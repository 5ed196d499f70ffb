//! Runs slow work off the threads that serve connections, a limited number at a time.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use axum::http::StatusCode;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use crate::content;
use crate::fleet::Slot;
use crate::site::Site;

/// How long work waits for its permits.
const MAX_WAIT: Duration = Duration::from_secs(10);
/// How long work holds its permit from [`STARTS`]. Work that has run this long is waiting or is endless, and no longer
/// keeps the next from starting.
const HEAD_START: Duration = Duration::from_millis(2);

/// Permits to start work, one for each core. Without them a burst would get a thread for each request, and each thread
/// a heap of its own.
static STARTS: LazyLock<Semaphore> =
    LazyLock::new(|| Semaphore::new(std::thread::available_parallelism().map_or(1, usize::from)));

/// Runs `work` as [`spawn_limited`] does, within the site's limit on renders.
pub async fn spawn_render<T: Send + 'static>(
    slot: &Slot,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, StatusCode> {
    spawn_limited(&slot.renders, work).await
}

/// Runs `work` on a blocking thread once it has one of `permits`. The error is 503 if the wait is too long, and 500 if
/// `work` panics.
pub async fn spawn_limited<T: Send + 'static>(
    permits: &Arc<Semaphore>,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, StatusCode> {
    let acquire = async {
        let permit = permits.clone().acquire_owned().await;
        let start_permit = STARTS.acquire().await;
        (permit, start_permit)
    };
    let (permit, start_permit) = timeout(MAX_WAIT, acquire).await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    let span = tracing::Span::current();
    let mut task = tokio::task::spawn_blocking(move || {
        // The permit is held as long as the work runs, even if the visitor has gone.
        let _permit = permit;
        span.in_scope(work)
    });
    let early_result = timeout(HEAD_START, &mut task).await;
    drop(start_permit);
    let result = match early_result {
        Ok(result) => result,
        Err(_) => task.await,
    };
    result.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
}

/// Returns the site's index of pages, and builds it first if it has none yet.
pub async fn page_index(slot: &Slot, site: &Arc<Site>) -> Result<Arc<content::Pages>, StatusCode> {
    if let Some(pages) = site.indexed_pages() {
        return Ok(pages);
    }
    let site = site.clone();
    spawn_render(slot, move || site.pages()).await
}
