//! A unit of work: one site's queries in one transaction.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{Any, AssertSqlSafe, Encode, SqlSafeStr, Transaction, Type};
use tokio::sync::OwnedMutexGuard;

use super::blobs::Leftovers;
use super::presence::CHANNEL;
use super::trial::{Copies, SharedCopies};
use super::upload_uses::{Released, StagedFiles};
use super::write_queue::WriteTurn;
use super::{ReceivedFile, Result, Store, StoreError};
use crate::settings::SiteId;

const MAX_WAIT: Duration = Duration::from_secs(10);
/// How long a step of long work goes on before it commits and lets the others write.
const STEP_TIME: Duration = Duration::from_millis(100);

/// Its writes take effect together at [`UnitOfWork::commit`]. Dropping it rolls them back.
pub struct UnitOfWork {
    pub(super) store: Store,
    pub(super) site: SiteId,
    /// Who its changes are logged as. Empty for a command.
    pub author: String,
    /// It never commits. Collections that it has to write are [copied](super::trial).
    pub is_trial: bool,
    /// The `remove` or `import` that it works for, which alone may write while the site is [closed](super::site_status).
    pub(super) job: Option<String>,
    pub(super) copies: Option<Box<Copies>>,
    /// Where a trial keeps its copies, if other trials use them too.
    pub(super) shared_copies: Option<Arc<SharedCopies>>,
    /// The files that came with the request.
    pub(super) received: Vec<ReceivedFile>,
    pub(super) staged: StagedFiles,
    pub(super) released: Released,
    pub(super) leftovers: Leftovers,
    open: Option<Open>,
}

struct Open {
    transaction: Transaction<'static, Any>,
    changed: Vec<Changed>,
    began_at: Instant,
    /// `None` for a snapshot, which only reads.
    turns: Option<Turns>,
}

/// What a writing unit holds until it ends.
struct Turns {
    _database: WriteTurn,
    _site: OwnedMutexGuard<()>,
    step: Option<OwnedMutexGuard<()>>,
}

/// What running servers must hear of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Changed {
    Edits,
    Records,
    Outbox,
}

/// The only kind of query that a unit runs: its `$1` is the site, unless it is of blobs.
pub(super) struct SiteQuery(Query<'static, Any, AnyArguments>);

impl SiteQuery {
    pub fn bind<'t>(self, value: impl Encode<'t, Any> + Type<Any>) -> Self {
        Self(self.0.bind(value))
    }

    pub fn bind_all<'t>(self, values: impl IntoIterator<Item = impl Encode<'t, Any> + Type<Any>>) -> Self {
        values.into_iter().fold(self, Self::bind)
    }
}

impl UnitOfWork {
    pub(super) fn new(store: Store, site: SiteId) -> Self {
        Self {
            store,
            site,
            author: String::new(),
            is_trial: false,
            job: None,
            copies: None,
            shared_copies: None,
            received: Vec::new(),
            staged: StagedFiles::new(),
            released: Released::default(),
            leftovers: Leftovers::default(),
            open: None,
        }
    }

    /// Another unit of work for the same site.
    pub fn sibling(&self) -> Self {
        self.store.unit(self.site.clone())
    }

    pub(super) fn sql(&self, sql: impl SqlSafeStr) -> SiteQuery {
        SiteQuery(sqlx::query(sql).bind(self.site.as_str().to_owned()))
    }

    /// Makes a query with no site in it, for the tables of blobs, which all sites share.
    pub(super) fn shared_sql(sql: impl SqlSafeStr) -> SiteQuery {
        SiteQuery(sqlx::query(sql))
    }

    /// Within the transaction if it has begun, and otherwise without waiting for any writer.
    pub(super) async fn read(&mut self, query: SiteQuery) -> Result<Vec<AnyRow>> {
        let store = &self.store;
        if let Some(open) = &mut self.open {
            return store.unless_down(query.0.fetch_all(&mut *open.transaction)).await;
        }
        let state = store.state(&self.site);
        let _turn = tokio::time::timeout(MAX_WAIT, state.readers.0.acquire())
            .await
            .map_err(|_| StoreError("too many reads are waiting".into()))?;
        store.unless_down(query.0.fetch_all(&store.pool)).await
    }

    pub(super) async fn write(&mut self, query: SiteQuery) -> Result<Vec<AnyRow>> {
        self.begin().await?;
        self.read(query).await
    }

    pub(super) async fn change(&mut self, what: Changed, query: SiteQuery) -> Result<Vec<AnyRow>> {
        let rows = self.write(query).await?;
        self.announce(what);
        Ok(rows)
    }

    /// Has running servers told of a change when the unit, which must be open, commits.
    pub(super) fn announce(&mut self, what: Changed) {
        if let Some(open) = self.open.as_mut().filter(|open| !open.changed.contains(&what)) {
            open.changed.push(what);
        }
    }

    /// Waits until no other unit of the site is open, on any server. What is read after this stays true.
    pub async fn begin(&mut self) -> Result<()> {
        if self.is_open() {
            return Ok(());
        }
        self.stage_if_needed().await;
        self.begin_writing(None).await
    }

    /// Commits what is open, and begins one step of long work behind whoever else is waiting to write.
    pub async fn begin_step(&mut self) -> Result<()> {
        self.commit().await?;
        self.stage_if_needed().await;
        let slot = self.store.write_queue.step_slot().await;
        self.begin_writing(Some(slot)).await
    }

