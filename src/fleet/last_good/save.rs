//! Writes the queued versions to the database, in short transactions.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::time::{Instant, sleep, timeout_at};

use super::identity::hosts_of;
use super::queue::{Batch, SaveQueue};
use super::sweep::sweep;
use super::version::{ManifestDigests, SavedVersion, manifest};
use crate::digest::Digest;
use crate::fleet::Fleet;
use crate::layer::Layer;
use crate::store::last_good::{Update, VersionRow};
use crate::store::{self, Store, StoreError};

const SITES_PER_BATCH: usize = 200;
/// A transaction ends once it has this many blobs, or this many bytes of them.
const BLOBS_PER_TRANSACTION: usize = 1000;
const BYTES_PER_TRANSACTION: usize = 1 << 20;
const RETRY_DELAY: Duration = Duration::from_secs(2);
/// Unused blobs are deleted this long after a version was replaced, or longer if that has proved slow.
const SWEEP_DELAY: Duration = Duration::from_secs(2);
/// The delay as a multiple of the time that the last sweep took.
const SWEEP_DELAY_FACTOR: u32 = 100;
/// How often unused blobs are looked for otherwise, for those that a crash or a command left.
const SWEEP_INTERVAL: Duration = Duration::from_secs(3600);
/// The longest that a start or a shutdown waits for the queue.
const MAX_WAIT: Duration = Duration::from_secs(5);

/// Waits until the sites that have just started are saved, unless they are so many that it would delay the start.
pub async fn await_first_save(fleet: &Arc<Fleet>) {
    if fleet.last_good.backlog() <= SaveQueue::MAX_SAVED_FIRST {
        await_last_save(fleet).await;
    }
}

/// Waits until all that is queued has been saved, or saving has failed.
pub async fn await_last_save(fleet: &Arc<Fleet>) {
    let fleet = fleet.clone();
    let _ = tokio::task::spawn_blocking(move || fleet.last_good.wait(MAX_WAIT)).await;
}

/// Saves what the fleet queues, for as long as the server runs. While that fails, it keeps trying.
pub async fn save_versions(fleet: Arc<Fleet>, store: Store) {
    let queue = &fleet.last_good;
    let mut is_failing = false;
    let mut sweep_delay = SWEEP_DELAY;
    let mut next_sweep = Instant::now() + SWEEP_INTERVAL;
    loop {
        let batch = queue.take(SITES_PER_BATCH);
        if batch.is_empty() {
            if timeout_at(next_sweep, queue.has_work.notified()).await.is_err() {
                let start = Instant::now();
                // The saves that come meanwhile do not wait for it.
                let swept = tokio::select! {
                    swept = sweep(&store) => swept,
                    () = queue.has_work.notified() => continue,
                };
                if let Err(error) = swept {
                    tracing::warn!("cannot delete the sources of earlier versions: {error}; trying again later");
                }
                sweep_delay = SWEEP_DELAY.max(SWEEP_DELAY_FACTOR * start.elapsed()).min(SWEEP_INTERVAL);
                next_sweep = Instant::now() + SWEEP_INTERVAL;
            }
            continue;
        }
        match save(&store, &batch, queue.overwrites()).await {
            Ok(has_replaced) => {
                queue.finish();
                if has_replaced {
                    next_sweep = next_sweep.min(Instant::now() + sweep_delay);
                }
                if is_failing {
                    is_failing = false;
                    tracing::info!("last good versions are saved again");
                }
            }
            Err(error) => {
                queue.requeue(batch);
                if !is_failing {
                    is_failing = true;
                    tracing::error!(
                        "cannot save the last good versions: {error}; retrying. Until that works, run `overstory check` before a restart"
                    );
                }
                sleep(RETRY_DELAY).await;
            }
        }
    }
}

