//! Hours and months of the real scheduler and database, on a fake clock and network.

mod world;

use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use world::{FakeNetwork, START, World};

use super::scheduler::Scheduler;
use super::timing::{DAY, HOUR, MINUTE};
use super::transport::OrderErrorKind;
use crate::host::Host;
use crate::settings::Acme;
use crate::store::Store;

/// Seconds between steps. A server steps ten times as often, so it is never slower than this.
const STEP: i64 = 10;

struct Simulation {
    network: Arc<FakeNetwork>,
    store: Store,
    machines: Vec<Machine>,
    hosts: Vec<Host>,
    _folder: tempfile::TempDir,
}

struct Machine {
    scheduler: Scheduler<FakeNetwork>,
    settings: Acme,
}

fn hosts(prefix: &str, count: usize) -> Vec<Host> {
    (0..count).map(|number| Host::from_setting(&format!("{prefix}{number}.test")).unwrap()).collect()
}

impl Simulation {
    /// One machine, whose hosts are `here` and `elsewhere`.
    async fn new(here: &[Host], elsewhere: &[Host]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut this = Self {
            network: Arc::new(FakeNetwork(Mutex::new(World::new(here)))),
            store: Store::open("sqlite://fleet.db", folder.path()).await.unwrap(),
            machines: Vec::new(),
            hosts: [elsewhere, here].concat(),
            _folder: folder,
        };
        this.add_machine("https://one.test").await;
        this
    }

    async fn add_machine(&mut self, directory: &str) {
        let mut settings = Acme::default();
        settings.directory = directory.into();
        let scheduler = Scheduler::load(self.network.clone(), self.store.clone()).await.unwrap();
        self.machines.push(Machine { scheduler, settings });
    }

    fn world(&self) -> MutexGuard<'_, World> {
        self.network.0.lock()
    }

    /// Each machine takes a step, and what it starts takes until the next.
    async fn step(&mut self, seconds: i64) {
        for machine in &mut self.machines {
            machine.scheduler.step(&machine.settings, &self.hosts).await.unwrap();
        }
        // Each scheduler holds the network, and so does each task until it ends.
        while Arc::strong_count(&self.network) > 1 + self.machines.len() {
            tokio::time::sleep(Duration::ZERO).await;
        }
        self.world().now += seconds;
    }

    async fn run_for(&mut self, length: i64, step: i64) {
        for _ in 0..length / step {
            self.step(step).await;
        }
    }

    /// Gives the seconds that it took, which must be no more than `limit`.
    async fn run_until(&mut self, limit: i64, is_done: impl Fn(&World) -> bool) -> i64 {
        let start = self.world().now;
        while !is_done(&self.world()) {
            assert!(self.world().now - start < limit, "not done after {limit} s");
            self.step(STEP).await;
        }
        self.world().now - start
    }
}

#[tokio::test]
async fn half_of_a_thousand_hosts_get_certificates_within_three_hours_and_the_rest_cost_no_order() {
    let here = hosts("here", 500);
    let mut simulation = Simulation::new(&here, &hosts("away", 500)).await;
    let took = simulation.run_until(3 * HOUR, |world| world.issued.len() == 500).await;
    println!("500 certificates took {} h {} min on the fake clock", took / HOUR, took % HOUR / MINUTE);
    simulation.step(STEP).await;
    assert!(here.iter().all(|host| simulation.machines[0].scheduler.states.get(host).certificate.is_some()));
    let world = simulation.world();
    assert!(world.orders.iter().all(|order| world.pointing_here.contains(&order.host)));
    assert_eq!(world.orders.len(), 500);
    assert_eq!(world.refusals, 0);
}

#[tokio::test]
async fn a_host_that_pointed_elsewhere_for_a_month_gets_its_certificate_within_minutes_of_the_switch() {
    let late = hosts("late", 1);
    let mut simulation = Simulation::new(&[], &late).await;
    simulation.run_for(30 * DAY, DAY).await;
    simulation.run_for(MINUTE, STEP).await;
    assert_eq!(simulation.world().orders.len(), 0);
    simulation.world().pointing_here.extend(late);
    simulation.run_until(3 * MINUTE, |world| world.issued.len() == 1).await;
}

