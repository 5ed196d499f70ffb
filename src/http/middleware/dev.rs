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
const LOOK_EVERY: Duration = Duration::from_millis(50);

/// The routes that only `--dev` has, and the page of a site that has never loaded.
pub fn handle(app: &Arc<App>, slot: &Arc<Slot>, request: &Parts) -> Option<Response> {
    match request.uri.path() {
        "/_/reload.js" => Some(responses::uncached(StatusCode::OK, media::content_type(".js"), SCRIPT)),
        "/_/reload" => {
            Some(responses::uncached(StatusCode::OK, "text/event-stream", versions(app.clone(), slot.clone())))
        }
        _ => slot.live().is_none().then(|| error_page(app, slot, StatusCode::SERVICE_UNAVAILABLE, &slot.refusal())),
    }
}

/// Sends the site's version now, and again each time that it changes.
fn versions(app: Arc<App>, slot: Arc<Slot>) -> Body {
    Body::from_stream(futures_util::stream::unfold((app, slot, None), async |(app, slot, sent)| {
        while !*app.closing.borrow() {
            let now = version(&app, &slot);
            if sent != Some(now) {
                return Some((
                    Ok::<_, Infallible>(format!("retry: 500\ndata: {}\n\n", now.short())),
                    (app, slot, Some(now)),
                ));
            }
            tokio::time::sleep(LOOK_EVERY).await;
        }
        None
    }))
}

fn version(app: &App, slot: &Slot) -> Digest {
    let live = slot.live().map(|site| app.fleet.edited(site));
    Digest::of((live.map(|(site, edits)| (site.digest, edits.digest)), slot.refusal()))
}

fn script(version: Digest) -> String {
    format!("<script type=\"module\" src=\"/_/reload.js?{}\"></script>", version.short())
}

/// A page with the reload script in it, and over it the reason if an edit was refused.
pub fn with_reload(app: &App, slot: &Slot, render_request: &RenderRequest, body: &[u8]) -> Content {
    let refusal = slot.refusal();
    let mut extra = script(Digest::of((Some((render_request.site.digest, render_request.edits.digest)), &refusal)));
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

pub fn error_page(app: &App, slot: &Slot, status: StatusCode, problems: &[Problem]) -> Response {
    responses::uncached(
        status,
        media::HTML,
        responses::page(&status.to_string(), &(describe(app, problems) + &*script(version(app, slot)))),
    )
}

fn describe(app: &App, problems: &[Problem]) -> String {
    let describe = |problem: &Problem| {
        let source = std::fs::read(app.root.join(&problem.file)).unwrap_or_default();
        let (source, line) = (text::decode(&source).unwrap_or_default(), problem.line.unwrap_or(0));
        let near = (1usize..).zip(source.lines()).filter(|(number, _)| line > 0 && number.abs_diff(line) <= 2);
        let lines = near.map(|(number, text)| match number == line {
            true => format!("<mark>{number:>4} | {}</mark>\n", html(text)),
            false => format!("{number:>4} | {}\n", html(text)),
        });
        format!(
            "<p style=\"overflow-wrap:anywhere\">{}</p><pre style=\"overflow:auto;padding:1rem;background:#f4f4f5;color:#111\">{}</pre>",
            html(&problem.to_string()),
            lines.collect::<String>()
        )
    };
    problems.iter().take(10).map(describe).collect()
}
