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
const FILLING: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Folders {
    /// With links resolved, as are all paths here.
    pub root: PathBuf,
    pub layers: BTreeMap<LayerId, Folder>,
    /// The list may change unnoticed: a layer is reached through a link, or a release is being written.
    pub is_unsettled: bool,
    shared: Vec<PathBuf>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Folder {
    pub path: PathBuf,
    /// Tells a folder from another that was moved into its place.
    inode: u64,
}

impl Folders {
    pub fn list(root: &Path) -> io::Result<Self> {
        let mut folders = Self { root: root.canonicalize()?, ..Self::default() };
        let root = folders.root.clone();
        folders.add_shared(&root.join("base"), &root.join("themes"), |id| id)?;
        for (name, release) in folders.inside(&root.join("releases"))? {
            // It may be filled in after it has appeared, as a checkout or a copy does.
            folders.is_unsettled |= !release.path.join("base").is_dir()
                || release.path.metadata().is_ok_and(|metadata| Stamp::of(&metadata).changed_within(FILLING));
            folders.add_shared(&release.path.join("base"), &release.path.join("themes"), |id| {
                LayerId::Frozen(name.clone(), id.into())
            })?;
        }
        let sites = folders.inside(&root.join("sites"))?;
        folders.layers.extend(sites.into_iter().map(|(name, folder)| (LayerId::Site(name), folder)));
        Ok(folders)
    }

    /// A base and themes that lie anywhere.
    pub fn read_shared(base: &Path, themes: &Path) -> io::Result<SharedLayers> {
        let (mut folders, mut shared) = (Self::default(), SharedLayers::empty());
        folders.add_shared(base, themes, |id| id)?;
        for (layer, _) in folders.scan_all(&Scanner::default()) {
            shared.set(&layer.id.clone(), Some(Arc::new(LayerSettings::read(layer))));
        }
        Ok(shared)
    }

    fn add_shared(&mut self, base: &Path, themes: &Path, id: impl Fn(LayerId) -> LayerId) -> io::Result<()> {
        let base = (LayerId::Base, Folder::linked(base).unwrap_or(Folder { path: base.into(), inode: 0 }));
        for (layer, folder) in
            self.inside(themes)?.into_iter().map(|(name, folder)| (LayerId::Theme(name), folder)).chain([base])
        {
            self.shared.push(folder.path.clone());
            self.layers.insert(id(layer), folder);
        }
        Ok(())
    }

    fn inside(&mut self, parent: &Path) -> io::Result<Vec<(Arc<str>, Folder)>> {
        let entries = match parent.canonicalize().and_then(fs::read_dir) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let mut found = Vec::new();
        for entry in entries {
            let entry = entry?;
            let (Ok(name), Ok(kind)) = (entry.file_name().into_string(), entry.file_type()) else { continue };
            self.is_unsettled |= kind.is_symlink();
            let folder = if kind.is_symlink() {
                Folder::linked(&entry.path())
            } else {
                kind.is_dir().then(|| Folder { path: entry.path(), inode: entry_inode(&entry) })
            };
            found.extend(folder.filter(|_| !is_ignored(&name)).map(|folder| (name.into(), folder)));
        }
        Ok(found)
    }

    /// `None` if the fleet has no such layer.
    pub fn scan(
        &self,
        scanner: &Scanner,
        id: &LayerId,
        previous: Option<&Layer>,
        entering: &mut dyn FnMut(&Path),
    ) -> Option<Arc<Layer>> {
        let dir = self.layers.get(id)?.path.clone();
        let previous = previous.filter(|previous| previous.dir == dir);
        Some(Arc::new(scanner.scan(id.clone(), dir, &self.shared, previous, entering)))
    }

    /// Every layer, each with the folders in it that were read.
    pub fn scan_all(&self, scanner: &Scanner) -> Vec<(Arc<Layer>, Vec<PathBuf>)> {
        let scan = |(id, folder): &(&LayerId, &Folder)| {
            let mut read = BTreeSet::new();
            let layer = self.scan(scanner, id, None, &mut |entered| {
                read.extend(entered.starts_with(&folder.path).then(|| entered.to_owned()))
            })?;
            Some((layer, read.into_iter().collect()))
        };
        parallel::map(&self.layers.iter().collect::<Vec<_>>(), scan).into_iter().flatten().collect()
    }
}

impl Folder {
    fn linked(path: &Path) -> Option<Self> {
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
