//! A server's background work on the database: what commands and indexing have left behind.

use std::time::Duration;

use super::{Result, Store};
use crate::problem::OneLine;

const INTERVAL: Duration = Duration::from_secs(2);

impl Store {
    /// Runs for as long as the server does.
    pub async fn run_housekeeping(self) {
        let mut was_failing = false;
        loop {
            let result = self.clean_up().await;
            // That the database is away is logged elsewhere.
            if let Err(error) = &result
                && !was_failing
                && !self.is_down()
            {
                tracing::warn!("could not clean up the database: {}; it is tried again", OneLine(&error.to_string()));
            }
            was_failing = result.is_err();
            tokio::time::sleep(INTERVAL).await;
        }
    }

    /// Finishes or undoes what commands that were stopped have left half done.
    pub async fn recover_stopped_jobs(&self) -> Result<()> {
        self.recover_moves().await?;
        self.finish_string_imports().await
    }

    async fn clean_up(&self) -> Result<()> {
        self.recover_stopped_jobs().await?;
        for site in self.sites_with_old_generations().await? {
            self.unit(site).delete_old_generations().await?;
        }
        Ok(())
    }
}
