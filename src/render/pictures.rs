//! Reads and resizes the pictures that `image()` links to.

use std::io::{self, Read};

use crate::images::{self, MAX_BYTES, PictureError, Resized};
use crate::layer::Found;
use crate::log::redact_path;
use crate::problem::OneLine;
use crate::site::{self, Site};
use crate::store::{Database, Upload};

const NOT_FOUND: &str = "it is gone";

/// Makes the picture that a URL from `image()` stands for. One that cannot be resized is returned as it is, less the
/// place where it was taken.
pub fn resized(site: &Site, database: &Database, sized: &Resized) -> Result<Vec<u8>, String> {
    let upload = Upload::id_in(&sized.path);
    let mut original = match upload {
        Some(id) => read_upload(database, id)?,
        None => read_picture(site.static_file(&sized.path).ok_or(NOT_FOUND)?).map_err(|error| error.to_string())?,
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

fn read_upload(database: &Database, id: &str) -> Result<Vec<u8>, String> {
    let stored = database.with(async |unit| unit.upload_with_content(id).await).map_err(|error| error.to_string())?;
    let (_, content) = stored.ok_or(NOT_FOUND)?;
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

/// Says why a static file cannot be resized, as far as its name and length tell.
pub fn resize_error(found: &Found<'_>) -> Option<PictureError> {
    if !Resized::can_be_made_of(&found.file.path) {
        return Some(PictureError::UnknownFormat);
    }
    (found.file.stamp.len > MAX_BYTES).then_some(PictureError::TooManyBytes)
}
