//! What a file's name says about its type.

/// The `Content-Type` for a file name or URL path.
pub fn content_type(path: &str) -> &'static str {
    let extension = path.rsplit_once('.').map_or("", |(_, extension)| extension);
    match mime_guess::from_ext(extension).first_raw() {
        Some("text/html") => HTML,
        Some("text/css") => "text/css; charset=utf-8",
        Some("text/javascript" | "application/javascript") => "text/javascript; charset=utf-8",
        Some("text/plain") => PLAIN,
        Some("text/csv") => "text/csv; charset=utf-8",
        Some("text/xml") => XML,
        Some(other) => other,
        None => "application/octet-stream",
    }
}

pub const HTML: &str = "text/html; charset=utf-8";
pub const PLAIN: &str = "text/plain; charset=utf-8";
pub const JSON: &str = "application/json";
pub const XML: &str = "application/xml";

pub fn is_text(content_type: &str) -> bool {
    content_type.starts_with("text/")
        || content_type.contains("json")
        || content_type.contains("+xml")
        || content_type == XML
}

/// Whether compressing is likely to pay: most other types are compressed already.
pub fn is_compressible(content_type: &str) -> bool {
    is_text(content_type) || matches!(content_type, "application/wasm" | "font/ttf" | "font/otf" | "image/x-icon")
}
