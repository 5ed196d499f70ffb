//! The one HTTP client. It follows no redirect and takes no proxy from the environment, so a request goes where its URL says.

use std::collections::HashMap;
use std::sync::LazyLock;

use futures_util::TryStreamExt;
use parking_lot::Mutex;
use reqwest::multipart::{Form, Part};
use reqwest::{Client, Proxy, Response};

use crate::outbound::{advice_on, client_builder};
use crate::settings::Authorities;
use crate::store::Upload;

/// A client for each value that `outbound.ca_file` has had, so that connections are used again.
static CLIENTS: LazyLock<Mutex<HashMap<Authorities, Client>>> = LazyLock::new(Mutex::default);

/// The client that trusts `authorities` beside the public ones and those of `SSL_CERT_FILE`.
pub fn client(authorities: &Authorities) -> Result<Client, String> {
    let mut clients = CLIENTS.lock();
    if let Some(client) = clients.get(authorities) {
        return Ok(client.clone());
    }
    let client = client_builder(authorities)?.build().map_err(describe)?;
    clients.insert(authorities.clone(), client.clone());
    Ok(client)
}

/// A new client that sends every request through the HTTP proxy at `url`.
pub fn client_through(url: &str) -> Result<Client, String> {
    let proxy = Proxy::all(url).map_err(describe)?;
    client_builder(&Authorities::default())?.proxy(proxy).build().map_err(describe)
}

/// Describes an error by its deepest cause, without the URL, which may hold a key.
pub fn describe(error: reqwest::Error) -> String {
    let error = error.without_url();
    let deepest = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source()).last();
    let cause = deepest.map(ToString::to_string).unwrap_or_default();
    format!("{cause}{}", advice_on(&cause).unwrap_or_default())
}

pub async fn read_within(mut response: Response, limit: usize) -> Result<Vec<u8>, String> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(describe)? {
        if body.len() + chunk.len() > limit {
            return Err(format!("the answer is larger than {} MiB", limit >> 20));
        }
        body.extend(chunk);
    }
    Ok(body)
}

/// Builds a whole multipart body with its media type: it may have to be signed, or sent again.
pub async fn multipart(
    texts: Vec<(String, String)>,
    files: Vec<(String, Upload, Vec<u8>)>,
) -> Result<(String, Vec<u8>), String> {
    let mut form = texts.into_iter().fold(Form::new(), |form, (name, text)| form.text(name, text));
    for (name, upload, content) in files {
        form = form
            .part(name, Part::bytes(content).file_name(upload.name).mime_str(&upload.content_type).map_err(describe)?);
    }
    let content_type = format!("multipart/form-data; boundary={}", form.boundary());
    let body = form.into_stream().try_fold(Vec::new(), |mut body, chunk| async move {
        body.extend(chunk);
        Ok(body)
    });
    Ok((content_type, body.await.map_err(describe)?))
}
