//! One attempt at one item: holding its lease, and deciding what follows a failure.

use std::convert::Infallible;
use std::fmt::Display;
use std::time::Duration;

use super::{Mail, Outbox, POLL, WebhookCall};
use crate::problem::OneLine;
use crate::store::{self, DeliveryOutcome, LeasedItem, Queue};
use crate::token;

/// How soon another machine takes over the item of one that has died.
const LEASE: Duration = Duration::from_secs(30);
const RENEW_EVERY: Duration = Duration::from_secs(5);
/// The wait doubles from the first to the longest, which makes about three days in all.
const FIRST_WAIT: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_hours(1);
const MAX_ATTEMPTS: u32 = 83;
/// The most characters of a failure's cause that are kept. A relay's reply may be far longer.
const MAX_CAUSE: usize = 1000;

/// Why an attempt failed.
pub(super) struct DeliveryError {
    cause: String,
    retry: Retry,
}

enum Retry {
    Later,
    /// The receiver wants nothing for this long.
    AfterPause(Duration),
    Never,
}

impl DeliveryError {
    /// A failure that another attempt could not mend.
    pub fn permanent(cause: String) -> Self {
        Self { cause, retry: Retry::Never }
    }

    /// A failure after which the item's whole queue waits for `pause`.
    pub fn pausing(cause: String, pause: Duration) -> Self {
        Self { cause, retry: Retry::AfterPause(pause) }
    }

    /// Decides and logs what becomes of the item.
    fn conclude(self, item: &LeasedItem) -> DeliveryOutcome {
        let cause: String = self.cause.chars().take(MAX_CAUSE).collect();
        let site_id = item.site.as_str();
        let what = format!("a {} was not delivered: {}", item.kind, OneLine(&cause));
        let queue_pause = match self.retry {
            Retry::Later if item.attempts < MAX_ATTEMPTS => None,
            Retry::AfterPause(pause) if item.attempts < MAX_ATTEMPTS => Some(pause),
            Retry::Later | Retry::AfterPause(_) | Retry::Never => {
                let id = &item.id;
                tracing::error!(
                    site_id,
                    "{what}; it is given up but kept: `overstory outbox retry {id}` sends it again"
                );
                return DeliveryOutcome::Failed { cause };
            }
        };
        let wait = backoff(item.attempts).max(queue_pause.unwrap_or_default());
        tracing::error!(site_id, "{what}; it is tried again in {} s", wait.as_secs());
        DeliveryOutcome::Postponed { cause, wait, queue_pause }
    }
}

impl<T: Display> From<T> for DeliveryError {
    fn from(cause: T) -> Self {
        Self { cause: cause.to_string(), retry: Retry::Later }
    }
}

/// The wait after so many attempts. Up to a tenth is added, so that items that failed together spread out.
fn backoff(attempts: u32) -> Duration {
    let wait = FIRST_WAIT.saturating_mul(2u32.saturating_pow(attempts.saturating_sub(1))).min(LONGEST_WAIT);
    let jitter = token::bits() as u64 % (wait.as_secs() / 10 + 1);
    wait + Duration::from_secs(jitter)
}

impl Outbox {
    /// Tries the queue's next item, and says whether it had one.
    pub(super) async fn attempt_next(&self, queue: &Queue) -> store::Result<bool> {
        let Some(item) = self.store.take_due(queue, LEASE).await? else { return Ok(false) };
        let sent = tokio::select! {
            sent = self.send(&item) => sent,
            never = self.keep_lease(&item) => match never {},
        };
        let outcome = sent.unwrap_or_else(|error| error.conclude(&item));
        self.record(&item, &outcome).await;
        Ok(true)
    }

    async fn send(&self, item: &LeasedItem) -> Result<DeliveryOutcome, DeliveryError> {
        match item.kind.as_str() {
            Mail::KIND => serde_json::from_str::<Mail>(&item.payload)?.send(self, item).await,
            _ => serde_json::from_str::<WebhookCall>(&item.payload)?.send(self, item).await,
        }
    }

    async fn keep_lease(&self, item: &LeasedItem) -> Infallible {
        loop {
            tokio::time::sleep(RENEW_EVERY).await;
            // A lease outlasts several renewals that fail.
            let _ = self.store.renew_lease(item, LEASE).await;
        }
    }

    /// Stores an attempt's outcome. It tries until the database takes it, since a delivery that was not recorded would
    /// be made again.
    async fn record(&self, item: &LeasedItem, outcome: &DeliveryOutcome) {
        let Err(error) = self.store.finish(item, outcome).await else { return };
        let site_id = item.site.as_str();
        tracing::warn!(site_id, "cannot record what became of a {}: {error}; retrying until it is back", item.kind);
        while self.store.finish(item, outcome).await.is_err() && !*self.closing.borrow() {
            tokio::time::sleep(POLL).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_attempts_span_about_three_days() {
        let span: Duration = (1..MAX_ATTEMPTS).map(backoff).sum();
        assert!((Duration::from_hours(72)..Duration::from_hours(80)).contains(&span), "{span:?}");
    }
}
