//! Moves strings between a site, its files and translators' files.

mod export;
mod import;
mod pull;
mod rename;

use std::path::PathBuf;

pub use export::{Exported, Selection, export_files, export_sheet};
pub use import::{Import, ImportOptions, read_for_import};
pub use pull::pull;
pub use rename::Renaming;

use crate::layer::Found;
use crate::problem::Problem;
use crate::strings::Format;
use crate::text;

/// A layer's file as it is to be written.
pub struct Rewritten {
    pub label: String,
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Rewritten {
    /// In the encoding and with the line endings that the file has now.
    fn of(found: Found<'_>, text: &str) -> Result<Self, Problem> {
        let old = found.bytes()?;
        let declared =
            Format::of_path(&found.file.path).map_or(Ok(encoding_rs::UTF_8), |format| format.encoding(old))?;
        let bytes = text::encode_like(old, declared, text).ok_or_else(|| {
            Problem::error(format!("the new text does not fit in {}; save the file as UTF-8", declared.name()))
        });
        Ok(Self {
            label: found.label(),
            path: found.disk_path(),
            bytes: bytes.map_err(|problem| problem.in_file(found.label()))?,
        })
    }
}
