//! Serves uploads. Whatever one holds, a browser is never allowed to run it.

use std::sync::Arc;

use axum::body::Body;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use futures_util::TryStreamExt;
use percent_encoding::utf8_percent_encode;

use crate::digest::Digest;
use crate::escape;
use crate::http::app::App;
use crate::http::context::action_context::ActionContext;
use crate::http::response::responses;
use crate::http::spawn::spawn_limited;
use crate::images::location::{self, Patches};
use crate::problem::OneLine;
use crate::store::{Database, Upload};

/// Responds with an upload as anyone with its URL gets it: a photo has its location blanked. `None` if the site has no
/// such upload.
pub async fn public(action_context: &ActionContext<'_>, id: &str) -> Result<Option<Response>, StatusCode> {
    let database = &action_context.context.database;
    let Some(upload) = find(database, id).await? else { return Ok(None) };
    let Some(patches) = location_patches(action_context, &upload).await? else { return Ok(None) };
    Ok(Some(send(action_context.responder.app, database, upload, patches)))
}

/// Responds with an upload as it was sent, for the admin. `None` if the site has no such upload.
pub async fn original(app: &App, database: &Database, id: &str) -> Result<Option<Response>, StatusCode> {
    Ok(find(database, id).await?.map(|upload| send(app, database, upload, Arc::default())))
}

async fn find(database: &Database, id: &str) -> Result<Option<Upload>, StatusCode> {
    database.unit().await.upload(id).await.map_err(|error| {
        tracing::error!(site_id = database.site().as_str(), "{}", OneLine(&error.to_string()));
        StatusCode::SERVICE_UNAVAILABLE
    })
}

/// Finds what blanks the location in `upload`. That takes the whole photo into memory, so it is done for few at a time,
/// and cached. `None` if the upload has been deleted meanwhile.
async fn location_patches(
    action_context: &ActionContext<'_>,
    upload: &Upload,
) -> Result<Option<Arc<Patches>>, StatusCode> {
    let ActionContext { responder, context, .. } = action_context;
    let cache = &responder.app.fleet.cache;
    let key = Digest::of((context.database.site().as_str(), &upload.id, upload.size));
    if let Some(patches) = cache.get(key) {
        return Ok(Some(patches));
    }
    let start = context.database.unit().await.upload_part(&upload.id, 0).await;
    let start = start.map_err(|error| responder.unavailable(&error))?;
    if !start.is_some_and(|start| location::is_photo(&start)) {
        return Ok(Some(cache.insert(key, Patches::default())));
    }
    let _site_lock = responder.slot.resizing.lock().await;
    // Another request may have found them while this one waited.
    if let Some(patches) = cache.get(key) {
        return Ok(Some(patches));
    }
    let database = context.database.clone();
    let id = upload.id.clone();
    let find_patches = move || {
        let stored = database.with(async |unit| unit.upload_with_content(&id).await)?;
        let whole = stored.filter(|(upload, content)| content.len() as u64 == upload.size);
        Ok(whole.map(|(_, content)| Patches::of(content)))
    };
    let patches =
        spawn_limited(&responder.app.resizes, find_patches).await?.map_err(|error| responder.unavailable(&error))?;
    Ok(patches.map(|patches| cache.insert(key, patches)))
}

/// Streams an upload from the database, with `patches` applied.
fn send(app: &App, database: &Database, upload: Upload, patches: Arc<Patches>) -> Response {
    let parts = futures_util::stream::try_unfold(
        (app.store.unit(database.site().clone()), upload.id, 0),
        async |(mut unit, id, number)| {
            let part = unit.upload_part(&id, number).await.map_err(|error| std::io::Error::other(error.to_string()))?;
            Ok::<_, std::io::Error>(part.map(|part| (part, (unit, id, number + 1))))
        },
    );
    let mut offset = 0;
    let parts = parts.map_ok(move |mut part| {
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
