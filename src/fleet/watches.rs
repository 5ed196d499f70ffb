//! The operating system's watches on the layers' folders, and the layers that must do without.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::Sender;

use notify::{Config, ErrorKind, Event, EventKindMask, PathOp, RecommendedWatcher, Watcher};

use super::Folders;
use super::network_disk::network_file_system;
use crate::layer::{Layer, LayerId, Scanner, is_ignored, volume};
use crate::problem::OneLine;

pub struct Watches {
    watcher: Option<RecommendedWatcher>,
    /// How many more folders may be watched.
    budget: usize,
    layers: HashMap<LayerId, Watched>,
    /// The layers at each folder. Two layers can be links to one.
    by_dir: HashMap<PathBuf, Vec<LayerId>>,
    /// Layers that can change with no event.
    pub polled: BTreeSet<LayerId>,
    has_run_out: bool,
    /// [`network_file_system`], unless a test stands in for it.
    network_file_system: fn(&Path) -> Option<&'static str>,
    has_met_network_disk: bool,
}

struct Watched {
    /// The layer as it was last read, which spares reading its files again.
    layer: Arc<Layer>,
    folders: Vec<PathBuf>,
    needs_polling: bool,
}

impl Watches {
    pub fn new(limit: Option<usize>, events: Sender<notify::Result<Event>>) -> Self {
        // The default mask reports reads too, and each scan would bring on the next.
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        let watcher = if limit == Some(0) { None } else { RecommendedWatcher::new(events, config).ok() };
        Self {
            watcher,
            budget: limit.unwrap_or(usize::MAX),
            layers: HashMap::new(),
            by_dir: HashMap::new(),
            polled: BTreeSet::new(),
            has_run_out: false,
            network_file_system,
            has_met_network_disk: false,
        }
    }

    /// Reads every layer, and then watches their folders in one go, which is several times quicker.
    /// Each layer is polled once, for what changed in between.
    pub fn scan_all(&mut self, folders: &Folders, scanner: &Scanner) -> Vec<Arc<Layer>> {
        let scanned = folders.scan_all(scanner);
        let unwatched = self.watch(scanned.iter().flat_map(|(_, folders)| folders).cloned().collect());
        let mut layers = Vec::with_capacity(scanned.len());
        for (layer, mut folders) in scanned {
            let all = folders.len();
            folders.retain(|folder| !unwatched.contains(folder));
            self.register(&layer, folders.len() == all, folders);
            self.polled.insert(layer.id.clone());
            layers.push(layer);
        }
        layers
    }

    /// Reads a layer, and watches each of its folders before it is listed.
    pub fn scan(&mut self, folders: &Folders, scanner: &Scanner, id: &LayerId) -> Option<Arc<Layer>> {
        let dir = folders.layers.get(id).map(|folder| folder.path.as_path());
        let before = self.layers.remove(id);
        self.budget = self.budget.saturating_add(before.as_ref().map_or(0, |before| before.folders.len()));
        let mut watched = BTreeSet::new();
        let mut is_complete = true;
        let layer = folders.scan(scanner, id, before.as_ref().map(|before| &*before.layer), &mut |folder| {
            if is_complete && dir.is_some_and(|dir| folder.starts_with(dir)) && !watched.contains(folder) {
                is_complete = self.watch(vec![folder.to_owned()]).is_empty();
                if is_complete {
                    watched.insert(folder.to_owned());
                }
            }
        });
        if let Some(before) = before {
            self.unwatch_layer(id, &before, &watched);
        }
        self.polled.remove(id);
        let layer = layer?;
        self.register(&layer, is_complete, watched.into_iter().collect());
        self.poll_if_on_network_disk(id);
        Some(layer)
    }

    /// Has a layer polled from now on if another machine can change one of its folders.
    fn poll_if_on_network_disk(&mut self, id: &LayerId) {
        let Some(watched) = self.layers.get_mut(id).filter(|watched| !watched.needs_polling) else { return };
        let Some(kind) = watched.folders.iter().find_map(|folder| (self.network_file_system)(folder)) else { return };
        watched.needs_polling = true;
        self.polled.insert(id.clone());
        if !self.has_met_network_disk {
            self.has_met_network_disk = true;
            tracing::info!(
                "{} is on {kind}, which does not report other machines' edits, so the layers there are polled",
                OneLine(&id.to_string())
            );
        }
    }

    /// Records a layer with its watched folders, and has it polled if those may miss a change.
    fn register(&mut self, layer: &Arc<Layer>, is_watched_whole: bool, folders: Vec<PathBuf>) {
        let needs_polling = !is_watched_whole || layer.links_out();
        if needs_polling {
            self.polled.insert(layer.id.clone());
        }
        self.by_dir.entry(layer.dir.clone()).or_default().push(layer.id.clone());
        self.layers.insert(layer.id.clone(), Watched { layer: layer.clone(), folders, needs_polling });
    }

