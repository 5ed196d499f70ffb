//! Holds the routers that an embedding program adds.

use std::collections::HashMap;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use axum::{Extension, Router};
use parking_lot::Mutex;
use tower::ServiceExt;

/// A program's routers, by the name of the site that each is for. The one under `None` is for all sites.
#[derive(Default)]
pub struct CustomRoutes(HashMap<Option<String>, CustomRouter>);

/// A router that gives a request's body back if none of its routes matches.
pub struct CustomRouter(Router);

/// Carries that body out of the router, in an extension of its fallback's response.
#[derive(Clone)]
struct UnmatchedBody(Arc<Mutex<Body>>);

impl CustomRoutes {
    pub fn new(routers: HashMap<Option<String>, Router>) -> Self {
        Self(routers.into_iter().map(|(site, router)| (site, CustomRouter::new(router))).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the routers to try for `site`: its own, then the one for all sites.
    pub fn for_site(&self, site: &str) -> impl Iterator<Item = &CustomRouter> {
        let own = self.0.get(&Some(site.to_owned()));
        let shared = self.0.get(&None);
        own.into_iter().chain(shared)
    }
}

impl CustomRouter {
    fn new(router: Router) -> Self {
        let give_back = async |request: Request| Extension(UnmatchedBody(Arc::new(Mutex::new(request.into_body()))));
        Self(router.fallback(give_back))
    }

    /// Runs the route that matches `request`. If none does, the error is the request's unread body.
    pub async fn call(&self, request: Request) -> Result<Response, Body> {
        let Ok(mut response) = self.0.clone().oneshot(request).await;
        match response.extensions_mut().remove::<UnmatchedBody>() {
            Some(UnmatchedBody(body)) => Err(std::mem::take(&mut body.lock())),
            None => Ok(response),
        }
    }
}
