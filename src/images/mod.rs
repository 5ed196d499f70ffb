//! Pictures at the widths that templates ask for.

mod colour;
mod container;
mod decode;
mod encode;
mod header;
mod limits;
pub mod location;
mod metadata;
mod palette;
mod picture;
mod scale;

pub use header::{Format, probe};
pub use limits::{MAX_BYTES, MAX_WIDTH, PictureError};
pub use picture::{Flaw, find_flaw, resize};

use crate::digest::Digest;
use crate::escape;
use crate::store::Database;

pub const PATH: &str = "/_/images/";
/// Raise this when resizing comes to give other results. Copies in `var/images/` and in browsers are then made anew.
const REVISION: u32 = 2;

/// A static file or an upload, by its decoded path, at one width.
pub struct Resized {
    pub path: String,
    pub width: u32,
}

impl Resized {
    pub fn can_be_made_of(path: &str) -> bool {
        image::ImageFormat::from_path(path).is_ok_and(|format| format.reading_enabled())
    }

    /// Names the result in its URL. `version` names the source's bytes.
    pub fn digest(&self, version: &str) -> Digest {
        Digest::of_bytes(self.identity(version).as_bytes())
    }

    /// Names the result on disk. The name begins with `version`, so that an erased upload's pictures can be found.
    pub fn file_name(&self, version: &str) -> String {
        format!("{version}-{}", self.digest(version))
    }

    fn identity(&self, version: &str) -> String {
        format!("{version} {} {REVISION}", self.width)
    }

    fn signature(&self, database: &Database) -> String {
        blake3::keyed_hash(&database.image_key(), format!("{} {}", self.width, self.path).as_bytes()).to_hex()[..20]
            .to_owned()
    }

    pub fn url(&self, database: &Database, version: &str) -> String {
        format!(
            "{PATH}{}/{}{}?v={}",
            self.signature(database),
            self.width,
            escape::url_path(&self.path),
            self.digest(version).short()
        )
    }

    /// What a decoded path asks for, if a template of this site made it.
    pub fn at(path: &str, database: &Database) -> Option<Self> {
        let (signature, rest) = path.strip_prefix(PATH)?.split_once('/')?;
        let (width, source) = rest.split_at(rest.find('/')?);
        let sized = Self { path: source.into(), width: width.parse().ok()? };
        // Hashes compare in constant time.
        (blake3::hash(signature.as_bytes()) == blake3::hash(sized.signature(database).as_bytes())).then_some(sized)
    }
}