#[tokio::test]
async fn machines_and_restarts_share_one_rate_and_a_renewal_does_not_wait_behind_new_hosts() {
    let old = hosts("old", 1);
    let mut simulation = Simulation::new(&old, &[]).await;
    simulation.run_until(MINUTE, |world| world.issued.len() == 1).await;

    let new = hosts("new", 40);
    simulation.world().now = START + 58 * DAY;
    simulation.world().pointing_here.extend(new.clone());
    simulation.hosts.extend(new);
    for _restart in 0..2 {
        simulation.machines.clear();
        for index in 0..2 {
            simulation.add_machine("https://one.test").await;
            simulation.machines[index].settings.order_limit = 10;
        }
        simulation.run_for(4 * MINUTE, STEP).await;
        assert_eq!(simulation.world().orders.len(), 1 + 9);
        assert_eq!(simulation.world().issued.len(), 1 + 9);
    }

    let now = simulation.world().now;
    let row = simulation.store.certificate(old[0].as_str()).await.unwrap().unwrap();
    assert!(simulation.store.plan_renewal(&row, now, now + DAY, now).await.unwrap());
    simulation.run_until(MINUTE, |world| world.orders.len() == 11).await;
    assert_eq!(simulation.world().orders[10].host, old[0]);
}

#[tokio::test]
async fn a_pause_lasts_as_long_as_the_authority_says() {
    let mut simulation = Simulation::new(&hosts("here", 3), &[]).await;
    simulation.world().next_error = Some(OrderErrorKind::AccountLimited(Some(HOUR)));
    simulation.run_until(HOUR + 3 * MINUTE, |world| world.issued.len() == 3).await;
    let world = simulation.world();
    assert!(world.orders[1].at > world.orders[0].at + HOUR);
}

#[tokio::test]
async fn a_renewal_that_causes_a_pause_does_not_get_the_first_turn_after_it() {
    let both = hosts("here", 2);
    let mut simulation = Simulation::new(&both, &[]).await;
    simulation.run_until(MINUTE, |world| world.issued.len() == 2).await;
    simulation.world().now = START + 61 * DAY;
    simulation.world().next_error = Some(OrderErrorKind::AccountLimited(Some(HOUR)));
    simulation.run_until(2 * HOUR, |world| world.orders.len() == 4).await;
    let world = simulation.world();
    assert_ne!(world.orders[3].host, world.orders[2].host);
}

#[tokio::test]
async fn a_certificate_is_renewed_in_the_window_that_the_authority_suggests() {
    let here = hosts("here", 1);
    let mut simulation = Simulation::new(&here, &[]).await;
    simulation.world().window = Some(START + 70 * DAY..START + 72 * DAY);
    simulation.run_for(MINUTE, STEP).await;
    let first = simulation.world().issued[&here[0]].clone();
    simulation.run_for(69 * DAY, DAY).await;
    assert_eq!(simulation.world().orders.len(), 1);

    // As after a revocation.
    simulation.world().window = Some(START..START + HOUR);
    simulation.run_until(7 * HOUR, |world| world.orders.len() == 2).await;
    assert_eq!(simulation.world().orders[1].replaces, Some(first));
}

#[tokio::test]
async fn an_authority_that_calls_every_certificate_due_gets_an_order_an_hour() {
    let mut simulation = Simulation::new(&hosts("here", 1), &[]).await;
    simulation.world().window = Some(0..1);
    simulation.run_for(2 * HOUR, MINUTE).await;
    assert_eq!(simulation.world().orders.len(), 3);
}

#[tokio::test]
async fn a_failed_self_check_loses_no_certificate_and_a_host_that_left_costs_an_order_a_day() {
    let both = hosts("host", 2);
    let mut simulation = Simulation::new(&both, &[]).await;
    simulation.run_until(MINUTE, |world| world.issued.len() == 2).await;
    simulation.world().is_behind_nat = true;
    simulation.world().pointing_here.remove(&both[1]);
    simulation.world().now = START + 80 * DAY + HOUR;
    simulation.run_for(20 * DAY, HOUR).await;
    let world = simulation.world();
    let renewals = |host: &Host| world.orders[2..].iter().filter(|order| order.host == *host).count();
    assert_eq!(renewals(&both[0]), 1);
    assert_eq!(renewals(&both[1]), 10);
}

#[tokio::test]
async fn machines_with_different_directories_do_not_outbid_each_other() {
    let here = hosts("here", 1);
    let mut simulation = Simulation::new(&here, &[]).await;
    simulation.run_for(MINUTE, STEP).await;
    simulation.add_machine("https://two.test").await;
    simulation.run_for(HOUR, MINUTE).await;
    assert_eq!(simulation.world().orders.len(), 2);
    assert_eq!(simulation.machines[0].scheduler.states.get(&here[0]).row.directory, "https://two.test");
}
