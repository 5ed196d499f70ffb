//! "Why this?": `explain` as a page.

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::json;

use super::extract::Params;
use super::site_context::SiteAdminContext;
use super::{AdminResult, preview};
use crate::problem::Problem;
use crate::review::Explanation;
use crate::store::UserRole;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ExplainParams {
    url: String,
}

pub async fn show(context: SiteAdminContext, Params(params): Params<ExplainParams>) -> AdminResult {
    let url = match params.url.trim() {
        "" => "/",
        url => url,
    };
    let Some(render_request) = preview::render_request_for(&context, url) else {
        let values = json!({ "url": url, "why": null, "error": context.text("explain.not_a_url", &[]) });
        return context.render_with_status(StatusCode::UNPROCESSABLE_ENTITY, "explain", values);
    };
    let mut explanation = Explanation::of(&render_request, false);
    // Settings hold the agency's routes, receivers and keys' names.
    if context.user.role != UserRole::Admin {
        explanation.settings.retain(|used| used.name.starts_with("params.") || used.name.starts_with("locale"));
    }
    let problems: Vec<String> = explanation.problems.iter().map(Problem::to_string).collect();
    context.render("explain", json!({ "url": url, "why": explanation, "problems": problems }))
}
