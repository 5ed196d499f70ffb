//! Has every machine delete its local copies and resized pictures of the files that were deleted.

use std::collections::HashSet;
use std::time::Duration;

use sqlx::Row;

use super::expiry_cutoff;
use crate::disk_cache::DiskCache;
use crate::store::{Result, Store, UnitOfWork, now};

/// Each note is acted on for this long, which covers a copy that was being made, a slow commit and a clock that is off.
const OVERLAP: Duration = Duration::from_secs(60);

impl UnitOfWork {
    /// Notes that the blob or upload with this id is deleted.
    pub(in crate::store) async fn note_erased_file(&mut self, id: String) -> Result<()> {
        let note = Self::shared_sql(
            "INSERT INTO erased_files (id, erased_at) VALUES ($1, $2)
             ON CONFLICT (id) DO UPDATE SET erased_at = excluded.erased_at",
        );
        self.write(note.bind(&id).bind(now())).await?;
        self.leftovers.erased.push(id);
        Ok(())
    }
}

impl Store {
    /// Erases what has been noted since `since`, and returns the time to give next.
    pub(super) async fn erase_noted_files(&self, since: i64) -> Result<i64> {
        let next = now() - OVERLAP.as_secs() as i64;
        // A blob may have been stored again.
        let noted = UnitOfWork::shared_sql(
            "SELECT id FROM erased_files e WHERE erased_at >= $1 AND NOT EXISTS (SELECT 1 FROM blobs b WHERE b.id = e.id)",
        );
        let rows = self.blob_unit().read(noted.bind(since)).await?;
        self.erase_local_files(rows.iter().map(|row| row.try_get(0)).collect::<sqlx::Result<_>>()?).await;
        Ok(next)
    }

    /// Deletes this machine's copies of the blobs, and its resized pictures of the uploads, that have these ids.
    pub(super) async fn erase_local_files(&self, ids: Vec<String>) {
        if ids.is_empty() {
            return;
        }
        let store = self.clone();
        let erase = move || {
            let ids: HashSet<String> = ids.into_iter().collect();
            store.blobs.local.cache.remove_if(|name| ids.contains(name));
            // An earlier release did not name a picture for its source, so such a one may be of any upload.
            let is_erased = |name: &str| name.split_once('-').is_none_or(|(source, _)| ids.contains(source));
            DiskCache::for_pictures(&store.root).remove_if(is_erased);
        };
        let _ = self.runtime.spawn_blocking(erase).await;
    }

    /// Deletes the notes that are 30 days old.
    pub(super) async fn forget_erased_files(&self) -> Result<()> {
        let mut unit = self.blob_unit();
        let cutoff = expiry_cutoff();
        let old = UnitOfWork::shared_sql("SELECT id FROM erased_files WHERE erased_at < $1 LIMIT 1");
        if !unit.read(old.bind(cutoff)).await?.is_empty() {
            unit.write(UnitOfWork::shared_sql("DELETE FROM erased_files WHERE erased_at < $1").bind(cutoff)).await?;
        }
        unit.commit().await
    }
}
