//! Mail and webhooks that are still to leave. They are queued in the transaction that causes them.

use std::time::Duration;

use sqlx::Row;

use super::unit::Changed;
use super::{Result, Store, UnitOfWork, hash, now};
use crate::settings::SiteId;
use crate::token;

pub struct Queued<'a> {
    pub kind: &'static str,
    pub payload: String,
    pub submission: Option<&'a str>,
    pub member: Option<&'a str>,
}

/// Items that leave one after another: a site's mail, or its webhooks for one receiver.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Queue {
    pub site: SiteId,
    pub kind: String,
    /// A hash of its URL. Empty for mail.
    pub receiver: String,
}

/// An item that this server has taken on.
pub struct LeasedItem {
    pub site: SiteId,
    pub id: String,
    pub kind: String,
    pub payload: String,
    /// Whether its submission is still there. It is not once its site has been removed.
    pub has_submission: bool,
    /// How many attempts there have been, this one included.
    pub attempts: u32,
    lease: String,
}

/// How an attempt ended.
pub enum DeliveryOutcome {
    Delivered,
    /// It was written to a file, since there is no relay.
    Written {
        note: String,
    },
    /// The server is stopping, and nothing has been handed over.
    Interrupted,
    Postponed {
        cause: String,
        wait: Duration,
        /// How long the rest of its queue must wait.
        queue_pause: Option<Duration>,
    },
    /// It is kept, but not tried again unless someone asks for that.
    Failed {
        cause: String,
    },
}

/// The first whole second that is at least `wait` from now.
fn after(wait: Duration) -> i64 {
    now() + wait.as_secs() as i64 + 1
}

impl UnitOfWork {
    /// Adds an item to the site's one queue for its kind.
    pub async fn queue(&mut self, item: Queued<'_>) -> Result<()> {
        self.insert_item(String::new(), item).await
    }

    /// Adds an item to the site's queue for the receiver at `url`.
    pub async fn queue_for(&mut self, url: &str, item: Queued<'_>) -> Result<()> {
        self.insert_item(hash(url), item).await
    }

    async fn insert_item(&mut self, receiver: String, item: Queued<'_>) -> Result<()> {
        let query = self.sql(
            "INSERT INTO outbox (site_id, id, kind, receiver, payload, submission_id, member_id, state, attempts, due_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, 'waiting', 0, $8)",
        );
        let query = query.bind(token::random()).bind(item.kind).bind(receiver).bind(item.payload);
        let query = query.bind(item.submission.map(String::from)).bind(item.member.map(String::from)).bind(now());
        self.change(Changed::Outbox, query).await?;
        Ok(())
    }
}

