//! A fleet as a command sees it: loaded once, the way that the server loads it.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arc_swap::ArcSwap;

use super::{CliError, CliResult};
use crate::fleet::{Fleet, FleetOnDisk, Folders, Loader, Slot, Upgrader, expect_servers_database};
use crate::host::Host;
use crate::layer::Scanner;
use crate::parallel;
use crate::problem::{Problem, did_you_mean};
use crate::publishing::name_taken_in_database;
use crate::settings::{Config, LayerSettings, SiteId};
use crate::site::Site;
use crate::store::{Database, Owner, Store, UnitOfWork, sqlite_path};
use crate::strings::StringEdits;

pub struct Workspace {
    pub loader: Loader,
    pub folders: Folders,
    pub(super) store: Option<Store>,
}

impl Workspace {
    /// The files alone.
    pub fn of_files(root: &Path) -> CliResult<Self> {
        Self::load(root, Fleet::new(Config::load(root)?, None), HashMap::new())
    }

    /// With what the database holds, if there is one. Reading never creates it.
    pub async fn to_read(root: &Path) -> CliResult<Self> {
        let config = Config::load(root)?;
        if let Err(problem) = expect_servers_database(root, &config) {
            return Self::without_database(root, config, &problem);
        }
        if sqlite_path(config.database_url.reveal(), root).is_some_and(|file| !file.exists()) {
            return Self::load(root, Fleet::new(config, None), HashMap::new());
        }
        match Store::open(config.database_url.reveal(), root).await {
            Ok(store) => Self::with_store(root, config, &store).await,
            Err(error) => Self::without_database(root, config, &error),
        }
    }

    fn without_database(root: &Path, config: Config, cause: &dyn std::fmt::Display) -> CliResult<Self> {
        let _ = writeln!(std::io::stderr(), "warning: {cause}; going on without its edits");
        Self::load(root, Fleet::new(config, None), HashMap::new())
    }

    pub async fn to_change(root: &Path) -> CliResult<(Self, Store)> {
        let config = config_for_database(root)?;
        let store = Store::open(config.database_url.reveal(), root).await?;
        let workspace = Self::with_store(root, config, &store).await?;
        store.recover_stopped_jobs().await?;
        workspace.loader.fleet.refresh_edits(&store).await?;
        Ok((workspace, store))
    }

    pub(super) async fn with_store(root: &Path, config: Config, store: &Store) -> CliResult<Self> {
        let fleet = Fleet::new(config, None);
        store.set_config(fleet.config.clone());
        store.set_site_files(FleetOnDisk::new(fleet.clone(), root));
        // In this order, an upgrade by another process in between is not missed.
        let upgrader = Upgrader::if_needed(&fleet, store).await?;
        fleet.refresh_edits(store).await?;
        let mut workspace = Self::load(root, fleet.clone(), store.claims().await?)?;
        if let Some(upgrader) = upgrader {
            for (name, error) in upgrader.upgrade_loaded().await {
                let _ = writeln!(std::io::stderr(), "warning: {error}; going on without the page edits of {name}");
            }
            workspace.loader.apply(Vec::new(), false);
            workspace.loader.sites.values().for_each(|entry| entry.slot.apply_pending(&fleet));
        }
        Ok(Self { store: Some(store.clone()), ..workspace })
    }

    fn load(root: &Path, fleet: Arc<Fleet>, owners: HashMap<String, Owner>) -> CliResult<Self> {
        let folders = Folders::list(root).map_err(|error| format!("cannot read {}: {error}", root.display()))?;
        let mut loader = Loader::new(fleet, &folders.root, owners);
        let layers =
            folders.scan_all(&Scanner::default()).into_iter().map(|(layer, _)| (layer.id.clone(), Some(layer)));
        loader.apply(layers.collect(), true);
        Ok(Self { loader, folders, store: None })
    }

    /// `sites/acme/` is taken for `acme`, as a shell completes it.
    pub fn slot(&self, name: &str) -> CliResult<&Arc<Slot>> {
        let name = name.trim_end_matches('/');
        let name = name.strip_prefix("sites/").unwrap_or(name);
        let unknown = || {
            CliError::from(format!(
                "there is no site `{name}`{}",
                did_you_mean(name, self.loader.sites.keys().map(|name| &**name))
            ))
        };
        self.loader.sites.get(name).map(|entry| &entry.slot).ok_or_else(unknown)
    }

    /// The named sites, or all of them if none is named.
    pub fn slots(&self, names: &[String]) -> CliResult<Vec<&Arc<Slot>>> {
        if names.is_empty() {
            Ok(self.loader.sites.values().map(|entry| &entry.slot).collect())
        } else {
            names.iter().map(|name| self.slot(name)).collect()
        }
    }

    pub fn site(&self, name: &str) -> CliResult<Arc<Site>> {
        let slot = self.slot(name)?;
        slot.live().ok_or_else(|| slot.refusal().to_vec().into())
    }

    /// As [`Workspace::site`], for work on its data: it must be sure of its id.
    pub fn site_with_data(&self, name: &str) -> CliResult<Arc<Site>> {
        Ok(self.loader.fleet.hosts.load().site_with_data(self.slot(name)?)?)
    }

