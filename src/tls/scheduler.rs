//! Decides which host is checked, ordered for or asked about next.
//!
//! All servers on one database run a scheduler. The database gives each order to one of them, and holds the rate limit.

use std::sync::Arc;

use tokio::task::JoinSet;

use super::host_checks::{CheckStatus, HostChecks};
use super::jobs::{HostJob, Outage};
use super::network::{Network, ORDER_TIME};
use super::stored::HostStates;
use super::timing::{self, HOUR, OUTAGE_BACKOFF};
use crate::host::Host;
use crate::problem::OneLine;
use crate::settings::Acme;
use crate::store::{self, OrderLease, Store};

const ORDERS_AT_ONCE: usize = 4;
const RENEWAL_QUERIES_AT_ONCE: usize = 4;
/// Longer than an order can take, in seconds.
const ORDER_LEASE: i64 = ORDER_TIME.as_secs() as i64 + 30;
/// After this long a request for renewal information that got no response is made again.
const RENEWAL_QUERY_LEASE: i64 = HOUR;

pub struct Scheduler<N> {
    network: Arc<N>,
    store: Store,
    pub states: HostStates,
    settings: Arc<Acme>,
    /// When this server began to use `settings.directory`.
    directory_since: i64,
    checks: HostChecks,
    orders: JoinSet<Result<(), Outage>>,
    renewal_queries: JoinSet<()>,
    /// How many orders in a row found the authority out of this server's reach, and when to try the next.
    outages: i64,
    resume_at: i64,
}

/// Why an order is wanted. An earlier kind goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    Renewal,
    /// The first from this authority.
    New,
    /// The host fails its self-check but has a valid certificate, so the authority may reach what this server cannot.
    CheckFailed,
}

impl<N: Network> Scheduler<N> {
    /// Starts with the certificates that the database has.
    pub async fn load(network: Arc<N>, store: Store) -> store::Result<Self> {
        let mut states = HostStates::default();
        states.refresh(&store, network.now()).await?;
        Ok(Self {
            network,
            store,
            states,
            settings: Arc::default(),
            directory_since: 0,
            checks: HostChecks::default(),
            orders: JoinSet::new(),
            renewal_queries: JoinSet::new(),
            outages: 0,
            resume_at: 0,
        })
    }

    /// How many tasks have been started, and not yet collected by a step.
    pub fn running(&self) -> usize {
        self.checks.running() + self.orders.len() + self.renewal_queries.len()
    }

    /// Collects the work that has ended, and starts what is due for `hosts`: at most one order, so steps set the pace.
    pub async fn step(&mut self, settings: &Acme, hosts: &[Host]) -> store::Result<()> {
        let now = self.network.now();
        self.collect_jobs(now);
        self.use_settings(settings, now);
        self.states.refresh(&self.store, now).await?;
        self.checks.collect(&self.store, &self.states, now).await?;
        if !settings.is_on() {
            return Ok(());
        }
        let is_due =
            |host: &&Host| self.states.get(host).next_order_at(&settings.directory, self.directory_since) <= now;
        let due: Vec<&Host> = hosts.iter().filter(is_due).collect();
        self.checks.start(&self.network, &self.settings, &self.states, &due);
        if now < self.resume_at {
            return Ok(());
        }
        self.start_order(&due, now).await?;
        self.start_renewal_query(hosts, now).await
    }

    /// Takes up changed settings. They may mend what has failed, so they end this server's own waiting.
    fn use_settings(&mut self, settings: &Acme, now: i64) {
        if *self.settings == *settings {
            return;
        }
        if self.settings.directory != settings.directory {
            self.directory_since = now;
        }
        self.settings = Arc::new(settings.clone());
        self.checks = HostChecks::default();
        self.outages = 0;
        self.resume_at = 0;
    }

