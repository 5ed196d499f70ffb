//! For commands that render a whole site and must leave its data as it is.

use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;

use super::error::CliResult;
use super::workspace::{Workspace, config_for_database};
use crate::review::Crawler;
use crate::site::Site;
use crate::store::{Database, Store, sqlite_path};

/// The database, scratch folder and fixed clock of a command that renders sites without changing them.
pub struct Trial {
    pub store: Store,
    /// A scratch folder, which is deleted when the command ends.
    pub folder: tempfile::TempDir,
    now: Timestamp,
}

impl Workspace {
    /// Opens the fleet for a trial. A fleet with no database yet is given an empty one elsewhere, so that its seeds
    /// show as they would in a server.
    pub async fn to_try(root: &Path) -> CliResult<(Self, Trial)> {
        let config = config_for_database(root)?;
        let folder = tempfile::tempdir().map_err(|error| format!("cannot make a temporary folder: {error}"))?;
        let store = match sqlite_path(config.database_url.reveal(), root) {
            Some(file) if !file.exists() => Store::open("sqlite://empty.db", folder.path()).await?,
            _ => Store::open(config.database_url.reveal(), root).await?,
        };
        Ok((Self::with_store(root, config, &store).await?, Trial { store, folder, now: Timestamp::now() }))
    }
}

impl Trial {
    pub fn crawler(&self, workspace: &Workspace, site: &Arc<Site>) -> Crawler {
        let database = Database::for_trial(&self.store, &site.settings.id);
        Crawler { site: site.clone(), edits: workspace.edits(site), database, now: self.now, https: false }
    }
}
