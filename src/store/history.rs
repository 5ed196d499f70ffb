//! Who changed what: the audit log, and the earlier states of strings.

use jiff::Timestamp;
use serde_json::json;
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::records::rows_of;
use super::{Result, Store, UnitOfWork, hash};
use crate::settings::SiteId;
use crate::token;

/// The action of a change to a page. Its subject is the page's locale and name.
pub const PAGE: &str = "page";
/// The actions of a change to a site's languages. Their subject is the tag.
pub const LANGUAGE_ADDED: &str = "language_added";
pub const LANGUAGE_REMOVED: &str = "language_removed";
/// The `subject_hash` of an event that a revision holds. Its subject's history is read from the revisions.
pub(super) const IN_A_REVISION: &str = "";

pub struct Event {
    pub site: SiteId,
    pub id: String,
    pub at: Timestamp,
    /// The user who did it. Empty for a command.
    pub author: String,
    pub action: String,
    /// The words that name what was changed.
    pub subject: Vec<String>,
    /// An edit before and after, in JSON. `None` is the files' text.
    pub earlier: Option<String>,
    pub later: Option<String>,
}

/// One change that is to be logged.
pub(super) struct Entry<'a> {
    pub subject: Vec<&'a str>,
    pub earlier: Option<String>,
    pub later: Option<String>,
}

/// A page of a list: how many rows to pass over, and how many to take.
pub type OffsetLimit = (u64, u64);

pub(super) fn limit((offset, count): OffsetLimit) -> String {
    format!("LIMIT {} OFFSET {}", count.min(i64::MAX as u64), offset.min(i64::MAX as u64))
}

pub(super) fn event(row: &AnyRow) -> Result<Event> {
    Ok(Event {
        site: SiteId::new(&row.try_get::<String, _>("site_id")?),
        id: row.try_get("id")?,
        at: Timestamp::from_microsecond(row.try_get("made_at")?).unwrap_or_default(),
        author: row.try_get("author")?,
        action: row.try_get("action")?,
        subject: serde_json::from_str(&row.try_get::<String, _>("subject")?).unwrap_or_default(),
        earlier: row.try_get("earlier")?,
        later: row.try_get("later")?,
    })
}

fn subject_hash(action: &str, subject: &[&str]) -> String {
    hash(&json!([action, subject]).to_string())
}

impl UnitOfWork {
    /// Notes something that the unit's author has done.
    pub async fn log(&mut self, action: &str, subject: &[&str]) -> Result<()> {
        self.log_edit(action, subject, None, None).await
    }

    pub(super) async fn log_edit(
        &mut self,
        action: &str,
        subject: &[&str],
        earlier: Option<String>,
        later: Option<String>,
    ) -> Result<()> {
        self.log_edits(action, vec![Entry { subject: subject.into(), earlier, later }]).await
    }

    /// Logs a few changes of one kind in one statement.
    pub(super) async fn log_edits(&mut self, action: &str, entries: Vec<Entry<'_>>) -> Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        let sql = format!(
            "INSERT INTO history (site_id, made_at, author, action, id, subject, subject_hash, earlier, later) VALUES {}",
            rows_of("($1, $2, $3, $4, ?, ?, ?, ?, ?)", entries.len(), 5)
        );
        let mut query =
            self.sql(AssertSqlSafe(sql)).bind(Timestamp::now().as_microsecond()).bind(&self.author).bind(action);
        for Entry { subject, earlier, later } in entries {
            query = query.bind_all([token::random(), json!(subject).to_string(), subject_hash(action, &subject)]);
            query = query.bind_all([earlier, later]);
        }
        self.write(query).await?;
        Ok(())
    }

    /// The site's events, newest first.
    pub async fn history(&mut self, span: OffsetLimit) -> Result<Vec<Event>> {
        let sql = format!("SELECT * FROM history WHERE site_id = $1 ORDER BY made_at DESC {}", limit(span));
        self.read(self.sql(AssertSqlSafe(sql))).await?.iter().map(event).collect()
    }

    /// The events of one subject, newest first.
    pub async fn history_of(&mut self, action: &str, subject: &[&str], span: OffsetLimit) -> Result<Vec<Event>> {
        let sql = format!(
            "SELECT * FROM history WHERE site_id = $1 AND subject_hash = $2 ORDER BY made_at DESC {}",
            limit(span)
        );
        self.read(self.sql(AssertSqlSafe(sql)).bind(subject_hash(action, subject))).await?.iter().map(event).collect()
    }

    /// One event in the history of `subject`.
    pub async fn event(&mut self, action: &str, subject: &[&str], id: &str) -> Result<Option<Event>> {
        let query = self.sql("SELECT * FROM history WHERE site_id = $1 AND subject_hash = $2 AND id = $3");
        self.read(query.bind(subject_hash(action, subject)).bind(id)).await?.first().map(event).transpose()
    }
}

impl Store {
    /// The events of all sites, newest first, for the agency.
    pub async fn history(&self, span: OffsetLimit) -> Result<Vec<Event>> {
        let sql = format!("SELECT * FROM history ORDER BY made_at DESC {}", limit(span));
        sqlx::query(AssertSqlSafe(sql)).fetch_all(&self.pool).await?.iter().map(event).collect()
    }
}
