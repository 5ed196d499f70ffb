//! The folder that a static copy is written in, which may hold an earlier copy and its owner's own files.

use std::path::Path;
use std::{fs, io};

use crate::upkeep::flatten::{FileContent, Files};
use crate::upkeep::write_atomically;

/// Lists what the last build wrote, so that the next can take away what is no longer there.
const FILE_LIST: &str = ".overstory-build";

pub struct OutFolder<'a> {
    dir: &'a Path,
    /// The text of the last build's list.
    earlier_list: String,
}

impl<'a> OutFolder<'a> {
    pub fn open(dir: &'a Path) -> io::Result<Self> {
        let earlier_list = match fs::read_to_string(dir.join(FILE_LIST)) {
            Ok(list) => list,
            Err(_) if fs::read_dir(dir).is_ok_and(|mut entries| entries.next().is_some()) => {
                return Err(io::Error::other("it is not empty, and holds no earlier build"));
            }
            Err(_) => String::new(),
        };
        Ok(Self { dir, earlier_list })
    }

    /// Writes the copy, and removes what only the last build had.
    pub fn write(&self, files: &Files, redirects: &Files) -> io::Result<()> {
        let paths = || files.keys().chain(redirects.keys()).map(String::as_str);
        self.write_list(self.earlier_list.lines().chain(paths()))?;
        for path in self.earlier_list.lines().filter(|path| !files.contains_key(*path)) {
            self.remove(path)?;
        }
        for (path, content) in files {
            self.write_file(path, content)?;
        }
        // Where the disk ignores letter case or Unicode form, a redirect's file may be that of its own target.
        for (path, content) in redirects.iter().filter(|(path, _)| !self.dir.join(path).exists()) {
            self.write_file(path, content)?;
        }
        self.write_list(paths())
    }

    fn write_list<'p>(&self, paths: impl Iterator<Item = &'p str>) -> io::Result<()> {
        let list: String = paths.flat_map(|path| [path, "\n"]).collect();
        write_atomically(&self.dir.join(FILE_LIST), list.as_bytes())
    }

    fn write_file(&self, path: &str, content: &FileContent) -> io::Result<()> {
        let target = self.dir.join(path);
        let write = || {
            if let Some(parent) = target.parent() {
                fs::create_dir_all(parent)?;
            }
            io::copy(&mut content.reader()?, &mut fs::File::create(&target)?)
        };
        write().map_err(|error| io::Error::new(error.kind(), format!("{path}: {error}")))?;
        Ok(())
    }

    /// Removes a file, and the folders that this leaves empty: a host would answer 403 for those, and not 404.
    fn remove(&self, path: &str) -> io::Result<()> {
        let target = self.dir.join(path);
        if path.split('/').any(|name| name == ".." || name.is_empty()) || !target.is_file() {
            return Ok(());
        }
        fs::remove_file(&target)?;
        for folder in target.ancestors().skip(1).take_while(|folder| *folder != self.dir) {
            if fs::remove_dir(folder).is_err() {
                break;
            }
        }
        Ok(())
    }
}
