//! Removing and importing a site, beside running servers and so that a kill at any point loses nothing.
//!
//! ```text
//! remove:  archiving -> (the folder is moved away) -> deleting -> removed
//! import:  importing -> imported -> (the folder is moved in) -> no status
//! ```
//!
//! A site that has a status takes no writes but its job's. Moving the folder is what decides: a job that was stopped
//! before that is undone, and one that was stopped after it is finished, by whichever process comes next.
//! For a site that lives in the database, its row in the list of those stands for the folder.

use std::time::Duration;

use sqlx::Row;
use tokio::task::AbortHandle;

use super::unit::Changed;
use super::{Result, Store, StoreError, UnitOfWork, now};
use crate::settings::SiteId;
use crate::token;

const HEARTBEAT: Duration = Duration::from_secs(1);
/// A job with no heartbeat for this long is taken to have been stopped.
const LEASE: Duration = Duration::from_secs(10);
/// The phases in which only a part of a site's rows is there, as a list in SQL.
pub(super) const PARTIAL_PHASES: &str = "('importing', 'deleting')";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    Archiving,
    Deleting,
    Removed,
    Importing,
    Imported,
}

struct Status {
    phase: Phase,
    job: String,
    moved_to: String,
    restores: String,
    touched_at: i64,
}

/// A running `remove` or `import`. Its heartbeat ends when this is dropped.
pub struct SiteJob {
    pub name: String,
    heartbeat: AbortHandle,
}

impl Phase {
    const ALL: [Self; 5] = [Self::Archiving, Self::Deleting, Self::Removed, Self::Importing, Self::Imported];

    fn name(self) -> &'static str {
        match self {
            Self::Archiving => "archiving",
            Self::Deleting => "deleting",
            Self::Removed => "removed",
            Self::Importing => "importing",
            Self::Imported => "imported",
        }
    }

    /// The error for a write to a site in this phase.
    fn write_error(self) -> StoreError {
        let reason = match self {
            Self::Archiving | Self::Deleting => "the site is being removed, so it takes no changes",
            Self::Removed => "the site was removed; `overstory import` brings it back from its archive",
            Self::Importing | Self::Imported => "the site is being imported; try again in a moment",
        };
        StoreError(reason.into())
    }
}

impl Status {
    fn is_abandoned(&self) -> bool {
        now() - self.touched_at > LEASE.as_secs() as i64
    }

    fn has_moved_folder(&self, store: &Store) -> bool {
        !self.moved_to.is_empty() && store.root.join(&self.moved_to).symlink_metadata().is_ok()
    }
}

impl Drop for SiteJob {
    fn drop(&mut self) {
        self.heartbeat.abort();
    }
}

impl UnitOfWork {
    /// Fails unless this unit, which has just begun, may write to its site. A status that is over is taken away.
    pub(super) async fn expect_writable(&mut self) -> Result<()> {
        let status = self.status().await?;
        if let Some(own) = &self.job {
            let is_own = status.is_some_and(|status| status.job == *own);
            return if is_own { Ok(()) } else { Err(StoreError("another process has taken over the site".into())) };
        }
        let Some(status) = status else { return Ok(()) };
        let is_over = match status.phase {
            Phase::Archiving => status.is_abandoned() && !status.has_moved_folder(&self.store),
            Phase::Removed | Phase::Imported => self.has_folder().await?,
            Phase::Deleting | Phase::Importing => false,
        };
        if is_over { self.end_status(&status).await } else { Err(status.phase.write_error()) }
    }

    /// Closes the site to all other writers. It takes over from an earlier `remove` that has not moved the folder.
    pub async fn begin_removal(&mut self) -> Result<SiteJob> {
        self.begin_unchecked().await?;
        let earlier = self.status().await?;
        if !earlier.is_some_and(|status| status.phase == Phase::Archiving && !status.has_moved_folder(&self.store)) {
            self.expect_writable().await?;
        }
        self.start_job(Phase::Archiving, "").await
    }

