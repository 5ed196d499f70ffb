//! Adds the default security headers to a response, and a site's `[headers]`.

use axum::http::{HeaderName, HeaderValue, header};
use axum::response::Response;

use super::cache_control;
use crate::site::Site;
use crate::store::Upload;

/// The default `Strict-Transport-Security`: half a year, and not for subdomains, which may be someone else's.
pub const STRICT_TRANSPORT: &str = "max-age=15552000";

/// Adds the default security headers. Nothing is replaced that a script or the admin has set.
pub fn add_defaults(response: &mut Response, https: bool) {
    let headers = response.headers_mut();
    let content_type = headers.get(header::CONTENT_TYPE).map_or(&[][..], HeaderValue::as_bytes);
    let is_page = content_type.starts_with(b"text/html");
    let is_font = content_type.starts_with(b"font/") || content_type.starts_with(b"application/font");
    let mut add = |name, value| {
        headers.entry::<HeaderName>(name).or_insert(HeaderValue::from_static(value));
    };
    if is_page {
        add(header::X_FRAME_OPTIONS, "SAMEORIGIN");
        add(header::REFERRER_POLICY, "strict-origin-when-cross-origin");
    }
    // A page in the admin's preview has no origin, and gets no font without this.
    if is_font {
        add(header::ACCESS_CONTROL_ALLOW_ORIGIN, "*");
    }
    if https {
        add(header::STRICT_TRANSPORT_SECURITY, STRICT_TRANSPORT);
    }
}

/// Applies the site's `[headers]`. A site cannot have one visitor's response or an error kept by a cache, nor take an
/// upload out of its sandbox.
pub fn add_site_headers(response: &mut Response, site: &Site, path: &str) {
    let is_upload = Upload::id_in(path).is_some();
    let is_shareable = cache_control::is_shareable(response);
    for rule in site.settings.behaviour.headers.iter().filter(|rule| rule.covers(path)) {
        // A browser applies this one to the whole host.
        if is_upload && rule.name != header::STRICT_TRANSPORT_SECURITY {
            continue;
        }
        if cache_control::is_directive(&rule.name) && !is_shareable {
            continue;
        }
        match &rule.value {
            Some(value) => response.headers_mut().insert(rule.name.clone(), value.clone()),
            None => response.headers_mut().remove(&rule.name),
        };
    }
}
