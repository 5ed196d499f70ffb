//! Reads a layer's folder from disk.

use std::fs::{self, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::Duration;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::file::{Body, SharedBytes};
use super::{CONTENT, File, Layer, LayerId, PARTS, SETTINGS, STATIC, Stamp, volume};
use crate::digest::Digest;
use crate::media;
use crate::paths::normalize;
use crate::problem::Problem;

/// The largest template, page, string file or settings file.
pub const MAX_SOURCE: u64 = 16 << 20;
/// Stylesheets, scripts and other static text up to this size are part of the snapshot, because
/// they must match its templates. Other static files stay on disk.
const MAX_HELD_STATIC: u64 = 256 << 10;
/// The coarsest clock that a file system stamps files with.
const STAMP_RESOLUTION: Duration = Duration::from_secs(2);
const MAX_FOLDER_DEPTH: usize = 32;

/// Reads layers, keeping one copy of the files that are the same.
#[derive(Default)]
pub struct Scanner {
    blobs: Mutex<HashMap<Digest, Weak<SharedBytes>>>,
}

impl Scanner {
    /// Reads the layer in `dir`, which has no link in its path. Links may lead into `dir` or one of
    /// the `shared` folders. Files unchanged since `previous` are not read again. `entering` is
    /// told of each folder before it is listed, so that a watch set there misses nothing.
    pub fn scan(
        &self,
        id: LayerId,
        dir: PathBuf,
        shared: &[PathBuf],
        previous: Option<&Layer>,
        entering: &mut dyn FnMut(&Path),
    ) -> Layer {
        let mut walk = Walk {
            scanner: self,
            id: &id,
            dir: &dir,
            shared,
            previous,
            entering,
            open: Vec::new(),
            files: Vec::new(),
            problems: Vec::new(),
        };
        walk.folder(&dir, "", false);
        let Walk { files, problems, .. } = walk;
        Layer::new(id, dir, files, problems)
    }

    fn share(&self, bytes: Vec<u8>) -> Arc<SharedBytes> {
        let digest = Digest::of_bytes(&bytes);
        let mut blobs = self.blobs.lock();
        if let Some(blob) = blobs.get(&digest).and_then(Weak::upgrade) {
            return blob;
        }
        if blobs.len() == blobs.capacity() {
            blobs.retain(|_, blob| blob.strong_count() > 0);
            let live = blobs.len();
            blobs.reserve(live);
        }
        let blob = Arc::new(SharedBytes { bytes: bytes.into(), digest });
        blobs.insert(digest, Arc::downgrade(&blob));
        blob
    }
}

/// Whether a name is a dotfile's, or one that editors and file managers leave beside real files.
pub fn is_ignored(name: &str) -> bool {
    const SUFFIXES: [&str; 14] = [
        "~",
        ".swp",
        ".swo",
        ".swx",
        ".tmp",
        ".bak",
        ".orig",
        ".rej",
        ".save",
        ".conflict",
        ".crdownload",
        ".kate-swp",
        "___jb_tmp___",
        "___jb_old___",
    ];
    let ends_with = |suffix: &&str| {
        name.len()
            .checked_sub(suffix.len())
            .and_then(|at| name.get(at..))
            .is_some_and(|end| end.eq_ignore_ascii_case(suffix))
    };
    (name.starts_with('.') && name != ".well-known")
        || name.starts_with("~$")
        || (name.starts_with('#') && name.ends_with('#'))
        || matches!(name, "4913" | "Thumbs.db" | "desktop.ini" | "Icon\r")
        || SUFFIXES.iter().any(ends_with)
}

/// Whether `path`, or a folder between it and `dir`, has an ignored name. A volume's data folder may be passed through.
fn is_hidden(path: &Path, dir: &Path) -> bool {
    let has_ignored_name = |path: &Path| path.file_name().and_then(|name| name.to_str()).is_none_or(is_ignored);
    let mut steps = path.ancestors().take_while(|step| *step != dir);
    steps.any(|step| has_ignored_name(step) && (step == path || !volume::is_data_folder(step)))
}

struct Walk<'a> {
    scanner: &'a Scanner,
    id: &'a LayerId,
    dir: &'a Path,
    shared: &'a [PathBuf],
    previous: Option<&'a Layer>,
    entering: &'a mut dyn FnMut(&Path),
    /// The folders being listed, outermost first.
    open: Vec<PathBuf>,
    files: Vec<File>,
    problems: Vec<Problem>,
}

