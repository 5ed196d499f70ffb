//! Strings edited in the database.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::Value;
use sqlx::Row;
use sqlx::any::AnyRow;

use super::unit::Changed;
use super::{Result, Store, UnitOfWork, now};
use crate::locale::{Category, Locale};
use crate::settings::SiteId;
use crate::strings::{Edit, Message, Plural, PluralRule, Syntax};

/// The edits of the sites that have changed since some revision.
pub struct Changes {
    pub revision: i64,
    /// `sites` is everything, and replaces what was known.
    pub is_complete: bool,
    pub sites: HashMap<SiteId, Vec<Edit>>,
}

impl UnitOfWork {
    pub async fn set_string(&mut self, edit: &Edit) -> Result<()> {
        let query = self.sql(
                "INSERT INTO string_edits
                     (site_id, locale, set_name, key_hash, string_key, syntax, text, forms, plural_rule, comment, alias, hidden_text, edited_at)
                 VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)
                 ON CONFLICT (site_id, locale, set_name, key_hash) DO UPDATE
                 SET syntax = excluded.syntax, text = excluded.text, forms = excluded.forms, plural_rule = excluded.plural_rule,
                     comment = excluded.comment, alias = excluded.alias, hidden_text = excluded.hidden_text, edited_at = excluded.edited_at",);
        let message = &edit.message;
        let (forms, rule): (Option<Value>, _) = match &message.plural {
            Some(Plural::Categories(forms)) => {
                (Some(forms.iter().map(|(category, text)| (category.name(), &*text.written)).collect()), None)
            }
            Some(Plural::Indexed(rule, forms)) => {
                (Some(forms.iter().map(|text| &*text.written).collect()), Some(rule.written.as_str()))
            }
            None => (None, None),
        };
        let forms = forms.map(|forms| forms.to_string());
        let texts = [
            message.plain.as_ref().map(|text| &*text.written),
            forms.as_deref(),
            rule,
            message.comment.as_deref(),
            message.alias.as_deref(),
            edit.hides.as_deref(),
        ];
        let query = query
            .bind(edit.locale.tag())
            .bind(&edit.set)
            .bind(key_hash(&edit.key))
            .bind(&edit.key)
            .bind(message.syntax.name());
        let query = texts.into_iter().fold(query, |query, text| query.bind(text.map(String::from)));
        self.change(Changed::Strings, query.bind(now())).await.map(drop)
    }

    /// Says whether there was such an edit.
    pub async fn unset_string(&mut self, locale: &Locale, set: &str, key: &str) -> Result<bool> {
        let query = self.sql("DELETE FROM string_edits WHERE site_id = $1 AND locale = $2 AND set_name = $3 AND key_hash = $4 RETURNING locale");
        Ok(!self.change(Changed::Strings, query.bind(locale.tag()).bind(set).bind(key_hash(key))).await?.is_empty())
    }

    /// For changing it: no other unit can do so until this one ends.
    pub async fn string_edit(&mut self, locale: &Locale, set: &str, key: &str) -> Result<Option<Edit>> {
        let query = self
            .sql("SELECT * FROM string_edits WHERE site_id = $1 AND locale = $2 AND set_name = $3 AND key_hash = $4");
        self.write(query.bind(locale.tag()).bind(set).bind(key_hash(key))).await?.first().map_or(Ok(None), edit)
    }
}

impl Store {
    /// For the server's own copy of the edits. With no `seen`, all of them. Changed records are noted on the way.
    pub async fn changes_since(&self, seen: Option<i64>) -> Result<Changes> {
        let revision: i64 = sqlx::query_scalar("SELECT latest FROM revision").fetch_one(&self.pool).await?;
        // A number that went back means that an older copy of the database was put in place.
        let since = seen.filter(|seen| *seen <= revision);
        let mut changes = Changes { revision, is_complete: since.is_none(), sites: HashMap::new() };
        if since == Some(revision) {
            return Ok(changes);
        }
        match since {
            Some(since) => {
                let query = sqlx::query_scalar::<_, String>("SELECT site_id FROM record_revisions WHERE revision > $1");
                query
                    .bind(since)
                    .fetch_all(&self.pool)
                    .await?
                    .iter()
                    .for_each(|site| self.note_record_change(&SiteId::new(site)));
            }
            None => {
                self.epoch.fetch_add(1, std::sync::atomic::Ordering::AcqRel);
            }
        }
        let rows = sqlx::query(
            "SELECT r.site_id AS site, e.* FROM site_revisions r LEFT JOIN string_edits e ON e.site_id = r.site_id WHERE r.revision > $1",
        );
        for row in rows.bind(since.unwrap_or(0)).fetch_all(&self.pool).await? {
            changes.sites.entry(SiteId::new(&row.try_get::<String, _>("site")?)).or_default().extend(edit(&row)?);
        }
        Ok(changes)
    }
}

/// `None` for a row with no text that this program can read.
fn edit(row: &AnyRow) -> Result<Option<Edit>> {
    let column = |name: &str| row.try_get::<Option<String>, _>(name);
    let Some(locale) = column("locale")?.and_then(|tag| Locale::parse(&tag).ok()) else { return Ok(None) };
    let syntax = column("syntax")?.and_then(|name| Syntax::named(&name)).unwrap_or(Syntax::Braces);
    let mut message = Message::new(syntax, column("text")?.map(|written| syntax.text(&written)), None);
    (message.comment, message.alias) = (column("comment")?.map(Into::into), column("alias")?.map(Into::into));
    let text = |written: &Value| syntax.text(written.as_str().unwrap_or_default());
    match (
        column("forms")?.and_then(|forms| serde_json::from_str(&forms).ok()),
        column("plural_rule")?.and_then(|rule| PluralRule::parse(&rule).ok()),
    ) {
        (Some(Value::Array(forms)), Some(rule)) if !forms.is_empty() => {
            message.plural = Some(Plural::Indexed(Arc::new(rule), forms.iter().map(text).collect()))
        }
        (Some(Value::Object(forms)), _) => forms
            .iter()
            .filter_map(|(name, written)| Some((Category::named(name)?, text(written))))
            .for_each(|(category, text)| message.set_form(category, text)),
        _ => {}
    }
    let edit = Edit {
        locale,
        set: row.try_get("set_name")?,
        key: row.try_get("string_key")?,
        hides: column("hidden_text")?,
        message,
    };
    Ok(Some(edit).filter(|edit| !edit.message.written().is_empty()))
}

fn key_hash(key: &str) -> String {
    blake3::hash(key.as_bytes()).to_string()
}
