//! Static files that a snapshot does not hold: those in the blob store, and those on disk, which may have changed since.

use std::fs::File;
use std::io::{self, Seek};
use std::time::Duration;

use crate::digest::Digest;
use crate::layer::{Found, Stamp, volume};

/// A larger file is known by its stamp: reading it all would hold up its first visitor.
const MAX_HASHED: u64 = 64 << 20;
/// How long a file that is being written must stay unchanged.
const QUIET_TIME: Duration = Duration::from_millis(50);
/// How many times to wait for that.
const MAX_WAITS: usize = 8;

pub struct Opened {
    pub file: File,
    pub stamp: Stamp,
    /// Of the bytes that are there now.
    pub digest: Digest,
}

/// Opens a static file, on disk or in the blob store. It blocks.
pub fn open(found: Found<'_>) -> io::Result<Opened> {
    match found.file.stored_blob() {
        Some(stored) => Ok(Opened { file: stored.open()?, stamp: found.file.stamp, digest: stored.blob.id.digest() }),
        None => open_on_disk(found),
    }
}

fn open_on_disk(found: Found<'_>) -> io::Result<Opened> {
    let scanned_path = found.disk_path();
    // An update of a volume deletes the folder that the file was found in.
    let path = volume::current_path(&scanned_path).unwrap_or(scanned_path);
    let stamp_now = || path.metadata().map(|metadata| Stamp::of(&metadata)).ok();
    let mut seen = Some(found.file.stamp);
    for _ in 0..MAX_WAITS {
        if std::mem::replace(&mut seen, stamp_now()) == seen {
            break;
        }
        std::thread::sleep(QUIET_TIME);
    }
    // What has changed may have become a link, to anywhere, or a pipe.
    if seen != Some(found.file.stamp) && (path.canonicalize()? != path || !path.is_file()) {
        return Err(io::ErrorKind::NotFound.into());
    }
    let mut file = File::open(&path)?;
    let stamp = Stamp::of(&file.metadata()?);
    let is_unchanged = stamp == found.file.stamp;
    let digest = match found.file.known_digest() {
        Some(digest) if is_unchanged => digest,
        _ if stamp.len > MAX_HASHED => Digest::of(stamp),
        _ => Digest::of_reader(&mut file).and_then(|digest| file.rewind().map(|()| digest))?,
    };
    if is_unchanged && Stamp::of(&file.metadata()?) == stamp {
        found.file.remember_digest(digest);
    }
    Ok(Opened { file, stamp, digest })
}

/// Returns the digest of a static file's bytes, and reads the file if that is not known yet.
pub fn content_digest(found: Found<'_>) -> Option<Digest> {
    found.file.known_digest().or_else(|| open(found).ok().map(|opened| opened.digest))
}
