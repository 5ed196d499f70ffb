//! The list of the sites that live in the database alone.

use sqlx::Row;

use super::edit_layer::edit_in;
use super::unit::Changed;
use super::{Result, UnitOfWork};
use crate::settings::agency_keys;

/// The hosts that the edit layers of some database sites list.
pub struct ListedHosts {
    /// The database's revision just before they were read.
    pub revision: i64,
    /// Each host as it is written, with its site's name.
    pub hosts: Vec<(String, String)>,
}

impl UnitOfWork {
    /// Begins the unit, and makes all others that give a site its name wait until it ends.
    pub async fn lock_site_names(&mut self) -> Result<()> {
        self.begin().await?;
        // On SQLite, one unit writes at a time.
        if !self.store.is_sqlite {
            self.write(Self::shared_sql("SELECT 1 FROM pg_advisory_xact_lock(hashtextextended('/names', 0))")).await?;
        }
        Ok(())
    }

    /// Whether any database site is called `name`.
    pub async fn has_database_site_named(&mut self, name: &str) -> Result<bool> {
        let query = Self::shared_sql("SELECT site_id FROM database_sites WHERE name = $1");
        Ok(!self.read(query.bind(name)).await?.is_empty())
    }

    /// Whether the unit's site is listed as a database site.
    pub async fn is_database_site(&mut self) -> Result<bool> {
        Ok(!self.read(self.sql("SELECT name FROM database_sites WHERE site_id = $1")).await?.is_empty())
    }

    /// Lists the unit's site as a database site called `name`, or renames it. Returns `false` if another has that name.
    pub async fn save_database_site(&mut self, name: &str) -> Result<bool> {
        self.lock_site_names().await?;
        if self.has_database_site_named(name).await? {
            return Ok(false);
        }
        let save = self.sql(
            "INSERT INTO database_sites (site_id, name) VALUES ($1, $2)
             ON CONFLICT (site_id) DO UPDATE SET name = excluded.name",
        );
        self.change(Changed::Edits, save.bind(name)).await?;
        Ok(true)
    }

    /// Takes the unit's site off the list, and leaves its data. Servers then drop it, unless it has a folder.
    pub async fn delete_database_site(&mut self) -> Result<()> {
        self.change(Changed::Edits, self.sql("DELETE FROM database_sites WHERE site_id = $1")).await?;
        Ok(())
    }

    /// Reads the hosts of the database sites that have changed after the revision `since`.
    pub async fn hosts_of_database_sites(&mut self, since: i64) -> Result<ListedHosts> {
        let revision = self.read(Self::shared_sql("SELECT latest FROM revision")).await?[0].try_get(0)?;
        let query = Self::shared_sql(
            "SELECT s.name, f.path, f.entry FROM site_revisions r
             JOIN database_sites s ON s.site_id = r.site_id
             JOIN layer_files f ON f.site_id = r.site_id AND f.path = 'site.toml'
             WHERE r.revision > $1",
        );
        let mut hosts = Vec::new();
        for row in self.read(query.bind(since)).await? {
            let name: String = row.try_get("name")?;
            // A damaged edit is not served, so it claims nothing.
            let keys = agency_keys(edit_in(&row, "entry").unwrap_or_default().as_deref());
            let listed = keys.get("hosts").and_then(toml::Value::as_array).into_iter().flatten();
            hosts.extend(listed.filter_map(toml::Value::as_str).map(|host| (host.to_owned(), name.clone())));
        }
        Ok(ListedHosts { revision, hosts })
    }
}
