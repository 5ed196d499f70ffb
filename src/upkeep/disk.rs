//! Writing files so that being stopped midway loses nothing.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// A file under a hidden name, which a running server passes over, until it is whole.
pub struct AtomicFile {
    file: tempfile::NamedTempFile,
    target: PathBuf,
}

/// A folder under a hidden name until it is whole. Dropping it deletes it.
pub struct AtomicFolder {
    _temporary: tempfile::TempDir,
    pub path: PathBuf,
    target: PathBuf,
}

fn create_parent(path: &Path) -> io::Result<PathBuf> {
    let folder = std::path::absolute(path)?.parent().map(PathBuf::from).ok_or(io::ErrorKind::IsADirectory)?;
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

impl AtomicFile {
    /// Creates the hidden file next to `target`. It has the permissions of the file that it is to replace.
    pub fn beside(target: &Path) -> io::Result<Self> {
        let file = tempfile::Builder::new().make_in(create_parent(target)?, |path| fs::File::create_new(path))?;
        if let Ok(existing) = target.metadata() {
            file.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self { file, target: target.into() })
    }

    pub fn as_file(&self) -> &fs::File {
        self.file.as_file()
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Lets only the file's owner read it.
    pub fn keep_private(&self) -> io::Result<()> {
        #[cfg(unix)]
        self.as_file().set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
        Ok(())
    }

    /// Flushes the file to the disk, and moves it into place.
    pub fn finish(self) -> io::Result<()> {
        self.as_file().sync_all()?;
        self.file.persist(&self.target).map_err(|error| error.error)?;
        // Its name must be on the disk too before anything that it is a copy of is deleted.
        #[cfg(unix)]
        fs::File::open(create_parent(&self.target)?)?.sync_all()?;
        Ok(())
    }
}

impl AtomicFolder {
    pub fn beside(target: &Path) -> io::Result<Self> {
        let temporary = tempfile::tempdir_in(create_parent(target)?)?;
        let path = temporary.path().join("new");
        fs::create_dir(&path)?;
        Ok(Self { _temporary: temporary, path, target: target.into() })
    }

    /// Moves the folder into place. It fails if a folder with anything in it has come to be there.
    pub fn finish(self) -> io::Result<()> {
        fs::rename(&self.path, &self.target)
    }
}

/// Writes a file whole or not at all, making the folders above it.
pub fn write_atomically(path: &Path, mut content: impl io::Read) -> io::Result<()> {
    let file = AtomicFile::beside(path)?;
    io::copy(&mut content, &mut file.as_file())?;
    file.finish()
}

pub fn remove_if_exists(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result,
    }
}

/// Copies a folder's files, and its links as links. `.git` is left out.
pub fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        if entry.file_name() == ".git" {
            continue;
        }
        let kind = entry.file_type()?;
        let target = to.join(entry.file_name());
        #[cfg(unix)]
        if kind.is_symlink() {
            std::os::unix::fs::symlink(fs::read_link(entry.path())?, target)?;
            continue;
        }
        if kind.is_dir() {
            copy_folder(&entry.path(), &target)?;
        } else if entry.path().is_file() {
            fs::copy(entry.path(), target)?;
        }
    }
    Ok(())
}
