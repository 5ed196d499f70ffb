//! Notices changes on disk, waits for them to be complete, and hands them to the loader.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::ops::Bound;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use notify::Event;
use tokio::sync::mpsc::UnboundedSender;

use super::claims::OwnerChanges;
use super::delete_debouncer::DeleteDebouncer;
use super::last_good::restore_at_start;
use super::loader::Applied;
use super::root::Root;
use super::watches::Watches;
use super::{Fleet, Loader, Slot};
use crate::layer::{Layer, LayerId, Scanner};
use crate::store::{Owner, Store};

const TICK: Duration = Duration::from_millis(25);
/// How long a change waits at most for the disk to be quiet.
const MAX_WAIT: Duration = Duration::from_millis(350);
/// Changes are taken up once the disk has been quiet for a while; the longer that they have
/// waited, the shorter a pause will do. Each pair is a wait and the pause that it needs.
const PAUSES: [(Duration, Duration); 3] = [
    (Duration::ZERO, Duration::from_millis(50)),
    (Duration::from_millis(150), Duration::from_millis(5)),
    (MAX_WAIT, Duration::ZERO),
];
/// How long a doubtful shared layer holds back the changes that came with it.
const MAX_HOLD: Duration = Duration::from_millis(300);
/// Polling reads layers for this long, then looks at events again.
const POLL_SLICE: Duration = Duration::from_millis(20);
const MIN_POLL_PAUSE: Duration = Duration::from_millis(100);
/// Up to this many edited sites are checked ahead of the background queue.
const CHECKED_AT_ONCE: usize = 8;

pub struct Watcher {
    pub loader: Loader,
    root: Root,
    scanner: Scanner,
    watches: Watches,
    events: Receiver<notify::Result<Event>>,
    /// Keeps `events` open when nothing is watched.
    _sender: Sender<notify::Result<Event>>,
    dirty: Option<Dirty>,
    delete_debouncer: DeleteDebouncer,
    poll: Poll,
    background: Sender<Job>,
    /// Jobs wait here until the server is up.
    jobs: Option<Receiver<Job>>,
}

/// Layers that may have changed.
struct Dirty {
    layers: BTreeSet<LayerId>,
    first_event: Instant,
    last_event: Instant,
}

struct Poll {
    after: Bound<LayerId>,
    due: Instant,
    spent: Duration,
}

enum Job {
    ApplyPending(Arc<Slot>),
    Audit(Arc<Slot>),
}

impl Watcher {
    /// Loads the fleet. No change after this is missed, though none is applied before [`Watcher::spawn`].
    pub async fn start(
        root: PathBuf,
        fleet: Arc<Fleet>,
        store: &Store,
        owners: HashMap<String, Owner>,
    ) -> io::Result<(Self, OwnerChanges)> {
        let (sender, events) = mpsc::channel();
        let (background, jobs) = mpsc::channel();
        let root = Root::open(root, &fleet)?;
        let mut watcher = Self {
            watches: Watches::new(fleet.config.load().max_watches, sender.clone()),
            loader: Loader::new(fleet, &root.folders.root, owners),
            root,
            scanner: Scanner::default(),
            dirty: None,
            delete_debouncer: DeleteDebouncer::default(),
            poll: Poll { after: Bound::Unbounded, due: Instant::now(), spent: Duration::ZERO },
            jobs: Some(jobs),
            _sender: sender,
            events,
            background,
        };
        let layers = watcher.watches.scan_all(&watcher.root.folders, &watcher.scanner);
        watcher.loader.read(layers.into_iter().map(|layer| (layer.id.clone(), Some(layer))).collect());
        let applied = restore_at_start(&mut watcher.loader, &watcher.root.folders.root, store).await;
        let changes = watcher.finish(applied);
        Ok((watcher, changes))
    }

    pub fn spawn(mut self, owners: UnboundedSender<OwnerChanges>) -> io::Result<()> {
        let fleet = self.loader.fleet.clone();
        let jobs = self.jobs.take();
        std::thread::Builder::new().name("checker".into()).spawn(move || {
            for job in jobs.into_iter().flatten() {
                survive(|| match job {
                    Job::ApplyPending(slot) => slot.apply_pending(&fleet),
                    Job::Audit(slot) => slot.audit(),
                });
            }
        })?;
        std::thread::Builder::new().name("watcher".into()).spawn(move || {
            while !owners.is_closed() {
                survive(|| {
                    let changes = self.turn();
                    if !changes.is_empty() {
                        let _ = owners.send(changes);
                    }
                });
            }
        })?;
        Ok(())
    }

    fn turn(&mut self) -> OwnerChanges {
        let now = Instant::now();
        let next_poll = (!self.watches.polled.is_empty()).then_some(self.poll.due);
        let wake =
            [self.dirty.as_ref().map(Dirty::due), next_poll].into_iter().flatten().fold(now + TICK, Instant::min);
        if let Ok(event) = self.events.recv_timeout(wake.saturating_duration_since(now)) {
            self.note(event);
        }
        self.drain_events();
        let moved = self.root.changed_layers();
        self.mark(moved);
        self.poll_some();
        let recount = self.root.reload_config(&self.loader.fleet);
        let changes =
            self.dirty.take_if(|dirty| dirty.due() <= Instant::now()).map(|dirty| self.read(dirty)).unwrap_or_default();
        let has_new_edits = self.loader.has_new_edits() && !self.awaits_pulled_folder();
        if changes.is_empty() && !recount && !has_new_edits {
            return Vec::new();
        }
        let shared: Vec<String> =
            changes.iter().filter(|(id, _)| !matches!(id, LayerId::Site(_))).map(|(id, _)| id.to_string()).collect();
        let applied = self.loader.apply(changes, recount);
        if !shared.is_empty() {
            tracing::info!(
                sites = applied.touched.len() + applied.edited.len(),
                "{} changed",
                crate::problem::OneLine(&shared.join(", "))
            );
        }
        self.finish(applied)
    }

