//! Warns of static pictures that `image()` cannot resize, or whose colours it cannot keep.

use std::collections::BTreeSet;

use crate::cache::Weigh;
use crate::images::{self, Flaw, Format, PictureError};
use crate::layer::Found;
use crate::media;
use crate::problem::Problem;
use crate::render::{self, Note};
use crate::site::{Site, content_digest};

const MISNAMED: &str =
    "`image()` gives this file as it is, because of its name; end that in `.jpg`, `.png`, `.gif` or `.webp`";

/// What is wrong with a picture, kept so that sites which share it decode it once.
struct CachedWarning(Option<String>);

pub fn warnings<'a>(site: &Site, notes: impl Iterator<Item = &'a Note>) -> Vec<Problem> {
    let paths = notes.filter_map(|note| if let Note::Picture { path } = note { Some(path) } else { None });
    let paths: BTreeSet<&String> = paths.collect();
    let pictures = paths.into_iter().filter_map(|path| site.static_file(path));
    pictures.filter_map(|found| Some(Problem::warning(warning_for(site, found)?).in_file(found.label()))).collect()
}

fn warning_for(site: &Site, found: Found<'_>) -> Option<String> {
    // A drawing needs no other size.
    if media::content_type(&found.file.path) == "image/svg+xml" {
        return None;
    }
    match render::resize_error(&found) {
        Some(PictureError::UnknownFormat) if is_misnamed(found) => return Some(MISNAMED.into()),
        Some(error) => return Some(not_resized(&error)),
        None => {}
    }
    let cached = site.cache.get_or(content_digest(found)?, || CachedWarning(content_warning(found)));
    cached.0.clone()
}

fn is_misnamed(found: Found<'_>) -> bool {
    render::read_picture(found).is_ok_and(|content| Format::of(&content).is_some())
}

fn content_warning(found: Found<'_>) -> Option<String> {
    let content = match render::read_picture(found) {
        Ok(content) => content,
        Err(error) => return Some(format!("cannot read this picture: {error}")),
    };
    Some(match images::find_flaw(&content)? {
        Flaw::NotResizable(error) => not_resized(&error),
        Flaw::IgnoredProfile => {
            "`image()` cannot use this picture's colour profile, so its colours may be off; save it again in sRGB"
                .into()
        }
    })
}

fn not_resized(error: &PictureError) -> String {
    format!("`image()` gives this file as it is, because {error}; {}", error.advice())
}

impl Weigh for CachedWarning {
    fn weight(&self) -> usize {
        self.0.as_ref().map_or(0, String::len)
    }
}
