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
    successor: Mutex<Option<Successor>>,
    has_successor: AtomicBool,
    refusal: ArcSwap<Vec<Problem>>,
    pub renders: Arc<Semaphore>,
    /// Apart from `renders`, so that slow scripts leave the site's pages alone.
    pub actions: Arc<Semaphore>,
    pub resizing: tokio::sync::Mutex<()>,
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
            successor: Mutex::default(),
            has_successor: AtomicBool::new(false),
            refusal: ArcSwap::default(),
            actions: Arc::new(Semaphore::new(ACTIONS_AT_ONCE)),
            resizing: Default::default(),
            renders,
        })
    }

    /// `None` if the site has never loaded.
    pub fn live(&self) -> Option<Arc<Site>> {
        self.live.load_full()
    }

    /// Why the files on disk are not the ones being served. Empty if they are.
    pub fn refusal(&self) -> Arc<Vec<Problem>> {
        self.refusal.load_full()
    }

    /// Whether [`Slot::apply_pending`] has work to do.
    pub fn has_pending(&self) -> bool {
        self.has_successor.load(Ordering::Acquire)
    }

    /// Checks the waiting successor, and swaps it in unless it adds an error.
    pub fn apply_pending(&self, fleet: &Fleet) {
        let _checking = self.checking.lock();
        let Some(Successor { site, announce, saves_first }) = self.successor.lock().clone() else { return };
        let live_digest = || self.live().map(|live| live.digest);
        let checked_against = live_digest();
        let errors = self.added_errors(&site, fleet);
        if errors.is_empty() {
            self.log_hidden_pages(&site);
            self.save_unless_withdrawn(&site, fleet);
            if saves_first {
                fleet.last_good.wait(SaveQueue::MAX_DELAY);
            }
        }
        // If it was withdrawn meanwhile, what took its place is newer.
        let mut waiting = self.successor.lock();
        match errors.is_empty() {
            _ if waiting.is_none() || live_digest() != checked_against => {}
            true => self.install(site.clone(), announce, fleet),
            false => self.refuse(errors),
        }
        waiting.take_if(|waiting| Arc::ptr_eq(&waiting.site, &site));
        self.has_successor.store(waiting.is_some(), Ordering::Release);
    }

    /// The lock is held, so that this cannot overtake what the loader queues after a withdrawal.
    fn save_unless_withdrawn(&self, site: &Arc<Site>, fleet: &Fleet) {
        let waiting = self.successor.lock();
        if waiting.is_some() {
            fleet.last_good.save(site);
        }
    }

    /// Puts back the snapshot that was live when the server last ran.
    pub(super) fn restore(&self, site: Arc<Site>) {
        self.live.store(Some(site));
    }

    pub(super) fn offer(&self, successor: Successor) {
        let mut waiting = self.successor.lock();
        *waiting = Some(successor);
        self.has_successor.store(true, Ordering::Release);
    }

    /// Forgets the waiting successor, even if it is being checked.
    pub(super) fn withdraw(&self) {
        let mut waiting = self.successor.lock();
        *waiting = None;
        self.has_successor.store(false, Ordering::Release);
    }

    /// A site with no last good version takes what there is.
    pub(super) fn added_errors(&self, next: &Arc<Site>, fleet: &Fleet) -> Vec<Problem> {
        let live = self.live().filter(|live| live.digest != next.digest);
        live.map(|live| review::added_errors(&live, next, &fleet.edits(&next.settings.id))).unwrap_or_default()
    }

    pub(super) fn install(&self, site: Arc<Site>, announce: bool, fleet: &Fleet) {
        let was_refused = !self.refusal.swap(Arc::default()).is_empty();
        if self.live.swap(Some(site)).is_some() {
            fleet.reloads.fetch_add(1, Ordering::Relaxed);
        }
        if announce || was_refused {
            tracing::info!(site = &*self.name, "loaded");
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
            self.log_hidden_pages(&site);
        }
    }

    /// Logs the mistakes that hide a page. They refuse no edit, so nothing else would.
    fn log_hidden_pages(&self, site: &Site) {
        let problems = &site.pages().hiding_problems;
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
