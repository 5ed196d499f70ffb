//! A layer's list of files in a form that can be stored, and from which the layer can be made again.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::file::Body;
use super::{File, Layer, LayerId, Stamp};
use crate::digest::Digest;
use crate::paths::normalize;
use crate::problem::Problem;

/// It has no folder, time or inode, so the same files give the same manifest wherever they are checked out.
#[derive(Serialize, Deserialize)]
pub struct LayerManifest {
    files: Vec<(Box<str>, Content)>,
    problems: Vec<Problem>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Content {
    Held(Digest),
    OnDisk,
    Unreadable(Arc<str>),
}

impl LayerManifest {
    /// Lists the files of `layer` that show in a stack whose layers are in `stack_dirs`.
    pub fn of(layer: &Layer, stack_dirs: &[&Path]) -> Self {
        let is_shown = |file: &&File| {
            file.link.as_deref().is_none_or(|target| stack_dirs.iter().any(|dir| target.starts_with(dir)))
        };
        let entry = |file: &File| {
            let content = match &file.body {
                Body::Held(blob) => Content::Held(blob.digest),
                Body::OnDisk(_) | Body::Stored(_) => Content::OnDisk,
                Body::Unreadable(why) => Content::Unreadable(why.clone()),
            };
            (file.path.clone(), content)
        };
        Self { files: layer.files.iter().filter(is_shown).map(entry).collect(), problems: layer.problems.clone() }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("a manifest holds only texts and lists")
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        serde_json::from_slice(bytes).ok()
    }

    /// The digests of the files that [`LayerManifest::restore`] needs besides those in `current`.
    pub fn sources_not_in(&self, current: Option<&Layer>) -> impl Iterator<Item = Digest> {
        self.files.iter().filter_map(move |(path, content)| match content {
            Content::Held(digest) if held_body(current, path, *digest).is_none() => Some(*digest),
            Content::Held(_) | Content::OnDisk | Content::Unreadable(_) => None,
        })
    }

    /// Makes the layer again, sharing what is unchanged with `current`, which is the layer as it is now. Files that
    /// a snapshot leaves on disk are looked for in `dir`. Returns `None` if `sources` lacks a file.
    pub fn restore(
        &self,
        id: LayerId,
        dir: PathBuf,
        current: Option<&Layer>,
        sources: &HashMap<Digest, Vec<u8>>,
    ) -> Option<Layer> {
        let mut files = Vec::with_capacity(self.files.len());
        for (path, content) in &self.files {
            let with_body = |body| File {
                path: normalize(path).into(),
                spelling: None,
                stamp: Stamp::default(),
                link: None,
                body,
                too_fresh: false,
            };
            files.push(match content {
                Content::Held(digest) => match held_body(current, path, *digest) {
                    Some(body) => with_body(body.clone()),
                    None => File::holding(path, sources.get(digest)?),
                },
                Content::OnDisk => match current.and_then(|layer| layer.file(path)) {
                    Some(file) => file.clone(),
                    None => with_body(Body::OnDisk(Arc::default())),
                },
                Content::Unreadable(why) => with_body(Body::Unreadable(why.clone())),
            });
        }
        Some(Layer::new(id, dir, files, self.problems.clone()))
    }
}

/// The body of the file at `path`, if `layer` holds it with this content.
fn held_body<'a>(layer: Option<&'a Layer>, path: &str, digest: Digest) -> Option<&'a Body> {
    let body = &layer?.file(path)?.body;
    matches!(body, Body::Held(blob) if blob.digest == digest).then_some(body)
}

#[cfg(test)]
mod tests {
    use proptest::collection::btree_map;
    use proptest::prelude::*;

    use super::*;

    fn layer(files: &std::collections::BTreeMap<String, String>) -> Arc<Layer> {
        let files: Vec<(&str, &str)> = files.iter().map(|(path, text)| (path.as_str(), text.as_str())).collect();
        Layer::holding(LayerId::Base, &files)
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_layer_is_restored_whatever_its_files_have_become(
            then in btree_map("[a\"ü/]{1,2}", "[xy]{0,2}", 0..8), now in btree_map("[a\"ü/]{1,2}", "[xy]{0,2}", 0..8),
        ) {
            let saved = layer(&then);
            let current = layer(&now);
            let manifest = LayerManifest::from_bytes(&LayerManifest::of(&saved, &[]).to_bytes()).unwrap();
            let stored: HashMap<Digest, Vec<u8>> =
                then.values().map(|text| (Digest::of_bytes(text.as_bytes()), text.clone().into())).collect();
            let sources = manifest.sources_not_in(Some(&current)).map(|digest| (digest, stored[&digest].clone())).collect();

            let restored = manifest.restore(LayerId::Base, PathBuf::new(), Some(&current), &sources).unwrap();
            prop_assert_eq!(restored.digest, saved.digest);
        }
    }
}
