//! What uses each blob. A use that has ended keeps its blob for 30 days more.

use std::time::Duration;

use sqlx::Row;

use super::objects::blob_id;
use crate::blob::BlobId;
use crate::store::{Result, Store, StoreError, UnitOfWork, now};

/// How long a blob or an upload is kept after its last use.
pub(super) const KEPT_UNUSED: Duration = Duration::from_hours(30 * 24);
/// How many uses one statement looks up or releases.
const BATCH: i64 = 256;

/// Why something is deleted, which says what may keep its blob.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::store) enum Deletion {
    /// Nothing has used it for 30 days. Any other use keeps its blob, even one that has ended lately.
    Expiry,
    /// It is a person's data that must go now. Only a use that has not ended keeps its blob.
    Erasure,
}

impl UnitOfWork {
    /// Records that `user`, such as `revision:12`, needs a blob. It fails if the blob is not stored.
    ///
    /// Sites share blobs, so `blob` must be of bytes that this site was given, and never a hash that came from outside.
    pub async fn use_blob(&mut self, blob: BlobId, user: &str) -> Result<()> {
        if self.hold_blob(blob).await?.is_none() {
            return Err(StoreError::storage(format_args!("the file for `{user}` is not stored")));
        }
        self.save_use(blob, user, None).await
    }

    /// Ends all of `user`'s uses.
    pub async fn release_blobs(&mut self, user: &str) -> Result<()> {
        let release = self
            .sql("UPDATE blob_uses SET released_at = $3 WHERE site_id = $1 AND used_by = $2 AND released_at IS NULL");
        self.write(release.bind(user).bind(now())).await?;
        Ok(())
    }

    /// Ends as many of the site's uses as take a moment. Says whether there were any.
    pub(in crate::store) async fn release_some_blobs(&mut self) -> Result<bool> {
        let release = self.sql(
            "UPDATE blob_uses SET released_at = $2 WHERE site_id = $1 AND (used_by, blob_id) IN (
                 SELECT used_by, blob_id FROM blob_uses WHERE site_id = $1 AND released_at IS NULL LIMIT $3
             ) RETURNING site_id",
        );
        Ok(!self.write(release.bind(now()).bind(BATCH)).await?.is_empty())
    }

    /// Keeps a blob that the unit holds as if a use of it had ended now.
    pub(in crate::store) async fn keep_unused_blob(&mut self, blob: BlobId) -> Result<()> {
        self.save_use(blob, "", Some(now())).await
    }

    async fn save_use(&mut self, blob: BlobId, user: &str, released_at: Option<i64>) -> Result<()> {
        let save = self.sql(
            "INSERT INTO blob_uses (site_id, used_by, blob_id, released_at) VALUES ($1, $2, $3, $4)
             ON CONFLICT (site_id, used_by, blob_id) DO UPDATE SET released_at = excluded.released_at",
        );
        self.write(save.bind(user).bind(blob.to_string()).bind(released_at)).await?;
        Ok(())
    }

    /// Deletes a use with no delay, and its blob unless another keeps it.
    pub(in crate::store) async fn delete_use(&mut self, blob: BlobId, user: &str, deletion: Deletion) -> Result<()> {
        self.lock_blob(blob).await?;
        let delete = self.sql("DELETE FROM blob_uses WHERE site_id = $1 AND used_by = $2 AND blob_id = $3");
        self.write(delete.bind(user).bind(blob.to_string())).await?;
        let released_before = match deletion {
            Deletion::Expiry => expiry_cutoff(),
            Deletion::Erasure => i64::MAX,
        };
        self.delete_blob_if_unused(blob, released_before).await
    }

    /// Forgets a blob's uses that ended before a time, and deletes the blob if it has no other.
    async fn delete_blob_if_unused(&mut self, blob: BlobId, released_before: i64) -> Result<()> {
        // The lock comes first, so that the statements below see each use that was being added.
        let Some(object) = self.lock_blob(blob).await? else { return Ok(()) };
        let id = blob.to_string();
        let keeper = Self::shared_sql(
            "SELECT site_id FROM blob_uses WHERE blob_id = $1 AND (released_at IS NULL OR released_at >= $2) LIMIT 1",
        );
        let is_kept = !self.read(keeper.bind(&id).bind(released_before)).await?.is_empty();
        // Of a blob that stays, a recent use must go on counting, even after an erasure.
        let forget = Self::shared_sql("DELETE FROM blob_uses WHERE blob_id = $1 AND released_at < $2");
        self.write(forget.bind(&id).bind(if is_kept { expiry_cutoff() } else { released_before })).await?;
        if is_kept {
            return Ok(());
        }
        self.write(Self::shared_sql("DELETE FROM blobs WHERE id = $1").bind(&id)).await?;
        self.discard_object(&object).await?;
        self.note_erased_file(id).await
    }
}

impl Store {
    /// Deletes the blobs that nothing has used for 30 days.
    pub(super) async fn delete_expired_blobs(&self) -> Result<()> {
        let mut unit = self.blob_unit();
        let cutoff = expiry_cutoff();
        loop {
            let expired = UnitOfWork::shared_sql("SELECT blob_id FROM blob_uses WHERE released_at < $1 LIMIT $2");
            let rows = unit.read(expired.bind(cutoff).bind(BATCH)).await?;
            if rows.is_empty() {
                return Ok(());
            }
            // One to a transaction, since a site's unit may lock the same blobs in another order.
            for row in rows {
                unit.begin_step().await?;
                unit.delete_blob_if_unused(blob_id(&row.try_get::<String, _>(0)?)?, cutoff).await?;
                unit.commit().await?;
            }
        }
    }
}

/// What has been unused since before this time has been kept for long enough.
pub(in crate::store) fn expiry_cutoff() -> i64 {
    now() - KEPT_UNUSED.as_secs() as i64
}
