//! What visitors have sent through forms.

use std::collections::BTreeMap;

use futures_util::stream::{BoxStream, Fuse};
use futures_util::{StreamExt, TryStreamExt};
use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Map, Value};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::history::limit;
use super::undelivered::SEND_AGAIN;
use super::unit::Changed;
use super::{OffsetLimit, Result, UnitOfWork, now};

#[derive(Serialize)]
pub struct Submission {
    pub id: String,
    pub form: String,
    pub locale: String,
    /// When it was sent. It is serialized in ISO 8601.
    #[serde(serialize_with = "as_text")]
    pub at: Timestamp,
    pub member: Option<String>,
    pub fields: Map<String, Value>,
}

#[derive(Serialize)]
pub struct Delivery {
    pub kind: String,
    pub state: String,
    pub attempts: i64,
    pub error: Option<String>,
    /// Whether what it is to send is still there.
    #[serde(skip)]
    pub is_kept: bool,
}

/// A form's submissions, read as they are asked for.
pub struct SubmissionStream<'a> {
    rows: Fuse<BoxStream<'a, sqlx::Result<AnyRow>>>,
    form: &'a str,
    /// The last one read, which may have more deliveries in the rows to come.
    open: Option<WithDeliveries>,
}

type WithDeliveries = (Submission, Vec<Delivery>);

fn as_text<S: serde::Serializer>(at: &Timestamp, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{at:.0}"))
}

impl UnitOfWork {
    pub async fn save_submission(&mut self, submission: &Submission) -> Result<()> {
        let Submission { id, form, locale, at, member, fields } = submission;
        let query = self.sql("INSERT INTO submissions (site_id, id, form, locale, fields, member_id, created_at) VALUES ($1, $2, $3, $4, $5, $6, $7)");
        let fields = serde_json::json!(fields).to_string();
        self.keep_uploads(&fields, member.as_deref()).await?;
        let query = query.bind(id).bind(form).bind(locale).bind(fields);
        self.write(query.bind(member.clone()).bind(at.as_microsecond())).await?;
        Ok(())
    }

    /// The forms that have submissions, each with how many.
    pub async fn submission_counts(&mut self) -> Result<BTreeMap<String, i64>> {
        let rows =
            self.read(self.sql("SELECT form, count(*) FROM submissions WHERE site_id = $1 GROUP BY form")).await?;
        rows.iter().map(|row| Ok((row.try_get(0)?, row.try_get(1)?))).collect()
    }

    /// Deletes a submission with its deliveries, sent or not, and its uploads. Says whether there was one.
    pub async fn delete_submission(&mut self, id: &str) -> Result<bool> {
        self.write(self.sql("DELETE FROM outbox WHERE site_id = $1 AND submission_id = $2").bind(id)).await?;
        let query = self.sql("DELETE FROM submissions WHERE site_id = $1 AND id = $2 RETURNING fields");
        let Some(row) = self.write(query.bind(id)).await?.pop() else { return Ok(false) };
        self.erase_uploads(&row.try_get::<String, _>(0)?);
        Ok(true)
    }

    /// Makes what it has not delivered due now, with all of its attempts before it. Says whether there was any.
    pub async fn retry_submission(&mut self, id: &str) -> Result<bool> {
        let query = self.sql(AssertSqlSafe(format!(
            "UPDATE outbox SET {SEND_AGAIN} WHERE site_id = $1 AND submission_id = $2 AND payload <> '' RETURNING id"
        )));
        Ok(!self.change(Changed::Outbox, query.bind(id).bind(now())).await?.is_empty())
    }

    /// A form's submissions, oldest first, each with what became of its mail and webhooks. `span` counts from the
    /// newest.
    pub async fn submissions(&mut self, form: &str, span: OffsetLimit) -> Result<Vec<WithDeliveries>> {
        let newest = format!(
            "(SELECT * FROM submissions WHERE site_id = $1 AND form = $2 ORDER BY created_at DESC {})",
            limit(span)
        );
        let mut all = Vec::new();
        let mut open = None;
        for row in self.read(self.sql(select_with_deliveries(&newest)).bind(form)).await? {
            all.extend(add_row(&mut open, form, &row)?);
        }
        all.extend(open);
        Ok(all)
    }

    /// All of a form's submissions, oldest first. The unit must be open, or have [begun a snapshot](UnitOfWork::begin_snapshot).
    pub fn stream_submissions<'a>(&'a mut self, form: &'a str) -> Result<SubmissionStream<'a>> {
        let rows = self.stream(self.sql(select_with_deliveries("submissions")).bind(form))?;
        Ok(SubmissionStream { rows: rows.fuse(), form, open: None })
    }
}

impl SubmissionStream<'_> {
    /// The next submission, with what became of its mail and webhooks.
    pub async fn next(&mut self) -> Result<Option<WithDeliveries>> {
        while let Some(row) = self.rows.try_next().await? {
            if let Some(whole) = add_row(&mut self.open, self.form, &row)? {
                return Ok(Some(whole));
            }
        }
        Ok(self.open.take())
    }
}

/// A query that gives a row for each delivery, or for a submission that has none. `$2` is the form.
fn select_with_deliveries(submissions: &str) -> AssertSqlSafe<String> {
    AssertSqlSafe(format!(
        "SELECT s.id, s.locale, s.fields, s.member_id, s.created_at, o.kind, o.state, o.attempts, o.last_error,
             CAST(length(o.payload) AS BIGINT)
         FROM {submissions} s
         LEFT JOIN outbox o ON o.site_id = s.site_id AND o.submission_id = s.id
         WHERE s.site_id = $1 AND s.form = $2
         ORDER BY s.created_at, s.id, o.kind"
    ))
}

/// Adds a row to the `open` submission. If the row begins another, that is opened and the finished one is returned.
fn add_row(open: &mut Option<WithDeliveries>, form: &str, row: &AnyRow) -> Result<Option<WithDeliveries>> {
    let id: String = row.try_get(0)?;
    let mut finished = None;
    if open.as_ref().is_none_or(|(submission, _)| submission.id != id) {
        let fields = serde_json::from_str(&row.try_get::<String, _>(2)?).unwrap_or_default();
        let at = Timestamp::from_microsecond(row.try_get(4)?).unwrap_or_default();
        let submission =
            Submission { id, form: form.into(), locale: row.try_get(1)?, at, member: row.try_get(3)?, fields };
        finished = open.replace((submission, Vec::new()));
    }
    if let (Some(kind), Some((_, deliveries))) = (row.try_get(5)?, open) {
        deliveries.push(Delivery {
            kind,
            state: row.try_get(6)?,
            attempts: row.try_get(7)?,
            error: row.try_get(8)?,
            is_kept: row.try_get::<i64, _>(9)? > 0,
        });
    }
    Ok(finished)
}
