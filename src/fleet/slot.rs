//! One site's place in the fleet: the snapshot being served, and the one that wants to follow it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arc_swap::{ArcSwap, ArcSwapOption};
use parking_lot::Mutex;
use tokio::sync::Semaphore;

use super::{Fleet, SaveQueue};
use crate::problem::Problem;
use crate::review;
use crate::site::Site;

/// How many of one site's pages are rendered at once, so that no site can take every thread.
const RENDERS_AT_ONCE: usize = 4;
/// The same for its forms and scripts, which may be waiting for another server.
const ACTIONS_AT_ONCE: usize = 8;
/// How many of a site's problems go to the log at a time.
const MAX_LOGGED: usize = 20;

pub struct Slot {
    pub name: Arc<str>,
    live: ArcSwapOption<Site>,
    /// Held while a successor is checked, so that it is checked once. The loader never waits for this.
    checking: Mutex<()>,
    pending: Mutex<Pending>,
    /// Whether `pending` has anything, for requests to ask without a lock.
    has_pending: AtomicBool,
    refusal: ArcSwap<Vec<Problem>>,
    pub renders: Arc<Semaphore>,
    /// Apart from `renders`, so that slow scripts leave the site's pages alone.
    pub actions: Arc<Semaphore>,
    pub resizing: tokio::sync::Mutex<()>,
}

/// What is to be taken up before the next request is served.
#[derive(Default)]
struct Pending {
    successor: Option<Successor>,
    /// The live snapshot may lack the newest edit layer.
    has_new_edits: bool,
}

#[derive(Clone)]
pub(super) struct Successor {
    pub site: Arc<Site>,
    /// An edit to a shared layer is logged once, not for each site.
    pub announce: bool,
    /// It is saved as the last good version before it goes live.
    pub saves_first: bool,
}

impl Slot {
    pub fn new(name: Arc<str>) -> Arc<Self> {
        let renders = Arc::new(Semaphore::new(RENDERS_AT_ONCE));
        Arc::new(Self {
            name,
            live: ArcSwapOption::empty(),
            checking: Mutex::default(),
            pending: Mutex::default(),
            has_pending: AtomicBool::new(false),
            refusal: ArcSwap::default(),
            actions: Arc::new(Semaphore::new(ACTIONS_AT_ONCE)),
            resizing: Default::default(),
            renders,
        })
    }

    /// Returns the snapshot that is being served, or `None` if the site has never loaded.
    pub fn live(&self) -> Option<Arc<Site>> {
        self.live.load_full()
    }

    /// Returns why the files on disk are not the ones being served. It is empty if they are.
    pub fn refusal(&self) -> Arc<Vec<Problem>> {
        self.refusal.load_full()
    }

    /// Whether [`Slot::apply_pending`] has work to do.
    pub fn has_pending(&self) -> bool {
        self.has_pending.load(Ordering::Acquire)
    }

    /// Takes up a new edit layer. Then checks the waiting successor, and swaps it in unless it adds an error.
    pub fn apply_pending(&self, fleet: &Fleet) {
        let _checking = self.checking.lock();
        self.apply_edits(fleet);
        let Some(offered) = self.pending.lock().successor.clone() else { return };
        self.apply_successor(&offered, fleet);
        self.apply_edits(fleet);
    }

    /// Swaps in the live files under the published edits. Those were checked when they were published.
    fn apply_edits(&self, fleet: &Fleet) {
        if !self.pending.lock().has_new_edits {
            return;
        }
        let Some(live) = self.live() else { return };
        let edits = fleet.edit_layer(&live.settings.id);
        // A site that has left the database keeps its edits until the loader drops it, or its folder takes over.
        let has_left_database = live.in_database() && fleet.database_site_name(&live.settings.id).is_none();
        if has_left_database {
            return self.change_pending(|pending| pending.has_new_edits = false);
        }
        let next = fleet.site_with_edits(&live, edits);
        let mut pending = self.pending.lock();
        if self.live().is_some_and(|now| !Arc::ptr_eq(&now, &live)) {
            return;
        }
        match next {
            Ok(next) => self.swap(next, &mut pending, fleet),
            Err(errors) => {
                self.log(&errors, "the earlier edits stay live");
                pending.has_new_edits = false;
            }
        }
        self.show_pending(&pending);
    }

    fn apply_successor(&self, offered: &Successor, fleet: &Fleet) {
        let live_digest = || self.live().map(|live| live.digest);
        let checked_against = live_digest();
        let edits = fleet.edit_layer(&offered.site.settings.id);
        let checked = fleet.site_with_edits(&offered.site, edits).and_then(|site| {
            let errors = self.added_errors(&site, fleet);
            if errors.is_empty() { Ok(site) } else { Err(errors) }
        });
        if let Ok(site) = &checked {
            self.log_what_is_not_served(site);
            self.save_unless_withdrawn(site, fleet);
            if offered.saves_first {
                fleet.last_good.wait(SaveQueue::MAX_DELAY);
            }
        }
        let mut pending = self.pending.lock();
        // If it was withdrawn meanwhile, what took its place is newer.
        if pending.successor.is_some() && live_digest() == checked_against {
            match checked {
                Ok(site) => self.accept(site, offered.announce, &mut pending, fleet),
                Err(errors) => self.refuse(errors),
            }
        }
        pending.successor.take_if(|waiting| Arc::ptr_eq(&waiting.site, &offered.site));
        self.show_pending(&pending);
    }

