//! `/_/forms/<name>`: shows a form, and responds to a post with a page or, for the base's script, with JSON.

use std::sync::Arc;

use axum::body::Body;
use axum::http::{Method, StatusCode, header};
use axum::response::Response;
use serde_json::json;

use crate::actions::{FormData, FormOutcome, local_link};
use crate::http::context::action_context::ActionContext;
use crate::http::context::page_responder::PageResponder;
use crate::http::cookies;
use crate::http::middleware::too_large;
use crate::http::request::body;
use crate::http::request::body::BodyError;
use crate::http::request::header_values::wants_json;
use crate::http::response::responses;
use crate::http::spawn::page_index;
use crate::render::{CARRIED_PARAMETERS, RejectedForm, RenderRequest, SENT_PARAMETER, parameter};
use crate::schema::{Form, MemberForm};
use crate::site::{Route, View, decode_path};

pub const PATH: &str = "/_/forms/";
/// How long a visitor who has posted too often is told to wait.
const RETRY_AFTER_SECONDS: u32 = 60;

/// Shows the form `name`, or takes a post to it. `None` if there is no such form.
pub async fn handle(
    action_context: &ActionContext<'_>,
    name: &str,
    body: Body,
) -> Result<Option<Response>, StatusCode> {
    let responder = action_context.responder;
    let render_request = responder.render_request;
    let site = &render_request.site;
    let locale = action_context.locale_in(&render_request.query);
    let schema = site.schema();
    let needs_members = MemberForm::named(name).is_some();
    if !schema.forms.has(name) || (needs_members && !site.settings.behaviour.has_members) {
        return Ok(None);
    }
    let form = match schema.forms.get(name) {
        Ok(form) => form,
        Err(problem) => return responder.fail(locale, &problem.into()).await.map(Some),
    };
    let response = match responder.request.method {
        Method::GET | Method::HEAD => {
            let index = page_index(responder.slot, site).await?;
            responder.render(&index, locale, standalone_view(render_request, locale, name)).await?
        }
        Method::POST => post(action_context, name, form, locale, body).await?,
        _ => responses::not_allowed("GET, HEAD, POST"),
    };
    Ok(Some(response))
}

/// Reads a post and runs the form's action. If that rejects it, its writes are rolled back and the errors are shown.
async fn post(
    action_context: &ActionContext<'_>,
    name: &str,
    form: Arc<Form>,
    locale: usize,
    body: Body,
) -> Result<Response, StatusCode> {
    action_context.require_same_origin()?;
    let responder = action_context.responder;
    let PageResponder { request, render_request, .. } = responder;
    let wants_json = wants_json(request);
    let mut data = match body::read(request, body, action_context.limits(form.takes_files())).await {
        Ok(data) => data,
        Err(BodyError::TooLarge(exceeded)) if wants_json => {
            return Ok(too_large::response(request, render_request, locale, exceeded));
        }
        Err(BodyError::TooLarge(exceeded)) => {
            let message = exceeded.message(render_request, locale);
            let rejected_form = RejectedForm { form: name.into(), message, ..RejectedForm::default() };
            return show_again(responder, locale, None, String::new(), rejected_form, StatusCode::PAYLOAD_TOO_LARGE)
                .await;
        }
        Err(BodyError::Failed(status)) => return Err(status),
    };
    if !data.body.is_empty() && data.fields.is_empty() {
        return Err(StatusCode::UNSUPPORTED_MEDIA_TYPE);
    }
    if let Some(next) = parameter(&render_request.query, "next") {
        data.fields.push(("_next".into(), next));
    }
    let page = source_page(&data);
    let carried = carried_query(&data);

    let action = action_context.action(locale, data);
    let (status, rejected_form) = match action_context.run(action, move |action| action.post(&form)).await? {
        Err(failure) => return Ok(*failure),
        Ok(FormOutcome::Rejected(rejected_form)) => (StatusCode::UNPROCESSABLE_ENTITY, rejected_form),
        Ok(FormOutcome::RateLimited(rejected_form)) => (StatusCode::TOO_MANY_REQUESTS, rejected_form),
        Ok(FormOutcome::Accepted { location, session }) => {
            let mut response = if wants_json {
                let message = render_request.success_text(locale, name, session.is_some());
                responses::json(StatusCode::OK, &json!({ "location": location, "message": message }))
            } else {
                let location = location.unwrap_or_else(|| link_back(render_request, locale, name, page));
                responses::redirect(StatusCode::SEE_OTHER, &location, None)
            };
            cookies::MEMBER_SESSION.apply(&mut response, session, action_context.client.https);
            return Ok(response);
        }
    };
    action_context.context.roll_back().await;
    let mut response = if wants_json {
        responses::json(status, &json!({ "message": rejected_form.message, "errors": rejected_form.errors }))
    } else {
        show_again(responder, locale, page, carried, rejected_form, status).await?
    };
    if status == StatusCode::TOO_MANY_REQUESTS {
        response.headers_mut().insert(header::RETRY_AFTER, RETRY_AFTER_SECONDS.into());
    }
    Ok(response)
}

