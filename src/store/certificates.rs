//! Certificates that were issued by ACME, and what all servers must know while one is ordered.
//!
//! Times are seconds since 1970, and come from the caller's clock.

use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{Any, AnyPool, Row};

use super::acme_accounts::{OrderRate, spend_order};
use super::{Result, Store, StoreError};

/// A row of `certificates`. The migrations say what each column means.
#[derive(Clone, Debug, Default)]
pub struct StoredCertificate {
    pub host: String,
    /// The key and the chain. Empty until the first order succeeds.
    pub pem: String,
    pub directory: String,
    pub due_at: i64,
    pub renewal_info_at: i64,
    pub requested_at: i64,
    pub tried_directory: String,
    pub tried_at: i64,
    pub attempts: i64,
    pub retry_at: i64,
    pub order_error: String,
    pub leased_until: i64,
    pub check_error: String,
}

/// A server's bid for one order.
pub struct OrderLease<'a> {
    pub host: &'a str,
    /// Its row as this server last read it.
    pub seen: &'a StoredCertificate,
    pub directory: &'a str,
    pub rate: OrderRate,
    pub until: i64,
}

pub struct IssuedCertificate {
    pub pem: String,
    pub directory: String,
    pub due_at: i64,
    pub renewal_info_at: i64,
}

pub struct FailedOrder {
    pub attempts: i64,
    pub retry_at: i64,
    pub error: String,
}

impl StoredCertificate {
    /// How many orders in a row have failed at `directory`.
    pub fn attempts_at(&self, directory: &str) -> i64 {
        if self.tried_directory == directory { self.attempts } else { 0 }
    }

    fn from_row(row: &AnyRow) -> Result<Self> {
        Ok(Self {
            host: row.try_get("host")?,
            pem: row.try_get("pem")?,
            directory: row.try_get("directory")?,
            due_at: row.try_get("due_at")?,
            renewal_info_at: row.try_get("renewal_info_at")?,
            requested_at: row.try_get("requested_at")?,
            tried_directory: row.try_get("tried_directory")?,
            tried_at: row.try_get("tried_at")?,
            attempts: row.try_get("attempts")?,
            retry_at: row.try_get("retry_at")?,
            order_error: row.try_get("order_error")?,
            leased_until: row.try_get("leased_until")?,
            check_error: row.try_get("check_error")?,
        })
    }
}

impl Store {
    /// The rows that have changed at or after a time.
    pub async fn certificates(&self, since: i64) -> Result<Vec<StoredCertificate>> {
        let query = sqlx::query("SELECT * FROM certificates WHERE changed_at >= $1").bind(since);
        query.fetch_all(&self.pool).await?.iter().map(StoredCertificate::from_row).collect()
    }

    pub async fn certificate(&self, host: &str) -> Result<Option<StoredCertificate>> {
        let query = sqlx::query("SELECT * FROM certificates WHERE host = $1").bind(host);
        query.fetch_optional(&self.pool).await?.as_ref().map(StoredCertificate::from_row).transpose()
    }

    /// Notes the directory of a certificate that was stored without one.
    pub async fn set_certificate_directory(&self, host: &str, directory: &str) -> Result<()> {
        let query = sqlx::query("UPDATE certificates SET directory = $2 WHERE host = $1 AND directory = ''");
        self.write_one(query.bind(host).bind(directory)).await?;
        Ok(())
    }

