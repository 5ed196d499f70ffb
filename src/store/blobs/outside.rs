//! The stores outside of the database, a folder or an S3 bucket, through `object_store`.

use std::error::Error;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, fs};

use futures_util::TryStreamExt;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{MultipartUpload, ObjectStore, ObjectStoreExt};

use super::objects::Object;
use super::{cannot_read, next_part, s3};
use crate::outbound::advice_on;
use crate::settings::{Config, StorageUrl};
use crate::store::{Result, Store, StoreError};

/// How long a store may take to answer, or pause within an answer.
const ANSWER_TIME: Duration = Duration::from_secs(10);
/// A request that sends bytes gets a second more for each so many.
const BYTES_PER_SECOND: u64 = 100 << 10;
/// A larger object is sent in parts of this size. S3 takes up to 10,000 parts, of at least 5 MiB.
const UPLOAD_PART_SIZE: u64 = 8 << 20;
/// How much of a store's own words goes into an error, in characters.
const MAX_CAUSE: usize = 400;

#[derive(Clone)]
pub(super) struct OutsideStore {
    url: StorageUrl,
    objects: Arc<dyn ObjectStore>,
    prefix: String,
    /// Where it is, if it is a folder.
    folder: Option<PathBuf>,
    /// What must never be in an error.
    secrets: Arc<[String]>,
}

/// The buckets that have been connected to, each with the settings that were in force.
#[derive(Default)]
pub(super) struct Buckets(parking_lot::Mutex<foldhash::HashMap<StorageUrl, (Arc<Config>, OutsideStore)>>);

impl Store {
    /// Opens the store at `url`, with no request. `None` for the database.
    pub(super) fn outside_store(&self, url: &StorageUrl) -> Result<Option<OutsideStore>> {
        let store = match url {
            StorageUrl::Database => return Ok(None),
            StorageUrl::Folder(path) => open_folder(url, &self.root.join(path))?,
            StorageUrl::S3 { bucket, prefix } => self.open_bucket(url, bucket, prefix)?,
        };
        Ok(Some(store))
    }

    /// As [`Store::outside_store`], but makes a folder that is missing.
    pub(super) fn outside_store_to_write(&self, url: &StorageUrl) -> Result<Option<OutsideStore>> {
        if let StorageUrl::Folder(path) = url {
            let made = fs::create_dir_all(self.root.join(path));
            made.map_err(|error| failure(url, format_args!("cannot make the folder: {error}")))?;
        }
        self.outside_store(url)
    }

    /// The file that holds an object, if its store is a folder.
    pub(super) fn file_of(&self, object: &Object) -> Option<PathBuf> {
        match &object.location {
            StorageUrl::Folder(path) => Some(self.root.join(path).join(relative_path(&object.name))),
            StorageUrl::Database | StorageUrl::S3 { .. } => None,
        }
    }

    fn open_bucket(&self, url: &StorageUrl, bucket: &str, prefix: &str) -> Result<OutsideStore> {
        let config = self.blobs.config();
        let mut buckets = self.blobs.buckets.0.lock();
        if let Some((made_with, store)) = buckets.get(url)
            && Arc::ptr_eq(made_with, &config)
        {
            return Ok(store.clone());
        }
        let s3::Bucket { client, secrets } = s3::open(bucket, &config).map_err(|cause| failure(url, cause))?;
        let store = OutsideStore {
            url: url.clone(),
            objects: Arc::new(client),
            prefix: prefix.into(),
            folder: None,
            secrets: secrets.into(),
        };
        buckets.insert(url.clone(), (config, store.clone()));
        Ok(store)
    }
}

fn open_folder(url: &StorageUrl, folder: &std::path::Path) -> Result<OutsideStore> {
    let files = LocalFileSystem::new_with_prefix(folder)
        .map_err(|error| failure(url, format_args!("cannot open the folder: {}", deepest_cause(&error))))?;
    let objects = Arc::new(files.with_fsync(true));
    Ok(OutsideStore {
        url: url.clone(),
        objects,
        prefix: String::new(),
        folder: Some(folder.into()),
        secrets: Arc::default(),
    })
}

