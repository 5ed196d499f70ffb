//! Objects: the bytes of a blob in one store.

use std::fs::File;
use std::io::{Read, Seek, Write};

use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::{PART_SIZE, cannot_copy, cannot_read, next_part};
use crate::blob::{Blob, BlobHasher, BlobId};
use crate::settings::StorageUrl;
use crate::store::{Result, StoreError, UnitOfWork};
use crate::token;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::store) struct Object {
    pub blob: Blob,
    pub location: StorageUrl,
    pub name: String,
}

impl Object {
    /// The columns of `blobs` that [`Object::of_row`] reads.
    pub const COLUMNS: &str = "id, size, location, object";

    /// Makes one with a name that no other has had.
    pub fn new(blob: Blob, location: StorageUrl) -> Self {
        Self { blob, location, name: format!("{}-{}", blob.id, token::random()) }
    }

    pub fn of_row(row: &AnyRow) -> Result<Self> {
        let blob = Blob { id: blob_id(&row.try_get::<String, _>(0)?)?, len: row.try_get::<i64, _>(1)? as u64 };
        Ok(Self { blob, location: location(&row.try_get::<String, _>(2)?)?, name: row.try_get(3)? })
    }
}

pub(in crate::store) fn blob_id(saved: &str) -> Result<BlobId> {
    saved.parse().map_err(|_| StoreError(format!("`{saved}` is not a file's hash")))
}

pub(super) fn location(saved: &str) -> Result<StorageUrl> {
    saved.parse().map_err(|cause| StoreError(format!("a stored file's location is not known: {cause}")))
}

impl UnitOfWork {
    /// Writes `content` as a loose object, in steps. It commits.
    pub(in crate::store) async fn write_object(
        &mut self,
        blob: Blob,
        mut content: impl Read,
        to: &StorageUrl,
    ) -> Result<Object> {
        let outside = self.store.outside_store_to_write(to)?;
        let object = Object::new(blob, to.clone());
        self.note_new_object(&object).await?;
        let Some(outside) = outside else {
            self.write_parts(&object.name, &mut content).await?;
            self.commit().await?;
            return Ok(object);
        };
        self.commit().await?;
        outside.write(&object, content).await?;
        Ok(object)
    }

    async fn write_parts(&mut self, name: &str, content: &mut impl Read) -> Result<()> {
        let mut number = 0_i64;
        while let Some(part) = next_part(content, PART_SIZE).map_err(cannot_read)? {
            self.next_step_if_due().await?;
            let insert = Self::shared_sql("INSERT INTO blob_parts (object, number, bytes) VALUES ($1, $2, $3)");
            self.write(insert.bind(name).bind(number).bind(part)).await?;
            number += 1;
        }
        Ok(())
    }

    /// Makes a loose object its blob's, and holds the blob. If that has an object already, this one is discarded.
    pub(in crate::store) async fn adopt_object(&mut self, object: &Object) -> Result<()> {
        let current = loop {
            let insert = Self::shared_sql(
                "INSERT INTO blobs (id, size, location, object) VALUES ($1, $2, $3, $4) ON CONFLICT (id) DO NOTHING",
            );
            let insert = insert.bind(object.blob.id.to_string()).bind(object.blob.len as i64);
            self.write(insert.bind(object.location.to_string()).bind(&object.name)).await?;
            // The row that was in the way may have been deleted since.
            if let Some(current) = self.hold_blob(object.blob.id).await? {
                break current;
            }
        };
        if current == *object { self.claim_object(object).await } else { self.discard_object(object).await }
    }

    /// Finds a blob's object, and keeps the blob from being deleted until the unit ends.
    pub(super) async fn hold_blob(&mut self, id: BlobId) -> Result<Option<Object>> {
        self.begin().await?;
        self.select_object(id, "FOR KEY SHARE").await
    }

