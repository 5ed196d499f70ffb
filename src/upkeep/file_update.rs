//! A change to a layer's file that has been worked out, and not yet written.

use std::path::PathBuf;

use crate::layer::Found;
use crate::problem::Problem;
use crate::site::Site;
use crate::strings::Format;
use crate::{paths, text};

/// A layer's file as it is to be written.
pub struct FileUpdate {
    pub label: String,
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl FileUpdate {
    /// Gives a file a new text, in the encoding and with the line endings that it has now.
    pub(super) fn of(found: Found<'_>, text: &str) -> Result<Self, Problem> {
        let old = found.bytes()?;
        let encoding =
            Format::of_path(&found.file.path).map_or(Ok(encoding_rs::UTF_8), |format| format.encoding(old))?;
        let bytes = text::encode_like(old, encoding, text).ok_or_else(|| {
            Problem::error(format!("the new text does not fit in {}; save the file as UTF-8", encoding.name()))
        });
        Ok(Self {
            label: found.label(),
            path: found.disk_path(),
            bytes: bytes.map_err(|problem| problem.in_file(found.label()))?,
        })
    }

    /// Gives the file at `path` in the site's folder a new text, whether it is there yet or not.
    pub(super) fn own(site: &Site, path: &str, text: &str) -> Result<Self, Problem> {
        let layer = &site.stack.layers()[0];
        let new = || Ok(Self { label: layer.label(path), path: paths::on_disk(&layer.dir, path), bytes: text.into() });
        site.stack.without_edits().at(0, path).map_or_else(new, |found| Self::of(found, text))
    }
}
