//! Generations of a collection. The next one is written in short steps beside the live one, and replaces it in a last.
//!
//! Writers note each record that they change meanwhile, so that it is copied again. Several generations may be under way
//! at once: the first to be finished goes live, and the others find that their source is gone.

use std::time::Duration;

use sqlx::{AssertSqlSafe, Row};

use super::records::{BATCH, rows_of};
use super::unit::Changed;
use super::{Result, Store, UnitOfWork, now};
use crate::locale::Locale;
use crate::settings::SiteId;
use crate::token;

/// How long a generation that is not live is left alone. Requests may still be reading it, or its writer may be slow.
const GRACE: Duration = Duration::from_secs(60);

/// An SQL condition on `records`: the row is of a live generation.
pub(super) const IS_LIVE: &str = "collection NOT IN (SELECT generation FROM record_generations WHERE site_id = $1)";

/// Where a collection's records are, and what their keys and words were made by.
#[derive(Clone, Debug, PartialEq)]
pub struct IndexState {
    pub generation: String,
    /// A hash of what the index was made by. Empty if the index must be made again.
    pub signature: String,
    /// The locales that the signature was made with. Empty if they are not known.
    pub locales: Vec<Locale>,
}

/// A generation that is being written.
pub struct NextGeneration {
    pub name: String,
    pub source: String,
    collection: String,
    /// Whether the collection had never been used when this was begun.
    is_first: bool,
}

/// The name of the collection that a generation is of.
pub(super) fn collection_of(generation: &str) -> &str {
    generation.split_once('/').map_or(generation, |(collection, _)| collection)
}

impl UnitOfWork {
    /// Reads a collection's state. `None` if it has never been used.
    pub async fn index_state(&mut self, collection: &str) -> Result<Option<IndexState>> {
        let query = self.sql(
            "SELECT coalesce(generation, collection), signature, locales FROM record_indexes
             WHERE site_id = $1 AND collection = $2",
        );
        let Some(row) = self.read(query.bind(collection)).await?.pop() else { return Ok(None) };
        let tags: String = row.try_get(2)?;
        let locales = tags.split_whitespace().filter_map(|tag| Locale::parse(tag).ok()).collect();
        Ok(Some(IndexState { generation: row.try_get(0)?, signature: row.try_get(1)?, locales }))
    }

    pub async fn set_index_state(&mut self, collection: &str, state: &IndexState) -> Result<()> {
        let query = self.sql(
            "INSERT INTO record_indexes (site_id, collection, generation, signature, locales) VALUES ($1, $2, $3, $4, $5)
             ON CONFLICT (site_id, collection) DO UPDATE
             SET generation = excluded.generation, signature = excluded.signature, locales = excluded.locales",
        );
        let tags: Vec<&str> = state.locales.iter().map(Locale::tag).collect();
        let query = query.bind(collection).bind(&state.generation).bind(&state.signature).bind(tags.join(" "));
        self.write(query).await?;
        Ok(())
    }

    /// Starts an empty generation, in a step of its own. `is_first` says that the collection is expected to be unused.
    pub async fn start_generation(&mut self, collection: &str, is_first: bool) -> Result<NextGeneration> {
        self.begin_step().await?;
        let source = self.index_state(collection).await?.map_or_else(|| collection.into(), |state| state.generation);
        let name = format!("{collection}/{}", &token::random()[..12]);
        let query = self
            .sql("INSERT INTO record_generations (site_id, generation, source, touched_at) VALUES ($1, $2, $3, $4)");
        self.write(query.bind(&name).bind(&source).bind(now())).await?;
        self.commit().await?;
        Ok(NextGeneration { name, source, collection: collection.into(), is_first })
    }

    /// Begins a step of writing `next`. Says whether it can still go live; if not, no step is open.
    pub async fn continue_generation(&mut self, next: &NextGeneration) -> Result<bool> {
        self.begin_step().await?;
        let query = self.sql(
            "UPDATE record_generations SET touched_at = $3
             WHERE site_id = $1 AND generation = $2 AND source IS NOT NULL RETURNING generation",
        );
        let is_wanted = !self.write(query.bind(&next.name).bind(now())).await?.is_empty();
        let was_overtaken = next.is_first && self.index_state(&next.collection).await?.is_some();
        if is_wanted && !was_overtaken {
            return Ok(true);
        }
        self.roll_back().await;
        Ok(false)
    }

