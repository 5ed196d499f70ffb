//! Keeps a certificate ordered for each host that is written out. All servers on one database do this, and the
//! database gives each order to one of them.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use tokio::task::JoinSet;

use super::acme::Authority;
use super::{Certificate, Certificates};
use crate::digest::Digest;
use crate::fleet::Fleet;
use crate::host::Host;
use crate::problem::OneLine;
use crate::store;
use crate::store::Store;

const LOOK_EVERY: Duration = Duration::from_secs(1);
const AT_ONCE: usize = 4;
const TIMEOUT: Duration = Duration::from_secs(90);
/// Longer than an order can take.
const LEASE: Duration = Duration::from_secs(120);
/// The pause after a failure doubles from the first to the longest. That keeps within Let's Encrypt's five an hour.
const PAUSES: (Duration, Duration) = (Duration::from_mins(2), Duration::from_hours(6));
/// How far the servers' clocks may differ, in seconds.
const SKEW: i64 = 60;

pub struct Orders {
    certificates: Arc<Certificates>,
    fleet: Arc<Fleet>,
    store: Store,
    root: PathBuf,
    /// By host: a digest of its PEM, and when its next order is due.
    known: HashMap<String, (Digest, i64)>,
    read_at: i64,
}

fn now() -> i64 {
    Timestamp::now().as_second()
}

fn pause(attempts: u32) -> Duration {
    PAUSES.0.saturating_mul(1 << attempts.saturating_sub(1).min(20)).min(PAUSES.1)
}

impl Orders {
    /// With the certificates that there are already.
    pub async fn load(
        certificates: Arc<Certificates>,
        fleet: Arc<Fleet>,
        store: Store,
        root: PathBuf,
    ) -> store::Result<Self> {
        let mut this = Self { certificates, fleet, store, root, known: HashMap::new(), read_at: 0 };
        this.read().await.map(|()| this)
    }

    async fn read(&mut self) -> store::Result<()> {
        let (start, mut fresh) = (now(), Vec::new());
        for stored in self.store.certificates(self.read_at - SKEW).await? {
            let digest = Digest::of_bytes(stored.pem.as_bytes());
            if self
                .known
                .insert(stored.host.clone(), (digest, stored.due_at))
                .is_none_or(|(before, _)| before != digest)
            {
                fresh.extend(Certificate::read(&stored.pem).map(|read| (stored.host.into(), Arc::new(read))));
            }
        }
        if !fresh.is_empty() {
            let mut all = super::ByName::clone(&self.certificates.ordered.load());
            all.extend(fresh);
            self.certificates.ordered.store(Arc::new(all));
        }
        self.read_at = start;
        Ok(())
    }

    pub async fn run(mut self) {
        let mut orders = JoinSet::new();
        loop {
            // That the database is away is logged elsewhere.
            if !self.store.is_down() && self.read().await.is_ok() {
                let _ = self.begin_due(&mut orders).await;
            }
            tokio::select! {
                Some(_) = orders.join_next() => {}
                () = tokio::time::sleep(LOOK_EVERY) => {}
            }
        }
    }

    async fn begin_due(&self, orders: &mut JoinSet<()>) -> store::Result<()> {
        let (config, hosts, now) = (self.fleet.config.load_full(), self.fleet.hosts.load_full(), now());
        let Some(directory) = config.acme_directory.clone() else { return Ok(()) };
        let is_due = |host: &&Host| {
            self.known.get(host.as_str()).is_none_or(|(_, due_at)| *due_at <= now)
                && !self.certificates.own(host).is_some_and(|own| own.is_valid())
        };
        let due: Vec<Host> = hosts.certifiable().filter(is_due).take(AT_ONCE - orders.len()).cloned().collect();
        for host in due {
            if let Some(attempts) = self.store.take_order(host.as_str(), LEASE).await? {
                let root = config.acme_root.as_ref().map(|file| self.root.join(file));
                orders.spawn(order(
                    Authority { directory: directory.clone(), email: config.acme_email.clone(), root },
                    self.store.clone(),
                    host,
                    attempts,
                ));
            }
        }
        Ok(())
    }
}

async fn order(authority: Authority, store: Store, host: Host, attempts: u32) {
    let ordered = tokio::time::timeout(TIMEOUT, authority.order(&store, &host))
        .await
        .unwrap_or_else(|_| Err("there was no answer in time".into()));
    let (pem, due_at) = match ordered.and_then(|pem| Ok((Certificate::read(&pem)?, pem))) {
        Ok((certificate, pem)) => {
            tracing::info!(host = host.as_str(), "got a certificate");
            // Never at once, whatever the authority has written in it.
            (Some(pem), certificate.renewal_time().max(now() + 2))
        }
        Err(cause) => {
            let pause = pause(attempts).as_secs();
            tracing::error!(
                host = host.as_str(),
                "cannot get a certificate: {}; it is tried again in {pause} s",
                OneLine(&cause)
            );
            (None, now() + pause as i64)
        }
    };
    if let Err(error) = store.finish_order(host.as_str(), pem, due_at).await {
        tracing::error!(host = host.as_str(), "cannot keep the result of an order: {error}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_that_keeps_failing_is_tried_five_times_in_its_first_hour_and_then_less() {
        let times = (1..).scan(Duration::ZERO, |at, attempts| Some(std::mem::replace(at, *at + pause(attempts))));
        assert_eq!(times.take_while(|at| *at < Duration::from_hours(1)).count(), 5);
        assert_eq!(pause(u32::MAX), PAUSES.1);
    }
}
