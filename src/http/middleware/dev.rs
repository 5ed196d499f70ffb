//! `--dev`: the browser reloads when its site changes, and errors are shown with their source.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;

use crate::digest::Digest;
use crate::escape::html;
use crate::fleet::Slot;
use crate::http::app::App;
use crate::http::response::content::Content;
use crate::http::response::responses;
use crate::problem::Problem;
use crate::render::RenderRequest;
use crate::{media, text};

const SCRIPT: &str = include_str!("reload.js");
const POLL_INTERVAL: Duration = Duration::from_millis(50);
const MAX_PROBLEMS_SHOWN: usize = 10;
/// How many lines are shown on each side of a problem's own.
const CONTEXT_LINES: usize = 2;

/// Handles the routes that only `--dev` has, and the page of a site that has never loaded.
pub fn handle(app: &Arc<App>, slot: &Arc<Slot>, request: &Parts) -> Option<Response> {
    match request.uri.path() {
        "/_/reload.js" => Some(responses::uncached(StatusCode::OK, media::content_type(".js"), SCRIPT)),
        "/_/reload" => {
            Some(responses::uncached(StatusCode::OK, "text/event-stream", versions(app.clone(), slot.clone())))
        }
        _ if slot.live().is_none() => Some(error_page(app, slot, StatusCode::SERVICE_UNAVAILABLE, &slot.refusal())),
        _ => None,
    }
}

/// Streams the site's version as server-sent events: now, and again each time that it changes.
fn versions(app: Arc<App>, slot: Arc<Slot>) -> Body {
    let events = futures_util::stream::unfold((app, slot, None), async |(app, slot, last_sent)| {
        while !*app.closing.borrow() {
            let current = version(&app, &slot);
            if last_sent != Some(current) {
                let event = format!("retry: 500\ndata: {}\n\n", current.short());
                return Some((Ok::<_, Infallible>(event), (app, slot, Some(current))));
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
        None
    });
    Body::from_stream(events)
}

/// Returns a digest that changes whenever the browser should reload.
fn version(app: &App, slot: &Slot) -> Digest {
    let live = slot.live().map(|site| (site.digest, app.fleet.edits(&site.settings.id).digest));
    Digest::of((live, slot.refusal()))
}

fn script(version: Digest) -> String {
    format!("<script type=\"module\" src=\"/_/reload.js?{}\"></script>", version.short())
}

/// Adds the reload script to a page, and a banner with the reason if an edit was refused.
pub fn with_reload(app: &App, slot: &Slot, render_request: &RenderRequest, body: &[u8]) -> Content {
    let refusal = slot.refusal();
    let version = Digest::of((Some((render_request.site.digest, render_request.edits.digest)), &refusal));
    let mut extra = script(version);
    if !refusal.is_empty() {
        extra += &format!(
            "<div role=\"alert\" lang=\"en\" dir=\"ltr\" style=\"position:fixed;inset:auto 0 0;z-index:2147483647;max-height:60vh;overflow:auto;\
             padding:1rem 1.5rem;background:#fff;color:#111;border-top:4px solid #b91c1c;box-shadow:0 0 2rem #0006;font:1rem/1.5 system-ui,sans-serif\">\
             <strong>The last edit was refused. This is the last good version.</strong>{}</div>",
            describe(app, &refusal)
        );
    }
    let mut text = String::from_utf8_lossy(body).into_owned();
    text.insert_str(text.rfind("</body>").unwrap_or(text.len()), &extra);
    Content::in_memory(media::HTML, Digest::of_bytes(text.as_bytes()), text.into())
}

/// Builds a page that shows `problems`, and reloads when the site changes.
pub fn error_page(app: &App, slot: &Slot, status: StatusCode, problems: &[Problem]) -> Response {
    let html = format!("{}{}", describe(app, problems), script(version(app, slot)));
    responses::uncached(status, media::HTML, responses::page(&status.to_string(), &html))
}

/// Writes the first problems as HTML, each with its source.
fn describe(app: &App, problems: &[Problem]) -> String {
    let describe_one = |problem: &Problem| {
        format!(
            "<p style=\"overflow-wrap:anywhere\">{}</p><pre style=\"overflow:auto;padding:1rem;background:#f4f4f5;color:#111\">{}</pre>",
            html(&problem.to_string()),
            excerpt(app, problem)
        )
    };
    problems.iter().take(MAX_PROBLEMS_SHOWN).map(describe_one).collect()
}

/// Writes the lines around a problem as HTML, with its own line marked.
fn excerpt(app: &App, problem: &Problem) -> String {
    let Some(line @ 1..) = problem.line else { return String::new() };
    let bytes = std::fs::read(app.root.join(&problem.file)).unwrap_or_default();
    let source = text::decode(&bytes).unwrap_or_default();
    let mut excerpt = String::new();
    for (number, text) in (1usize..).zip(source.lines()) {
        if number == line {
            excerpt += &format!("<mark>{number:>4} | {}</mark>\n", html(text));
        } else if number.abs_diff(line) <= CONTEXT_LINES {
            excerpt += &format!("{number:>4} | {}\n", html(text));
        }
    }
    excerpt
}
