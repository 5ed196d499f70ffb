//! Reads a request's body within its limits. One that is too large is refused as soon as that shows.

use std::time::Duration;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio::time::timeout;

use super::header_values::header_text;
use crate::actions::{Exceeded, FormData, UploadedFile};

const MAX_PARTS: usize = 1000;
const MAX_FILES: usize = 20;
/// A client that is still sending would lose the answer if the connection closed at once.
const LINGER: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub struct Limits {
    /// The longest pause within it.
    pub pause: Duration,
    /// For all but files.
    pub body: u64,
    /// For all files together.
    pub uploads: u64,
}

pub enum BodyError {
    TooLarge(Exceeded),
    Failed(StatusCode),
}

impl From<Exceeded> for BodyError {
    fn from(exceeded: Exceeded) -> Self {
        Self::TooLarge(exceeded)
    }
}

impl From<StatusCode> for BodyError {
    fn from(status: StatusCode) -> Self {
        Self::Failed(status)
    }
}

impl Limits {
    /// The limit to name when a multipart body is too large as a whole.
    fn for_multipart(self) -> Exceeded {
        if self.uploads > 0 { Exceeded::Uploads(self.uploads) } else { Exceeded::Body(self.body) }
    }
}

pub async fn read(request: &Parts, body: Body, limits: Limits) -> Result<FormData, BodyError> {
    let content_type = header_text(request, header::CONTENT_TYPE).unwrap_or_default();
    let boundary = multer::parse_boundary(content_type).ok();
    let limit = limits.body + if boundary.is_some() { limits.uploads } else { 0 };
    let mut stream = body.into_data_stream();
    let declared = header_text(request, header::CONTENT_LENGTH).and_then(|length| length.parse::<u64>().ok());
    let is_too_long = declared.is_some_and(|length| length > limit);
    let sent = match boundary {
        Some(_) if is_too_long => Err(limits.for_multipart().into()),
        None if is_too_long => Err(Exceeded::Body(limits.body).into()),
        Some(boundary) => {
            let within = multer::Constraints::new().size_limit(multer::SizeLimit::new().whole_stream(limit));
            parts(multer::Multipart::with_constraints(&mut stream, boundary, within), limits).await
        }
        None => whole(&mut stream, limits, content_type).await,
    };
    // One that waits to be told to go on has sent nothing, and reading would tell it so.
    if sent.is_err() && !request.headers.contains_key(header::EXPECT) {
        tokio::spawn(timeout(LINGER, async move { while let Some(Ok(_)) = stream.next().await {} }));
    }
    sent
}

async fn whole(
    stream: &mut axum::body::BodyDataStream,
    limits: Limits,
    content_type: &str,
) -> Result<FormData, BodyError> {
    let mut body = Vec::new();
    while let Some(chunk) = timeout(limits.pause, stream.next()).await.map_err(|_| StatusCode::REQUEST_TIMEOUT)? {
        let chunk = chunk.map_err(|_| StatusCode::BAD_REQUEST)?;
        if (body.len() + chunk.len()) as u64 > limits.body {
            return Err(Exceeded::Body(limits.body).into());
        }
        body.extend(chunk);
    }
    let is_form = content_type.to_ascii_lowercase().starts_with("application/x-www-form-urlencoded");
    let fields: Vec<_> =
        form_urlencoded::parse(if is_form { &body } else { &[] }).into_owned().take(MAX_PARTS + 1).collect();
    if fields.len() > MAX_PARTS {
        return Err(Exceeded::Fields(MAX_PARTS).into());
    }
    Ok(FormData { fields, body, files: Vec::new() })
}

async fn next<T>(limits: Limits, step: impl Future<Output = multer::Result<T>>) -> Result<T, BodyError> {
    timeout(limits.pause, step).await.map_err(|_| StatusCode::REQUEST_TIMEOUT)?.map_err(|error| match error {
        multer::Error::StreamSizeExceeded { .. } => limits.for_multipart().into(),
        multer::Error::StreamReadFailed(inner) if inner.is::<multer::Error>() => limits.for_multipart().into(),
        _ => StatusCode::BAD_REQUEST.into(),
    })
}

async fn parts(mut multipart: multer::Multipart<'_>, limits: Limits) -> Result<FormData, BodyError> {
    let mut left = limits;
    let disk_failed = |error: std::io::Error| {
        tracing::error!("cannot hold an upload in a temporary file: {error}");
        StatusCode::SERVICE_UNAVAILABLE
    };
    let mut sent = FormData::default();
    while let Some(mut part) = next(limits, multipart.next_field()).await? {
        let name = part.name().unwrap_or_default().to_owned();
        match part.file_name().map(String::from) {
            // A browser sends this for a file input that was left empty.
            Some(file_name) if file_name.is_empty() => {}
            Some(_) if sent.files.len() >= MAX_FILES => return Err(Exceeded::Files(MAX_FILES).into()),
            None if sent.fields.len() >= MAX_PARTS => return Err(Exceeded::Fields(MAX_PARTS).into()),
            Some(file_name) => {
                let mut file = tokio::fs::File::from_std(tempfile::tempfile().map_err(disk_failed)?);
                while let Some(chunk) = next(limits, part.chunk()).await? {
                    left.uploads =
                        left.uploads.checked_sub(chunk.len() as u64).ok_or(Exceeded::Uploads(limits.uploads))?;
                    file.write_all(&chunk).await.map_err(disk_failed)?;
                }
                file.flush().await.map_err(disk_failed)?;
                let file = file.into_std().await;
                let probed = tokio::task::spawn_blocking(move || UploadedFile::new(name, &file_name, file)).await;
                sent.files.push(probed.map_err(|_| StatusCode::BAD_REQUEST)?.map_err(disk_failed)?);
            }
            None => {
                let mut bytes = Vec::new();
                while let Some(chunk) = next(limits, part.chunk()).await? {
                    left.body = left.body.checked_sub(chunk.len() as u64).ok_or(Exceeded::Body(limits.body))?;
                    bytes.extend(chunk);
                }
                sent.fields.push((name, String::from_utf8_lossy(&bytes).into_owned()));
            }
        }
    }
    Ok(sent)
}
