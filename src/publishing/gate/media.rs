//! Which pictures, recordings and documents the edit layer may hold.

use std::fs::File;
use std::io::{self, Read, Seek};

use crate::problem::Problem;

/// The largest file, in bytes.
const MAX_MEDIA: u64 = 1 << 30;

/// No browser runs a file with one of these extensions as a page of the site.
const EXTENSIONS: [&[&str]; 4] = [
    &["apng", "avif", "bmp", "gif", "heic", "ico", "jpeg", "jpg", "png", "tif", "tiff", "webp"],
    &["aac", "flac", "m4a", "mp3", "oga", "ogg", "opus", "wav"],
    &["m4v", "mov", "mp4", "ogv", "vtt", "webm"],
    &[
        "csv", "doc", "docx", "epub", "ics", "odp", "ods", "odt", "pdf", "ppt", "pptx", "rtf", "txt", "vcf", "xls",
        "xlsx", "zip",
    ],
];

pub(super) fn is_media(path: &str) -> bool {
    let extension = path.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).unwrap_or_default();
    EXTENSIONS.iter().any(|kind| kind.contains(&extension.as_str()))
}

/// Checks the bytes of a picture or document for `path`, and returns them as they may be stored.
pub fn admit_media(path: &str, content: impl Read) -> Result<File, Problem> {
    let unreadable = |error: io::Error| Problem::error(format!("cannot read it: {error}"));
    let mut copy = tempfile::tempfile().map_err(unreadable)?;
    if io::copy(&mut content.take(MAX_MEDIA + 1), &mut copy).map_err(unreadable)? > MAX_MEDIA {
        return Err(Problem::error(format!("`{path}` can be {} GiB at most", MAX_MEDIA >> 30)));
    }
    copy.rewind().map_err(unreadable)?;
    Ok(copy)
}
