//! Records, with the keys and words by which they are found.

use std::collections::{BTreeMap, HashMap};

use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::pairs::Pair;
use super::unit::Changed;
use super::{Result, UnitOfWork, now};

/// Rows in one statement. SQLite finds each `$n` by a search, so longer ones are slower.
const BATCH: usize = 64;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct StoredRecord {
    pub slug: String,
    pub data: BTreeMap<String, String>,
}

pub struct IndexedRecord {
    pub record: StoredRecord,
    pub member: Option<String>,
    /// Each with its scope.
    pub keys: Vec<(i64, Vec<u8>)>,
    /// With spaces between them.
    pub words: String,
}

/// `($2, $3), ($4, $5)` for two rows of `(?, ?)`.
fn rows_of(shape: &str, rows: usize, first: usize) -> String {
    let all = vec![shape; rows].join(", ");
    let mut pieces = all.split('?');
    let head = pieces.next().unwrap_or_default().to_owned();
    pieces.enumerate().fold(head, |sql, (index, piece)| format!("{sql}${}{piece}", first + index))
}

pub(super) fn record(row: &AnyRow) -> Result<StoredRecord> {
    let data =
        serde_json::from_str(&row.try_get::<String, _>("data")?).map_err(|error| sqlx::Error::Decode(error.into()))?;
    Ok(StoredRecord { slug: row.try_get("slug")?, data })
}

impl UnitOfWork {
    pub async fn records_named(&mut self, collection: &str, slugs: &[&str]) -> Result<Vec<StoredRecord>> {
        let mut records = Vec::new();
        for slugs in slugs.chunks(BATCH) {
            // One look-up each: during a first import, PostgreSQL would read the whole collection for an `IN`.
            let sql = format!(
                "SELECT column1 AS slug, (SELECT data FROM records WHERE site_id = $1 AND collection = $2 AND slug = column1) AS data
                 FROM (VALUES {}) wanted",
                rows_of("(?)", slugs.len(), 3)
            );
            let query =
                slugs.iter().fold(self.sql(AssertSqlSafe(sql)).bind(collection), |query, slug| query.bind(*slug));
            for row in self.read(query).await? {
                if row.try_get::<Option<String>, _>("data")?.is_some() {
                    records.push(record(&row)?);
                }
            }
        }
        Ok(records)
    }

    /// The next records in the order that they were added. `after` begins at 0, and moves on.
    pub async fn records_after(&mut self, collection: &str, after: &mut i64) -> Result<Vec<StoredRecord>> {
        let query = self.sql("SELECT id, slug, data FROM records WHERE site_id = $1 AND collection = $2 AND changed_at > 0 AND id > $3 ORDER BY id LIMIT 1024");
        let rows = self.read(query.bind(collection).bind(*after)).await?;
        *after = rows.last().map_or(Ok(*after), |row| row.try_get("id"))?;
        rows.iter().map(record).collect()
    }

    /// Adds or replaces them by slug. No two may have the same.
    pub async fn save_records(&mut self, collection: &str, records: &[IndexedRecord]) -> Result<()> {
        self.begin().await?;
        let pairs = self.pairs(collection).await?;
        for batch in records.chunks(BATCH) {
            let sql = format!(
                "INSERT INTO records (site_id, collection, changed_at, slug, data, member_id) VALUES {}
                 ON CONFLICT (site_id, collection, slug) DO UPDATE SET member_id = excluded.member_id, data = excluded.data,
                     changed_at = CASE WHEN records.data = excluded.data THEN records.changed_at ELSE excluded.changed_at END
                 RETURNING id, slug",
                rows_of("($1, $2, $3, ?, ?, ?)", batch.len(), 4)
            );
            let query = batch.iter().fold(self.sql(AssertSqlSafe(sql)).bind(collection).bind(now()), |query, each| {
                query
                    .bind(&each.record.slug)
                    .bind(serde_json::json!(each.record.data).to_string())
                    .bind(each.member.clone())
            });
            let rows = self.change(Changed::Records, query).await?;
            let ids = rows
                .iter()
                .map(|row| Ok((row.try_get("slug")?, row.try_get("id")?)))
                .collect::<Result<HashMap<String, i64>>>()?;
            let batch: Vec<_> = batch.iter().filter_map(|each| Some((*ids.get(&each.record.slug)?, each))).collect();
            self.unindex(&batch.iter().map(|(id, _)| *id).collect::<Vec<_>>()).await?;
            self.index(&batch, &pairs).await?;
        }
        Ok(())
    }

