//! What a handler returns when it succeeds.

use std::fs::File;
use std::sync::Arc;

use axum::Extension;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use bytes::Bytes;

use crate::media;
use crate::store::Database;

pub enum AdminResponse {
    /// One of the admin's pages. With a status that is no success, nothing that the request wrote is kept.
    Page(StatusCode, String),
    /// A redirect to a path on the admin's host.
    Redirect(String),
    /// A site's page, in which only the script with this nonce may run.
    Preview {
        html: String,
        nonce: String,
    },
    Download(Download),
}

/// A file to send. It travels as an extension of the response, and `http::admin` makes the body.
#[derive(Clone)]
pub enum Download {
    Bytes {
        name: String,
        bytes: Bytes,
    },
    /// A file that is too large to hold in memory.
    File {
        name: String,
        file: Arc<File>,
        length: u64,
    },
    /// One of a site's uploads.
    Upload {
        database: Database,
        id: String,
    },
}

impl IntoResponse for AdminResponse {
    fn into_response(self) -> Response {
        match self {
            Self::Page(status, html) => (status, page(html)).into_response(),
            Self::Redirect(link) => Redirect::to(&link).into_response(),
            Self::Preview { html, nonce } => {
                // With no `allow-same-origin` the page has no origin, so it can reach nothing of the admin's.
                let policy = format!(
                    "sandbox allow-scripts; script-src 'nonce-{nonce}'; object-src 'none'; frame-ancestors 'self'"
                );
                ([(header::CONTENT_SECURITY_POLICY, policy)], page(html)).into_response()
            }
            Self::Download(download) => Extension(download).into_response(),
        }
    }
}

fn page(html: String) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, media::HTML), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")], html)
}
