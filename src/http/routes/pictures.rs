//! Serves resized pictures: from the disk cache, or made a few at a time.

use std::io::Read;
use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::Response;

use super::{files, uploads};
use crate::http::app::App;
use crate::http::context::action_context::ActionContext;
use crate::http::response::content::Content;
use crate::http::response::payload::Payload;
use crate::http::spawn::spawn_limited;
use crate::images::{Format, Resized};
use crate::log::redact_path;
use crate::problem::OneLine;
use crate::site::{self, Site};
use crate::store::{Database, Upload};
use crate::{media, render};

/// The largest picture that is sent from memory. A larger one is streamed from the disk cache.
const MAX_IN_MEMORY: u64 = 1 << 20;
/// How much of a file's start says what it is.
const SIGNATURE_LENGTH: u64 = 16;

/// One picture that is asked for. Its methods block, unless they are `async`.
struct PictureRequest {
    app: Arc<App>,
    site: Arc<Site>,
    database: Database,
    sized: Resized,
}

/// Responds with a resized picture. `None` if its source is gone, or is an upload that is no picture.
pub async fn handle(action_context: &ActionContext<'_>, sized: Resized) -> Result<Option<Response>, StatusCode> {
    let ActionContext { responder, context, .. } = action_context;
    let site = &context.render_request.site;
    let request =
        PictureRequest { app: responder.app.clone(), site: site.clone(), database: context.database.clone(), sized };
    let look_up = move || {
        let version = request.source_version()?;
        Some((request.cached(&version), version, request))
    };
    let Ok(Some((mut content, version, request))) = tokio::task::spawn_blocking(look_up).await else { return Ok(None) };
    if content.is_none() {
        request.fetch_source().await?;
        // One of a site's pictures at a time waits for the few permits that all sites share.
        let _site_lock = responder.slot.resizing.lock().await;
        // Another request may have made it while this one waited.
        let work = move || request.cached(&version).or_else(|| request.make(&version));
        content = spawn_limited(&responder.app.resizes, work).await?;
    }
    let Some(content) = content else { return Ok(None) };
    Ok(Some(content.send(responder.request, StatusCode::OK, &site.cache).await))
}

impl PictureRequest {
    /// Has the source copied to this machine, so that a slow store holds none of the permits to resize.
    async fn fetch_source(&self) -> Result<(), StatusCode> {
        if let Some(id) = Upload::id_in(&self.sized.path) {
            uploads::open(&self.database, id).await?;
        } else if let Some(found) = self.site.static_file(&self.sized.path) {
            files::prefetch(&self.site, found).await?;
        }
        Ok(())
    }

    /// Names the source's bytes. `None` if it is gone.
    fn source_version(&self) -> Option<String> {
        if let Some(id) = Upload::id_in(&self.sized.path) {
            let upload = self.database.with(async |unit| unit.upload(id).await).ok()??;
            return Some(upload.id);
        }
        let found = self.site.static_file(&self.sized.path)?;
        Some(site::content_digest(found)?.short().to_string())
    }

    /// Returns the picture from the disk cache.
    fn cached(&self, version: &str) -> Option<Content> {
        let (mut file, length) = self.app.images.get(&self.sized.file_name(version))?;
        // A crash may leave an empty file.
        if length == 0 {
            return None;
        }
        let is_small = length <= MAX_IN_MEMORY;
        let mut start = Vec::new();
        let to_read = if is_small { length } else { SIGNATURE_LENGTH };
        file.by_ref().take(to_read).read_to_end(&mut start).ok()?;
        let content_type = self.content_type(&start);
        let payload = if is_small { Payload::Memory(start.into()) } else { Payload::File(file, length) };
        Some(Content { content_type, digest: self.sized.digest(version), payload, is_cacheable: false })
    }

    /// Resizes the picture, and puts it in the disk cache.
    fn make(&self, version: &str) -> Option<Content> {
        let bytes = match render::resized(&self.site, &self.database, &self.sized) {
            Ok(bytes) => bytes,
            Err(cause) => {
                let path = redact_path(&self.sized.path);
                tracing::warn!(site = &*self.site.name, "cannot resize {}: {}", OneLine(&path), OneLine(&cause));
                return None;
            }
        };
        let budget = self.app.fleet.config.load().cache_images;
        if let Err(error) = self.app.images.put(&self.sized.file_name(version), &bytes, budget) {
            tracing::error!("cannot keep a resized picture: {error}");
        }
        // A slow visitor is not to hold a large picture in memory.
        if bytes.len() as u64 > MAX_IN_MEMORY
            && let Some(streamed) = self.cached(version)
        {
            return Some(streamed);
        }
        Some(Content::in_memory(self.content_type(&bytes), self.sized.digest(version), bytes.into()))
    }

    /// Returns the picture's type by its first bytes. Only a static file can be in no known format. It then has the
    /// type that it has at its own URL.
    fn content_type(&self, start: &[u8]) -> &'static str {
        Format::of(start).map_or_else(|| media::content_type(&self.sized.path), Format::media_type)
    }
}