    /// Finds a blob's object, and keeps all others from using, moving or deleting the blob until the unit ends.
    pub(super) async fn lock_blob(&mut self, id: BlobId) -> Result<Option<Object>> {
        self.begin().await?;
        self.select_object(id, "FOR UPDATE").await
    }

    pub(super) async fn find_object(&mut self, id: BlobId) -> Result<Option<Object>> {
        self.select_object(id, "").await
    }

    /// `lock` is for PostgreSQL. SQLite has one writer, and needs none.
    async fn select_object(&mut self, id: BlobId, lock: &str) -> Result<Option<Object>> {
        let lock = if self.store.is_sqlite { "" } else { lock };
        let sql = format!("SELECT {} FROM blobs WHERE id = $1 {lock}", Object::COLUMNS);
        let rows = self.read(Self::shared_sql(AssertSqlSafe(sql)).bind(id.to_string())).await?;
        rows.first().map(Object::of_row).transpose()
    }

    /// Writes a blob's bytes to `out`. The unit should be a snapshot, in which the database's objects stay as they are.
    pub async fn read_blob(&mut self, id: BlobId, out: &mut impl Write) -> Result<()> {
        let object = self.find_object(id).await?.ok_or_else(not_stored)?;
        if object.location == StorageUrl::Database {
            return self.read_object(&object, out).await;
        }
        let mut file = self.sibling().temporary_copy(id).await?;
        while let Some(part) = next_part(&mut file, PART_SIZE).map_err(cannot_copy)? {
            out.write_all(&part).map_err(cannot_copy)?;
        }
        Ok(())
    }

    /// Copies a blob to a file with no name, which is given rewound.
    pub(super) async fn temporary_copy(&mut self, id: BlobId) -> Result<File> {
        let mut file = tempfile::tempfile().map_err(cannot_copy)?;
        let object = self.find_object(id).await?.ok_or_else(not_stored)?;
        self.download(object, &mut file).await?;
        file.rewind().map_err(cannot_copy)?;
        Ok(file)
    }

    /// Fills `file` with a blob's bytes. If the blob is moved from `object` meanwhile, it begins again.
    pub(super) async fn download(&mut self, mut object: Object, file: &mut File) -> Result<()> {
        while let Err(error) = self.read_object(&object, file).await {
            match self.find_object(object.blob.id).await? {
                Some(moved) if moved != object => object = moved,
                Some(_) => return Err(error),
                None => return Err(not_stored()),
            }
            file.set_len(0).and_then(|()| file.rewind()).map_err(cannot_copy)?;
        }
        Ok(())
    }

    /// Writes an object's bytes to `out`, and fails if they are not its blob's.
    pub(super) async fn read_object(&mut self, object: &Object, out: &mut impl Write) -> Result<()> {
        let damaged = || StoreError::storage(format_args!("{}: the file {} is damaged", object.location, object.name));
        let mut hasher = BlobHasher::default();
        let mut left = object.blob.len;
        let mut take = |part: &[u8]| {
            left = left.checked_sub(part.len() as u64).ok_or_else(damaged)?;
            hasher.update(part);
            out.write_all(part).map_err(cannot_copy)
        };
        match self.store.outside_store(&object.location)? {
            Some(outside) => outside.read(&object.name, &mut take).await?,
            None => self.read_parts(&object.name, &mut take).await?,
        }
        if hasher.finish() == object.blob { Ok(()) } else { Err(damaged()) }
    }

    async fn read_parts(&mut self, name: &str, take: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        for number in 0_i64.. {
            let select = Self::shared_sql("SELECT bytes FROM blob_parts WHERE object = $1 AND number = $2");
            let rows = self.read(select.bind(name).bind(number)).await?;
            let Some(row) = rows.first() else { break };
            take(row.try_get(0)?)?;
        }
        Ok(())
    }
}

pub(super) fn not_stored() -> StoreError {
    StoreError::storage("a file was deleted while it was being read; try again")
}
