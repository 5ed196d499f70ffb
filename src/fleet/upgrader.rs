//! Has each site's edits of version 0.1 [upgraded](crate::publishing::upgrade) as soon as its files are known.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::runtime::Handle;

use super::Fleet;
use crate::problem::counted;
use crate::publishing::upgrade::upgrade_site;
use crate::settings::SiteId;
use crate::site::Site;
use crate::store::{self, Store, StoreError};

/// How often an upgrade is tried before its site is served without it. A try may time out while another machine is at it.
const TRIES: usize = 3;
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

pub struct Upgrader {
    fleet: Arc<Fleet>,
    store: Store,
    runtime: Handle,
    /// The ids of the sites that are still to be upgraded. Some may have no folder.
    waiting: Mutex<HashSet<SiteId>>,
}

/// The name of a site that could not be upgraded, and why.
type Failure = (Arc<str>, StoreError);

impl Upgrader {
    /// Asks the database which sites have such edits. Returns `None` if none has.
    pub async fn if_needed(fleet: &Arc<Fleet>, store: &Store) -> store::Result<Option<Arc<Self>>> {
        let waiting = store.sites_with_legacy_edits().await?;
        if waiting.is_empty() {
            return Ok(None);
        }
        let waiting = Mutex::new(waiting);
        Ok(Some(Arc::new(Self { fleet: fleet.clone(), store: store.clone(), runtime: Handle::current(), waiting })))
    }

    /// Upgrades the sites that are loaded, and has their slots take up the edits. Returns the failures.
    pub async fn upgrade_loaded(&self) -> Vec<Failure> {
        let hosts = self.fleet.hosts.load_full();
        let sites: Vec<Arc<Site>> = hosts.sites.iter().filter_map(|slot| hosts.site_with_data(slot).ok()).collect();
        self.upgrade(&sites).await
    }

    /// Upgrades sites that are about to be served for the first time. It blocks.
    pub(super) fn upgrade_new(&self, sites: &[Arc<Site>]) {
        Self::log(&self.runtime.block_on(self.upgrade(sites)));
    }

    /// Keeps trying the sites that have failed or had a disputed id, until none is waiting.
    pub async fn retry(self: Arc<Self>) {
        while !self.waiting.lock().is_empty() {
            tokio::time::sleep(RETRY_INTERVAL).await;
            self.upgrade_loaded().await;
        }
    }

    pub fn log(failures: &[Failure]) {
        for (name, error) in failures {
            tracing::error!(
                site = &**name,
                "cannot move the site's page edits and added languages to the edit layer: {error}; \
                 it is served without them until that succeeds"
            );
        }
    }

    async fn upgrade(&self, sites: &[Arc<Site>]) -> Vec<Failure> {
        let mut failures = Vec::new();
        for site in sites {
            if !self.waiting.lock().contains(&site.settings.id) {
                continue;
            }
            let mut result = self.try_to_upgrade(site).await;
            for _ in 1..TRIES {
                if result.is_err() {
                    result = self.try_to_upgrade(site).await;
                }
            }
            if let Err(error) = result {
                failures.push((site.name.clone(), error));
            }
        }
        failures
    }

    async fn try_to_upgrade(&self, site: &Site) -> store::Result<()> {
        let mut unit = self.store.unit(site.settings.id.clone());
        let revisions = upgrade_site(&mut unit, site).await?;
        unit.commit().await?;
        if revisions > 0 {
            let revisions = counted(revisions, "revision");
            tracing::info!(
                site = &*site.name,
                "moved its page edits and added languages to the edit layer, as {revisions}"
            );
        }
        // Also if another machine came first.
        self.fleet.refresh_edits(&self.store).await?;
        self.waiting.lock().remove(&site.settings.id);
        Ok(())
    }
}
