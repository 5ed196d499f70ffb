//! What uses each blob. A use that has ended keeps its blob for 30 days more.

use crate::blob::BlobId;
use crate::store::{Result, StoreError, UnitOfWork, now};

impl UnitOfWork {
    /// Records that `user`, such as `revision:12`, needs a blob. It fails if the blob is not stored.
    ///
    /// Sites share blobs, so `blob` must be of bytes that this site was given, and never a hash that came from outside.
    #[allow(dead_code)]
    pub async fn use_blob(&mut self, blob: BlobId, user: &str) -> Result<()> {
        if self.hold_blob(blob).await?.is_none() {
            return Err(StoreError(format!("the file for `{user}` is not stored")));
        }
        self.save_use(blob, user, None).await
    }

    /// Ends all of `user`'s uses.
    #[allow(dead_code)]
    pub async fn release_blobs(&mut self, user: &str) -> Result<()> {
        let release = self
            .sql("UPDATE blob_uses SET released_at = $3 WHERE site_id = $1 AND used_by = $2 AND released_at IS NULL");
        self.write(release.bind(user).bind(now())).await.map(drop)
    }

    /// Keeps a blob that the unit holds as if a use of it had ended now.
    pub(super) async fn keep_unused_blob(&mut self, blob: BlobId) -> Result<()> {
        self.save_use(blob, "", Some(now())).await
    }

    async fn save_use(&mut self, blob: BlobId, user: &str, released_at: Option<i64>) -> Result<()> {
        let save = self.sql(
            "INSERT INTO blob_uses (site_id, used_by, blob_id, released_at) VALUES ($1, $2, $3, $4)
             ON CONFLICT (site_id, used_by, blob_id) DO UPDATE SET released_at = excluded.released_at",
        );
        self.write(save.bind(user).bind(blob.to_string()).bind(released_at)).await.map(drop)
    }
}
