//! Deletes the blobs that no saved version uses.

use std::collections::HashSet;

use super::version::SavedVersion;
use crate::digest::Digest;
use crate::layer::LayerManifest;
use crate::store::last_good::Update;
use crate::store::{self, Store};

const MANIFESTS_AT_ONCE: usize = 100;

/// Deletes the unused blobs, a batch at a time. It may be stopped at any point. It ends early if another server saves
/// meanwhile, which leaves the rest to the next.
pub async fn sweep(store: &Store) -> store::Result<()> {
    let mut revision = store.last_good_revision().await?;
    let used = used_blobs(store).await?;
    let mut last = None;
    loop {
        let mut digests = store.last_good_blobs_after(last).await?;
        last = digests.last().copied();
        if last.is_none() {
            return Ok(());
        }
        digests.retain(|digest| !used.contains(digest));
        if digests.is_empty() {
            continue;
        }
        match store.update_last_good(revision, Update { deleted_blobs: &digests, ..Update::default() }).await? {
            Some(next) => revision = next,
            None => return Ok(()),
        }
    }
}

async fn used_blobs(store: &Store) -> store::Result<HashSet<Digest>> {
    let rows = store.all_last_good_versions().await?;
    let versions = rows.into_iter().filter_map(|row| SavedVersion::from_json(&row.version).ok());
    let mut used: HashSet<Digest> = versions.flat_map(|version| version.layers).map(|(_, digest)| digest).collect();
    let manifests: Vec<Digest> = used.iter().copied().collect();
    for batch in manifests.chunks(MANIFESTS_AT_ONCE) {
        for manifest in
            store.last_good_blobs(batch).await?.values().filter_map(|bytes| LayerManifest::from_bytes(bytes))
        {
            used.extend(manifest.sources_not_in(None));
        }
    }
    Ok(used)
}
