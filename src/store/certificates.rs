//! Certificates that were ordered by ACME, and what all servers must know while one is.

use std::time::Duration;

use sqlx::AnyPool;

use super::{Result, Store, StoreError, now};

pub struct StoredCertificate {
    pub host: String,
    /// Empty until the first order succeeds.
    pub pem: String,
    pub due_at: i64,
}

impl Store {
    /// Those that have changed at or after a time.
    pub async fn certificates(&self, since: i64) -> Result<Vec<StoredCertificate>> {
        let query = sqlx::query_as("SELECT host, pem, due_at FROM certificates WHERE changed_at >= $1");
        let rows = query.bind(since).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|(host, pem, due_at)| StoredCertificate { host, pem, due_at }).collect())
    }

    /// If an order is due, no other server gets it until `lease` has passed. Gives the number of this attempt.
    pub async fn take_order(&self, host: &str, lease: Duration) -> Result<Option<u32>> {
        let _turn = self.turn_to_write().await;
        let query = sqlx::query_scalar::<_, i64>(
            "INSERT INTO certificates (host, pem, due_at, attempts, changed_at) VALUES ($1, '', $3, 1, $2)
             ON CONFLICT (host) DO UPDATE SET due_at = $3, attempts = certificates.attempts + 1, changed_at = $2
             WHERE certificates.due_at <= $2 RETURNING attempts",
        );
        let attempts = query.bind(host).bind(now()).bind(now() + lease.as_secs() as i64).fetch_all(&self.pool).await?;
        Ok(attempts.first().map(|attempts| *attempts as u32))
    }

    /// With no `pem` the order failed, and the old certificate stays.
    pub async fn finish_order(&self, host: &str, pem: Option<String>, due_at: i64) -> Result<()> {
        let _turn = self.turn_to_write().await;
        let query = sqlx::query(
            "UPDATE certificates
             SET pem = coalesce($2, pem), attempts = CASE WHEN $2 IS NULL THEN attempts ELSE 0 END, due_at = $3, changed_at = $4
             WHERE host = $1",
        );
        query.bind(host).bind(pem).bind(due_at).bind(now()).execute(&self.pool).await?;
        sqlx::query("DELETE FROM acme_challenges WHERE host = $1").bind(host).execute(&self.pool).await?;
        Ok(())
    }

    pub async fn set_challenge(&self, host: &str, token: &str, answer: &str) -> Result<()> {
        let _turn = self.turn_to_write().await;
        let query = sqlx::query(
            "INSERT INTO acme_challenges (host, token, answer) VALUES ($1, $2, $3)
             ON CONFLICT (host) DO UPDATE SET token = excluded.token, answer = excluded.answer",
        );
        Ok(query.bind(host).bind(token).bind(answer).execute(&self.pool).await.map(drop)?)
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
}

pub(super) async fn known_secret(pool: &AnyPool, name: &str) -> Result<Option<String>> {
    Ok(sqlx::query_scalar("SELECT value FROM keys WHERE name = $1").bind(name).fetch_optional(pool).await?)
}

pub(super) async fn keep_secret(pool: &AnyPool, name: &str, value: String) -> Result<String> {
    let add = sqlx::query("INSERT INTO keys (name, value) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    add.bind(name).bind(&value).execute(pool).await?;
    Ok(known_secret(pool, name).await?.unwrap_or(value))
}
