//! What visitors have sent through forms.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Map, Value};
use sqlx::Row;

use super::{Result, UnitOfWork};

#[derive(Serialize)]
pub struct Submission {
    pub id: String,
    pub form: String,
    pub locale: String,
    /// In ISO 8601.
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
}

fn as_text<S: serde::Serializer>(at: &Timestamp, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{at:.0}"))
}

impl UnitOfWork {
    pub async fn save_submission(&mut self, submission: &Submission) -> Result<()> {
        let Submission { id, form, locale, at, member, fields } = submission;
        let query = self.sql("INSERT INTO submissions (site_id, id, form, locale, fields, member_id, created_at) VALUES ($1, $2, $3, $4, $5, $6, $7)");
        let query = query.bind(id).bind(form).bind(locale).bind(serde_json::json!(fields).to_string());
        self.write(query.bind(member.clone()).bind(at.as_microsecond())).await.map(drop)
    }

    /// Oldest first, each with what became of its mail and webhooks.
    pub async fn submissions(&mut self, form: &str) -> Result<Vec<(Submission, Vec<Delivery>)>> {
        let query = self.sql(
            "SELECT s.id, s.locale, s.fields, s.member_id, s.created_at, o.kind, o.state, o.attempts, o.last_error
             FROM submissions s LEFT JOIN outbox o ON o.site_id = s.site_id AND o.submission_id = s.id
             WHERE s.site_id = $1 AND s.form = $2 ORDER BY s.created_at, s.id, o.kind",
        );
        let mut all: Vec<(Submission, Vec<Delivery>)> = Vec::new();
        for row in self.read(query.bind(form)).await? {
            let id: String = row.try_get(0)?;
            if all.last().is_none_or(|(last, _)| last.id != id) {
                let fields = serde_json::from_str(&row.try_get::<String, _>(2)?).unwrap_or_default();
                let at = Timestamp::from_microsecond(row.try_get(4)?).unwrap_or_default();
                all.push((
                    Submission { id, form: form.into(), locale: row.try_get(1)?, at, member: row.try_get(3)?, fields },
                    Vec::new(),
                ));
            }
            if let (Some(kind), Some((_, deliveries))) = (row.try_get(5)?, all.last_mut()) {
                deliveries.push(Delivery {
                    kind,
                    state: row.try_get(6)?,
                    attempts: row.try_get(7)?,
                    error: row.try_get(8)?,
                });
            }
        }
        Ok(all)
    }
}
