//! A server's background task that publishes drafts when their time has come.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::task::{self, JoinSet};

use super::schedule::publish_or_report;
use crate::fleet::{Fleet, Slot};
use crate::problem::OneLine;
use crate::settings::SiteId;
use crate::store::{DueDraft, Store};

/// One query for the whole fleet runs at this interval.
const POLL: Duration = Duration::from_millis(500);
/// How long a site waits after an attempt that the database has failed.
const RETRY: Duration = Duration::from_secs(2);
/// How many sites' drafts are checked at a time. Each takes a thread.
const SITES_AT_ONCE: usize = 16;

#[derive(Clone)]
pub struct DraftScheduler {
    fleet: Arc<Fleet>,
    store: Store,
    permits: Arc<Semaphore>,
}

impl DraftScheduler {
    pub fn new(fleet: Arc<Fleet>, store: Store) -> Self {
        Self { fleet, store, permits: Arc::new(Semaphore::new(SITES_AT_ONCE)) }
    }

    /// Runs for as long as the server does. Each site with due drafts gets a task of its own, and one at a time.
    pub async fn run(self) {
        let mut tasks = JoinSet::new();
        let mut busy_sites: HashMap<task::Id, SiteId> = HashMap::new();
        loop {
            while let Some(ended) = tasks.try_join_next_with_id() {
                busy_sites.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
            }
            let mut due = self.due_by_site().await;
            for site in busy_sites.values() {
                due.remove(site);
            }
            for (slot, drafts) in self.with_slots(due) {
                let site = drafts[0].site.clone();
                busy_sites.insert(tasks.spawn(self.clone().publish_in_order(slot, drafts)).id(), site);
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn due_by_site(&self) -> HashMap<SiteId, Vec<DueDraft>> {
        let mut by_site: HashMap<SiteId, Vec<DueDraft>> = HashMap::new();
        // That the database is away is logged elsewhere.
        for draft in self.store.due_drafts().await.unwrap_or_default() {
            by_site.entry(draft.site.clone()).or_default().push(draft);
        }
        by_site
    }

    /// Pairs each site's drafts with its slot. Those of a site that is not loaded here stay due.
    fn with_slots(&self, due: HashMap<SiteId, Vec<DueDraft>>) -> Vec<(Arc<Slot>, Vec<DueDraft>)> {
        if due.is_empty() {
            return Vec::new();
        }
        let hosts = self.fleet.hosts.load();
        let names = hosts.names_by_id();
        due.into_iter().filter_map(|(id, drafts)| Some((hosts.slot(names.get(&id)?)?.clone(), drafts))).collect()
    }

    /// Publishes one site's due drafts, the earliest first. If one has to be tried again, the later ones wait for it.
    async fn publish_in_order(self, slot: Arc<Slot>, drafts: Vec<DueDraft>) {
        for draft in drafts {
            let name = draft.name.clone();
            if let Err(cause) = self.attempt(slot.clone(), draft).await {
                if !self.store.is_down() {
                    let cause = OneLine(&cause);
                    tracing::warn!(
                        site = &*slot.name,
                        "could not publish the scheduled draft `{name}`: {cause}; retrying"
                    );
                }
                return tokio::time::sleep(RETRY).await;
            }
        }
    }

    async fn attempt(&self, slot: Arc<Slot>, draft: DueDraft) -> Result<(), String> {
        let _permit = self.permits.acquire().await;
        let fleet = self.fleet.clone();
        let store = self.store.clone();
        let work = move || {
            slot.apply_pending(&fleet);
            // The site's files may have given it another id meanwhile.
            let Some(site) = slot.live().filter(|site| site.settings.id == draft.site) else { return Ok(()) };
            publish_or_report(&fleet, &store, &site, &draft).map_err(|error| error.to_string())
        };
        task::spawn_blocking(work).await.map_err(|error| error.to_string())?
    }
}
