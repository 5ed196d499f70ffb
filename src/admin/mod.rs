//! The admin. Its pages are a site like any other, made of the files in `admin/`. It runs off the connection threads.
//! [`routes`] lists its screens, and says how to add one.

mod access;
mod account;
mod assets;
mod broken_pages;
mod context;
mod error;
mod explain;
mod extract;
mod history;
mod languages;
mod links;
mod members;
mod outbox;
mod overview;
mod page_editor;
mod page_list;
mod paging;
mod preview;
mod publish;
mod record_editor;
mod record_list;
mod request;
mod response;
mod routes;
mod sign_in;
mod site_context;
mod sites;
mod string_editor;
mod string_exchange;
mod string_list;
mod submissions;
mod users;
mod values;

use std::sync::Arc;

pub use account::{MIN_PASSWORD, is_long_enough};
use axum::Router;
use axum::body::Body;
use axum::http::{Method, Request};
use axum::response::{IntoResponse, Response};
use context::AdminContext;
use error::{AdminError, AdminResult};
pub use request::AdminRequest;
use response::AdminResponse;
pub use response::Download;
use tokio::runtime::Handle;
use tower::ServiceExt;
pub use users::MissingAccess;

use crate::actions::{SessionChange, Throttle};
use crate::escape;
use crate::fleet::Fleet;
use crate::site::Site;
use crate::store::Store;

#[derive(Clone)]
pub struct Admin {
    fleet: Arc<Fleet>,
    store: Store,
    /// Its templates, strings and static files.
    pub assets: Arc<Site>,
    throttle: Arc<Throttle>,
    router: Router,
}

impl Admin {
    pub fn new(fleet: Arc<Fleet>, store: Store) -> Self {
        let assets = assets::site(fleet.cache.clone());
        Self { fleet, store, assets, throttle: Arc::default(), router: routes::router() }
    }

    /// Handles a request, and says what becomes of the session's cookie.
    ///
    /// Call it on a thread that may block. The router runs there, so handlers may render, read files and wait for the
    /// database.
    pub fn handle(&self, request: AdminRequest) -> (Response, Option<SessionChange>) {
        let context = AdminContext::new(self.clone(), request);
        let mut response = self.route(&context).into_response();
        if let Some(error) = response.extensions_mut().remove::<Arc<AdminError>>() {
            response = error.page(&context).into_response();
        }
        (response, context.take_session_change())
    }

    fn route(&self, context: &AdminContext) -> AdminResult<Response> {
        context.load_user()?;
        let request = Request::builder()
            .method(if context.request.is_post { Method::POST } else { Method::GET })
            // Encoded afresh, so that each spelling of a path finds the same route.
            .uri(escape::url_path(&context.request.path).to_string())
            .extension(context.clone())
            .body(Body::empty())
            .map_err(|_| AdminError::NotFound)?;
        let Ok(response) = Handle::current().block_on(self.router.clone().oneshot(request));
        Ok(response)
    }
}
