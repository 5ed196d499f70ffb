//! Whether PostgreSQL is there, and its word that something has changed. Both come over one connection apart from the
//! pool, so a busy pool is not taken for an outage.

use std::time::Duration;

use sqlx::postgres::{PgListener, PgPoolOptions};
use tokio::time::timeout;

use super::connect::CONNECT_TIMEOUT;
use super::{Result, Store, StoreError};

pub(super) const CHANNEL: &str = "overstory";
/// How often a quiet connection is tried.
const PING_INTERVAL: Duration = Duration::from_secs(1);
const PING_TIMEOUT: Duration = Duration::from_secs(5);
const RECONNECT: Duration = Duration::from_millis(500);

impl Store {
    pub fn is_down(&self) -> bool {
        *self.down.borrow()
    }

    /// Whether another server's change is announced, and need not be polled for.
    pub fn announces_changes(&self) -> bool {
        !self.is_sqlite
    }

    /// While the database is away, work fails at once, and so holds no turn that a page without it needs.
    pub(super) async fn unless_down<T, E: Into<StoreError>>(
        &self,
        work: impl Future<Output = std::result::Result<T, E>>,
    ) -> Result<T> {
        let mut down = self.down.subscribe();
        tokio::select! {
            biased;
            _ = down.wait_for(|is_down| *is_down) => Err(StoreError("it is not answering".into())),
            result = work => result.map_err(Into::into),
        }
    }

    /// Runs for as long as the server does. `url` is the one that the store was opened with.
    pub async fn listen(self, url: String) {
        while self.announces_changes() {
            let mut has_connected = false;
            let error = self.listen_once(&url, &mut has_connected).await;
            // A lost connection is no outage if the next one is made.
            if !has_connected {
                let was_down = self.down.send_replace(true);
                if !was_down {
                    tracing::error!("{error}; pages keep the edits that were last seen, and writes are refused");
                }
            }
            tokio::time::sleep(if has_connected { RECONNECT / 10 } else { RECONNECT }).await;
        }
    }

    async fn listen_once(&self, url: &str, has_connected: &mut bool) -> StoreError {
        let listen = async {
            let pool = PgPoolOptions::new()
                .max_connections(1)
                .max_lifetime(None)
                .acquire_timeout(CONNECT_TIMEOUT)
                .connect_lazy(url)?;
            let mut listener = PgListener::connect_with(&pool).await?;
            listener.eager_reconnect(false);
            timeout(PING_TIMEOUT, listener.listen(CHANNEL)).await.unwrap_or(Err(sqlx::Error::PoolTimedOut))?;
            *has_connected = true;
            if self.down.send_replace(false) {
                tracing::info!("the database answers again");
            }
            // What was announced while there was no connection is caught up on too.
            self.changed.notify_one();
            loop {
                match timeout(PING_INTERVAL, listener.try_recv()).await {
                    Ok(Ok(Some(_))) => self.changed.notify_one(),
                    Ok(lost) => return lost.map(drop),
                    Err(_) => {
                        let ping = timeout(PING_TIMEOUT, sqlx::Executor::execute(&mut listener, "SELECT 1"));
                        ping.await.unwrap_or(Err(sqlx::Error::PoolTimedOut))?;
                    }
                }
            }
        };
        match listen.await {
            Ok(()) => StoreError("the connection was lost".into()),
            Err(error) => StoreError::from(error),
        }
    }
}
