//! Moving blobs from one store to another, beside running servers.
//!
//! Each blob is copied, read back, and only then switched over in one transaction. A reader that loses the old object
//! looks the blob up again. So a move may be stopped at any point, and run again.

use std::fs::File;
use std::io;

use futures_util::StreamExt;
use sqlx::AssertSqlSafe;

use super::objects::Object;
use crate::blob::Blob;
use crate::settings::StorageUrl;
use crate::store::{Result, Store, StoreError, UnitOfWork};

/// How many blobs are looked up at a time.
const BATCH: i64 = 64;
const MOVES_AT_ONCE: usize = 4;
/// After this many blobs in a row that cannot be read, their store is taken to be away.
const MAX_FAILURES_IN_A_ROW: usize = 20;

#[derive(Default)]
pub struct MoveReport {
    pub files: usize,
    pub bytes: u64,
    /// Why some blobs could not be read, or their old objects not be deleted.
    pub failures: Vec<StoreError>,
}

/// How much one store holds.
#[derive(serde::Serialize)]
pub struct StorageUsage {
    pub url: String,
    pub files: usize,
    pub bytes: u64,
}

/// What became of one blob.
enum Moved {
    Bytes(u64),
    /// Another process has moved or deleted it.
    Already,
    Unreadable(StoreError),
}

impl Store {
    /// Moves all blobs, or those that are in `from`. It stops if `to` fails, and goes on past a blob that cannot be read.
    pub async fn move_blobs(&self, from: Option<&StorageUrl>, to: &StorageUrl) -> Result<MoveReport> {
        self.outside_store_to_write(to)?;
        let mut report = MoveReport::default();
        if from.is_none_or(|from| *from == StorageUrl::Database) {
            (report.files, report.bytes) = self.convert_uploads(to).await?;
        }
        let mut after = String::new();
        let mut failures_in_a_row = 0;
        while let batch = self.objects_to_move(from, to, &after).await?
            && let Some(last) = batch.last()
        {
            after = last.blob.id.to_string();
            let moves = batch.iter().map(async |object| self.blob_unit().move_blob(object, to).await);
            let mut moves = futures_util::stream::iter(moves).buffer_unordered(MOVES_AT_ONCE);
            while let Some(moved) = moves.next().await {
                match moved? {
                    Moved::Bytes(bytes) => {
                        report.files += 1;
                        report.bytes += bytes;
                        failures_in_a_row = 0;
                    }
                    Moved::Already => {}
                    Moved::Unreadable(error) => {
                        report.failures.push(error);
                        failures_in_a_row += 1;
                    }
                }
                if failures_in_a_row == MAX_FAILURES_IN_A_ROW {
                    return Ok(report);
                }
            }
        }
        report.failures.extend(self.delete_loose_objects().await.err());
        Ok(report)
    }

    /// Counts the files and their bytes in each store.
    pub async fn storage_usage(&self) -> Result<Vec<StorageUsage>> {
        let query = sqlx::query_as::<_, (String, i64, i64)>(
            "SELECT location, count(*), CAST(sum(size) AS BIGINT) FROM (
                 SELECT location, size FROM blobs UNION ALL SELECT 'database', size FROM uploads WHERE blob_id IS NULL
             ) files GROUP BY location ORDER BY location",
        );
        let rows = self.unless_down(query.fetch_all(&self.pool)).await?;
        let usage =
            |(url, files, bytes): (String, i64, i64)| StorageUsage { url, files: files as usize, bytes: bytes as u64 };
        Ok(rows.into_iter().map(usage).collect())
    }

    async fn objects_to_move(&self, from: Option<&StorageUrl>, to: &StorageUrl, after: &str) -> Result<Vec<Object>> {
        let sql = format!(
            "SELECT {} FROM blobs WHERE id > $1 AND location <> $2 AND location = coalesce($3, location)
             ORDER BY id LIMIT {BATCH}",
            Object::COLUMNS
        );
        let query = UnitOfWork::shared_sql(AssertSqlSafe(sql)).bind(after).bind(to.to_string());
        let rows = self.blob_unit().read(query.bind(from.map(StorageUrl::to_string))).await?;
        rows.iter().map(Object::of_row).collect()
    }
}

impl UnitOfWork {
    async fn move_blob(&mut self, old: &Object, to: &StorageUrl) -> Result<Moved> {
        let id = old.blob.id;
        let content = match self.temporary_copy(id).await {
            Ok(content) => content,
            Err(_) if self.find_object(id).await?.is_none() => return Ok(Moved::Already),
            Err(error) => return Ok(Moved::Unreadable(error)),
        };
        let new = self.write_verified_object(old.blob, content, to).await?;
        self.begin_step().await?;
        if self.lock_blob(id).await?.as_ref() != Some(old) {
            self.discard_object(&new).await?;
            self.commit().await?;
            return Ok(Moved::Already);
        }
        self.claim_object(&new).await?;
        let switch = Self::shared_sql("UPDATE blobs SET location = $2, object = $3 WHERE id = $1");
        self.write(switch.bind(id.to_string()).bind(to.to_string()).bind(&new.name)).await?;
        self.discard_object(old).await?;
        self.commit().await?;
        Ok(Moved::Bytes(old.blob.len))
    }

    /// Writes a loose object, and reads it back. It is for bytes whose only other copy is about to be deleted.
    pub(in crate::store) async fn write_verified_object(
        &mut self,
        blob: Blob,
        content: File,
        to: &StorageUrl,
    ) -> Result<Object> {
        self.begin_step().await?;
        let object = self.write_object(blob, content, to).await?;
        self.read_object(&object, &mut io::sink()).await?;
        Ok(object)
    }
}
