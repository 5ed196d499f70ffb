//! The mail and webhooks of all sites that have not been delivered.

use serde_json::json;

use super::context::AdminContext;
use super::{AdminError, AdminResponse, AdminResult};
use crate::outbox::Summary;
use crate::store::{OutboxFilter, User};

const PER_PAGE: u64 = 25;

pub fn list(context: &AdminContext<'_>, _: &User) -> AdminResult {
    let fleet = &context.admin.fleet;
    let paging = context.paging(PER_PAGE);
    let found = context.database.wait(context.admin.store.undelivered(&OutboxFilter::default(), paging.span()))?;
    let (found, paging) = paging.finish(context, found);
    let names = fleet.hosts.load().names_by_id();
    let rows: Vec<Summary> = found.into_iter().map(|item| Summary::of(item, &names)).collect();
    let has_failed = rows.iter().any(|row| row.state == "failed");
    let has_relay = fleet.config.load().mail.relay.is_some();
    context
        .render("outbox", json!({ "rows": rows, "paging": paging, "has_failed": has_failed, "has_relay": has_relay }))
}

/// Sends the item that the request names again, or else all that have failed.
pub fn retry(context: &AdminContext<'_>, _: &User) -> AdminResult {
    let filter = match context.get("id") {
        id if id.is_empty() => OutboxFilter { state: Some("failed".into()), ..OutboxFilter::default() },
        id => OutboxFilter { id: Some(id), ..OutboxFilter::default() },
    };
    let count = context.database.wait(context.admin.store.retry_undelivered(&filter))?;
    done(context, count, "outbox_retried", "retried")
}

pub fn discard(context: &AdminContext<'_>, _: &User) -> AdminResult {
    let filter = OutboxFilter { id: Some(context.get("id")), ..OutboxFilter::default() };
    let count = context.database.wait(context.admin.store.discard_undelivered(&filter))?;
    done(context, count, "outbox_discarded", "deleted")
}

fn done(context: &AdminContext<'_>, count: usize, action: &str, notice: &str) -> AdminResult {
    if count == 0 {
        return Err(AdminError::NotFound);
    }
    context.database.with(async |unit| unit.log(action, &[&context.get("id")]).await)?;
    Ok(AdminResponse::Redirect(format!("/outbox?done={notice}")))
}
