//! The page edits and added languages that version 0.1 stored, until they are [upgraded](crate::publishing::upgrade).
//! Their tables stay in the schema, since that version's archives are loaded into them.

use std::collections::HashSet;

use jiff::Timestamp;
use sqlx::{AssertSqlSafe, Row};

use super::history::{IN_A_REVISION, event};
use super::{Event, Result, Store, UnitOfWork};
use crate::content::TitleAndBody;
use crate::settings::SiteId;

/// Picks the events that no revision holds yet. It is the condition of the index `history_to_upgrade`, word for word.
const IS_LEGACY_EVENT: &str = "action IN ('page', 'language_added', 'language_removed') AND subject_hash <> ''";

/// All that one site has of them.
pub struct LegacyEdits {
    pub pages: Vec<LegacyPage>,
    /// The tags of the added languages in their order, each with when it was added.
    pub locales: Vec<(String, Timestamp)>,
    /// The changes to both, oldest first.
    pub events: Vec<Event>,
}

pub struct LegacyPage {
    /// It may be in any Unicode form.
    pub name: String,
    pub locale: String,
    pub text: TitleAndBody,
    /// The file's title and body when the edit was made, [joined](TitleAndBody::joined).
    pub hidden_text: String,
    pub edited_at: Timestamp,
}

impl LegacyEdits {
    pub fn is_empty(&self) -> bool {
        self.pages.is_empty() && self.locales.is_empty() && self.events.is_empty()
    }
}

impl Store {
    /// Returns the ids of the sites that have any, in one query.
    pub async fn sites_with_legacy_edits(&self) -> Result<HashSet<SiteId>> {
        let sql = format!(
            "SELECT site_id FROM page_edits UNION SELECT site_id FROM added_locales
             UNION SELECT site_id FROM history WHERE {IS_LEGACY_EVENT}"
        );
        let query = sqlx::query_scalar::<_, String>(AssertSqlSafe(sql));
        Ok(self.unless_down(query.fetch_all(&self.pool)).await?.iter().map(|id| SiteId::new(id)).collect())
    }
}

impl UnitOfWork {
    /// Reads the site's and deletes them, so that no other unit finds any once this one commits. The events stay in the
    /// audit log.
    pub async fn take_legacy_edits(&mut self) -> Result<LegacyEdits> {
        let mut pages = Vec::new();
        for row in self.write(self.sql("SELECT * FROM page_edits WHERE site_id = $1 ORDER BY page, locale")).await? {
            pages.push(LegacyPage {
                name: row.try_get("page")?,
                locale: row.try_get("locale")?,
                text: TitleAndBody { title: row.try_get("title")?, body: row.try_get("body")? },
                hidden_text: row.try_get("hidden_text")?,
                edited_at: Timestamp::from_second(row.try_get("edited_at")?).unwrap_or_default(),
            });
        }
        let mut locales = Vec::new();
        for row in self.write(self.sql("SELECT * FROM added_locales WHERE site_id = $1 ORDER BY added_at")).await? {
            let added_at = Timestamp::from_microsecond(row.try_get("added_at")?).unwrap_or_default();
            locales.push((row.try_get("locale")?, added_at));
        }
        let read = format!("SELECT * FROM history WHERE site_id = $1 AND {IS_LEGACY_EVENT} ORDER BY made_at, id");
        let events = self.write(self.sql(AssertSqlSafe(read))).await?.iter().map(event).collect::<Result<_>>()?;

        let mark = format!("UPDATE history SET subject_hash = $2 WHERE site_id = $1 AND {IS_LEGACY_EVENT}");
        self.write(self.sql(AssertSqlSafe(mark)).bind(IN_A_REVISION)).await?;
        self.write(self.sql("DELETE FROM page_edits WHERE site_id = $1")).await?;
        self.write(self.sql("DELETE FROM added_locales WHERE site_id = $1")).await?;
        Ok(LegacyEdits { pages, locales, events })
    }
}
