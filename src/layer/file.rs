//! One file of a layer.

use std::fs::Metadata;
use std::hash::{Hash, Hasher};
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::blob::{Blob, BlobSource, StoredBlob};
use crate::digest::Digest;
use crate::paths::normalize;

#[derive(Clone, Debug)]
pub struct File {
    /// From the layer's folder, with `/` between names, in its normal form.
    pub path: Box<str>,
    /// The same path as the disk spells it, if that is another way.
    pub(super) spelling: Option<Box<str>>,
    pub stamp: Stamp,
    /// Where the file really is, if a link leads to it.
    pub link: Option<Box<Path>>,
    pub(super) body: Body,
    /// It was read so soon after a write that another write could leave the same stamp.
    pub(super) too_fresh: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Body {
    /// In memory, so that a snapshot outlives any change on disk.
    Held(Arc<SharedBytes>),
    /// Read when it is asked for. The digest is taken then.
    OnDisk(Arc<OnceLock<Digest>>),
    /// In the blob store, and read when it is asked for.
    Stored(Arc<StoredBlob>),
    Unreadable(Arc<str>),
}

/// Bytes that all files with the same content share.
#[derive(Debug)]
pub(super) struct SharedBytes {
    pub bytes: Box<[u8]>,
    pub digest: Digest,
}

struct Shared(Arc<SharedBytes>);

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        &self.0.bytes
    }
}

impl File {
    /// Its path from the layer's folder as the disk spells it.
    pub fn spelling(&self) -> &str {
        self.spelling.as_deref().unwrap_or(&self.path)
    }

    /// Names this state of the file without reading it: the content's digest if it is held or stored.
    pub fn version(&self) -> Digest {
        match &self.body {
            Body::Held(blob) => blob.digest,
            Body::Stored(stored) => stored.blob.id.digest(),
            Body::OnDisk(_) => Digest::of(self.stamp),
            Body::Unreadable(why) => Digest::of(why),
        }
    }

    pub fn held(&self) -> Option<bytes::Bytes> {
        match &self.body {
            Body::Held(blob) => Some(bytes::Bytes::from_owner(Shared(blob.clone()))),
            _ => None,
        }
    }

    /// The content's digest, if it is known without reading the file.
    pub fn known_digest(&self) -> Option<Digest> {
        match &self.body {
            Body::Held(blob) => Some(blob.digest),
            Body::Stored(stored) => Some(stored.blob.id.digest()),
            Body::OnDisk(digest) => digest.get().copied(),
            Body::Unreadable(_) => None,
        }
    }

    pub fn remember_digest(&self, digest: Digest) {
        if let Body::OnDisk(known) = &self.body {
            known.get_or_init(|| digest);
        }
    }

    /// Its blob and where to read that, if its bytes are in the blob store.
    pub fn stored_blob(&self) -> Option<&StoredBlob> {
        match &self.body {
            Body::Stored(stored) => Some(stored),
            Body::Held(_) | Body::OnDisk(_) | Body::Unreadable(_) => None,
        }
    }

    /// Makes a file whose bytes are in the blob store.
    pub fn stored(path: &str, blob: Blob, source: Arc<dyn BlobSource>) -> Self {
        Self {
            path: normalize(path).into(),
            spelling: None,
            stamp: Stamp { len: blob.len, ..Stamp::default() },
            link: None,
            body: Body::Stored(Arc::new(StoredBlob { blob, source })),
            too_fresh: false,
        }
    }

    pub fn holding(path: &str, bytes: &[u8]) -> Self {
        let blob = SharedBytes { bytes: bytes.into(), digest: Digest::of_bytes(bytes) };
        Self {
            path: normalize(path).into(),
            spelling: None,
            stamp: Stamp::default(),
            link: None,
            body: Body::Held(Arc::new(blob)),
            too_fresh: false,
        }
    }
}

impl Hash for File {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.spelling(), self.version(), &self.link).hash(state);
    }
}

/// What the file system says of a file. A write changes it, even one that restores the size and
/// the modification time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Stamp {
    pub len: u64,
    modified: u64,
    changed: u64,
    pub inode: u64,
}

impl Stamp {
    pub fn of(metadata: &Metadata) -> Self {
        let modified = metadata.modified().map_or(0, nanoseconds);
        #[cfg(unix)]
        let (changed, inode) = {
            use std::os::unix::fs::MetadataExt;
            (
                (metadata.ctime() as u64).wrapping_mul(1_000_000_000).wrapping_add(metadata.ctime_nsec() as u64),
                metadata.ino(),
            )
        };
        #[cfg(not(unix))]
        let (changed, inode) = (modified, 0);
        Self { len: metadata.len(), modified, changed, inode }
    }

    pub fn changed_within(&self, span: Duration) -> bool {
        u128::from(nanoseconds(SystemTime::now()).abs_diff(self.changed)) < span.as_nanos()
    }
}

fn nanoseconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as u64)
}
