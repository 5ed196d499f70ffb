//! Serves static files: from the snapshot, from the cache, or streamed from disk.

use std::io::{self, Read};
use std::sync::Arc;

use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;
use bytes::Bytes;

use crate::cache::Weigh;
use crate::digest::Digest;
use crate::http::response::content::Content;
use crate::http::response::payload::Payload;
use crate::layer::Found;
use crate::media;
use crate::site::{self, Site};

/// The largest file that is cached. A larger one is streamed.
const MAX_CACHED: u64 = 1 << 20;

/// A file's bytes, under their digest: all sites that have the same file share them.
struct FileBytes(Bytes);

/// Responds with a static file.
pub async fn handle(request: &Parts, site: &Arc<Site>, found: Found<'_>) -> Result<Response, StatusCode> {
    let known = in_memory(site, found);
    // One that has just been read may be newer than the snapshot.
    let is_cacheable = known.is_some();
    let (digest, payload) = match known {
        Some((digest, bytes)) => (digest, Payload::Memory(bytes)),
        None => load(site, found).await?,
    };
    let content = Content { content_type: media::content_type(&found.file.path), digest, payload, is_cacheable };
    Ok(content.send(request, StatusCode::OK, &site.cache).await)
}

/// Returns a file's digest and bytes, if the snapshot or the cache holds them.
fn in_memory(site: &Site, found: Found<'_>) -> Option<(Digest, Bytes)> {
    let digest = found.file.known_digest()?;
    let bytes = match found.file.held() {
        Some(bytes) => bytes,
        None => site.cache.get::<FileBytes>(digest)?.0.clone(),
    };
    Some((digest, bytes))
}

/// Reads a file on a blocking thread. One that is gone is a 404.
async fn load(site: &Arc<Site>, found: Found<'_>) -> Result<(Digest, Payload), StatusCode> {
    prefetch(site, found).await?;
    let task_site = site.clone();
    let depth = found.depth;
    let path = found.file.path.clone();
    let task = tokio::task::spawn_blocking(move || {
        let found = task_site.stack.at(depth, &path).ok_or(io::ErrorKind::NotFound)?;
        read(&task_site, found)
    });
    match task.await.map_err(io::Error::other).flatten() {
        Ok(loaded) => Ok(loaded),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err(StatusCode::NOT_FOUND),
        Err(error) => {
            tracing::error!(site = &*site.name, file = found.label(), "cannot read this file: {error}");
            Err(StatusCode::INTERNAL_SERVER_ERROR)
        }
    }
}

/// Has a file that is in the blob store copied to this machine. A store that cannot give it is a 503.
pub async fn prefetch(site: &Site, found: Found<'_>) -> Result<(), StatusCode> {
    let Some(stored) = found.file.stored_blob() else { return Ok(()) };
    stored.source.prefetch(stored.blob).await.map_err(|error| {
        tracing::error!(site = &*site.name, file = found.label(), "cannot read this file: {error}");
        StatusCode::SERVICE_UNAVAILABLE
    })
}

/// Reads a small file into the cache, or opens a large one to stream it.
fn read(site: &Site, found: Found<'_>) -> io::Result<(Digest, Payload)> {
    let opened = site::open(found)?;
    if opened.stamp.len > MAX_CACHED {
        return Ok((opened.digest, Payload::File(opened.file, opened.stamp.len)));
    }
    let mut bytes = Vec::with_capacity(opened.stamp.len as usize);
    opened.file.take(opened.stamp.len).read_to_end(&mut bytes)?;
    // Taken again, in case the file was written to since it was opened.
    let digest = Digest::of_bytes(&bytes);
    let cached = site.cache.insert(digest, FileBytes(bytes.into()));
    Ok((digest, Payload::Memory(cached.0.clone())))
}

impl Weigh for FileBytes {
    fn weight(&self) -> usize {
        self.0.len()
    }
}
