//! Records, with the keys and words by which they are found. They are stored by [generation](super::generations).

use std::collections::{BTreeMap, HashMap};

use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::composite_indexes::CompositeIndex;
use super::unit::Changed;
use super::{Result, UnitOfWork, now};

/// Rows in one statement. SQLite finds each `$n` by a search, so longer ones are slower.
pub const BATCH: usize = 64;
/// The collection whose rows stand for a site's pages in the search index. No file can have this name.
pub const PAGES: &str = "";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct StoredRecord {
    pub slug: String,
    pub data: BTreeMap<String, String>,
}

#[derive(Default)]
pub struct IndexedRecord {
    pub record: StoredRecord,
    pub member: Option<String>,
    /// Its sort keys, each with its scope.
    pub keys: Vec<(i64, Vec<u8>)>,
    /// Its search terms, with spaces between them.
    pub words: String,
    /// When it last changed, if this is a copy of it.
    pub changed_at: Option<i64>,
}

/// Numbers the parameters of `rows` copies of `shape`: `($2, $3), ($4, $5)` for two rows of `(?, ?)`.
pub(super) fn rows_of(shape: &str, rows: usize, first: usize) -> String {
    let all = vec![shape; rows].join(", ");
    let mut pieces = all.split('?');
    let mut sql = pieces.next().unwrap_or_default().to_owned();
    for (number, piece) in (first..).zip(pieces) {
        sql += &format!("${number}{piece}");
    }
    sql
}

pub(super) fn record(row: &AnyRow) -> Result<StoredRecord> {
    let data =
        serde_json::from_str(&row.try_get::<String, _>("data")?).map_err(|error| sqlx::Error::Decode(error.into()))?;
    Ok(StoredRecord { slug: row.try_get("slug")?, data })
}

fn ids(rows: &[AnyRow]) -> Result<Vec<i64>> {
    rows.iter().map(|row| Ok(row.try_get("id")?)).collect()
}

impl StoredRecord {
    /// The values that it had in `earlier` and has no longer.
    pub fn replaced<'a>(&'a self, earlier: &'a Self) -> impl Iterator<Item = &'a String> {
        earlier.data.iter().filter(|(key, value)| self.data.get(*key) != Some(value)).map(|(_, value)| value)
    }
}

impl UnitOfWork {
    /// Finds a record in the collection's live generation.
    pub async fn live_record(&mut self, collection: &str, slug: &str) -> Result<Option<StoredRecord>> {
        let query = self.sql(
            "SELECT slug, data FROM records WHERE site_id = $1 AND slug = $3
             AND collection = coalesce((SELECT generation FROM record_indexes WHERE site_id = $1 AND collection = $2), $2)",
        );
        self.read(query.bind(collection).bind(slug)).await?.first().map(record).transpose()
    }

    /// Finds those of the slugs' records that a generation has.
    pub async fn records_by_slug(&mut self, generation: &str, slugs: &[&str]) -> Result<HashMap<String, StoredRecord>> {
        let mut records = HashMap::new();
        for slugs in slugs.chunks(BATCH) {
            // One look-up each: during a first import, PostgreSQL would read the whole collection for an `IN`.
            let sql = format!(
                "SELECT column1 AS slug, (SELECT data FROM records WHERE site_id = $1 AND collection = $2 AND slug = column1) AS data
                 FROM (VALUES {}) wanted",
                rows_of("(?)", slugs.len(), 3)
            );
            let query = self.sql(AssertSqlSafe(sql)).bind(generation).bind_all(slugs.iter().copied());
            for row in self.read(query).await? {
                if row.try_get::<Option<String>, _>("data")?.is_some() {
                    let record = record(&row)?;
                    records.insert(record.slug.clone(), record);
                }
            }
        }
        Ok(records)
    }

    /// Reads the next records in the order that they were added, each with when it last changed. `after` begins at 0,
    /// and moves on.
    pub async fn records_after(&mut self, generation: &str, after: &mut i64) -> Result<Vec<(StoredRecord, i64)>> {
        let query = self.sql(
            "SELECT id, slug, data, changed_at FROM records
             WHERE site_id = $1 AND collection = $2 AND changed_at > 0 AND id > $3 ORDER BY id LIMIT 1024",
        );
        let rows = self.read(query.bind(generation).bind(*after)).await?;
        *after = rows.last().map_or(Ok(*after), |row| row.try_get("id"))?;
        rows.iter().map(|row| Ok((record(row)?, row.try_get("changed_at")?))).collect()
    }

    /// Says whether a generation has more than `count` records, without counting the rest.
    pub async fn has_more_records_than(&mut self, generation: &str, count: usize) -> Result<bool> {
        let query = self
            .sql("SELECT id FROM records WHERE site_id = $1 AND collection = $2 AND changed_at > 0 LIMIT 1 OFFSET $3");
        Ok(!self.read(query.bind(generation).bind(count as i64)).await?.is_empty())
    }

