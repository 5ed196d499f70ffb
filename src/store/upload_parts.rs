//! Uploads whose bytes are rows of `upload_parts`, where earlier releases and archives of format 1 have them. They are
//! read in place until they have been made blobs.

use std::fs::File;
use std::io::{Seek, Write};

use sqlx::Row;

use super::blobs::{self, cannot_copy};
use super::{Result, Store, UnitOfWork};
use crate::settings::{SiteId, StorageUrl};

impl Store {
    /// Makes all such uploads blobs, one at a time. Returns how many there were, and how many bytes they had.
    pub(super) async fn convert_uploads(&self, to: &StorageUrl) -> Result<(usize, u64)> {
        // A site that is being removed or imported takes no writes.
        const NEXT: &str = "SELECT site_id, id FROM uploads
            WHERE blob_id IS NULL AND site_id NOT IN (SELECT site_id FROM site_status) LIMIT 1";
        let mut count = 0;
        let mut bytes = 0;
        while let Some((site, id)) =
            self.unless_down(sqlx::query_as::<_, (String, String)>(NEXT).fetch_optional(&self.pool)).await?
        {
            if let Some(size) = self.unit(SiteId::new(&site)).convert_upload(&id, to).await? {
                count += 1;
                bytes += size;
            }
        }
        Ok((count, bytes))
    }
}

impl UnitOfWork {
    /// Makes blobs of the uploads that an archive had as rows, or that are empty. It commits.
    pub async fn convert_loaded_uploads(&mut self) -> Result<()> {
        self.commit().await?;
        let to = self.store.storage_url();
        for row in self.read(self.sql("SELECT id FROM uploads WHERE site_id = $1 AND blob_id IS NULL")).await? {
            self.convert_upload(&row.try_get::<String, _>(0)?, &to).await?;
        }
        Ok(())
    }

    /// Returns the upload's size, or `None` if another process has converted or deleted it. It commits.
    async fn convert_upload(&mut self, id: &str, to: &StorageUrl) -> Result<Option<u64>> {
        let Some(mut file) = self.copy_upload_parts(id).await? else { return Ok(None) };
        let blob = blobs::identify(&file).await?;
        file.rewind().map_err(cannot_copy)?;
        let object = self.write_verified_object(blob, file, to).await?;
        self.begin_step().await?;
        if !self.is_in_parts(id).await? {
            self.discard_object(&object).await?;
            self.commit().await?;
            return Ok(None);
        }
        self.adopt_object(&object).await?;
        self.set_upload_blob(id, blob).await?;
        self.commit().await?;
        Ok(Some(blob.len))
    }

    /// Copies an upload's parts to a file with no name, which is given rewound. `None` if they were deleted meanwhile.
    pub(super) async fn copy_upload_parts(&mut self, id: &str) -> Result<Option<File>> {
        let mut file = tempfile::tempfile().map_err(cannot_copy)?;
        self.read_upload_parts(id, &mut file).await?;
        file.rewind().map_err(cannot_copy)?;
        Ok(if self.is_in_parts(id).await? { Some(file) } else { None })
    }

    pub(super) async fn read_upload_parts(&mut self, id: &str, out: &mut impl Write) -> Result<()> {
        for number in 0_i64.. {
            let query =
                self.sql("SELECT bytes FROM upload_parts WHERE site_id = $1 AND upload_id = $2 AND number = $3");
            let Some(row) = self.read(query.bind(id).bind(number)).await?.pop() else { break };
            out.write_all(row.try_get(0)?).map_err(cannot_copy)?;
        }
        Ok(())
    }

    async fn is_in_parts(&mut self, id: &str) -> Result<bool> {
        Ok(self.stored_upload(id).await?.is_some_and(|stored| stored.blob.is_none()))
    }
}
