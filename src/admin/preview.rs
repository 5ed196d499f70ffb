//! Editing in context. The real page is rendered with marks, and shown in a frame that has no origin and runs none of
//! the site's scripts.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};

use super::extract::Params;
use super::site_context::{SiteAdminContext, browser_origin};
use super::values::{excerpt, locale_json, merge};
use super::{AdminError, AdminResponse, AdminResult, page_list, string_editor};
use crate::content::Page;
use crate::host::Host;
use crate::locale::Locale;
use crate::render::{Marked, Marks, Options, RenderRequest};
use crate::site::{Origin, Route, View, decode_path};
use crate::strings::key_label;
use crate::{escape, token};

const SCRIPT: &str = "static/preview.js";

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PreviewParams {
    path: String,
    /// If not empty, the page is only to be looked at, and its texts cannot be clicked.
    plain: String,
}

/// Makes a render request for a path or a whole URL of the site.
pub fn render_request_for(context: &SiteAdminContext, typed: &str) -> Option<RenderRequest> {
    let url = url::Url::parse("http://relative.invalid").ok()?.join(typed).ok()?;
    let settings = &context.site.settings;
    let mut origin = browser_origin(context, &context.site);
    let host = url.host_str().and_then(|host| Host::from_setting(host).ok());
    match host.filter(|host| settings.own().serving_hosts().any(|own| own == host)) {
        Some(host) => origin = Origin::new(settings, &host, false),
        // Every locale is under its prefix, even one that has a host of its own.
        None => origin.preview = true,
    }
    let path = decode_path(url.path())?.into_owned();
    let query = url.query().unwrap_or_default().into();
    Some(RenderRequest {
        database: Some(context.database.clone()),
        ..RenderRequest::new(context.site.clone(), context.edits.clone(), origin, path, query)
    })
}

/// Returns the path of a page in the preview.
pub fn path_of(context: &SiteAdminContext, page: &Page, locale: usize) -> Option<String> {
    let origin = render_request_for(context, "/")?.origin;
    Some(origin.link(&context.site.settings, locale, &page.versions[locale].as_ref()?.path))
}

struct RenderedPage {
    locale: usize,
    view: View,
    html: String,
}

/// Renders the page or record at the request's path, or else the site's 404 page.
fn render(mut render_request: RenderRequest) -> AdminResult<RenderedPage> {
    let site = render_request.site.clone();
    let pages = site.pages();
    if let Route::Redirect { locale, rest } = site.route(&pages, &render_request.origin, &render_request.path) {
        render_request.path = render_request.origin.path(&site.settings, locale, &rest);
    }
    let (locale, view) = match site.route(&pages, &render_request.origin, &render_request.path) {
        Route::Render { locale, view: view @ (View::Page { .. } | View::Record { .. }) } => (locale, view),
        _ => (render_request.origin.split(&site.settings, &render_request.path).0, View::NotFound),
    };
    let render_view = |view: &View| {
        let options = Options { trace: true, ..Options::default() };
        render_request.render(&pages, locale, view, options).output.map_err(|fault| fault.problems)
    };
    let output = match render_view(&view)? {
        Some(output) => output,
        None => render_view(&View::NotFound)?.ok_or(AdminError::NotFound)?,
    };
    Ok(RenderedPage { locale, view, html: String::from_utf8_lossy(&output.body).into() })
}

/// Links to the editor of a marked text.
fn editor_of(context: &SiteAdminContext, marked: &Marked, locale: &Locale) -> String {
    match marked {
        Marked::String { set, key } => string_editor::link_to(context, locale, set, key),
        Marked::Page(name) => context.link("/pages/edit", &[("locale", locale.tag()), ("name", name)]),
    }
}

/// Shows the frame, and around it the links to other pages and to the texts that cannot be clicked.
pub async fn show(context: SiteAdminContext, Params(params): Params<PreviewParams>) -> AdminResult {
    let path = params.path;
    let marks = Arc::new(Marks::default());
    let mut render_request = render_request_for(&context, &path).ok_or(AdminError::NotFound)?;
    render_request.marks = Some(marks.clone());
    let rendered = render(render_request)?;
    let locale = context.site.locale(rendered.locale);
    let current = match rendered.view {
        View::Page { page, .. } => Some(page),
        _ => None,
    };
    let values = json!({
        "frame": context.link("/preview/frame", &[("path", &path)]),
        "why": context.link("/explain", &[("url", &path)]),
        "is_page": current.is_some(),
        "path": path,
        "may_write": context.user.may_write(locale),
        "language": locale_json(locale),
        "texts": marked_strings(&context, &marks, locale),
        "choices": page_choices(&context, current, rendered.locale),
        "languages": language_choices(&context, current, rendered.locale),
    });
    context.render("preview", values)
}

