//! `image()`: the signed URL of a picture at one width.

use tera::{Error, Kwargs, State, TeraResult, Value};

use super::assets;
use crate::images::{MAX_WIDTH, Resized};
use crate::render::arguments::{optional, optional_text};
use crate::render::pictures::resize_error;
use crate::render::state::input::Input;
use crate::render::state::notes::Note;
use crate::render::state::scope::Scope;
use crate::site::{content_digest, is_rendered};
use crate::store::Upload;

/// `image()`: the URL of a resized picture, or of the file itself if it cannot be resized.
pub fn image(scope: &Scope, arguments: &Kwargs, state: &State<'_>) -> TeraResult<Value> {
    let width = optional(arguments, "width")
        .and_then(|width| width.to_string().parse().ok())
        .filter(|width| (1..=MAX_WIDTH).contains(width));
    let width = width.ok_or_else(|| Error::message(format!("`width` must be a whole number from 1 to {MAX_WIDTH}")))?;
    // A record may have no picture.
    let Some(written) = optional_text(arguments, "path")?.filter(|path| !path.is_empty()) else { return Ok("".into()) };
    let (path, _) = assets::file_named(scope, written);
    let source = match (Upload::id_in(&path), assets::localized(scope, &path)) {
        (Some(id), _) => Some((path.clone(), id.to_owned())),
        (None, Some((path, found))) if !is_rendered(&found) => {
            scope.note(true, || Note::Picture { path: path.clone() });
            match resize_error(&found) {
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
