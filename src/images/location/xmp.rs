//! XMP is XML, in which a property is an attribute or an element. Spaces in its place leave the rest well formed.

use std::ops::Range;

use memchr::memmem;

use super::{big_endian, for_each_match};

/// Parts of the names of properties to blank, whatever their prefix. DJI writes `GpsLongtitude`. The last two hold other
/// pictures in base64, which may have a location of their own.
const NAME_PARTS: [&str; 8] =
    [":GPS", ":Gps", ":gps", "atitude", "ongitude", "ongtitude", "GImage:Data", "xmpGImg:image"];
/// How far a name is followed on either side of such a part.
const MAX_NAME_LENGTH: usize = 64;
/// How far beyond an element's text its end tag is looked for.
const MAX_NESTED_LENGTH: usize = 512;

/// Begins each JPEG segment of a packet that is too large for one.
const JPEG_EXTENSION: &[u8] = b"http://ns.adobe.com/xmp/extension/\0";
/// The packet's id and length, and the piece's offset.
const JPEG_EXTENSION_HEADER: usize = 32 + 4 + 4;
const GIF_EXTENSION: &[u8] = b"\x21\xff\x0bXMP DataXMP";

pub fn blank(content: &mut [u8]) {
    let mut jpeg_pieces = Vec::new();
    for_each_match(content, JPEG_EXTENSION, |content, at| {
        let piece = jpeg_piece(content, at)?;
        jpeg_pieces.push(piece.clone());
        Some(piece.end)
    });
    blank_pieces(content, &jpeg_pieces);
    for_each_match(content, GIF_EXTENSION, |content, at| {
        let pieces = gif_pieces(content, at + GIF_EXTENSION.len());
        blank_pieces(content, &pieces);
        Some(pieces.last()?.end)
    });
    blank_properties(content);
}

/// The XML in the JPEG segment whose signature is at `at`.
fn jpeg_piece(content: &[u8], at: usize) -> Option<Range<usize>> {
    let length_at = at.checked_sub(2)?;
    let piece = at + JPEG_EXTENSION.len() + JPEG_EXTENSION_HEADER..length_at + big_endian(content, length_at, 2)?;
    content.get(piece.clone()).map(|_| piece)
}

/// The sub-blocks from `start` on, each of which follows its length. There are none if the packet is in one piece, as the XMP
/// specification has it.
fn gif_pieces(content: &[u8], mut start: usize) -> Vec<Range<usize>> {
    let mut pieces = Vec::new();
    if matches!(content[start..], [b'<', second, ..] if second != b'<') {
        return pieces;
    }
    while let Some(length @ 1..) = big_endian(content, start, 1) {
        let piece = start + 1..(start + 1 + length).min(content.len());
        start = piece.end;
        pieces.push(piece);
    }
    pieces
}

/// Blanks a packet that lies in pieces, so that a property may begin in one and end in the next.
fn blank_pieces(content: &mut [u8], pieces: &[Range<usize>]) {
    let mut packet = Vec::new();
    for piece in pieces {
        packet.extend_from_slice(&content[piece.clone()]);
    }
    blank_properties(&mut packet);
    let mut rest = packet.as_slice();
    for piece in pieces {
        let (blanked, later) = rest.split_at(piece.len());
        content[piece.clone()].copy_from_slice(blanked);
        rest = later;
    }
}

fn blank_properties(content: &mut [u8]) {
    for part in NAME_PARTS {
        for_each_match(content, part.as_bytes(), |content, at| {
            let name = name_around(content, at);
            let property = match content[..name.start].last()? {
                b'<' => element(content, name)?,
                before if before.is_ascii_whitespace() => attribute(content, name)?,
                _ => return None,
            };
            content[property.clone()].fill(b' ');
            Some(property.end)
        });
    }
}

fn name_around(content: &[u8], at: usize) -> Range<usize> {
    let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b':' | b'-' | b'_' | b'.');
    let before = content[..at].iter().rev().take(MAX_NAME_LENGTH).take_while(is_in_name).count();
    let after = content[at..].iter().take(MAX_NAME_LENGTH).take_while(is_in_name).count();
    at - before..at + after
}

/// The range from `name` to the end of its value, if that is an attribute's.
fn attribute(content: &[u8], name: Range<usize>) -> Option<Range<usize>> {
    if content[name.clone()].starts_with(b"xmlns:") {
        return None;
    }
    let quoted = content[name.end..].trim_ascii_start().strip_prefix(b"=")?.trim_ascii_start();
    let (quote @ (b'"' | b'\''), value) = quoted.split_first()? else { return None };
    let value_start = content.len() - value.len();
    let end = text_end(content, value_start, *quote);
    (content.get(end) == Some(quote)).then_some(name.start..end + 1)
}

/// The whole element that `name` opens.
fn element(content: &[u8], name: Range<usize>) -> Option<Range<usize>> {
    let start = name.start - 1;
    let next_tag = text_end(content, name.end, b'<');
    if content[..next_tag].trim_ascii_end().ends_with(b"/>") {
        return Some(start..next_tag);
    }
    let end_tag = [b"</", &content[name]].concat();
    let nested = &content[next_tag..content.len().min(next_tag + MAX_NESTED_LENGTH)];
    let closing = memmem::find(nested, &end_tag)?;
    let length = closing + memchr::memchr(b'>', &nested[closing..])? + 1;
    Some(start..next_tag + length)
}

/// The place of the next `delimiter`, or of the first byte that no XML has.
fn text_end(content: &[u8], start: usize, delimiter: u8) -> usize {
    let is_text = |byte: &&u8| **byte != delimiter && (!byte.is_ascii_control() || byte.is_ascii_whitespace());
    start + content[start..].iter().take_while(is_text).count()
}
