//! Compares the saved versions with the files, and makes the snapshots of those that differ again.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use super::identity::is_same_site;
use super::permissions::keep_private;
use super::queue::SaveQueue;
use super::version::{ManifestDigests, SavedVersion};
use crate::digest::Digest;
use crate::fleet::Loader;
use crate::fleet::loader::Applied;
use crate::layer::{Layer, LayerId, LayerManifest};
use crate::parallel;
use crate::problem::counted;
use crate::settings::{LayerSettings, SharedLayers};
use crate::site::Site;
use crate::store::last_good::VersionRow;
use crate::store::{self, Store, sqlite_path};

/// A layer as it was saved, by the digest of its manifest.
type SavedLayer = (LayerId, Digest);

/// The result of comparing saved versions with the files that a loader has read. Sites are given by name.
#[derive(Default)]
pub struct Comparison {
    /// The last good snapshots of the sites whose files have changed since.
    pub earlier: Vec<Arc<Site>>,
    unchanged: HashSet<Arc<str>>,
    /// The sites whose folders are gone or hold another site, or an edit has put them on other layers.
    removed: Vec<Arc<str>>,
    /// The sites whose versions cannot be used, each with a cause that completes "the last good version".
    unusable: Vec<(Arc<str>, String)>,
}

/// Starts the sites that `loader` has read, each from its last good version if the files have changed since. A version
/// that cannot be read is logged, and its site starts from the files.
pub async fn restore_at_start(loader: &mut Loader, root: &Path, store: &Store) -> Applied {
    if !loader.fleet.config.load().save_last_good {
        forget_all(&loader.fleet.last_good, store).await;
        return loader.start();
    }
    let reading = async { Comparison::new(store.all_last_good_versions().await?, loader, root, store).await };
    let comparison = reading.await.unwrap_or_else(|error| {
        tracing::error!("cannot read the last good versions: {error}; each site starts from its files as they are");
        Comparison::default()
    });
    comparison.log_unusable();
    for site in &comparison.earlier {
        loader.sites[&site.name].slot.restore(site.clone());
    }
    let mut applied = loader.start();
    applied.started.extend(comparison.earlier.iter().map(|site| loader.sites[&site.name].slot.clone()));

    if let Some(database) = sqlite_path(loader.fleet.config.load().database_url.reveal(), root) {
        keep_private(&database);
    }
    queue_saves(loader, &comparison);
    applied
}

/// Opens the queue, and has it bring the saved versions up to date with the sites that have started.
fn queue_saves(loader: &Loader, comparison: &Comparison) {
    let queue = &loader.fleet.last_good;
    // A damaged blob may be any site's, so all are saved again.
    let is_damaged = !comparison.unusable.is_empty();
    queue.open(is_damaged);
    for name in comparison.removed.iter().chain(comparison.unusable.iter().map(|(name, _)| name)) {
        queue.forget(name);
    }
    for (name, entry) in &loader.sites {
        // A site with a successor to check is saved if that passes.
        let needs_saving = is_damaged || !(comparison.unchanged.contains(name) || entry.slot.has_pending());
        if needs_saving && let Some(live) = entry.slot.live() {
            queue.save_with_hosts(&live, &entry.own);
        }
    }
}

/// Queues the deletion of every saved version, so that none comes back when saving is turned on again.
async fn forget_all(queue: &SaveQueue, store: &Store) {
    match store.all_last_good_versions().await {
        Ok(rows) => {
            queue.open(false);
            for row in rows {
                queue.forget(&row.site_name.into());
            }
            queue.close();
        }
        Err(error) => tracing::warn!("cannot delete the last good versions: {error}"),
    }
}

impl Comparison {
    /// Compares each of `rows` with its site's files. `root` is the fleet's folder, with links resolved.
    pub async fn new(rows: Vec<VersionRow>, loader: &Loader, root: &Path, store: &Store) -> store::Result<Self> {
        let mut comparison = Self::default();
        let digests = ManifestDigests::default();
        let mut layers: HashMap<SavedLayer, Arc<LayerSettings>> = HashMap::new();
        let mut changed: Vec<(Arc<str>, SavedVersion)> = Vec::new();
        let states = parallel::map(&rows, |row| VersionState::of(row, loader, &digests));
        for (row, state) in rows.into_iter().zip(states) {
            let name: Arc<str> = row.site_name.into();
            match state {
                VersionState::Unchanged => {
                    comparison.unchanged.insert(name);
                }
                VersionState::Changed { version, same } => {
                    layers.extend(same);
                    changed.push((name, version));
                }
                VersionState::Removed => comparison.removed.push(name),
                VersionState::Unusable(cause) => comparison.unusable.push((name, cause.into())),
            }
        }

        let needed = changed.iter().flat_map(|(_, version)| &version.layers);
        let missing: BTreeSet<&SavedLayer> = needed.filter(|saved| !layers.contains_key(*saved)).collect();
        layers.extend(read_layers(missing, loader, root, store).await?);
        for (name, version) in changed {
            match rebuild_site(&name, &version, &layers, loader) {
                Ok(Some(site)) => comparison.earlier.push(Arc::new(site)),
                Ok(None) => comparison.removed.push(name),
                Err(cause) => comparison.unusable.push((name, cause)),
            }
        }
        Ok(comparison)
    }

