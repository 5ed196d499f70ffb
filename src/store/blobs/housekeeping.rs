//! A server's background work on blobs. Any number of servers may do it at once.

use std::time::Duration;

use crate::problem::OneLine;
use crate::store::{Result, Store};

/// How often the work is done that should not wait.
const OFTEN: Duration = Duration::from_secs(2);
/// How often old files are looked for.
const SELDOM: Duration = Duration::from_hours(1);
/// How soon work that has failed is tried again.
const RETRY: Duration = Duration::from_secs(10);

impl Store {
    /// Runs for as long as the server does. The jobs run side by side, so a store that hangs holds up only its own.
    pub async fn keep_blobs(self) {
        if let Err(error) = self.outside_store_to_write(&self.storage_url()) {
            tracing::error!("{error}; no file can be stored");
        }
        tokio::join!(
            self.follow_erasures(),
            self.repeat("delete stored files", OFTEN, || self.delete_loose_objects()),
            self.repeat("delete unused files", SELDOM, || self.delete_expired_files()),
            self.repeat("convert an earlier release's uploads", SELDOM, || async {
                self.convert_uploads(&self.storage_url()).await.map(drop)
            }),
        );
    }

    async fn follow_erasures(&self) {
        let mut since = 0;
        loop {
            // That the database is away is logged elsewhere.
            since = self.erase_noted_files(since).await.unwrap_or(since);
            tokio::time::sleep(OFTEN).await;
        }
    }

    async fn delete_expired_files(&self) -> Result<()> {
        self.delete_expired_uploads().await?;
        self.delete_expired_blobs().await?;
        self.forget_erased_files().await
    }

    /// Does `work` now and at each interval, and logs when it begins to fail.
    async fn repeat<F: Future<Output = Result<()>>>(&self, job: &str, interval: Duration, work: impl Fn() -> F) {
        let mut was_failing = false;
        loop {
            let result = work().await;
            if let Err(error) = &result
                && !was_failing
                && !self.is_down()
            {
                tracing::warn!("could not {job}: {}; it is tried again", OneLine(&error.to_string()));
            }
            was_failing = result.is_err();
            tokio::time::sleep(if was_failing { RETRY } else { interval }).await;
        }
    }
}
