//! Asks an authority when a certificate should be renewed: ACME Renewal Information (ARI, RFC 9773).
//!
//! This is also how a revocation is learned of, since it moves the window into the past.

use std::ops::Range;

use instant_acme::CertificateIdentifier;
use jiff::Timestamp;
use serde::Deserialize;

use super::acme::Authority;
use super::transport::{OrderError, retry_after};

pub struct RenewalInfo {
    /// When to renew, in seconds since 1970. It is never empty.
    pub window: Range<i64>,
    /// A page on which the authority says why the window is what it is.
    pub explanation: Option<String>,
    /// After how many seconds to ask again.
    pub retry_after: Option<i64>,
}

#[derive(Deserialize)]
struct Body {
    #[serde(rename = "suggestedWindow")]
    window: Window,
    #[serde(rename = "explanationURL")]
    explanation: Option<String>,
}

#[derive(Deserialize)]
struct Window {
    start: String,
    end: String,
}

/// Fetches a certificate's renewal information. Gives `None` if the authority has no ARI.
pub async fn fetch(
    authority: &Authority<'_>,
    id: &CertificateIdentifier<'_>,
) -> Result<Option<RenewalInfo>, OrderError> {
    let Some(url) = authority.directory().await?.renewal_info else { return Ok(None) };
    let response = authority.transport.get(&format!("{}/{id}", url.trim_end_matches('/'))).await?;
    if !response.status().is_success() {
        return Err(OrderError::failed(format_args!("the authority answered {}", response.status())));
    }
    let body: Body = serde_json::from_slice(response.body()).map_err(OrderError::failed)?;
    let start: Timestamp = body.window.start.parse().map_err(OrderError::failed)?;
    let end: Timestamp = body.window.end.parse().map_err(OrderError::failed)?;
    let window = start.as_second()..end.as_second();
    if window.is_empty() {
        return Err(OrderError::failed("its window does not end after it starts"));
    }
    Ok(Some(RenewalInfo { window, explanation: body.explanation, retry_after: retry_after(response.headers()) }))
}