    /// Queues `site` to be saved as the last good version. The lock is held, so that this cannot overtake what the loader
    /// queues after a withdrawal.
    fn save_unless_withdrawn(&self, site: &Arc<Site>, fleet: &Fleet) {
        let pending = self.pending.lock();
        if pending.successor.is_some() {
            fleet.last_good.save(site);
        }
    }

    fn show_pending(&self, pending: &Pending) {
        self.has_pending.store(pending.successor.is_some() || pending.has_new_edits, Ordering::Release);
    }

    fn change_pending(&self, change: impl FnOnce(&mut Pending)) {
        let mut pending = self.pending.lock();
        change(&mut pending);
        self.show_pending(&pending);
    }

    /// Puts back the snapshot that was live when the server last ran.
    pub(super) fn restore(&self, site: Arc<Site>) {
        self.live.store(Some(site));
    }

    pub(super) fn offer(&self, successor: Successor) {
        self.change_pending(|pending| pending.successor = Some(successor));
    }

    /// Forgets the waiting successor, even if it is being checked.
    pub(super) fn withdraw(&self) {
        self.change_pending(|pending| pending.successor = None);
    }

    /// Notes that the site's edit layer has changed.
    pub(super) fn note_new_edits(&self) {
        self.change_pending(|pending| pending.has_new_edits = self.live.load().is_some());
    }

    /// Returns the errors that `next` would add. A site with no last good version takes what there is.
    pub(super) fn added_errors(&self, next: &Arc<Site>, fleet: &Fleet) -> Vec<Problem> {
        let live = self.live().filter(|live| live.digest != next.digest);
        live.map(|live| review::added_errors(&live, next, &fleet.edits(&next.settings.id))).unwrap_or_default()
    }

    /// Makes `site`, which has been checked, the snapshot that is served.
    pub(super) fn install(&self, site: Arc<Site>, announce: bool, fleet: &Fleet) {
        self.change_pending(|pending| self.accept(site, announce, pending, fleet));
    }

    fn accept(&self, site: Arc<Site>, announce: bool, pending: &mut Pending, fleet: &Fleet) {
        let was_refused = !self.refusal.swap(Arc::default()).is_empty();
        self.swap(site, pending, fleet);
        if announce || was_refused {
            tracing::info!(site = &*self.name, "loaded");
        }
    }

    fn swap(&self, site: Arc<Site>, pending: &mut Pending, fleet: &Fleet) {
        // Requests must wait for newer edits from before the swap, or one could see a publication undone.
        pending.has_new_edits = !fleet.has_current_edits(&site);
        if pending.has_new_edits {
            self.show_pending(pending);
        }
        if self.live.swap(Some(site)).is_some() {
            fleet.reloads.fetch_add(1, Ordering::Relaxed);
        }
    }

    pub(super) fn refuse(&self, errors: Vec<Problem>) {
        if **self.refusal.load() != errors {
            self.log(
                &errors,
                if self.live.load().is_some() { "the last good version stays live" } else { "the site answers 503" },
            );
        }
        self.refusal.store(Arc::new(errors));
    }

    /// Logs the errors of a snapshot that went live unchecked.
    pub(super) fn audit(&self) {
        let errors = self.live().into_iter().flat_map(|site| review::file_problems(&site)).filter(Problem::is_error);
        self.log(&errors.collect::<Vec<_>>(), "URLs that need this file answer 500");
        if let Some(site) = self.live() {
            self.log_what_is_not_served(&site);
        }
    }

    /// Logs the mistakes that hide a page, and the edits that have no effect. They refuse no change, so nothing else would.
    fn log_what_is_not_served(&self, site: &Site) {
        let pages = site.pages();
        let of_edits = site.stack.edits().into_iter().flat_map(|edits| &edits.layer().problems);
        let problems: Vec<&Problem> =
            pages.hiding_problems.iter().chain(of_edits.filter(|problem| !problem.is_error())).collect();
        for problem in problems.iter().take(MAX_LOGGED) {
            let consequence = if problem.is_error() { " (the page is hidden)" } else { "" };
            tracing::warn!(site = &*self.name, "{problem}{consequence}");
        }
        if problems.len() > MAX_LOGGED {
            tracing::warn!(
                site = &*self.name,
                "and {} more; `overstory check` lists them all",
                problems.len() - MAX_LOGGED
            );
        }
    }

    fn log(&self, errors: &[Problem], consequence: &str) {
        for error in errors.iter().take(MAX_LOGGED) {
            tracing::error!(site = &*self.name, "{error} ({consequence})");
        }
        if errors.len() > MAX_LOGGED {
            tracing::error!(
                site = &*self.name,
                "and {} more; `overstory check` lists them all",
                errors.len() - MAX_LOGGED
            );
        }
    }
}
