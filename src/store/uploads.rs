//! Uploaded files: a row with a name and a type, whose bytes are a blob.

use std::fs::File;
use std::io::{Read, Write};

use sqlx::{AssertSqlSafe, Row};
use tokio::io::AsyncReadExt;

use super::blobs::{self, Deletion, StagedObject, blob_id, cannot_copy};
use super::{Result, UnitOfWork, now};
use crate::blob::{Blob, BlobId};
use crate::escape;

#[derive(Clone, Debug)]
pub struct Upload {
    pub id: String,
    pub name: String,
    pub content_type: String,
    pub size: u64,
}

/// An upload's row.
pub(super) struct StoredUpload {
    pub upload: Upload,
    /// `None` while its bytes are [where an earlier release put them](super::upload_parts).
    pub blob: Option<BlobId>,
    pub is_unused: bool,
}

impl Upload {
    pub const PATH: &str = "/_/uploads/";

    /// Where it is served, which is also how a field's value names it.
    pub fn url(&self) -> String {
        format!("{}{}/{}", Self::PATH, self.id, escape::url_path(&self.name))
    }

    pub fn id_in(url: &str) -> Option<&str> {
        url.strip_prefix(Self::PATH)?.split('/').next().filter(|id| id.bytes().all(|byte| byte.is_ascii_hexdigit()))
    }

    /// How many rows of `upload_parts` an upload of this size stands for, in an archive's counts.
    pub fn part_count(size: u64) -> u64 {
        size.div_ceil(blobs::PART_SIZE)
    }
}

/// Names an upload among the uses of its blob.
fn user(id: &str) -> String {
    format!("upload:{id}")
}

impl UnitOfWork {
    /// Stores a file, unless it is stored already. One that had no owner gets this one.
    pub(super) async fn save_upload(
        &mut self,
        upload: &Upload,
        owner: Option<&str>,
        staged: &StagedObject,
    ) -> Result<()> {
        let owner = owner.map(String::from);
        let claim = self.sql(
            "UPDATE uploads SET member_id = coalesce(member_id, $3), unused_since = NULL
             WHERE site_id = $1 AND id = $2 RETURNING id",
        );
        if !self.write(claim.bind(&upload.id).bind(owner.clone())).await?.is_empty() {
            return Ok(());
        }
        self.adopt_object(&staged.object).await?;
        let blob = staged.object.blob.id;
        self.use_blob(blob, &user(&upload.id)).await?;
        let query = self.sql(
            "INSERT INTO uploads (site_id, id, name, content_type, size, member_id, created_at, blob_id)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
        );
        let query = query.bind(&upload.id).bind(&upload.name).bind(&upload.content_type).bind(upload.size as i64);
        self.write(query.bind(owner).bind(now()).bind(blob.to_string())).await?;
        Ok(())
    }

    /// Stores the bytes of an upload whose row has been loaded from an archive, in steps. Returns their length.
    pub async fn load_upload(&mut self, id: &str, content: impl Read) -> Result<u64> {
        let blob = self.store_blob(content).await?;
        self.set_upload_blob(id, blob).await?;
        Ok(blob.len)
    }

    /// Gives an upload that has no blob this one, which the unit holds.
    pub(super) async fn set_upload_blob(&mut self, id: &str, blob: Blob) -> Result<()> {
        self.use_blob(blob.id, &user(id)).await?;
        let set = self.sql("UPDATE uploads SET blob_id = $3, size = $4 WHERE site_id = $1 AND id = $2");
        self.write(set.bind(id).bind(blob.id.to_string()).bind(blob.len as i64)).await?;
        self.write(self.sql("DELETE FROM upload_parts WHERE site_id = $1 AND upload_id = $2").bind(id)).await?;
        Ok(())
    }

    /// Deletes the uploads that meet `condition`, whose `$2` is `value`, and their bytes unless something else has them.
    pub(super) async fn delete_uploads(
        &mut self,
        condition: &'static str,
        value: &str,
        deletion: Deletion,
    ) -> Result<()> {
        let sql = format!("DELETE FROM uploads WHERE site_id = $1 AND {condition} RETURNING id, blob_id");
        for row in self.write(self.sql(AssertSqlSafe(sql)).bind(value)).await? {
            let id: String = row.try_get(0)?;
            if let Some(blob) = row.try_get::<Option<String>, _>(1)? {
                self.delete_use(blob_id(&blob)?, &user(&id), deletion).await?;
            }
            self.note_erased_file(id).await?;
        }
        Ok(())
    }

    /// Finds an upload that is in use.
    pub async fn upload(&mut self, id: &str) -> Result<Option<Upload>> {
        Ok(self.upload_in_use(id).await?.map(|stored| stored.upload))
    }

    /// Finds an upload that is in use, and opens a copy of its bytes.
    pub async fn open_upload(&mut self, id: &str) -> Result<Option<(Upload, File)>> {
        while let Some(StoredUpload { upload, blob, .. }) = self.upload_in_use(id).await? {
            let file = match blob {
                Some(blob) => match self.open_blob(Blob { id: blob, len: upload.size }).await {
                    Err(_) if self.stored_upload(id).await?.is_none() => None,
                    opened => Some(opened?),
                },
                None => self.copy_upload_parts(id).await?,
            };
            // With none, it was deleted or made a blob just now.
            if let Some(file) = file {
                return Ok(Some((upload, file)));
            }
        }
        Ok(None)
    }

    /// Finds an upload that is in use, and reads all of it.
    pub async fn upload_with_content(&mut self, id: &str) -> Result<Option<(Upload, Vec<u8>)>> {
        let Some((upload, file)) = self.open_upload(id).await? else { return Ok(None) };
        let mut content = Vec::new();
        tokio::fs::File::from_std(file).read_to_end(&mut content).await.map_err(cannot_copy)?;
        Ok(Some((upload, content)))
    }

    /// Writes an upload's bytes to `out`, past the cache. The unit must be a snapshot.
    pub async fn dump_upload(&mut self, id: &str, out: &mut impl Write) -> Result<()> {
        match self.stored_upload(id).await?.and_then(|stored| stored.blob) {
            Some(blob) => self.read_blob(blob, out).await,
            None => self.read_upload_parts(id, out).await,
        }
    }

    async fn upload_in_use(&mut self, id: &str) -> Result<Option<StoredUpload>> {
        match self.stored_upload(id).await? {
            Some(stored) if stored.is_unused && !self.take_back_into_use(id).await? => Ok(None),
            stored => Ok(stored),
        }
    }

    pub(super) async fn stored_upload(&mut self, id: &str) -> Result<Option<StoredUpload>> {
        let query = self
            .sql("SELECT name, content_type, size, blob_id, unused_since FROM uploads WHERE site_id = $1 AND id = $2");
        let Some(row) = self.read(query.bind(id)).await?.pop() else { return Ok(None) };
        let upload = Upload {
            id: id.into(),
            name: row.try_get(0)?,
            content_type: row.try_get(1)?,
            size: row.try_get::<i64, _>(2)? as u64,
        };
        let blob = row.try_get::<Option<String>, _>(3)?.as_deref().map(blob_id).transpose()?;
        Ok(Some(StoredUpload { upload, blob, is_unused: row.try_get::<Option<i64>, _>(4)?.is_some() }))
    }
}
