//! The outbox as the agency sees it: what has not been delivered, of all sites, including removed ones.

use jiff::Timestamp;
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::history::limit;
use super::{OffsetLimit, Result, Store, now};
use crate::settings::SiteId;

/// Makes an item due, with all of its attempts before it. One that is being sent keeps its lease. `$3` is now.
pub(super) const SEND_AGAIN: &str =
    "state = 'waiting', attempts = 0, paused_until = NULL, due_at = CASE WHEN lease IS NULL THEN $3 ELSE due_at END";

/// The SQL condition for undelivered items. Those that came in an archive have nothing to send, and are only part of
/// their submission's story.
const IS_UNDELIVERED: &str = "state IN ('waiting', 'failed', 'written') AND payload <> ''";

/// How many old items are looked up at a time.
const BATCH: OffsetLimit = (0, 100);

pub struct Undelivered {
    pub site: SiteId,
    pub id: String,
    pub kind: String,
    pub payload: String,
    pub submission: Option<String>,
    pub state: String,
    pub attempts: i64,
    /// When it is next tried if it is waiting, and otherwise when it last was.
    pub at: Timestamp,
    pub error: Option<String>,
}

/// Which undelivered items are meant. Each `None` matches all.
#[derive(Clone, Default)]
pub struct OutboxFilter {
    pub site: Option<SiteId>,
    pub state: Option<String>,
    pub id: Option<String>,
}

pub struct OutboxCounts {
    pub waiting: u64,
    /// Those of the waiting ones whose last attempt failed.
    pub retrying: u64,
    pub failed: u64,
}

fn undelivered(row: &AnyRow) -> Result<Undelivered> {
    Ok(Undelivered {
        site: SiteId::new(&row.try_get::<String, _>("site_id")?),
        id: row.try_get("id")?,
        kind: row.try_get("kind")?,
        payload: row.try_get("payload")?,
        submission: row.try_get("submission_id")?,
        state: row.try_get("state")?,
        attempts: row.try_get("attempts")?,
        at: Timestamp::from_second(row.try_get("due_at")?).unwrap_or_default(),
        error: row.try_get("last_error")?,
    })
}

impl Store {
    pub async fn outbox_counts(&self) -> Result<OutboxCounts> {
        let count = async |condition: &str| {
            let sql = format!("SELECT count(*) FROM outbox WHERE {condition}");
            let query = sqlx::query_scalar::<_, i64>(AssertSqlSafe(sql));
            self.unless_down(query.fetch_one(&self.pool)).await.map(|count| count as u64)
        };
        Ok(OutboxCounts {
            waiting: count("state = 'waiting'").await?,
            retrying: count("state = 'waiting' AND last_error IS NOT NULL").await?,
            failed: count("state = 'failed' AND payload <> ''").await?,
        })
    }

    /// Lists the failed items, then the waiting and then the written ones, each with the latest first.
    pub async fn undelivered(&self, filter: &OutboxFilter, span: OffsetLimit) -> Result<Vec<Undelivered>> {
        self.select_undelivered("*", filter, span).await?.iter().map(undelivered).collect()
    }

    /// Makes the items due now, and says how many there were.
    pub async fn retry_undelivered(&self, filter: &OutboxFilter) -> Result<usize> {
        let keys = self.undelivered_keys(filter).await?;
        for (site, id) in &keys {
            let _turn = self.turn_to_write().await;
            let sql = format!("UPDATE outbox SET {SEND_AGAIN} WHERE site_id = $1 AND id = $2 AND {IS_UNDELIVERED}");
            let query = sqlx::query(AssertSqlSafe(sql)).bind(site).bind(id).bind(now());
            self.unless_down(query.execute(&self.pool)).await?;
        }
        self.queued.notify_one();
        Ok(keys.len())
    }

    /// Gives the items up for good, and says how many there were.
    pub async fn discard_undelivered(&self, filter: &OutboxFilter) -> Result<usize> {
        let keys = self.undelivered_keys(filter).await?;
        for (site, id) in &keys {
            self.discard(site, id, IS_UNDELIVERED).await?;
        }
        Ok(keys.len())
    }

    /// Gives up some of the items that failed before `cutoff`, and says how many. None is left once that is 0.
    pub async fn discard_failed_before(&self, cutoff: Timestamp) -> Result<usize> {
        let is_old = format!("state = 'failed' AND payload <> '' AND due_at < {}", cutoff.as_second());
        let sql = format!("SELECT site_id, id FROM outbox WHERE {is_old} {}", limit(BATCH));
        let query = sqlx::query_as::<_, (String, String)>(AssertSqlSafe(sql));
        let keys = self.unless_down(query.fetch_all(&self.pool)).await?;
        for (site, id) in &keys {
            self.discard(site, id, &is_old).await?;
        }
        Ok(keys.len())
    }

    /// Deletes an item if it still meets `condition`. A submission goes on saying that it was not sent, and why.
    async fn discard(&self, site: &str, id: &str, condition: &str) -> Result<()> {
        let chosen = format!("site_id = $1 AND id = $2 AND {condition}");
        let emptied = "state = 'discarded', payload = '', lease = NULL, paused_until = NULL";
        let _turn = self.turn_to_write().await;
        for sql in [
            format!("DELETE FROM outbox WHERE {chosen} AND submission_id IS NULL"),
            format!("UPDATE outbox SET {emptied} WHERE {chosen}"),
        ] {
            self.unless_down(sqlx::query(AssertSqlSafe(sql)).bind(site).bind(id).execute(&self.pool)).await?;
        }
        Ok(())
    }

    /// Each item's site and id.
    async fn undelivered_keys(&self, filter: &OutboxFilter) -> Result<Vec<(String, String)>> {
        let rows = self.select_undelivered("site_id, id", filter, (0, u64::MAX)).await?;
        rows.iter().map(|row| Ok((row.try_get("site_id")?, row.try_get("id")?))).collect()
    }

    async fn select_undelivered(&self, columns: &str, filter: &OutboxFilter, span: OffsetLimit) -> Result<Vec<AnyRow>> {
        let sql = format!(
            "SELECT {columns} FROM outbox
             WHERE {IS_UNDELIVERED}
             AND ($1 IS NULL OR site_id = $1) AND ($2 IS NULL OR state = $2) AND ($3 IS NULL OR id = $3)
             ORDER BY state, due_at DESC, id {}",
            limit(span)
        );
        let query = sqlx::query(AssertSqlSafe(sql))
            .bind(filter.site.as_ref().map(SiteId::to_string))
            .bind(filter.state.clone())
            .bind(filter.id.clone());
        self.unless_down(query.fetch_all(&self.pool)).await
    }
}
