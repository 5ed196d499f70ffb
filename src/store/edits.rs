//! Strings edited in the database.

use std::collections::HashMap;

use sqlx::Row;
use sqlx::any::AnyRow;

use super::{Result, Store, UnitOfWork};
use crate::locale::{Category, Locale};
use crate::settings::SiteId;
use crate::strings::{Edit, Syntax};

/// The edits of the sites that have changed since some revision.
pub struct Changes {
    pub revision: i64,
    /// `sites` is everything, and replaces what was known.
    pub is_complete: bool,
    pub sites: HashMap<SiteId, Vec<Edit>>,
}

impl UnitOfWork {
    /// A whole message replaces its plural forms, and a form replaces the whole message.
    pub async fn set_string(&mut self, edit: &Edit) -> Result<()> {
        let form = edit.form.map_or("", Category::name);
        let (query, connection) = self
            .change("DELETE FROM string_edits WHERE site_id = $1 AND locale = $2 AND set_name = $3 AND key_hash = $4 AND (form = '') <> ($5 = '')")
            .await?;
        query.bind(edit.locale.tag()).bind(&edit.set).bind(key_hash(&edit.key)).bind(form).execute(connection).await?;
        let (query, connection) = self
            .change(
                "INSERT INTO string_edits (site_id, locale, set_name, key_hash, form, string_key, text, syntax, hidden_text, edited_at)
                 VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
                 ON CONFLICT (site_id, locale, set_name, key_hash, form) DO UPDATE
                 SET text = excluded.text, syntax = excluded.syntax, hidden_text = excluded.hidden_text, edited_at = excluded.edited_at",
            )
            .await?;
        let query = query.bind(edit.locale.tag()).bind(&edit.set).bind(key_hash(&edit.key)).bind(form).bind(&edit.key);
        query
            .bind(&edit.text)
            .bind(edit.syntax.name())
            .bind(edit.hides.clone())
            .bind(jiff::Timestamp::now().as_second())
            .execute(connection)
            .await?;
        Ok(())
    }

    /// Removes one form, or with no `form` the whole edit. Says whether there was any.
    pub async fn unset_string(
        &mut self,
        locale: &Locale,
        set: &str,
        key: &str,
        form: Option<Category>,
    ) -> Result<bool> {
        let (query, connection) =
            self.change("DELETE FROM string_edits WHERE site_id = $1 AND locale = $2 AND set_name = $3 AND key_hash = $4 AND ($5 = '' OR form = $5)").await?;
        let query = query.bind(locale.tag()).bind(set).bind(key_hash(key)).bind(form.map_or("", Category::name));
        Ok(query.execute(connection).await?.rows_affected() > 0)
    }

    #[cfg(test)]
    pub async fn string_edits(&mut self) -> Result<Vec<Edit>> {
        let (query, connection) = self
            .query("SELECT * FROM string_edits WHERE site_id = $1 ORDER BY locale, set_name, string_key, form")
            .await?;
        query.fetch_all(connection).await?.iter().filter_map(|row| edit(row).transpose()).collect()
    }
}

impl Store {
    /// For the server's own copy of the edits. With no `seen`, all of them.
    pub async fn changes_since(&self, seen: Option<i64>) -> Result<Changes> {
        let revision: i64 = sqlx::query_scalar("SELECT latest FROM revision").fetch_one(&self.pool).await?;
        // A number that went back means that an older copy of the database was put in place.
        let since = seen.filter(|seen| *seen <= revision);
        let mut changes = Changes { revision, is_complete: since.is_none(), sites: HashMap::new() };
        if since == Some(revision) {
            return Ok(changes);
        }
        let rows = sqlx::query(
            "SELECT r.site_id, e.locale, e.set_name, e.string_key, e.form, e.text, e.syntax, e.hidden_text
             FROM site_revisions r LEFT JOIN string_edits e ON e.site_id = r.site_id WHERE r.revision > $1",
        );
        for row in rows.bind(since.unwrap_or(0)).fetch_all(&self.pool).await? {
            changes.sites.entry(SiteId::new(&row.try_get::<String, _>("site_id")?)).or_default().extend(edit(&row)?);
        }
        Ok(changes)
    }
}

fn edit(row: &AnyRow) -> Result<Option<Edit>> {
    let Some(locale) = row.try_get::<Option<String>, _>("locale")?.and_then(|tag| Locale::parse(&tag).ok()) else {
        return Ok(None);
    };
    Ok(Some(Edit {
        locale,
        set: row.try_get("set_name")?,
        key: row.try_get("string_key")?,
        form: Category::named(&row.try_get::<String, _>("form")?),
        text: row.try_get("text")?,
        syntax: Syntax::named(&row.try_get::<String, _>("syntax")?).unwrap_or(Syntax::Braces),
        hides: row.try_get("hidden_text")?,
    }))
}

fn key_hash(key: &str) -> String {
    blake3::hash(key.as_bytes()).to_string()
}