    /// Notes why a host does not seem to point here. An empty `error` says that it does.
    pub async fn set_check_error(&self, host: &str, error: &str, now: i64) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO certificates (host, pem, due_at, attempts, check_error, changed_at) VALUES ($1, '', 0, 0, $2, $3)
             ON CONFLICT (host) DO UPDATE SET check_error = $2, changed_at = $3",
        );
        self.write_one(query.bind(host).bind(error).bind(now)).await?;
        Ok(())
    }

    /// Makes a host's next order due at once, whatever has failed before.
    pub async fn request_renewal(&self, host: &str, now: i64) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO certificates (host, pem, due_at, attempts, requested_at, changed_at) VALUES ($1, '', 0, 0, $2, $2)
             ON CONFLICT (host) DO UPDATE SET requested_at = $2, attempts = 0, retry_at = 0, changed_at = $2",
        );
        self.write_one(query.bind(host).bind(now)).await?;
        Ok(())
    }

    /// Takes a host's order for this server, and counts it against the account's rate limit.
    ///
    /// It does neither if another server has taken the order since the row was read, or the account must wait.
    pub async fn take_order(&self, lease: &OrderLease<'_>, now: i64) -> Result<bool> {
        let _turn = self.turn_to_write().await;
        let mut transaction = self.pool.begin_with(if self.is_sqlite { "BEGIN IMMEDIATE" } else { "BEGIN" }).await?;
        let take = sqlx::query(
            "INSERT INTO certificates (host, pem, due_at, attempts, tried_directory, tried_at, leased_until, changed_at)
             VALUES ($1, '', 0, 0, $2, $3, $4, $3)
             ON CONFLICT (host) DO UPDATE
             SET tried_directory = $2, tried_at = $3, leased_until = $4, attempts = $5, retry_at = 0, changed_at = $3
             WHERE certificates.tried_at = $6 AND certificates.leased_until <= $3",
        );
        let take = take.bind(lease.host).bind(lease.directory).bind(now).bind(lease.until);
        let take = take.bind(lease.seen.attempts_at(lease.directory)).bind(lease.seen.tried_at);
        let is_taken = take.execute(&mut *transaction).await?.rows_affected() > 0
            && spend_order(&mut transaction, lease.directory, lease.rate, now).await?;
        if is_taken {
            transaction.commit().await?;
        } else {
            transaction.rollback().await?;
        }
        Ok(is_taken)
    }

    /// Ends an order that succeeded.
    pub async fn finish_order(&self, host: &str, issued: &IssuedCertificate, now: i64) -> Result<()> {
        let query = sqlx::query(
            "UPDATE certificates
             SET pem = $2, directory = $3, due_at = $4, renewal_info_at = $5, changed_at = $6,
                 requested_at = 0, attempts = 0, retry_at = 0, leased_until = 0, order_error = '', check_error = ''
             WHERE host = $1",
        );
        let query = query.bind(host).bind(&issued.pem).bind(&issued.directory);
        self.write_one(query.bind(issued.due_at).bind(issued.renewal_info_at).bind(now)).await?;
        self.delete_challenge(host).await
    }

    /// Ends an order that failed. The old certificate stays.
    pub async fn fail_order(&self, host: &str, failed: &FailedOrder, now: i64) -> Result<()> {
        // First, since the next order may begin as soon as the lease is given up.
        self.delete_challenge(host).await?;
        let query = sqlx::query(
            "UPDATE certificates SET attempts = $2, retry_at = $3, order_error = $4, leased_until = 0, changed_at = $5
             WHERE host = $1",
        );
        self.write_one(query.bind(host).bind(failed.attempts).bind(failed.retry_at).bind(&failed.error).bind(now))
            .await?;
        Ok(())
    }

    /// Sets when `seen`'s certificate is renewed, and when its authority is asked about that again.
    ///
    /// Gives false, and sets nothing, if the certificate or the second of those times has changed since it was read.
    pub async fn plan_renewal(
        &self,
        seen: &StoredCertificate,
        due_at: i64,
        renewal_info_at: i64,
        now: i64,
    ) -> Result<bool> {
        let query = sqlx::query(
            "UPDATE certificates SET due_at = $4, renewal_info_at = $5, changed_at = $6
             WHERE host = $1 AND pem = $2 AND renewal_info_at = $3",
        );
        let query = query.bind(&seen.host).bind(&seen.pem).bind(seen.renewal_info_at);
        self.write_one(query.bind(due_at).bind(renewal_info_at).bind(now)).await
    }

    async fn delete_challenge(&self, host: &str) -> Result<()> {
        self.write_one(sqlx::query("DELETE FROM acme_challenges WHERE host = $1").bind(host)).await?;
        Ok(())
    }

    pub async fn set_challenge(&self, host: &str, token: &str, key_authorization: &str) -> Result<()> {
        let _turn = self.turn_to_write().await;
        let query = sqlx::query(
            "INSERT INTO acme_challenges (host, token, answer) VALUES ($1, $2, $3)
             ON CONFLICT (host) DO UPDATE SET token = excluded.token, answer = excluded.answer",
        );
        query.bind(host).bind(token).bind(key_authorization).execute(&self.pool).await?;
        Ok(())
    }

    pub async fn challenge(&self, host: &str, token: &str) -> Result<Option<String>> {
        let query = sqlx::query_scalar("SELECT answer FROM acme_challenges WHERE host = $1 AND token = $2");
        self.unless_down(query.bind(host).bind(token).fetch_optional(&self.pool)).await
    }

    /// One of the fleet's own secrets. If it has none of that name, `make` makes it, and the first server's is kept.
    pub async fn secret<E: From<StoreError>>(
        &self,
        name: &str,
        make: impl Future<Output = std::result::Result<String, E>>,
    ) -> std::result::Result<String, E> {
        if let Some(known) = known_secret(&self.pool, name).await? {
            return Ok(known);
        }
        let made = make.await?;
        let _turn = self.turn_to_write().await;
        Ok(keep_secret(&self.pool, name, made).await?)
    }

    /// Deletes a secret, unless another server has replaced `value` already.
    pub async fn forget_secret(&self, name: &str, value: &str) -> Result<()> {
        self.write_one(sqlx::query("DELETE FROM keys WHERE name = $1 AND value = $2").bind(name).bind(value)).await?;
        Ok(())
    }

    /// The names of the secrets that begin with `prefix`, without it.
    pub async fn secret_names(&self, prefix: &str) -> Result<Vec<String>> {
        let names: Vec<String> = sqlx::query_scalar("SELECT name FROM keys").fetch_all(&self.pool).await?;
        Ok(names.iter().filter_map(|name| name.strip_prefix(prefix)).map(str::to_owned).collect())
    }

    /// The response to a self-check, which only a server on this database can give.
    pub fn self_check_response(&self, host: &str, token: &str) -> String {
        let key = blake3::derive_key("overstory self-check", &self.key);
        blake3::keyed_hash(&key, format!("{host} {token}").as_bytes()).to_string()
    }

    /// Runs one statement in SQLite's turn, and says whether it changed a row.
    pub(super) async fn write_one(&self, query: Query<'_, Any, AnyArguments>) -> Result<bool> {
        let _turn = self.turn_to_write().await;
        Ok(query.execute(&self.pool).await?.rows_affected() > 0)
    }
}

pub(super) async fn known_secret(pool: &AnyPool, name: &str) -> Result<Option<String>> {
    Ok(sqlx::query_scalar("SELECT value FROM keys WHERE name = $1").bind(name).fetch_optional(pool).await?)
}

pub(super) async fn keep_secret(pool: &AnyPool, name: &str, value: String) -> Result<String> {
    let add = sqlx::query("INSERT INTO keys (name, value) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    add.bind(name).bind(&value).execute(pool).await?;
    Ok(known_secret(pool, name).await?.unwrap_or(value))
}
