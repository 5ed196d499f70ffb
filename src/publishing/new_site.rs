//! Makes a site that lives in the database alone.

use std::path::Path;
use std::sync::Arc;

use toml::Table;

use super::{Authority, PublishResult, Publisher, changes};
use crate::fleet::Fleet;
use crate::host::Host;
use crate::layer::{ChangeSet, Layer, SETTINGS, is_ignored};
use crate::problem::Problem;
use crate::settings::{LayerSettings, SharedLayers, SiteId};
use crate::site::Site;
use crate::store::{Database, ListedHosts, Store};

/// The longest name of a site: that of one label in a host name.
const MAX_SITE_NAME: usize = 63;

/// What a new site is to be.
pub struct NewSite<'a> {
    pub name: &'a str,
    /// As they were written, the first being canonical.
    pub hosts: Vec<String>,
    pub theme: Option<&'a str>,
    /// Language tags, the first being the default. With none, it has those of the layers below.
    pub locales: Vec<String>,
    /// Who its first revision is by. Empty for a command.
    pub author: &'a str,
}

/// Checks a new site as any publication is checked, stores it in one transaction, and returns its id. It blocks.
/// `root` is the fleet's folder, where nothing is written.
pub fn create_site(fleet: &Fleet, store: &Store, root: &Path, new: &NewSite<'_>) -> PublishResult<SiteId> {
    let name = new.name;
    check_site_name(name).map_err(|cause| Problem::error(format!("`{name}` cannot name a site; {cause}")))?;
    let id = SiteId::random();
    let layer = Arc::new(Layer::of_database_site(root, &name.into(), id.as_str()));
    let shared = fleet.shared.load_full().unwrap_or_else(|| Arc::new(SharedLayers::empty()));
    let empty = Site::new(name.into(), &Arc::new(LayerSettings::read(layer.clone())), &shared, fleet.cache.clone())?;
    let empty = Arc::new(empty.with_library(fleet.library.clone()));
    let database = Database::new(store, &id);
    let publisher = Publisher { fleet, site: &empty, database: &database, authority: Authority::Agency };

    let current = publisher.current()?;
    let changes: ChangeSet = changes::put_keys(&empty, SETTINGS, &new.settings().to_string())?;
    publisher.check(&current, &changes)?;
    let site = publisher.site_with(&current.layer, &changes)?;

    // The fleet's table of hosts may be a moment old. Most of this is read before others have to wait.
    let listed = database.with(async |unit| unit.hosts_of_database_sites(0).await)?;
    database.with(async |unit| {
        unit.author = new.author.to_owned();
        if !unit.save_database_site(name).await? {
            return Err(name_taken_in_database(name).into());
        }
        if layer.dir.symlink_metadata().is_ok() {
            return Err(Problem::error(format!("sites/{name} exists already")).into());
        }
        expect_free_hosts(&site, &listed)?;
        expect_free_hosts(&site, &unit.hosts_of_database_sites(listed.revision).await?)?;
        unit.add_revision(&current.layer, &changes, "new").await?;
        unit.commit().await?;
        Ok(id)
    })
}

impl NewSite<'_> {
    /// Returns the keys of its `site.toml`.
    fn settings(&self) -> Table {
        let mut keys = Table::new();
        keys.insert("hosts".into(), self.hosts.clone().into());
        if let Some(theme) = self.theme {
            keys.insert("extends".into(), theme.into());
        }
        if !self.locales.is_empty() {
            keys.insert("locales".into(), self.locales.clone().into());
        }
        keys
    }
}

/// Fails if one of the `listed` hosts is also one of the hosts of `site`.
pub fn expect_free_hosts(site: &Site, listed: &ListedHosts) -> Result<(), Problem> {
    for (written, owner) in &listed.hosts {
        if let Ok(host) = Host::from_setting(written)
            && site.settings.own().hosts.contains(&host)
        {
            return Err(Problem::error(format!("the host `{host}` is claimed already, by the site {owner}")));
        }
    }
    Ok(())
}

/// Checks the name of a new site, with or without a folder. The error says what to do.
pub fn check_site_name(name: &str) -> Result<(), String> {
    let is_allowed = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || matches!(byte, b'-' | b'_');
    let fits = (1..=MAX_SITE_NAME).contains(&name.len()) && name.bytes().all(is_allowed);
    if fits && !name.starts_with('-') && !is_ignored(name) {
        return Ok(());
    }
    Err("use lower-case letters, digits and hyphens, since it becomes part of a host name".into())
}

/// Returns the error for a name that a database site has.
pub fn name_taken_in_database(name: &str) -> Problem {
    Problem::error(format!("the site `{name}` exists already, in the database"))
}
