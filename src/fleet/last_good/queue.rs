//! The versions that are waiting to be saved.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use tokio::sync::Notify;

use super::identity::hosts_of;
use crate::settings::LayerSettings;
use crate::site::Site;

/// Holds the sites whose last good versions are to be saved or deleted. It takes nothing until it is opened, so a
/// command that loads the fleet saves nothing.
#[derive(Default)]
pub struct SaveQueue {
    state: Mutex<QueueState>,
    /// Told when a batch has been saved, or has failed.
    progress: Condvar,
    pub(super) has_work: Notify,
}

#[derive(Default)]
struct QueueState {
    is_open: bool,
    waiting: Batch,
    is_saving: bool,
    /// The last batch failed or took too long, so nobody waits for the next.
    is_stalled: bool,
    /// Until the queue is next empty, blobs are written even if they are stored already.
    overwrites: bool,
}

/// The versions to save, by the sites' names. `None` deletes a site's version.
pub(super) type Batch = BTreeMap<Arc<str>, Option<PendingSave>>;

#[derive(Clone)]
pub(super) struct PendingSave {
    pub site: Arc<Site>,
    /// The hosts that an edit asks for, besides those of `site`.
    pub requested_hosts: BTreeSet<String>,
}

impl SaveQueue {
    /// The most sites that are saved before they go live. A change to more is saved in the background, just after.
    pub const MAX_SAVED_FIRST: usize = 64;
    /// The longest that a site waits to be saved before it goes live all the same.
    pub const MAX_DELAY: Duration = Duration::from_millis(500);

    /// Starts taking sites. With `overwrites`, the sites that are queued next have all their blobs written again.
    pub(super) fn open(&self, overwrites: bool) {
        let mut state = self.state.lock();
        state.is_open = true;
        state.overwrites = overwrites;
    }

    /// Stops taking sites. What is waiting is still saved.
    pub(super) fn close(&self) {
        self.state.lock().is_open = false;
    }

    pub(super) fn overwrites(&self) -> bool {
        self.state.lock().overwrites
    }

    /// Queues `site` as its last good version.
    pub fn save(&self, site: &Arc<Site>) {
        self.push(&site.name, Some(PendingSave { site: site.clone(), requested_hosts: BTreeSet::new() }));
    }

    /// Queues `live` with the hosts that `edit` asks for, so that a restart does not take that edit for another site.
    pub fn save_with_hosts(&self, live: &Arc<Site>, edit: &LayerSettings) {
        self.push(&live.name, Some(PendingSave { site: live.clone(), requested_hosts: hosts_of(edit) }));
    }

    /// Queues the deletion of a site's last good version.
    pub fn forget(&self, name: &Arc<str>) {
        self.push(name, None);
    }

    fn push(&self, name: &Arc<str>, pending: Option<PendingSave>) {
        let mut state = self.state.lock();
        if state.is_open {
            state.waiting.insert(name.clone(), pending);
            self.has_work.notify_one();
        }
    }

    /// How many sites are waiting.
    pub(super) fn backlog(&self) -> usize {
        self.state.lock().waiting.len()
    }

    /// Blocks until all that is queued has been saved, saving has failed, or `limit` has passed.
    pub fn wait(&self, limit: Duration) {
        let mut state = self.state.lock();
        let is_busy = |state: &mut QueueState| !state.is_stalled && (state.is_saving || !state.waiting.is_empty());
        if self.progress.wait_while_for(&mut state, is_busy, limit).timed_out() {
            state.is_stalled = is_busy(&mut state);
        }
    }

    /// Takes up to `limit` sites. Unless that is none, it must be followed by `finish` or `requeue`.
    pub(super) fn take(&self, limit: usize) -> Batch {
        let mut state = self.state.lock();
        let mut batch = Batch::new();
        while batch.len() < limit
            && let Some((name, pending)) = state.waiting.pop_first()
        {
            batch.insert(name, pending);
        }
        state.is_saving = !batch.is_empty();
        batch
    }

    /// Marks the batch that was taken as saved.
    pub(super) fn finish(&self) {
        let mut state = self.state.lock();
        state.is_saving = false;
        state.is_stalled = false;
        if state.waiting.is_empty() {
            state.overwrites = false;
        }
        self.progress.notify_all();
    }

    /// Queues a batch that failed again, but for the sites that have something newer waiting.
    pub(super) fn requeue(&self, batch: Batch) {
        let mut state = self.state.lock();
        for (name, pending) in batch {
            state.waiting.entry(name).or_insert(pending);
        }
        state.is_saving = false;
        state.is_stalled = true;
        self.progress.notify_all();
    }
}
