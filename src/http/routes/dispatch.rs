//! Chooses the handler for a path on a site.

use axum::body::Body;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;

use super::{custom_routes, files, forms, members, pictures, scripts, uploads};
use crate::escape;
use crate::http::context::action_context::ActionContext;
use crate::http::response::responses;
use crate::http::spawn::page_index;
use crate::images::Resized;
use crate::paths::normalize;
use crate::render::RenderRequest;
use crate::settings::Redirect;
use crate::site::{Route, View};
use crate::store::Upload;

/// Tries a program's routes, then the site's scripts, then the engine's own routes, then files and pages. If none has
/// the path, it responds with the site's 404 page.
pub async fn route(action_context: &ActionContext<'_>, is_read: bool, body: Body) -> Result<Response, StatusCode> {
    let ActionContext { responder, context, .. } = action_context;
    let RenderRequest { site, path, .. } = &context.render_request;
    let body = match custom_routes::handle(action_context, body).await {
        Ok(response) => return Ok(response),
        Err(body) => body,
    };
    let response = if let Some(route) = scripts::find_route(action_context) {
        scripts::handle(action_context, route, body).await?
    } else if let Some(name) = path.strip_prefix(forms::PATH) {
        forms::handle(action_context, name, body).await?
    } else if let Some(rest) = path.strip_prefix(members::PATH) {
        members::handle(action_context, rest, body).await?
    } else if is_read && let Some(id) = Upload::id_in(path) {
        uploads::public(action_context, id).await?
    } else if is_read && let Some(sized) = Resized::at(path, &context.database) {
        pictures::handle(action_context, sized).await?
    } else {
        file_or_page(action_context, is_read).await?
    };
    if let Some(response) = response {
        return Ok(response);
    }
    context.roll_back().await;
    let index = page_index(responder.slot, site).await?;
    responder.render(&index, context.locale, View::NotFound).await
}

/// Responds with a static file, a page, a record or a redirect. `None` if the path names none of them.
async fn file_or_page(action_context: &ActionContext<'_>, is_read: bool) -> Result<Option<Response>, StatusCode> {
    let responder = action_context.responder;
    let RenderRequest { site, origin, path, .. } = &action_context.context.render_request;
    let index = page_index(responder.slot, site).await?;
    let mut allowed: Vec<_> = scripts::routes_at_path(action_context).map(|found| found.route.method).collect();
    match site.route(&index, origin, path) {
        Route::Render { view: View::NotFound, .. } if allowed.is_empty() => Ok(None),
        Route::Render { view: View::NotFound, .. } => Ok(Some(responses::not_allowed(&allowed.join(", ")))),
        Route::Moved { status, link } => Ok(Some(moved(responder.request, status, &link))),
        _ if !is_read => {
            allowed.extend(["GET", "HEAD"]);
            Ok(Some(responses::not_allowed(&allowed.join(", "))))
        }
        // Only the database knows whether a path names a record.
        Route::Render { locale, view: view @ View::Record { .. } } => {
            match responder.render_as(&index, locale, view, StatusCode::OK).await? {
                Some(record) => Ok(Some(record)),
                None => Ok(redirect_to_normal_spelling(responder.request, &site.settings.behaviour.redirects, path)),
            }
        }
        Route::Render { locale, view } => responder.render(&index, locale, view).await.map(Some),
        Route::Redirect { locale, rest } => {
            let link = origin.link(&site.settings, locale, &rest);
            Ok(Some(responses::redirect(StatusCode::PERMANENT_REDIRECT, &link, responder.request.uri.query())))
        }
        Route::File(found) => match files::handle(responder.request, site, found).await {
            Err(StatusCode::NOT_FOUND) => Ok(None),
            result => result.map(Some),
        },
    }
}

/// Redirects a path that names no record: by a redirect that it matches in other letter case, or else to its normal
/// form.
fn redirect_to_normal_spelling(request: &Parts, redirects: &[Redirect], path: &str) -> Option<Response> {
    let normal = normalize(path);
    if let Some((redirect, link)) = Redirect::find_ignoring_case(redirects, &normal) {
        return Some(moved(request, redirect.status, &link));
    }
    if normal == path {
        return None;
    }
    let link = escape::url_path(&normal).to_string();
    Some(responses::redirect(StatusCode::PERMANENT_REDIRECT, &link, request.uri.query()))
}

/// Builds one of the site's own redirects. It keeps the request's query, unless `link` has one or a fragment.
fn moved(request: &Parts, status: u16, link: &str) -> Response {
    let query = if link.contains(['?', '#']) { None } else { request.uri.query() };
    responses::redirect(StatusCode::from_u16(status).unwrap_or(StatusCode::PERMANENT_REDIRECT), link, query)
}
