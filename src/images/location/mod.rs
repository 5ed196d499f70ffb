//! Blanks the place where a photo was taken.
//!
//! Only the bytes that tell the place are overwritten, so the file keeps its length, its pixels and every offset in it.
//! EXIF and XMP are found by their own signatures and not through the container, which also reaches the thumbnails, second
//! pictures and films that cameras embed. Metadata libraries write a new file instead, and each knows only some containers.

mod boxes;
mod exif;
mod png;
#[cfg(test)]
mod tests;
mod xmp;

use memchr::memmem::Finder;

use crate::cache::Weigh;

/// How the photo formats begin, but for those in `PHOTO_BRANDS`.
const SIGNATURES: [&[u8]; 16] = [
    b"\xff\xd8\xff",
    png::SIGNATURE,
    b"GIF8",
    // TIFF, BigTIFF, and the raw formats that are built on TIFF.
    b"II*\0",
    b"MM\0*",
    b"II+\0",
    b"MM\0+",
    b"IIRO",
    b"IIRS",
    b"MMOR",
    b"IIU\0",
    b"FUJIFILMCCD-RAW",
    b"\0MRM",
    b"\0\0\0\x0cJXL ",
    b"\0\0\0\x0cjP  ",
    b"8BPS",
];
/// What the `ftyp` box of a HEIF, AVIF or Canon raw file lists.
const PHOTO_BRANDS: [&[u8]; 9] = [b"mif1", b"msf1", b"heic", b"heix", b"heif", b"hevc", b"avif", b"avis", b"crx "];
/// How much of a file's start says what it is.
pub const HEAD_LENGTH: usize = 64;
/// Changes are kept in blocks of this many bytes.
const BLOCK: usize = 1024;

/// The blocks of a photo that differ once its location is blanked, each with its offset.
#[derive(Default)]
pub struct Patches(Vec<(usize, Box<[u8]>)>);

/// Whether a file that begins with `start` is a photo, whatever its name says.
pub fn is_photo(start: &[u8]) -> bool {
    let head = &start[..start.len().min(HEAD_LENGTH)];
    let is_webp = head.starts_with(b"RIFF") && head.get(8..12) == Some(b"WEBP");
    let is_heif = head.get(4..8) == Some(b"ftyp") && head.chunks(4).any(|brand| PHOTO_BRANDS.contains(&brand));
    is_webp || is_heif || SIGNATURES.iter().any(|signature| head.starts_with(signature))
}

/// Blanks the location in `content`, if that is a photo.
pub fn blank(content: &mut [u8]) {
    if !is_photo(content) {
        return;
    }
    exif::blank(content);
    xmp::blank(content);
    boxes::blank(content);
    // Last, since it renews the checksums of what the others have changed.
    png::blank(content);
}

impl Patches {
    pub fn of(mut content: Vec<u8>) -> Self {
        let before: Vec<blake3::Hash> = content.chunks(BLOCK).map(blake3::hash).collect();
        blank(&mut content);
        let changed = content.chunks(BLOCK).enumerate().filter(|(index, block)| blake3::hash(block) != before[*index]);
        Self(changed.map(|(index, block)| (index * BLOCK, block.into())).collect())
    }

    /// Changes `part`, which is the piece of the photo from `offset` on.
    pub fn apply(&self, part: &mut [u8], offset: usize) {
        for (block_offset, block) in &self.0 {
            let start = offset.max(*block_offset);
            let end = (offset + part.len()).min(block_offset + block.len());
            if start < end {
                part[start - offset..end - offset].copy_from_slice(&block[start - block_offset..end - block_offset]);
            }
        }
    }
}

impl Weigh for Patches {
    fn weight(&self) -> usize {
        self.0.len() * BLOCK
    }
}

/// Calls `visit` with each place where `needle` is. It may return a later place from which to search on.
fn for_each_match(content: &mut [u8], needle: &[u8], mut visit: impl FnMut(&mut [u8], usize) -> Option<usize>) {
    let finder = Finder::new(needle);
    let mut from = 0;
    while let Some(found) = content.get(from..).and_then(|rest| finder.find(rest)) {
        let at = from + found;
        from = visit(content, at).unwrap_or(at + needle.len());
    }
}

/// The number in the `length` bytes at `at`.
fn big_endian(content: &[u8], at: usize, length: usize) -> Option<usize> {
    number(content.get(at..at.checked_add(length)?)?.iter())
}

fn little_endian(content: &[u8], at: usize, length: usize) -> Option<usize> {
    number(content.get(at..at.checked_add(length)?)?.iter().rev())
}

fn number<'a>(mut bytes: impl Iterator<Item = &'a u8>) -> Option<usize> {
    bytes.try_fold(0_usize, |number, byte| Some(number.checked_mul(256)? + usize::from(*byte)))
}
