//! Which layers a fleet has, and where their folders really are.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use crate::layer::{Layer, LayerId, Scanner, is_ignored};
use crate::parallel;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Folders {
    /// With links resolved, as are all paths here.
    pub root: PathBuf,
    pub layers: BTreeMap<LayerId, Folder>,
    /// Some layer is reached through a link, which may come to lead elsewhere unnoticed.
    pub has_links: bool,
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
        let base = folders.root.join("base");
        let base = Folder::linked(&base).unwrap_or(Folder { path: base, inode: 0 });
        folders.layers.insert(LayerId::Base, base);
        folders.add("themes", LayerId::Theme)?;
        folders.shared = folders.layers.values().map(|folder| folder.path.clone()).collect();
        folders.add("sites", LayerId::Site)?;
        Ok(folders)
    }

    fn add(&mut self, parent: &str, id: fn(Arc<str>) -> LayerId) -> io::Result<()> {
        let entries = match self.root.join(parent).canonicalize().and_then(fs::read_dir) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            entries => entries?,
        };
        for entry in entries {
            let entry = entry?;
            let (Ok(name), Ok(kind)) = (entry.file_name().into_string(), entry.file_type()) else { continue };
            self.has_links |= kind.is_symlink();
            let folder = if kind.is_symlink() {
                Folder::linked(&entry.path())
            } else {
                kind.is_dir().then(|| Folder { path: entry.path(), inode: entry_inode(&entry) })
            };
            self.layers.extend(folder.filter(|_| !is_ignored(&name)).map(|folder| (id(name.into()), folder)));
        }
        Ok(())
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
        Some(Self { path, inode: crate::layer::Stamp::of(&metadata).inode })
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
