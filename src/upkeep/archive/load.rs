//! Stores the data of an archive that has been checked.

use std::collections::HashMap;
use std::io::{Read, Seek};
use std::sync::Arc;

use serde_json::{Map, Value};

use super::layer_check::{MediaKey, layer_rows};
use super::read::damaged;
use super::{Archive, Destination, UPLOADS, blob_name};
use crate::layer::{ChangeSet, Edit, EditContent, SETTINGS};
use crate::problem::Problem;
use crate::publishing::gate;
use crate::store::{LayerRow, LayerTable, SITE_TABLES, StoreError, UPLOAD_PARTS, UnitOfWork, Upload};

pub enum LoadError {
    Archive(Problem),
    Store(StoreError),
}

type LoadResult<T = ()> = Result<T, LoadError>;

impl<R: Read + Seek> Archive<R> {
    /// Returns the edit of `site.toml` that the site will have at `destination`.
    pub fn edited_settings(&self, destination: &Destination<'_>) -> Option<Edit> {
        destination.settings(self.layer.settings.as_ref())
    }

    /// Stores all of its data in steps, and returns the number of rows of each table. The last step is left open.
    pub async fn load(
        &mut self,
        unit: &mut UnitOfWork,
        destination: &Destination<'_>,
    ) -> LoadResult<Map<String, Value>> {
        let mut counts = Map::new();
        for table in &SITE_TABLES {
            let mut count = 0;
            for cells in self.rows(table)? {
                unit.load(table, cells?).await?;
                count += 1;
            }
            if table.name == UPLOAD_PARTS {
                count += self.load_uploads(unit).await?;
            }
            counts.insert(table.name.into(), count.into());
        }
        if self.manifest.has_layer() {
            self.load_media(unit).await?;
            counts.extend(self.load_layer(unit, destination).await?);
            self.add_missing_hosts(unit, destination).await?;
        }
        Ok(counts)
    }

    /// Stores the uploads that are entries, and returns how many parts they stand for.
    async fn load_uploads(&mut self, unit: &mut UnitOfWork) -> LoadResult<u64> {
        let mut parts = 0;
        for id in &self.uploads {
            let content = self.zip.by_name(&format!("{UPLOADS}{id}")).map_err(damaged)?;
            parts += Upload::part_count(unit.load_upload(id, content).await?);
        }
        unit.convert_loaded_uploads().await?;
        Ok(parts)
    }

    async fn load_media(&mut self, unit: &mut UnitOfWork) -> LoadResult {
        for media in self.layer.media.values() {
            let content = self.zip.by_name(&blob_name(media.archived.id)).map_err(damaged)?;
            let stored = if media.admitted == media.archived {
                unit.load_blob(content).await?
            } else {
                unit.commit().await?;
                unit.load_blob(gate::admit_media(&media.path, content)?).await?
            };
            if stored != media.admitted {
                return Err(changed_meanwhile().into());
            }
        }
        Ok(())
    }

    async fn load_layer(
        &mut self,
        unit: &mut UnitOfWork,
        destination: &Destination<'_>,
    ) -> LoadResult<Map<String, Value>> {
        let mut counts = Map::new();
        // Of the published edits that were rewritten. A draft must not take them for someone else's publication.
        let mut new_hashes = HashMap::new();
        for table in LayerTable::ALL {
            let mut count = 0_u64;
            for row in layer_rows(&mut self.zip, table)? {
                let (_, mut row) = row?;
                let old_hash = published_hash(&row);
                let (path, edits) = row.edits().unwrap_or_default();
                for edit in edits {
                    destination.fit(path, edit);
                    if let EditContent::File(blob) = &mut edit.content {
                        let media = self.layer.media.get(&MediaKey::of(path, *blob));
                        *blob = media.ok_or_else(changed_meanwhile)?.admitted;
                    }
                }
                if let Some((old, new)) = old_hash.zip(published_hash(&row))
                    && old != new
                {
                    new_hashes.insert(old, new);
                }
                if let LayerRow::DraftFile(file) = &mut row
                    && let Some(new) = file.published.as_ref().and_then(|old| new_hashes.get(old))
                {
                    file.published = Some(new.clone());
                }
                unit.load_layer_row(&row).await?;
                count += 1;
            }
            counts.insert(table.name().into(), count.into());
        }
        Ok(counts)
    }

    /// Publishes the new hosts of a site that has neither a folder nor an edit of `site.toml` to hold them.
    async fn add_missing_hosts(&self, unit: &mut UnitOfWork, destination: &Destination<'_>) -> LoadResult {
        if self.layer.settings.is_none()
            && let Some(edit) = self.edited_settings(destination)
        {
            let published = unit.edit_layer().await?;
            let changes = ChangeSet::from([(SETTINGS.into(), Some(Arc::new(edit)))]);
            unit.add_revision(&published, &changes, "import").await?;
        }
        Ok(())
    }
}

/// Returns the hash of the edit in `row`, if that is a published one.
fn published_hash(row: &LayerRow) -> Option<String> {
    if let LayerRow::File(file) = row { Some(file.hash()) } else { None }
}

fn changed_meanwhile() -> Problem {
    Problem::error("this file was changed while it was being imported")
}

impl From<Problem> for LoadError {
    fn from(problem: Problem) -> Self {
        Self::Archive(problem)
    }
}

impl From<StoreError> for LoadError {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}
