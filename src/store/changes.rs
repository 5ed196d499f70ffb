//! What servers keep in memory of the database, and what has changed of it.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use sqlx::{AssertSqlSafe, Row};

use super::site_status::PARTIAL_PHASES;
use super::{Result, Store};
use crate::layer::Edit;
use crate::settings::SiteId;
use crate::strings::StringEdit;

/// The edits of the sites that have changed since some revision.
pub struct Changes {
    pub revision: i64,
    /// `sites` is everything, and replaces what was known.
    pub is_complete: bool,
    pub sites: HashMap<SiteId, SiteChanges>,
}

/// All that one site has in the database now.
#[derive(Default)]
pub struct SiteChanges {
    /// Its name, if it is listed as a site that lives in the database.
    pub name: Option<Arc<str>>,
    pub strings: Vec<StringEdit>,
    pub edits: BTreeMap<Box<str>, Arc<Edit>>,
}

impl Store {
    /// With no `seen`, all edits. Changed records are noted on the way.
    pub async fn changes_since(&self, seen: Option<i64>) -> Result<Changes> {
        self.unless_down(self.read_changes(seen)).await
    }

    async fn read_changes(&self, seen: Option<i64>) -> Result<Changes> {
        let revision: i64 = sqlx::query_scalar("SELECT latest FROM revision").fetch_one(&self.pool).await?;
        // A number that went back means that an older copy of the database was put in place.
        let since = seen.filter(|seen| *seen <= revision);
        let mut changes = Changes { revision, is_complete: since.is_none(), sites: HashMap::new() };
        if since == Some(revision) {
            return Ok(changes);
        }
        let rows = async |sql: &'static str| sqlx::query(sql).bind(since.unwrap_or(0)).fetch_all(&self.pool).await;
        let site = |row: &sqlx::any::AnyRow| row.try_get::<String, _>("site_id").map(|id| SiteId::new(&id));
        if changes.is_complete {
            self.epoch.fetch_add(1, Ordering::AcqRel);
        } else {
            for row in rows("SELECT site_id FROM record_revisions WHERE revision > $1").await? {
                self.note_record_change(&site(&row)?);
            }
        }
        // A site that first changes between these queries is left for the next call, which reads all of it.
        for row in rows("SELECT site_id FROM site_revisions WHERE revision > $1").await? {
            changes.sites.insert(site(&row)?, Default::default());
        }
        if changes.sites.is_empty() {
            return Ok(changes);
        }
        for row in
            rows("SELECT e.* FROM site_revisions r JOIN string_edits e USING (site_id) WHERE r.revision > $1").await?
        {
            if let Some(SiteChanges { strings, .. }) = changes.sites.get_mut(&site(&row)?) {
                strings.extend(super::edits::edit(&row)?);
            }
        }
        for row in
            rows("SELECT e.* FROM site_revisions r JOIN image_keys e USING (site_id) WHERE r.revision > $1").await?
        {
            *self.state(&site(&row)?).image_key.lock() =
                blake3::Hash::from_hex(row.try_get::<String, _>("value")?).ok().map(Into::into);
        }
        // One statement, so that it sees each publication, import and removal whole or not at all.
        let whole_layers = format!(
            "SELECT e.* FROM site_revisions r JOIN layer_files e USING (site_id) WHERE r.revision > $1
             AND r.site_id NOT IN (SELECT site_id FROM site_status WHERE phase IN {PARTIAL_PHASES})"
        );
        for row in sqlx::query(AssertSqlSafe(whole_layers)).bind(since.unwrap_or(0)).fetch_all(&self.pool).await? {
            let id = site(&row)?;
            let Some(changed) = changes.sites.get_mut(&id) else { continue };
            let path: String = row.try_get("path")?;
            match super::edit_layer::edit_in(&row, "entry") {
                Ok(edit) => changed.edits.extend(edit.map(|edit| (path.into(), edit))),
                // One site's damaged row must not keep the others' edits from being read.
                Err(error) => tracing::error!("{error}; it is left out of the site with the id `{id}`"),
            }
        }
        // After the edits: a site that is pulled in between must not be seen with neither its edits nor a folder.
        for row in
            rows("SELECT e.* FROM site_revisions r JOIN database_sites e USING (site_id) WHERE r.revision > $1").await?
        {
            if let Some(changed) = changes.sites.get_mut(&site(&row)?) {
                changed.name = Some(row.try_get::<String, _>("name")?.into());
            }
        }
        Ok(changes)
    }
}
