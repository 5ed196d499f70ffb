//! The rows that hold each site's last good version. `fleet/last_good/` gives them their meaning.

use std::collections::{HashMap, HashSet};

use bytes::Bytes;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Row};

use super::records::rows_of;
use super::{Result, Store};
use crate::digest::Digest;

/// Rows in one statement: far fewer parameters than either database allows.
const BATCH: usize = 250;

#[derive(Debug, PartialEq)]
pub struct VersionRow {
    pub site_name: String,
    pub site_id: String,
    pub version: String,
}

/// What one transaction changes.
#[derive(Default)]
pub struct Update<'a> {
    pub blobs: &'a [(Digest, Bytes)],
    pub versions: &'a [VersionRow],
    /// The names of the sites whose versions are deleted.
    pub deleted_versions: &'a [String],
    pub deleted_blobs: &'a [Digest],
}

/// How many updates there have been.
#[derive(Clone, Copy)]
pub struct SaveCounter(i64);

impl Store {
    pub async fn last_good_revision(&self) -> Result<SaveCounter> {
        let query = sqlx::query_scalar("SELECT latest FROM last_good_revision");
        self.unless_down(query.fetch_one(&self.pool)).await.map(SaveCounter)
    }

    pub async fn all_last_good_versions(&self) -> Result<Vec<VersionRow>> {
        let query = sqlx::query("SELECT site_name, site_id, version FROM last_good_versions");
        self.unless_down(query.fetch_all(&self.pool)).await?.iter().map(version_row).collect()
    }

    pub async fn last_good_versions(&self, site_names: &[String]) -> Result<Vec<VersionRow>> {
        let select = "SELECT site_name, site_id, version FROM last_good_versions WHERE site_name";
        self.select_in(select, site_names).await?.iter().map(version_row).collect()
    }

    /// Reads blobs. One that is missing, or whose bytes do not have its digest, is left out.
    pub async fn last_good_blobs(&self, digests: &[Digest]) -> Result<HashMap<Digest, Vec<u8>>> {
        let rows = self.select_in("SELECT bytes FROM last_good_blobs WHERE digest", &as_texts(digests)).await?;
        let contents = rows.iter().filter_map(|row| row.try_get::<Vec<u8>, _>(0).ok());
        Ok(contents.map(|bytes| (Digest::of_bytes(&bytes), bytes)).collect())
    }

    /// Which of `digests` have a blob.
    pub async fn stored_last_good_blobs(&self, digests: &[Digest]) -> Result<HashSet<Digest>> {
        let rows = self.select_in("SELECT digest FROM last_good_blobs WHERE digest", &as_texts(digests)).await?;
        Ok(rows.iter().filter_map(digest_in).collect())
    }

    /// Lists the blobs in order, a page at a time. The page after the last is empty.
    pub async fn last_good_blobs_after(&self, after: Option<Digest>) -> Result<Vec<Digest>> {
        let query = sqlx::query("SELECT digest FROM last_good_blobs WHERE digest > $1 ORDER BY digest LIMIT $2")
            .bind(after.map(|digest| digest.to_string()).unwrap_or_default())
            .bind(BATCH as i64);
        Ok(self.unless_down(query.fetch_all(&self.pool)).await?.iter().filter_map(digest_in).collect())
    }

    /// Applies `update` and returns the new revision. If there has been another update since `seen`, it changes
    /// nothing and returns `None`: a blob that was there may be gone, and one that was unused may be needed.
    pub async fn update_last_good(&self, seen: SaveCounter, update: Update<'_>) -> Result<Option<SaveCounter>> {
        let _turn = self.turn_to_write().await;
        self.unless_down(async {
            let mut transaction = self.pool.begin().await?;
            let advance = sqlx::query("UPDATE last_good_revision SET latest = latest + 1 WHERE latest = $1");
            if advance.bind(seen.0).execute(&mut *transaction).await?.rows_affected() == 0 {
                return transaction.rollback().await.map(|()| None);
            }
            update.apply(&mut transaction).await?;
            transaction.commit().await.map(|()| Some(SaveCounter(seen.0 + 1)))
        })
        .await
    }

    /// Runs `select`, which ends in a column's name, for the rows that have one of `values` there.
    async fn select_in(&self, select: &str, values: &[String]) -> Result<Vec<AnyRow>> {
        let mut rows = Vec::new();
        for batch in values.chunks(BATCH) {
            let mut query = sqlx::query(AssertSqlSafe(format!("{select} IN ({})", rows_of("?", batch.len(), 1))));
            for value in batch {
                query = query.bind(value);
            }
            rows.extend(self.unless_down(query.fetch_all(&self.pool)).await?);
        }
        Ok(rows)
    }
}

impl Update<'_> {
    async fn apply(&self, connection: &mut AnyConnection) -> sqlx::Result<()> {
        for batch in self.blobs.chunks(BATCH) {
            let mut query = sqlx::query(AssertSqlSafe(format!(
                "INSERT INTO last_good_blobs (digest, bytes) VALUES {}
                 ON CONFLICT (digest) DO UPDATE SET bytes = excluded.bytes",
                rows_of("(?, ?)", batch.len(), 1)
            )));
            for (digest, bytes) in batch {
                query = query.bind(digest.to_string()).bind(bytes.to_vec());
            }
            query.execute(&mut *connection).await?;
        }
        for batch in self.versions.chunks(BATCH) {
            let mut query = sqlx::query(AssertSqlSafe(format!(
                "INSERT INTO last_good_versions (site_name, site_id, version) VALUES {}
                 ON CONFLICT (site_name) DO UPDATE SET site_id = excluded.site_id, version = excluded.version",
                rows_of("(?, ?, ?)", batch.len(), 1)
            )));
            for row in batch {
                query = query.bind(&row.site_name).bind(&row.site_id).bind(&row.version);
            }
            query.execute(&mut *connection).await?;
        }
        delete_in(connection, "DELETE FROM last_good_versions WHERE site_name", self.deleted_versions).await?;
        delete_in(connection, "DELETE FROM last_good_blobs WHERE digest", &as_texts(self.deleted_blobs)).await
    }
}

/// Runs `delete`, which ends in a column's name, for the rows that have one of `values` there.
async fn delete_in(connection: &mut AnyConnection, delete: &str, values: &[String]) -> sqlx::Result<()> {
    for batch in values.chunks(BATCH) {
        let mut query = sqlx::query(AssertSqlSafe(format!("{delete} IN ({})", rows_of("?", batch.len(), 1))));
        for value in batch {
            query = query.bind(value);
        }
        query.execute(&mut *connection).await?;
    }
    Ok(())
}

fn version_row(row: &AnyRow) -> Result<VersionRow> {
    // A damaged version is the caller's to report, and must not keep the other sites' from being read.
    Ok(VersionRow { site_name: row.try_get(0)?, site_id: row.try_get(1)?, version: row.try_get(2).unwrap_or_default() })
}

fn digest_in(row: &AnyRow) -> Option<Digest> {
    row.try_get::<String, _>(0).ok()?.parse().ok()
}

fn as_texts(digests: &[Digest]) -> Vec<String> {
    digests.iter().map(Digest::to_string).collect()
}
