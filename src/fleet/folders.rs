//! Which layers a fleet has, and where their folders really are.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::{fs, io};

use crate::layer::{Layer, LayerId, Scanner, Stamp, is_ignored};
use crate::parallel;
use crate::settings::{LayerSettings, SharedLayers};

/// How long a release may take to be copied into place.
const RELEASE_COPY_TIME: Duration = Duration::from_secs(60);

/// The folder of each of a fleet's layers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Folders {
    /// With links resolved, as are all paths here.
    pub root: PathBuf,
    pub layers: BTreeMap<LayerId, Folder>,
    /// The list may change unnoticed: a layer is reached through a link, or a release is being written.
    pub needs_polling: bool,
    shared: Vec<PathBuf>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Folder {
    pub path: PathBuf,
    /// Tells a folder from another that was moved into its place.
    inode: u64,
}

impl Folders {
    /// Lists the base, the themes, the releases and the sites under `root`.
    pub fn list(root: &Path) -> io::Result<Self> {
        let mut folders = Self { root: root.canonicalize()?, ..Self::default() };
        let root = folders.root.clone();
        folders.add_shared(&root.join("base"), &root.join("themes"), |id| id)?;
        for (name, release) in folders.subfolders(&root.join("releases"))? {
            // It may be filled in after it has appeared, as a checkout or a copy does.
            folders.needs_polling |= !release.path.join("base").is_dir()
                || release.path.metadata().is_ok_and(|metadata| Stamp::of(&metadata).changed_within(RELEASE_COPY_TIME));
            folders.add_shared(&release.path.join("base"), &release.path.join("themes"), |id| {
                LayerId::Frozen(name.clone(), id.into())
            })?;
        }
        let sites = folders.subfolders(&root.join("sites"))?;
        folders.layers.extend(sites.into_iter().map(|(name, folder)| (LayerId::Site(name), folder)));
        Ok(folders)
    }

    /// Reads a base and themes from any two folders.
    pub fn read_shared(base: &Path, themes: &Path) -> io::Result<SharedLayers> {
        let mut folders = Self::default();
        let mut shared = SharedLayers::empty();
        folders.add_shared(base, themes, |id| id)?;
        for (layer, _) in folders.scan_all(&Scanner::default()) {
            shared.set(&layer.id.clone(), Some(Arc::new(LayerSettings::read(layer))));
        }
        Ok(shared)
    }

    fn add_shared(&mut self, base: &Path, themes: &Path, id: impl Fn(LayerId) -> LayerId) -> io::Result<()> {
        let base = (LayerId::Base, Folder::resolve(base).unwrap_or(Folder { path: base.into(), inode: 0 }));
        let themes = self.subfolders(themes)?.into_iter().map(|(name, folder)| (LayerId::Theme(name), folder));
        for (layer, folder) in themes.chain([base]) {
            self.shared.push(folder.path.clone());
            self.layers.insert(id(layer), folder);
        }
        Ok(())
    }

    /// Lists the folders in `parent` by name, following links. A missing `parent` has none.
    fn subfolders(&mut self, parent: &Path) -> io::Result<Vec<(Arc<str>, Folder)>> {
        let entries = match parent.canonicalize().and_then(fs::read_dir) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let mut found = Vec::new();
        for entry in entries {
            let entry = entry?;
            let (Ok(name), Ok(kind)) = (entry.file_name().into_string(), entry.file_type()) else { continue };
            self.needs_polling |= kind.is_symlink();
            if is_ignored(&name) {
                continue;
            }
            if kind.is_symlink() {
                found.extend(Folder::resolve(&entry.path()).map(|folder| (name.into(), folder)));
            } else if kind.is_dir() {
                found.push((name.into(), Folder { path: entry.path(), inode: entry_inode(&entry) }));
            }
        }
        Ok(found)
    }

    /// Reads one layer, and calls `on_enter` for each folder that it enters. Returns `None` if the fleet has no such
    /// layer.
    pub fn scan(
        &self,
        scanner: &Scanner,
        id: &LayerId,
        previous: Option<&Layer>,
        on_enter: &mut dyn FnMut(&Path),
    ) -> Option<Arc<Layer>> {
        let dir = self.layers.get(id)?.path.clone();
        let previous = previous.filter(|previous| previous.dir == dir);
        Some(Arc::new(scanner.scan(id.clone(), dir, &self.shared, previous, on_enter)))
    }

    /// Reads every layer, and returns each with the folders in it that were read.
    pub fn scan_all(&self, scanner: &Scanner) -> Vec<(Arc<Layer>, Vec<PathBuf>)> {
        let scan = |(id, folder): &(&LayerId, &Folder)| {
            let mut read = BTreeSet::new();
            let layer = self.scan(scanner, id, None, &mut |entered| {
                if entered.starts_with(&folder.path) {
                    read.insert(entered.to_owned());
                }
            })?;
            Some((layer, read.into_iter().collect()))
        };
        parallel::map(&self.layers.iter().collect::<Vec<_>>(), scan).into_iter().flatten().collect()
    }
}

impl Folder {
    /// Follows the links in `path`. Returns `None` unless they lead to a folder.
    fn resolve(path: &Path) -> Option<Self> {
        let path = path.canonicalize().ok()?;
        let metadata = path.metadata().ok().filter(fs::Metadata::is_dir)?;
        Some(Self { path, inode: Stamp::of(&metadata).inode })
    }
}

#[cfg(unix)]
fn entry_inode(entry: &fs::DirEntry) -> u64 {
    std::os::unix::fs::DirEntryExt::ino(entry)
}

#[cfg(not(unix))]
fn entry_inode(_: &fs::DirEntry) -> u64 {
    0
}
