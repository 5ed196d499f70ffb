//! HTTP: the only part that knows of requests, headers and connections.

mod access_log;
mod acting;
mod added;
mod admin;
mod body;
mod compress;
mod cookies;
mod dev;
mod door;
mod engine;
mod files;
mod forms;
mod language;
mod listener;
mod members;
mod pages;
mod plain;
mod respond;
mod scripts;
mod site;
mod uploads;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub use added::AddedRoutes;
use axum::Router;
use axum::extract::{Request, State};
use axum::response::Response;
pub use listener::serve;
pub use plain::status as status_page;
use tokio::sync::{Semaphore, watch};
#[cfg(any(test, fuzzing))]
pub use {compress::weighted, respond::one_range};

use crate::actions::Throttle;
use crate::admin::Admin;
use crate::fleet::Fleet;
use crate::images::DiskCache;
use crate::store::Store;

pub struct App {
    pub fleet: Arc<Fleet>,
    pub store: Store,
    pub root: PathBuf,
    pub dev: bool,
    /// The port being listened on.
    pub port: u16,
    /// Becomes true when the server begins to shut down.
    pub closing: watch::Receiver<bool>,
    /// How many answers were rendered for a request, rather than taken from the cache.
    pub renders: AtomicU64,
    pub throttle: Arc<Throttle>,
    pub images: DiskCache,
    pub resizes: Arc<Semaphore>,
    pub added: AddedRoutes,
    pub admin: Admin,
    pub admin_turns: Arc<Semaphore>,
}

pub fn router(app: Arc<App>) -> Router {
    Router::new().fallback(handle).with_state(app)
}

/// The order in which a request meets the parts.
async fn handle(State(app): State<Arc<App>>, request: Request) -> Response {
    let (request, body) = request.into_parts();
    let mut entry = access_log::Entry::begin(&app, &request);
    let response = match door::Arrival::read(&app, &request) {
        Err(status) => plain::status(status),
        Ok(arrival) => match engine::answer(&app, &request, &arrival) {
            Some(response) => response,
            None => site::answer(&app, &request, body, &arrival, &mut entry).await,
        },
    };
    entry.finish(&request, &response);
    response
}
