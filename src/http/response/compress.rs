//! gzip and brotli. A body is compressed once, for all the sites that send the same bytes.

use std::io::{self, Read, Write};
use std::ops::RangeInclusive;

use bytes::Bytes;

use super::payload::Payload;
use crate::cache::{Cache, Weigh};
use crate::digest::Digest;
use crate::http::request::header_values::weighted;

/// The lengths of the bodies that are compressed. Less gains nothing, and more would be held in memory.
pub const SIZES: RangeInclusive<u64> = 256..=8 << 20;
const BROTLI_BUFFER: usize = 16 << 10;
const BROTLI_QUALITY: u32 = 5;
const BROTLI_WINDOW: u32 = 19;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    Gzip,
    Brotli,
}

struct Compressed(Bytes);

impl Encoding {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Brotli => "br",
        }
    }

    /// Chooses the encoding that `Accept-Encoding` ranks highest. Brotli wins a tie.
    pub fn preferred(accept_encoding: &str) -> Option<Self> {
        let quality_of = |name: &str| {
            weighted(accept_encoding).find(|(each, _)| each.eq_ignore_ascii_case(name)).map(|(_, quality)| quality)
        };
        let minimum = quality_of("identity").unwrap_or(0).max(1);
        let offers = [Self::Gzip, Self::Brotli].map(|encoding| {
            let quality = quality_of(encoding.name()).or_else(|| quality_of("*"));
            (encoding, quality.unwrap_or(0))
        });
        let (best, quality) = offers.into_iter().max_by_key(|(_, quality)| *quality)?;
        (quality >= minimum).then_some(best)
    }

    /// Compresses `payload`, whose digest is `digest`. The result is looked up and kept in `cache`, if there is one.
    pub async fn apply(self, payload: Payload, digest: Digest, cache: Option<&Cache>) -> io::Result<Bytes> {
        let key = Digest::of((digest, self));
        if let Some(compressed) = cache.and_then(|cache| cache.get::<Compressed>(key)) {
            return Ok(compressed.0.clone());
        }
        let task = tokio::task::spawn_blocking(move || match payload {
            Payload::Memory(bytes) => self.compress(&bytes[..]),
            Payload::File(file, length) => self.compress(file.take(length)),
        });
        let compressed = Bytes::from(task.await??.into_boxed_slice());
        if let Some(cache) = cache {
            cache.insert(key, Compressed(compressed.clone()));
        }
        Ok(compressed)
    }

    fn compress(self, mut input: impl Read) -> io::Result<Vec<u8>> {
        match self {
            Self::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
                io::copy(&mut input, &mut encoder)?;
                encoder.finish()
            }
            Self::Brotli => {
                let mut encoder =
                    brotli::CompressorWriter::new(Vec::new(), BROTLI_BUFFER, BROTLI_QUALITY, BROTLI_WINDOW);
                io::copy(&mut input, &mut encoder)?;
                encoder.flush()?;
                Ok(encoder.into_inner())
            }
        }
    }
}

impl Weigh for Compressed {
    fn weight(&self) -> usize {
        self.0.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_visitors_order_decides_and_brotli_breaks_a_tie() {
        for (header, expected) in [
            ("gzip, deflate, br, zstd", Some(Encoding::Brotli)),
            ("br;q=0.5, GZIP", Some(Encoding::Gzip)),
            ("*, br;q=0", Some(Encoding::Gzip)),
            ("gzip;q=0", None),
            ("gzip;q=0.1, identity", None),
            ("gzip;q=x,,;", None),
        ] {
            assert_eq!(Encoding::preferred(header), expected, "{header}");
        }
    }
}
