//! Keeps the fleet and the database in step, apart from any request.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc::UnboundedReceiver;

use super::Fleet;
use super::claims::OwnerChanges;
use crate::store::Store;

/// One query for the whole fleet at this interval, however many requests there are.
const POLL: Duration = Duration::from_millis(50);
/// Where changes are announced, this is only for a restored copy, which announces nothing.
const ANNOUNCED_POLL: Duration = Duration::from_secs(10);
/// A connection that has gone silent must not keep the edits from being read for ever.
const TIMEOUT: Duration = Duration::from_secs(60);
const RETRY: Duration = Duration::from_secs(1);

/// Takes in edits as they are made. While the database is away, pages keep the edits that were last seen.
pub async fn follow_edits(fleet: Arc<Fleet>, store: Store) {
    let mut failing = false;
    loop {
        let pause = if store.announces_changes() && !failing { ANNOUNCED_POLL } else { POLL };
        let _ = tokio::time::timeout(pause, store.changed.notified()).await;
        if store.is_down() {
            continue;
        }
        let Ok(result) = tokio::time::timeout(TIMEOUT, fleet.refresh_edits(&store)).await else { continue };
        match (&result, failing) {
            (Err(error), false) => tracing::error!("{error}; pages keep the edits that were last seen"),
            (Ok(_), true) => tracing::info!("edits are read again"),
            _ => {}
        }
        failing = result.is_err();
    }
}

/// Saves each change of who owns which host, and tries again until the database takes it.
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
