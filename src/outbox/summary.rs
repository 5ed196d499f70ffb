//! An undelivered item as the admin and `outbox list` show it.

use std::collections::HashMap;
use std::sync::Arc;

use serde::Serialize;

use super::{Mail, WebhookCall};
use crate::settings::SiteId;
use crate::store::Undelivered;

/// What may be shown of an undelivered item. It has no mail's body and no webhook's whole URL, which may hold a link
/// that signs someone in, or a key.
#[derive(Serialize)]
pub struct Summary {
    pub id: String,
    /// The site's name. `None` for the admin's own mail, and for a site that is removed or cannot load.
    pub site: Option<Arc<str>>,
    /// The site's id. `None` for the admin's own mail.
    pub site_id: Option<String>,
    pub kind: String,
    pub state: String,
    /// A mail's recipient, or a webhook's scheme, host and port.
    pub to: String,
    pub subject: Option<String>,
    pub submission: Option<String>,
    pub attempts: i64,
    /// When it is next tried if it is waiting, and otherwise when it last was, in ISO 8601.
    pub at: String,
    pub error: Option<String>,
}

impl Summary {
    pub fn of(item: Undelivered, names: &HashMap<SiteId, Arc<str>>) -> Self {
        let mail = serde_json::from_str::<Mail>(&item.payload).ok();
        let to = match &mail {
            Some(mail) => mail.to.clone(),
            None => receiver_of(&item.payload).unwrap_or_default(),
        };
        Self {
            id: item.id,
            site: names.get(&item.site).cloned(),
            site_id: (item.site != SiteId::fleet()).then(|| item.site.to_string()),
            kind: item.kind,
            state: item.state,
            to,
            subject: mail.map(|mail| mail.subject),
            submission: item.submission,
            attempts: item.attempts,
            at: item.at.to_string(),
            error: item.error,
        }
    }
}

fn receiver_of(payload: &str) -> Option<String> {
    let call: WebhookCall = serde_json::from_str(payload).ok()?;
    Some(url::Url::parse(&call.to.url).ok()?.origin().ascii_serialization())
}
