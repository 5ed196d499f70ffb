//! The boxes that hold a location in JPEG XL, and in the film that a motion photo carries. A box is its size, its type and
//! its content, and readers pass over the type `free`.

use super::{big_endian, for_each_match};

const HEADER: usize = 8;
/// The most bytes in a box that has just a position in it.
const MAX_POSITION_BOX: usize = 512;

pub fn blank(content: &mut [u8]) {
    // Android's has a length and a language, and then the position.
    free(content, b"\xa9xyz", |inside| is_position(inside.get(4..)));
    // Apple's is one of a list of texts, with a type and a language.
    free(content, b"data\0\0\0\x01", |inside| is_position(inside.get(8..)));
    // 3GPP's has a version and flags, and then numbers.
    free(content, b"loci\0\0\0\0", |inside| inside.len() <= MAX_POSITION_BOX);
    // JPEG XL compresses its metadata, and keeps its orientation elsewhere.
    free(content, b"brobExif", |_| true);
    free(content, b"brobxml ", |_| true);
}

/// Empties each box whose type and content begin with `start`, and whose content `has_location`.
fn free(content: &mut [u8], start: &[u8], has_location: impl Fn(&[u8]) -> bool) {
    for_each_match(content, start, |content, type_at| {
        let size_at = type_at.checked_sub(4)?;
        let end = size_at.checked_add(big_endian(content, size_at, 4)?)?;
        let inside = content.get_mut(size_at + HEADER..end).filter(|inside| has_location(inside))?;
        inside.fill(0);
        content[type_at..type_at + 4].copy_from_slice(b"free");
        Some(end)
    });
}

/// Whether `text` is a position as ISO 6709 writes it, like `+48.8577+002.2950/`.
fn is_position(text: Option<&[u8]>) -> bool {
    text.is_some_and(|text| {
        text.len() <= MAX_POSITION_BOX && matches!(text, [b'+' | b'-', b'0'..=b'9', b'0'..=b'9', ..])
    })
}
