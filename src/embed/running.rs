//! Starts all the parts of a server but its listener, for `overstory serve` and for other programs alike.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use axum::Router;
use tokio::sync::{Semaphore, mpsc, watch};
use tokio::task::JoinSet;

use super::Error;
use crate::admin::Admin;
use crate::fleet::{self, Fleet, Watcher};
use crate::host::Host;
use crate::http::{self, AddedRoutes, App};
use crate::images::DiskCache;
use crate::outbox::Outbox;
use crate::render::{AddedFunctions, extended_library};
use crate::settings::Config;
use crate::store::Store;

/// Decoding the largest picture takes 200 MiB.
const RESIZES_AT_ONCE: usize = 2;
const ADMINS_AT_ONCE: usize = 8;

#[derive(Default)]
pub struct Setup {
    pub port: u16,
    pub dev: bool,
    pub routes: HashMap<Option<String>, Router>,
    pub functions: AddedFunctions,
}

pub struct Running {
    pub router: Router,
    pub store: Store,
    /// Set to true when the server begins to shut down.
    pub close: watch::Sender<bool>,
    /// Each site at the start, with a host to visit it at.
    pub sites: Vec<(Arc<str>, Option<Host>)>,
    tasks: JoinSet<()>,
}

impl Running {
    pub async fn start(root: &Path, config: Config, setup: Setup) -> Result<Self, Error> {
        let unreadable = |error| Error::of(format_args!("cannot read {}: {error}", root.display()));
        let root = std::path::absolute(root).map_err(unreadable)?;
        let store = Store::open(config.database_url.reveal(), &root).await.map_err(Error::of)?;
        let fleet =
            Fleet::new(config, (!setup.functions.is_empty()).then(|| Arc::new(extended_library(setup.functions))));
        fleet.refresh_edits(&store).await.map_err(Error::of)?;
        let (watcher, claims) = Watcher::start(root.clone(), fleet.clone(), store.claims().await.map_err(Error::of)?)
            .map_err(unreadable)?;
        store.save_claims(&claims).await.map_err(Error::of)?;
        let config = fleet.config.load();
        let host = |name: &str, own: &[Host]| config.preview_host(name).or_else(|| own.first().cloned());
        let sites =
            watcher.loader.sites.iter().map(|(name, entry)| (name.clone(), host(name, &entry.own.hosts))).collect();

        let (claims, claims_to_save) = mpsc::unbounded_channel();
        watcher.spawn(claims).map_err(|error| Error::of(format_args!("cannot start watching for edits: {error}")))?;
        let mut tasks = JoinSet::new();
        tasks.spawn(fleet::follow_edits(fleet.clone(), store.clone()));
        tasks.spawn(fleet::save_claims(store.clone(), claims_to_save));
        tasks.spawn(Outbox { store: store.clone(), config: fleet.config.clone(), root: root.clone() }.run());
        let (close, closing) = watch::channel(false);
        let app = App {
            images: DiskCache::new(root.join("var/images")),
            resizes: Arc::new(Semaphore::new(RESIZES_AT_ONCE)),
            added: AddedRoutes::new(setup.routes),
            admin: Admin::new(fleet.clone(), store.clone()),
            admin_turns: Arc::new(Semaphore::new(ADMINS_AT_ONCE)),
            throttle: Arc::default(),
            renders: Default::default(),
            store: store.clone(),
            dev: setup.dev,
            port: setup.port,
            fleet,
            root,
            closing,
        };
        Ok(Self { router: http::router(Arc::new(app)), store, close, sites, tasks })
    }

    pub async fn stop(mut self) {
        self.tasks.shutdown().await;
        self.store.close().await;
    }
}
