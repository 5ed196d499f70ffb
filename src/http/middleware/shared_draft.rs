//! Shows the site under a draft to a visitor who has a share link's cookie.
//!
//! A request under a draft uses neither the response cache nor the page cache, and commits nothing. So what is meant to
//! be stored, such as a sign-in, is handled by the published site.

use std::sync::Arc;
use std::time::Duration;

use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode};
use axum::response::Response;

use crate::digest::Digest;
use crate::fleet::Slot;
use crate::host::Host;
use crate::http::app::App;
use crate::http::app::shared_drafts::{DraftSnapshot, LinkError};
use crate::http::cookies;
use crate::http::request::header_values::accepted_languages;
use crate::http::response::content::Content;
use crate::http::response::{cache_control, headers, responses};
use crate::layer::FORMS;
use crate::locale::best_match;
use crate::publishing::SHARE_PATH;
use crate::render::RenderRequest;
use crate::settings::Settings;
use crate::site::{Origin, Site};
use crate::{escape, media};

/// What follows [`SHARE_PATH`] in the link that leaves the preview.
pub const LEAVE: &str = "leave";
const BAR_STYLE: &str = "position:sticky;bottom:0;z-index:2147483647;box-sizing:border-box;width:100%;padding:.6rem 1rem;\
                         background:#fde68a;color:#111;text-align:center;font:1rem/1.4 system-ui,sans-serif";

/// Over HTTPS the prefix keeps a site on a neighbouring subdomain from planting one.
fn cookie_name(https: bool) -> &'static str {
    if https { "__Host-shared_draft" } else { "shared_draft" }
}

/// Returns the token in the request's cookie, which may be anything. Share links themselves work whatever it is.
pub fn token(request: &Parts, https: bool) -> Option<&str> {
    let token = cookies::values(request, cookie_name(https)).next()?;
    if request.uri.path().starts_with(SHARE_PATH) { None } else { Some(token) }
}

/// Sets the cookie. A `lifetime` of zero removes it.
pub fn set_cookie(response: &mut Response, token: &str, lifetime: Duration, https: bool) {
    cookies::set(response, cookie_name(https), token, lifetime, https);
}

/// Finds the draft that a cookie's token shows. `None` leaves the visitor with the published site, and an error is the
/// response to give.
pub async fn find(
    app: &App,
    request: &Parts,
    https: bool,
    slot: &Slot,
    token: &str,
) -> Result<Option<Arc<DraftSnapshot>>, Box<Response>> {
    let Some(live) = slot.live() else { return Ok(None) };
    let mut response = match app.shared_drafts.open(app, slot, &live, token).await {
        Ok(link) => return Ok(Some(link.snapshot)),
        Err(LinkError::Unknown | LinkError::Ended) => return Ok(None),
        Err(LinkError::BrokenDraft) => broken_draft(app, request, &live),
        Err(LinkError::Failed(status)) => responses::status(status),
    };
    headers::add_defaults(&mut response, https);
    keep_private(&mut response);
    Err(response.into())
}

/// Whether `draft` has the form `name` just as `published` has it.
pub fn has_same_form(draft: &Site, published: &Site, name: &str) -> bool {
    let path = format!("{FORMS}{name}.toml");
    let versions = |site: &Site| Vec::from_iter(site.stack.all(&path).map(|found| found.file.version()));
    versions(draft) == versions(published)
}

/// Returns the origin of a request with the cookie. The cookie reaches one host alone, so the default locale's host also
/// serves the locales that have hosts of their own, as a preview host does.
pub fn origin(settings: &Settings, host: &Host, is_preview_host: bool) -> Origin {
    let origin = Origin::new(settings, host, is_preview_host);
    let serves_all = (0..settings.locales.len()).all(|locale| origin.serves(settings, locale));
    if origin.serves(settings, 0) && !serves_all { Origin::new(settings, host, true) } else { origin }
}

/// Keeps a response out of every cache and search engine, whatever headers it has.
pub fn keep_private(response: &mut Response) {
    cache_control::forbid(response);
    response.headers_mut().insert("x-robots-tag", HeaderValue::from_static("noindex"));
}

/// Returns a page with a bar at its end, which says that this is a draft and offers to leave it. A fragment gets none.
pub fn with_bar(render_request: &RenderRequest, locale: usize, page: &[u8]) -> Content {
    let mut html = String::from_utf8_lossy(page).into_owned();
    if let Some(end) = html.rfind("</body>") {
        let notice = message(render_request, locale, "shared_draft.notice");
        let tag = render_request.site.locale(locale);
        html.insert_str(end, &format!("<aside lang=\"{tag}\" dir=\"auto\" style=\"{BAR_STYLE}\">{notice}</aside>"));
    }
    Content::in_memory(media::HTML, Digest::of_bytes(html.as_bytes()), html.into())
}

/// Makes the page for a draft whose settings do not load.
pub fn broken_draft(app: &App, request: &Parts, site: &Arc<Site>) -> Response {
    message_page(app, request, site, StatusCode::INTERNAL_SERVER_ERROR, "shared_draft.broken")
}

/// Makes a plain page with the string `key`, in the one of the site's locales that the browser prefers.
pub fn message_page(app: &App, request: &Parts, site: &Arc<Site>, status: StatusCode, key: &str) -> Response {
    let locale = best_match(&accepted_languages(request).wanted, &site.settings.listed()).unwrap_or(0);
    let render_request = RenderRequest::synthetic(site, &app.fleet.edits(&site.settings.id), locale, "/");
    let html =
        format!("<p lang=\"{}\" dir=\"auto\">{}</p>", site.locale(locale), message(&render_request, locale, key));
    responses::uncached(status, media::HTML, responses::page(status.as_str(), &html))
}

/// Writes the string `key` as HTML, and after it the link to the published site.
fn message(render_request: &RenderRequest, locale: usize, key: &str) -> String {
    let text = |key| escape::html(&render_request.starter_text(locale, key, &[]));
    let leave = text("shared_draft.leave");
    format!(
        "{} <a href=\"{SHARE_PATH}{LEAVE}\" style=\"color:inherit;text-decoration:underline\">{leave}</a>",
        text(key)
    )
}
