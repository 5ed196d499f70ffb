//! Content hashes: the names of files' bytes and of everything that is cached.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::io::{self, Read};
use std::num::ParseIntError;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The first 128 bits of a BLAKE3 hash. Visitors choose part of a page's cache key, so the hash
/// has to resist chosen collisions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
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
        let mut bytes = HashInput { short: [0; SHORT], length: 0, long: Vec::new() };
        value.hash(&mut bytes);
        bytes.digest()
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

/// Thirty-two hex digits. A digest of bytes is the same in every build, and may be stored.
impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}{:016x}", self.0[0], self.0[1])
    }
}

impl FromStr for Digest {
    type Err = ParseIntError;

    fn from_str(hex: &str) -> Result<Self, Self::Err> {
        let bits = u128::from_str_radix(hex, 16)?;
        Ok(Self([(bits >> 64) as u64, bits as u64]))
    }
}

impl Serialize for Digest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Digest {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&str>::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

/// How many bytes are gathered on the stack. Most keys fit, and need no allocation.
const SHORT: usize = 192;

/// Gathers the bytes that a value's `Hash` writes.
struct HashInput {
    short: [u8; SHORT],
    length: usize,
    long: Vec<u8>,
}

impl HashInput {
    fn digest(&self) -> Digest {
        Digest::of_bytes(self.short.get(..self.length).unwrap_or(&self.long))
    }
}

impl Hasher for HashInput {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let end = self.length + bytes.len();
        match self.short.get_mut(self.length..end) {
            Some(room) => room.copy_from_slice(bytes),
            None => {
                self.long.extend_from_slice(self.short.get(..self.length).unwrap_or_default());
                self.long.extend_from_slice(bytes);
            }
        }
        self.length = end;
    }

    fn finish(&self) -> u64 {
        self.digest().0[0]
    }
}

/// Hashes the two words, without the length that an array would write.
impl Hash for Digest {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for word in self.0 {
            state.write_u64(word);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn every_byte_of_a_key_counts_however_long_it_is(first in "[a-z]{0,250}", second in "[a-z]{0,250}") {
            // A text is hashed as its bytes and an end mark.
            let whole = [first.as_bytes(), &[0xff], second.as_bytes(), &[0xff]].concat();
            prop_assert_eq!(Digest::of((&first, &second)), Digest::of_bytes(&whole));
        }
    }
}
