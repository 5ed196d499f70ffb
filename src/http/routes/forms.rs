//! `/_/forms/<name>`: a post's answer, as a page or, for the base's script, as JSON.

use std::sync::Arc;

use axum::body::Body;
use axum::http::{Method, StatusCode, header};
use axum::response::Response;
use serde_json::json;

use crate::actions::{FormOutcome, local_link};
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
use crate::schema::MemberForm;
use crate::site::{Route, View, decode_path};

pub const PATH: &str = "/_/forms/";

/// `None` if there is no such form.
pub async fn handle(
    action_context: &ActionContext<'_>,
    name: &str,
    body: Body,
) -> Result<Option<Response>, StatusCode> {
    let (PageResponder { request, render_request, .. }, locale) =
        (action_context.responder, action_context.locale_in(&action_context.responder.render_request.query));
    let schema = render_request.site.schema();
    if !schema.forms.has(name)
        || (MemberForm::named(name).is_some() && !render_request.site.settings.behaviour.has_members)
    {
        return Ok(None);
    }
    let form = match schema.forms.get(name) {
        Ok(form) => form,
        Err(problem) => {
            return action_context.responder.fail(locale, &problem.into()).await.map(Some);
        }
    };
    match request.method {
        Method::GET | Method::HEAD => {
            return action_context
                .responder
                .render(
                    &page_index(action_context.responder.slot, &render_request.site).await?,
                    locale,
                    alone(render_request, locale, name),
                )
                .await
                .map(Some);
        }
        Method::POST => action_context.require_same_origin()?,
        _ => return Ok(Some(responses::not_allowed("GET, HEAD, POST"))),
    }
    let wants_json = wants_json(request);
    let mut sent = match body::read(request, body, action_context.limits(form.takes_files())).await {
        Ok(sent) => sent,
        Err(BodyError::TooLarge(exceeded)) if wants_json => {
            return Ok(Some(too_large::response(request, render_request, locale, exceeded)));
        }
        Err(BodyError::TooLarge(exceeded)) => {
            let rejected_form = RejectedForm {
                form: name.into(),
                message: exceeded.message(render_request, locale),
                ..RejectedForm::default()
            };
            let status = StatusCode::PAYLOAD_TOO_LARGE;
            return show_again(action_context.responder, locale, None, String::new(), rejected_form, status)
                .await
                .map(Some);
        }
        Err(BodyError::Failed(status)) => return Err(status),
    };
    if !sent.body.is_empty() && sent.fields.is_empty() {
        return Err(StatusCode::UNSUPPORTED_MEDIA_TYPE);
    }
    sent.fields.extend(parameter(&render_request.query, "next").map(|next| ("_next".into(), next)));
    let page =
        sent.field("_page").and_then(local_link).filter(|page| !page.starts_with("/_/") && !page.contains(['?', '#']));
    let carried = CARRIED_PARAMETERS
        .iter()
        .filter_map(|name| Some((name, sent.field(&format!("_{name}")).or(sent.field(name))?)));
    let carried = form_urlencoded::Serializer::new(String::new()).extend_pairs(carried).finish();

    let (status, rejected_form) = match action_context
        .run(action_context.action(locale, sent), move |action| action.post(&form))
        .await?
    {
        Err(failure) => return Ok(Some(*failure)),
        Ok(FormOutcome::Rejected(rejected_form)) => (StatusCode::UNPROCESSABLE_ENTITY, rejected_form),
        Ok(FormOutcome::RateLimited(rejected_form)) => (StatusCode::TOO_MANY_REQUESTS, rejected_form),
        Ok(FormOutcome::Accepted { location, session }) => {
            let back = page.map_or_else(
                || format!("{PATH}{name}?locale={}&", render_request.site.locale(locale)),
                |page| page + "?",
            );
            let mut response = match wants_json {
                true => responses::json(
                    StatusCode::OK,
                    &json!({ "location": location, "message": render_request.success_text(locale, name, session.is_some()) }),
                ),
                false => responses::redirect(
                    StatusCode::SEE_OTHER,
                    &location.unwrap_or_else(|| format!("{back}{SENT_PARAMETER}={name}#{name}")),
                    None,
                ),
            };
            cookies::follow(&mut response, session, action_context.client.https);
            return Ok(Some(response));
        }
    };
    action_context.context.roll_back().await;
    let mut response = match wants_json {
        true => responses::json(status, &json!({ "message": rejected_form.message, "errors": rejected_form.errors })),
        false => show_again(action_context.responder, locale, page, carried, rejected_form, status).await?,
    };
    response.headers_mut().extend((status == StatusCode::TOO_MANY_REQUESTS).then(|| (header::RETRY_AFTER, 60.into())));
    Ok(Some(response))
}

/// The form on a page of its own.
fn alone(render_request: &RenderRequest, locale: usize, name: &str) -> View {
    let values = [("name", name.into()), ("title", render_request.form_text(locale, name, "title"))];
    View::Template {
        name: "form.html".into(),
        values: Arc::new(values.into_iter().map(|(key, text)| (key.into(), text.into())).collect()),
    }
}

/// On the page that it was sent from, if that still shows it; otherwise alone.
async fn show_again(
    responder: &PageResponder<'_>,
    locale: usize,
    page: Option<String>,
    query: String,
    rejected_form: RejectedForm,
    status: StatusCode,
) -> Result<Response, StatusCode> {
    let (site, index) =
        (&responder.render_request.site, page_index(responder.slot, &responder.render_request.site).await?);
    let view = alone(responder.render_request, locale, &rejected_form.form);
    let render_request =
        RenderRequest { query, rejected_form: Some(Arc::new(rejected_form)), ..responder.render_request.clone() };
    if let Some(path) = page.as_deref().and_then(decode_path)
        && let Route::Render { locale, view: view @ (View::Page { .. } | View::Record { .. }) } =
            site.route(&index, &render_request.origin, &path)
        && let Some(response) = (PageResponder {
            render_request: &RenderRequest { path: path.into(), ..render_request.clone() },
            ..*responder
        })
        .render_as(&index, locale, view, status)
        .await?
    {
        return Ok(response);
    }
    PageResponder { render_request: &render_request, ..*responder }
        .render_as(&index, locale, view, status)
        .await?
        .ok_or(status)
}
