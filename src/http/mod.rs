//! HTTP: the only part that knows of requests, headers and connections.

mod admin;
mod context;
mod cookies;
mod middleware;
mod request;
mod response;
mod routes;
mod server;
mod site;
mod spawn;

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use axum::Router;
use axum::body::Body;
use axum::extract::{ConnectInfo, Request};
use axum::response::Response;
use bytes::Bytes;
use tokio::sync::{Semaphore, watch};

use self::middleware::{access_log, hsts, https, too_large};
use self::request::forwarded;
use self::response::responses;
pub use self::response::responses::status as status_page;
pub use self::routes::custom_routes::CustomRoutes;
use self::routes::{metrics, operations};
use self::server::listener;
pub use self::server::listener::{bind, serve};
#[cfg(any(test, fuzzing))]
pub use self::{request::header_values::weighted, response::content::one_range};
use crate::actions::Throttle;
use crate::admin::Admin;
use crate::disk_cache::DiskCache;
use crate::fleet::Fleet;
use crate::log::Log;
use crate::store::Store;
use crate::tls::{Certificate, Certificates};

pub struct App {
    pub fleet: Arc<Fleet>,
    pub store: Store,
    pub root: PathBuf,
    pub dev: bool,
    /// The port being listened on.
    pub port: u16,
    pub tls_port: Option<u16>,
    pub certificates: Arc<Certificates>,
    pub connections: listener::Connections,
    pub log: Option<Arc<Log>>,
    pub metrics: metrics::Metrics,
    pub next_request: AtomicU64,
    /// Becomes true when the server begins to shut down.
    pub closing: watch::Receiver<bool>,
    /// How many answers were rendered for a request, rather than taken from the cache.
    pub renders: AtomicU64,
    pub throttle: Arc<Throttle>,
    pub images: DiskCache,
    pub resizes: Arc<Semaphore>,
    pub custom_routes: CustomRoutes,
    pub admin: Admin,
    pub admin_permits: Arc<Semaphore>,
}

/// The other end of a connection.
#[derive(Clone)]
struct Peer {
    address: Option<IpAddr>,
    /// The one that it was shown, if it came by TLS.
    certificate: Option<Arc<Certificate>>,
}

/// For a program that has a server of its own.
pub fn router(app: Arc<App>) -> Router {
    Router::new().fallback(move |request: Request| async move {
        let address = request.extensions().get::<ConnectInfo<SocketAddr>>().map(|peer| peer.ip().to_canonical());
        handle(&app, request, &Peer { address, certificate: None }).await
    })
}

/// The order in which a request meets the parts.
async fn handle<B>(app: &Arc<App>, request: axum::http::Request<B>, peer: &Peer) -> Response
where
    B: axum::body::HttpBody<Data = Bytes, Error: Into<axum::BoxError>> + Send + 'static,
{
    let (request, body) = request.into_parts();
    let client = forwarded::ClientInfo::read(app, &request, peer);
    let mut entry = access_log::Entry::begin(app, &request, client.as_ref().ok());
    let mut response = match &client {
        Err(status) => responses::status(*status),
        Ok(client) if let Some(response) = too_large::refuse_head(app, &request, client) => response,
        Ok(client) if let Some(response) = operations::handle(app, &request, client).await => response,
        Ok(client) if let Some(response) = https::handle(app, &request, client).await => response,
        Ok(client) => {
            let body = if body.is_end_stream() { Body::empty() } else { Body::new(body) };
            site::handle(app, &request, body, client, &mut entry).await
        }
    };
    hsts::add(app, &request, peer, client.as_ref().ok(), &mut response);
    entry.finish(app, &request, client.as_ref().ok(), &mut response);
    response
}
