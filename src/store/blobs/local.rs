//! Copies of blobs on this machine's disk, from which they are served.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::{fmt, io};

use futures_util::future::BoxFuture;
use tokio::sync::Mutex;

use super::NO_SITE;
use crate::blob::{Blob, BlobId, BlobSource};
use crate::disk_cache::DiskCache;
use crate::settings::SiteId;
use crate::store::{Result, Store, StoreError};

const BUDGET: u64 = 1 << 30;

pub(in crate::store) struct LocalCopies {
    cache: DiskCache,
    /// Each is held while its blob is fetched, so that many requests for one file fetch it once.
    fetches: parking_lot::Mutex<foldhash::HashMap<BlobId, Weak<Mutex<()>>>>,
}

impl LocalCopies {
    pub fn new(root: &Path) -> Self {
        Self { cache: DiskCache::new(root.join("var/blob-cache")), fetches: Default::default() }
    }

    fn find(&self, blob: Blob) -> Option<PathBuf> {
        let name = blob.id.to_string();
        let (_, length) = self.cache.get(&name)?;
        (length == blob.len).then(|| self.cache.path(&name))
    }

    fn fetch_lock(&self, id: BlobId) -> Arc<Mutex<()>> {
        let mut fetches = self.fetches.lock();
        fetches.retain(|_, lock| lock.strong_count() > 0);
        let lock = fetches.get(&id).and_then(Weak::upgrade).unwrap_or_default();
        fetches.insert(id, Arc::downgrade(&lock));
        lock
    }
}

impl Store {
    #[allow(dead_code)]
    pub fn blob_source(&self) -> Arc<dyn BlobSource> {
        Arc::new(Source(self.clone()))
    }

    async fn local_copy(&self, blob: Blob) -> Result<PathBuf> {
        let copies = &self.local_copies;
        let lock = copies.fetch_lock(blob.id);
        let _fetching = lock.lock().await;
        if let Some(path) = copies.find(blob) {
            return Ok(path);
        }
        let cannot_keep = |error| StoreError(format!("cannot keep a copy of a stored file: {error}"));
        let mut unit = self.unit(SiteId::new(NO_SITE));
        let object = unit.find_object(blob.id).await?.ok_or_else(|| StoreError("the file is not stored".into()))?;
        let mut file = copies.cache.new_file().map_err(cannot_keep)?;
        unit.read_object(&object, &mut file).await?;
        let name = blob.id.to_string();
        copies.cache.keep(&name, file, BUDGET).map_err(cannot_keep)?;
        Ok(copies.cache.path(&name))
    }
}

struct Source(Store);

impl Source {
    async fn fetch(&self, blob: Blob) -> io::Result<PathBuf> {
        self.0.local_copy(blob).await.map_err(|error| io::Error::other(error.to_string()))
    }
}

impl BlobSource for Source {
    fn local_copy(&self, blob: Blob) -> io::Result<PathBuf> {
        match self.0.local_copies.find(blob) {
            Some(path) => Ok(path),
            None => tokio::task::block_in_place(|| self.0.runtime.block_on(self.fetch(blob))),
        }
    }

    fn prefetch(&self, blob: Blob) -> BoxFuture<'_, io::Result<()>> {
        Box::pin(async move { self.fetch(blob).await.map(drop) })
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Store")
    }
}
