//! Drafts: named sets of changes to a site's edit layer that are not published yet.

use std::collections::BTreeMap;

use sqlx::Row;

use super::edit_layer::edit_in;
use super::schedules::DraftSchedule;
use super::{Result, UnitOfWork, hash, now};
use crate::layer::{ChangeSet, Edit, EditLayer};
use crate::token;

pub struct Draft {
    /// Changes whenever the draft or its schedule does.
    pub version: String,
    pub changes: ChangeSet,
    /// For each path, the hash of the edit that was published there when the draft took it up.
    published: BTreeMap<Box<str>, Option<String>>,
}

/// What a list of drafts says of each.
pub struct DraftSummary {
    pub name: String,
    /// How many files it changes.
    pub files: usize,
    /// How many of its share links work.
    pub links: usize,
    pub schedule: Option<DraftSchedule>,
}

impl Draft {
    /// Lists the draft's paths at which something else has been published since it took them up.
    pub fn conflicts<'a>(&'a self, published: &'a EditLayer) -> impl Iterator<Item = &'a str> {
        self.published.iter().filter(|(path, then)| **then != hash_at(published, path)).map(|(path, _)| &**path)
    }
}

fn hash_at(layer: &EditLayer, path: &str) -> Option<String> {
    layer.get(path).map(|edit| edit_hash(edit))
}

/// Returns the hash by which a draft knows a published edit.
pub(super) fn edit_hash(edit: &Edit) -> String {
    hash(&edit.to_json())
}

/// Names a draft's file as a user of blobs.
pub(super) fn blob_user(draft: &str, path: &str) -> String {
    format!("draft:{draft}:{path}")
}

impl UnitOfWork {
    pub async fn draft(&mut self, name: &str) -> Result<Option<Draft>> {
        let query = self.sql(
            "SELECT d.version, f.path, f.entry, f.published
             FROM drafts d LEFT JOIN draft_files f ON f.site_id = d.site_id AND f.draft = d.name
             WHERE d.site_id = $1 AND d.name = $2",
        );
        let rows = self.read(query.bind(name)).await?;
        let Some(first) = rows.first() else { return Ok(None) };
        let mut draft =
            Draft { version: first.try_get("version")?, changes: ChangeSet::new(), published: BTreeMap::new() };
        for row in &rows {
            let Some(path) = row.try_get::<Option<String>, _>("path")? else { continue };
            draft.changes.insert(path.as_str().into(), edit_in(row, "entry")?);
            draft.published.insert(path.into(), row.try_get("published")?);
        }
        Ok(Some(draft))
    }

    /// Lists the drafts' names, sorted.
    pub async fn draft_names(&mut self) -> Result<Vec<String>> {
        let rows = self.read(self.sql("SELECT name FROM drafts WHERE site_id = $1")).await?;
        let mut names = rows.iter().map(|row| row.try_get("name")).collect::<sqlx::Result<Vec<String>>>()?;
        names.sort();
        Ok(names)
    }

    /// Lists the drafts, sorted by name.
    pub async fn draft_summaries(&mut self) -> Result<Vec<DraftSummary>> {
        let query = self.sql(
            "SELECT d.name, s.publish_at, s.author AS scheduled_by, s.failure,
                 (SELECT count(*) FROM draft_files WHERE site_id = $1 AND draft = d.name) AS files,
                 (SELECT count(*) FROM share_links WHERE site_id = $1 AND draft = d.name AND expires_at > $2) AS links
             FROM drafts d LEFT JOIN draft_schedules s ON s.site_id = d.site_id AND s.draft = d.name
             WHERE d.site_id = $1",
        );
        let mut drafts = Vec::new();
        for row in self.read(query.bind(now())).await? {
            let is_scheduled = row.try_get::<Option<i64>, _>("publish_at")?.is_some();
            drafts.push(DraftSummary {
                name: row.try_get("name")?,
                files: row.try_get::<i64, _>("files")? as usize,
                links: row.try_get::<i64, _>("links")? as usize,
                schedule: if is_scheduled { Some(DraftSchedule::in_row(&row)?) } else { None },
            });
        }
        drafts.sort_by(|one, other| one.name.cmp(&other.name));
        Ok(drafts)
    }

