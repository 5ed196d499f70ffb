//! What is saved of one site.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::digest::Digest;
use crate::layer::{Layer, LayerId, LayerManifest};

/// The format number of [`SavedVersion`] and of the manifests that it names.
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct SavedVersion {
    format: u32,
    /// The hosts by which the site is recognised when its id cannot tell.
    pub hosts: BTreeSet<String>,
    /// The site's layers, highest first, each with the digest of its manifest.
    pub layers: Vec<(LayerId, Digest)>,
}

impl SavedVersion {
    pub fn new(hosts: BTreeSet<String>, layers: Vec<(LayerId, Digest)>) -> Self {
        Self { format: FORMAT, hosts, layers }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a version holds only texts, numbers and lists")
    }

    /// Parses a saved version. The error completes "the last good version".
    pub fn from_json(json: &str) -> Result<Self, &'static str> {
        #[derive(Deserialize)]
        struct Header {
            format: u32,
        }
        match serde_json::from_str::<Self>(json) {
            Ok(version) if version.format == FORMAT && !version.layers.is_empty() => Ok(version),
            _ if serde_json::from_str::<Header>(json).is_ok_and(|header| header.format > FORMAT) => {
                Err("was saved by a newer Overstory")
            }
            _ => Err("is damaged"),
        }
    }
}

/// Works out the digests of manifests. That of a shared layer is worked out once, and not for each site.
#[derive(Default)]
pub struct ManifestDigests(Mutex<HashMap<Digest, Digest>>);

impl ManifestDigests {
    /// Returns the digest of `layer`'s manifest. `stack` has the site's own layer first.
    pub fn get(&self, layer: &Layer, stack: &[&Layer]) -> Digest {
        let compute = || Digest::of_bytes(&manifest(layer, stack).to_bytes());
        if matches!(layer.id, LayerId::Site(_)) {
            return compute();
        }
        // Which of its links show depends on the other shared layers.
        let shared: Vec<Digest> = stack.iter().skip(1).map(|layer| layer.digest).collect();
        let key = Digest::of((layer.digest, shared));
        *self.0.lock().entry(key).or_insert_with(compute)
    }
}

/// The manifest of one of the layers in `stack`.
pub fn manifest(layer: &Layer, stack: &[&Layer]) -> LayerManifest {
    let dirs: Vec<&Path> = stack.iter().map(|layer| layer.dir.as_path()).collect();
    LayerManifest::of(layer, &dirs)
}
