//! Changes to a fleet's files, made so that being stopped midway loses nothing.

pub mod origins;
pub mod pages;
mod rewritten;
pub mod settings;
pub mod strings;

use std::fs;
use std::io::{self, Write};
use std::path::Path;

pub use rewritten::Rewritten;

/// Writes a file whole or not at all, making the folders above it.
pub fn write_atomically(path: &Path, mut content: impl io::Read) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    // The name begins with a dot, so a running server passes over it.
    let mut file = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    io::copy(&mut content, &mut file)?;
    file.flush()?;
    file.as_file().sync_all()?;
    if let Ok(existing) = path.metadata() {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.persist(path).map(drop).map_err(|error| error.error)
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
