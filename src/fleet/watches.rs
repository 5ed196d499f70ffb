//! The operating system's watches on the layers' folders, and the layers that must do without.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::Sender;

use notify::{Config, ErrorKind, Event, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

use super::Folders;
use crate::layer::{Layer, LayerId, Scanner, is_ignored};

pub struct Watches {
    watcher: Option<RecommendedWatcher>,
    /// How many more folders may be watched.
    left: usize,
    layers: HashMap<LayerId, Watched>,
    /// Two layers can be links to one folder.
    by_dir: HashMap<PathBuf, Vec<LayerId>>,
    /// Layers that can change with no event.
    pub polled: BTreeSet<LayerId>,
    has_run_out: bool,
}

struct Watched {
    /// As it was last read, which spares reading its files again.
    layer: Arc<Layer>,
    folders: Vec<PathBuf>,
}

impl Watches {
    pub fn new(limit: Option<usize>, events: Sender<notify::Result<Event>>) -> Self {
        // The default mask reports reads too, and each scan would bring on the next.
        let watcher = (limit != Some(0))
            .then(|| RecommendedWatcher::new(events, Config::default().with_event_kinds(EventKindMask::CORE)).ok())
            .flatten();
        Self {
            watcher,
            left: limit.unwrap_or(usize::MAX),
            layers: HashMap::new(),
            by_dir: HashMap::new(),
            polled: BTreeSet::new(),
            has_run_out: false,
        }
    }

    /// Reads a layer, and watches each of its folders before it is listed.
    pub fn scan(&mut self, folders: &Folders, scanner: &Scanner, id: &LayerId) -> Option<Arc<Layer>> {
        let dir = folders.layers.get(id).map(|folder| folder.path.as_path());
        let before = self.layers.remove(id);
        self.left = self.left.saturating_add(before.as_ref().map_or(0, |before| before.folders.len()));
        let (mut watched, mut is_complete) = (BTreeSet::new(), true);
        let layer = folders.scan(scanner, id, before.as_ref().map(|before| &*before.layer), &mut |folder| {
            if is_complete && dir.is_some_and(|dir| folder.starts_with(dir)) && !watched.contains(folder) {
                is_complete = self.watch(folder);
                watched.extend(is_complete.then(|| folder.to_owned()));
            }
        });
        if let Some(before) = before {
            self.release(id, &before, &watched);
        }
        match &layer {
            Some(layer) if !is_complete || layer.links_out() => self.polled.insert(id.clone()),
            _ => self.polled.remove(id),
        };
        let layer = layer?;
        self.by_dir.entry(layer.dir.clone()).or_default().push(id.clone());
        self.layers.insert(id.clone(), Watched { layer: layer.clone(), folders: watched.into_iter().collect() });
        Some(layer)
    }

    /// Reads a polled layer, and says whether it differs from the last reading.
    pub fn poll(&mut self, folders: &Folders, scanner: &Scanner, id: &LayerId) -> bool {
        let Some(watched) = self.layers.get_mut(id) else { return true };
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
        let is_noise =
            path.file_name().and_then(|name| name.to_str()).is_some_and(is_ignored) && !self.by_dir.contains_key(path);
        path.ancestors().filter(move |_| !is_noise).filter_map(|dir| self.by_dir.get(dir)).flatten()
    }

    fn watch(&mut self, folder: &Path) -> bool {
        let result = self
            .watcher
            .as_mut()
            .filter(|_| self.left > 0)
            .map(|watcher| watcher.watch(folder, RecursiveMode::NonRecursive));
        match result {
            Some(Ok(())) => {
                self.left -= 1;
                return true;
            }
            Some(Err(error)) if !matches!(error.kind, ErrorKind::MaxFilesWatch) => {}
            _ if std::mem::replace(&mut self.has_run_out, true) => {}
            _ => tracing::warn!(
                "no more folders can be watched, so the rest are polled; see `reload.max_watches` and `fs.inotify.max_user_watches`"
            ),
        }
        false
    }

    fn release(&mut self, id: &LayerId, before: &Watched, kept: &BTreeSet<PathBuf>) {
        let sharers = self.by_dir.entry(before.layer.dir.clone()).or_default();
        sharers.retain(|other| other != id);
        if sharers.is_empty() {
            self.by_dir.remove(&before.layer.dir);
            for folder in before.folders.iter().filter(|folder| !kept.contains(*folder)) {
                // A folder that was deleted has lost its watch already.
                let _ = self.watcher.as_mut().map(|watcher| watcher.unwatch(folder));
            }
        }
    }
}
