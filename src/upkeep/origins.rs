//! Origins: what a lower layer's file held when it was overridden. That cannot be worked out later.
//!
//! ```text
//! .overstory/format          1
//! .overstory/origins/PATH    the lower file's bytes, if it is text
//! .overstory/hashes/PATH     the lower file's BLAKE3 hash in hex, if it is not
//! .overstory/parts/PATH      JSON: the lower blocks or functions by name, if some lie in other files than that one
//! .overstory/conflicts/PATH  JSON: a merge that is waiting to be mended by hand
//! ```

use std::borrow::Cow;
use std::io::Read;
use std::path::PathBuf;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::parts::Parts;
use super::{parts, remove_if_exists, write_atomically};
use crate::layer::{Found, Layer, MAX_SOURCE, Stack};
use crate::problem::Problem;
use crate::{paths, text};

pub const FOLDER: &str = ".overstory";
const FORMAT: &str = "1";

/// What a lower file held when it was overridden, or last merged.
#[derive(Clone, Serialize, Deserialize)]
pub struct OverrideOrigin {
    pub content: Content,
    /// The lower blocks or functions, or `None` if they are all in `content`.
    pub parts: Option<Parts>,
}

#[derive(Clone, Hash, Serialize, Deserialize)]
pub enum Content {
    Text(Vec<u8>),
    /// The BLAKE3 hash in hex.
    Hash(String),
}

/// The origins of one layer.
pub struct Origins(PathBuf);

impl Content {
    /// Reads a file's content. One that is too large to merge is known by its hash, as a binary one is.
    pub fn of(found: Found<'_>) -> io::Result<Self> {
        let mut bytes = Vec::new();
        let mut reader = found.reader()?;
        reader.by_ref().take(MAX_SOURCE + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 <= MAX_SOURCE && (!bytes.contains(&0) || text::decode(&bytes).is_ok()) {
            return Ok(Self::Text(bytes));
        }
        Ok(Self::Hash(blake3::Hasher::new().update(&bytes).update_reader(reader)?.finalize().to_string()))
    }

    pub fn text(&self) -> Option<Cow<'_, str>> {
        if let Self::Text(bytes) = self { text::decode(bytes).ok() } else { None }
    }

    /// Whether two contents are the same but for their encodings and line endings, which editors and git change
    /// unasked.
    pub fn is_equivalent(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Text(own), Self::Text(theirs)) => {
                own == theirs || self.text().is_some_and(|own| Some(own) == other.text())
            }
            (Self::Hash(own), Self::Hash(theirs)) => own == theirs,
            _ => false,
        }
    }
}

impl OverrideOrigin {
    pub fn of(stack: &Stack, lower: Found<'_>) -> io::Result<Self> {
        let content = Content::of(lower)?;
        let parts = parts::offered(stack, lower);
        let own = parts::of_text(&lower.file.path, &content.text().unwrap_or_default());
        Ok(Self { content, parts: if parts == own { None } else { Some(parts) } })
    }
}

impl Origins {
    /// Opens a layer's origins. Fails for a folder that a newer program wrote.
    pub fn of(layer: &Layer) -> Result<Self, Problem> {
        let origins = Self(layer.dir.join(FOLDER));
        match fs::read(origins.0.join("format")) {
            Ok(format) if text::decode(&format).is_ok_and(|format| format.trim() == FORMAT) => Ok(origins),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(origins),
            _ => Err(Problem::error("this was written by a newer Overstory, or cannot be read")
                .in_file(layer.label(FOLDER) + "/format")),
        }
    }

    pub fn read(&self, path: &str) -> io::Result<Option<OverrideOrigin>> {
        let content = match self.read_file("origins", path)? {
            Some(bytes) => Content::Text(bytes),
            None => {
                let Some(hash) = self.read_file("hashes", path)? else { return Ok(None) };
                Content::Hash(text::decode(&hash).unwrap_or_default().trim().into())
            }
        };
        Ok(Some(OverrideOrigin { content, parts: self.json("parts", path)? }))
    }

    /// Records the origin of the override at `path`. With `None`, the file becomes the layer's own.
    pub fn write(&self, path: &str, origin: Option<&OverrideOrigin>) -> io::Result<()> {
        self.put_json("parts", path, origin.and_then(|origin| origin.parts.as_ref()))?;
        let (text, hash) = match origin.map(|origin| &origin.content) {
            Some(Content::Text(bytes)) => (Some(&bytes[..]), None),
            Some(Content::Hash(hash)) => (None, Some(format!("{hash}\n"))),
            None => (None, None),
        };
        // The new one is there before the old one goes.
        let mut files = [("origins", text), ("hashes", hash.as_deref().map(str::as_bytes))];
        files.sort_by_key(|(_, content)| content.is_none());
        files.into_iter().try_for_each(|(kind, content)| self.write_file(kind, path, content))
    }

    pub(super) fn json<T: serde::de::DeserializeOwned>(&self, kind: &str, path: &str) -> io::Result<Option<T>> {
        let parse = |bytes: Vec<u8>| Ok(serde_json::from_str(&text::decode(&bytes).unwrap_or_default())?);
        self.read_file(kind, path)?.map(parse).transpose()
    }

    pub(super) fn put_json(&self, kind: &str, path: &str, value: Option<&impl Serialize>) -> io::Result<()> {
        self.write_file(kind, path, value.map(serde_json::to_vec).transpose()?.as_deref())
    }

    fn read_file(&self, kind: &str, path: &str) -> io::Result<Option<Vec<u8>>> {
        match fs::read(paths::on_disk(&self.0.join(kind), path)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            bytes => bytes.map(Some),
        }
    }

    /// Writes one of the folder's files, or with `None`, deletes it.
    fn write_file(&self, kind: &str, path: &str, content: Option<&[u8]>) -> io::Result<()> {
        let target = paths::on_disk(&self.0.join(kind), path);
        let format = self.0.join("format");
        let Some(content) = content else { return remove_if_exists(&target) };
        if !format.exists() {
            write_atomically(&format, format!("{FORMAT}\n").as_bytes())?;
        }
        write_atomically(&target, content)
    }
}
