//! Blobs: files' bytes, stored once for all sites under their hash.
//!
//! A blob's row says which *object* holds its bytes, and in which store. An object is written first, outside of any long
//! transaction, and is *loose* until a row points at it. It is loose again once none does, and is then deleted. No two
//! objects ever have one name, so writing and deleting the same content at once is safe.

mod backup;
mod erased;
mod housekeeping;
mod local;
mod loose;
mod moving;
mod objects;
mod outside;
mod s3;
mod uses;

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use arc_swap::ArcSwap;
pub(super) use backup::{AFTER_RESTORING, before_restoring};
pub(super) use loose::{Leftovers, StagedObject};
pub use moving::MoveReport;
pub(super) use objects::blob_id;
pub(super) use uses::{Deletion, expiry_cutoff};

use super::{Result, Store, StoreError, UnitOfWork};
use crate::blob::{Blob, BlobHasher};
use crate::settings::{Config, SiteId, StorageUrl};

/// Bytes are read, and stored in the database, in parts of this size.
pub(super) const PART_SIZE: u64 = 512 << 10;
/// Stands for a site in work on blobs that is no site's own.
const NO_SITE: &str = "/blobs";

/// What one process holds for its work on blobs.
pub(super) struct Blobs {
    config: OnceLock<Arc<ArcSwap<Config>>>,
    buckets: outside::Buckets,
    local: local::LocalCopies,
}

impl Blobs {
    pub fn new(root: &Path) -> Self {
        Self { config: OnceLock::new(), buckets: Default::default(), local: local::LocalCopies::new(root) }
    }

    fn config(&self) -> Arc<Config> {
        self.config.get().map(|config| config.load_full()).unwrap_or_default()
    }
}

impl Store {
    /// Tells the store of the settings, which say where blobs go. Until then it goes by the defaults.
    pub fn set_config(&self, config: Arc<ArcSwap<Config>>) {
        self.blobs.config.get_or_init(|| config);
    }

    /// Where new blobs go.
    pub fn storage_url(&self) -> StorageUrl {
        self.blobs.config().storage.url.clone()
    }

    /// Stores `content`, unless it is stored already. If nothing comes to use it, it is deleted after 30 days.
    ///
    /// It writes in short transactions of its own, so the caller must have no unit of work open.
    pub async fn put_blob(&self, content: impl Read + Send) -> Result<Blob> {
        let mut unit = self.blob_unit();
        let blob = unit.store_blob(content).await?;
        unit.keep_unused_blob(blob.id).await?;
        unit.commit().await?;
        Ok(blob)
    }

    fn blob_unit(&self) -> UnitOfWork {
        self.unit(SiteId::new(NO_SITE))
    }
}

impl UnitOfWork {
    /// Stores `content` as part of long work, such as an import. It commits what is open, and leaves a step open in which
    /// the caller must [use](Self::use_blob) the blob.
    pub async fn store_blob(&mut self, content: impl Read) -> Result<Blob> {
        self.commit().await?;
        let (blob, file) = spool(content).await.map_err(cannot_read)?;
        if self.hold_blob(blob.id).await?.is_none() {
            self.roll_back().await;
            let object = self.write_object(blob, file, &self.store.storage_url()).await?;
            self.adopt_object(&object).await?;
        }
        Ok(blob)
    }
}

/// Copies `content` to a temporary file, to learn which blob it is before it is stored.
async fn spool(content: impl Read) -> io::Result<(Blob, File)> {
    let mut file = tempfile::tempfile()?;
    let blob = copy_and_hash(content, &mut file).await?;
    file.rewind()?;
    Ok((blob, file))
}

/// Reads `content` to learn which blob it is.
pub(super) async fn identify(content: impl Read) -> Result<Blob> {
    copy_and_hash(content, &mut io::sink()).await.map_err(cannot_read)
}

async fn copy_and_hash(mut content: impl Read, out: &mut impl Write) -> io::Result<Blob> {
    let mut hasher = BlobHasher::default();
    while let Some(part) = next_part(&mut content, PART_SIZE)? {
        hasher.update(&part);
        out.write_all(&part)?;
        tokio::task::yield_now().await;
    }
    Ok(hasher.finish())
}

/// Reads up to `size` bytes. `None` at the end.
fn next_part(content: &mut impl Read, size: u64) -> io::Result<Option<Vec<u8>>> {
    let mut part = Vec::new();
    content.take(size).read_to_end(&mut part)?;
    Ok(if part.is_empty() { None } else { Some(part) })
}

fn cannot_read(error: io::Error) -> StoreError {
    StoreError::storage(format_args!("cannot read the file to store: {error}"))
}

pub(super) fn cannot_copy(error: io::Error) -> StoreError {
    StoreError::storage(format_args!("cannot copy a stored file: {error}"))
}
