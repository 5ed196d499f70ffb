//! A site with its data in one zip file.
//!
//! ```text
//! overstory.json     the format's version, and the site's name and id
//! files/PATH         the site's folder
//! data/TABLE.jsonl   a JSON object a line for each row, with bytes in base64
//! uploads/ID         an upload's bytes; in format 1 they are rows of `upload_parts`
//! blobs/HASH         the bytes of a file that an edit names, from format 3 on
//! ```

mod compression;
mod destination;
mod layer_check;
mod load;
mod read;
mod write;

pub use destination::Destination;
pub use layer_check::refused;
pub use load::LoadError;
pub use read::Archive;
pub use write::{own_files, write, written_secrets};

use crate::blob::BlobId;
use crate::site::Site;

/// An archive is written in the lowest format that can hold its site, so that an older program reads it if it can.
const FIRST_FORMAT: u64 = 1;
/// Has uploads as entries.
const UPLOADS_FORMAT: u64 = 2;
/// Has the edit layer, and may be of a site that lives in the database.
const LAYER_FORMAT: u64 = 3;
const NEWEST_FORMAT: u64 = LAYER_FORMAT;

const MANIFEST: &str = "overstory.json";
const FILES: &str = "files/";
const UPLOADS: &str = "uploads/";
const BLOBS: &str = "blobs/";

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Manifest {
    format: u64,
    pub site: String,
    pub id: String,
    /// The site's files hold its lower layers and its edits, so the archive has no edit layer.
    pub flattened: bool,
    /// The site lives in the database alone, so the archive has no files.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub in_database: bool,
    /// The job of the `remove` that wrote it. In that fleet, importing it gives back the grants that were suspended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub removal: Option<String>,
}

impl Manifest {
    pub fn of(site: &Site, flattened: bool, removal: Option<String>) -> Self {
        Self {
            format: NEWEST_FORMAT,
            site: site.name.to_string(),
            id: site.settings.id.to_string(),
            flattened,
            in_database: site.in_database() && !flattened,
            removal,
        }
    }

    fn has_layer(&self) -> bool {
        self.format >= LAYER_FORMAT
    }
}

fn data_name(table: &str) -> String {
    format!("data/{table}.jsonl")
}

fn blob_name(id: BlobId) -> String {
    format!("{BLOBS}{id}")
}