    fn collect_jobs(&mut self, now: i64) {
        while self.renewal_queries.try_join_next().is_some() {}
        while let Some(ended) = self.orders.try_join_next() {
            let Ok(Err(Outage(cause))) = ended else {
                self.outages = 0;
                continue;
            };
            self.outages += 1;
            let pause = OUTAGE_BACKOFF.pause(self.outages, &self.settings.directory);
            self.resume_at = now + pause;
            tracing::error!("cannot order from `acme.directory`: {}; it is tried again in {pause} s", OneLine(&cause));
        }
    }

    /// Ranks a host that is due, or gives `None` if it may not be ordered for yet.
    fn priority(&self, host: &Host, now: i64) -> Option<Priority> {
        let state = self.states.get(host);
        let directory = &self.settings.directory;
        match self.checks.status(host) {
            CheckStatus::Unchecked => None,
            CheckStatus::Passed if state.certificate_from(directory).is_some() => Some(Priority::Renewal),
            CheckStatus::Passed => Some(Priority::New),
            CheckStatus::Failed(_) => {
                let valid = &state.certificate.as_ref()?.valid;
                let has_waited = state.row.attempts_at(directory) == 0
                    || state.row.tried_at + timing::failed_check_interval(valid) <= now;
                (now < valid.end && has_waited).then_some(Priority::CheckFailed)
            }
        }
    }

    async fn start_order(&mut self, due: &[&Host], now: i64) -> store::Result<()> {
        if self.orders.len() >= ORDERS_AT_ONCE {
            return Ok(());
        }
        // Of one priority, the certificate that ends first comes first, and then the host that has waited longest.
        let ranked = due.iter().filter_map(|&host| {
            let priority = self.priority(host, now)?;
            let state = self.states.get(host);
            let ends_at = state.certificate.as_ref().map_or(0, |certificate| certificate.valid.end);
            Some((priority, ends_at, state.row.tried_at, host))
        });
        let Some((priority, _, _, host)) = ranked.min() else { return Ok(()) };
        let rate = match priority {
            Priority::Renewal => timing::renewal_rate(self.settings.order_limit),
            Priority::New | Priority::CheckFailed => timing::new_order_rate(self.settings.order_limit),
        };
        let directory = &self.settings.directory;
        if !self.store.account_limit(directory).await?.allows(rate, now) {
            return Ok(());
        }
        let job = self.job(host);
        let lease = OrderLease { host: host.as_str(), seen: &job.state.row, directory, rate, until: now + ORDER_LEASE };
        if !self.store.take_order(&lease, now).await? {
            return self.states.refresh_host(&self.store, host).await;
        }
        self.orders.spawn(job.order(priority != Priority::CheckFailed));
        Ok(())
    }

    /// Asks the authority about the certificate that has waited longest for that.
    async fn start_renewal_query(&mut self, hosts: &[Host], now: i64) -> store::Result<()> {
        let directory = &self.settings.directory;
        let waiting = hosts.iter().filter_map(|host| {
            let state = self.states.get(host);
            let certificate = state.certificate_from(directory)?;
            let is_due = state.row.renewal_info_at <= now && now < certificate.valid.end && certificate.id.is_some();
            is_due.then_some((state.row.renewal_info_at, host))
        });
        let Some((_, host)) = waiting.min() else { return Ok(()) };
        if self.renewal_queries.len() >= RENEWAL_QUERIES_AT_ONCE {
            return Ok(());
        }
        let mut job = self.job(host);
        let row = &mut job.state.row;
        if !self.store.plan_renewal(row, row.due_at, now + RENEWAL_QUERY_LEASE, now).await? {
            return self.states.refresh_host(&self.store, host).await;
        }
        row.renewal_info_at = now + RENEWAL_QUERY_LEASE;
        self.renewal_queries.spawn(job.follow_renewal_info());
        Ok(())
    }

    fn job(&self, host: &Host) -> HostJob<N> {
        HostJob {
            network: self.network.clone(),
            store: self.store.clone(),
            settings: self.settings.clone(),
            host: host.clone(),
            state: self.states.get(host).clone(),
        }
    }
}
