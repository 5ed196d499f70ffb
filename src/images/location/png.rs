//! PNG's chunks have checksums, and its text chunks may hold EXIF or XMP that is compressed or written in hex.

use std::io::Read;

use flate2::Crc;
use flate2::read::ZlibDecoder;

use super::{big_endian, exif, for_each_match, xmp};

pub const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
/// A private chunk type, which readers pass over.
const VOID: &[u8] = b"voId";
/// How much text is unpacked for one file. A chunk beyond that is taken to have a location.
const MAX_UNPACKED: usize = 16 << 20;
/// ImageMagick writes each EXIF entry as a text with a keyword like `exif:GPSLatitude`.
const KEYWORD_PARTS: [&str; 3] = ["gps", "latitude", "longitude"];

pub fn blank(content: &mut [u8]) {
    let mut room = MAX_UNPACKED;
    for_each_match(content, SIGNATURE, |content, at| {
        let mut start = at + SIGNATURE.len();
        while let Some(next) = blank_chunk(content, start, &mut room) {
            start = next;
        }
        Some(start)
    });
}

/// Voids the chunk at `start` if it has a location, and renews its checksum. Returns where the next one starts.
fn blank_chunk(content: &mut [u8], start: usize, room: &mut usize) -> Option<usize> {
    // Its length, type, data and checksum.
    let length = big_endian(content, start, 4)?;
    let end = start.checked_add(length)?.checked_add(12)?;
    let (kind, rest) = content.get_mut(start + 4..end)?.split_at_mut(4);
    let (data, checksum) = rest.split_at_mut(length);
    if !kind.iter().all(u8::is_ascii_alphabetic) {
        return None;
    }
    let is_essential = kind[0].is_ascii_uppercase();
    if is_essential {
        return Some(end);
    }
    if has_packed_location(kind, data, room) {
        kind.copy_from_slice(VOID);
        data.fill(0);
    }
    let mut crc = Crc::new();
    crc.update(kind);
    crc.update(data);
    checksum.copy_from_slice(&crc.sum().to_be_bytes());
    Some(end)
}

fn has_packed_location(kind: &[u8], data: &[u8], room: &mut usize) -> bool {
    let Some((keyword, rest)) = split_at_nul(data) else { return false };
    let text = match (kind, rest) {
        (b"tEXt", text) => Some(text.to_vec()),
        (b"zTXt", [_method, packed @ ..]) => unpack(packed, room),
        (b"iTXt", [0, _method, rest @ ..]) => after_language(rest).map(<[u8]>::to_vec),
        (b"iTXt", [_, _method, rest @ ..]) => after_language(rest).and_then(|packed| unpack(packed, room)),
        // A draft of the standard had compressed EXIF.
        (b"zxIf" | b"zXIf", _) => return true,
        _ => return false,
    };
    let Some(text) = text else { return true };
    let keyword = String::from_utf8_lossy(keyword).to_lowercase();
    let metadata = if keyword.starts_with("raw profile type") { from_raw_profile(&text) } else { text };
    let mut blanked = metadata.clone();
    exif::blank(&mut blanked);
    xmp::blank(&mut blanked);
    blanked != metadata || KEYWORD_PARTS.iter().any(|part| keyword.contains(part))
}

fn split_at_nul(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let nul = memchr::memchr(0, bytes)?;
    Some((&bytes[..nul], &bytes[nul + 1..]))
}

/// What follows an `iTXt` chunk's language tag and translated keyword.
fn after_language(bytes: &[u8]) -> Option<&[u8]> {
    bytes.splitn(3, |byte| *byte == 0).nth(2)
}

/// Decompresses a chunk's text. `None` if it is damaged, or needs more than the `room` that is left.
fn unpack(packed: &[u8], room: &mut usize) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    let read = ZlibDecoder::new(packed).take(*room as u64).read_to_end(&mut text);
    *room -= text.len();
    (read.is_ok() && *room > 0).then_some(text)
}

/// Decodes a raw profile, which is an empty line, a name, a length, and then lines of hex digits.
fn from_raw_profile(text: &[u8]) -> Vec<u8> {
    let lines = text.splitn(4, |byte| *byte == b'\n').last().unwrap_or_default();
    let digits: Vec<u8> = lines.iter().filter_map(|byte| Some(char::from(*byte).to_digit(16)? as u8)).collect();
    digits.chunks_exact(2).map(|pair| pair[0] << 4 | pair[1]).collect()
}