/// Describes the strings that a page used.
fn marked_strings(context: &SiteAdminContext, marks: &Marks, locale: &Locale) -> Vec<Value> {
    let strings = context.site.strings(locale, &context.edits);
    let mut described = Vec::new();
    for marked in marks.0.lock().iter() {
        let Marked::String { set, key } = marked else { continue };
        let hit = strings.find(key, Some(set)).ok().flatten();
        let text = hit.map(|hit| excerpt(&hit.message.general().written));
        described.push(json!({ "key": key_label(set, key), "text": text, "url": editor_of(context, marked, locale) }));
    }
    described
}

/// Lists the pages that can be previewed in a locale. `current` is the index of the one that is shown.
fn page_choices(context: &SiteAdminContext, current: Option<usize>, locale: usize) -> Vec<Value> {
    let pages = context.site.pages();
    let mut choices = Vec::new();
    for (index, page) in pages.all.iter().enumerate() {
        let Some(path) = path_of(context, page, locale) else { continue };
        let title = page_list::title(context, page, locale);
        choices.push(json!({ "path": path, "title": title, "current": current == Some(index) }));
    }
    choices
}

/// Links to the `current` page in each language, or to the home page where there is no such version.
fn language_choices(context: &SiteAdminContext, current: Option<usize>, locale: usize) -> Vec<Value> {
    let pages = context.site.pages();
    let home_path = |other| Some(render_request_for(context, "/")?.origin.link(&context.site.settings, other, "/"));
    let mut choices = Vec::new();
    for other in context.locales() {
        let page_path = current.and_then(|page| path_of(context, &pages.all[page], other));
        let Some(path) = page_path.or_else(|| home_path(other)) else { continue };
        let more = json!({ "url": context.link("/preview", &[("path", &path)]), "current": other == locale });
        choices.push(merge(locale_json(context.site.locale(other)), more));
    }
    choices
}

/// Shows the site's page itself, inside the frame.
pub async fn frame(context: SiteAdminContext, Params(params): Params<PreviewParams>) -> AdminResult {
    let marks = Arc::new(Marks::default());
    let mut render_request = render_request_for(&context, &params.path).ok_or(AdminError::NotFound)?;
    if params.plain.is_empty() {
        render_request.marks = Some(marks.clone());
    }
    framed(&context, render_request, &marks)
}

/// Renders a page for the frame, with the script that makes its marked texts clickable.
///
/// `marks` is empty for a page that is only to be looked at.
pub fn framed(context: &SiteAdminContext, render_request: RenderRequest, marks: &Marks) -> AdminResult {
    let RenderedPage { locale, mut html, .. } = render(render_request)?;
    let locale = context.site.locale(locale);
    let mut editors = Vec::new();
    if context.user.may_write(locale) {
        editors.extend(marks.0.lock().iter().map(|marked| editor_of(context, marked, locale)));
    }
    let nonce = token::random();
    let script = context.admin.assets.stack.find(SCRIPT).ok_or(AdminError::NotFound)?.text()?;
    let head = format!(
        "<base href=\"{}/\"><script type=\"module\" nonce=\"{nonce}\" id=\"overstory-preview\" data-editors=\"{}\">{script}</script>",
        escape::html(&browser_origin(context, &context.site).own_root()),
        escape::html(&json!(editors).to_string()),
    );
    // Straight after the doctype, where nothing of the page's can swallow it.
    html.insert_str(end_of_doctype(&html), &head);
    Ok(AdminResponse::Preview { html, nonce })
}

/// Returns the offset just past a page's doctype, or 0 if it has none.
fn end_of_doctype(html: &str) -> usize {
    const DOCTYPE: &str = "<!doctype";
    let start = html.trim_start().get(..DOCTYPE.len()).unwrap_or_default();
    match html.find('>') {
        Some(end) if start.eq_ignore_ascii_case(DOCTYPE) => end + 1,
        _ => 0,
    }
}