    /// Reads a polled layer, and says whether it differs from the last reading.
    pub fn poll(&mut self, folders: &Folders, scanner: &Scanner, id: &LayerId) -> bool {
        // Each layer comes here once after the start, which is thus spared these calls.
        self.poll_if_on_network_disk(id);
        let Some(watched) = self.layers.get_mut(id) else { return true };
        if !watched.needs_polling {
            self.polled.remove(id);
        }
        match folders.scan(scanner, id, Some(&watched.layer), &mut |_| {}) {
            Some(layer) if layer.digest == watched.layer.digest => {
                watched.layer = layer;
                false
            }
            _ => true,
        }
    }

    /// The layers that an event at `path` can have changed.
    pub fn layers_at(&self, path: &Path) -> impl Iterator<Item = &LayerId> {
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        let is_noise = is_ignored(name) && name != volume::DATA_LINK && !self.by_dir.contains_key(path);
        let ancestors = if is_noise { None } else { Some(path.ancestors()) };
        ancestors.into_iter().flatten().filter_map(|dir| self.by_dir.get(dir)).flatten()
    }

    /// Watches `folders`, and returns those that could not be watched.
    fn watch(&mut self, mut folders: Vec<PathBuf>) -> HashSet<PathBuf> {
        let wanted = folders.len();
        let allowed = if self.watcher.is_some() { wanted.min(self.budget) } else { 0 };
        let mut unwatched: HashSet<PathBuf> = folders.split_off(allowed).into_iter().collect();
        let mut has_run_out = !unwatched.is_empty();
        let mut pending: Vec<PathOp> = folders.into_iter().map(PathOp::watch_non_recursive).collect();
        while let Some(watcher) = self.watcher.as_mut()
            && !pending.is_empty()
            && let Err(error) = watcher.update_paths(std::mem::take(&mut pending))
        {
            // One folder may be gone or closed to us; any other failure would repeat for the rest.
            let can_continue =
                error.origin.is_some() && matches!(error.source.kind, ErrorKind::PathNotFound | ErrorKind::Io(_));
            unwatched.extend(error.origin.map(PathOp::into_path));
            if can_continue {
                pending = error.remaining;
            } else {
                has_run_out = true;
                unwatched.extend(error.remaining.into_iter().map(PathOp::into_path));
            }
        }
        self.budget -= wanted.saturating_sub(unwatched.len()).min(self.budget);
        if has_run_out && !self.has_run_out {
            self.has_run_out = true;
            tracing::warn!(
                "no more folders can be watched, so the rest are polled; see `reload.max_watches` and `fs.inotify.max_user_watches`"
            );
        }
        unwatched
    }

    /// Ends the watches that a layer had `before`, but for those in `kept`. They all stay if another layer shares its
    /// folder.
    fn unwatch_layer(&mut self, id: &LayerId, before: &Watched, kept: &BTreeSet<PathBuf>) {
        let sharers = self.by_dir.entry(before.layer.dir.clone()).or_default();
        sharers.retain(|other| other != id);
        if sharers.is_empty() {
            self.by_dir.remove(&before.layer.dir);
            for folder in before.folders.iter().filter(|folder| !kept.contains(*folder)) {
                // A folder that was deleted has lost its watch already.
                if let Some(watcher) = &mut self.watcher {
                    let _ = watcher.unwatch(folder);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_layer_on_a_network_disk_is_polled_and_others_are_not() {
        let root = tempfile::tempdir().unwrap();
        for folder in ["base/templates", "sites/near/static", "sites/far/static"] {
            fs::create_dir_all(root.path().join(folder)).unwrap();
        }
        let folders = Folders::list(root.path()).unwrap();
        let scanner = Scanner::default();
        let mut watches = Watches::new(None, std::sync::mpsc::channel().0);
        watches.network_file_system = |folder| folder.ends_with("far/static").then_some("NFS");
        let far = LayerId::Site("far".into());

        watches.scan_all(&folders, &scanner);
        for id in watches.polled.clone() {
            assert!(!watches.poll(&folders, &scanner, &id));
        }
        assert_eq!(Vec::from_iter(&watches.polled), [&far]);

        fs::write(root.path().join("sites/far/static/new.txt"), "new").unwrap();
        assert!(watches.poll(&folders, &scanner, &far));
        watches.scan(&folders, &scanner, &far);
        assert_eq!(Vec::from_iter(&watches.polled), [&far]);
    }
}
