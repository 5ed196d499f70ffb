//! Commands that only look at a site may still have to import a seed or make an index. They do that on a copy of the
//! collection in a temporary database, so they change nothing and keep no writer waiting.
//! The requests under a shared draft do the same.

use std::collections::HashSet;

use tokio::sync::{Mutex, OnceCell};

use super::{IndexState, IndexedRecord, Result, Store, StoreError, UnitOfWork};

/// The collections that a trial has copied, and the unit of work that has the copies. Rolling back forgets them.
pub(super) struct Copies {
    unit: UnitOfWork,
    collections: HashSet<String>,
}

/// Copies that several trials of one snapshot use, one after another or at once, so that each index is made once.
/// They do not follow later changes to the records.
#[derive(Default)]
pub struct SharedCopies {
    scratch: OnceCell<Scratch>,
    /// The collections that have been copied. It is held while one is.
    collections: Mutex<HashSet<String>>,
}

/// A temporary database, which is deleted when this is dropped.
pub(super) struct Scratch {
    store: Store,
    _folder: tempfile::TempDir,
}

impl Scratch {
    async fn open() -> Result<Self> {
        let folder =
            tempfile::tempdir().map_err(|error| StoreError(format!("cannot make a temporary folder: {error}")))?;
        Ok(Self { store: Store::open_temporary(folder.path()).await?, _folder: folder })
    }
}

impl UnitOfWork {
    /// The unit that has this collection's records: this one, unless a trial has copied them.
    pub fn unit_for(&mut self, collection: &str) -> &mut Self {
        let is_copied = self.copies.as_ref().is_some_and(|copies| copies.collections.contains(collection));
        if is_copied { &mut self.copies.as_mut().expect("it has a copy").unit } else { self }
    }

    /// As [`UnitOfWork::unit_for`], for writing. A trial first copies the records, without their index.
    pub async fn unit_for_writing(&mut self, collection: &str) -> Result<&mut Self> {
        if !self.is_trial {
            return Ok(self);
        }
        let mut copies = match self.copies.take() {
            Some(copies) => copies,
            None => Box::new(Copies { unit: self.scratch_unit().await?, collections: HashSet::new() }),
        };
        if !copies.collections.contains(collection) {
            self.copy_unless_shared(collection, &mut copies.unit).await?;
            copies.collections.insert(collection.into());
        }
        Ok(&mut self.copies.insert(copies).unit)
    }

    /// Opens a unit of work on the temporary database that is to have this trial's copies.
    async fn scratch_unit(&mut self) -> Result<Self> {
        if let Some(shared) = &self.shared_copies {
            return Ok(shared.scratch.get_or_try_init(Scratch::open).await?.store.unit(self.site.clone()));
        }
        let scratch = self.store.scratch.get_or_try_init(Scratch::open).await?;
        let mut unit = scratch.store.unit(self.site.clone());
        // An earlier trial of this site may have left its copies.
        unit.delete_site_data().await?;
        unit.commit().await?;
        Ok(unit)
    }

    /// Copies a collection, unless a trial with the same [`SharedCopies`] has done so.
    async fn copy_unless_shared(&mut self, collection: &str, to: &mut Self) -> Result<()> {
        let Some(shared) = self.shared_copies.clone() else { return self.copy_collection(collection, to).await };
        let mut copied = shared.collections.lock().await;
        if !copied.contains(collection) {
            self.copy_collection(collection, to).await?;
            copied.insert(collection.into());
        }
        Ok(())
    }

    async fn copy_collection(&mut self, collection: &str, to: &mut Self) -> Result<()> {
        let Some(state) = self.index_state(collection).await? else { return Ok(()) };
        // The rows that stand for pages are nothing but their index.
        let has_data = collection != super::PAGES;
        let mut after = 0;
        while has_data
            && let batch = self.records_after(&state.generation, &mut after).await?
            && !batch.is_empty()
        {
            let bare = batch.into_iter().map(|(record, _)| IndexedRecord { record, ..IndexedRecord::default() });
            to.save_records(collection, &bare.collect::<Vec<_>>()).await?;
        }
        let unindexed = IndexState { generation: collection.into(), signature: String::new(), locales: Vec::new() };
        to.set_index_state(collection, &unindexed).await?;
        to.commit().await
    }
}
