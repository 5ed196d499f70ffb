//! The fleet's own folder: its list of layers and its `config.toml`. They are looked at on every
//! turn rather than watched, because swapping a link anywhere above them gives no event.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Fleet, Folders};
use crate::layer::{LayerId, Stamp};
use crate::settings::{CONFIG, Config};
use crate::store::sqlite_path;

/// How soon after one change a second may leave a folder's stamp the same.
const STAMP_RESOLUTION: Duration = Duration::from_millis(1100);
/// How long `config.toml` must stand still before it is read.
const CONFIG_DEBOUNCE: Duration = Duration::from_millis(100);

pub struct Root {
    /// The root's path as it was given, links and all.
    path: PathBuf,
    pub folders: Folders,
    /// The root has come to lead elsewhere since this was last cleared.
    pub was_swapped: bool,
    stamps: [Option<Stamp>; 5],
    list_again_at: Instant,
    config_stamp: Option<Stamp>,
    config_changed_at: Option<Instant>,
    started_with: Arc<Config>,
    database_file: Option<PathBuf>,
}

impl Root {
    pub fn open(path: PathBuf, fleet: &Fleet) -> io::Result<Self> {
        let mut root = Self {
            folders: Folders::list(&path)?,
            was_swapped: false,
            stamps: Default::default(),
            list_again_at: Instant::now(),
            // Unknown, so that a change while the server started is not missed.
            config_stamp: None,
            config_changed_at: None,
            started_with: fleet.config.load_full(),
            database_file: None,
            path,
        };
        root.database_file = root.database_file(&root.started_with);
        Ok(root)
    }

    /// Lists the root again if it may have changed, and returns the layers that have come, gone or moved.
    pub fn changed_layers(&mut self) -> Vec<LayerId> {
        let stamps = ["", "base", "themes", "sites", "releases"].map(|name| self.stamp(name));
        let is_uncertain =
            self.folders.needs_polling || stamps.iter().flatten().any(|stamp| stamp.changed_within(STAMP_RESOLUTION));
        let start = Instant::now();
        if stamps == self.stamps && !(is_uncertain && start >= self.list_again_at) {
            return Vec::new();
        }
        // A root that cannot be listed is in the middle of being swapped, or is a mistake.
        let Ok(folders) = Folders::list(&self.path) else { return Vec::new() };
        self.list_again_at = Instant::now() + (20 * start.elapsed()).max(Duration::from_millis(100));
        self.stamps = stamps;
        let before = std::mem::replace(&mut self.folders, folders);
        self.was_swapped |= before.root != self.folders.root;
        let old = &before.layers;
        let new = &self.folders.layers;
        let removed = old.keys().filter(|id| !new.contains_key(id));
        let added_or_moved = new.iter().filter(|(id, folder)| old.get(id) != Some(folder)).map(|(id, _)| id);
        removed.chain(added_or_moved).cloned().collect()
    }

    /// Applies a changed `config.toml`, and says whether that changes which hosts there are.
    pub fn reload_config(&mut self, fleet: &Fleet) -> bool {
        let stamp = self.stamp(CONFIG);
        if self.config_stamp != stamp {
            self.config_stamp = stamp;
            self.config_changed_at = Some(Instant::now());
        }
        if self.config_changed_at.is_none_or(|at| at.elapsed() < CONFIG_DEBOUNCE) {
            return false;
        }
        self.config_changed_at = None;
        let config = match Config::load(&self.path) {
            Ok(config) => config,
            Err(problems) => {
                for problem in &problems {
                    tracing::error!("{problem} (the last good settings stay in force)");
                }
                return false;
            }
        };
        self.warn_if_restart_needed(&config);
        let before = fleet.config.load_full();
        if *before == config {
            return false;
        }
        tracing::info!("{CONFIG} applied");
        for warning in &config.warnings {
            tracing::warn!("{warning}");
        }
        fleet.cache.set_budget(config.cache_memory);
        let hosts_change = before.preview_domain != config.preview_domain || before.admin_host != config.admin_host;
        fleet.config.store(Arc::new(config));
        hosts_change
    }

    fn warn_if_restart_needed(&self, config: &Config) {
        let mut keys = config.needs_restart(&self.started_with);
        if self.database_file(config) != self.database_file && !keys.contains(&"database.url") {
            keys.push("database.url");
        }
        if !keys.is_empty() {
            tracing::warn!("{CONFIG}: a restart is needed for {}", keys.join(", "));
        }
    }

    fn stamp(&self, name: &str) -> Option<Stamp> {
        self.path.join(name).metadata().ok().map(|metadata| Stamp::of(&metadata))
    }

    /// Resolves the SQLite file that `config` names. A relative SQLite path means another file once the root leads
    /// elsewhere.
    fn database_file(&self, config: &Config) -> Option<PathBuf> {
        sqlite_path(config.database_url.reveal(), &self.path)?.canonicalize().ok()
    }
}
