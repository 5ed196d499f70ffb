//! Finding and deleting data that has been kept for long enough.

use jiff::Timestamp;
use sqlx::AssertSqlSafe;

use super::{Result, Store, UnitOfWork, now};
use crate::settings::SiteId;

/// How many rows are looked up, or how many tokens deleted, at a time.
const BATCH: usize = 100;

/// The SQL table and condition for submissions that are due. One whose mail or webhook is still being tried stays until
/// that has ended.
fn old_submissions(cutoff: Timestamp) -> String {
    format!(
        "submissions s WHERE created_at < {} AND NOT EXISTS (
             SELECT 1 FROM outbox o WHERE o.site_id = s.site_id AND o.submission_id = s.id AND o.state = 'waiting'
         )",
        cutoff.as_microsecond()
    )
}

/// The SQL table and condition for unverified members that are due. One who is signed in, or has a mailed link that
/// still works, stays.
fn unverified_members(cutoff: Timestamp) -> String {
    format!(
        "members m WHERE verified_at IS NULL AND created_at < {} AND NOT EXISTS (
             SELECT 1 FROM member_tokens t WHERE t.site_id = m.site_id AND t.member_id = m.id AND t.expires_at > {}
         )",
        cutoff.as_second(),
        now()
    )
}

/// Each of these deletes some of what is older than `cutoff`, in short transactions, and says how many that was.
/// Nothing is left once that is 0.
impl Store {
    pub async fn delete_submissions_before(&self, cutoff: Timestamp) -> Result<usize> {
        let rows = old_submissions(cutoff);
        let mut deleted = 0;
        for (site, id) in self.some_of(&rows).await? {
            let mut unit = self.unit(site);
            if unit.still_has(&rows, &id).await? {
                unit.delete_submission(&id).await?;
                deleted += 1;
            }
            unit.commit().await?;
        }
        Ok(deleted)
    }

    pub async fn delete_unverified_members_before(&self, cutoff: Timestamp) -> Result<usize> {
        let rows = unverified_members(cutoff);
        let mut deleted = 0;
        for (site, id) in self.some_of(&rows).await? {
            let mut unit = self.unit(site);
            if unit.still_has(&rows, &id).await? {
                unit.delete_member(&id).await?;
                deleted += 1;
            }
            unit.commit().await?;
        }
        Ok(deleted)
    }

    /// Deletes members' and users' sessions and links, by when they expired.
    pub async fn delete_tokens_expired_before(&self, cutoff: Timestamp) -> Result<usize> {
        let mut deleted = 0;
        for (table, key) in [("member_tokens", "site_id, token_hash"), ("user_tokens", "token_hash")] {
            let sql = format!(
                "DELETE FROM {table} WHERE ({key}) IN (SELECT {key} FROM {table} WHERE expires_at < $1 LIMIT {BATCH})"
            );
            let _turn = self.turn_to_write().await;
            let query = sqlx::query(AssertSqlSafe(sql)).bind(cutoff.as_second());
            deleted += self.unless_down(query.execute(&self.pool)).await?.rows_affected() as usize;
        }
        Ok(deleted)
    }

    /// The site and id of some of `rows`.
    async fn some_of(&self, rows: &str) -> Result<Vec<(SiteId, String)>> {
        let sql = format!("SELECT site_id, id FROM {rows} LIMIT {BATCH}");
        let query = sqlx::query_as::<_, (String, String)>(AssertSqlSafe(sql));
        let found = self.unless_down(query.fetch_all(&self.pool)).await?;
        Ok(found.into_iter().map(|(site, id)| (SiteId::new(&site), id)).collect())
    }
}

impl UnitOfWork {
    /// Begins the unit, and says whether `id` is still among `rows`: a member may have just confirmed their address.
    async fn still_has(&mut self, rows: &str, id: &str) -> Result<bool> {
        self.begin().await?;
        let query = self.sql(AssertSqlSafe(format!("SELECT id FROM {rows} AND site_id = $1 AND id = $2")));
        Ok(!self.read(query.bind(id)).await?.is_empty())
    }
}
