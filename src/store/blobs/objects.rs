//! Objects: the bytes of a blob in one store.

use std::io::{Read, Write};

use sqlx::{AssertSqlSafe, Row};

use super::{cannot_read, next_part};
use crate::blob::{Blob, BlobHasher, BlobId};
use crate::store::{Result, StoreError, UnitOfWork, now};
use crate::token;

/// How long an object may take to be written and to become a blob's, in seconds.
const WRITE_TIME: i64 = 3600;
const DATABASE: &str = "database";

#[derive(Clone, Debug, PartialEq)]
pub(in crate::store) struct Object {
    pub blob: Blob,
    pub location: String,
    pub name: String,
}

impl UnitOfWork {
    /// Writes `content` as a loose object, in steps. It commits.
    pub(super) async fn write_object(&mut self, blob: Blob, mut content: impl Read) -> Result<Object> {
        let object = Object { blob, location: DATABASE.into(), name: format!("{}-{}", blob.id, token::random()) };
        let loose = Self::shared_sql("INSERT INTO loose_objects (object, location, delete_at) VALUES ($1, $2, $3)");
        self.write(loose.bind(&object.name).bind(&object.location).bind(now() + WRITE_TIME)).await?;
        let mut number = 0_i64;
        while let Some(part) = next_part(&mut content).map_err(cannot_read)? {
            self.next_step_if_due().await?;
            let insert = Self::shared_sql("INSERT INTO blob_parts (object, number, bytes) VALUES ($1, $2, $3)");
            self.write(insert.bind(&object.name).bind(number).bind(part)).await?;
            number += 1;
        }
        self.commit().await?;
        Ok(object)
    }

    /// Makes a loose object its blob's, and holds the blob. If that has an object already, this one is to be deleted.
    pub(super) async fn adopt_object(&mut self, object: &Object) -> Result<()> {
        let current = loop {
            let insert = Self::shared_sql(
                "INSERT INTO blobs (id, size, location, object) VALUES ($1, $2, $3, $4) ON CONFLICT (id) DO NOTHING",
            );
            let insert = insert.bind(object.blob.id.to_string()).bind(object.blob.len as i64);
            self.write(insert.bind(&object.location).bind(&object.name)).await?;
            // The row that was in the way may have been deleted since.
            if let Some(current) = self.hold_blob(object.blob.id).await? {
                break current;
            }
        };
        if current != *object {
            let discard = Self::shared_sql("UPDATE loose_objects SET delete_at = 0 WHERE object = $1");
            return self.write(discard.bind(&object.name)).await.map(drop);
        }
        let claim = Self::shared_sql("DELETE FROM loose_objects WHERE object = $1 AND delete_at > 0 RETURNING object");
        if self.write(claim.bind(&object.name)).await?.is_empty() {
            return Err(StoreError("storing a file took too long; try again".into()));
        }
        Ok(())
    }

    /// Finds a blob's object, and keeps the blob from being deleted until the unit ends.
    pub(super) async fn hold_blob(&mut self, id: BlobId) -> Result<Option<Object>> {
        self.begin().await?;
        self.select_object(id, "FOR KEY SHARE").await
    }

    pub(super) async fn find_object(&mut self, id: BlobId) -> Result<Option<Object>> {
        self.select_object(id, "").await
    }

    /// `lock` is for PostgreSQL. SQLite has one writer, and needs none.
    async fn select_object(&mut self, id: BlobId, lock: &str) -> Result<Option<Object>> {
        let lock = if self.store.is_sqlite { "" } else { lock };
        let sql = format!("SELECT size, location, object FROM blobs WHERE id = $1 {lock}");
        let rows = self.read(Self::shared_sql(AssertSqlSafe(sql)).bind(id.to_string())).await?;
        let Some(row) = rows.first() else { return Ok(None) };
        let blob = Blob { id, len: row.try_get::<i64, _>(0)? as u64 };
        Ok(Some(Object { blob, location: row.try_get(1)?, name: row.try_get(2)? }))
    }

    /// Writes an object's bytes to `out`, and fails if they are not its blob's.
    pub(super) async fn read_object(&mut self, object: &Object, out: &mut impl Write) -> Result<()> {
        let mut hasher = BlobHasher::default();
        for number in 0_i64.. {
            let select = Self::shared_sql("SELECT bytes FROM blob_parts WHERE object = $1 AND number = $2");
            let rows = self.read(select.bind(&object.name).bind(number)).await?;
            let Some(row) = rows.first() else { break };
            let part: &[u8] = row.try_get(0)?;
            hasher.update(part);
            out.write_all(part).map_err(|error| StoreError(format!("cannot copy a stored file: {error}")))?;
        }
        if hasher.finish() != object.blob {
            return Err(StoreError(format!("the stored file {} is damaged", object.name)));
        }
        Ok(())
    }
}
