//! Indexes of two fields, for the records that have one value of the first, in the order of the second.
//!
//! One is built in the background when a selection has had to walk past other records for want of it.
//! Its keys are the two fields' keys joined, which works because no key begins with another.

use sqlx::{AssertSqlSafe, Row};

use super::{Filter, Order, Result, Selection, Test, UnitOfWork};

/// Each makes a collection's writes slower.
const MAX_PAIRS: usize = 32;

/// The scopes of its two fields.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Pair {
    filter: i64,
    order: i64,
}

impl Pair {
    fn scope(self) -> i64 {
        i64::from_be_bytes(
            blake3::hash([self.filter, self.order].map(i64::to_be_bytes).as_flattened()).as_bytes().as_chunks().0[0],
        )
    }

    /// A record's key in this index, from its other keys.
    pub fn key(self, keys: &[(i64, Vec<u8>)]) -> Option<(i64, Vec<u8>)> {
        let of = |wanted| keys.iter().find(|(scope, _)| *scope == wanted).map(|(_, key)| &key[..]);
        Some((self.scope(), [of(self.filter)?, of(self.order)?].concat()))
    }
}

impl Selection {
    /// Each pair that would serve it, with the key that its filter asks for.
    pub(super) fn pairs(&self) -> Vec<(Pair, &[u8])> {
        let Some(order) = self.orders.first() else { return Vec::new() };
        let others = self.filters.iter().filter(|filter| filter.scope != order.scope);
        others
            .filter_map(|filter| Some((Pair { filter: filter.scope, order: order.scope }, filter.only_key()?)))
            .collect()
    }

    /// The same records in the same order, by way of `pair`.
    pub(super) fn through(&self, pair: Pair, prefix: &[u8]) -> Self {
        let behind = |key: &[u8]| [prefix, key].concat();
        let mut tests = vec![Test::Compare(">=", behind(&[])), Test::Compare("<=", behind(&Order::EMPTY))];
        let mut this = Self { filters: Vec::new(), ..self.clone() };
        for filter in self.filters.iter().filter(|filter| filter.scope != pair.filter) {
            if filter.scope != pair.order {
                this.filters.push(filter.clone());
                continue;
            }
            // First, since SQLite seeks by the first bound that it finds.
            tests.splice(
                ..0,
                filter.tests.iter().map(|test| match test {
                    Test::AnyOf(keys) => Test::AnyOf(keys.iter().map(|key| behind(key)).collect()),
                    Test::Compare(sign, key) => Test::Compare(sign, behind(key)),
                }),
            );
        }
        this.filters.push(Filter { scope: pair.scope(), tests });
        this.orders[0].scope = pair.scope();
        this
    }
}

impl UnitOfWork {
    pub(super) async fn pairs(&mut self, collection: &str) -> Result<Vec<Pair>> {
        let query =
            self.sql("SELECT filter_scope, order_scope FROM record_pairs WHERE site_id = $1 AND collection = $2");
        self.read(query.bind(collection))
            .await?
            .iter()
            .map(|row| Ok(Pair { filter: row.try_get(0)?, order: row.try_get(1)? }))
            .collect()
    }

    /// For a collection whose records are all about to be indexed again.
    pub async fn forget_pairs(&mut self, collection: &str) -> Result<()> {
        self.write(self.sql("DELETE FROM record_pairs WHERE site_id = $1 AND collection = $2").bind(collection))
            .await
            .map(drop)
    }

    /// If that fails, the next selection asks again.
    pub(super) fn ask_for_pair(&self, collection: &str, pair: Pair, existing: &[Pair]) {
        if existing.len() < MAX_PAIRS
            && !self.is_trial
            && let Ok(building) = self.store.pair_builder.clone().try_lock_owned()
        {
            let (mut unit, collection) = (self.store.unit(self.site.clone()), collection.to_owned());
            self.store.runtime.spawn(async move { (unit.build_pair(&collection, pair).await, building).0 });
        }
    }

    async fn build_pair(&mut self, collection: &str, pair: Pair) -> Result<()> {
        let query = self.sql("INSERT INTO record_pairs (site_id, collection, filter_scope, order_scope) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING RETURNING site_id");
        if !self.write(query.bind(collection).bind(pair.filter).bind(pair.order)).await?.is_empty() {
            let sql = format!(
                "INSERT INTO record_keys (record_id, scope, sort_key)
                 SELECT a.record_id, $2, CAST(a.sort_key || b.sort_key AS {}) FROM record_keys a
                 JOIN record_keys b ON b.record_id = a.record_id AND b.scope = $4 WHERE a.scope = $3",
                if self.store.is_sqlite { "BLOB" } else { "BYTEA" }
            );
            self.write(self.sql(AssertSqlSafe(sql)).bind(pair.scope()).bind(pair.filter).bind(pair.order)).await?;
        }
        self.commit().await?;
        self.refresh_statistics().await
    }
}
