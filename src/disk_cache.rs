//! A folder of files that can be made again, within a bound. Those that were used longest ago go first.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use tempfile::NamedTempFile;

/// How the name of a file that is being written begins.
const UNFINISHED: &str = ".tmp";
/// An unfinished file that has stood still for this long was left by a process that stopped.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

pub struct DiskCache {
    folder: PathBuf,
    /// The bytes in the folder, once they have been counted.
    used: Mutex<Option<u64>>,
}

impl DiskCache {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, used: Mutex::default() }
    }

    /// The fleet's cache of resized pictures. Each name is that of the source, a `-`, and a hash.
    pub fn for_pictures(root: &Path) -> Self {
        Self::new(root.join("var/images"))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Opens a file, and gives its length.
    pub fn get(&self, name: &str) -> Option<(File, u64)> {
        let file = File::open(self.path(name)).ok()?;
        let length = file.metadata().ok()?.len();
        let _ = file.set_modified(SystemTime::now());
        Some((file, length))
    }

    /// Keeps `bytes` under a name, unless they alone are over the budget.
    pub fn put(&self, name: &str, bytes: &[u8], budget: u64) -> io::Result<()> {
        if bytes.len() as u64 > budget {
            return Ok(());
        }
        let mut file = self.new_file()?;
        file.write_all(bytes)?;
        self.keep(name, file, budget)
    }

    /// Makes a file to fill and to [keep](Self::keep).
    pub fn new_file(&self) -> io::Result<NamedTempFile> {
        fs::create_dir_all(&self.folder)?;
        NamedTempFile::with_prefix_in(UNFINISHED, &self.folder)
    }

    /// Keeps a filled file under a name. One that is over the budget stays until the next comes.
    pub fn keep(&self, name: &str, file: NamedTempFile, budget: u64) -> io::Result<()> {
        let size = file.as_file().metadata()?.len();
        let mut used = self.used.lock();
        let before = match *used {
            Some(used) if used + size <= budget => used,
            // A tenth more than is needed goes, so that the folder is not listed for each file.
            _ => self.shrink_to((budget - budget / 10).saturating_sub(size))?,
        };
        file.persist(self.path(name))?;
        *used = Some(before + size);
        Ok(())
    }

    /// Deletes the files whose names pass a test. One that cannot be deleted is logged.
    pub fn remove_if(&self, is_unwanted: impl Fn(&str) -> bool) {
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if !name.starts_with(UNFINISHED)
                && is_unwanted(&name)
                && let Err(error) = fs::remove_file(entry.path())
                && error.kind() != io::ErrorKind::NotFound
            {
                tracing::error!("cannot delete a file in {}: {error}", self.folder.display());
            }
        }
    }

    /// Deletes the oldest files until at most `size` bytes are left, and returns how many are.
    fn shrink_to(&self, size: u64) -> io::Result<u64> {
        let mut files = Vec::new();
        for entry in fs::read_dir(&self.folder)?.flatten() {
            let Ok(metadata) = entry.metadata() else { continue };
            let used_at = metadata.modified()?;
            let is_unfinished = entry.file_name().to_string_lossy().starts_with(UNFINISHED);
            if !is_unfinished || used_at.elapsed().is_ok_and(|idle| idle > ABANDONED_AFTER) {
                files.push((used_at, metadata.len(), entry.path()));
            }
        }
        files.sort();
        let mut used: u64 = files.iter().map(|(_, length, _)| length).sum();
        for (_, length, path) in files {
            if used > size && fs::remove_file(path).is_ok() {
                used -= length;
            }
        }
        Ok(used)
    }
}