    async fn index(&mut self, records: &[(i64, &IndexedRecord)], pairs: &[Pair]) -> Result<()> {
        let mut keys = Vec::new();
        for (id, each) in records {
            let joined = pairs.iter().filter_map(|pair| pair.key(&each.keys));
            keys.extend(each.keys.iter().cloned().chain(joined).map(|(scope, key)| (*id, scope, key)));
        }
        for keys in keys.chunks(BATCH) {
            let sql = format!(
                "INSERT INTO record_keys (record_id, scope, sort_key) VALUES {}",
                rows_of("(?, ?, ?)", keys.len(), 2)
            );
            let query = keys.iter().fold(self.sql(AssertSqlSafe(sql)), |query, (id, scope, key)| {
                query.bind(*id).bind(*scope).bind(&key[..])
            });
            self.write(query).await?;
        }
        let worded: Vec<_> = records.iter().filter(|(_, each)| !each.words.is_empty()).collect();
        if !worded.is_empty() {
            let shape = if self.store.is_sqlite { "(?, ?)" } else { "(?, array_to_tsvector(string_to_array(?, ' ')))" };
            let sql = format!("INSERT INTO record_words (rowid, words) VALUES {}", rows_of(shape, worded.len(), 2));
            let query =
                worded.iter().fold(self.sql(AssertSqlSafe(sql)), |query, (id, each)| query.bind(*id).bind(&each.words));
            self.write(query).await?;
        }
        Ok(())
    }

    async fn unindex(&mut self, ids: &[i64]) -> Result<()> {
        for ids in ids.chunks(BATCH) {
            for rows in ["record_keys WHERE record_id", "record_words WHERE rowid"] {
                let sql = format!("DELETE FROM {rows} IN ({})", rows_of("?", ids.len(), 2));
                self.write(ids.iter().fold(self.sql(AssertSqlSafe(sql)), |query, id| query.bind(*id))).await?;
            }
        }
        Ok(())
    }

    /// Says whether there was such a record.
    pub async fn delete_record(&mut self, collection: &str, slug: &str) -> Result<bool> {
        Ok(self.delete_records("collection = $2 AND slug = $3", &[collection, slug]).await? > 0)
    }

    pub async fn delete_collection(&mut self, collection: &str) -> Result<usize> {
        self.delete_records("collection = $2", &[collection]).await
    }

    pub(super) async fn delete_records(&mut self, condition: &'static str, values: &[&str]) -> Result<usize> {
        let query =
            self.sql(AssertSqlSafe(format!("DELETE FROM records WHERE site_id = $1 AND {condition} RETURNING id")));
        let rows = self.change(Changed::Records, values.iter().fold(query, |query, value| query.bind(*value))).await?;
        self.unindex(&rows.iter().map(|row| row.try_get("id")).collect::<sqlx::Result<Vec<_>>>()?).await?;
        Ok(rows.len())
    }

    pub async fn index_signature(&mut self, collection: &str) -> Result<Option<String>> {
        let query = self.sql("SELECT signature FROM record_indexes WHERE site_id = $1 AND collection = $2");
        Ok(self.read(query.bind(collection)).await?.first().map(|row| row.try_get(0)).transpose()?)
    }

    pub async fn set_index_signature(&mut self, collection: &str, signature: &str) -> Result<()> {
        let query = self.sql(
            "INSERT INTO record_indexes (site_id, collection, signature) VALUES ($1, $2, $3)
             ON CONFLICT (site_id, collection) DO UPDATE SET signature = excluded.signature",
        );
        self.write(query.bind(collection).bind(signature)).await.map(drop)
    }

    /// Before many rows change, in a process that ends soon after: SQLite's usual 2 MiB would spill at once.
    pub async fn widen_cache(&mut self) -> Result<()> {
        if self.store.is_sqlite {
            self.write(self.sql("PRAGMA cache_size = -262144")).await?;
        }
        Ok(())
    }

    /// After many rows have changed: PostgreSQL would plan for the old ones until it got round to this.
    pub async fn refresh_statistics(&mut self) -> Result<()> {
        if !self.store.is_sqlite {
            sqlx::raw_sql("ANALYZE (SKIP_LOCKED) records, record_keys, record_words").execute(&self.store.pool).await?;
        }
        Ok(())
    }
}
