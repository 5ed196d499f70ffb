//! What leaves the server: mail and webhooks from the durable outbox, and the HTTP client.

mod attempt;
mod client;
mod mail;
mod message;
mod schedule;
mod smtp;
mod summary;
mod webhook;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
pub use client::{client, client_through, describe, multipart, read_within};
pub use mail::{MAIL_FOLDER, Mail, site_address};
use schedule::Schedule;
pub use summary::Summary;
use tokio::sync::{Semaphore, watch};
use tokio::task::JoinSet;
pub use webhook::{WebhookCall, retry_after, secret_mistake, sign};

use crate::problem::counted;
use crate::settings::{Config, SiteId};
use crate::site::Site;
use crate::store::{Queue, Store};

const POLL: Duration = Duration::from_secs(1);
/// How long a queue may go on taking items before the others get their turn.
const TURN: Duration = Duration::from_secs(1);
/// How long the attempts under way get to end, once the server is stopping.
const DRAIN_TIME: Duration = Duration::from_secs(30);
/// How many webhooks with files are sent at once. Each holds its files in memory.
const CALLS_WITH_FILES_AT_ONCE: usize = 32;

/// Finds a site as it is now, unless it has been removed or cannot load.
pub type FindSite = Box<dyn Fn(&SiteId) -> Option<Arc<Site>> + Send + Sync>;

pub struct Outbox {
    store: Store,
    config: Arc<ArcSwap<Config>>,
    root: PathBuf,
    find_site: FindSite,
    /// Becomes true when the server begins to shut down.
    closing: watch::Receiver<bool>,
    calls_with_files: Semaphore,
}

impl Outbox {
    pub fn new(
        store: Store,
        config: Arc<ArcSwap<Config>>,
        root: PathBuf,
        find_site: FindSite,
        closing: watch::Receiver<bool>,
    ) -> Self {
        crate::outbound::load_environment();
        Self { store, config, root, find_site, closing, calls_with_files: Semaphore::new(CALLS_WITH_FILES_AT_ONCE) }
    }

    /// Delivers each item at least once, and returns when the server has closed and the attempts under way have ended.
    /// Dropping it stops them, to be taken up again after their lease.
    pub async fn run(self) {
        let this = Arc::new(self);
        let mut turns = JoinSet::new();
        this.unless_closed(this.give_turns(&mut turns)).await;
        while turns.try_join_next().is_some() {}
        if !turns.is_empty() {
            tracing::info!("shutting down: waiting for {} to end", counted(turns.len(), "delivery attempt"));
        }
        let drained = async { while turns.join_next().await.is_some() {} };
        if tokio::time::timeout(DRAIN_TIME, drained).await.is_err() {
            let cut_off = counted(turns.len(), "delivery attempt");
            tracing::warn!("cut off {cut_off} still waiting for an answer; a receiver may get a second copy");
        }
    }

    /// Starts a task for each queue whose turn it is, for ever.
    async fn give_turns(self: &Arc<Self>, turns: &mut JoinSet<()>) {
        let mut schedule = Schedule::default();
        let mut running = HashMap::new();
        loop {
            // That the database is away is logged elsewhere.
            let due = self.store.queues_due().await.unwrap_or_default();
            for queue in schedule.start(due, Instant::now()) {
                let task = turns.spawn(self.clone().take_turn(queue.clone()));
                running.insert(task.id(), queue);
            }
            let mut ended = tokio::select! {
                Some(ended) = turns.join_next_with_id() => Some(ended),
                _ = tokio::time::timeout(POLL, self.store.queued.notified()) => None,
            };
            while let Some(task) = ended {
                let id = task.map_or_else(|error| error.id(), |(id, ())| id);
                if let Some(queue) = running.remove(&id) {
                    schedule.end(&queue);
                }
                ended = turns.try_join_next_with_id();
            }
        }
    }

    async fn take_turn(self: Arc<Self>, queue: Queue) {
        let started = Instant::now();
        while started.elapsed() < TURN && !*self.closing.borrow() {
            match self.attempt_next(&queue).await {
                Ok(true) => {}
                Ok(false) => break,
                // The queue is still due, and would be given another turn at once.
                Err(_) => tokio::time::sleep(POLL).await,
            }
        }
    }

    /// Does `work`, but drops it if the server begins to shut down.
    async fn unless_closed<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut closing = self.closing.clone();
        tokio::select! {
            done = work => Some(done),
            _ = closing.wait_for(|is_closing| *is_closing) => None,
        }
    }
}
