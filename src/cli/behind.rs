//! Commands on a site that is behind its files: an edit was refused, and visitors get its last good version.

use std::sync::Arc;

use super::error::CliResult;
use super::notes;
use super::workspace::Workspace;
use crate::fleet;
use crate::site::Site;
use crate::store;

impl Workspace {
    /// The last good snapshots of those of the named sites that are behind. With no database there are none.
    pub fn sites_behind(&self, names: &[String]) -> store::Result<Vec<Arc<Site>>> {
        let Some(store) = &self.store else { return Ok(Vec::new()) };
        let reading = fleet::sites_behind(names, &self.loader, &self.folders.root, store);
        tokio::task::block_in_place(|| tokio::runtime::Handle::current().block_on(reading))
    }

    /// The site's last good snapshot, if it is behind.
    fn last_good(&self, name: &str) -> CliResult<Option<Arc<Site>>> {
        let name = self.slot(name)?.name.to_string();
        // A server that cannot read the versions goes by the files too.
        let mut behind = self.sites_behind(&[name]).unwrap_or_else(|error| {
            notes::to_stderr(&format!("cannot read the last good version, so the files are used: {error}"));
            Vec::new()
        });
        Ok(behind.pop())
    }

    /// Returns the version of a site that is being served, and otherwise acts as [`Workspace::site_with_data`]. Data
    /// must be read and written by the definitions that the server goes by, and a broken file must not put it out of
    /// reach.
    pub fn served_site(&self, name: &str) -> CliResult<Arc<Site>> {
        let Some(last_good) = self.last_good(name)? else { return self.site_with_data(name) };
        let hosts = self.loader.fleet.hosts.load();
        if let Some(dispute) = hosts.disputes_of(&last_good.name).iter().find(|dispute| dispute.is_over_id) {
            return Err(dispute.problem.clone().into());
        }
        notes::to_stderr(&format!("{} is behind its files, so its last good version is used", last_good.name));
        Ok(last_good)
    }

    /// Returns a note if visitors do not get the site's files, for a command that works from those.
    pub fn note_if_behind(&self, name: &str) -> CliResult<Option<String>> {
        Ok(self.last_good(name)?.map(|site| {
            format!("{} is behind its files: this goes by the files, but visitors get its last good version", site.name)
        }))
    }

    /// Fails if the site is behind. It is for a command that changes the files and the database together, since the
    /// last good version would get only the second half.
    pub fn expect_not_behind(&self, name: &str) -> CliResult {
        let Some(site) = self.last_good(name)? else { return Ok(()) };
        let name = &site.name;
        Err(format!(
            "{name} is behind its files, so new files would not go live; mend what `overstory check {name}` lists first"
        )
        .into())
    }
}