impl Walk<'_> {
    fn folder(&mut self, real: &Path, prefix: &str, linked: bool) {
        if self.open.len() > MAX_FOLDER_DEPTH || self.open.iter().any(|open| open == real) {
            return self.report(prefix, Problem::warning("this folder holds itself or lies too deep, and is left out"));
        }
        (self.entering)(real);
        let entries = match fs::read_dir(real) {
            Ok(entries) => entries,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return,
            Err(error) => return self.report(prefix, Problem::error(format!("cannot read this folder: {error}"))),
        };
        self.open.push(real.to_owned());
        for entry in entries.flatten() {
            let name = entry.file_name();
            let Some(name) = name.to_str() else {
                let path = format!("{prefix}{}", name.to_string_lossy());
                self.report(&path, Problem::warning("this name is not Unicode, so the file is left out"));
                continue;
            };
            let wanted = if prefix.is_empty() {
                name == SETTINGS || PARTS.iter().any(|part| part.strip_suffix('/') == Some(name))
            } else {
                !is_ignored(name)
            };
            // An entry that has gone since the listing brings another scan.
            if wanted && let Ok(metadata) = entry.metadata() {
                self.entry(entry.path(), format!("{prefix}{name}"), metadata, linked);
            }
        }
        self.open.pop();
    }

    fn entry(&mut self, real: PathBuf, path: String, metadata: Metadata, linked: bool) {
        if metadata.is_symlink() {
            match self.follow(&real) {
                Ok((target, metadata)) => self.entry(target, path, metadata, true),
                Err(why) => self.report(&path, Problem::warning(format!("this link {why}, and is left out"))),
            }
        } else if metadata.is_dir() {
            self.folder(&real, &format!("{path}/"), linked);
        } else if metadata.is_file() {
            if linked && let Some(parent) = real.parent() {
                (self.entering)(parent);
            }
            self.file(real, path, Stamp::of(&metadata), linked);
        }
    }

    fn follow(&self, link: &Path) -> Result<(PathBuf, Metadata), &'static str> {
        let target = link.canonicalize().map_err(|_| "leads nowhere")?;
        let mut layers = std::iter::once(self.dir).chain(self.shared.iter().map(PathBuf::as_path));
        let dir = layers.find(|dir| target.starts_with(dir)).ok_or("leads outside the site's stack")?;
        if is_hidden(&target, dir) {
            return Err("leads to a hidden file");
        }
        let metadata = target.metadata().map_err(|_| "leads nowhere")?;
        Ok((target, metadata))
    }

    fn file(&mut self, real: PathBuf, spelling: String, stamp: Stamp, linked: bool) {
        let path = normalize(&spelling).into_owned();
        if path.starts_with(STATIC) && path.contains(|c: char| c.is_control() || c == '\\') {
            let message = "no URL can hold a backslash or a control character, so this file is not served; rename it";
            return self.report(&path, Problem::warning(message));
        }
        let held = is_held(&path, stamp.len);
        let unchanged =
            self.previous.and_then(|layer| layer.file(&path)).filter(|old| old.stamp == stamp && !old.too_fresh);
        let too_fresh = held && unchanged.is_none() && stamp.changed_within(STAMP_RESOLUTION);
        let body = match unchanged {
            Some(old) if !matches!(old.body, Body::Unreadable(_)) => old.body.clone(),
            _ if !held => Body::OnDisk(Arc::default()),
            _ => match read(&real, stamp.len) {
                Ok(bytes) => Body::Held(self.scanner.share(bytes)),
                Err(error) if error.kind() == io::ErrorKind::NotFound => return,
                Err(error) => Body::Unreadable(format!("cannot read this file: {error}").into()),
            },
        };
        let spelling = (spelling != path).then(|| spelling.into());
        self.files.push(File {
            path: path.into(),
            spelling,
            stamp,
            link: linked.then(|| real.into()),
            body,
            too_fresh,
        });
    }

    fn report(&mut self, path: &str, problem: Problem) {
        self.problems.push(problem.in_file(format!("{}/{path}", self.id)));
    }
}

/// Whether a snapshot keeps the file's bytes in memory.
fn is_held(path: &str, len: u64) -> bool {
    if path.starts_with(CONTENT) {
        return is_markdown(path);
    }
    !path.starts_with(STATIC)
        || path.ends_with(".tera")
        || (len <= MAX_HELD_STATIC && media::is_text(media::content_type(path)))
}

pub fn is_markdown(path: &str) -> bool {
    path.rsplit_once('.')
        .is_some_and(|(_, extension)| ["md", "markdown"].iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

fn read(path: &Path, len: u64) -> io::Result<Vec<u8>> {
    if len > MAX_SOURCE {
        return Err(io::Error::other(format!("it is larger than {} MiB", MAX_SOURCE >> 20)));
    }
    let mut bytes = Vec::with_capacity(len as usize + 1);
    fs::File::open(path)?.take(MAX_SOURCE).read_to_end(&mut bytes)?;
    Ok(bytes)
}