impl Store {
    /// Each queue that has an item due and is not paused, the longest waiting first.
    pub async fn queues_due(&self) -> Result<Vec<Queue>> {
        let query = sqlx::query(
            "SELECT site_id, kind, receiver FROM (
                 SELECT site_id, kind, receiver, min(due_at) AS since FROM outbox
                 WHERE state = 'waiting' AND due_at <= $1 GROUP BY site_id, kind, receiver
             ) due WHERE NOT EXISTS (
                 SELECT 1 FROM outbox
                 WHERE site_id = due.site_id AND kind = due.kind AND receiver = due.receiver AND paused_until > $1
             ) ORDER BY since",
        );
        let rows = self.unless_down(query.bind(now()).fetch_all(&self.pool)).await?;
        let queue = |row: &sqlx::any::AnyRow| {
            let site = SiteId::new(&row.try_get::<String, _>("site_id")?);
            Ok(Queue { site, kind: row.try_get("kind")?, receiver: row.try_get("receiver")? })
        };
        rows.iter().map(queue).collect()
    }

    /// Takes the queue's next item. Nobody else gets it until `lease` has passed, as it does if this process dies.
    pub async fn take_due(&self, queue: &Queue, lease: Duration) -> Result<Option<LeasedItem>> {
        let _turn = self.turn_to_write().await;
        let name = token::random();
        let query = sqlx::query(
            "UPDATE outbox SET due_at = $5, lease = $6, attempts = attempts + 1
             WHERE site_id = $1 AND state = 'waiting' AND due_at <= $4 AND id = (
                 SELECT id FROM outbox
                 WHERE site_id = $1 AND kind = $2 AND receiver = $3 AND state = 'waiting' AND due_at <= $4
                 ORDER BY due_at LIMIT 1
             ) AND NOT EXISTS (
                 SELECT 1 FROM outbox WHERE site_id = $1 AND kind = $2 AND receiver = $3 AND paused_until > $4
             ) RETURNING id, payload, submission_id, attempts",
        );
        let query = query.bind(queue.site.as_str()).bind(&queue.kind).bind(&queue.receiver);
        let query = query.bind(now()).bind(after(lease)).bind(&name);
        let rows = self.unless_down(query.fetch_all(&self.pool)).await?;
        let Some(row) = rows.first() else { return Ok(None) };
        Ok(Some(LeasedItem {
            site: queue.site.clone(),
            kind: queue.kind.clone(),
            id: row.try_get("id")?,
            payload: row.try_get("payload")?,
            has_submission: row.try_get::<Option<String>, _>("submission_id")?.is_some(),
            attempts: row.try_get::<i64, _>("attempts")? as u32,
            lease: name,
        }))
    }

    /// Keeps the item for another `lease`, unless someone else has taken it over.
    pub async fn renew_lease(&self, item: &LeasedItem, lease: Duration) -> Result<()> {
        let _turn = self.turn_to_write().await;
        let query = sqlx::query("UPDATE outbox SET due_at = $4 WHERE site_id = $1 AND id = $2 AND lease = $3");
        let query = query.bind(item.site.as_str()).bind(&item.id).bind(&item.lease).bind(after(lease));
        self.unless_down(query.execute(&self.pool)).await?;
        Ok(())
    }

    /// Records how an attempt ended. If the item has been taken over meanwhile, only a delivery counts.
    pub async fn finish(&self, item: &LeasedItem, outcome: &DeliveryOutcome) -> Result<()> {
        let (state, note, due_at, paused_until) = match outcome {
            DeliveryOutcome::Delivered => ("delivered", None, now(), None),
            DeliveryOutcome::Written { note } => ("written", Some(note), now(), None),
            DeliveryOutcome::Interrupted => return self.give_back(item).await,
            DeliveryOutcome::Postponed { cause, wait, queue_pause } => {
                ("waiting", Some(cause), after(*wait), queue_pause.map(after))
            }
            DeliveryOutcome::Failed { cause } => ("failed", Some(cause), now(), None),
        };
        let _turn = self.turn_to_write().await;
        let record = sqlx::query(
            "UPDATE outbox SET state = $4, last_error = $5, due_at = $6, paused_until = $7, lease = NULL,
                 payload = CASE WHEN $4 = 'delivered' THEN '' ELSE payload END
             WHERE site_id = $1 AND id = $2 AND (lease = $3 OR $4 = 'delivered')",
        );
        let record = record.bind(item.site.as_str()).bind(&item.id).bind(&item.lease).bind(state);
        let record = record.bind(note.map(|note| note.replace('\0', ""))).bind(due_at).bind(paused_until);
        self.unless_down(record.execute(&self.pool)).await?;
        // Of what has left the outbox, only a submission's deliveries are ever asked after.
        let forget = sqlx::query(
            "DELETE FROM outbox
             WHERE site_id = $1 AND id = $2 AND state IN ('delivered', 'written') AND submission_id IS NULL",
        );
        self.unless_down(forget.bind(item.site.as_str()).bind(&item.id).execute(&self.pool)).await?;
        Ok(())
    }

    /// Makes the item due at once, as if it had not been taken.
    async fn give_back(&self, item: &LeasedItem) -> Result<()> {
        let _turn = self.turn_to_write().await;
        let query = sqlx::query(
            "UPDATE outbox SET due_at = $4, lease = NULL, attempts = $5 WHERE site_id = $1 AND id = $2 AND lease = $3",
        );
        let query = query.bind(item.site.as_str()).bind(&item.id).bind(&item.lease);
        let query = query.bind(now()).bind(i64::from(item.attempts) - 1);
        self.unless_down(query.execute(&self.pool)).await?;
        Ok(())
    }
}
