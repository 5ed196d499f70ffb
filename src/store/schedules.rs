//! The times at which drafts are to be published.
//!
//! Each change to a schedule gives its draft a new version, so a publication that was begun under the old one is not stored.

use jiff::Timestamp;
use sqlx::Row;
use sqlx::any::AnyRow;

use super::{Result, Store, UnitOfWork, now, timestamp};
use crate::settings::SiteId;

pub struct DraftSchedule {
    pub publish_at: Timestamp,
    /// Who scheduled it. Empty for a command.
    pub author: String,
    /// Why the draft was refused at its time. Empty while it waits.
    pub failure: Vec<String>,
}

/// A draft whose time has come.
pub struct DueDraft {
    pub site: SiteId,
    pub name: String,
    /// The draft's version when it was found due.
    pub version: String,
    pub schedule: DraftSchedule,
}

impl DraftSchedule {
    /// Reads the columns `publish_at`, `scheduled_by` and `failure`.
    pub(super) fn in_row(row: &AnyRow) -> Result<Self> {
        let failure: Option<String> = row.try_get("failure")?;
        Ok(Self {
            publish_at: timestamp(row.try_get("publish_at")?),
            author: row.try_get("scheduled_by")?,
            failure: failure.unwrap_or_default().lines().map(String::from).collect(),
        })
    }
}

impl UnitOfWork {
    /// Schedules a draft in the name of the unit's author, in place of any earlier schedule. Returns whether there is
    /// such a draft.
    pub async fn schedule_draft(&mut self, name: &str, publish_at: Timestamp) -> Result<bool> {
        if !self.renew_draft_version(name).await? {
            return Ok(false);
        }
        let save = self.sql(
            "INSERT INTO draft_schedules (site_id, draft, publish_at, author) VALUES ($1, $2, $3, $4)
             ON CONFLICT (site_id, draft) DO UPDATE
             SET publish_at = excluded.publish_at, author = excluded.author, failure = NULL",
        );
        self.write(save.bind(name).bind(publish_at.as_second()).bind(&self.author)).await?;
        Ok(true)
    }

    /// Deletes a draft's schedule, and returns whether it had one.
    pub async fn unschedule_draft(&mut self, name: &str) -> Result<bool> {
        self.renew_draft_version(name).await?;
        let delete = self.sql("DELETE FROM draft_schedules WHERE site_id = $1 AND draft = $2 RETURNING draft");
        Ok(!self.write(delete.bind(name)).await?.is_empty())
    }

    /// Records why a due draft was refused, and returns true, unless the draft or its schedule has changed since.
    pub async fn record_schedule_failure(&mut self, due: &DueDraft, reasons: &[String]) -> Result<bool> {
        self.begin().await?;
        if self.draft_version(&due.name).await?.as_ref() != Some(&due.version) {
            return Ok(false);
        }
        self.renew_draft_version(&due.name).await?;
        let record = self.sql("UPDATE draft_schedules SET failure = $3 WHERE site_id = $1 AND draft = $2");
        self.write(record.bind(&due.name).bind(reasons.join("\n"))).await?;
        Ok(true)
    }
}

impl Store {
    /// Lists all sites' drafts whose time has come and that have not been refused, the earliest first.
    pub async fn due_drafts(&self) -> Result<Vec<DueDraft>> {
        let query = sqlx::query(
            "SELECT d.site_id, d.name, d.version, s.publish_at, s.author AS scheduled_by, s.failure
             FROM draft_schedules s JOIN drafts d ON d.site_id = s.site_id AND d.name = s.draft
             WHERE s.failure IS NULL AND s.publish_at <= $1 ORDER BY s.publish_at, d.name",
        );
        let rows = self.unless_down(query.bind(now()).fetch_all(&self.pool)).await?;
        let due_draft = |row: &AnyRow| {
            Ok(DueDraft {
                site: SiteId::new(&row.try_get::<String, _>("site_id")?),
                name: row.try_get("name")?,
                version: row.try_get("version")?,
                schedule: DraftSchedule::in_row(row)?,
            })
        };
        rows.iter().map(due_draft).collect()
    }
}