    /// A site, or with `themes/NAME` a theme.
    pub fn layer(&self, name: &str) -> CliResult<Arc<Site>> {
        let (Some(name), themes) = (name.trim_end_matches('/').strip_prefix("themes/"), &self.loader.shared.themes)
        else {
            return self.site(name);
        };
        self.as_site(themes.get(name).ok_or_else(|| {
            format!("there is no theme `{name}`{}", did_you_mean(name, themes.keys().map(|name| &**name)))
        })?)
    }

    /// The named sites and themes, or all of both, and the problems of those that cannot load.
    pub fn layers(&self, names: &[String]) -> CliResult<(Vec<Arc<Site>>, Vec<Problem>)> {
        if !names.is_empty() {
            let names: BTreeSet<&String> = names.iter().collect();
            return Ok((names.into_iter().map(|name| self.layer(name)).collect::<CliResult<_>>()?, Vec::new()));
        }
        let themes = self.loader.shared.themes.values().map(|theme| self.as_site(theme));
        let mut layers = Vec::new();
        let mut problems = BTreeSet::new();
        for layer in themes.chain(self.loader.sites.keys().map(|name| self.site(name))) {
            match layer {
                Err(CliError::Problems(more)) => problems.extend(more),
                layer => layers.push(layer?),
            }
        }
        Ok((layers, problems.into_iter().collect()))
    }

    /// Returns the folder for a new site, or fails if its name is taken.
    pub fn free_folder(&self, name: &str) -> CliResult<PathBuf> {
        if self.loader.sites.get(name).is_some_and(|entry| entry.own.in_database()) {
            return Err(name_taken_in_database(name).into());
        }
        let folder = self.folders.root.join("sites").join(name);
        if folder.symlink_metadata().is_ok() { Err(format!("sites/{name} exists already").into()) } else { Ok(folder) }
    }

    /// Keeps other commands from giving a site `name` until the unit of work that this returns, which is the site `id`'s,
    /// has ended. Fails if the name is taken. With no database there is no unit.
    pub async fn reserve_name(&self, name: &str, id: &SiteId) -> CliResult<Option<UnitOfWork>> {
        let Some(store) = &self.store else { return Ok(None) };
        let mut unit = store.unit(id.clone());
        unit.lock_site_names().await?;
        if unit.has_database_site_named(name).await? {
            return Err(name_taken_in_database(name).into());
        }
        self.free_folder(name)?;
        Ok(Some(unit))
    }

    /// Fails if the site `name` lives in the database alone. It is for a command that writes to a site's folder.
    pub fn expect_folder(&self, name: &str) -> CliResult {
        // An unknown name is left for the command to report, since it may be a theme's.
        let Ok(Slot { name, .. }) = self.slot(name).map(Arc::as_ref) else { return Ok(()) };
        if self.loader.sites[name].own.in_database() {
            let remedy = format!("run `overstory content pull {name}` first");
            return Err(format!("{name} lives in the database and has no folder; {remedy}").into());
        }
        Ok(())
    }

    pub fn expect_free(&self, host: &Host) -> CliResult {
        if self.loader.fleet.config.load().admin_host.as_ref() == Some(host) {
            return Err(format!("the host `{host}` is `admin.host`, which no site may claim").into());
        }
        let mut sites = self.loader.sites.values().map(|entry| &entry.own);
        match sites.find(|own| own.serving_hosts().chain(&own.redirect_hosts).any(|claimed| claimed == host)) {
            Some(owner) => Err(format!("the host `{host}` is claimed already, by {}", owner.label()).into()),
            None => Ok(()),
        }
    }

    /// A theme or the base, with the layers below it.
    pub fn as_site(&self, layer: &Arc<LayerSettings>) -> CliResult<Arc<Site>> {
        Ok(Arc::new(Site::new(
            layer.layer.id.to_string().into(),
            layer,
            &self.loader.shared,
            self.loader.fleet.cache.clone(),
        )?))
    }

    /// For looking at the site's data. What that has to write, such as a new index, goes to a temporary copy.
    pub fn database(&self, site: &Site) -> Option<Database> {
        self.store.as_ref().map(|store| Database::for_trial(store, &site.settings.id))
    }

    pub fn edits(&self, site: &Site) -> Arc<StringEdits> {
        self.loader.fleet.edits(&site.settings.id)
    }
}

/// Opens the database, for a command that needs none of the fleet's files.
pub async fn open_store(root: &Path) -> CliResult<Store> {
    let config = config_for_database(root)?;
    let store = Store::open(config.database_url.reveal(), root).await?;
    store.set_config(Arc::new(ArcSwap::from_pointee(config)));
    Ok(store)
}

/// Loads the settings for a command that must not work on another database than the server's.
pub fn config_for_database(root: &Path) -> CliResult<Config> {
    let config = Config::load(root)?;
    expect_servers_database(root, &config)?;
    Ok(config)
}

/// Does `work` for each item on all cores, showing progress on a terminal. The results keep their order.
pub fn for_each<T: Sync, U: Send>(items: &[T], work: impl Fn(&T) -> U + Sync) -> Vec<U> {
    let progress = indicatif::ProgressBar::new(items.len() as u64);
    let results = parallel::map(items, |item| (work(item), progress.inc(1)).0);
    progress.finish_and_clear();
    results
}
