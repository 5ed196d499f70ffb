//! "Why this?": `explain` as a page.

use axum::http::StatusCode;
use serde_json::json;

use super::room::Room;
use super::{Outcome, preview};
use crate::problem::Problem;
use crate::review::Explanation;
use crate::store::UserRole;

pub fn show(room: &Room<'_>) -> Outcome {
    let typed = Some(room.get("url").trim().to_owned()).filter(|url| !url.is_empty()).unwrap_or_else(|| "/".into());
    let Some(render_request) = preview::render_request_for(room, &typed) else {
        let values = json!({ "url": typed, "why": null, "error": room.desk.text("explain.not_a_url", &[]) });
        return room.show_as(StatusCode::UNPROCESSABLE_ENTITY, "explain", values);
    };
    let mut why = Explanation::of(&render_request, false);
    // Settings hold the agency's routes, receivers and keys' names.
    if room.user.role != UserRole::Admin {
        why.settings.retain(|used| used.name.starts_with("params.") || used.name.starts_with("locale"));
    }
    let problems: Vec<String> = why.problems.iter().map(Problem::to_string).collect();
    room.show("explain", json!({ "url": typed, "why": why, "problems": problems }))
}
