//! Which entries of an archive are worth compressing. Deflating a photo or a video is slow, and saves nothing.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use zip::CompressionMethod;

use crate::upkeep::flatten::FileContent;

/// How many bytes are looked at. They are taken from the middle, since a video's header does compress.
const SAMPLE_SIZE: usize = 16 << 10;
/// In bits for a byte. Text has about 5, and what is compressed already has nearly 8.
const COMPRESSED_ENTROPY: f64 = 7.7;

pub fn for_bytes(bytes: &[u8]) -> CompressionMethod {
    let start = bytes.len().saturating_sub(SAMPLE_SIZE) / 2;
    let sample = &bytes[start..bytes.len().min(start + SAMPLE_SIZE)];
    if entropy(sample) >= COMPRESSED_ENTROPY { CompressionMethod::Stored } else { CompressionMethod::Deflated }
}

pub fn for_body(body: &FileContent) -> io::Result<CompressionMethod> {
    match body {
        FileContent::Bytes(bytes) => Ok(for_bytes(bytes)),
        FileContent::OnDisk(path) => for_file(File::open(path)?),
        FileContent::Stored(stored) => for_file(stored.open()?),
    }
}

fn for_file(mut file: File) -> io::Result<CompressionMethod> {
    let start = file.metadata()?.len().saturating_sub(SAMPLE_SIZE as u64) / 2;
    file.seek(SeekFrom::Start(start))?;
    let mut sample = Vec::with_capacity(SAMPLE_SIZE);
    file.take(SAMPLE_SIZE as u64).read_to_end(&mut sample)?;
    Ok(for_bytes(&sample))
}

fn entropy(bytes: &[u8]) -> f64 {
    let mut counts = [0_u32; 256];
    for byte in bytes {
        counts[usize::from(*byte)] += 1;
    }
    let shares = counts.iter().filter(|count| **count > 0).map(|count| f64::from(*count) / bytes.len() as f64);
    shares.map(|share| -share * share.log2()).sum()
}