    /// Tells the generations that are being copied from `source` that these records have changed in it.
    pub(super) async fn note_changed_records(&mut self, source: &str, slugs: &[&str]) -> Result<()> {
        let query = self.sql("SELECT generation FROM record_generations WHERE site_id = $1 AND source = $2");
        for row in self.write(query.bind(source)).await? {
            let generation: String = row.try_get(0)?;
            for slugs in slugs.chunks(BATCH) {
                let sql = format!(
                    "INSERT INTO record_changes (site_id, generation, slug) VALUES {} ON CONFLICT DO NOTHING",
                    rows_of("($1, $2, ?)", slugs.len(), 3)
                );
                self.write(self.sql(AssertSqlSafe(sql)).bind(&generation).bind_all(slugs.iter().copied())).await?;
            }
        }
        Ok(())
    }

    /// Takes some of the slugs that have changed in the source of `next`. None are left once this gives none.
    pub async fn take_changed_records(&mut self, next: &NextGeneration) -> Result<Vec<String>> {
        let query = self.sql(AssertSqlSafe(format!(
            "DELETE FROM record_changes WHERE site_id = $1 AND generation = $2 AND slug IN (
                SELECT slug FROM record_changes WHERE site_id = $1 AND generation = $2 LIMIT {BATCH}
             ) RETURNING slug"
        )));
        self.write(query.bind(&next.name)).await?.iter().map(|row| Ok(row.try_get(0)?)).collect()
    }

    /// Makes the generation in `state`, which is `next`, the live one when the unit commits.
    pub async fn switch_generation(&mut self, next: &NextGeneration, state: &IndexState) -> Result<()> {
        self.set_index_state(&next.collection, state).await?;
        let rivals = self.sql("UPDATE record_generations SET source = NULL WHERE site_id = $1 AND source = $2");
        self.write(rivals.bind(&next.source)).await?;
        let retire = self.sql(
            "UPDATE record_generations SET generation = $3, touched_at = $4 WHERE site_id = $1 AND generation = $2",
        );
        self.change(Changed::Records, retire.bind(&next.name).bind(&next.source).bind(now())).await?;
        Ok(())
    }

    /// Deletes, in steps, the site's generations that were replaced or whose writer has stopped.
    pub async fn delete_old_generations(&mut self) -> Result<()> {
        let due = self.sql("SELECT generation FROM record_generations WHERE site_id = $1 AND touched_at < $2");
        for row in self.read(due.bind(grace_start())).await? {
            self.begin_step().await?;
            let generation: String = row.try_get(0)?;
            let retire = self.sql(
                "UPDATE record_generations SET source = NULL
                 WHERE site_id = $1 AND generation = $2 AND touched_at < $3 RETURNING generation",
            );
            // Its writer may have come back while this waited its turn.
            if !self.write(retire.bind(&generation).bind(grace_start())).await?.is_empty() {
                self.delete_generation(&generation).await?;
            }
            self.commit().await?;
        }
        Ok(())
    }

    async fn delete_generation(&mut self, generation: &str) -> Result<()> {
        while self.purge_some_records(Some(generation)).await? {
            self.next_step_if_due().await?;
        }
        self.forget_composite_indexes(generation).await?;
        for table in ["record_changes", "record_generations"] {
            let sql = format!("DELETE FROM {table} WHERE site_id = $1 AND generation = $2");
            self.write(self.sql(AssertSqlSafe(sql)).bind(generation)).await?;
        }
        Ok(())
    }
}

impl Store {
    /// The sites that have work for [`UnitOfWork::delete_old_generations`].
    pub(super) async fn sites_with_old_generations(&self) -> Result<Vec<SiteId>> {
        let query =
            sqlx::query_scalar::<_, String>("SELECT DISTINCT site_id FROM record_generations WHERE touched_at < $1");
        let ids = self.unless_down(query.bind(grace_start()).fetch_all(&self.pool)).await?;
        Ok(ids.iter().map(|id| SiteId::new(id)).collect())
    }
}

fn grace_start() -> i64 {
    now() - GRACE.as_secs() as i64
}
