//! The self-checks of the hosts whose order is due: when each is run, and what it last found.
//!
//! Each server keeps its own. The database is told only of a change, so hosts that point elsewhere cost it nothing.

use std::collections::HashMap;
use std::sync::Arc;

use tokio::task::JoinSet;

use super::network::Network;
use super::self_check::{CheckError, CheckErrorKind};
use super::stored::HostStates;
use super::timing::{CHECK_BACKOFF, MINUTE};
use crate::host::Host;
use crate::problem::OneLine;
use crate::settings::Acme;
use crate::store::{self, Store};

const CHECKS_AT_ONCE: usize = 32;
/// A host that has passed, and still waits for its turn, is checked again after this long.
const RECHECK: i64 = 5 * MINUTE;
/// Longer than a check can take.
const CHECK_LEASE: i64 = MINUTE;

#[derive(Default)]
pub struct HostChecks {
    by_host: HashMap<Host, HostCheck>,
    running: JoinSet<(Host, Result<(), CheckError>)>,
}

#[derive(Default)]
struct HostCheck {
    status: CheckStatus,
    failures: i64,
    check_at: i64,
    /// The row's `requested_at` when this began. A new request starts afresh.
    requested_at: i64,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum CheckStatus {
    #[default]
    Unchecked,
    Passed,
    Failed(CheckErrorKind),
}

impl HostChecks {
    pub fn status(&self, host: &Host) -> CheckStatus {
        self.by_host.get(host).map_or(CheckStatus::Unchecked, |check| check.status)
    }

    pub fn running(&self) -> usize {
        self.running.len()
    }

    /// Takes in the checks that have ended, and logs and stores what has changed.
    pub async fn collect(&mut self, store: &Store, states: &HostStates, now: i64) -> store::Result<()> {
        while let Some(ended) = self.running.try_join_next() {
            let Ok((host, result)) = ended else { continue };
            let Some(check) = self.by_host.get_mut(&host) else { continue };
            let before = check.status;
            check.note(&result, &host, now);
            if check.status == before {
                continue;
            }
            let message = result.err().map(|error| error.message()).unwrap_or_default();
            if !message.is_empty() {
                tracing::warn!(host = host.as_str(), "the host does not seem to point here: {}", OneLine(&message));
            }
            if message != states.get(&host).row.check_error {
                store.set_check_error(host.as_str(), &message, now).await?;
            }
        }
        Ok(())
    }

    /// Starts the checks whose time has come, for the hosts in `due`, and forgets all other hosts.
    pub fn start<N: Network>(&mut self, network: &Arc<N>, settings: &Arc<Acme>, states: &HostStates, due: &[&Host]) {
        let now = network.now();
        let mut before = std::mem::replace(&mut self.by_host, HashMap::with_capacity(due.len()));
        for &host in due {
            let requested_at = states.get(host).row.requested_at;
            let known = before.remove(host).filter(|check| check.requested_at == requested_at);
            self.by_host.insert(host.clone(), known.unwrap_or(HostCheck { requested_at, ..HostCheck::default() }));
        }
        let mut waiting: Vec<_> = self.by_host.iter_mut().filter(|(_, check)| check.check_at <= now).collect();
        // Hosts that have a certificate to lose come first, and then those that have waited longest.
        waiting.sort_by_cached_key(|(host, check)| {
            let is_urgent = check.status == CheckStatus::Unchecked && states.get(host).certificate.is_some();
            (!is_urgent, check.check_at)
        });
        for (host, check) in waiting.into_iter().take(CHECKS_AT_ONCE - self.running.len()) {
            check.check_at = now + CHECK_LEASE;
            let network = network.clone();
            let settings = settings.clone();
            let host = host.clone();
            self.running.spawn(async move {
                let result = network.self_check(&settings, &host).await;
                (host, result)
            });
        }
    }
}

impl HostCheck {
    fn note(&mut self, result: &Result<(), CheckError>, host: &Host, now: i64) {
        match result {
            Ok(()) => {
                self.status = CheckStatus::Passed;
                self.failures = 0;
                self.check_at = now + RECHECK;
            }
            Err(error) => {
                self.status = CheckStatus::Failed(error.kind);
                self.failures += 1;
                self.check_at = now + CHECK_BACKOFF.pause(self.failures, host.as_str());
            }
        }
    }
}
