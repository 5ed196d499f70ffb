//! Starts all the parts of a server but its listener, for `overstory serve` and for other programs alike.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use tokio::sync::{Semaphore, mpsc, watch};
use tokio::task::JoinSet;

use super::Error;
use crate::admin::Admin;
use crate::disk_cache::DiskCache;
use crate::fleet::{self, Fleet, Upgrader, Watcher};
use crate::http::{App, CustomRoutes};
use crate::log::Log;
use crate::outbox::{FindSite, Outbox};
use crate::publishing::DraftScheduler;
use crate::render::{AddedFunctions, extended_library};
use crate::retention::Retention;
use crate::settings::Config;
use crate::store::Store;
use crate::tls::{Certificates, IssuanceTask};
use crate::{tls, token};

/// Only one of them works on a large picture at a time.
const RESIZES_AT_ONCE: usize = 2;
const ADMINS_AT_ONCE: usize = 8;

#[derive(Default)]
pub struct Setup {
    pub port: u16,
    /// With `None`, no certificate is read or ordered.
    pub tls_port: Option<u16>,
    /// With `None`, the access log goes to `tracing` like the rest.
    pub log: Option<Arc<Log>>,
    pub dev: bool,
    pub routes: HashMap<Option<String>, Router>,
    pub functions: AddedFunctions,
}

pub struct Running {
    pub app: Arc<App>,
    /// Set to true when the server begins to shut down.
    pub close: watch::Sender<bool>,
    tasks: JoinSet<()>,
    /// Apart from the other tasks, since stopping waits for it.
    outbox: JoinSet<()>,
}

impl Running {
    pub async fn start(root: &Path, config: Config, setup: Setup) -> Result<Self, Error> {
        let unreadable = |error| Error::of(format_args!("cannot read {}: {error}", root.display()));
        let root = std::path::absolute(root).map_err(unreadable)?;
        config.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        if config.tls_listen.is_some() && setup.tls_port.is_none() {
            tracing::warn!("`[tls]` and `[acme]` have no effect within another program, which must serve HTTPS itself");
        }
        let store = Store::open(config.database_url.reveal(), &root).await.map_err(Error::of)?;
        fleet::note_database_location(&root, &config);
        let fleet =
            Fleet::new(config, (!setup.functions.is_empty()).then(|| Arc::new(extended_library(setup.functions))));
        store.set_config(fleet.config.clone());
        // In this order, an upgrade by another machine in between is not missed.
        let upgrader = Upgrader::if_needed(&fleet, &store).await.map_err(Error::of)?;
        fleet.refresh_edits(&store).await.map_err(Error::of)?;
        let owners = store.claims().await.map_err(Error::of)?;
        let (mut watcher, claims) =
            Watcher::start(root.clone(), fleet.clone(), &store, owners).await.map_err(unreadable)?;
        store.set_site_files(fleet::FleetOnDisk::new(fleet.clone(), &root));
        store.save_claims(&claims).await.map_err(Error::of)?;
        let mut tasks = JoinSet::new();
        if let Some(upgrader) = upgrader {
            Upgrader::log(&upgrader.upgrade_loaded().await);
            tasks.spawn(upgrader.clone().retry());
            watcher.loader.upgrader = Some(upgrader);
        }
        let (claims, claims_to_save) = mpsc::unbounded_channel();
        watcher.spawn(claims).map_err(|error| Error::of(format_args!("cannot start watching for edits: {error}")))?;
        tasks.spawn(fleet::save_versions(fleet.clone(), store.clone()));
        fleet::await_first_save(&fleet).await;
        tasks.spawn(store.clone().run_housekeeping());
        tasks.spawn(store.clone().keep_blobs());
        tasks.spawn(fleet::follow_edits(fleet.clone(), store.clone()));
        tasks.spawn(fleet::save_claims(store.clone(), claims_to_save));
        tasks.spawn(DraftScheduler::new(fleet.clone(), store.clone()).run());
        let (close, closing) = watch::channel(false);
        let mut outbox = JoinSet::new();
        outbox.spawn(
            Outbox::new(store.clone(), fleet.config.clone(), root.clone(), site_finder(fleet.clone()), closing.clone())
                .run(),
        );
        tasks.spawn(Retention { store: store.clone(), config: fleet.config.clone(), root: root.clone() }.run());
        tasks.spawn(store.clone().listen(fleet.config.load().database_url.reveal().into()));
        let certificates = Arc::new(Certificates::default());
        if setup.tls_port.is_some() {
            tasks.spawn(tls::follow_own(certificates.clone(), fleet.clone(), root.clone()));
            tasks.spawn(
                IssuanceTask::load(certificates.clone(), fleet.clone(), store.clone(), root.clone())
                    .await
                    .map_err(Error::of)?
                    .run(),
            );
        }

        let app = App {
            images: DiskCache::for_pictures(&root),
            resizes: Arc::new(Semaphore::new(RESIZES_AT_ONCE)),
            custom_routes: CustomRoutes::new(setup.routes),
            admin: Admin::new(fleet.clone(), store.clone()),
            admin_permits: Arc::new(Semaphore::new(ADMINS_AT_ONCE)),
            throttle: Arc::default(),
            shared_drafts: Default::default(),
            renders: Default::default(),
            store,
            certificates,
            connections: Default::default(),
            metrics: Default::default(),
            next_request: (token::bits() as u64).into(),
            tls_port: setup.tls_port,
            log: setup.log,
            dev: setup.dev,
            port: setup.port,
            fleet,
            root,
            closing,
        };
        Ok(Self { app: Arc::new(app), close, tasks, outbox })
    }

    pub async fn stop(mut self) {
        self.close.send_replace(true);
        self.outbox.join_next().await;
        fleet::await_last_save(&self.app.fleet).await;
        self.tasks.shutdown().await;
        // A database that has stopped answering must not keep the process alive.
        let _ = tokio::time::timeout(Duration::from_secs(2), self.app.store.close()).await;
    }
}

fn site_finder(fleet: Arc<Fleet>) -> FindSite {
    Box::new(move |id| {
        let hosts = fleet.hosts.load();
        hosts.sites.iter().filter_map(|slot| hosts.site_with_data(slot).ok()).find(|site| site.settings.id == *id)
    })
}
