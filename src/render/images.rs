//! `image()`: the signed URL of a picture at one width.

use std::io::{self, Read};

use tera::{Error, Kwargs, State, TeraResult, Value};

use super::functions::{given, given_text};
use super::scope::{Note, Scope};
use super::{Input, assets};
use crate::images::{self, MAX_BYTES, MAX_WIDTH, PictureError, Resized};
use crate::layer::Found;
use crate::log::redact_path;
use crate::problem::OneLine;
use crate::site::{self, Site, content_digest, is_rendered};
use crate::store::{Database, Upload};

const GONE: &str = "it is gone";

pub fn image(scope: &Scope, arguments: &Kwargs, state: &State<'_>) -> TeraResult<Value> {
    let width = given(arguments, "width")
        .and_then(|width| width.to_string().parse().ok())
        .filter(|width| (1..=MAX_WIDTH).contains(width));
    let width = width.ok_or_else(|| Error::message(format!("`width` must be a whole number from 1 to {MAX_WIDTH}")))?;
    // A record may have no picture.
    let Some(written) = given_text(arguments, "path")?.filter(|path| !path.is_empty()) else { return Ok("".into()) };
    let path = assets::file_named(scope, written).0;
    let source = match (Upload::id_in(&path), assets::localized(scope, &path)) {
        (Some(id), _) => Some((path.clone(), id.to_owned())),
        (None, Some((path, found))) if !is_rendered(&found) => {
            scope.note(true, || Note::Picture { path: path.clone() });
            match refusal_to_resize(&found) {
                None => content_digest(found).map(|digest| (path, digest.short().to_string())),
                Some(_) => None,
            }
        }
        (None, _) => None,
    };
    scope.read(Input::ImageKey);
    match source.zip(scope.render_request.database.as_ref()) {
        Some(((path, version), database)) => Ok(Resized { path, width }.url(database, &version).into()),
        // A drawing needs no other size, and what cannot be resized is given as it is.
        None => assets::asset(scope, arguments, state),
    }
}

/// The picture that such a URL stands for. One that cannot be resized is given as it is, but for its location.
pub fn resized(site: &Site, database: &Database, sized: &Resized) -> Result<Vec<u8>, String> {
    let upload = Upload::id_in(&sized.path);
    let mut original = match upload {
        Some(id) => uploaded(database, id)?,
        None => read_picture(site.static_file(&sized.path).ok_or(GONE)?).map_err(|error| error.to_string())?,
    };
    match images::resize(&original, sized.width) {
        Ok(resized) => Ok(resized),
        // Any other upload is only ever given as a download.
        Err(error @ PictureError::UnknownFormat) if upload.is_some() => Err(error.to_string()),
        Err(error) => {
            let path = redact_path(&sized.path);
            tracing::warn!(site = &*site.name, "cannot resize {}: {}", OneLine(&path), OneLine(&error.to_string()));
            images::location::blank(&mut original);
            Ok(original)
        }
    }
}

fn uploaded(database: &Database, id: &str) -> Result<Vec<u8>, String> {
    let stored = database.with(async |unit| unit.upload_with_content(id).await).map_err(|error| error.to_string())?;
    let (_, content) = stored.ok_or(GONE)?;
    Ok(content)
}

/// Reads a static picture, unless it is over the limit.
pub fn read_picture(found: Found<'_>) -> io::Result<Vec<u8>> {
    let opened = site::open(found)?;
    if opened.stamp.len > MAX_BYTES {
        return Err(io::Error::other(PictureError::TooManyBytes.to_string()));
    }
    let mut bytes = Vec::with_capacity(opened.stamp.len as usize);
    opened.file.take(MAX_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Why a static file is not resized, as far as its name and length tell.
pub fn refusal_to_resize(found: &Found<'_>) -> Option<PictureError> {
    if !Resized::can_be_made_of(&found.file.path) {
        return Some(PictureError::UnknownFormat);
    }
    (found.file.stamp.len > MAX_BYTES).then_some(PictureError::TooManyBytes)
}
