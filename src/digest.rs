//! Content hashes: the names of files' bytes and of everything that is cached.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::io::{self, Read};

/// The first 128 bits of a BLAKE3 hash. Visitors choose part of a page's cache key, so the hash
/// has to resist chosen collisions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Digest([u64; 2]);

impl Digest {
    pub fn of_bytes(bytes: &[u8]) -> Self {
        blake3::hash(bytes).into()
    }

    pub fn of_reader(reader: impl Read) -> io::Result<Self> {
        Ok(blake3::Hasher::new().update_reader(reader)?.finalize().into())
    }

    /// A digest of any value. It may differ between builds, so it is never stored.
    pub fn of(value: impl Hash) -> Self {
        let mut bytes = Collect(Vec::with_capacity(192));
        value.hash(&mut bytes);
        Self::of_bytes(&bytes.0)
    }

    /// Sixteen hex digits, for URLs and entity tags.
    pub fn short(self) -> impl fmt::Display {
        fmt::from_fn(move |f| write!(f, "{:016x}", self.0[0]))
    }
}

impl From<blake3::Hash> for Digest {
    fn from(hash: blake3::Hash) -> Self {
        let (words, _) = hash.as_bytes().as_chunks::<8>();
        Self([u64::from_be_bytes(words[0]), u64::from_be_bytes(words[1])])
    }
}

struct Collect(Vec<u8>);

impl Hasher for Collect {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        Digest::of_bytes(&self.0).0[0]
    }
}
