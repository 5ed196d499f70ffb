//! Blobs: files' bytes, known by their hash. `store/blobs/` keeps them.

use std::fmt;
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::digest::Digest;

/// The whole BLAKE3 hash of a blob's content. It is written as 64 hex digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BlobId([u8; blake3::OUT_LEN]);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Blob {
    pub id: BlobId,
    pub len: u64,
}

/// Where blobs are read from.
pub trait BlobSource: Send + Sync + fmt::Debug {
    /// Gives the path of a verified copy on this machine's disk. It blocks, and may be called from any thread.
    ///
    /// A cache may drop the copy later, so open it at once and do not keep the path.
    fn local_copy(&self, blob: Blob) -> io::Result<PathBuf>;

    /// Makes the local copy without blocking, so that requests that wait for a slow store hold no thread.
    fn prefetch(&self, blob: Blob) -> BoxFuture<'_, io::Result<()>>;
}

/// The source of an edit layer that names no blob.
#[derive(Debug)]
pub struct NoBlobs;

impl BlobSource for NoBlobs {
    fn local_copy(&self, _: Blob) -> io::Result<PathBuf> {
        Err(io::ErrorKind::NotFound.into())
    }

    fn prefetch(&self, blob: Blob) -> BoxFuture<'_, io::Result<()>> {
        Box::pin(async move { self.local_copy(blob).map(drop) })
    }
}

/// A blob, and where to read it.
#[derive(Clone, Debug)]
pub struct StoredBlob {
    pub blob: Blob,
    pub source: Arc<dyn BlobSource>,
}

impl Blob {
    /// Reads `content` to learn which blob it is.
    pub fn of(content: impl io::Read) -> io::Result<Self> {
        let mut hasher = BlobHasher::default();
        hasher.0.update_reader(content)?;
        Ok(hasher.finish())
    }
}

impl StoredBlob {
    /// Opens the local copy. It blocks.
    pub fn open(&self) -> io::Result<File> {
        match File::open(self.source.local_copy(self.blob)?) {
            // It was dropped from the cache, or moved to another store, just now.
            Err(error) if error.kind() == io::ErrorKind::NotFound => File::open(self.source.local_copy(self.blob)?),
            opened => opened,
        }
    }
}

impl BlobId {
    #[cfg(test)]
    pub fn of_bytes(bytes: &[u8]) -> Self {
        blake3::hash(bytes).into()
    }

    /// The same as [`Digest::of_bytes`] of the content.
    pub fn digest(self) -> Digest {
        blake3::Hash::from_bytes(self.0).into()
    }
}

impl From<blake3::Hash> for BlobId {
    fn from(hash: blake3::Hash) -> Self {
        Self(hash.into())
    }
}

impl fmt::Display for BlobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&blake3::Hash::from_bytes(self.0).to_hex())
    }
}

impl fmt::Debug for BlobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for BlobId {
    type Err = blake3::HexError;

    fn from_str(hex: &str) -> Result<Self, Self::Err> {
        blake3::Hash::from_hex(hex).map(Self::from)
    }
}

impl Serialize for BlobId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for BlobId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

/// Works out which blob some bytes are, as they pass.
#[derive(Default)]
pub struct BlobHasher(blake3::Hasher);

impl BlobHasher {
    pub fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    pub fn finish(&self) -> Blob {
        Blob { id: self.0.finalize().into(), len: self.0.count() }
    }
}
