//! Reads the values of a request's headers.

use std::cmp::Reverse;

use axum::http::request::Parts;
use axum::http::{HeaderName, header};

use crate::media;

/// The language tags in `Accept-Language`.
#[derive(Default)]
pub struct AcceptedLanguages<'a> {
    /// The most wanted first.
    pub wanted: Vec<&'a str>,
    /// Those with `q=0`.
    pub refused: Vec<&'a str>,
}

/// Returns the first value of the header `name`, if it is visible ASCII.
pub fn header_text(request: &Parts, name: HeaderName) -> Option<&str> {
    request.headers.get(name)?.to_str().ok()
}

/// Whether the request is a script's, which asks for JSON before all else.
pub fn wants_json(request: &Parts) -> bool {
    header_text(request, header::ACCEPT).is_some_and(|accept| accept.starts_with(media::JSON))
}

/// Lists the items of a header like `gzip, br;q=0.5`, each with its quality in thousandths.
pub fn weighted(header: &str) -> impl Iterator<Item = (&str, u16)> {
    header.split(',').filter_map(|item| {
        let mut parts = item.split(';').map(str::trim);
        let name = parts.next().filter(|name| !name.is_empty())?;
        let quality = match parts.find_map(|part| part.strip_prefix("q=").or_else(|| part.strip_prefix("Q="))) {
            Some(quality) => quality.parse::<f32>().ok()?,
            None => 1.0,
        };
        (0.0..=1.0).contains(&quality).then_some((name, (quality * 1000.0).round() as u16))
    })
}

/// Reads the languages that a browser asks for, and those that it refuses.
pub fn accepted_languages(request: &Parts) -> AcceptedLanguages<'_> {
    let lines = request.headers.get_all(header::ACCEPT_LANGUAGE).iter().filter_map(|line| line.to_str().ok());
    let mut all: Vec<_> = lines.flat_map(weighted).collect();
    all.sort_by_key(|(_, quality)| Reverse(*quality));
    let mut languages = AcceptedLanguages::default();
    for (tag, quality) in all {
        if quality > 0 {
            languages.wanted.push(tag);
        } else {
            languages.refused.push(tag);
        }
    }
    languages
}
