//! The segments of a JPEG, the chunks of a PNG or WebP, and the frames of a GIF. Each walk ends where the file is damaged.

use std::iter;

pub const PNG_SIGNATURE_LENGTH: usize = 8;
/// `RIFF`, a length and `WEBP`.
pub const WEBP_HEADER_LENGTH: usize = 12;
pub const EXIF_PREFIX: &[u8] = b"Exif\0\0";
pub const ICC_PREFIX: &[u8] = b"ICC_PROFILE\0";

/// JPEG's markers, by their names in ITU-T T.81.
pub mod marker {
    pub const SOF0: u8 = 0xc0;
    pub const SOF1: u8 = 0xc1;
    pub const SOF2: u8 = 0xc2;
    pub const DHT: u8 = 0xc4;
    pub const RST0: u8 = 0xd0;
    pub const RST7: u8 = 0xd7;
    pub const SOI: u8 = 0xd8;
    pub const EOI: u8 = 0xd9;
    pub const SOS: u8 = 0xda;
    pub const DQT: u8 = 0xdb;
    pub const DRI: u8 = 0xdd;
    pub const APP0: u8 = 0xe0;
    pub const APP1: u8 = 0xe1;
    pub const APP2: u8 = 0xe2;
    pub const APP14: u8 = 0xee;
    pub const APP15: u8 = 0xef;
    pub const COM: u8 = 0xfe;
}

pub struct Segment<'a> {
    pub marker: u8,
    pub data: &'a [u8],
    /// The entropy-coded data that follows a scan's header.
    pub scan: &'a [u8],
    /// All of it, from its marker on.
    pub bytes: &'a [u8],
}

pub struct Chunk<'a> {
    pub kind: &'a [u8; 4],
    pub data: &'a [u8],
    /// All of it, with its length, and its checksum or padding.
    pub bytes: &'a [u8],
}

/// The segments after the start marker, up to and with the end marker.
pub fn jpeg_segments(content: &[u8]) -> impl Iterator<Item = Segment<'_>> {
    let mut rest = content.get(2..).unwrap_or_default();
    iter::from_fn(move || {
        let start = &rest[next_marker(rest)?..];
        let marker = start[1];
        if marker == marker::EOI {
            rest = &[];
            return Some(Segment { marker, data: &[], scan: &[], bytes: &start[..2] });
        }
        let length = u16::from_be_bytes(*start.get(2..)?.first_chunk()?);
        let data = start.get(4..2 + usize::from(length))?;
        let after = &start[4 + data.len()..];
        let scan_length = if marker == marker::SOS { next_marker(after).unwrap_or(after.len()) } else { 0 };
        rest = &after[scan_length..];
        Some(Segment { marker, data, scan: &after[..scan_length], bytes: &start[..start.len() - rest.len()] })
    })
}

/// Where the next marker is, passing over stuffed bytes, fill bytes and restart markers.
fn next_marker(bytes: &[u8]) -> Option<usize> {
    memchr::memchr_iter(0xff, bytes)
        .find(|at| !matches!(bytes.get(at + 1), None | Some(0 | 0xff | marker::RST0..=marker::RST7)))
}

/// The chunks up to and with `IEND`.
pub fn png_chunks(content: &[u8]) -> impl Iterator<Item = Chunk<'_>> {
    let mut rest = content.get(PNG_SIGNATURE_LENGTH..).unwrap_or_default();
    iter::from_fn(move || {
        let length = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let (bytes, after) = rest.split_at_checked(length.checked_add(12)?)?;
        let kind = bytes[4..].first_chunk()?;
        rest = if kind == b"IEND" { &[] } else { after };
        Some(Chunk { kind, data: &bytes[8..8 + length], bytes })
    })
}

pub fn webp_chunks(content: &[u8]) -> impl Iterator<Item = Chunk<'_>> {
    let mut rest = content.get(WEBP_HEADER_LENGTH..).unwrap_or_default();
    iter::from_fn(move || {
        let kind = rest.first_chunk()?;
        let length = u32::from_le_bytes(*rest[4..].first_chunk()?) as usize;
        let data = rest.get(8..length.checked_add(8)?)?;
        let (bytes, after) = rest.split_at((8 + length.next_multiple_of(2)).min(rest.len()));
        rest = after;
        Some(Chunk { kind, data, bytes })
    })
}

/// The size of the colour table of each frame of a GIF.
pub fn gif_frames(content: &[u8]) -> impl Iterator<Item = usize> {
    const EXTENSION: u8 = 0x21;
    const FRAME: u8 = 0x2c;
    let table_size = |flags: u8| if flags & 0x80 == 0 { 0 } else { 2_usize << (flags & 7) };
    let global_size = content.get(10).map_or(0, |flags| table_size(*flags));
    let mut at = 13 + 3 * global_size;
    iter::from_fn(move || {
        while *content.get(at)? == EXTENSION {
            at = after_sub_blocks(content, at + 2);
        }
        if content[at] != FRAME {
            return None;
        }
        let own_size = table_size(*content.get(at + 9)?);
        at = after_sub_blocks(content, at + 11 + 3 * own_size);
        Some(if own_size > 0 { own_size } else { global_size })
    })
}

fn after_sub_blocks(content: &[u8], mut at: usize) -> usize {
    while let Some(length @ 1..) = content.get(at) {
        at += 1 + usize::from(*length);
    }
    at + 1
}
