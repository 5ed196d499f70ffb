//! Tells whoever has just changed something which of the site's pages now fail.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::site_context::SiteAdminContext;
use crate::review;
use crate::schema::SLUG;
use crate::site::View;
use crate::store::UserRole;

/// The values of `done` that follow a change to what pages show.
const CHANGES: [&str; 4] = ["saved", "undone", "deleted", "renamed"];

/// The pages that fail, if this request is the one that a change redirects to. Rendering here, and not before the commit,
/// keeps no other writer waiting.
pub fn after_change(context: &SiteAdminContext<'_>) -> Vec<Value> {
    if context.request.is_post || context.is_all_sites() || !CHANGES.contains(&context.get("done").as_str()) {
        return Vec::new();
    }
    let broken = review::broken_pages(&context.site, &context.edits, &context.database, changed_view(context).as_ref());
    let is_admin = context.user.role == UserRole::Admin;
    let mut causes = HashSet::new();
    let mut listed = Vec::new();
    for page in &broken {
        let shows_cause = is_admin && causes.insert(&page.problem);
        listed.push(json!({ "path": page.path, "cause": shows_cause.then(|| page.problem.to_string()) }));
    }
    listed
}

/// The record or page that the request names.
fn changed_view(context: &SiteAdminContext<'_>) -> Option<View> {
    let slug = context.get(SLUG);
    if slug.is_empty() {
        let page = context.site.pages().named(&context.get("name"))?;
        Some(View::Page { page, number: 1 })
    } else {
        Some(View::Record { collection: context.get("collection"), slug })
    }
}
