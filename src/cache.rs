//! The one cache, and the one memory budget, of all sites.
//!
//! Every key is a digest of all that the value was made from. Nothing is ever invalidated: a
//! change makes a new key, and sites with the same sources meet at the same one.

use std::any::{Any, TypeId};
use std::sync::Arc;

use quick_cache::sync::DefaultLifecycle;
use quick_cache::{OptionsBuilder, Weighter};

use crate::digest::Digest;

/// How many shards the cache has. A value may take one shard's share of the budget at most.
const SHARDS: usize = 4;
/// What the cache itself spends on an entry, in bytes.
const ENTRY_OVERHEAD: usize = 160;

/// A value that can estimate the bytes of heap that it holds.
pub trait Weigh: Any + Send + Sync {
    fn weight(&self) -> usize;
}

#[derive(Clone)]
pub struct Cache(Arc<quick_cache::sync::Cache<Key, Entry, ByWeight, foldhash::fast::RandomState>>);

type Key = (TypeId, Digest);

#[derive(Clone)]
struct Entry {
    value: Arc<dyn Any + Send + Sync>,
    weight: u64,
}

#[derive(Clone)]
struct ByWeight;

impl Weighter<Key, Entry> for ByWeight {
    fn weight(&self, _: &Key, entry: &Entry) -> u64 {
        entry.weight
    }
}

impl Cache {
    pub fn new(budget: u64) -> Self {
        let options = OptionsBuilder::new()
            .shards(SHARDS)
            .estimated_items_capacity(50_000)
            .weight_capacity(budget)
            .build()
            .expect("both required options are set");
        let hasher = foldhash::fast::RandomState::default();
        Self(Arc::new(quick_cache::sync::Cache::with_options(options, ByWeight, hasher, DefaultLifecycle::default())))
    }

    pub fn get<T: Weigh>(&self, key: Digest) -> Option<Arc<T>> {
        self.0.get(&(TypeId::of::<T>(), key))?.value.downcast().ok()
    }

    pub fn insert<T: Weigh>(&self, key: Digest, value: T) -> Arc<T> {
        let weight = (ENTRY_OVERHEAD + size_of::<T>() + value.weight()) as u64;
        let value = Arc::new(value);
        self.0.insert((TypeId::of::<T>(), key), Entry { value: value.clone(), weight });
        value
    }

    /// Gets the value under `key`, or makes and inserts it. No lock is held while `make` runs, so two threads may both
    /// make the value.
    pub fn get_or<T: Weigh>(&self, key: Digest, make: impl FnOnce() -> T) -> Arc<T> {
        self.get(key).unwrap_or_else(|| self.insert(key, make()))
    }

    pub fn set_budget(&self, budget: u64) {
        self.0.set_capacity(budget);
    }

    pub fn entries(&self) -> usize {
        self.0.len()
    }

    pub fn bytes(&self) -> u64 {
        self.0.weight()
    }
}

impl<T: Weigh, E: Weigh> Weigh for Result<T, E> {
    fn weight(&self) -> usize {
        self.as_ref().map_or_else(E::weight, T::weight)
    }
}

impl<T: Weigh> Weigh for Vec<T> {
    fn weight(&self) -> usize {
        self.capacity() * size_of::<T>() + self.iter().map(T::weight).sum::<usize>()
    }
}

impl Weigh for crate::problem::Problem {
    fn weight(&self) -> usize {
        self.file.len() + self.message.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Heavy(usize);

    impl Weigh for Heavy {
        fn weight(&self) -> usize {
            self.0
        }
    }

    #[test]
    fn the_budget_holds_and_can_shrink() {
        let cache = Cache::new(1_000_000);
        for n in 0..1000 {
            cache.insert(Digest::of(n), Heavy(10_000));
        }
        assert!((800_000..=1_000_000).contains(&cache.bytes()));
        cache.set_budget(100_000);
        assert!(cache.bytes() <= 100_000);
    }

    #[test]
    fn a_value_beyond_the_budget_is_still_returned() {
        let cache = Cache::new(0);
        assert_eq!(cache.get_or(Digest::of(1), || Heavy(7)).0, 7);
        assert_eq!(cache.entries(), 0);
    }
}
