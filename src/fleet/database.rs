//! Keeps the fleet and the database in step, apart from any request.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc::UnboundedReceiver;

use super::Fleet;
use super::claims::OwnerChanges;
use crate::store::{self, Store};
use crate::strings::Edits;

/// One query for the whole fleet at this interval, however many requests there are.
const POLL: Duration = Duration::from_millis(200);
const RETRY: Duration = Duration::from_secs(1);

impl Fleet {
    /// Takes in the edits made since the revision `seen`, and returns the latest.
    pub async fn refresh_edits(&self, store: &Store, seen: Option<i64>) -> store::Result<i64> {
        let changes = store.changes_since(seen).await?;
        if changes.is_complete || !changes.sites.is_empty() {
            let mut edits = if changes.is_complete { HashMap::new() } else { HashMap::clone(&self.edits.load()) };
            edits.extend(changes.sites.into_iter().map(|(site, rows)| (site, Arc::new(Edits::new(rows)))));
            self.edits.store(Arc::new(edits));
        }
        Ok(changes.revision)
    }
}

/// While the database is away, pages keep the edits that were last seen.
pub async fn follow_edits(fleet: Arc<Fleet>, store: Store, mut seen: i64) {
    let mut failing = false;
    loop {
        tokio::time::sleep(POLL).await;
        let result = fleet.refresh_edits(&store, Some(seen)).await;
        match (&result, failing) {
            (Err(error), false) => tracing::error!("{error}; pages keep the edits that were last seen"),
            (Ok(_), true) => tracing::info!("the database answers again"),
            _ => {}
        }
        failing = result.is_err();
        seen = result.unwrap_or(seen);
    }
}

pub async fn save_claims(store: Store, mut changes: UnboundedReceiver<OwnerChanges>) {
    while let Some(changes) = changes.recv().await {
        let mut logged = false;
        while let Err(error) = store.save_claims(&changes).await {
            if !std::mem::replace(&mut logged, true) {
                tracing::error!("{error}; who owns which host will be saved when it answers");
            }
            tokio::time::sleep(RETRY).await;
        }
    }
}
