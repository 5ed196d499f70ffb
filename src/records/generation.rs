//! Writes a collection's next generation: a copy of the live one, indexed afresh, with an import's rows applied.
//!
//! Nobody sees any of it before the last step, so an import of any size is all or nothing, and holds up no other writer.

use std::collections::{HashMap, HashSet};

use tokio::task::block_in_place;

use super::import::Row;
use super::{Import, Records};
use crate::problem::Problem;
use crate::store::{self, BATCH, IndexedRecord, NextGeneration, StoredRecord, UnitOfWork, Upload};

/// How often a generation is begun again because another went live first.
pub(super) const MAX_ATTEMPTS: usize = 5;
/// How many new records are indexed between two steps.
const NEW_AT_ONCE: usize = 1024;
/// How much of an import's text is indexed at a time. Its words take many times that in memory.
pub(super) const MAX_BYTES_AT_ONCE: usize = 4 << 20;

struct GenerationWriter<'a> {
    records: &'a Records<'a>,
    next: &'a NextGeneration,
    index: &'a (dyn Fn(StoredRecord) -> IndexedRecord + Sync),
    rows: HashMap<&'a str, &'a Row>,
    problems: Vec<Problem>,
    /// The replaced values that name an upload, which is released when the generation goes live.
    replaced: Vec<String>,
}

impl Records<'_> {
    /// Writes the next generation, and says whether it goes live when the unit commits. It does not if another went
    /// live first, or if a row no longer fits its record, which `import` then reports.
    pub(super) async fn write_generation(
        &self,
        unit: &mut UnitOfWork,
        import: &mut Import,
        is_first: bool,
    ) -> store::Result<bool> {
        unit.delete_old_generations().await?;
        let next = unit.start_generation(&self.collection.name, is_first).await?;
        let mut writer = GenerationWriter {
            records: self,
            next: &next,
            index: &self.indexer(&next.name),
            rows: import.rows.iter().map(|row| (row.slug(), row)).collect(),
            problems: Vec::new(),
            replaced: Vec::new(),
        };
        let is_whole = writer.copy(unit, &import.rows).await? && writer.catch_up(unit).await?;
        let GenerationWriter { problems, replaced, .. } = writer;
        import.problems.extend(problems);
        if is_whole {
            for text in &replaced {
                unit.release_uploads(text);
            }
            unit.switch_generation(&next, &self.current_state(next.name.clone())).await?;
        } else {
            unit.roll_back().await;
        }
        Ok(is_whole)
    }
}

/// Splits rows into runs of at most [`NEW_AT_ONCE`], each of which ends once it has [`MAX_BYTES_AT_ONCE`].
fn batches<'a>(mut rows: &'a [&'a Row]) -> Vec<&'a [&'a Row]> {
    let mut batches = Vec::new();
    while !rows.is_empty() {
        let mut count = 0;
        let mut bytes = 0;
        while count < rows.len().min(NEW_AT_ONCE) && bytes < MAX_BYTES_AT_ONCE {
            bytes += rows[count].size();
            count += 1;
        }
        let (batch, rest) = rows.split_at(count);
        batches.push(batch);
        rows = rest;
    }
    batches
}

/// Each method that writes says whether the generation can still go live.
impl GenerationWriter<'_> {
    /// Copies the live records in their order, and then adds the rows that matched none.
    async fn copy(&mut self, unit: &mut UnitOfWork, rows: &[Row]) -> store::Result<bool> {
        let mut matched = HashSet::new();
        let mut after = 0;
        while let batch = unit.records_after(&self.next.source, &mut after).await?
            && !batch.is_empty()
        {
            matched
                .extend(batch.iter().filter_map(|(live, _)| self.rows.get(live.slug.as_str()).map(|row| row.slug())));
            let copy = |(live, changed_at)| self.next_version(live, Some(changed_at));
            let copies: Vec<_> = block_in_place(|| batch.into_iter().map(copy).collect());
            if !self.stage(unit, &copies).await? {
                return Ok(false);
            }
        }
        let new_rows: Vec<&Row> = rows.iter().filter(|row| !matched.contains(row.slug())).collect();
        for rows in batches(&new_rows) {
            let added: Vec<_> =
                block_in_place(|| rows.iter().map(|row| self.next_version(row.blank(), None)).collect());
            if !self.stage(unit, &added).await? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Copies again what has changed meanwhile. It ends in an open step, in which nothing more can change.
    async fn catch_up(&mut self, unit: &mut UnitOfWork) -> store::Result<bool> {
        while self.may_go_on(unit).await? {
            let slugs = unit.take_changed_records(self.next).await?;
            if slugs.is_empty() {
                return Ok(true);
            }
            let slugs: Vec<&str> = slugs.iter().map(String::as_str).collect();
            let mut live = unit.records_by_slug(&self.next.source, &slugs).await?;
            let mut copies = Vec::new();
            for slug in slugs {
                match live.remove(slug).or_else(|| self.rows.get(slug).map(|row| row.blank())) {
                    Some(record) => copies.push(self.next_version(record, None)),
                    None => unit.delete_record(&self.next.name, slug).await?,
                }
            }
            unit.stage_records(&self.next.name, &copies).await?;
        }
        Ok(false)
    }

    /// Applies the import's row for this record, if it has one, and indexes the result.
    fn next_version(&mut self, mut record: StoredRecord, mut changed_at: Option<i64>) -> IndexedRecord {
        if let Some(row) = self.rows.get(record.slug.as_str()) {
            let earlier = record.clone();
            self.problems.extend(row.apply(self.records, &mut record));
            self.replaced
                .extend(record.replaced(&earlier).filter(|text| Upload::ids_named_in(text).next().is_some()).cloned());
            if record != earlier {
                changed_at = None;
            }
        }
        IndexedRecord { changed_at, ..(self.index)(record) }
    }

    /// Writes records in steps, and leaves no step open while the next ones are indexed.
    async fn stage(&self, unit: &mut UnitOfWork, records: &[IndexedRecord]) -> store::Result<bool> {
        for batch in records.chunks(BATCH) {
            if !self.may_go_on(unit).await? {
                return Ok(false);
            }
            unit.stage_records(&self.next.name, batch).await?;
        }
        unit.commit().await?;
        Ok(true)
    }

    async fn may_go_on(&self, unit: &mut UnitOfWork) -> store::Result<bool> {
        if !self.problems.is_empty() {
            return Ok(false);
        }
        if unit.is_step_due() { unit.continue_generation(self.next).await } else { Ok(true) }
    }
}