    /// Commits where the folder is about to be moved, and then begins the transaction in which to move it.
    pub async fn begin_moving_folder(&mut self, to: &str) -> Result<()> {
        self.write(self.sql("UPDATE site_status SET moved_to = $2 WHERE site_id = $1").bind(to)).await?;
        self.commit().await?;
        self.begin().await
    }

    /// Suspends the grants of a site that has no folder any more, takes it off the list of database sites, and commits
    /// the unit.
    pub async fn confirm_removal(&mut self) -> Result<()> {
        self.begin().await?;
        if self.is_database_site().await? {
            self.delete_database_site().await?;
        }
        let job = self.job.clone().unwrap_or_default();
        self.suspend_grants(&job).await?;
        self.set_phase(Phase::Deleting).await?;
        self.commit().await
    }

    /// Opens the site again after a removal that has failed before moving its folder.
    pub async fn cancel_removal(&mut self) -> Result<()> {
        self.roll_back().await;
        self.write(self.sql("DELETE FROM site_status WHERE site_id = $1")).await?;
        self.commit().await
    }

    /// Deletes the data of a site that was removed, or whose import has failed. Other processes may help with that.
    pub async fn finish_removal(&mut self) -> Result<()> {
        self.roll_back().await;
        let deleted = self.delete_as_removed().await;
        if deleted.is_ok() {
            return deleted;
        }
        // Another may have finished it, and the id may be a new site's by now.
        self.roll_back().await;
        let job = self.status().await?.map(|status| status.job);
        if job == self.job { deleted } else { Ok(()) }
    }

    async fn delete_as_removed(&mut self) -> Result<()> {
        self.set_phase(Phase::Deleting).await?;
        self.delete_site_data().await?;
        self.set_phase(Phase::Removed).await?;
        self.commit().await
    }

    /// Takes the unit's id for an import, and deletes what a stopped job has left under it. `None` if it has a site's data.
    ///
    /// No folder may have the id. `restores` names the removal whose suspended grants the site gets back.
    pub async fn begin_import(&mut self, restores: &str) -> Result<Option<SiteJob>> {
        self.begin_unchecked().await?;
        let is_left_over = self.status().await?.is_some_and(|status| status.phase != Phase::Archiving);
        if !is_left_over && self.has_data().await? {
            self.roll_back().await;
            return Ok(None);
        }
        let job = self.start_job(Phase::Importing, restores).await?;
        self.delete_site_data().await?;
        self.commit().await?;
        Ok(Some(job))
    }

    /// Notes that all rows of the import are in, and commits the unit.
    pub async fn confirm_import(&mut self) -> Result<()> {
        self.set_phase(Phase::Imported).await?;
        // Servers have passed over its edit layer so far.
        self.announce(Changed::Edits);
        self.commit().await
    }

    /// Opens a site whose folder has been moved in, or that the unit has listed as a database site, and commits the unit.
    pub async fn finish_import(&mut self) -> Result<()> {
        if let Some(status) = self.status().await? {
            self.end_status(&status).await?;
        }
        self.commit().await
    }

    /// Finishes or undoes the site's job, if it was stopped.
    async fn recover(&mut self) -> Result<()> {
        if !self.needs_recovery().await? {
            return Ok(());
        }
        self.begin_unchecked().await?;
        if !self.needs_recovery().await? {
            return Ok(());
        }
        let Some(status) = self.status().await? else { return Ok(()) };
        match status.phase {
            Phase::Archiving if status.has_moved_folder(&self.store) => {
                self.job = Some(status.job);
                self.confirm_removal().await?;
                self.finish_removal().await
            }
            Phase::Deleting => {
                self.job = Some(status.job);
                self.finish_removal().await
            }
            Phase::Importing => {
                // A new job, so that an import which has only stalled writes no more.
                let _job = self.start_job(Phase::Deleting, "").await?;
                self.finish_removal().await
            }
            Phase::Archiving | Phase::Imported | Phase::Removed => {
                self.end_status(&status).await?;
                self.commit().await
            }
        }
    }

