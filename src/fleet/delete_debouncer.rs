//! A file that is empty or gone may only be in the middle of being saved.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::digest::Digest;
use crate::layer::{Layer, LayerId, Stamp};

/// How long a file must stay empty, or gone, to be believed.
const CONFIRM: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct DeleteDebouncer(HashMap<LayerId, (Digest, Instant)>);

impl DeleteDebouncer {
    /// Whether the change from `old` to `new` has to wait for another look.
    pub fn should_wait(&mut self, id: &LayerId, old: Option<&Layer>, new: Option<&Layer>) -> bool {
        let Some(evidence) = old.and_then(|old| evidence(old, new)) else {
            self.0.remove(id);
            return false;
        };
        let (seen, since) = self.0.entry(id.clone()).or_insert((evidence, Instant::now()));
        if *seen != evidence {
            (*seen, *since) = (evidence, Instant::now());
        }
        since.elapsed() < CONFIRM
    }

    pub fn forget(&mut self, id: &LayerId) {
        self.0.remove(id);
    }
}

/// A digest of what is doubtful, which differs if it is emptied or moved away a second time.
fn evidence(old: &Layer, new: Option<&Layer>) -> Option<Digest> {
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
    let doubtful: Vec<_> = emptied
        .map(|file| (&file.path, Some(file.stamp)))
        .chain(gone.map(|file| (&file.path, folder_stamp(file.spelling()))))
        .collect();
    (!doubtful.is_empty()).then(|| Digest::of(doubtful))
}
