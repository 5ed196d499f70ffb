//! Editing in context. The real page is rendered with marks, and shown in a frame that has no origin and runs none of
//! the site's scripts.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::json;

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

/// A visit to a path or a whole URL of the site.
pub fn render_request_for(context: &SiteAdminContext, written: &str) -> Option<RenderRequest> {
    let url = url::Url::parse("http://relative.invalid").ok()?.join(written).ok()?;
    let (settings, mut origin) = (&context.site.settings, browser_origin(context, &context.site));
    let host = url.host_str().and_then(|host| Host::from_setting(host).ok());
    match host.filter(|host| settings.own().serving_hosts().any(|own| own == host)) {
        Some(host) => origin = Origin::new(settings, &host, false),
        // Every locale is under its prefix, even one that has a host of its own.
        None => origin.preview = true,
    }
    let (path, query) = (decode_path(url.path())?.into_owned(), url.query().unwrap_or_default().into());
    Some(RenderRequest {
        database: Some(context.database.clone()),
        ..RenderRequest::new(context.site.clone(), context.edits.clone(), origin, path, query)
    })
}

/// The path of a page in the preview.
pub fn path_of(context: &SiteAdminContext, page: &Page, locale: usize) -> Option<String> {
    let origin = render_request_for(context, "/")?.origin;
    Some(origin.link(&context.site.settings, locale, &page.versions[locale].as_ref()?.path))
}

/// The locale, what is shown, and its HTML.
fn render(mut render_request: RenderRequest) -> AdminResult<(usize, View, String)> {
    let (site, pages) = (render_request.site.clone(), render_request.site.pages());
    if let Route::Redirect { locale, rest } = site.route(&pages, &render_request.origin, &render_request.path) {
        render_request.path = render_request.origin.path(&site.settings, locale, &rest);
    }
    let (locale, view) = match site.route(&pages, &render_request.origin, &render_request.path) {
        Route::Render { locale, view: view @ (View::Page { .. } | View::Record { .. }) } => (locale, view),
        _ => (render_request.origin.split(&site.settings, &render_request.path).0, View::NotFound),
    };
    let html =
        |view: &View| render_request.render(&pages, locale, view, Options { trace: true, ..Options::default() }).output;
    let answer = html(&view).and_then(|answer| answer.map_or_else(|| html(&View::NotFound), |answer| Ok(Some(answer))));
    let body = answer.map_err(|fault| fault.problems)?.ok_or(AdminError::NotFound)?.body;
    Ok((locale, view, String::from_utf8_lossy(&body).into()))
}

fn editor_of(context: &SiteAdminContext, marked: &Marked, locale: &Locale) -> String {
    match marked {
        Marked::String { set, key } => string_editor::link_to(context, locale, set, key),
        Marked::Page(name) => context.link("/pages/edit", &[("locale", locale.tag()), ("name", name)]),
    }
}

fn marked_render_request(context: &SiteAdminContext, path: &str) -> AdminResult<(RenderRequest, Arc<Marks>)> {
    let marks = Arc::new(Marks::default());
    Ok((
        RenderRequest { marks: Some(marks.clone()), ..render_request_for(context, path).ok_or(AdminError::NotFound)? },
        marks,
    ))
}

/// The frame, and around it the ways to other pages and to the texts that cannot be clicked.
pub async fn show(context: SiteAdminContext, Params(params): Params<PreviewParams>) -> AdminResult {
    let (render_request, marks) = marked_render_request(&context, &params.path)?;
    let (path, pages) = (params.path, context.site.pages());
    let (index, view, _) = render(render_request)?;
    let (locale, current) =
        (context.site.locale(index), if let View::Page { page, .. } = view { Some(page) } else { None });
    let strings = context.site.strings(locale, &context.edits);
    let texts = marks.0.lock().clone().into_iter().filter_map(|marked| {
        let Marked::String { set, key } = &marked else { return None };
        let text = strings.find(key, Some(set)).ok().flatten().map(|hit| excerpt(&hit.message.general().written));
        Some(json!({ "key": key_label(set, key), "text": text, "url": editor_of(&context, &marked, locale) }))
    });
    let choices = pages.all.iter().enumerate().filter_map(|(each, page)| {
        let title = page_list::title(&context, page, index);
        Some(json!({ "path": path_of(&context, page, index)?, "title": title, "current": current == Some(each) }))
    });
    let languages = context.locales().into_iter().filter_map(|other| {
        let own = current.and_then(|page| path_of(&context, &pages.all[page], other));
        let path =
            own.or_else(|| Some(render_request_for(&context, "/")?.origin.link(&context.site.settings, other, "/")))?;
        let more = json!({ "url": context.link("/preview", &[("path", &path)]), "current": other == index });
        Some(merge(locale_json(context.site.locale(other)), more))
    });
    let values = json!({
        "frame": context.link("/preview/frame", &[("path", &path)]),
        "why": context.link("/explain", &[("url", &path)]),
        "is_page": current.is_some(),
        "path": path,
        "may_write": context.user.may_write(locale),
        "language": locale_json(locale),
        "texts": Vec::from_iter(texts),
        "choices": Vec::from_iter(choices),
        "languages": Vec::from_iter(languages),
    });
    context.render("preview", values)
}

pub async fn frame(context: SiteAdminContext, Params(params): Params<PreviewParams>) -> AdminResult {
    let (render_request, marks) = marked_render_request(&context, &params.path)?;
    framed(
        &context,
        RenderRequest { marks: render_request.marks.clone().filter(|_| params.plain.is_empty()), ..render_request },
        &marks,
    )
}

/// `marks` is empty for a page that is only to be looked at.
pub fn framed(context: &SiteAdminContext, render_request: RenderRequest, marks: &Marks) -> AdminResult {
    let (locale, _, mut html) = render(render_request)?;
    let locale = context.site.locale(locale);
    let editors: Vec<String> = marks
        .0
        .lock()
        .iter()
        .filter(|_| context.user.may_write(locale))
        .map(|marked| editor_of(context, marked, locale))
        .collect();
    let (nonce, script) =
        (token::random(), context.admin.assets.stack.find(SCRIPT).ok_or(AdminError::NotFound)?.text()?);
    let head = format!(
        "<base href=\"{}/\"><script type=\"module\" nonce=\"{nonce}\" id=\"overstory-preview\" data-editors=\"{}\">{script}</script>",
        escape::html(&browser_origin(context, &context.site).own_root()),
        escape::html(&json!(editors).to_string()),
    );
    // Straight after the doctype, where nothing of the page's can swallow it.
    let doctype = html.trim_start().get(..9).is_some_and(|start| start.eq_ignore_ascii_case("<!doctype"));
    html.insert_str(html.find('>').filter(|_| doctype).map_or(0, |end| end + 1), &head);
    Ok(AdminResponse::Preview { html, nonce })
}
