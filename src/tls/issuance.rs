//! Runs the scheduler for a server's hosts, and hands the certificates that it gets to the handshakes.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::Certificates;
use super::network::Internet;
use super::scheduler::Scheduler;
use crate::fleet::Fleet;
use crate::host::Host;
use crate::store::{self, Store};
use crate::token;

/// The mean time between steps: while nothing is under way, and while something is.
const IDLE_STEP: Duration = Duration::from_secs(1);
const BUSY_STEP: Duration = Duration::from_millis(400);

/// The background task that gets certificates issued and renewed.
pub struct IssuanceTask {
    certificates: Arc<Certificates>,
    fleet: Arc<Fleet>,
    store: Store,
    scheduler: Scheduler<Internet>,
}

impl IssuanceTask {
    /// Starts with the certificates that there are already.
    pub async fn load(
        certificates: Arc<Certificates>,
        fleet: Arc<Fleet>,
        store: Store,
        root: PathBuf,
    ) -> store::Result<Self> {
        let network = Arc::new(Internet { store: store.clone(), root });
        let scheduler = Scheduler::load(network, store.clone()).await?;
        let mut this = Self { certificates, fleet, store, scheduler };
        this.publish();
        Ok(this)
    }

    pub async fn run(mut self) {
        let mut has_failed = false;
        loop {
            // That the database is away is logged elsewhere.
            if !self.store.is_down() {
                let result = self.step().await;
                if !has_failed && let Err(error) = &result {
                    tracing::error!("no certificate is ordered until this is mended: {error}");
                }
                has_failed = result.is_err();
                self.publish();
            }
            let mean = if self.scheduler.running() == 0 { IDLE_STEP } else { BUSY_STEP };
            tokio::time::sleep(jittered(mean)).await;
        }
    }

    async fn step(&mut self) -> store::Result<()> {
        let config = self.fleet.config.load_full();
        let table = self.fleet.hosts.load_full();
        let needs_order = |host: &&Host| self.certificates.valid_own(host).is_none();
        let hosts: Vec<Host> = table.certifiable().filter(needs_order).cloned().collect();
        self.scheduler.step(&config.acme, &hosts).await
    }

    fn publish(&mut self) {
        if let Some(all) = self.scheduler.states.take_certificates() {
            self.certificates.issued.store(Arc::new(all));
        }
    }
}

/// From half of `mean` to one and a half times it, so that servers and fleets do not order in step.
fn jittered(mean: Duration) -> Duration {
    mean.mul_f64(0.5 + (token::bits() % 1000) as f64 / 1000.0)
}
