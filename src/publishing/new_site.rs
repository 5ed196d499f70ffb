//! Makes a site that lives in the database alone.

use std::path::Path;
use std::sync::Arc;

use toml::Table;

use super::{Authority, PublishError, PublishResult, Publisher, changes, copy, gate};
use crate::fleet::Fleet;
use crate::host::Host;
use crate::layer::{ChangeSet, EditLayer, Layer, LayerId, SETTINGS, is_ignored};
use crate::problem::Problem;
use crate::review;
use crate::settings::{AGENCY_KEYS, LayerSettings, SharedLayers, SiteId};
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
    /// A site whose own files and edits it begins with. It is refused if an edit layer cannot hold them all.
    pub original: Option<&'a Site>,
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
    let changes = new.first_edits(&publisher, &current.layer, store)?;
    let site = publisher.site_with(&current.layer, &changes)?;
    let mut errors = fleet.taken_hosts(&empty, &site);
    errors.extend(review::publication_errors(&empty, &site, &changes, &fleet.edits(&id)));
    if !errors.is_empty() {
        return Err(errors.into());
    }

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
    /// Returns the edits that it begins with, which have passed the gate. `empty` is its edit layer so far.
    fn first_edits(&self, publisher: &Publisher<'_>, empty: &EditLayer, store: &Store) -> PublishResult<ChangeSet> {
        let keys = self.settings();
        // What the gate lets in depends on the theme and the languages.
        let mut basis = keys.clone();
        basis.retain(|key, _| AGENCY_KEYS.contains(&key) || key == "locales");
        let bare = publisher.site_with(empty, &changes::put_keys(publisher.site, SETTINGS, &basis.to_string())?)?;

        let mut changes = changes::put_keys(&bare, SETTINGS, &keys.to_string())?;
        let explain = |error| self.explain_refusal(error);
        gate::admit_all(&bare, &changes, Authority::Agency).map_err(|problems| explain(problems.into()))?;
        if let Some(original) = self.original {
            changes.extend(copy::folder_as_edits(original, &bare, store, publisher.database).map_err(explain)?);
            let with_folder = publisher.site_with(empty, &changes)?;
            changes.extend(copy::edits_over_folder(original, &with_folder)?);
            changes.retain(|_, change| change.is_some());
            gate::admit_all(&bare, &changes, Authority::Agency).map_err(|problems| explain(problems.into()))?;
        }
        Ok(changes)
    }

    /// Adds to the gate's refusal of a copy what can be done about it, and names the original's settings as the cause.
    fn explain_refusal(&self, mut error: PublishError) -> PublishError {
        if let PublishError::Refused(problems) = &mut error
            && let Some(original) = self.original
        {
            // The lines of the copy's settings are in no file.
            let settings = format!("{}/{SETTINGS}", LayerId::Edits(self.name.into()));
            for problem in problems.iter_mut().filter(|problem| problem.file == settings) {
                *problem = Problem::error(&problem.message).in_file(original.settings.own().label());
            }
            let name = &original.name;
            problems
                .push(Problem::error(format!("the database cannot hold all of {name}, so its copy needs a folder")));
        }
        error
    }

    /// Returns the keys of its `site.toml`.
    fn settings(&self) -> Table {
        let mut keys = self.original.map(copy::settings).unwrap_or_default();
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
