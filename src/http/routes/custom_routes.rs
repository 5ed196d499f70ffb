//! The routes that an embedding program adds. They come before a site's own.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::http::{Uri, header};
use axum::response::Response;
use parking_lot::Mutex;
use tower::ServiceExt;

use crate::escape;
use crate::http::context::action_context::ActionContext;
use crate::http::response::cache_control;
use crate::render::RenderRequest;

/// By the site that they are for, with `None` for all.
#[derive(Default)]
pub struct CustomRoutes(HashMap<Option<String>, Router>);

/// A router's way to give back a request that none of its routes wants.
#[derive(Clone)]
struct UnmatchedBody(Arc<Mutex<Body>>);

impl CustomRoutes {
    pub fn new(routers: HashMap<Option<String>, Router>) -> Self {
        let give_back =
            async |request: Request| axum::Extension(UnmatchedBody(Arc::new(Mutex::new(request.into_body()))));
        Self(routers.into_iter().map(|(site, router)| (site, router.fallback(give_back))).collect())
    }

    /// A route sees the path without its locale's prefix. The error gives the body back.
    pub async fn handle(&self, action_context: &ActionContext<'_>, mut body: Body) -> Result<Response, Body> {
        if self.0.is_empty() {
            return Err(body);
        }
        let render_request = &action_context.context.render_request;
        let path = escape::url_path(render_request.origin.split(&render_request.site.settings, &render_request.path).1);
        let Ok(uri) = Uri::try_from(format!(
            "{path}{}{}",
            if render_request.query.is_empty() { "" } else { "?" },
            render_request.query
        )) else {
            return Err(body);
        };
        for router in
            [Some(render_request.site.name.to_string()), None].map(|site| self.0.get(&site)).into_iter().flatten()
        {
            let (mut request, mut context) = (action_context.responder.request.clone(), action_context.context.clone());
            // Another site's page must not act as the member.
            context
                .render_request
                .session
                .take_if(|_| !request.method.is_safe() && action_context.require_same_origin().is_err());
            request.extensions.insert(context);
            request.uri = uri.clone();
            let Ok(mut response) = router.clone().oneshot(Request::from_parts(request, body)).await;
            match response.extensions_mut().remove::<UnmatchedBody>() {
                Some(UnmatchedBody(unread)) => body = std::mem::take(&mut unread.lock()),
                None => {
                    keep_from_other_visitors(render_request, &mut response);
                    return Ok(response);
                }
            }
        }
        Err(body)
    }
}

/// Where a site has members, any route's answer may depend on who is signed in. Only the route itself can say that an
/// answer to someone who is not may be shared.
fn keep_from_other_visitors(render_request: &RenderRequest, response: &mut Response) {
    if !render_request.site.settings.behaviour.has_members {
        return;
    }
    cache_control::vary_by_cookie(response);
    if render_request.session.is_some() || !response.headers().contains_key(header::CACHE_CONTROL) {
        cache_control::make_private(response);
    }
}
