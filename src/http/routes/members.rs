//! `/_/members/`: mailed links, and the way to a sign-in provider and back.

use std::time::Duration;

use axum::body::Body;
use axum::http::{Method, StatusCode};
use axum::response::Response;

use crate::actions::{Action, ConfirmStep, FormData};
use crate::http::context::action_context::ActionContext;
use crate::http::cookies;
use crate::http::cookies::HostCookie;
use crate::http::response::{cache_control, responses};
use crate::http::spawn::page_index;
use crate::render::parameter;
use crate::settings::Provider;
use crate::token;

pub const PATH: &str = "/_/members/";
/// The cookie of a sign-in that is under way. It holds a query: its seed, its locale, and where to go afterwards.
const SIGN_IN: HostCookie = HostCookie("sign-in");
const SIGN_IN_TIME: Duration = Duration::from_mins(15);
/// The fields that are read of a provider's post.
const CALLBACK_FIELDS: [&str; 5] = ["state", "code", "error", "error_description", "user"];
/// The most bytes that those fields may take as a query.
const MAX_CALLBACK_QUERY: usize = 6 << 10;

/// Handles the path that has `rest` after [`PATH`]. `None` if there is no such route.
pub async fn handle(
    action_context: &ActionContext<'_>,
    rest: &str,
    body: Body,
) -> Result<Option<Response>, StatusCode> {
    let behaviour = &action_context.responder.render_request.site.settings.behaviour;
    if !behaviour.has_members {
        return Ok(None);
    }
    let segments: Vec<&str> = rest.split('/').collect();
    let provider = segments.get(1).and_then(|id| behaviour.providers.iter().position(|provider| provider.id == *id));
    let response = match (&action_context.responder.request.method, &segments[..], provider) {
        (&Method::GET | &Method::HEAD | &Method::POST, ["verify"], _) => confirm(action_context, body).await?,
        (&Method::GET, ["providers", _], Some(provider)) => redirect_to_provider(action_context, provider).await?,
        (&Method::GET, ["providers", _, "callback"], Some(provider)) => {
            callback(action_context, provider, action_context.responder.render_request.query.clone()).await?
        }
        (&Method::POST, ["providers", _, "callback"], Some(provider)) => {
            posted_callback(action_context, provider, body).await?
        }
        _ => return Ok(None),
    };
    Ok(Some(response))
}

/// Handles the link that confirms an address. It shows a form, and only posting that confirms the address.
async fn confirm(action_context: &ActionContext<'_>, body: Body) -> Result<Response, StatusCode> {
    let responder = action_context.responder;
    let is_post = responder.request.method == Method::POST;
    let locale = action_context.locale_in(&responder.render_request.query);
    let mut data = FormData::default();
    if is_post {
        action_context.require_same_origin()?;
        data = match action_context.read_body(body, false, locale).await {
            Ok(data) => data,
            Err(refusal) => return Ok(*refusal),
        };
    }
    let posted = data.field("_token").or(data.field("token")).map(String::from);
    let token = posted.or_else(|| parameter(&responder.render_request.query, "token")).unwrap_or_default();
    let work = move |action: &Action| if is_post { action.confirm(&token) } else { action.ask_to_confirm(&token) };
    let mut response = match action_context.run(action_context.action(locale, data), work).await? {
        Err(failure) => *failure,
        Ok(ConfirmStep::Redirect(location)) => see_other(&location),
        Ok(ConfirmStep::Ask(confirmation)) => {
            let status = if is_post { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
            let index = page_index(responder.slot, &responder.render_request.site).await?;
            let view = confirmation.view(responder.render_request, locale);
            responder.render_as(&index, locale, view, status).await?.ok_or(status)?
        }
    };
    cache_control::forbid(&mut response);
    Ok(response)
}

/// Begins a sign-in: sets its cookie, and redirects to the provider.
async fn redirect_to_provider(action_context: &ActionContext<'_>, provider: usize) -> Result<Response, StatusCode> {
    let query = &action_context.responder.render_request.query;
    let seed = token::random();
    let carried = ["locale", "next"].into_iter().filter_map(|name| Some((name, parameter(query, name)?)));
    let cookie =
        form_urlencoded::Serializer::new(String::new()).append_pair("seed", &seed).extend_pairs(carried).finish();
    let work = move |action: &Action| Ok(action.begin_sign_in(provider_at(action, provider), &seed));
    let action = action_context.action(action_context.locale_in(query), FormData::default());
    let location = match action_context.run(action, work).await? {
        Ok(location) => location,
        Err(failure) => return Ok(*failure),
    };
    let mut response = see_other(&location);
    SIGN_IN.set(&mut response, Some((&cookie, SIGN_IN_TIME)), action_context.client.https);
    Ok(response)
}

/// Finishes a sign-in with what the provider has sent back.
async fn callback(
    action_context: &ActionContext<'_>,
    provider: usize,
    callback_query: String,
) -> Result<Response, StatusCode> {
    let https = action_context.client.https;
    let cookie = SIGN_IN.get(action_context.responder.request, https).unwrap_or_default();
    let seed = parameter(&cookie, "seed").unwrap_or_default();
    let next = parameter(&cookie, "next");
    let work = move |action: &Action| {
        action.finish_sign_in(provider_at(action, provider), &seed, &callback_query, next.as_deref())
    };
    let action = action_context.action(action_context.locale_in(&cookie), FormData::default());
    let (location, session) = match action_context.run(action, work).await? {
        Ok(outcome) => outcome,
        Err(failure) => return Ok(*failure),
    };
    let mut response = see_other(&location);
    cookies::MEMBER_SESSION.apply(&mut response, session, https);
    SIGN_IN.set(&mut response, None, https);
    Ok(response)
}

/// Finishes a sign-in whose provider posts its callback.
///
/// This post comes from the provider's site, so it is the state that guards it and not the origin. A browser sends no
/// `SameSite=Lax` cookie with such a post, but does when it is redirected to the same fields in a query.
async fn posted_callback(
    action_context: &ActionContext<'_>,
    provider: usize,
    body: Body,
) -> Result<Response, StatusCode> {
    let request = action_context.responder.request;
    let data = match action_context.read_body(body, false, action_context.context.locale).await {
        Ok(data) => data,
        Err(refusal) => return Ok(*refusal),
    };
    let fields = CALLBACK_FIELDS.into_iter().filter_map(|name| Some((name, data.field(name)?)));
    let callback_query = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    if callback_query.len() > MAX_CALLBACK_QUERY {
        return Err(StatusCode::PAYLOAD_TOO_LARGE);
    }
    if SIGN_IN.get(request, action_context.client.https).is_some() {
        return callback(action_context, provider, callback_query).await;
    }
    Ok(responses::redirect(StatusCode::SEE_OTHER, request.uri.path(), Some(&callback_query)))
}

fn see_other(location: &str) -> Response {
    responses::redirect(StatusCode::SEE_OTHER, location, None)
}

fn provider_at(action: &Action, index: usize) -> &Provider {
    &action.render_request.site.settings.behaviour.providers[index]
}
