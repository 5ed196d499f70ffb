//! A file that is empty or gone may only be in the middle of being saved.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::digest::Digest;
use crate::layer::{Layer, LayerId, Stamp};

/// How long a file must stay empty, or gone, to be believed.
const DEBOUNCE: Duration = Duration::from_millis(200);

/// Delays a layer's reload until its emptied and deleted files have stayed so for a moment.
#[derive(Default)]
pub struct DeleteDebouncer(HashMap<LayerId, (Digest, Instant)>);

impl DeleteDebouncer {
    /// Whether the change from `old` to `new` has to wait for another scan.
    pub fn should_wait(&mut self, id: &LayerId, old: Option<&Layer>, new: Option<&Layer>) -> bool {
        let Some(digest) = old.and_then(|old| deletions_digest(old, new)) else {
            self.0.remove(id);
            return false;
        };
        let (seen, since) = self.0.entry(id.clone()).or_insert((digest, Instant::now()));
        if *seen != digest {
            *seen = digest;
            *since = Instant::now();
        }
        since.elapsed() < DEBOUNCE
    }

    pub fn forget(&mut self, id: &LayerId) {
        self.0.remove(id);
    }
}

/// Digests the files that were emptied or deleted, if any were. It differs if that happens a second time.
fn deletions_digest(old: &Layer, new: Option<&Layer>) -> Option<Digest> {
    let Some(new) = new else { return Some(Digest::default()) };
    if new.dir != old.dir {
        return None;
    }
    let emptied = new
        .under("")
        .iter()
        .filter(|file| file.stamp.len == 0 && old.file(&file.path).is_none_or(|before| before.stamp.len > 0));
    let folder_stamp = |path: &str| new.dir.join(path).parent()?.metadata().ok().map(|metadata| Stamp::of(&metadata));
    let gone = old.under("").iter().filter(|file| new.file(&file.path).is_none());
    let deletions: Vec<_> = emptied
        .map(|file| (&file.path, Some(file.stamp)))
        .chain(gone.map(|file| (&file.path, folder_stamp(file.spelling()))))
        .collect();
    if deletions.is_empty() { None } else { Some(Digest::of(deletions)) }
}
