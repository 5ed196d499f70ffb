//! `admin.host`: its cookie, its headers, and the way to the admin and back.

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::Response;

use super::app::App;
use super::cookies::ADMIN_SESSION;
use super::request::body::{BodyError, Limits};
use super::request::forwarded::ClientInfo;
use super::request::header_values::accepted_languages;
use super::request::{body, csrf};
use super::response::payload::Payload;
use super::response::{cache_control, responses};
use super::routes::{files, uploads};
use super::spawn::spawn_limited;
use crate::actions::FormData;
use crate::admin::{AdminRequest, Download};
use crate::site::{Origin, decode_path};

/// How many of the tags in `Accept-Language` are read.
const MAX_LANGUAGES: usize = 20;
const CONTENT_POLICY: &str =
    "default-src 'self'; base-uri 'none'; object-src 'none'; form-action 'self'; frame-ancestors 'self'";

/// Handles a request to the admin's host. Each post passes the same-origin check and the body's limits here.
pub async fn handle(app: &Arc<App>, request: &Parts, body: Body, client: &ClientInfo) -> Result<Response, StatusCode> {
    let path = decode_path(request.uri.path()).ok_or(StatusCode::BAD_REQUEST)?;
    let assets = &app.admin.assets;
    let mut exceeded = None;
    let form = match request.method {
        Method::GET | Method::HEAD if let Some(found) = assets.static_file(&path) => {
            return files::handle(request, assets, found).await;
        }
        Method::GET | Method::HEAD => FormData::default(),
        Method::POST => {
            csrf::require_same_origin(app, request, client)?;
            let config = app.fleet.config.load_full();
            let limits = Limits { pause: config.stall_time, body: config.max_body, uploads: config.max_upload };
            match body::read(request, body, limits).await {
                Ok(form) => form,
                Err(BodyError::TooLarge(limit)) => {
                    exceeded = Some(limit);
                    FormData::default()
                }
                Err(BodyError::Failed(status)) => return Err(status),
            }
        }
        _ => return Ok(responses::not_allowed("GET, HEAD, POST")),
    };
    let mut origin = Origin::new(&assets.settings, &client.host, false);
    origin.https = client.https;
    origin.port = client.port;
    let admin_request = AdminRequest {
        is_post: request.method == Method::POST,
        path: path.into(),
        query: request.uri.query().unwrap_or_default().into(),
        session: ADMIN_SESSION.get(request, client.https),
        languages: accepted_languages(request).wanted.into_iter().take(MAX_LANGUAGES).map(String::from).collect(),
        client: client.address,
        is_local: client.is_local,
        origin,
        form,
        exceeded,
    };
    let admin = app.admin.clone();
    let (mut response, session_change) = spawn_limited(&app.admin_permits, move || admin.handle(admin_request)).await?;
    if let Some(download) = response.extensions_mut().remove::<Download>() {
        response = send_download(download).await?;
    }
    ADMIN_SESSION.apply(&mut response, session_change, client.https);
    cache_control::make_private(&mut response);
    let headers = response.headers_mut();
    headers.entry(header::CONTENT_SECURITY_POLICY).or_insert(HeaderValue::from_static(CONTENT_POLICY));
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("same-origin"));
    headers.insert("x-robots-tag", HeaderValue::from_static("noindex"));
    Ok(response)
}

async fn send_download(download: Download) -> Result<Response, StatusCode> {
    match download {
        Download::Bytes { name, bytes } => attachment(&name, bytes.into()),
        Download::File { name, file, length } => {
            let body = file.try_clone().and_then(|file| Payload::File(file, length).into_body(0..length));
            let mut response = attachment(&name, body.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?)?;
            response.headers_mut().insert(header::CONTENT_LENGTH, length.into());
            Ok(response)
        }
        Download::Upload { database, id } => uploads::original(&database, &id).await?.ok_or(StatusCode::NOT_FOUND),
    }
}

fn attachment(name: &str, body: Body) -> Result<Response, StatusCode> {
    let disposition = HeaderValue::try_from(uploads::disposition("attachment", name));
    let disposition = disposition.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    let mut response = responses::uncached(StatusCode::OK, "application/octet-stream", body);
    response.headers_mut().insert(header::CONTENT_DISPOSITION, disposition);
    Ok(response)
}