    /// Whether the folder of a database site is still to be read. It must be read before the site leaves the database.
    fn awaits_pulled_folder(&self) -> bool {
        let mut dirty = self.dirty.iter().flat_map(|dirty| &dirty.layers);
        dirty.any(|id| self.loader.layer_settings(id).is_some_and(|own| own.in_database()))
    }

    fn note(&mut self, event: notify::Result<Event>) -> Vec<LayerId> {
        let layers: Vec<LayerId> = match event {
            Ok(event) if !event.need_rescan() => {
                event.paths.iter().flat_map(|path| self.watches.layers_at(path)).cloned().collect()
            }
            // Events were lost. Scanning also watches the folders that were made meanwhile.
            _ => self.root.folders.layers.keys().cloned().collect(),
        };
        self.mark(layers.iter().cloned());
        layers
    }

    /// Takes the waiting events, and returns the layers that they are about.
    fn drain_events(&mut self) -> BTreeSet<LayerId> {
        const MAX_EVENTS: usize = 20_000;
        let events: Vec<_> = self.events.try_iter().take(MAX_EVENTS).collect();
        events.into_iter().flat_map(|event| self.note(event)).collect()
    }

    fn mark(&mut self, layers: impl IntoIterator<Item = LayerId>) {
        let now = Instant::now();
        for id in layers {
            let dirty = self.dirty.get_or_insert(Dirty { layers: BTreeSet::new(), first_event: now, last_event: now });
            dirty.layers.insert(id);
            dirty.last_event = now;
        }
    }

    /// Polls some layers. Polling rests for as long as it works, so it takes half a core at the very most.
    fn poll_some(&mut self) {
        let start = Instant::now();
        while start >= self.poll.due && start.elapsed() < POLL_SLICE {
            let Some(id) = self.watches.polled.range((self.poll.after.clone(), Bound::Unbounded)).next().cloned()
            else {
                self.poll = Poll {
                    after: Bound::Unbounded,
                    due: Instant::now() + self.poll.spent.max(MIN_POLL_PAUSE),
                    spent: Duration::ZERO,
                };
                return;
            };
            if self.dirty.as_ref().is_none_or(|dirty| !dirty.layers.contains(&id))
                && self.watches.poll(&self.root.folders, &self.scanner, &id)
            {
                self.mark([id.clone()]);
            }
            self.poll.after = Bound::Excluded(id);
        }
        self.poll.spent += start.elapsed();
    }

    /// Reads the dirty layers, and returns the changes that are ready. The rest stay dirty.
    fn read(&mut self, dirty: Dirty) -> Vec<(LayerId, Option<Arc<Layer>>)> {
        let waited = dirty.first_event.elapsed();
        let mut changes: Vec<_> = dirty
            .layers
            .into_iter()
            .map(|id| (id.clone(), self.watches.scan(&self.root.folders, &self.scanner, &id)))
            .collect();
        // A layer that was written to while it was read may be half old and half new.
        let mut held = self.drain_events();

        let is_new_release = std::mem::take(&mut self.root.was_swapped);
        if waited >= MAX_WAIT || is_new_release {
            held.clear();
        }
        let mut site_leaving = false;
        changes.retain(|(id, new)| {
            let old = self.loader.folder(id);
            if !is_new_release && self.delete_debouncer.should_wait(id, old.map(|old| &**old), new.as_deref()) {
                site_leaving |= new.is_none();
                held.insert(id.clone());
            }
            old.map(|old| old.digest) != new.as_ref().map(|new| new.digest)
        });
        // Edits to several layers may need one another, and a new site may be one that was renamed.
        let hold_all = waited < MAX_HOLD && held.iter().any(|id| !matches!(id, LayerId::Site(_)));
        let waits =
            |(id, _): &(LayerId, _)| hold_all || held.contains(id) || (site_leaving && self.loader.layer(id).is_none());
        let (waiting, ready): (Vec<_>, Vec<_>) = changes.into_iter().partition(waits);
        let keeps_its_age = ready.is_empty() && waited < MAX_WAIT;
        self.mark(waiting.into_iter().map(|(id, _)| id));
        if keeps_its_age && let Some(again) = &mut self.dirty {
            again.first_event = dirty.first_event;
        }
        for (id, _) in &ready {
            self.delete_debouncer.forget(id);
        }
        ready
    }

    fn finish(&mut self, mut applied: Applied) -> OwnerChanges {
        let queued = applied.edited.split_off(applied.edited.len().min(CHECKED_AT_ONCE));
        for job in queued
            .into_iter()
            .chain(applied.touched)
            .map(Job::ApplyPending)
            .chain(applied.started.into_iter().map(Job::Audit))
        {
            let _ = self.background.send(job);
        }
        for slot in applied.edited {
            slot.apply_pending(&self.loader.fleet);
        }
        applied.owner_changes
    }
}

impl Dirty {
    fn due(&self) -> Instant {
        PAUSES
            .iter()
            .map(|(wait, pause)| (self.first_event + *wait).max(self.last_event + *pause))
            .min()
            .unwrap_or(self.last_event)
    }
}

/// Runs `work` and logs a panic in it, since one site's bug must not end reloading for all.
fn survive(work: impl FnOnce()) {
    if std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).is_err() {
        tracing::error!("a reload failed unexpectedly; the last good versions stay live");
    }
}
