//! Counts attempts, in this process's memory.

use std::hash::Hash;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::digest::Digest;

/// Beyond this many counts, those that were used least are forgotten.
const MAX_COUNTS: usize = 100_000;

pub struct Throttle(quick_cache::sync::Cache<Digest, Arc<Mutex<(Instant, u32)>>>);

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
    pub fn is_spent(&self, key: impl Hash, limit: u32, window: Duration) -> bool {
        self.0
            .get(&Digest::of(key))
            .map(|count| *count.lock())
            .is_some_and(|(start, count)| start.elapsed() <= window && count >= limit)
    }

    /// Counts one, and says how many that makes.
    pub fn count(&self, key: impl Hash, window: Duration) -> u32 {
        let Ok(count) = self.0.get_or_insert_with(&Digest::of(key), || {
            Ok::<_, std::convert::Infallible>(Arc::new(Mutex::new((Instant::now(), 0))))
        });
        let (start, count) = &mut *count.lock();
        if start.elapsed() > window {
            (*start, *count) = (Instant::now(), 0);
        }
        *count = count.saturating_add(1);
        *count
    }

    pub fn forget(&self, key: impl Hash) {
        self.0.remove(&Digest::of(key));
    }
}

/// One IPv6 customer has a whole /64.
pub fn network(address: Option<IpAddr>) -> Option<IpAddr> {
    address.map(|address| match address {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    })
}
