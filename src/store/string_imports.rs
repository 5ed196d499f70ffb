//! Importing many strings, all or nothing, without holding the writer.
//!
//! Storing an edit with its history is slow, and storing a list of them as text is not. So a large import is accepted as
//! such lists in one short transaction, and then applied in steps. If that is stopped, the next process goes on with it.

use serde::{Deserialize, Serialize};
use sqlx::Row;

use super::{Result, Store, StoreError, StoredMessage, UnitOfWork};
use crate::locale::Locale;
use crate::settings::SiteId;
use crate::strings::StringEdit;

/// The most edits that are stored in one transaction. That takes about as long as a step of long work.
const MAX_AT_ONCE: usize = 1500;
const EDITS_PER_PART: usize = 240;

/// An edit as a part holds it.
#[derive(Serialize, Deserialize)]
struct PendingEdit {
    locale: String,
    set: String,
    key: String,
    hides: Option<String>,
    message: StoredMessage,
}

impl PendingEdit {
    fn of(edit: &StringEdit) -> Self {
        Self {
            locale: edit.locale.to_string(),
            set: edit.set.clone(),
            key: edit.key.clone(),
            hides: edit.hides.clone(),
            message: StoredMessage::of(&edit.message),
        }
    }

    fn edit(self) -> Option<StringEdit> {
        let Self { locale, set, key, hides, message } = self;
        Some(StringEdit { locale: Locale::parse(&locale).ok()?, set, key, hides, message: message.message()? })
    }
}

impl UnitOfWork {
    /// Stores edits of different strings. A few take effect when the unit commits; many are committed here.
    pub async fn import_strings(&mut self, edits: &[&StringEdit]) -> Result<()> {
        if edits.len() <= MAX_AT_ONCE {
            return self.set_strings(edits).await;
        }
        let as_text =
            |part: &[&StringEdit]| serde_json::json!(Vec::from_iter(part.iter().map(|edit| PendingEdit::of(edit))));
        let parts: Vec<String> = edits.chunks(EDITS_PER_PART).map(|part| as_text(part).to_string()).collect();
        for part in parts {
            let query = self.sql(
                "INSERT INTO string_import_parts (site_id, number, author, edits)
                 SELECT $1, coalesce(max(number), 0) + 1, $2, $3 FROM string_import_parts WHERE site_id = $1",
            );
            self.write(query.bind(&self.author).bind(part)).await?;
        }
        self.commit().await?;
        self.sibling().apply_string_imports().await
    }

    async fn apply_string_imports(&mut self) -> Result<()> {
        loop {
            self.next_step_if_due().await?;
            let take = self.sql(
                "DELETE FROM string_import_parts
                 WHERE site_id = $1 AND number = (SELECT min(number) FROM string_import_parts WHERE site_id = $1)
                 RETURNING author, edits",
            );
            let Some(part) = self.write(take).await?.pop() else { return self.commit().await };
            self.author = part.try_get(0)?;
            let pending: Vec<PendingEdit> = serde_json::from_str(&part.try_get::<String, _>(1)?)
                .map_err(|error| StoreError(format!("a part of an import of strings is damaged: {error}")))?;
            let edits: Vec<StringEdit> = pending.into_iter().filter_map(PendingEdit::edit).collect();
            self.set_strings(&Vec::from_iter(&edits)).await?;
        }
    }
}

impl Store {
    /// Applies what is left of the imports of strings that have been accepted.
    pub(super) async fn finish_string_imports(&self) -> Result<()> {
        let query = sqlx::query_scalar::<_, String>(
            "SELECT DISTINCT site_id FROM string_import_parts WHERE site_id NOT IN (SELECT site_id FROM site_status)",
        );
        for id in self.unless_down(query.fetch_all(&self.pool)).await? {
            self.unit(SiteId::new(&id)).apply_string_imports().await?;
        }
        Ok(())
    }
}
