//! Writes a planned pull to the disk.

use std::path::Path;
use std::{fs, io};

use super::Pull;
use crate::layer::{File, Found, Layer};
use crate::paths;
use crate::problem::Problem;
use crate::site::Site;
use crate::upkeep::flatten::FileContent;
use crate::upkeep::origins::Origins;
use crate::upkeep::{AtomicFolder, FileUpdate, remove_if_exists, write_atomically};

/// Makes the changes of `pull` to the folder of `site`. A site in the database gets its folder whole or not at all.
pub fn write_pull(site: &Site, pull: &Pull) -> Result<(), Problem> {
    let folder = &site.stack.layers()[0];
    if !site.in_database() {
        return write_into(folder, pull);
    }
    let new = AtomicFolder::beside(&folder.dir).map_err(cannot_write(&folder.dir))?;
    write_into(&Layer::new(folder.id.clone(), new.path.clone(), Vec::new(), Vec::new()), pull)?;
    new.finish().map_err(cannot_write(&folder.dir))
}

fn write_into(folder: &Layer, pull: &Pull) -> Result<(), Problem> {
    // Whatever can be refused is refused before the first change.
    let mut contents = Vec::new();
    for stage in &pull.stages {
        contents.push(stage.written.iter().map(|file| content_for(folder, file)).collect::<Result<Vec<_>, _>>()?);
    }
    let origins = Origins::of(folder)?;
    for (path, origin) in &pull.origins {
        origins.write(path, Some(origin)).map_err(cannot_write(&folder.dir))?;
    }
    for (stage, contents) in pull.stages.iter().zip(contents) {
        for (file, content) in stage.written.iter().zip(contents) {
            let target = paths::on_disk(&folder.dir, &file.path);
            content.reader().and_then(|reader| write_atomically(&target, reader)).map_err(cannot_write(&target))?;
        }
        for path in &stage.deleted {
            let target = paths::on_disk(&folder.dir, path);
            delete(&target, &folder.dir).map_err(cannot_write(&target))?;
            origins.write(path, None).map_err(cannot_write(&folder.dir))?;
        }
    }
    Ok(())
}

/// Returns the bytes to write for `file`. A text gets the encoding and the line endings of the file that it replaces.
fn content_for(folder: &Layer, file: &File) -> Result<FileContent, Problem> {
    let new = Found { layer: folder, depth: 0, file };
    match folder.file(&file.path) {
        Some(old) if file.stored_blob().is_none() => {
            let update = FileUpdate::of(Found { file: old, ..new }, &new.text()?)?;
            Ok(FileContent::Bytes(update.bytes))
        }
        _ => Ok(FileContent::of(new)),
    }
}

/// Deletes a file, and the folders below `dir` that this leaves empty.
fn delete(target: &Path, dir: &Path) -> io::Result<()> {
    remove_if_exists(target)?;
    for folder in target.ancestors().skip(1).take_while(|folder| *folder != dir) {
        if fs::remove_dir(folder).is_err() {
            break;
        }
    }
    Ok(())
}

fn cannot_write(path: &Path) -> impl FnOnce(io::Error) -> Problem {
    move |error| Problem::error(format!("cannot write {}: {error}", path.display()))
}
