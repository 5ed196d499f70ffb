//! Static files: from the snapshot, from the cache, or streamed from disk.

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

/// A larger file is streamed.
const MAX_CACHED: u64 = 1 << 20;

/// A file's bytes, under their digest: all sites that have the same file share them.
struct FileBytes(Bytes);

pub async fn handle(request: &Parts, site: &Arc<Site>, found: Found<'_>) -> Result<Response, StatusCode> {
    let known = found.file.known_digest().and_then(|digest| {
        Some((digest, found.file.held().or_else(|| Some(site.cache.get::<FileBytes>(digest)?.0.clone()))?))
    });
    // One that has just been read may be newer than the snapshot.
    let is_cacheable = known.is_some();
    let (digest, payload) = match known {
        Some((digest, bytes)) => (digest, Payload::Memory(bytes)),
        None => {
            prefetch(site, found).await?;
            let (own, depth, path) = (site.clone(), found.depth, found.file.path.clone());
            let read = tokio::task::spawn_blocking(move || {
                read(&own, own.stack.at(depth, &path).ok_or(io::ErrorKind::NotFound)?)
            })
            .await;
            read.map_err(io::Error::other).flatten().map_err(|error| match error.kind() {
                io::ErrorKind::NotFound => StatusCode::NOT_FOUND,
                _ => {
                    tracing::error!(site = &*site.name, file = found.label(), "cannot read this file: {error}");
                    StatusCode::INTERNAL_SERVER_ERROR
                }
            })?
        }
    };
    let content = Content { content_type: media::content_type(&found.file.path), digest, payload, is_cacheable };
    Ok(content.send(request, StatusCode::OK, &site.cache).await)
}

/// Has a file that is in the blob store copied to this machine. A store that cannot give it is a 503.
pub async fn prefetch(site: &Site, found: Found<'_>) -> Result<(), StatusCode> {
    let Some(stored) = found.file.stored_blob() else { return Ok(()) };
    stored.source.prefetch(stored.blob).await.map_err(|error| {
        tracing::error!(site = &*site.name, file = found.label(), "cannot read this file: {error}");
        StatusCode::SERVICE_UNAVAILABLE
    })
}

fn read(site: &Site, found: Found<'_>) -> io::Result<(Digest, Payload)> {
    let opened = site::open(found)?;
    if opened.stamp.len > MAX_CACHED {
        return Ok((opened.digest, Payload::File(opened.file, opened.stamp.len)));
    }
    let mut bytes = Vec::with_capacity(opened.stamp.len as usize);
    opened.file.take(opened.stamp.len).read_to_end(&mut bytes)?;
    // Taken again, in case the file was written to since it was opened.
    let digest = Digest::of_bytes(&bytes);
    Ok((digest, Payload::Memory(site.cache.insert(digest, FileBytes(bytes.into())).0.clone())))
}

impl Weigh for FileBytes {
    fn weight(&self) -> usize {
        self.0.len()
    }
}
