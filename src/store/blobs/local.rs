//! Verified copies of blobs on this machine's disk, from which they are served.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::{fmt, io};

use futures_util::future::BoxFuture;
use tokio::sync::Mutex;

use super::cannot_copy;
use super::objects::{Object, not_stored};
use crate::blob::{Blob, BlobId, BlobSource};
use crate::disk_cache::DiskCache;
use crate::layer::Stamp;
use crate::settings::StorageUrl;
use crate::store::{Result, Shared, Store, StoreError, UnitOfWork};

/// How many of a folder's own files are remembered as verified.
const MAX_VERIFIED: usize = 10_000;

/// Held while a blob is fetched. It then has the failure, if there was one, for those who have waited.
type Fetch = Mutex<Option<String>>;

pub(super) struct LocalCopies {
    pub cache: DiskCache,
    /// The files of stores that are folders, which need no copy, as they were when their hash was checked.
    verified: quick_cache::sync::Cache<BlobId, (PathBuf, Stamp)>,
    /// So that many requests for one file fetch it once.
    fetches: parking_lot::Mutex<foldhash::HashMap<BlobId, Weak<Fetch>>>,
}

impl LocalCopies {
    pub fn new(root: &Path) -> Self {
        Self {
            cache: DiskCache::new(root.join("var/blob-cache")),
            verified: quick_cache::sync::Cache::new(MAX_VERIFIED),
            fetches: Default::default(),
        }
    }

    fn find(&self, blob: Blob) -> Option<PathBuf> {
        if let Some((path, stamp)) = self.verified.get(&blob.id)
            && stamp_of(&path) == Some(stamp)
        {
            return Some(path);
        }
        let name = blob.id.to_string();
        let (_, length) = self.cache.get(&name)?;
        (length == blob.len).then(|| self.cache.path(&name))
    }

    fn fetch_of(&self, id: BlobId) -> Arc<Fetch> {
        let mut fetches = self.fetches.lock();
        fetches.retain(|_, fetch| fetch.strong_count() > 0);
        let fetch = fetches.get(&id).and_then(Weak::upgrade).unwrap_or_default();
        fetches.insert(id, Arc::downgrade(&fetch));
        fetch
    }
}

fn stamp_of(path: &Path) -> Option<Stamp> {
    path.metadata().ok().map(|metadata| Stamp::of(&metadata))
}

impl UnitOfWork {
    /// Opens a verified copy of a blob.
    pub(in crate::store) async fn open_blob(&mut self, blob: Blob) -> Result<File> {
        let error = match self.local_copy(blob).await.and_then(|path| File::open(path).map_err(cannot_copy)) {
            Ok(file) => return Ok(file),
            Err(error) => error,
        };
        // The copy may have been dropped just now, or `var/` may be full or read-only. But a bucket is not asked twice.
        let object = self.find_object(blob.id).await?.ok_or_else(not_stored)?;
        if matches!(object.location, StorageUrl::S3 { .. }) && self.store.blobs.local.cache.new_file().is_ok() {
            return Err(error);
        }
        self.temporary_copy(blob.id).await
    }

    async fn local_copy(&mut self, blob: Blob) -> Result<PathBuf> {
        let fetch = self.store.blobs.local.fetch_of(blob.id);
        let mut failure = fetch.lock().await;
        if let Some(path) = self.store.blobs.local.find(blob) {
            return Ok(path);
        }
        if let Some(cause) = &*failure {
            return Err(StoreError(cause.clone()));
        }
        self.make_local_copy(blob.id).await.inspect_err(|error| *failure = Some(error.0.clone()))
    }

    async fn make_local_copy(&mut self, id: BlobId) -> Result<PathBuf> {
        let store = self.store.clone();
        let object = self.find_object(id).await?.ok_or_else(not_stored)?;
        if let Some(path) = self.verified_own_file(&object).await {
            return Ok(path);
        }
        let cache = &store.blobs.local.cache;
        let cannot_keep = |error| StoreError::storage(format_args!("cannot write to var/blob-cache: {error}"));
        let mut file = cache.new_file().map_err(cannot_keep)?;
        self.download(object, file.as_file_mut()).await?;
        let name = id.to_string();
        let path = cache.path(&name);
        let keep = move || {
            // A copy is not hashed again, so a crash must not leave half of one.
            file.as_file().sync_data()?;
            store.blobs.local.cache.keep(&name, file, store.blobs.config().cache_blobs)
        };
        self.store.runtime.spawn_blocking(keep).await.map_err(io::Error::other).flatten().map_err(cannot_keep)?;
        Ok(path)
    }

    /// The object's file, if its store is a folder and it has the right bytes.
    async fn verified_own_file(&mut self, object: &Object) -> Option<PathBuf> {
        let path = self.store.file_of(object)?;
        let stamp = stamp_of(&path)?;
        self.read_object(object, &mut io::sink()).await.ok()?;
        self.store.blobs.local.verified.insert(object.blob.id, (path.clone(), stamp));
        Some(path)
    }
}

impl Store {
    pub fn blob_source(&self) -> Arc<dyn BlobSource> {
        Arc::new(Source(Arc::downgrade(&self.0)))
    }
}

/// It does not keep the store alive, since the store knows the fleet whose files hold this.
struct Source(Weak<Shared>);

impl Source {
    fn store(&self) -> io::Result<Store> {
        self.0.upgrade().map(Store).ok_or_else(|| io::Error::other("the database has been closed"))
    }

    async fn fetch(&self, blob: Blob) -> io::Result<PathBuf> {
        self.store()?.blob_unit().local_copy(blob).await.map_err(|error| io::Error::other(error.to_string()))
    }
}

impl BlobSource for Source {
    fn local_copy(&self, blob: Blob) -> io::Result<PathBuf> {
        let store = self.store()?;
        match store.blobs.local.find(blob) {
            Some(path) => Ok(path),
            None => tokio::task::block_in_place(|| store.runtime.block_on(self.fetch(blob))),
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
