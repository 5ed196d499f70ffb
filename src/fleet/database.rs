//! Keeps the fleet and the database in step, apart from any request.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc::UnboundedReceiver;

use super::Fleet;
use super::claims::OwnerChanges;
use crate::store::Store;

/// One query for the whole fleet at this interval, however many requests there are.
const POLL: Duration = Duration::from_millis(200);
const RETRY: Duration = Duration::from_secs(1);

/// While the database is away, pages keep the edits that were last seen.
pub async fn follow_edits(fleet: Arc<Fleet>, store: Store) {
    let mut failing = false;
    loop {
        tokio::time::sleep(POLL).await;
        let result = fleet.refresh_edits(&store).await;
        match (&result, failing) {
            (Err(error), false) => tracing::error!("{error}; pages keep the edits that were last seen"),
            (Ok(_), true) => tracing::info!("the database answers again"),
            _ => {}
        }
        failing = result.is_err();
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
