//! Blobs in a backup of a SQLite database, and when one is restored.

use std::path::Path;

use sqlx::{AnyConnection, AssertSqlSafe, Connection};

use super::objects::Object;
use super::uses::KEPT_UNUSED;
use super::{PART_SIZE, cannot_read, next_part};
use crate::escape;
use crate::settings::StorageUrl;
use crate::store::{Result, Store, now};

impl Store {
    /// Copies the blobs that are in a folder or a bucket into the backup at `file`, so that it needs neither.
    pub async fn add_outside_blobs(&self, file: &Path) -> Result<()> {
        let mut backup = open_backup(file).await?;
        let next_outside = format!(
            "SELECT {} FROM blobs WHERE id > $1 AND location <> 'database' ORDER BY id LIMIT 1",
            Object::COLUMNS
        );
        let mut after = String::new();
        let mut transaction = backup.begin().await?;
        while let Some(row) =
            sqlx::query(AssertSqlSafe(next_outside.as_str())).bind(&after).fetch_optional(&mut *transaction).await?
        {
            let object = Object::new(Object::of_row(&row)?.blob, StorageUrl::Database);
            after = object.blob.id.to_string();
            let mut content = self.blob_unit().temporary_copy(object.blob.id).await?;
            let mut number = 0_i64;
            while let Some(part) = next_part(&mut content, PART_SIZE).map_err(cannot_read)? {
                let insert = sqlx::query("INSERT INTO blob_parts (object, number, bytes) VALUES ($1, $2, $3)");
                insert.bind(&object.name).bind(number).bind(part).execute(&mut *transaction).await?;
                number += 1;
            }
            let switch = sqlx::query("UPDATE blobs SET location = 'database', object = $2 WHERE id = $1");
            switch.bind(&after).bind(&object.name).execute(&mut *transaction).await?;
        }
        transaction.commit().await?;
        Ok(backup.close().await?)
    }
}

async fn open_backup(file: &Path) -> Result<AnyConnection> {
    let url = format!("sqlite://{}", escape::url_path(&file.to_string_lossy()));
    let mut backup = AnyConnection::connect(&url).await?;
    // A backup that fails is thrown away.
    sqlx::raw_sql("PRAGMA journal_mode = OFF").execute(&mut backup).await?;
    Ok(backup)
}

/// The statement to run before a restore replaces the blobs. Their objects in other stores are kept for 30 days, since the
/// copy of what was replaced needs them.
pub(in crate::store) fn before_restoring() -> String {
    format!(
        "INSERT OR IGNORE INTO main.loose_objects (object, location, delete_at)
         SELECT object, location, {} FROM main.blobs WHERE location <> 'database'",
        now() + KEPT_UNUSED.as_secs() as i64
    )
}

/// The statements to run afterwards. The loose objects in the database are the backup's, and those elsewhere are today's.
pub(in crate::store) const AFTER_RESTORING: &str = "
    DELETE FROM main.loose_objects WHERE location = 'database' OR object IN (SELECT object FROM main.blobs);
    INSERT INTO main.loose_objects SELECT object, location, 0 FROM backup.loose_objects WHERE location = 'database'";