    /// Logs the versions that cannot be used. Sites that have the same cause share a line.
    fn log_unusable(&self) {
        let causes: BTreeSet<&String> = self.unusable.iter().map(|(_, cause)| cause).collect();
        for cause in causes {
            let names: Vec<&str> =
                self.unusable.iter().filter(|(_, other)| other == cause).map(|(name, _)| &**name).collect();
            let others = match names.len() - 1 {
                0 => String::new(),
                more => format!(" (and so for {})", counted(more, "other site")),
            };
            tracing::error!(
                site = names[0],
                "the last good version {cause}; the site starts from its files as they are{others}"
            );
        }
    }
}

/// How one saved version compares with the files.
enum VersionState {
    Unchanged,
    Changed {
        version: SavedVersion,
        /// Those of its layers that are the same on disk.
        same: Vec<(SavedLayer, Arc<LayerSettings>)>,
    },
    Removed,
    Unusable(&'static str),
}

impl VersionState {
    fn of(row: &VersionRow, loader: &Loader, digests: &ManifestDigests) -> Self {
        let Some(entry) = loader.sites.get(row.site_name.as_str()) else { return Self::Removed };
        let version = match SavedVersion::from_json(&row.version) {
            Ok(version) => version,
            Err(cause) => return Self::Unusable(cause),
        };
        let mut same: Vec<(&SavedLayer, &Arc<LayerSettings>)> =
            version.layers.iter().filter_map(|saved| Some((saved, loader.layer_settings(&saved.0)?))).collect();
        let stack: Vec<&Layer> = same.iter().map(|(_, settings)| &*settings.layer).collect();
        same.retain(|((_, digest), settings)| digests.get(&settings.layer, &stack) == *digest);
        if same.len() == version.layers.len() {
            return if stands_on(&entry.own, &version) { Self::Unchanged } else { Self::Removed };
        }
        if !is_same_site(&row.site_name, &entry.own, &row.site_id, &version.hosts) {
            return Self::Removed;
        }
        let same = same.into_iter().map(|(saved, settings)| (saved.clone(), settings.clone())).collect();
        Self::Changed { version, same }
    }
}

/// Makes layers again from the database. One that is damaged is left out.
async fn read_layers(
    wanted: BTreeSet<&SavedLayer>,
    loader: &Loader,
    root: &Path,
    store: &Store,
) -> store::Result<Vec<(SavedLayer, Arc<LayerSettings>)>> {
    let digests: Vec<Digest> = wanted.iter().map(|(_, digest)| *digest).collect();
    let stored = store.last_good_blobs(&digests).await?;
    let manifests: Vec<(&SavedLayer, LayerManifest)> = wanted
        .into_iter()
        .filter_map(|saved| Some((saved, LayerManifest::from_bytes(stored.get(&saved.1)?)?)))
        .collect();

    let current = |id: &LayerId| loader.layer(id).map(|layer| &**layer);
    let needed: BTreeSet<Digest> =
        manifests.iter().flat_map(|((id, _), manifest)| manifest.sources_not_in(current(id))).collect();
    let sources = store.last_good_blobs(&Vec::from_iter(needed)).await?;

    let mut layers = Vec::new();
    for (saved, manifest) in &manifests {
        let id = &saved.0;
        let dir = current(id).map_or_else(|| root.join(id.to_string()), |layer| layer.dir.clone());
        if let Some(layer) = manifest.restore(id.clone(), dir, current(id), &sources) {
            layers.push(((*saved).clone(), Arc::new(LayerSettings::read(Arc::new(layer)))));
        }
    }
    Ok(layers)
}

/// Builds a site's snapshot from its saved layers, unless its edits now name others. The error completes "the last good version".
fn rebuild_site(
    name: &Arc<str>,
    version: &SavedVersion,
    layers: &HashMap<SavedLayer, Arc<LayerSettings>>,
    loader: &Loader,
) -> Result<Option<Site>, String> {
    let chain: Option<Vec<Arc<LayerSettings>>> =
        version.layers.iter().map(|saved| layers.get(saved).cloned()).collect();
    let chain = chain.ok_or("is damaged")?;
    let shared = SharedLayers::of_chain(&chain);
    let own = Arc::new(loader.fleet.read_site_settings(name, chain[0].layer.clone()));
    if !stands_on(&own, version) {
        return Ok(None);
    }
    // A newer program may refuse settings that the one which saved them took.
    match Site::new(name.clone(), &own, &shared, loader.fleet.cache.clone()) {
        Ok(site) => Ok(Some(site.with_library(loader.fleet.library.clone()))),
        Err(problems) => {
            Err(format!("no longer loads: {}", problems.first().map(ToString::to_string).unwrap_or_default()))
        }
    }
}

/// Whether `own` names the theme and release of `version`. An edit may have changed them while no server ran.
fn stands_on(own: &LayerSettings, version: &SavedVersion) -> bool {
    let mut below = own.extends.as_deref().map_or(LayerId::Base, |theme| LayerId::Theme(theme.into()));
    if let Some(release) = own.release.as_deref() {
        below = LayerId::Frozen(release.into(), below.into());
    }
    // Settings with a mistake are reported when the snapshot is built.
    !own.problems.is_empty() || version.layers.get(1).is_some_and(|(id, _)| *id == below)
}