    /// Reads a draft's version without its files. `None` if there is no such draft.
    pub async fn draft_version(&mut self, name: &str) -> Result<Option<String>> {
        let rows =
            self.read(self.sql("SELECT version FROM drafts WHERE site_id = $1 AND name = $2").bind(name)).await?;
        Ok(rows.first().map(|row| row.try_get("version")).transpose()?)
    }

    /// Gives a draft a new version, and returns whether there is such a draft.
    pub(super) async fn renew_draft_version(&mut self, name: &str) -> Result<bool> {
        let renew = self.sql("UPDATE drafts SET version = $3 WHERE site_id = $1 AND name = $2 RETURNING name");
        Ok(!self.write(renew.bind(name).bind(token::random())).await?.is_empty())
    }

    /// Adds `changes` to a draft, which is made if need be. A change that leaves its path as it is `published` leaves the draft.
    pub async fn save_draft(&mut self, name: &str, published: &EditLayer, changes: &ChangeSet) -> Result<()> {
        let save = self.sql(
            "INSERT INTO drafts (site_id, name, author, changed_at, version) VALUES ($1, $2, $3, $4, $5)
             ON CONFLICT (site_id, name) DO UPDATE
             SET author = excluded.author, changed_at = excluded.changed_at, version = excluded.version",
        );
        self.write(save.bind(name).bind(&self.author).bind(now()).bind(token::random())).await?;
        for (path, change) in changes {
            self.delete_draft_file(name, path).await?;
            if change.as_ref() != published.get(path) {
                self.add_draft_file(name, path, change.as_deref(), published).await?;
            }
        }
        Ok(())
    }

    /// Reads all drafts, with their names.
    pub async fn drafts(&mut self) -> Result<Vec<(String, Draft)>> {
        let mut drafts = Vec::new();
        for name in self.draft_names().await? {
            if let Some(draft) = self.draft(&name).await? {
                drafts.push((name, draft));
            }
        }
        Ok(drafts)
    }

    /// Moves a draft's file onto the edits that are `published` now, as `edit` or else as no change. Its author stays.
    pub async fn rebase_draft_file(
        &mut self,
        name: &str,
        path: &str,
        edit: Option<&Edit>,
        published: &EditLayer,
    ) -> Result<()> {
        self.delete_draft_file(name, path).await?;
        if edit.is_some() {
            self.add_draft_file(name, path, edit, published).await?;
        }
        self.renew_draft_version(name).await.map(drop)
    }

    /// Makes a draft's file a conflict until it is put in the draft again, whatever is published at its path.
    pub async fn mark_draft_conflict(&mut self, name: &str, path: &str) -> Result<()> {
        let mark = self.sql("UPDATE draft_files SET published = '' WHERE site_id = $1 AND draft = $2 AND path = $3");
        self.write(mark.bind(name).bind(path)).await.map(drop)
    }

    async fn add_draft_file(
        &mut self,
        name: &str,
        path: &str,
        edit: Option<&Edit>,
        published: &EditLayer,
    ) -> Result<()> {
        let entry = edit.map(Edit::to_json);
        if let Some(entry) = &entry {
            self.keep_uploads(entry, None).await?;
        }
        if let Some(blob) = edit.and_then(Edit::blob) {
            self.use_blob(blob.id, &blob_user(name, path)).await?;
        }
        let insert =
            self.sql("INSERT INTO draft_files (site_id, draft, path, entry, published) VALUES ($1, $2, $3, $4, $5)");
        self.write(insert.bind(name).bind(path).bind(entry).bind(hash_at(published, path))).await?;
        Ok(())
    }

    async fn delete_draft_file(&mut self, name: &str, path: &str) -> Result<()> {
        let delete =
            self.sql("DELETE FROM draft_files WHERE site_id = $1 AND draft = $2 AND path = $3 RETURNING entry");
        self.release_uploads_in(delete.bind(name).bind(path)).await?;
        self.release_blobs(&blob_user(name, path)).await
    }

    /// Deletes a draft with its links and its schedule, and returns whether there was one.
    pub async fn delete_draft(&mut self, name: &str) -> Result<bool> {
        let paths = self.sql("SELECT path FROM draft_files WHERE site_id = $1 AND draft = $2");
        for row in self.write(paths.bind(name)).await? {
            self.delete_draft_file(name, &row.try_get::<String, _>("path")?).await?;
        }
        let delete = self.sql("DELETE FROM drafts WHERE site_id = $1 AND name = $2 RETURNING name");
        Ok(!self.write(delete.bind(name)).await?.is_empty())
    }
}
