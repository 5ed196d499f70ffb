//! The mail and webhooks of all sites that have not been delivered.

use serde::Deserialize;
use serde_json::json;

use super::context::AdminContext;
use super::extract::Params;
use super::paging::Paging;
use super::{AdminError, AdminResponse, AdminResult};
use crate::outbox::Summary;
use crate::store::OutboxFilter;

const PER_PAGE: u64 = 25;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ItemForm {
    id: String,
}

pub async fn list(context: AdminContext) -> AdminResult {
    let fleet = &context.admin.fleet;
    let paging = Paging::new(&context, PER_PAGE);
    let found = context.database.wait(context.admin.store.undelivered(&OutboxFilter::default(), paging.span()))?;
    let (found, paging) = paging.finish(found);
    let names = fleet.hosts.load().names_by_id();
    let rows: Vec<Summary> = found.into_iter().map(|item| Summary::of(item, &names)).collect();
    let has_failed = rows.iter().any(|row| row.state == "failed");
    let has_relay = fleet.config.load().mail.relay.is_some();
    context
        .render("outbox", json!({ "rows": rows, "paging": paging, "has_failed": has_failed, "has_relay": has_relay }))
}

/// Sends the item that the request names again, or else all that have failed.
pub async fn retry(context: AdminContext, Params(form): Params<ItemForm>) -> AdminResult {
    let mut filter = OutboxFilter::default();
    if form.id.is_empty() {
        filter.state = Some("failed".into());
    } else {
        filter.id = Some(form.id.clone());
    }
    let count = context.database.wait(context.admin.store.retry_undelivered(&filter))?;
    log_and_redirect(&context, &form.id, count, "outbox_retried", "retried")
}

pub async fn discard(context: AdminContext, Params(form): Params<ItemForm>) -> AdminResult {
    let filter = OutboxFilter { id: Some(form.id.clone()), ..OutboxFilter::default() };
    let count = context.database.wait(context.admin.store.discard_undelivered(&filter))?;
    log_and_redirect(&context, &form.id, count, "outbox_discarded", "deleted")
}

fn log_and_redirect(context: &AdminContext, id: &str, count: usize, action: &str, notice: &str) -> AdminResult {
    if count == 0 {
        return Err(AdminError::NotFound);
    }
    context.database.with(async |unit| unit.log(action, &[id]).await)?;
    Ok(AdminResponse::Redirect(format!("/outbox?done={notice}")))
}
