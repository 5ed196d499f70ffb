//! A limit that a request went past, and how the visitor is told.

use crate::render::RenderRequest;

/// A limit that a request went past. Each variant holds the limit itself, in bytes or as a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exceeded {
    Headers(u64),
    Body(u64),
    Uploads(u64),
    Fields(usize),
    Files(usize),
}

impl Exceeded {
    /// Says that the request is too large, and names the limit.
    pub fn message(self, render_request: &RenderRequest, locale: usize) -> String {
        let too_much = render_request.starter_text(locale, "errors.too_much", &[]);
        let (key, limit) = match self {
            Self::Uploads(0) => return too_much,
            Self::Headers(bytes) => ("errors.header_limit", size_text(bytes)),
            Self::Body(bytes) => ("errors.body_limit", size_text(bytes)),
            Self::Uploads(bytes) => ("errors.upload_limit", size_text(bytes)),
            Self::Fields(count) => ("errors.field_limit", count.to_string()),
            Self::Files(count) => ("errors.file_limit", count.to_string()),
        };
        format!("{too_much} {}", render_request.starter_text(locale, key, &[("limit", &limit)]))
    }
}

/// Writes a size in the largest unit that needs no decimals, as it would be written in the settings.
fn size_text(bytes: u64) -> String {
    const UNITS: [(u64, &str); 6] =
        [(1 << 30, "GiB"), (1_000_000_000, "GB"), (1 << 20, "MiB"), (1_000_000, "MB"), (1 << 10, "KiB"), (1000, "kB")];
    let (size, unit) = UNITS.into_iter().find(|(size, _)| bytes.is_multiple_of(*size)).unwrap_or((1, "B"));
    format!("{} {unit}", bytes / size)
}