    /// Whether long work must begin a step before it writes more: none is open, or this one has had its time.
    pub fn is_step_due(&self) -> bool {
        self.open.as_ref().is_none_or(|open| open.began_at.elapsed() >= STEP_TIME)
    }

    /// Long work calls this wherever what it has written so far may be committed.
    pub async fn next_step_if_due(&mut self) -> Result<()> {
        if self.is_step_due() { self.begin_step().await } else { Ok(()) }
    }

    async fn stage_if_needed(&mut self) {
        if self.staged.len() < self.received.len() {
            // Boxed, since it writes in turn.
            Box::pin(self.stage_received_files()).await;
        }
    }

    async fn begin_writing(&mut self, step: Option<OwnedMutexGuard<()>>) -> Result<()> {
        self.open_transaction(step).await?;
        // Boxed, since it writes in turn.
        let verdict = Box::pin(self.expect_writable()).await;
        if verdict.is_err() {
            self.roll_back().await;
        }
        verdict
    }

    /// As [`UnitOfWork::begin`], whether the site takes writes or not.
    pub(super) async fn begin_unchecked(&mut self) -> Result<()> {
        self.open_transaction(None).await
    }

    async fn open_transaction(&mut self, step: Option<OwnedMutexGuard<()>>) -> Result<()> {
        let store = &self.store;
        let turns = async {
            let site = store.state(&self.site).writer.clone().lock_owned().await;
            Turns { _database: store.write_queue.turn(step.is_some()).await, _site: site, step }
        };
        let turns = tokio::time::timeout(MAX_WAIT, turns)
            .await
            .map_err(|_| StoreError("too many writes are waiting".into()))?;
        // A SQLite reader that turns writer fails at once if another has written since; this waits its turn.
        let mut transaction =
            store.unless_down(store.pool.begin_with(if store.is_sqlite { "BEGIN IMMEDIATE" } else { "BEGIN" })).await?;
        if !store.is_sqlite {
            let lock = self.sql("SELECT 1 FROM pg_advisory_xact_lock(hashtextextended($1, 0))");
            store.unless_down(lock.0.execute(&mut *transaction)).await?;
        }
        self.open = Some(Open { transaction, changed: Vec::new(), began_at: Instant::now(), turns: Some(turns) });
        Ok(())
    }

    /// From its next read on, the unit sees the database as it is then, and holds up no writer. It must not write.
    pub async fn begin_snapshot(&mut self) -> Result<()> {
        // It may stand idle while its reader writes a large file, and it holds no lock.
        const POSTGRES: &str =
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL idle_in_transaction_session_timeout = 0";
        let transaction = self.store.pool.begin_with(if self.store.is_sqlite { "BEGIN" } else { POSTGRES }).await?;
        self.open = Some(Open { transaction, changed: Vec::new(), began_at: Instant::now(), turns: None });
        Ok(())
    }

    pub(super) fn stream(
        &mut self,
        query: SiteQuery,
    ) -> Result<futures_util::stream::BoxStream<'_, sqlx::Result<AnyRow>>> {
        let open = self.open.as_mut().ok_or_else(|| StoreError("the unit of work has not begun".into()))?;
        Ok(query.0.fetch(&mut *open.transaction))
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Commits what is open. The unit can be used again afterwards.
    pub async fn commit(&mut self) -> Result<()> {
        if self.is_open() && !self.released.is_empty() {
            self.apply_released_uploads().await?;
        }
        if self.is_trial {
            return Ok(());
        }
        let Some(Open { mut transaction, changed, turns, .. }) = self.open.take() else {
            return Ok(());
        };
        let leftovers = std::mem::take(&mut self.leftovers);
        // Last of all, since every site's changes wait for this one row.
        for (what, table) in [(Changed::Edits, "site_revisions"), (Changed::Records, "record_revisions")] {
            if changed.contains(&what) {
                sqlx::query("UPDATE revision SET latest = latest + 1").execute(&mut *transaction).await?;
                let announce = format!(
                    "INSERT INTO {table} (site_id, revision) VALUES ($1, (SELECT latest FROM revision))
                     ON CONFLICT (site_id) DO UPDATE SET revision = excluded.revision"
                );
                self.sql(AssertSqlSafe(announce)).0.execute(&mut *transaction).await?;
            }
        }
        if !self.store.is_sqlite && changed.iter().any(|what| *what != Changed::Outbox) {
            sqlx::query("SELECT 1 FROM pg_notify($1, '')").bind(CHANNEL).execute(&mut *transaction).await?;
        }
        self.store.unless_down(transaction.commit()).await?;
        if changed.contains(&Changed::Records) {
            self.store.note_record_change(&self.site);
        }
        if changed.contains(&Changed::Outbox) {
            self.store.queued.notify_one();
        }
        if turns.as_ref().is_some_and(|turns| turns.step.is_some()) {
            self.store.restart_journal().await;
        }
        drop(turns);
        if !leftovers.is_empty() {
            // Boxed, since it commits in turn.
            Box::pin(self.store.delete_leftovers(leftovers)).await;
        }
        Ok(())
    }

    /// Gives up its writes now, and the site's turn with them.
    pub async fn roll_back(&mut self) {
        self.released = Released::default();
        self.leftovers = Leftovers::default();
        self.copies = None;
        if let Some(Open { transaction, turns: _turns, .. }) = self.open.take() {
            // If this fails the connection is gone, and the transaction with it.
            let _ = self.store.unless_down(transaction.rollback()).await;
        }
    }
}
