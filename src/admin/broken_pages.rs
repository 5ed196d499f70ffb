//! Tells whoever has just changed something which of the site's pages now fail.

use std::collections::HashSet;

use serde::Deserialize;
use serde_json::{Value, json};

use super::AdminResult;
use super::site_context::SiteAdminContext;
use crate::review;
use crate::site::View;
use crate::store::UserRole;

/// The values of `done` that follow a change to what pages show.
const CHANGES: [&str; 4] = ["saved", "undone", "deleted", "renamed"];

/// What the redirect after a change says of it.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Change {
    done: String,
    /// The page that changed, if it was a page.
    name: String,
    collection: String,
    slug: String,
}

/// Lists the pages that fail, if this request is the one that a change redirects to.
///
/// Rendering here, and not before the commit, keeps no other writer waiting.
pub fn after_change(context: &SiteAdminContext) -> AdminResult<Vec<Value>> {
    let change: Change = context.params.parse()?;
    if context.request.is_post || context.is_all_sites() || !CHANGES.contains(&change.done.as_str()) {
        return Ok(Vec::new());
    }
    let changed = changed_view(context, change);
    let broken = review::broken_pages(&context.site, &context.edits, &context.database, changed.as_ref());
    let is_admin = context.user.role == UserRole::Admin;
    let mut causes = HashSet::new();
    let mut listed = Vec::new();
    for page in &broken {
        let shows_cause = is_admin && causes.insert(&page.problem);
        listed.push(json!({ "path": page.path, "cause": shows_cause.then(|| page.problem.to_string()) }));
    }
    Ok(listed)
}

/// Finds the record or page that the request names.
fn changed_view(context: &SiteAdminContext, change: Change) -> Option<View> {
    if change.slug.is_empty() {
        let page = context.site.pages().named(&change.name)?;
        Some(View::Page { page, number: 1 })
    } else {
        Some(View::Record { collection: change.collection, slug: change.slug })
    }
}
