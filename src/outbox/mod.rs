//! What leaves the server: mail and webhooks from the durable outbox, and the HTTP client.

mod client;
mod mail;
mod webhook;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
pub use client::{client, client_trusting, cryptography, describe, multipart, read_within};
pub use mail::Mail;
use tokio::task::JoinSet;
pub use webhook::{Call, sign};

use crate::problem::OneLine;
use crate::settings::{Config, SiteId};
use crate::store::{self, Attempt, Due, Store};

const POLL: Duration = Duration::from_secs(1);
const TIMEOUT: Duration = Duration::from_secs(20);
/// Longer than an attempt can take.
const LEASE: Duration = Duration::from_secs(30);
/// The pause doubles from the first to the longest, which makes about three days.
const PAUSES: (Duration, Duration) = (Duration::from_secs(2), Duration::from_hours(1));
const MAX_ATTEMPTS: u32 = 83;
/// Each site's mail is one queue and its webhooks another, so that one slow receiver holds up no other site's.
const QUEUES_AT_ONCE: usize = 32;

pub struct Outbox {
    pub store: Store,
    pub config: Arc<ArcSwap<Config>>,
    pub root: PathBuf,
}

/// Why an attempt failed, and whether another could do better.
struct Failure {
    cause: String,
    is_final: bool,
}

impl<T: std::fmt::Display> From<T> for Failure {
    fn from(cause: T) -> Self {
        Self { cause: cause.to_string(), is_final: false }
    }
}

impl Outbox {
    /// Each item is delivered at least once. Dropping this stops all deliveries, to be taken up again after their lease.
    pub async fn run(self) {
        let (this, mut tasks, mut running) = (Arc::new(self), JoinSet::new(), HashMap::new());
        loop {
            while let Some(ended) = tasks.try_join_next_with_id() {
                running.remove(&ended.map_or_else(|error| error.id(), |(id, _)| id));
            }
            // That the database is away is logged elsewhere.
            for queue in this.store.queues_due().await.unwrap_or_default() {
                if running.len() < QUEUES_AT_ONCE && !running.values().any(|each| *each == queue) {
                    running.insert(tasks.spawn(this.clone().empty(queue.clone())).id(), queue);
                }
            }
            let _ = tokio::time::timeout(POLL, this.store.queued.notified()).await;
        }
    }

    async fn empty(self: Arc<Self>, (site, kind): (SiteId, String)) -> store::Result<()> {
        while let Some(item) = self.store.take_due(&site, &kind, LEASE).await? {
            let result = tokio::time::timeout(TIMEOUT, self.deliver(&item))
                .await
                .unwrap_or_else(|_| Err("there was no answer in time".into()));
            let attempt = result.map_or_else(|failure| failed(&item, failure), |()| Attempt::Delivered);
            self.store.finish(&item, attempt).await?;
        }
        Ok(())
    }

    async fn deliver(&self, item: &Due) -> Result<(), Failure> {
        match item.kind.as_str() {
            Mail::KIND => serde_json::from_str::<Mail>(&item.payload)?.send(self, item).await,
            _ => serde_json::from_str::<Call>(&item.payload)?.send(self, item).await,
        }
    }
}

fn failed(item: &Due, Failure { cause, is_final }: Failure) -> Attempt {
    let pause = PAUSES.0.saturating_mul(1 << item.attempts.saturating_sub(1).min(20)).min(PAUSES.1);
    let retry = Some(pause).filter(|_| !is_final && item.attempts < MAX_ATTEMPTS);
    let next =
        retry.map_or_else(|| "it is given up".into(), |pause| format!("it is tried again in {} s", pause.as_secs()));
    tracing::error!(site_id = item.site.as_str(), "a {} was not delivered: {}; {next}", item.kind, OneLine(&cause));
    Attempt::Failed { cause, retry }
}
