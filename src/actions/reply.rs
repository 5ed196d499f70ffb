//! The response of a route's script.

use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use rhai::{Dynamic, Map};

use crate::media;
use crate::script::to_json;

const KEYS: [&str; 4] = ["status", "content_type", "headers", "body"];
/// The headers that only the server may write.
const RESERVED: [HeaderName; 5] = [
    header::CONTENT_LENGTH,
    header::TRANSFER_ENCODING,
    header::CONNECTION,
    header::CONTENT_ENCODING,
    header::SET_COOKIE,
];

pub struct Reply {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: ReplyBody,
}

#[derive(Clone)]
pub enum ReplyBody {
    Bytes(Vec<u8>),
    /// An upload or a static file, by its URL's path.
    File(String),
}

/// Whether a map describes a response, and is not data to send as JSON. It must have only the keys of a response, and
/// not be like `#{ status: "ok" }`.
fn is_response(map: &Map) -> bool {
    !map.is_empty()
        && map.keys().all(|key| KEYS.contains(&key.as_str()))
        && map.get("status").is_none_or(Dynamic::is_int)
}

fn read_status(status: i64) -> Option<StatusCode> {
    match u16::try_from(status) {
        Ok(status @ 200..600) => StatusCode::from_u16(status).ok(),
        _ => None,
    }
}

/// Checks a header that a script wants to set, which may not be one of `reserved`.
pub(super) fn read_header(
    name: &str,
    value: String,
    reserved: &[HeaderName],
) -> Result<(HeaderName, HeaderValue), String> {
    match (HeaderName::try_from(name), HeaderValue::try_from(value)) {
        (Ok(name), Ok(value)) if !reserved.contains(&name) => Ok((name, value)),
        _ => Err(format!("the header `{name}` cannot be set, or not to that value")),
    }
}

impl Reply {
    /// Makes a response of what a script returned. A text with no `content_type` is never markup, whatever `path` ends
    /// in: it may hold a visitor's words.
    pub(super) fn read(value: Dynamic, path: &str) -> Result<Self, String> {
        let value = value.flatten();
        let mut parts = match value.clone().try_cast::<Map>().filter(is_response) {
            Some(parts) => parts,
            None if value.is_unit() => [("status".into(), 204_i64.into())].into(),
            None => [("body".into(), value)].into(),
        };
        let mut take = |key: &str| parts.remove(key).map(Dynamic::flatten).unwrap_or_default();
        let status = take("status").as_int().unwrap_or(200);
        let status = read_status(status).ok_or("`status` must be from 200 to 599")?;
        let (body, default_type) = match take("body") {
            body if body.is::<ReplyBody>() => (body.cast(), None),
            body if body.is_blob() => (ReplyBody::Bytes(body.cast()), Some("application/octet-stream")),
            body if body.is_string() || body.is_unit() => {
                let is_data_file = [".csv", ".json", ".ics"].iter().any(|extension| path.ends_with(extension));
                let content_type = if is_data_file { media::content_type(path) } else { media::PLAIN };
                (ReplyBody::Bytes(body.to_string().into_bytes()), Some(content_type))
            }
            body => (ReplyBody::Bytes(to_json(body)?.to_string().into_bytes()), Some(media::JSON)),
        };
        let content_type = take("content_type").into_string().ok().or(default_type.map(String::from));
        let content_type = content_type
            .map(|kind| if kind.starts_with("text/") && !kind.contains(';') { kind + "; charset=utf-8" } else { kind });
        let named = take("headers")
            .try_cast::<Map>()
            .into_iter()
            .flatten()
            .map(|(name, value)| (name.to_string(), value.to_string()));
        let mut headers = HeaderMap::new();
        for (name, value) in content_type.map(|kind| ("content-type".into(), kind)).into_iter().chain(named) {
            let (name, value) = read_header(&name, value, &RESERVED)?;
            headers.insert(name, value);
        }
        Ok(Self { status, headers, body })
    }
}
