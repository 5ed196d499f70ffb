//! Which sites each user of the admin may work on.
//!
//! A grant names its site by id. `remove` suspends a site's grants, so that a later site with that id does not inherit
//! them, and importing the removed site gives them back.

use std::collections::HashMap;

use sqlx::{AssertSqlSafe, Row};

use super::{Result, UnitOfWork};
use crate::settings::SiteId;

#[derive(Clone, PartialEq)]
pub struct Grant {
    pub site: SiteId,
    /// The site's name when it was last known.
    pub site_name: String,
    /// The job that removed the site. `None` while the grant holds.
    pub removal: Option<String>,
}

/// These are for the fleet's unit of work.
impl UnitOfWork {
    /// Reads one user's grants, or with `None` everybody's, by the user's id.
    pub(super) async fn grants(&mut self, user: Option<&str>) -> Result<HashMap<String, Vec<Grant>>> {
        let condition = if user.is_some() { "WHERE user_id = $2" } else { "" };
        let sql = format!(
            "SELECT user_id, g.site_id, coalesce(c.site_name, g.site_name), removal
             FROM grants g LEFT JOIN claims c ON c.claim = 'id:' || g.site_id AND removal = '' {condition} ORDER BY 3, 2"
        );
        let mut grants: HashMap<String, Vec<Grant>> = HashMap::new();
        for row in self.read(self.sql(AssertSqlSafe(sql)).bind_all(user)).await? {
            let removal: String = row.try_get(3)?;
            grants.entry(row.try_get(0)?).or_default().push(Grant {
                site: SiteId::new(&row.try_get::<String, _>(1)?),
                site_name: row.try_get(2)?,
                removal: Some(removal).filter(|removal| !removal.is_empty()),
            });
        }
        Ok(grants)
    }

    /// Adds the grants that are only in `after`, and revokes those that are only in `before`.
    pub async fn change_grants(&mut self, user: &str, before: &[Grant], after: &[Grant]) -> Result<()> {
        for grant in before.iter().filter(|grant| !after.contains(grant)) {
            let query = self.sql("DELETE FROM grants WHERE user_id = $2 AND site_id = $3 AND removal = $4");
            self.write(query.bind(user).bind(grant.site.as_str()).bind(grant.removal.clone().unwrap_or_default()))
                .await?;
        }
        for grant in after.iter().filter(|grant| !before.contains(grant)) {
            let query = self.sql(
                "INSERT INTO grants (user_id, site_id, site_name, removal) VALUES ($2, $3, $4, '') ON CONFLICT DO NOTHING",
            );
            self.write(query.bind(user).bind(grant.site.as_str()).bind(&grant.site_name)).await?;
        }
        Ok(())
    }

    pub(super) async fn revoke_grants(&mut self, user: &str) -> Result<()> {
        self.write(self.sql("DELETE FROM grants WHERE user_id = $2").bind(user)).await?;
        Ok(())
    }
}

/// These are for a site's unit of work.
impl UnitOfWork {
    pub(super) async fn suspend_grants(&mut self, removal: &str) -> Result<()> {
        let query = self.sql("UPDATE grants SET removal = $2 WHERE site_id = $1 AND removal = ''");
        self.write(query.bind(removal)).await?;
        Ok(())
    }

    /// Gives this site to the users whose grants that removal suspended.
    pub(super) async fn restore_grants(&mut self, removal: &str) -> Result<()> {
        if removal.is_empty() {
            return Ok(());
        }
        let restore = self.sql(
            "INSERT INTO grants (user_id, site_id, site_name, removal)
             SELECT user_id, $1, site_name, '' FROM grants WHERE removal = $2 ON CONFLICT DO NOTHING",
        );
        self.write(restore.bind(removal)).await?;
        self.write(self.sql("DELETE FROM grants WHERE removal = $2").bind(removal)).await?;
        Ok(())
    }

    /// A removal that has suspended grants of this site, if there is one.
    pub async fn suspending_removal(&mut self) -> Result<Option<String>> {
        let query = self.sql("SELECT removal FROM grants WHERE site_id = $1 AND removal <> '' LIMIT 1");
        self.read(query).await?.first().map(|row| Ok(row.try_get(0)?)).transpose()
    }

    /// The addresses of the users who have been granted this site.
    pub async fn granted_users(&mut self) -> Result<Vec<String>> {
        let query = self.sql(
            "SELECT email FROM grants JOIN users ON users.id = user_id WHERE site_id = $1 AND removal = '' ORDER BY email",
        );
        self.read(query).await?.iter().map(|row| Ok(row.try_get(0)?)).collect()
    }
}
