//! A site's edit layer with its revisions and drafts, out of the database and into it.

use std::io::{self, Read};

use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::drafts::{self, edit_hash};
use super::edit_layer::{edit_in, revision_blob_user};
use super::{Result, StoreError, UnitOfWork};
use crate::blob::Blob;
use crate::layer::Edit;
use crate::token;

/// Names an imported layer as a user of blobs, since its revisions need not account for all of its edits.
const IMPORTED_LAYER: &str = "import";

/// A table of the edit layer that an archive holds. Share links and schedules stay behind.
#[derive(Clone, Copy, PartialEq)]
pub enum LayerTable {
    Files,
    Revisions,
    RevisionFiles,
    Drafts,
    DraftFiles,
}

/// A row of one of those tables. Its JSON form is part of the archive's format.
#[derive(Serialize)]
#[serde(untagged)]
pub enum LayerRow {
    File(FileRow),
    Revision(RevisionRow),
    RevisionFile(RevisionFileRow),
    Draft(DraftRow),
    DraftFile(DraftFileRow),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileRow {
    pub path: String,
    pub entry: Edit,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RevisionRow {
    pub number: i64,
    pub made_at: i64,
    pub author: String,
    pub note: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RevisionFileRow {
    pub number: i64,
    pub path: String,
    pub earlier: Option<Edit>,
    pub later: Option<Edit>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DraftRow {
    pub name: String,
    pub author: String,
    pub changed_at: i64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DraftFileRow {
    pub draft: String,
    pub path: String,
    pub entry: Option<Edit>,
    /// The [hash](FileRow::hash) of the edit that was published at this path when the draft took it up.
    pub published: Option<String>,
}

impl LayerTable {
    /// Each comes after those that it refers to.
    pub const ALL: [Self; 5] = [Self::Files, Self::Revisions, Self::RevisionFiles, Self::Drafts, Self::DraftFiles];

    pub fn name(self) -> &'static str {
        match self {
            Self::Files => "layer_files",
            Self::Revisions => "layer_revisions",
            Self::RevisionFiles => "layer_revision_files",
            Self::Drafts => "drafts",
            Self::DraftFiles => "draft_files",
        }
    }

    /// Reads a row from its JSON form.
    pub fn parse(self, json: &[u8]) -> serde_json::Result<LayerRow> {
        match self {
            Self::Files => serde_json::from_slice(json).map(LayerRow::File),
            Self::Revisions => serde_json::from_slice(json).map(LayerRow::Revision),
            Self::RevisionFiles => serde_json::from_slice(json).map(LayerRow::RevisionFile),
            Self::Drafts => serde_json::from_slice(json).map(LayerRow::Draft),
            Self::DraftFiles => serde_json::from_slice(json).map(LayerRow::DraftFile),
        }
    }

    /// Returns the columns of its primary key, but for the site.
    fn key(self) -> &'static str {
        match self {
            Self::Files => "path",
            Self::Revisions => "number",
            Self::RevisionFiles => "number, path",
            Self::Drafts => "name",
            Self::DraftFiles => "draft, path",
        }
    }

    fn read(self, row: &AnyRow) -> Result<LayerRow> {
        let edit = |column| Ok::<_, StoreError>(edit_in(row, column)?.as_deref().cloned());
        Ok(match self {
            Self::Files => LayerRow::File(FileRow {
                path: row.try_get("path")?,
                entry: edit("entry")?.ok_or_else(|| StoreError("a published edit is empty".into()))?,
            }),
            Self::Revisions => LayerRow::Revision(RevisionRow {
                number: row.try_get("number")?,
                made_at: row.try_get("made_at")?,
                author: row.try_get("author")?,
                note: row.try_get("note")?,
            }),
            Self::RevisionFiles => LayerRow::RevisionFile(RevisionFileRow {
                number: row.try_get("number")?,
                path: row.try_get("path")?,
                earlier: edit("earlier")?,
                later: edit("later")?,
            }),
            Self::Drafts => LayerRow::Draft(DraftRow {
                name: row.try_get("name")?,
                author: row.try_get("author")?,
                changed_at: row.try_get("changed_at")?,
            }),
            Self::DraftFiles => LayerRow::DraftFile(DraftFileRow {
                draft: row.try_get("draft")?,
                path: row.try_get("path")?,
                entry: edit("entry")?,
                published: row.try_get("published")?,
            }),
        })
    }
}

impl LayerRow {
    /// Returns the path that the row is about, if any, and the edits that it has for that path.
    pub fn edits(&mut self) -> Option<(&str, Vec<&mut Edit>)> {
        match self {
            Self::File(file) => Some((&file.path, vec![&mut file.entry])),
            Self::RevisionFile(file) => Some((&file.path, file.earlier.iter_mut().chain(&mut file.later).collect())),
            Self::DraftFile(file) => Some((&file.path, file.entry.iter_mut().collect())),
            Self::Revision(_) | Self::Draft(_) => None,
        }
    }
}

impl FileRow {
    /// Returns the hash by which a draft knows this edit.
    pub fn hash(&self) -> String {
        edit_hash(&self.entry)
    }
}

impl UnitOfWork {
    /// Whether the site has any edit, revision or draft.
    pub async fn has_layer_rows(&mut self) -> Result<bool> {
        for table in LayerTable::ALL {
            let sql = format!("SELECT site_id FROM {} WHERE site_id = $1 LIMIT 1", table.name());
            if !self.read(self.sql(AssertSqlSafe(sql))).await?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Gives each row to `take`, without holding them all, and returns how many there were. The unit must be open.
    pub async fn dump_layer(
        &mut self,
        table: LayerTable,
        mut take: impl FnMut(LayerRow) -> io::Result<()>,
    ) -> Result<u64> {
        let sql = format!("SELECT * FROM {} WHERE site_id = $1 ORDER BY {}", table.name(), table.key());
        let mut rows = self.stream(self.sql(AssertSqlSafe(sql)))?;
        let mut count = 0;
        while let Some(row) = rows.try_next().await? {
            take(table.read(&row)?).map_err(|error| StoreError(error.to_string()))?;
            count += 1;
        }
        Ok(count)
    }

    /// Stores a file of an archive, for rows that are loaded later to use.
    pub async fn load_blob(&mut self, content: impl Read) -> Result<Blob> {
        let blob = self.store_blob(content).await?;
        self.keep_unused_blob(blob.id).await?;
        Ok(blob)
    }

    /// Adds one row of an archive, as a part of long work. Each blob that it names must have come from
    /// [`UnitOfWork::load_blob`], since the same hash may be that of another site's file.
    pub async fn load_layer_row(&mut self, row: &LayerRow) -> Result<()> {
        self.next_step_if_due().await?;
        let json = |edit: &Option<Edit>| edit.as_ref().map(Edit::to_json);
        let insert = match row {
            LayerRow::File(file) => {
                self.use_blobs_of([&file.entry], IMPORTED_LAYER).await?;
                let insert = self.sql("INSERT INTO layer_files (site_id, path, entry) VALUES ($1, $2, $3)");
                insert.bind(&file.path).bind(file.entry.to_json())
            }
            LayerRow::Revision(revision) => {
                let insert = self.sql(
                    "INSERT INTO layer_revisions (site_id, number, made_at, author, note) VALUES ($1, $2, $3, $4, $5)",
                );
                insert.bind(revision.number).bind(revision.made_at).bind(&revision.author).bind(&revision.note)
            }
            LayerRow::RevisionFile(file) => {
                self.use_blobs_of(file.earlier.iter().chain(&file.later), &revision_blob_user(file.number)).await?;
                let insert = self.sql(
                    "INSERT INTO layer_revision_files (site_id, number, path, earlier, later) VALUES ($1, $2, $3, $4, $5)",
                );
                insert.bind(file.number).bind(&file.path).bind(json(&file.earlier)).bind(json(&file.later))
            }
            LayerRow::Draft(draft) => {
                let insert = self
                    .sql("INSERT INTO drafts (site_id, name, author, changed_at, version) VALUES ($1, $2, $3, $4, $5)");
                insert.bind(&draft.name).bind(&draft.author).bind(draft.changed_at).bind(token::random())
            }
            LayerRow::DraftFile(file) => {
                self.use_blobs_of(&file.entry, &drafts::blob_user(&file.draft, &file.path)).await?;
                let insert = self.sql(
                    "INSERT INTO draft_files (site_id, draft, path, entry, published) VALUES ($1, $2, $3, $4, $5)",
                );
                insert.bind(&file.draft).bind(&file.path).bind(json(&file.entry)).bind(file.published.clone())
            }
        };
        self.write(insert).await?;
        Ok(())
    }

    async fn use_blobs_of(&mut self, edits: impl IntoIterator<Item = &Edit>, user: &str) -> Result<()> {
        for blob in edits.into_iter().filter_map(Edit::blob) {
            self.use_blob(blob.id, user).await?;
        }
        Ok(())
    }
}
