//! Which pictures, recordings and documents the edit layer may hold.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use super::svg;
use crate::images::{self, location};
use crate::problem::Problem;

/// The largest file, in bytes.
const MAX_MEDIA: u64 = 1 << 30;
/// The largest SVG, in bytes.
const MAX_SVG: u64 = 16 << 20;
/// How much of a file's start says what it is, in bytes.
const HEAD_LENGTH: u64 = 1024;

/// Pictures, audio, video and documents. But for SVG, no browser runs one as a page of the site.
const EXTENSIONS: [&[&str]; 4] = [
    &["apng", "avif", "bmp", "gif", "heic", "ico", "jpeg", "jpg", "png", "svg", "tif", "tiff", "webp"],
    &["aac", "flac", "m4a", "mp3", "oga", "ogg", "opus", "wav"],
    &["m4v", "mov", "mp4", "ogv", "vtt", "webm"],
    &[
        "csv", "doc", "docx", "epub", "ics", "odp", "ods", "odt", "pdf", "ppt", "pptx", "rtf", "txt", "vcf", "xls",
        "xlsx", "zip",
    ],
];

pub(super) fn is_media(path: &str) -> bool {
    EXTENSIONS.iter().any(|kind| kind.contains(&extension(path).as_str()))
}

/// Returns a path's extension in lower case. It is all of the path that [`admit_media`] judges by.
pub fn extension(path: &str) -> String {
    path.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).unwrap_or_default()
}

/// Checks the bytes of a picture or document for `path`, and returns them as they may be stored: with no photo's location.
pub fn admit_media(path: &str, mut content: impl Read) -> Result<File, Problem> {
    let mut head = Vec::new();
    content.by_ref().take(HEAD_LENGTH).read_to_end(&mut head).map_err(unreadable)?;
    let whole = head.as_slice().chain(content);
    let mut copy = tempfile::tempfile().map_err(unreadable)?;
    if extension(path) == "svg" {
        let mut bytes = Vec::new();
        copy_at_most(whole, &mut bytes, MAX_SVG, "an SVG")?;
        svg::check(&bytes)?;
        copy.write_all(&bytes).map_err(unreadable)?;
    } else if location::is_photo(&head) {
        let mut bytes = Vec::new();
        copy_at_most(whole, &mut bytes, images::MAX_BYTES, "a photo")?;
        location::blank(&mut bytes);
        copy.write_all(&bytes).map_err(unreadable)?;
    } else if is_web_page(&head) && extension(path) != "txt" {
        return Err(Problem::error(format!("this is HTML or SVG, which the edit layer may not hold as `{path}`")));
    } else {
        copy_at_most(whole, &mut copy, MAX_MEDIA, "a file")?;
    }
    copy.rewind().map_err(unreadable)?;
    Ok(copy)
}

/// Whether a file begins as a browser that guesses at types would take for a page.
fn is_web_page(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head).to_ascii_lowercase();
    let start = head.trim_start_matches('\u{feff}').trim_start();
    ["<!doctype html", "<html", "<head", "<body", "<script", "<iframe", "<svg"].iter().any(|tag| start.starts_with(tag))
}

/// Copies `content`, which is `noun`, unless it has more than `limit` bytes.
fn copy_at_most(content: impl Read, out: &mut impl Write, limit: u64, noun: &str) -> Result<(), Problem> {
    if io::copy(&mut content.take(limit + 1), out).map_err(unreadable)? > limit {
        return Err(Problem::error(format!("{noun} in the edit layer can be {} MiB at most", limit >> 20)));
    }
    Ok(())
}

fn unreadable(error: io::Error) -> Problem {
    Problem::error(format!("cannot read it: {error}"))
}
