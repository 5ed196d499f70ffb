//! The state that all requests share.

pub mod connections;
pub mod metrics;
pub mod routers;
pub mod shared_drafts;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use tokio::sync::{Semaphore, watch};

use self::connections::Connections;
use self::metrics::Metrics;
use self::routers::CustomRoutes;
use self::shared_drafts::SharedDrafts;
use crate::actions::Throttle;
use crate::admin::Admin;
use crate::disk_cache::DiskCache;
use crate::fleet::Fleet;
use crate::log::Log;
use crate::store::Store;
use crate::tls::Certificates;

/// One running server.
pub struct App {
    pub fleet: Arc<Fleet>,
    pub store: Store,
    pub root: PathBuf,
    /// Whether `--dev` was given.
    pub dev: bool,
    /// The port being listened on.
    pub port: u16,
    pub tls_port: Option<u16>,
    pub certificates: Arc<Certificates>,
    pub connections: Connections,
    pub log: Option<Arc<Log>>,
    pub metrics: Metrics,
    /// The number of the next request id.
    pub next_request: AtomicU64,
    /// Becomes true when the server begins to shut down.
    pub closing: watch::Receiver<bool>,
    /// How many responses were rendered for a request, rather than taken from the cache.
    pub renders: AtomicU64,
    pub throttle: Arc<Throttle>,
    pub images: DiskCache,
    /// Permits to resize a picture, which all sites share.
    pub resizes: Arc<Semaphore>,
    pub shared_drafts: SharedDrafts,
    pub custom_routes: CustomRoutes,
    pub admin: Admin,
    /// Permits to work on a request to the admin.
    pub admin_permits: Arc<Semaphore>,
}