    /// Adds or replaces records of a live generation by slug. No two may have the same.
    pub async fn save_records(&mut self, generation: &str, records: &[IndexedRecord]) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        let slugs: Vec<&str> = records.iter().map(|each| each.record.slug.as_str()).collect();
        self.note_changed_records(generation, &slugs).await?;
        self.announce(Changed::Records);
        if !self.received.is_empty() {
            for each in records {
                self.keep_uploads(&serde_json::json!(each.record.data).to_string(), each.member.as_deref()).await?;
            }
        }
        let composite_indexes = self.composite_indexes(generation).await?;
        self.write_records(generation, records, &composite_indexes).await
    }

    /// As [`UnitOfWork::save_records`], for a generation that nobody reads yet.
    pub async fn stage_records(&mut self, generation: &str, records: &[IndexedRecord]) -> Result<()> {
        self.write_records(generation, records, &[]).await
    }

    async fn write_records(
        &mut self,
        generation: &str,
        records: &[IndexedRecord],
        composite_indexes: &[CompositeIndex],
    ) -> Result<()> {
        for batch in records.chunks(BATCH) {
            let sql = format!(
                "INSERT INTO records (site_id, collection, changed_at, slug, data, member_id) VALUES {}
                 ON CONFLICT (site_id, collection, slug) DO UPDATE SET member_id = excluded.member_id, data = excluded.data,
                 changed_at = CASE WHEN records.data = excluded.data THEN records.changed_at ELSE excluded.changed_at END
                 RETURNING id, slug",
                rows_of("($1, $2, ?, ?, ?, ?)", batch.len(), 3)
            );
            let query = batch.iter().fold(self.sql(AssertSqlSafe(sql)).bind(generation), |query, each| {
                query
                    .bind(each.changed_at.unwrap_or_else(now))
                    .bind(&each.record.slug)
                    .bind(serde_json::json!(each.record.data).to_string())
                    .bind(each.member.clone())
            });
            let rows = self.write(query).await?;
            let ids = rows
                .iter()
                .map(|row| Ok((row.try_get("slug")?, row.try_get("id")?)))
                .collect::<Result<HashMap<String, i64>>>()?;
            let batch: Vec<_> = batch.iter().filter_map(|each| Some((*ids.get(&each.record.slug)?, each))).collect();
            self.unindex(&batch.iter().map(|(id, _)| *id).collect::<Vec<_>>()).await?;
            self.index(&batch, composite_indexes).await?;
        }
        Ok(())
    }

    async fn index(&mut self, records: &[(i64, &IndexedRecord)], composite_indexes: &[CompositeIndex]) -> Result<()> {
        let mut keys = Vec::new();
        for (id, each) in records {
            let joined = composite_indexes.iter().filter_map(|composite| composite.key(&each.keys));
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

    pub async fn delete_record(&mut self, generation: &str, slug: &str) -> Result<()> {
        self.delete_records("collection = $2 AND slug = $3", &[generation, slug]).await
    }

    pub(super) async fn delete_records(&mut self, condition: &'static str, values: &[&str]) -> Result<()> {
        let sql =
            format!("DELETE FROM records WHERE site_id = $1 AND {condition} RETURNING id, collection, slug, data");
        let query = self.sql(AssertSqlSafe(sql)).bind_all(values.iter().copied());
        let rows = self.change(Changed::Records, query).await?;
        let mut by_generation: HashMap<String, Vec<StoredRecord>> = HashMap::new();
        for row in &rows {
            self.release_uploads(&row.try_get::<String, _>("data")?);
            by_generation.entry(row.try_get("collection")?).or_default().push(record(row)?);
        }
        for (generation, records) in by_generation {
            let slugs: Vec<&str> = records.iter().map(|record| record.slug.as_str()).collect();
            self.note_changed_records(&generation, &slugs).await?;
        }
        self.unindex(&ids(&rows)?).await
    }

    /// Deletes a few records that nobody reads any more, of one generation or of all. Says whether there were any.
    pub(super) async fn purge_some_records(&mut self, generation: Option<&str>) -> Result<bool> {
        let condition = if generation.is_some() { "AND collection = $2" } else { "" };
        let sql = format!(
            "SELECT id FROM records WHERE site_id = $1 {condition} AND changed_at > 0 ORDER BY collection, id LIMIT {BATCH}"
        );
        let ids = ids(&self.write(self.sql(AssertSqlSafe(sql)).bind_all(generation)).await?)?;
        if ids.is_empty() {
            return Ok(false);
        }
        self.unindex(&ids).await?;
        let sql = format!("DELETE FROM records WHERE id IN ({})", rows_of("?", ids.len(), 2));
        self.write(self.sql(AssertSqlSafe(sql)).bind_all(ids)).await?;
        Ok(true)
    }

    /// Updates the planner's statistics after many rows have changed. PostgreSQL would plan for the old ones until it
    /// got round to this.
    pub async fn refresh_statistics(&mut self) -> Result<()> {
        if !self.store.is_sqlite {
            sqlx::raw_sql("ANALYZE (SKIP_LOCKED) records, record_keys, record_words").execute(&self.store.pool).await?;
        }
        Ok(())
    }
}
