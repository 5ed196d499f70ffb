//! Counts attempts, in this process's memory.

use std::hash::Hash;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::digest::Digest;

/// The most counters that are kept. Beyond it, those that were used least are forgotten.
const MAX_COUNTS: usize = 100_000;

pub struct Throttle(quick_cache::sync::Cache<Digest, Arc<Mutex<Counter>>>);

/// The attempts since a window began.
struct Counter {
    start: Instant,
    count: u32,
}

impl Counter {
    fn new() -> Self {
        Self { start: Instant::now(), count: 0 }
    }
}

impl Default for Throttle {
    fn default() -> Self {
        Self(quick_cache::sync::Cache::new(MAX_COUNTS))
    }
}

impl Throttle {
    /// Counts one, and says whether there have been no more than `limit` since the window began.
    pub fn allows(&self, key: impl Hash, limit: u32, window: Duration) -> bool {
        self.count(key, window) <= limit
    }

    /// Whether `limit` have been counted since the window began. It counts none.
    pub fn is_exhausted(&self, key: impl Hash, limit: u32, window: Duration) -> bool {
        let Some(counter) = self.0.get(&Digest::of(key)) else { return false };
        let counter = counter.lock();
        counter.start.elapsed() <= window && counter.count >= limit
    }

    /// Counts one, and says how many that makes.
    pub fn count(&self, key: impl Hash, window: Duration) -> u32 {
        let create = || Ok::<_, std::convert::Infallible>(Arc::new(Mutex::new(Counter::new())));
        let Ok(counter) = self.0.get_or_insert_with(&Digest::of(key), create);
        let mut counter = counter.lock();
        if counter.start.elapsed() > window {
            *counter = Counter::new();
        }
        counter.count = counter.count.saturating_add(1);
        counter.count
    }

    pub fn forget(&self, key: impl Hash) {
        self.0.remove(&Digest::of(key));
    }
}

/// Returns the network that attempts from `address` are counted under. One IPv6 customer has a whole /64.
pub fn network(address: Option<IpAddr>) -> Option<IpAddr> {
    address.map(|address| match address {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    })
}
