//! Uploads that nothing names any more. Each is kept for 30 days, in which its URL does not answer.
//!
//! It comes back into use if the site's own content names it again. A submission or a member's fields do not count for
//! that: anyone who has the old URL could send it in a form.

use std::collections::HashSet;

use sqlx::Row;

use super::blobs::{Deletion, expiry_cutoff};
use super::upload_uses::Texts;
use super::{Result, Store, UnitOfWork};
use crate::digest::Digest;
use crate::settings::SiteId;

/// A step deletes at least this many, however long its search has taken.
const MIN_PER_STEP: usize = 50;

/// The unused uploads of one site that have been looked for in vain, so that requests for them cost no further search.
#[derive(Default)]
pub(super) struct KnownUnused {
    /// Of the site's edits, records and files at that time.
    version: Digest,
    ids: HashSet<String>,
}

impl UnitOfWork {
    /// Says whether an unused upload is named again, and if so notes that it is in use.
    pub(super) async fn take_back_into_use(&mut self, id: &str) -> Result<bool> {
        let state = self.store.state(&self.site);
        let mut known = state.known_unused.lock().await;
        let files_version = self.files_version().await?;
        let version = Digest::of((self.last_changes().await?, files_version));
        if known.version != version {
            *known = KnownUnused { version, ids: HashSet::new() };
        }
        if known.ids.contains(id) {
            return Ok(false);
        }
        let mut snapshot = self.sibling();
        snapshot.begin_snapshot().await?;
        if !snapshot.unnamed_uploads(HashSet::from([id.to_owned()]), Texts::Content).await?.is_empty() {
            known.ids.insert(id.into());
            return Ok(false);
        }
        drop((snapshot, known));
        if files_version.is_some() && !self.is_open() && !self.is_trial {
            // If this fails, the next request searches again.
            let _ = self.sibling().note_in_use(id).await;
        }
        Ok(true)
    }

    /// Commits that an upload is in use, unless the text that names it is gone again.
    async fn note_in_use(&mut self, id: &str) -> Result<()> {
        self.begin().await?;
        if self.unnamed_uploads(HashSet::from([id.to_owned()]), Texts::Content).await?.is_empty() {
            self.set_unused_since(id, None).await?;
        }
        self.commit().await
    }

    pub(super) async fn set_unused_since(&mut self, id: &str, time: Option<i64>) -> Result<()> {
        let set = self.sql("UPDATE uploads SET unused_since = $3 WHERE site_id = $1 AND id = $2");
        self.write(set.bind(id).bind(time)).await?;
        Ok(())
    }

    /// The ids of the uploads whose URLs do not answer. The unit must be open.
    pub(super) async fn unused_uploads(&mut self) -> Result<HashSet<String>> {
        let ids = self.uploads_unused_before(i64::MAX).await?;
        self.unnamed_uploads(ids, Texts::Content).await
    }

    async fn uploads_unused_before(&mut self, time: i64) -> Result<HashSet<String>> {
        let rows =
            self.read(self.sql("SELECT id FROM uploads WHERE site_id = $1 AND unused_since < $2").bind(time)).await?;
        Ok(rows.iter().map(|row| row.try_get(0)).collect::<sqlx::Result<_>>()?)
    }

    /// Names the last changes to the site's edits, drafts and records, and to the fleet's edits.
    async fn last_changes(&mut self) -> Result<Vec<String>> {
        let query = self.sql(
            "SELECT CAST(revision AS TEXT) FROM site_revisions WHERE site_id IN ($1, '/fleet')
             UNION ALL SELECT CAST(revision AS TEXT) FROM record_revisions WHERE site_id = $1
             UNION ALL SELECT version FROM drafts WHERE site_id = $1 ORDER BY 1",
        );
        Ok(self.read(query).await?.iter().map(|row| row.try_get(0)).collect::<sqlx::Result<_>>()?)
    }

    async fn files_version(&mut self) -> Result<Option<Digest>> {
        let site = self.site.clone();
        self.store.ask_site_files(move |files| files.version(&site)).await
    }

    /// Deletes the site's uploads that have been unused for 30 days, in steps.
    async fn delete_expired_uploads(&mut self) -> Result<()> {
        // The files of a site that cannot load may name them.
        if self.files_version().await?.is_none() {
            return Ok(());
        }
        loop {
            self.begin_step().await?;
            let expired = self.uploads_unused_before(expiry_cutoff()).await?;
            if expired.is_empty() {
                return self.commit().await;
            }
            // Each step searches anew, since a text may have been saved since the last.
            let unnamed = self.unnamed_uploads(expired.clone(), Texts::Content).await?;
            for (done, id) in expired.iter().enumerate() {
                if done >= MIN_PER_STEP && self.is_step_due() {
                    break;
                }
                if unnamed.contains(id) {
                    self.delete_uploads("id = $2", id, Deletion::Expiry).await?;
                } else {
                    self.set_unused_since(id, None).await?;
                }
            }
        }
    }
}

impl Store {
    pub(super) async fn delete_expired_uploads(&self) -> Result<()> {
        let sites = sqlx::query_scalar::<_, String>(
            "SELECT DISTINCT site_id FROM uploads
             WHERE unused_since < $1 AND site_id NOT IN (SELECT site_id FROM site_status)",
        );
        for site in self.unless_down(sites.bind(expiry_cutoff()).fetch_all(&self.pool)).await? {
            self.unit(SiteId::new(&site)).delete_expired_uploads().await?;
        }
        Ok(())
    }
}
