//! Serves uploads. Whatever one holds, a browser is never allowed to run it.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::Arc;

use axum::body::Body;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use futures_util::TryStreamExt;
use percent_encoding::utf8_percent_encode;
use tokio_util::io::ReaderStream;

use crate::digest::Digest;
use crate::escape;
use crate::http::context::action_context::ActionContext;
use crate::http::response::responses;
use crate::http::spawn::spawn_limited;
use crate::images::location::{self, Patches};
use crate::problem::OneLine;
use crate::store::{Database, Upload};

/// How much of a file is in memory for each visitor.
const CHUNK: usize = 128 << 10;

/// Responds with an upload as anyone with its URL gets it: a photo has its location blanked. `None` if the site has no
/// such upload.
pub async fn public(action_context: &ActionContext<'_>, id: &str) -> Result<Option<Response>, StatusCode> {
    let database = &action_context.context.database;
    let Some((upload, file)) = open(database, id).await? else { return Ok(None) };
    let patches = location_patches(action_context, &upload, &file).await?;
    Ok(Some(send(upload, file, patches)))
}

/// Responds with an upload as it was sent, for the admin. `None` if the site has no such upload.
pub async fn original(database: &Database, id: &str) -> Result<Option<Response>, StatusCode> {
    Ok(open(database, id).await?.map(|(upload, file)| send(upload, file, Arc::default())))
}

/// Opens a copy of an upload on this machine. A store that cannot give it is a 503.
pub async fn open(database: &Database, id: &str) -> Result<Option<(Upload, File)>, StatusCode> {
    database.unit().await.open_upload(id).await.map_err(|error| unavailable(database, error))
}

fn unavailable(database: &Database, cause: impl fmt::Display) -> StatusCode {
    tracing::error!(site_id = database.site().as_str(), "{}", OneLine(&cause.to_string()));
    StatusCode::SERVICE_UNAVAILABLE
}

/// Finds what blanks the location in `upload`. That takes the whole photo into memory, so it is done for a few at a time,
/// and cached.
async fn location_patches(
    action_context: &ActionContext<'_>,
    upload: &Upload,
    file: &File,
) -> Result<Arc<Patches>, StatusCode> {
    let ActionContext { responder, context, .. } = action_context;
    let unreadable = |error| unavailable(&context.database, format_args!("cannot read an upload's copy: {error}"));
    let cache = &responder.app.fleet.cache;
    let key = Digest::of((context.database.site().as_str(), &upload.id, upload.size));
    if let Some(patches) = cache.get(key) {
        return Ok(patches);
    }
    if !location::is_photo(&read_start(file, location::HEAD_LENGTH as u64).map_err(unreadable)?) {
        return Ok(cache.insert(key, Patches::default()));
    }
    let _site_lock = responder.slot.resizing.lock().await;
    // Another request may have found them while this one waited.
    if let Some(patches) = cache.get(key) {
        return Ok(patches);
    }
    let file = file.try_clone().map_err(unreadable)?;
    let size = upload.size;
    let patches = spawn_limited(&responder.app.resizes, move || read_start(&file, size).map(Patches::of)).await?;
    Ok(cache.insert(key, patches.map_err(unreadable)?))
}

/// Reads up to `length` bytes, and rewinds the file.
fn read_start(mut file: &File, length: u64) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    file.take(length).read_to_end(&mut start)?;
    file.rewind()?;
    Ok(start)
}

/// Streams an upload, with `patches` applied.
fn send(upload: Upload, file: File, patches: Arc<Patches>) -> Response {
    let mut offset = 0;
    let parts = ReaderStream::with_capacity(tokio::fs::File::from_std(file), CHUNK).map_ok(move |part| {
        let mut part = Vec::from(part);
        patches.apply(&mut part, offset);
        offset += part.len();
        part
    });
    let mut response = responses::uncached(StatusCode::OK, "application/octet-stream", Body::from_stream(parts));
    let kind = if upload.content_type.starts_with("image/") { "inline" } else { "attachment" };
    let headers = [
        (header::CONTENT_TYPE, upload.content_type),
        (header::CONTENT_LENGTH, upload.size.to_string()),
        (header::CONTENT_DISPOSITION, disposition(kind, &upload.name)),
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox".into()),
        (header::CACHE_CONTROL, "private, max-age=3600".into()),
    ];
    for (name, value) in headers {
        if let Ok(value) = HeaderValue::try_from(value) {
            response.headers_mut().insert(name, value);
        }
    }
    response
}

/// Writes a `Content-Disposition` for a file called `name`. `kind` is `inline` or `attachment`.
pub fn disposition(kind: &str, name: &str) -> String {
    format!("{kind}; filename*=UTF-8''{}", utf8_percent_encode(name, escape::COMPONENT))
}