/// Saves a batch, and says whether that replaced or deleted a version. Blobs are written before the rows that name
/// them, so being killed at any point leaves each site's earlier version whole.
async fn save(store: &Store, batch: &Batch, overwrites: bool) -> store::Result<bool> {
    let names: Vec<String> = batch.keys().map(|name| name.to_string()).collect();
    // It begins again whenever another server has come in between.
    'attempt: loop {
        let mut revision = store.last_good_revision().await?;
        let saved = store.last_good_versions(&names).await?;
        let batch = batch.clone();
        let planning = tokio::task::spawn_blocking(move || SavePlan::new(&batch, &saved, overwrites));
        let mut plan = planning.await.map_err(|error| StoreError::refusing(&error))?;
        if plan.versions.is_empty() && plan.deleted_versions.is_empty() {
            return Ok(false);
        }
        if !overwrites {
            let digests: Vec<Digest> = plan.blobs.keys().copied().collect();
            let stored = store.stored_last_good_blobs(&digests).await?;
            plan.blobs.retain(|digest, _| !stored.contains(digest));
        }
        loop {
            let blobs = plan.take_blobs();
            let mut update = Update { blobs: &blobs, ..Update::default() };
            if plan.blobs.is_empty() {
                update.versions = &plan.versions;
                update.deleted_versions = &plan.deleted_versions;
            }
            let Some(next) = store.update_last_good(revision, update).await? else { continue 'attempt };
            if plan.blobs.is_empty() {
                return Ok(plan.replaces);
            }
            revision = next;
        }
    }
}

/// What has to be written for a batch.
#[derive(Default)]
struct SavePlan {
    blobs: BTreeMap<Digest, Bytes>,
    versions: Vec<VersionRow>,
    deleted_versions: Vec<String>,
    /// It replaces or deletes a version, so some blobs may no longer be used.
    replaces: bool,
}

impl SavePlan {
    /// Works out what must be written, given the rows that are `saved` already. With `overwrites`, nothing that is
    /// stored is relied on.
    fn new(batch: &Batch, saved: &[VersionRow], overwrites: bool) -> Self {
        let mut plan = Self::default();
        // A manifest that a saved version names is stored, and so are its files.
        let mut covered: HashSet<Digest> = HashSet::new();
        if !overwrites {
            let versions = saved.iter().filter_map(|row| SavedVersion::from_json(&row.version).ok());
            covered.extend(versions.flat_map(|version| version.layers).map(|(_, manifest)| manifest));
        }
        let saved: HashMap<&str, &VersionRow> = saved.iter().map(|row| (row.site_name.as_str(), row)).collect();
        let digests = ManifestDigests::default();
        for (name, pending) in batch {
            let saved = saved.get(&**name).copied();
            let Some(pending) = pending else {
                plan.deleted_versions.extend(saved.map(|row| row.site_name.clone()));
                plan.replaces |= saved.is_some();
                continue;
            };
            let settings = &pending.site.settings;
            let stack: Vec<&Layer> = pending.site.stack.layers().iter().map(|layer| &**layer).collect();
            let mut layers = Vec::new();
            for layer in &stack {
                let digest = digests.get(layer, &stack);
                if covered.insert(digest) {
                    plan.add_layer(digest, layer, &stack);
                }
                layers.push((layer.id.clone(), digest));
            }
            let hosts = &hosts_of(settings.own()) | &pending.requested_hosts;
            let version = SavedVersion::new(hosts, layers).to_json();
            let row = VersionRow { site_name: name.to_string(), site_id: settings.id.to_string(), version };
            if overwrites || saved != Some(&row) {
                plan.versions.push(row);
                plan.replaces |= saved.is_some();
            }
        }
        plan
    }

    fn add_layer(&mut self, manifest_digest: Digest, layer: &Layer, stack: &[&Layer]) {
        self.blobs.insert(manifest_digest, manifest(layer, stack).to_bytes().into());
        self.blobs.extend(layer.under("").iter().filter_map(|file| Some((file.version(), file.held()?))));
    }

    /// Takes as many blobs as one transaction is to write.
    fn take_blobs(&mut self) -> Vec<(Digest, Bytes)> {
        let mut taken = Vec::new();
        let mut size = 0;
        while taken.len() < BLOBS_PER_TRANSACTION
            && size < BYTES_PER_TRANSACTION
            && let Some((digest, bytes)) = self.blobs.pop_first()
        {
            size += bytes.len();
            taken.push((digest, bytes));
        }
        taken
    }
}