/// Spreads objects over 256 folders, by the start of their hash.
fn relative_path(name: &str) -> String {
    format!("{}/{name}", name.get(..2).unwrap_or_default())
}

impl OutsideStore {
    fn path(&self, name: &str) -> Path {
        Path::from(format!("{}/{}", self.prefix, relative_path(name)))
    }

    pub async fn write(&self, object: &Object, mut content: impl Read) -> Result<()> {
        let path = self.path(&object.name);
        if object.blob.len <= UPLOAD_PART_SIZE {
            let whole = next_part(&mut content, UPLOAD_PART_SIZE).map_err(cannot_read)?.unwrap_or_default();
            return self.request(object.blob.len, self.objects.put(&path, whole.into())).await.map(drop);
        }
        let mut upload = self.request(0, self.objects.put_multipart(&path)).await?;
        let sent = self.send_parts(&mut *upload, object.blob.len, &mut content).await;
        if sent.is_err() {
            let _ = self.request(0, upload.abort()).await;
        }
        sent
    }

    async fn send_parts(&self, upload: &mut dyn MultipartUpload, size: u64, content: &mut impl Read) -> Result<()> {
        while let Some(part) = next_part(content, UPLOAD_PART_SIZE).map_err(cannot_read)? {
            self.request(part.len() as u64, upload.put_part(part.into())).await?;
        }
        // Joining the parts takes time too.
        self.request(size, upload.complete()).await?;
        Ok(())
    }

    /// Gives an object's bytes to `take`, a piece at a time.
    pub async fn read(&self, name: &str, take: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut pieces = self.request(0, self.objects.get(&self.path(name))).await?.into_stream();
        while let Some(piece) = self.request(0, pieces.try_next()).await? {
            take(&piece)?;
        }
        Ok(())
    }

    /// Deletes an object, unless it is gone already.
    pub async fn delete(&self, name: &str) -> Result<()> {
        if let Some(folder) = &self.folder {
            // A writer that was killed leaves this, which `object_store` neither lists nor deletes.
            let _ = tokio::fs::remove_file(folder.join(format!("{}#1", relative_path(name)))).await;
        }
        let delete = async {
            match self.objects.delete(&self.path(name)).await {
                Err(object_store::Error::NotFound { .. }) => Ok(()),
                deleted => deleted,
            }
        };
        self.request(0, delete).await
    }

    /// Waits for a request that sends `size` bytes, for as long as that may take.
    async fn request<T>(&self, size: u64, request: impl Future<Output = object_store::Result<T>>) -> Result<T> {
        let patience = ANSWER_TIME + Duration::from_secs(size / BYTES_PER_SECOND);
        match tokio::time::timeout(patience, request).await {
            Ok(answer) => answer.map_err(|error| failure(&self.url, self.describe(&error))),
            Err(_) => Err(failure(&self.url, format_args!("it did not answer within {} s", patience.as_secs()))),
        }
    }

    /// Gives an error's cause with no secret in it. Of an answer's body only S3's code is kept: the rest repeats the
    /// request's key and token.
    fn describe(&self, error: &object_store::Error) -> String {
        let mut cause = deepest_cause(error);
        for secret in self.secrets.iter() {
            cause = cause.replace(secret, "<secret>");
        }
        let code = cause.split_once("<Code>").and_then(|(_, rest)| rest.split('<').next()).unwrap_or_default();
        let before_body = cause.split(['<', '{', '\n']).next().unwrap_or_default();
        let shown: String = before_body.chars().chain(code.chars()).take(MAX_CAUSE).collect();
        format!("{shown}{}", advice_on(&cause).unwrap_or_default())
    }
}

fn deepest_cause(error: &object_store::Error) -> String {
    let causes = std::iter::successors(Some(error as &dyn Error), |error| (*error).source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}

fn failure(url: &StorageUrl, cause: impl fmt::Display) -> StoreError {
    StoreError::storage(format_args!("{url}: {cause}"))
}
