//! The admin. Its pages are a site like any other, made of the files in `admin/`. Like an action, it runs off
//! the connection threads, and knows nothing of connections.

mod account;
mod assets;
mod broken_pages;
mod context;
mod explain;
mod history;
mod languages;
mod members;
mod outbox;
mod overview;
mod page_editor;
mod page_list;
mod preview;
mod record_editor;
mod record_list;
mod routes;
mod sign_in;
mod site_context;
mod sites;
mod string_editor;
mod string_exchange;
mod string_list;
mod submissions;
mod users;

use std::net::IpAddr;
use std::sync::Arc;

pub use account::{MIN_PASSWORD, is_long_enough};
use axum::http::StatusCode;
use context::AdminContext;
pub use users::MissingAccess;

use crate::actions::{Exceeded, FormData, Session, Throttle};
use crate::fleet::Fleet;
use crate::problem::Problem;
use crate::records::RecordError;
use crate::site::{Origin, Site};
use crate::store::{Database, Store, StoreError};

pub struct Admin {
    fleet: Arc<Fleet>,
    store: Store,
    /// Its templates, strings and static files.
    pub assets: Arc<Site>,
    throttle: Throttle,
}

pub struct AdminRequest {
    pub is_post: bool,
    /// Decoded.
    pub path: String,
    pub query: String,
    pub form: FormData,
    /// The limit that the body went past, in which case nothing of it is in `form`.
    pub exceeded: Option<Exceeded>,
    pub session: Option<String>,
    /// From `Accept-Language`, the most wanted first.
    pub languages: Vec<String>,
    pub client: Option<IpAddr>,
    pub is_local: bool,
    pub origin: Origin,
}

pub enum AdminResponse {
    Page(StatusCode, String),
    /// To a path on the admin's host.
    Redirect(String),
    Download {
        name: String,
        bytes: Vec<u8>,
    },
    /// A download that is too large to hold in memory.
    File {
        name: String,
        file: std::fs::File,
        length: u64,
    },
    /// A site's page, in which only the script with this nonce may run.
    Preview {
        html: String,
        nonce: String,
    },
    Upload(Database, String),
}

/// Why a request was not carried out.
enum AdminError {
    Forbidden,
    NotFound,
    TooLarge(Exceeded),
    /// A mistake in the site's files.
    Broken(Vec<Problem>),
    Store(StoreError),
}

type AdminResult<T = AdminResponse> = Result<T, AdminError>;

impl Admin {
    pub fn new(fleet: Arc<Fleet>, store: Store) -> Self {
        Self { assets: assets::site(fleet.cache.clone()), throttle: Throttle::default(), fleet, store }
    }

    /// With what becomes of the session's cookie.
    pub fn handle(&self, request: &AdminRequest) -> (AdminResponse, Option<Session>) {
        let mut context = AdminContext::new(self, request);
        let response = routes::dispatch(&mut context).unwrap_or_else(|error| context.error_page(error));
        (response, context.session.take())
    }
}

impl AdminResponse {
    /// If not, nothing that the request wrote is kept.
    fn is_success(&self) -> bool {
        !matches!(self, Self::Page(status, _) if !status.is_success())
    }
}

impl From<StoreError> for AdminError {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

impl From<Vec<Problem>> for AdminError {
    fn from(problems: Vec<Problem>) -> Self {
        Self::Broken(problems)
    }
}

impl From<Problem> for AdminError {
    fn from(problem: Problem) -> Self {
        vec![problem].into()
    }
}

impl From<RecordError> for AdminError {
    fn from(error: RecordError) -> Self {
        match error {
            RecordError::Mistake(message) => Problem::error(message).into(),
            RecordError::Store(error) => error.into(),
        }
    }
}
