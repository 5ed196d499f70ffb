//! Loose objects, which no blob points at. Each has a row, so that none is left behind by a process that stops.

use std::io::Read;
use std::time::Duration;

use sqlx::Row;

use super::objects::{self, Object};
use crate::settings::StorageUrl;
use crate::store::{Result, Store, StoreError, UnitOfWork, now};

/// How long an object may take to be written and to become a blob's.
const WRITE_TIME: Duration = Duration::from_hours(1);
/// How long a commit waits for the objects that it has discarded to be deleted. Housekeeping deletes the rest.
const DELETE_TIME: Duration = Duration::from_secs(3);
/// How many rows of an object are deleted in one statement.
const PARTS_AT_ONCE: i64 = 16;

/// What a unit has to delete outside of its transaction, once that has committed.
#[derive(Default)]
pub(in crate::store) struct Leftovers {
    objects: Vec<Object>,
    /// The ids of the blobs and uploads that this machine may have copies of.
    pub erased: Vec<String>,
}

/// An object that was written ahead of a transaction that may adopt it. If none does, dropping this deletes it.
pub(in crate::store) struct StagedObject {
    pub object: Object,
    store: Store,
}

impl Drop for StagedObject {
    fn drop(&mut self) {
        let mut unit = self.store.blob_unit();
        let object = self.object.clone();
        // If this fails, housekeeping deletes it.
        self.store.runtime.spawn(async move { unit.abandon_object(&object).await });
    }
}

impl UnitOfWork {
    /// Writes what `content` gives, which is called twice, as a loose object. It commits.
    ///
    /// It does so even if the blob is stored already, so that no visitor can tell whether another has sent that file.
    pub(in crate::store) async fn stage_object<R: Read>(&mut self, content: impl Fn() -> R) -> Result<StagedObject> {
        let blob = super::identify(content()).await?;
        let object = self.write_object(blob, content(), &self.store.storage_url()).await?;
        Ok(StagedObject { object, store: self.store.clone() })
    }

    pub(super) async fn note_new_object(&mut self, object: &Object) -> Result<()> {
        self.save_loose_object(object, now() + WRITE_TIME.as_secs() as i64).await
    }

    /// Has an object deleted when the unit commits. No blob may point at it then.
    pub(in crate::store) async fn discard_object(&mut self, object: &Object) -> Result<()> {
        self.leftovers.objects.push(object.clone());
        self.save_loose_object(object, 0).await
    }

    async fn save_loose_object(&mut self, object: &Object, delete_at: i64) -> Result<()> {
        let save = Self::shared_sql(
            "INSERT INTO loose_objects (object, location, delete_at) VALUES ($1, $2, $3)
             ON CONFLICT (object) DO UPDATE SET delete_at = excluded.delete_at",
        );
        self.write(save.bind(&object.name).bind(object.location.to_string()).bind(delete_at)).await?;
        Ok(())
    }

    /// Makes an object no longer loose, for a blob to point at it. It fails if the object is being deleted.
    pub(super) async fn claim_object(&mut self, object: &Object) -> Result<()> {
        let claim = Self::shared_sql("DELETE FROM loose_objects WHERE object = $1 AND delete_at > 0 RETURNING object");
        if self.write(claim.bind(&object.name)).await?.is_empty() {
            return Err(StoreError::storage("storing a file took too long; try again"));
        }
        Ok(())
    }

    /// Deletes an object if it is still loose.
    async fn abandon_object(&mut self, object: &Object) -> Result<()> {
        let find = Self::shared_sql("SELECT object FROM loose_objects WHERE object = $1 AND delete_at > 0");
        if self.read(find.bind(&object.name)).await?.is_empty() {
            return Ok(());
        }
        let give_up = Self::shared_sql("UPDATE loose_objects SET delete_at = 0 WHERE object = $1 RETURNING object");
        if !self.write(give_up.bind(&object.name)).await?.is_empty() {
            self.leftovers.objects.push(object.clone());
        }
        self.commit().await
    }

    /// Deletes an object that was discarded, and then its row. It commits.
    async fn delete_object(&mut self, location: &StorageUrl, name: &str) -> Result<()> {
        match self.store.outside_store(location)? {
            Some(outside) => outside.delete(name).await?,
            None => self.delete_parts(name).await?,
        }
        self.write(Self::shared_sql("DELETE FROM loose_objects WHERE object = $1").bind(name)).await?;
        self.commit().await
    }

    async fn delete_parts(&mut self, name: &str) -> Result<()> {
        loop {
            let delete = Self::shared_sql(
                "DELETE FROM blob_parts WHERE object = $1
                 AND number IN (SELECT number FROM blob_parts WHERE object = $1 LIMIT $2) RETURNING number",
            );
            if self.write(delete.bind(name).bind(PARTS_AT_ONCE)).await?.is_empty() {
                return Ok(());
            }
            self.next_step_if_due().await?;
        }
    }
}

impl Leftovers {
    pub fn is_empty(&self) -> bool {
        self.objects.is_empty() && self.erased.is_empty()
    }
}

impl Store {
    /// Deletes what a commit has left. What fails is left to housekeeping, which also logs why.
    pub(in crate::store) async fn delete_leftovers(&self, leftovers: Leftovers) {
        self.erase_local_files(leftovers.erased).await;
        let delete_objects = async {
            for object in &leftovers.objects {
                let _ = self.blob_unit().delete_object(&object.location, &object.name).await;
            }
        };
        let _ = tokio::time::timeout(DELETE_TIME, delete_objects).await;
    }

    /// Deletes the objects that were discarded, and those whose writer has stopped. One store that fails holds up no other.
    pub(super) async fn delete_loose_objects(&self) -> Result<()> {
        let mut unit = self.blob_unit();
        let due = UnitOfWork::shared_sql("SELECT DISTINCT location FROM loose_objects WHERE delete_at <= $1");
        let mut result = Ok(());
        for row in unit.read(due.bind(now())).await? {
            let deleted = self.delete_loose_objects_in(&row.try_get::<String, _>(0)?).await;
            result = result.and(deleted);
        }
        result
    }

    async fn delete_loose_objects_in(&self, saved_location: &str) -> Result<()> {
        let location = objects::location(saved_location)?;
        let mut unit = self.blob_unit();
        loop {
            unit.begin_step().await?;
            let take_one = UnitOfWork::shared_sql(
                "UPDATE loose_objects SET delete_at = 0
                 WHERE object = (SELECT object FROM loose_objects WHERE location = $1 AND delete_at <= $2 LIMIT 1)
                 RETURNING object",
            );
            let taken = unit.write(take_one.bind(saved_location).bind(now())).await?;
            unit.commit().await?;
            let Some(row) = taken.first() else { return Ok(()) };
            unit.delete_object(&location, &row.try_get::<String, _>(0)?).await?;
        }
    }
}
