//! The database: the only place with SQL. One code path serves SQLite and PostgreSQL.

mod claims;
mod connect;
mod edits;
#[cfg(test)]
mod tests;
mod unit;

use std::fmt;

pub use claims::Owner;
pub use connect::sqlite_path;
use sqlx::AnyPool;
pub use unit::UnitOfWork;

use crate::settings::SiteId;

#[derive(Clone)]
pub struct Store {
    pool: AnyPool,
    is_sqlite: bool,
}

/// A failure of the database, in words that hold no password.
#[derive(Debug)]
pub struct StoreError(String);

pub type Result<T> = std::result::Result<T, StoreError>;

impl Store {
    /// A unit of work for one site. It costs nothing until its first query.
    pub fn unit(&self, site: SiteId) -> UnitOfWork {
        UnitOfWork::new(self.clone(), site)
    }

    pub async fn close(&self) {
        self.pool.close().await;
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        match error {
            sqlx::Error::PoolTimedOut => Self("no connection could be made in time".into()),
            error => Self(error.to_string()),
        }
    }
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "database: {}", self.0)
    }
}
