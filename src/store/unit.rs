//! A unit of work: one site's queries in one transaction.

use sqlx::any::AnyArguments;
use sqlx::query::Query;
use sqlx::{Any, AnyConnection, Transaction};

use super::{Result, Store};
use crate::settings::SiteId;

/// Its writes take effect together at [`UnitOfWork::commit`]. Dropping it rolls them back.
pub struct UnitOfWork {
    store: Store,
    site: SiteId,
    transaction: Option<Transaction<'static, Any>>,
    changed: bool,
}

type SiteQuery = Query<'static, Any, AnyArguments>;

impl UnitOfWork {
    pub(super) fn new(store: Store, site: SiteId) -> Self {
        Self { store, site, transaction: None, changed: false }
    }

    /// The only way to a connection: `$1` of `sql` is already bound to the site.
    pub(super) async fn query(&mut self, sql: &'static str) -> Result<(SiteQuery, &mut AnyConnection)> {
        let transaction = match self.transaction.take() {
            Some(transaction) => transaction,
            // A SQLite reader that turns writer fails at once if another has written since; this waits its turn.
            None if self.store.is_sqlite => self.store.pool.begin_with("BEGIN IMMEDIATE").await?,
            None => self.store.pool.begin().await?,
        };
        Ok((sqlx::query(sql).bind(self.site.as_str().to_owned()), self.transaction.insert(transaction)))
    }

    /// As [`UnitOfWork::query`], for a change that running servers must notice. Such units take turns.
    pub(super) async fn change(&mut self, sql: &'static str) -> Result<(SiteQuery, &mut AnyConnection)> {
        if !self.changed {
            let (announce, connection) = self
                .query(
                    "INSERT INTO site_revisions (site_id, revision) VALUES ($1, (SELECT latest FROM revision))
                     ON CONFLICT (site_id) DO UPDATE SET revision = excluded.revision",
                )
                .await?;
            sqlx::query("UPDATE revision SET latest = latest + 1").execute(&mut *connection).await?;
            announce.execute(connection).await?;
            self.changed = true;
        }
        self.query(sql).await
    }

    pub async fn commit(self) -> Result<()> {
        if let Some(transaction) = self.transaction {
            transaction.commit().await?;
        }
        Ok(())
    }
}
