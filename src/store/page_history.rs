//! What revisions did to pages: one page's history, and its entries in the audit log.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use sqlx::{AssertSqlSafe, Row};

use super::edit_layer::edit_in;
use super::history::{IN_A_REVISION, PAGE};
use super::{Result, RevisedFile, UnitOfWork};
use crate::content::TitleAndBody;
use crate::layer::{Edit, EditContent, PageId};

/// What one revision did to one page in one language.
pub struct PageRevision {
    pub number: i64,
    pub at: Timestamp,
    pub author: String,
    /// The page's edit before and after. `None` is no edit.
    pub earlier: Option<Arc<Edit>>,
    pub later: Option<Arc<Edit>>,
}

/// A page's edit, as the audit log stores it.
#[derive(Default, Serialize, Deserialize)]
pub struct LoggedPage {
    #[serde(flatten)]
    pub text: TitleAndBody,
    /// The other keys of the front matter that are edited.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub keys: Map<String, Value>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_deleted: bool,
}

impl LoggedPage {
    pub fn json_of(edit: &Edit) -> String {
        let EditContent::Page(_, patch) = &edit.content else {
            return json!(Self { is_deleted: true, ..Self::default() }).to_string();
        };
        let mut keys = patch.keys.clone();
        let title = match keys.shift_remove("title") {
            Some(Value::String(title)) => title,
            None | Some(Value::Null) => String::new(),
            Some(other) => other.to_string(),
        };
        let text = TitleAndBody { title, body: patch.body.clone().unwrap_or_default() };
        json!(Self { text, keys, is_deleted: false }).to_string()
    }
}

impl UnitOfWork {
    /// Lists the newest revisions of a page, newest first, under whichever paths it was edited.
    pub async fn page_revisions(&mut self, page: &PageId, limit: u64) -> Result<Vec<PageRevision>> {
        // The pattern for the path spares reading the entries of most other pages.
        let name = if page.name.is_empty() { "index." } else { &page.name };
        let sql = format!(
            "SELECT f.*, r.made_at, r.author
             FROM layer_revision_files f JOIN layer_revisions r ON r.site_id = f.site_id AND r.number = f.number
             WHERE f.site_id = $1 AND f.path LIKE $2 AND (f.earlier LIKE $3 OR f.later LIKE $3)
             ORDER BY f.number DESC LIMIT {}",
            // A revision that moves an edit to another path has two rows.
            2 * limit
        );
        let query = self.sql(AssertSqlSafe(sql)).bind(containing(name)).bind(containing(&json!(page).to_string()));
        let mut revisions: Vec<PageRevision> = Vec::new();
        for row in self.read(query).await? {
            let number = row.try_get("number")?;
            let earlier = edit_in(&row, "earlier")?.filter(|edit| edit.page() == Some(page));
            let later = edit_in(&row, "later")?.filter(|edit| edit.page() == Some(page));
            match revisions.last_mut() {
                _ if earlier.is_none() && later.is_none() => {}
                Some(revision) if revision.number == number => {
                    revision.earlier = revision.earlier.take().or(earlier);
                    revision.later = revision.later.take().or(later);
                }
                _ => {
                    let at = Timestamp::from_second(row.try_get("made_at")?).unwrap_or_default();
                    revisions.push(PageRevision { number, at, author: row.try_get("author")?, earlier, later });
                }
            }
        }
        revisions.truncate(limit as usize);
        Ok(revisions)
    }

    /// Writes what a revision does to `file` in the audit log, if that is a page.
    pub(super) async fn log_revised_page(&mut self, file: &RevisedFile) -> Result<()> {
        let Some(page) = file.later.iter().chain(&file.earlier).find_map(|edit| edit.page()) else { return Ok(()) };
        let earlier = file.earlier.as_deref().map(LoggedPage::json_of);
        let later = file.later.as_deref().map(LoggedPage::json_of);
        if earlier == later {
            return Ok(());
        }
        self.log_in_revision(PAGE, &[&page.locale, &page.name], earlier, later).await
    }

    /// Writes a change that a revision holds in the audit log.
    pub async fn log_in_revision(
        &mut self,
        action: &str,
        subject: &[&str],
        earlier: Option<String>,
        later: Option<String>,
    ) -> Result<()> {
        let insert = self.sql(
            "INSERT INTO history (site_id, made_at, author, action, id, subject, subject_hash, earlier, later)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
        );
        let insert = insert.bind(Timestamp::now().as_microsecond()).bind(&self.author).bind(action);
        let insert = insert.bind(crate::token::random()).bind(json!(subject).to_string()).bind(IN_A_REVISION);
        self.write(insert.bind(earlier).bind(later)).await?;
        Ok(())
    }
}

/// Makes a `LIKE` pattern that matches each text with `part` in it, and a few more.
fn containing(part: &str) -> String {
    // Only PostgreSQL takes a backslash for an escape.
    format!("%{}%", part.replace(['\\', '%'], "_"))
}