    async fn needs_recovery(&mut self) -> Result<bool> {
        let Some(status) = self.status().await? else { return Ok(false) };
        Ok(match status.phase {
            Phase::Archiving => status.is_abandoned() || status.has_moved_folder(&self.store),
            // A new site with this id must not wait, or see what is left.
            Phase::Deleting => status.is_abandoned() || self.has_folder().await?,
            Phase::Importing => status.is_abandoned(),
            Phase::Imported => self.has_folder().await?,
            Phase::Removed => false,
        })
    }

    async fn has_folder(&mut self) -> Result<bool> {
        if self.is_database_site().await? {
            return Ok(true);
        }
        let site = self.site.clone();
        self.store.ask_site_files(move |files| files.has_site(&site)).await
    }

    async fn status(&mut self) -> Result<Option<Status>> {
        let query = self.sql("SELECT phase, job, moved_to, restores, touched_at FROM site_status WHERE site_id = $1");
        let Some(row) = self.read(query).await?.pop() else { return Ok(None) };
        let name: String = row.try_get(0)?;
        let phase = Phase::ALL.into_iter().find(|phase| phase.name() == name);
        Ok(Some(Status {
            phase: phase.ok_or_else(|| StoreError(format!("the site's status `{name}` is not known")))?,
            job: row.try_get(1)?,
            moved_to: row.try_get(2)?,
            restores: row.try_get(3)?,
            touched_at: row.try_get(4)?,
        }))
    }

    async fn set_phase(&mut self, phase: Phase) -> Result<()> {
        self.write(self.sql("UPDATE site_status SET phase = $2 WHERE site_id = $1").bind(phase.name())).await?;
        Ok(())
    }

    async fn end_status(&mut self, status: &Status) -> Result<()> {
        if status.phase == Phase::Imported {
            self.restore_grants(&status.restores).await?;
        }
        self.write(self.sql("DELETE FROM site_status WHERE site_id = $1")).await?;
        Ok(())
    }

    /// Makes the site this unit's alone, and commits.
    async fn start_job(&mut self, phase: Phase, restores: &str) -> Result<SiteJob> {
        let name = token::random();
        let query = self.sql(
            "INSERT INTO site_status (site_id, phase, job, moved_to, restores, touched_at) VALUES ($1, $2, $3, '', $4, $5)
             ON CONFLICT (site_id) DO UPDATE
             SET phase = $2, job = $3, moved_to = '', restores = $4, touched_at = $5",
        );
        self.write(query.bind(phase.name()).bind(&name).bind(restores).bind(now())).await?;
        self.commit().await?;
        self.job = Some(name.clone());
        let heartbeat = self.store.runtime.spawn(self.store.clone().keep_alive(name.clone())).abort_handle();
        Ok(SiteJob { name, heartbeat })
    }
}

impl Store {
    /// Finishes or undoes each `remove` and `import` that was stopped.
    pub(super) async fn recover_moves(&self) -> Result<()> {
        let query = sqlx::query_scalar::<_, String>("SELECT site_id FROM site_status WHERE phase <> 'removed'");
        for id in self.unless_down(query.fetch_all(&self.pool)).await? {
            self.unit(SiteId::new(&id)).recover().await?;
        }
        Ok(())
    }

    async fn keep_alive(self, job: String) {
        loop {
            tokio::time::sleep(HEARTBEAT).await;
            let _turn = self.turn_to_write().await;
            let beat = sqlx::query("UPDATE site_status SET touched_at = $2 WHERE job = $1");
            // If beats keep failing, the job is taken over, and finds that out at its next step.
            let _ = beat.bind(&job).bind(now()).execute(&self.pool).await;
        }
    }
}
