//! Writing files so that being stopped midway loses nothing.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// A file under a hidden name, which a running server passes over, until it is whole.
pub struct AtomicFile {
    file: tempfile::NamedTempFile,
    target: PathBuf,
}

/// A folder of the same kind. Dropping it takes it away.
pub struct AtomicFolder {
    _aside: tempfile::TempDir,
    pub path: PathBuf,
    target: PathBuf,
}

fn folder_above(path: &Path) -> io::Result<PathBuf> {
    let folder = std::path::absolute(path)?.parent().map(PathBuf::from).ok_or(io::ErrorKind::IsADirectory)?;
    fs::create_dir_all(&folder).map(|()| folder)
}

impl AtomicFile {
    /// It has the permissions of the file that it is to replace.
    pub fn beside(target: &Path) -> io::Result<Self> {
        let file = tempfile::Builder::new().make_in(folder_above(target)?, |path| fs::File::create_new(path))?;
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

    /// Only its owner may read it.
    pub fn keep_private(&self) -> io::Result<()> {
        #[cfg(unix)]
        self.as_file().set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
        Ok(())
    }

    pub fn finish(self) -> io::Result<()> {
        self.as_file().sync_all()?;
        self.file.persist(&self.target).map_err(|error| error.error)?;
        // Its name must be on the disk too before anything that it is a copy of is deleted.
        #[cfg(unix)]
        fs::File::open(folder_above(&self.target)?)?.sync_all()?;
        Ok(())
    }
}

impl AtomicFolder {
    pub fn beside(target: &Path) -> io::Result<Self> {
        let aside = tempfile::tempdir_in(folder_above(target)?)?;
        let path = aside.path().join("new");
        fs::create_dir(&path)?;
        Ok(Self { _aside: aside, path, target: target.into() })
    }

    /// It fails if a folder with anything in it has come to be there.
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
    fs::remove_file(path).or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

/// Copies a folder's files, and its links as links. `.git` is left out.
pub fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (kind, target) = (entry.file_type()?, to.join(entry.file_name()));
        match () {
            () if entry.file_name() == ".git" => {}
            () if kind.is_dir() => copy_folder(&entry.path(), &target)?,
            #[cfg(unix)]
            () if kind.is_symlink() => std::os::unix::fs::symlink(fs::read_link(entry.path())?, target)?,
            () if entry.path().is_file() => drop(fs::copy(entry.path(), target)?),
            () => {}
        }
    }
    Ok(())
}
