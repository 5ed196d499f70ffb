//! Reads a request's body within its limits. One that is too large is refused as soon as that shows.

use std::time::Duration;

use axum::body::{Body, BodyDataStream};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;
use tokio::time::timeout;

use super::header_values::header_text;
use crate::actions::{Exceeded, FormData, UploadedFile};

const MAX_PARTS: usize = 1000;
const MAX_FILES: usize = 20;
/// How long the rest of a refused body is read and discarded. A client that is still sending would lose the response if
/// the connection closed at once.
const LINGER: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub struct Limits {
    /// The longest pause within the body.
    pub pause: Duration,
    /// The most bytes for all but files.
    pub body: u64,
    /// The most bytes for all files together.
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
    /// Returns the limit to name when a multipart body is too large as a whole.
    fn for_multipart(self) -> Exceeded {
        if self.uploads > 0 { Exceeded::Uploads(self.uploads) } else { Exceeded::Body(self.body) }
    }
}

/// Reads a multipart body, a URL-encoded one, or any other as plain bytes.
pub async fn read(request: &Parts, body: Body, limits: Limits) -> Result<FormData, BodyError> {
    let content_type = header_text(request, header::CONTENT_TYPE).unwrap_or_default();
    let boundary = multer::parse_boundary(content_type).ok();
    let limit = if boundary.is_some() { limits.body + limits.uploads } else { limits.body };
    let declared_length = header_text(request, header::CONTENT_LENGTH).and_then(|length| length.parse::<u64>().ok());
    let is_too_long = declared_length.is_some_and(|length| length > limit);
    let mut stream = body.into_data_stream();
    let result = match boundary {
        Some(_) if is_too_long => Err(limits.for_multipart().into()),
        None if is_too_long => Err(Exceeded::Body(limits.body).into()),
        Some(boundary) => {
            let constraints = multer::Constraints::new().size_limit(multer::SizeLimit::new().whole_stream(limit));
            read_multipart(multer::Multipart::with_constraints(&mut stream, boundary, constraints), limits).await
        }
        None => read_whole(&mut stream, limits, content_type).await,
    };
    // A client that waits for `100 Continue` has sent nothing, and reading would tell it to go on.
    if result.is_err() && !request.headers.contains_key(header::EXPECT) {
        let discard_rest = async move { while let Some(Ok(_)) = stream.next().await {} };
        tokio::spawn(timeout(LINGER, discard_rest));
    }
    result
}

/// Reads a body into memory, and parses its fields if it is URL-encoded.
async fn read_whole(stream: &mut BodyDataStream, limits: Limits, content_type: &str) -> Result<FormData, BodyError> {
    let mut body = Vec::new();
    while let Some(chunk) = timeout(limits.pause, stream.next()).await.map_err(|_| StatusCode::REQUEST_TIMEOUT)? {
        let chunk = chunk.map_err(|_| StatusCode::BAD_REQUEST)?;
        if (body.len() + chunk.len()) as u64 > limits.body {
            return Err(Exceeded::Body(limits.body).into());
        }
        body.extend(chunk);
    }
    let mut fields = Vec::new();
    if content_type.to_ascii_lowercase().starts_with("application/x-www-form-urlencoded") {
        fields.extend(form_urlencoded::parse(&body).into_owned().take(MAX_PARTS + 1));
    }
    if fields.len() > MAX_PARTS {
        return Err(Exceeded::Fields(MAX_PARTS).into());
    }
    Ok(FormData { fields, body, files: Vec::new() })
}

/// Reads a multipart body: its fields into memory, and each file into a temporary one.
async fn read_multipart(mut multipart: multer::Multipart<'_>, limits: Limits) -> Result<FormData, BodyError> {
    let mut left = limits;
    let mut data = FormData::default();
    while let Some(mut part) = await_step(limits, multipart.next_field()).await? {
        let name = part.name().unwrap_or_default().to_owned();
        match part.file_name().map(String::from) {
            // A browser sends this for a file input that was left empty.
            Some(file_name) if file_name.is_empty() => {}
            Some(_) if data.files.len() >= MAX_FILES => return Err(Exceeded::Files(MAX_FILES).into()),
            None if data.fields.len() >= MAX_PARTS => return Err(Exceeded::Fields(MAX_PARTS).into()),
            Some(file_name) => {
                let mut file = tokio::fs::File::from_std(tempfile::tempfile().map_err(disk_failed)?);
                while let Some(chunk) = await_step(limits, part.chunk()).await? {
                    left.uploads =
                        left.uploads.checked_sub(chunk.len() as u64).ok_or(Exceeded::Uploads(limits.uploads))?;
                    file.write_all(&chunk).await.map_err(disk_failed)?;
                }
                file.flush().await.map_err(disk_failed)?;
                let file = file.into_std().await;
                let probed = tokio::task::spawn_blocking(move || UploadedFile::new(name, &file_name, file)).await;
                data.files.push(probed.map_err(|_| StatusCode::BAD_REQUEST)?.map_err(disk_failed)?);
            }
            None => {
                let mut bytes = Vec::new();
                while let Some(chunk) = await_step(limits, part.chunk()).await? {
                    left.body = left.body.checked_sub(chunk.len() as u64).ok_or(Exceeded::Body(limits.body))?;
                    bytes.extend(chunk);
                }
                data.fields.push((name, String::from_utf8_lossy(&bytes).into_owned()));
            }
        }
    }
    Ok(data)
}

/// Waits for the next part or chunk of a multipart body, for no longer than the pause that is allowed.
async fn await_step<T>(limits: Limits, step: impl Future<Output = multer::Result<T>>) -> Result<T, BodyError> {
    let result = timeout(limits.pause, step).await.map_err(|_| StatusCode::REQUEST_TIMEOUT)?;
    result.map_err(|error| match error {
        multer::Error::StreamSizeExceeded { .. } => limits.for_multipart().into(),
        multer::Error::StreamReadFailed(inner) if inner.is::<multer::Error>() => limits.for_multipart().into(),
        _ => StatusCode::BAD_REQUEST.into(),
    })
}

/// Logs an error with a temporary file, and returns the status for it.
fn disk_failed(error: std::io::Error) -> StatusCode {
    tracing::error!("cannot hold an upload in a temporary file: {error}");
    StatusCode::SERVICE_UNAVAILABLE
}
