//! A site's edit layer, and the revisions that made it.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use jiff::Timestamp;
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::unit::Changed;
use super::{Result, StoreError, UnitOfWork};
use crate::layer::{ChangeSet, Edit, EditLayer};

/// One publication.
pub struct Revision {
    pub number: i64,
    pub at: Timestamp,
    /// Empty for a command.
    pub author: String,
    /// What it was, if more than a plain edit.
    pub note: String,
    /// Sorted.
    pub paths: Vec<String>,
}

/// A revision that is to be stored.
pub struct NewRevision {
    pub at: Timestamp,
    pub author: String,
    pub note: String,
    pub files: Vec<RevisedFile>,
}

/// What a revision did at one path. `None` is no edit.
pub struct RevisedFile {
    pub path: String,
    pub earlier: Option<Arc<Edit>>,
    pub later: Option<Arc<Edit>>,
}

/// Reads the edit in `column`, which may be null.
pub(super) fn edit_in(row: &AnyRow, column: &str) -> Result<Option<Arc<Edit>>> {
    let Some(json) = row.try_get::<Option<String>, _>(column)? else { return Ok(None) };
    match serde_json::from_str(&json) {
        Ok(edit) => Ok(Some(Arc::new(edit))),
        Err(error) => {
            let path: String = row.try_get("path")?;
            Err(StoreError(format!("the edit of `{path}` is damaged: {error}")))
        }
    }
}

/// Names a revision as a user of blobs.
pub(super) fn revision_blob_user(number: i64) -> String {
    format!("revision:{number}")
}

impl UnitOfWork {
    /// Reads the edit layer as it is published.
    pub async fn edit_layer(&mut self) -> Result<EditLayer> {
        let mut edits = BTreeMap::new();
        for row in self.read(self.sql("SELECT path, entry FROM layer_files WHERE site_id = $1")).await? {
            let path: String = row.try_get("path")?;
            edits.extend(edit_in(&row, "entry")?.map(|edit| (path.into(), edit)));
        }
        Ok(EditLayer::new(edits, self.store.blob_source()))
    }

    /// Returns the number of the newest revision, or 0.
    pub async fn latest_revision(&mut self) -> Result<i64> {
        let latest = self.sql("SELECT coalesce(max(number), 0) FROM layer_revisions WHERE site_id = $1");
        Ok(self.read(latest).await?[0].try_get(0)?)
    }

    /// Makes `changes` to the edit layer, which is now `published`, as a revision by the unit's author, and returns its number.
    /// It checks nothing: that is the [publisher's](crate::publishing) job.
    pub async fn add_revision(&mut self, published: &EditLayer, changes: &ChangeSet, note: &str) -> Result<i64> {
        let mut files = Vec::with_capacity(changes.len());
        for (path, later) in changes {
            let earlier = published.get(path).cloned();
            files.push(RevisedFile { path: path.to_string(), earlier, later: later.clone() });
        }
        let revision = NewRevision { at: Timestamp::now(), author: self.author.clone(), note: note.to_owned(), files };
        for file in &revision.files {
            self.log_revised_page(file).await?;
        }
        self.store_revision(&revision).await
    }

    /// Stores a revision as the newest, and makes its changes to the edit layer. Returns its number.
    pub async fn store_revision(&mut self, revision: &NewRevision) -> Result<i64> {
        self.begin().await?;
        let number = self.latest_revision().await? + 1;
        let insert = self
            .sql("INSERT INTO layer_revisions (site_id, number, made_at, author, note) VALUES ($1, $2, $3, $4, $5)");
        let insert = insert.bind(number).bind(revision.at.as_second()).bind(&revision.author).bind(&revision.note);
        self.change(Changed::Edits, insert).await?;
        for file in &revision.files {
            self.revise_file(number, &file.path, file.earlier.as_deref(), file.later.as_deref()).await?;
        }
        Ok(number)
    }

    async fn revise_file(
        &mut self,
        number: i64,
        path: &str,
        earlier: Option<&Edit>,
        later: Option<&Edit>,
    ) -> Result<()> {
        let entry = later.map(Edit::to_json);
        let insert = self.sql(
            "INSERT INTO layer_revision_files (site_id, number, path, earlier, later) VALUES ($1, $2, $3, $4, $5)",
        );
        self.write(insert.bind(number).bind(path).bind(earlier.map(Edit::to_json)).bind(entry.clone())).await?;
        // The newest revision of a path stands for the layer's own use of its blob.
        if let Some(blob) = later.and_then(Edit::blob) {
            self.use_blob(blob.id, &revision_blob_user(number)).await?;
        }
        let Some(entry) = entry else {
            self.write(self.sql("DELETE FROM layer_files WHERE site_id = $1 AND path = $2").bind(path)).await?;
            return Ok(());
        };
        self.keep_uploads(&entry, None).await?;
        let save = self.sql(
            "INSERT INTO layer_files (site_id, path, entry) VALUES ($1, $2, $3)
             ON CONFLICT (site_id, path) DO UPDATE SET entry = excluded.entry",
        );
        self.write(save.bind(path).bind(entry)).await?;
        Ok(())
    }

    /// Lists the revisions, newest first: all of them, or the `limit` newest.
    pub async fn revisions(&mut self, limit: Option<u32>) -> Result<Vec<Revision>> {
        let limit = limit.map(|limit| format!("LIMIT {limit}")).unwrap_or_default();
        let sql = format!(
            "SELECT r.*, f.path
             FROM (SELECT * FROM layer_revisions WHERE site_id = $1 ORDER BY number DESC {limit}) r
             JOIN layer_revision_files f ON f.site_id = r.site_id AND f.number = r.number
             ORDER BY r.number DESC"
        );
        let mut revisions: Vec<Revision> = Vec::new();
        for row in self.read(self.sql(AssertSqlSafe(sql))).await? {
            let number = row.try_get("number")?;
            let path = row.try_get("path")?;
            match revisions.last_mut() {
                Some(revision) if revision.number == number => revision.paths.push(path),
                _ => revisions.push(Revision {
                    number,
                    at: Timestamp::from_second(row.try_get("made_at")?).unwrap_or_default(),
                    author: row.try_get("author")?,
                    note: row.try_get("note")?,
                    paths: vec![path],
                }),
            }
        }
        for revision in &mut revisions {
            revision.paths.sort();
        }
        Ok(revisions)
    }

    /// Lists the paths of the revisions after `number` that have this `note`.
    pub async fn paths_revised_after(&mut self, number: i64, note: &str) -> Result<HashSet<String>> {
        let query = self.sql(
            "SELECT f.path FROM layer_revisions r
             JOIN layer_revision_files f ON f.site_id = r.site_id AND f.number = r.number
             WHERE r.site_id = $1 AND r.number > $2 AND r.note = $3",
        );
        self.read(query.bind(number).bind(note)).await?.iter().map(|row| Ok(row.try_get("path")?)).collect()
    }

    /// Reads what one revision changed. It is empty if there is no such revision.
    pub async fn revised_files(&mut self, number: i64) -> Result<Vec<RevisedFile>> {
        let query = self.sql("SELECT * FROM layer_revision_files WHERE site_id = $1 AND number = $2");
        let file = |row: &AnyRow| {
            Ok(RevisedFile {
                path: row.try_get("path")?,
                earlier: edit_in(row, "earlier")?,
                later: edit_in(row, "later")?,
            })
        };
        self.read(query.bind(number)).await?.iter().map(file).collect()
    }
}
