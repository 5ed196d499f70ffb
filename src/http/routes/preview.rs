//! Serves what a preview host gives without its password: the files whose hash the URL has. The admin's preview needs
//! those, and sends no password.

use std::sync::Arc;

use axum::http::Method;
use axum::http::request::Parts;
use axum::response::Response;

use super::{files, pictures};
use crate::fleet::{RequestContext, Slot};
use crate::http::app::App;
use crate::http::context::action_context::ActionContext;
use crate::http::context::page_responder::PageResponder;
use crate::http::request::forwarded::ClientInfo;
use crate::http::response::{cache_control, headers};
use crate::http::spawn::page_index;
use crate::images::Resized;
use crate::render::{RenderRequest, parameter};
use crate::site::{Origin, Route, View, decode_path};

/// Responds with the static file or resized picture that is asked for, if the query has its hash. No script, form or
/// program's route is reached from here, and a `.tera` file is rendered as for `asset()`: with no query and no member.
pub async fn hashed_file(app: &Arc<App>, request: &Parts, client: &ClientInfo, slot: &Arc<Slot>) -> Option<Response> {
    if request.method != Method::GET || parameter(request.uri.query()?, "v").is_none() {
        return None;
    }
    let path = decode_path(request.uri.path())?.into_owned();
    let site = slot.live()?;
    let edits = app.fleet.edits(&site.settings.id);
    let mut origin = Origin::new(&site.settings, &client.host, true);
    origin.https = client.https;
    origin.port = client.port;
    let context = RequestContext::new(RenderRequest::new(site, edits, origin, path, String::new()), &app.store);
    let render_request = &context.render_request;
    let responder = PageResponder { app, request, slot, render_request };

    let mut response = match Resized::at(&render_request.path, &context.database) {
        Some(sized) => {
            let action_context = ActionContext { responder: &responder, client, context: &context };
            pictures::handle(&action_context, sized).await.ok()??
        }
        None => static_file(&responder).await?,
    };
    if !cache_control::is_immutable(&response) {
        return None;
    }
    headers::add_defaults(&mut response, client.https);
    headers::add_site_headers(&mut response, &render_request.site, &render_request.path);
    Some(response)
}

async fn static_file(responder: &PageResponder<'_>) -> Option<Response> {
    let RenderRequest { site, origin, path, .. } = responder.render_request;
    let index = page_index(responder.slot, site).await.ok()?;
    match site.route(&index, origin, path) {
        Route::File(found) => files::handle(responder.request, site, found).await.ok(),
        Route::Render { locale, view: view @ View::File(_) } => responder.render(&index, locale, view).await.ok(),
        Route::Render { .. } | Route::Redirect { .. } | Route::Moved { .. } => None,
    }
}
