//! Blobs: files' bytes, stored once for all sites under their hash.
//!
//! A blob's row says which *object* holds its bytes. An object is written first, outside of any long transaction, and
//! is *loose* until a row points at it. It is loose again once none does, and is then deleted. No two objects ever
//! have one name, so writing and deleting the same content at once is safe.

mod local;
mod objects;
mod uses;

use std::fs::File;
use std::io::{self, Read, Seek, Write};

pub(super) use local::LocalCopies;

use super::{Result, Store, StoreError};
use crate::blob::{Blob, BlobHasher};
use crate::settings::SiteId;

/// Bytes are read, and stored in the database, in parts of this size.
const PART_SIZE: u64 = 512 << 10;
/// Stands for a site in work on blobs that is no site's own.
const NO_SITE: &str = "/blobs";

impl Store {
    /// Stores `content`, unless it is stored already. If nothing comes to use it, it is deleted after 30 days.
    ///
    /// It writes in short transactions of its own, so the caller must have no unit of work open.
    #[allow(dead_code)]
    pub async fn put_blob(&self, content: impl Read + Send) -> Result<Blob> {
        let (blob, file) = spool(content).await.map_err(cannot_read)?;
        let mut unit = self.unit(SiteId::new(NO_SITE));
        if unit.hold_blob(blob.id).await?.is_none() {
            unit.roll_back().await;
            let object = unit.write_object(blob, file).await?;
            unit.adopt_object(&object).await?;
        }
        unit.keep_unused_blob(blob.id).await?;
        unit.commit().await?;
        Ok(blob)
    }
}

/// Copies `content` to a temporary file, to learn which blob it is before it is stored.
async fn spool(mut content: impl Read) -> io::Result<(Blob, File)> {
    let mut file = tempfile::tempfile()?;
    let mut hasher = BlobHasher::default();
    while let Some(part) = next_part(&mut content)? {
        hasher.update(&part);
        file.write_all(&part)?;
        tokio::task::yield_now().await;
    }
    file.rewind()?;
    Ok((hasher.finish(), file))
}

/// Reads up to [`PART_SIZE`] bytes. `None` at the end.
fn next_part(content: &mut impl Read) -> io::Result<Option<Vec<u8>>> {
    let mut part = Vec::new();
    content.take(PART_SIZE).read_to_end(&mut part)?;
    Ok(if part.is_empty() { None } else { Some(part) })
}

fn cannot_read(error: io::Error) -> StoreError {
    StoreError(format!("cannot read the file to store: {error}"))
}
