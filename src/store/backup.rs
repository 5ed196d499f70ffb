//! A copy of a whole SQLite database, and putting one back, while servers go on using it.

use std::path::Path;

use sqlx::{AssertSqlSafe, Connection, Executor};

use super::site_status::PARTIAL_PHASES;
use super::{LayerTable, Result, Store, StoreError, blobs};
use crate::escape;

/// Not put back: who owns which host and the last good versions go by today's files, revisions only grow, and indexes
/// are made again. What is to be deleted outside of the database goes by today's stores and disks.
const KEPT: [&str; 10] = [
    "_sqlx_migrations",
    "claims",
    "erased_files",
    "last_good_blobs",
    "last_good_revision",
    "last_good_versions",
    "loose_objects",
    "revision",
    "site_revisions",
    "record_revisions",
];
/// Emptied: a `remove` or `import` that was under way must not be finished on today's files.
const REBUILT: [&str; 4] = ["record_keys", "record_pairs", "record_changes", "site_status"];

impl Store {
    fn expect_sqlite(&self) -> Result<()> {
        let advice = || StoreError("this is for SQLite; for PostgreSQL use pg_dump and pg_restore".into());
        self.is_sqlite.then_some(()).ok_or_else(advice)
    }

    /// Of one moment. The file must be empty or missing.
    pub async fn back_up(&self, to: &Path) -> Result<()> {
        self.expect_sqlite()?;
        Ok(sqlx::query("VACUUM INTO $1").bind(to.to_string_lossy().into_owned()).execute(&self.pool).await.map(drop)?)
    }

    /// Checks the copy of a backup at `file`, and brings its schema up to date.
    pub async fn prepare_backup(file: &Path) -> Result<()> {
        sqlx::any::install_default_drivers();
        let mut plain =
            sqlx::AnyConnection::connect(&format!("sqlite://{}", escape::url_path(&file.to_string_lossy()))).await?;
        let verdict: String = sqlx::query_scalar("PRAGMA integrity_check(1)").fetch_one(&mut plain).await?;
        let is_ours = plain.execute("SELECT latest FROM revision").await.is_ok();
        plain.close().await?;
        match (verdict.as_str(), is_ours) {
            ("ok", true) => Self::open(&format!("sqlite://{}", file.display()), Path::new("")).await?.close().await,
            ("ok", false) => return Err(StoreError("this is not one of Overstory's".into())),
            _ => return Err(StoreError(format!("it is damaged: {verdict}"))),
        }
        Ok(())
    }

    /// Replaces all data with that of a prepared backup, in one transaction.
    pub async fn restore(&self, from: &Path) -> Result<()> {
        self.expect_sqlite()?;
        let mut connection = self.pool.acquire().await?.detach();
        sqlx::query("ATTACH $1 AS backup").bind(from.to_string_lossy().into_owned()).execute(&mut connection).await?;
        let listed =
            "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'table' AND name NOT LIKE 'sqlite%'";
        let mut tables: Vec<String> = sqlx::query_scalar(listed).fetch_all(&mut connection).await?;
        tables.retain(|name| !KEPT.contains(&name.as_str()));

        let mut steps = vec![
            "PRAGMA defer_foreign_keys = ON".to_owned(),
            "INSERT INTO record_words (record_words) VALUES ('delete-all')".into(),
            blobs::before_restoring(),
        ];
        steps.extend(tables.iter().map(|name| format!("DELETE FROM main.{name}")));
        let copied = tables.iter().filter(|name| !REBUILT.contains(&name.as_str()));
        // With no condition SQLite copies a table in bulk, and does not notice that this satisfies deferred foreign keys.
        steps.extend(copied.map(|name| format!("INSERT INTO main.{name} SELECT * FROM backup.{name} WHERE true")));
        steps.push(blobs::AFTER_RESTORING.into());
        // A backup that was made during an `import` or a `remove` has only a part of that site's edit layer.
        let partial = format!("SELECT site_id FROM backup.site_status WHERE phase IN {PARTIAL_PHASES}");
        for table in LayerTable::ALL {
            steps.push(format!("DELETE FROM main.{} WHERE site_id IN ({partial})", table.name()));
        }
        steps.push("UPDATE main.record_indexes SET signature = ''".into());
        // The rows that stand for pages have lost their words, and generations that were under way their writers.
        steps.push("DELETE FROM main.records WHERE collection = ''".into());
        steps.push("UPDATE main.record_generations SET source = NULL".into());
        steps.push("UPDATE main.revision SET latest = latest + 1".into());
        // Every site that either copy knows is announced as changed.
        for name in ["site_revisions", "record_revisions"] {
            steps.push(format!("INSERT OR IGNORE INTO main.{name} SELECT * FROM backup.{name}"));
            steps.push(format!("UPDATE main.{name} SET revision = (SELECT latest FROM main.revision)"));
        }
        let mut transaction = connection.begin_with("BEGIN IMMEDIATE").await?;
        for step in steps {
            sqlx::raw_sql(AssertSqlSafe(step)).execute(&mut *transaction).await?;
        }
        transaction.commit().await?;
        Ok(connection.close().await?)
    }
}
