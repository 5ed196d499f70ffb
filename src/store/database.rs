//! One request's unit of work, shared by its templates, its scripts and its handler.

use std::sync::Arc;

use tokio::sync::{Mutex, MutexGuard};

use super::{SharedCopies, Store, UnitOfWork};
use crate::settings::SiteId;

#[derive(Clone)]
pub struct Database(Arc<Request>);

struct Request {
    unit: Mutex<UnitOfWork>,
    store: Store,
    site: SiteId,
    generation: u64,
}

impl Database {
    pub fn new(store: &Store, site: &SiteId) -> Self {
        Self::of(store.unit(site.clone()))
    }

    /// A database for a request that [changes nothing](super::trial).
    pub fn for_trial(store: &Store, site: &SiteId) -> Self {
        let mut unit = store.unit(site.clone());
        unit.is_trial = true;
        Self::of(unit)
    }

    /// As [`Database::for_trial`], with copies that other trials use too.
    pub fn for_shared_trial(store: &Store, site: &SiteId, copies: Arc<SharedCopies>) -> Self {
        let mut unit = store.unit(site.clone());
        unit.is_trial = true;
        unit.shared_copies = Some(copies);
        Self::of(unit)
    }

    fn of(unit: UnitOfWork) -> Self {
        let store = unit.store.clone();
        let site = unit.site.clone();
        Self(Arc::new(Request { unit: Mutex::new(unit), generation: store.generation(&site), store, site }))
    }

    pub fn site(&self) -> &SiteId {
        &self.0.site
    }

    pub async fn unit(&self) -> MutexGuard<'_, UnitOfWork> {
        self.0.unit.lock().await
    }

    /// Runs `work` on the unit and blocks until it ends, for templates and scripts, which cannot wait in any other way.
    pub fn with<T>(&self, work: impl AsyncFnOnce(&mut UnitOfWork) -> T) -> T {
        self.wait(async { work(&mut *self.unit().await).await })
    }

    pub fn wait<T>(&self, work: impl Future<Output = T>) -> T {
        tokio::task::block_in_place(|| self.0.store.runtime.block_on(work))
    }

    /// Names the state of the site's records when the request began, or an earlier one.
    pub fn generation(&self) -> u64 {
        self.0.generation
    }

    pub fn image_key(&self) -> [u8; 32] {
        self.0.store.image_key(&self.0.site)
    }

    /// A value that only this fleet can make for this site and these words.
    pub fn sign(&self, words: &[&str]) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new_keyed(&self.0.store.key);
        for word in std::iter::once(&self.0.site.as_str()).chain(words) {
            hasher.update(&(word.len() as u64).to_be_bytes()).update(word.as_bytes());
        }
        hasher.finalize()
    }
}
