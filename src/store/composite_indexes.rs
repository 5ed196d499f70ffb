//! Indexes of two fields, for the records that have one value of the first, in the order of the second.
//!
//! One is built in the background when a selection has had to walk past other records for want of it.
//! Its keys are the two fields' keys joined, which works because no key begins with another.

use sqlx::{AssertSqlSafe, Row};

use super::{Filter, KeyTest, Order, Result, Selection, UnitOfWork};

/// The most composite indexes of one collection. Each makes a collection's writes slower.
const MAX_COMPOSITE_INDEXES: usize = 32;
/// How many records get their keys in one statement.
const RECORDS_AT_ONCE: usize = 1000;

/// A composite index, known by the scopes of its two fields.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct CompositeIndex {
    filter: i64,
    order: i64,
}

impl CompositeIndex {
    fn scope(self) -> i64 {
        let scopes = [self.filter, self.order].map(i64::to_be_bytes);
        let hash = blake3::hash(scopes.as_flattened());
        i64::from_be_bytes(hash.as_bytes().as_chunks().0[0])
    }

    /// A record's key in this index, from its other keys.
    pub fn key(self, keys: &[(i64, Vec<u8>)]) -> Option<(i64, Vec<u8>)> {
        let of = |wanted| keys.iter().find(|(scope, _)| *scope == wanted).map(|(_, key)| &key[..]);
        Some((self.scope(), [of(self.filter)?, of(self.order)?].concat()))
    }
}

impl Selection {
    /// Each composite index that would serve it, with the key that its filter asks for.
    pub(super) fn composite_indexes(&self) -> Vec<(CompositeIndex, &[u8])> {
        let Some(order) = self.orders.first() else { return Vec::new() };
        let others = self.filters.iter().filter(|filter| filter.scope != order.scope);
        others
            .filter_map(|filter| {
                Some((CompositeIndex { filter: filter.scope, order: order.scope }, filter.only_key()?))
            })
            .collect()
    }

    /// The same records in the same order, by way of `composite`.
    pub(super) fn through(&self, composite: CompositeIndex, prefix: &[u8]) -> Self {
        let behind = |key: &[u8]| [prefix, key].concat();
        let mut tests = vec![KeyTest::Compare(">=", behind(&[])), KeyTest::Compare("<=", behind(&Order::EMPTY))];
        let mut this = Self { filters: Vec::new(), ..self.clone() };
        for filter in self.filters.iter().filter(|filter| filter.scope != composite.filter) {
            if filter.scope != composite.order {
                this.filters.push(filter.clone());
                continue;
            }
            // First, since SQLite seeks by the first bound that it finds.
            tests.splice(
                ..0,
                filter.tests.iter().map(|test| match test {
                    KeyTest::AnyOf(keys) => KeyTest::AnyOf(keys.iter().map(|key| behind(key)).collect()),
                    KeyTest::Compare(sign, key) => KeyTest::Compare(sign, behind(key)),
                }),
            );
        }
        this.filters.push(Filter { scope: composite.scope(), tests });
        this.orders[0].scope = composite.scope();
        this
    }
}

impl UnitOfWork {
    /// The composite indexes whose keys every write must keep, which includes those that are being built.
    pub(super) async fn composite_indexes(&mut self, generation: &str) -> Result<Vec<CompositeIndex>> {
        self.composite_indexes_where("", generation).await
    }

    /// The composite indexes that a selection may walk.
    pub(super) async fn ready_composite_indexes(&mut self, generation: &str) -> Result<Vec<CompositeIndex>> {
        self.composite_indexes_where("AND is_ready = 1", generation).await
    }

    async fn composite_indexes_where(
        &mut self,
        condition: &'static str,
        generation: &str,
    ) -> Result<Vec<CompositeIndex>> {
        let sql = format!(
            "SELECT filter_scope, order_scope FROM record_pairs WHERE site_id = $1 AND collection = $2 {condition}"
        );
        let rows = self.read(self.sql(AssertSqlSafe(sql)).bind(generation)).await?;
        rows.iter().map(|row| Ok(CompositeIndex { filter: row.try_get(0)?, order: row.try_get(1)? })).collect()
    }

    /// Forgets the composite indexes of a generation whose records are all about to be indexed again, or deleted.
    pub async fn forget_composite_indexes(&mut self, generation: &str) -> Result<()> {
        self.write(self.sql("DELETE FROM record_pairs WHERE site_id = $1 AND collection = $2").bind(generation))
            .await?;
        Ok(())
    }

    /// Starts building a composite index in the background. If that fails, the next selection asks again.
    pub(super) fn request_composite_index(
        &self,
        generation: &str,
        composite: CompositeIndex,
        existing: &[CompositeIndex],
    ) {
        if existing.len() < MAX_COMPOSITE_INDEXES
            && !self.is_trial
            && let Ok(building) = self.store.composite_index_builder.clone().try_lock_owned()
        {
            let mut unit = self.sibling();
            let generation = generation.to_owned();
            self.store.runtime.spawn(async move {
                let _building = building;
                unit.build_composite_index(&generation, composite).await
            });
        }
    }

    async fn build_composite_index(&mut self, generation: &str, composite: CompositeIndex) -> Result<()> {
        self.begin_step().await?;
        let add = self.sql(
            "INSERT INTO record_pairs (site_id, collection, filter_scope, order_scope, is_ready) VALUES ($1, $2, $3, $4, 0)
             ON CONFLICT DO NOTHING",
        );
        self.write(add.bind(generation).bind(composite.filter).bind(composite.order)).await?;
        let mut after = 0;
        while let Some(last) = self.join_keys_after(generation, composite, after).await? {
            after = last;
            self.next_step_if_due().await?;
        }
        let finish = self.sql(
            "UPDATE record_pairs SET is_ready = 1
             WHERE site_id = $1 AND collection = $2 AND filter_scope = $3 AND order_scope = $4",
        );
        self.write(finish.bind(generation).bind(composite.filter).bind(composite.order)).await?;
        self.commit().await?;
        self.refresh_statistics().await
    }

    /// Writes a composite index's keys for the next records after an id, and gives the last one's. `None` if there are
    /// no more.
    async fn join_keys_after(
        &mut self,
        generation: &str,
        composite: CompositeIndex,
        after: i64,
    ) -> Result<Option<i64>> {
        let next = format!(
            "(SELECT id FROM records WHERE site_id = $1 AND collection = $2 AND changed_at > 0 AND id > $3
              ORDER BY id LIMIT {RECORDS_AT_ONCE}) batch"
        );
        let key = |scope: &str| format!("(SELECT sort_key FROM record_keys WHERE record_id = id AND scope = {scope})");
        let bytes = if self.store.is_sqlite { "BLOB" } else { "BYTEA" };
        let joined = format!("CAST({} || {} AS {bytes})", key("$5"), key("$6"));
        let insert = format!(
            "INSERT INTO record_keys (record_id, scope, sort_key) SELECT id, $4, {joined} FROM {next}
             WHERE {joined} IS NOT NULL ON CONFLICT DO NOTHING"
        );
        let numbers = [after, composite.scope(), composite.filter, composite.order];
        self.write(self.sql(AssertSqlSafe(insert)).bind(generation).bind_all(numbers)).await?;
        let last = self.sql(AssertSqlSafe(format!("SELECT coalesce(max(id), 0) FROM {next}")));
        let last: i64 =
            self.read(last.bind(generation).bind(after)).await?.first().map_or(Ok(0), |row| row.try_get(0))?;
        Ok((last > after).then_some(last))
    }
}
