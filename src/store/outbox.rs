//! Mail and webhooks that are still to leave. They are queued in the transaction that causes them.

use std::time::Duration;

use sqlx::Row;

use super::unit::Changed;
use super::{Result, Store, UnitOfWork, now};
use crate::settings::SiteId;
use crate::token;

pub struct Queued<'a> {
    pub kind: &'static str,
    pub payload: String,
    pub submission: Option<&'a str>,
    pub member: Option<&'a str>,
}

/// An item that this server has taken on.
pub struct Due {
    pub site: SiteId,
    pub id: String,
    pub kind: String,
    pub payload: String,
    /// This one included.
    pub attempts: u32,
}

pub enum Attempt {
    Delivered,
    /// With no `retry`, for good.
    Failed {
        cause: String,
        retry: Option<Duration>,
    },
}

impl UnitOfWork {
    pub async fn queue(&mut self, item: Queued<'_>) -> Result<()> {
        let query = self.sql(
            "INSERT INTO outbox (site_id, id, kind, payload, submission_id, member_id, state, attempts, due_at)
             VALUES ($1, $2, $3, $4, $5, $6, 'waiting', 0, $7)",
        );
        let query = query.bind(token::random()).bind(item.kind).bind(item.payload);
        let query = query.bind(item.submission.map(String::from)).bind(item.member.map(String::from)).bind(now());
        self.change(Changed::Outbox, query).await.map(drop)
    }
}

impl Store {
    /// Each site and kind that has an item due, the longest waiting first.
    pub async fn queues_due(&self) -> Result<Vec<(SiteId, String)>> {
        let query = sqlx::query(
            "SELECT site_id, kind FROM outbox WHERE state = 'waiting' AND due_at <= $1 GROUP BY site_id, kind ORDER BY min(due_at)",
        );
        let rows = self.unless_down(query.bind(now()).fetch_all(&self.pool)).await?;
        rows.iter().map(|row| Ok((SiteId::new(&row.try_get::<String, _>(0)?), row.try_get(1)?))).collect()
    }

    /// How many items are waiting, and how many have failed for good.
    pub async fn outbox_counts(&self) -> Result<[(&'static str, u64); 2]> {
        let mut counts = [("waiting", 0), ("failed", 0)];
        for (state, count) in &mut counts {
            let query = sqlx::query_scalar::<_, i64>("SELECT count(*) FROM outbox WHERE state = $1").bind(*state);
            *count = self.unless_down(query.fetch_one(&self.pool)).await? as u64;
        }
        Ok(counts)
    }

    /// Nobody else gets the item until `lease` has passed, as it does if this process dies.
    pub async fn take_due(&self, site: &SiteId, kind: &str, lease: Duration) -> Result<Option<Due>> {
        let _turn = self.turn_to_write().await;
        let query = sqlx::query(
            "UPDATE outbox SET due_at = $4, attempts = attempts + 1
             WHERE site_id = $1 AND state = 'waiting' AND due_at <= $3 AND id = (
                 SELECT id FROM outbox WHERE site_id = $1 AND kind = $2 AND state = 'waiting' AND due_at <= $3 ORDER BY due_at LIMIT 1
             ) RETURNING id, payload, attempts",
        );
        let rows = query
            .bind(site.as_str())
            .bind(kind)
            .bind(now())
            .bind(now() + lease.as_secs() as i64)
            .fetch_all(&self.pool)
            .await?;
        let Some(row) = rows.first() else { return Ok(None) };
        let attempts = row.try_get::<i64, _>(2)? as u32;
        Ok(Some(Due { site: site.clone(), kind: kind.into(), id: row.try_get(0)?, payload: row.try_get(1)?, attempts }))
    }

    pub async fn finish(&self, item: &Due, attempt: Attempt) -> Result<()> {
        let _turn = self.turn_to_write().await;
        let (state, cause, wait) = match attempt {
            Attempt::Delivered => ("delivered", None, None),
            Attempt::Failed { cause, retry } => {
                (if retry.is_some() { "waiting" } else { "failed" }, Some(cause.replace('\0', "")), retry)
            }
        };
        let query = sqlx::query(
            "UPDATE outbox SET state = $3, last_error = $4, due_at = $5, payload = CASE WHEN $3 = 'delivered' THEN '' ELSE payload END
             WHERE site_id = $1 AND id = $2",
        );
        let query = query.bind(item.site.as_str()).bind(&item.id).bind(state).bind(cause);
        query.bind(now() + wait.unwrap_or_default().as_secs() as i64).execute(&self.pool).await?;
        // Only a submission's deliveries are ever asked after.
        let forget = sqlx::query(
            "DELETE FROM outbox WHERE site_id = $1 AND id = $2 AND state <> 'waiting' AND submission_id IS NULL",
        );
        forget.bind(item.site.as_str()).bind(&item.id).execute(&self.pool).await?;
        Ok(())
    }
}
