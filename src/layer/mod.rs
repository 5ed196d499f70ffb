//! Layers, and the stack's one look-up rule. Everything else finds files through here.

mod applied_edits;
mod edits;
mod file;
mod manifest;
mod scan;
mod stack;
pub mod volume;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use applied_edits::{AppliedEdits, AppliedEditsBuilder, EditEffect, FileAddress};
pub use edits::{ChangeSet, Edit, EditContent, EditLayer, EditOrigin, PageId, PagePatch};
pub use file::{File, Stamp};
pub use manifest::LayerManifest;
pub use scan::{MAX_SOURCE, Scanner, is_ignored, is_markdown};
use serde::{Deserialize, Serialize};
pub use stack::{Found, Hide, Stack};

use crate::digest::Digest;
use crate::paths::normalize;
use crate::problem::Problem;

pub const SETTINGS: &str = "site.toml";
pub const TEMPLATES: &str = "templates/";
pub const STATIC: &str = "static/";
pub const CONTENT: &str = "content/";
pub const STRINGS: &str = "strings/";
pub const COLLECTIONS: &str = "collections/";
pub const FORMS: &str = "forms/";
pub const HANDLERS: &str = "handlers/";
/// The folders of a layer that the engine reads.
pub const PARTS: [&str; 7] = [TEMPLATES, STATIC, CONTENT, STRINGS, COLLECTIONS, FORMS, HANDLERS];

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LayerId {
    Base,
    Theme(Arc<str>),
    Site(Arc<str>),
    /// A release's copy of the base or of a theme.
    Frozen(Arc<str>, Box<LayerId>),
    /// The named site's edit layer, which is in the database.
    Edits(Arc<str>),
}

impl LayerId {
    /// Returns the layer that a release's layer is a copy of, and any other as it is.
    pub fn unfrozen(&self) -> Self {
        if let Self::Frozen(_, layer) = self { (**layer).clone() } else { self.clone() }
    }
}

/// Writes the layer's folder, from the fleet's root. An edit layer has none, and is written as if it were in `edits/`.
impl fmt::Display for LayerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Base => f.write_str("base"),
            Self::Theme(name) => write!(f, "themes/{name}"),
            Self::Site(name) => write!(f, "sites/{name}"),
            Self::Frozen(release, layer) => write!(f, "releases/{release}/{layer}"),
            Self::Edits(name) => write!(f, "edits/{name}"),
        }
    }
}

/// One folder's files at one moment.
#[derive(Debug)]
pub struct Layer {
    pub id: LayerId,
    /// The folder, with links resolved.
    pub dir: PathBuf,
    /// It stands in for the folder of a site that lives in the database alone, so nothing may be written to `dir`.
    pub in_database: bool,
    /// Changes when anything in the layer does.
    pub digest: Digest,
    /// Folders that could not be read, and links that were not followed.
    pub problems: Vec<Problem>,
    /// Sorted by path.
    files: Box<[File]>,
    part_digests: [Option<Digest>; PARTS.len()],
}

impl Layer {
    pub fn new(id: LayerId, dir: PathBuf, mut files: Vec<File>, mut problems: Vec<Problem>) -> Self {
        // Of two spellings of one path, the normal one comes first and is kept.
        files.sort_by(|a, b| (&a.path, &a.spelling).cmp(&(&b.path, &b.spelling)));
        files.dedup_by(|twin, kept| {
            let is_twin = twin.path == kept.path;
            if is_twin {
                problems.push(twin_warning(twin).in_file(format!("{id}/{}", twin.spelling())));
            }
            is_twin
        });
        problems.sort();
        let digest = Digest::of((&id, &dir, &files, &problems));
        let mut layer = Self {
            id,
            dir,
            in_database: false,
            digest,
            problems,
            files: files.into(),
            part_digests: Default::default(),
        };
        layer.part_digests =
            PARTS.map(|part| Some(layer.under(part)).filter(|files| !files.is_empty()).map(Digest::of));
        layer
    }

    /// The file at `path`, in whichever Unicode form that is.
    pub fn file(&self, path: &str) -> Option<&File> {
        let path = normalize(path);
        self.files.binary_search_by(|file| (*file.path).cmp(&path)).ok().map(|at| &self.files[at])
    }

    /// The files whose paths begin with `prefix`.
    pub fn under(&self, prefix: &str) -> &[File] {
        let prefix = &*normalize(prefix);
        let from = &self.files[self.files.partition_point(|file| &*file.path < prefix)..];
        &from[..from.partition_point(|file| file.path.starts_with(prefix))]
    }

    /// A path in this layer, as it is written from the fleet's root.
    pub fn label(&self, path: &str) -> String {
        format!("{}/{path}", self.id)
    }

    /// Whether a change outside of its folders can change this layer.
    pub fn links_out(&self) -> bool {
        self.files.iter().any(|file| file.link.as_deref().is_some_and(|target| !target.starts_with(&self.dir)))
            || !self.problems.is_empty()
    }

    /// A digest of one of [`PARTS`], if it has any file.
    fn part_digest(&self, part: &str) -> Option<Digest> {
        self.part_digests[PARTS.iter().position(|known| *known == part)?]
    }

    /// Returns this layer as it would be once `files` were written.
    pub fn with_files(&self, files: &[(&str, &[u8])]) -> Self {
        let kept = self.files.iter().filter(|file| files.iter().all(|(path, _)| **path != *file.path)).cloned();
        let all = kept.chain(files.iter().map(|(path, bytes)| File::holding(path, bytes)));
        Self::new(self.id.clone(), self.dir.clone(), all.collect(), self.problems.clone())
    }

    /// Makes what stands in for the folder of a site that lives in the database: a `site.toml` with its id alone.
    /// `root` is the fleet's folder.
    pub fn of_database_site(root: &Path, name: &Arc<str>, site_id: &str) -> Self {
        let id = LayerId::Site(name.clone());
        let dir = root.join(id.to_string());
        let settings = format!("id = {}\n", toml::Value::from(site_id));
        let layer = Self::new(id, dir, vec![File::holding(SETTINGS, settings.as_bytes())], Vec::new());
        // A folder with the same file must count as a change.
        Self { in_database: true, digest: Digest::of((layer.digest, "in database")), ..layer }
    }

    /// Makes a layer that is in no folder.
    pub fn holding(id: LayerId, files: &[(&str, &str)]) -> Arc<Self> {
        let files = files.iter().map(|(path, text)| File::holding(path, text.as_bytes())).collect();
        Arc::new(Self::new(id, PathBuf::new(), files, Vec::new()))
    }
}

fn twin_warning(twin: &File) -> Problem {
    Problem::warning(format!(
        "another file has the same name in another Unicode form, so this one, \"{}\", is left out; remove one of them",
        twin.spelling().escape_default()
    ))
}