/// Returns the page that a form was posted from, if `_page` is a plain path on the site.
fn source_page(data: &FormData) -> Option<String> {
    let page = local_link(data.field("_page")?)?;
    let is_plain = !page.starts_with("/_/") && !page.contains(['?', '#']);
    is_plain.then_some(page)
}

/// Encodes the [`CARRIED_PARAMETERS`] fields as the query of the page that shows the form again.
fn carried_query(data: &FormData) -> String {
    let mut query = form_urlencoded::Serializer::new(String::new());
    for name in CARRIED_PARAMETERS {
        if let Some(value) = data.field(&format!("_{name}")).or(data.field(name)) {
            query.append_pair(name, value);
        }
    }
    query.finish()
}

/// Returns the link that shows a form as sent: on `page`, or else on a page of its own.
fn link_back(render_request: &RenderRequest, locale: usize, name: &str, page: Option<String>) -> String {
    match page {
        Some(page) => format!("{page}?{SENT_PARAMETER}={name}#{name}"),
        None => format!("{PATH}{name}?locale={}&{SENT_PARAMETER}={name}#{name}", render_request.site.locale(locale)),
    }
}

/// Returns the view of a form on a page of its own.
fn standalone_view(render_request: &RenderRequest, locale: usize, name: &str) -> View {
    let values = [("name", name.into()), ("title", render_request.form_text(locale, name, "title"))];
    View::Template {
        name: "form.html".into(),
        values: Arc::new(values.into_iter().map(|(key, text)| (key.into(), text.into())).collect()),
    }
}

/// Shows a rejected form with its errors: on the page that it was sent from, if that still shows it, or else alone.
async fn show_again(
    responder: &PageResponder<'_>,
    locale: usize,
    page: Option<String>,
    query: String,
    rejected_form: RejectedForm,
    status: StatusCode,
) -> Result<Response, StatusCode> {
    let site = &responder.render_request.site;
    let index = page_index(responder.slot, site).await?;
    let standalone = standalone_view(responder.render_request, locale, &rejected_form.form);
    let render_request =
        RenderRequest { query, rejected_form: Some(Arc::new(rejected_form)), ..responder.render_request.clone() };
    if let Some(path) = page.as_deref().and_then(decode_path)
        && let Route::Render { locale, view } = site.route(&index, &render_request.origin, &path)
        && matches!(view, View::Page { .. } | View::Record { .. })
    {
        let on_page = RenderRequest { path: path.into(), ..render_request.clone() };
        let responder = PageResponder { render_request: &on_page, ..*responder };
        if let Some(response) = responder.render_as(&index, locale, view, status).await? {
            return Ok(response);
        }
    }
    let responder = PageResponder { render_request: &render_request, ..*responder };
    responder.render_as(&index, locale, standalone, status).await?.ok_or(status)
}
