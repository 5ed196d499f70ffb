//! Strings edited in the database.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::history::Entry;
use super::records::rows_of;
use super::unit::Changed;
use super::{Result, UnitOfWork, hash, now};
use crate::locale::{Category, Locale};
use crate::strings::{Message, Plural, PluralRule, StringEdit, Syntax};

/// The action in a string's history, whose subject is its locale, set and key.
pub const STRING: &str = "string";

/// Edits in one statement.
const BATCH: usize = 24;

/// A message as its columns hold it, and as a history holds it in JSON.
#[derive(Serialize, Deserialize)]
pub struct StoredMessage {
    syntax: String,
    text: Option<String>,
    forms: Option<String>,
    plural_rule: Option<String>,
    comment: Option<String>,
    alias: Option<String>,
}

impl StoredMessage {
    pub(super) fn of(message: &Message) -> Self {
        let (forms, rule): (Option<Value>, _) = match &message.plural {
            Some(Plural::Categories(forms)) => {
                (Some(forms.iter().map(|(category, text)| (category.name(), &*text.written)).collect()), None)
            }
            Some(Plural::Indexed(rule, forms)) => {
                (Some(forms.iter().map(|text| &*text.written).collect()), Some(rule.written.clone()))
            }
            None => (None, None),
        };
        Self {
            syntax: message.syntax.name().into(),
            text: message.plain.as_ref().map(|text| text.written.to_string()),
            forms: forms.map(|forms| forms.to_string()),
            plural_rule: rule,
            comment: message.comment.as_deref().map(String::from),
            alias: message.alias.as_deref().map(String::from),
        }
    }

    pub fn json(message: &Message) -> String {
        json!(Self::of(message)).to_string()
    }

    pub fn from_json(json: &str) -> Option<Message> {
        serde_json::from_str::<Self>(json).ok()?.message()
    }

    /// Parses it. `None` if it has no text that this program can read.
    pub(super) fn message(self) -> Option<Message> {
        let syntax = Syntax::named(&self.syntax).unwrap_or(Syntax::Braces);
        let mut message = Message::new(syntax, self.text.map(|written| syntax.text(&written)), None);
        message.comment = self.comment.map(Into::into);
        message.alias = self.alias.map(Into::into);
        let text = |written: &Value| syntax.text(written.as_str().unwrap_or_default());
        let forms = self.forms.and_then(|forms| serde_json::from_str(&forms).ok());
        let rule = self.plural_rule.and_then(|rule| PluralRule::parse(&rule).ok());
        match (forms, rule) {
            (Some(Value::Array(forms)), Some(rule)) if !forms.is_empty() => {
                message.plural = Some(Plural::Indexed(Arc::new(rule), forms.iter().map(text).collect()))
            }
            (Some(Value::Object(forms)), _) => {
                for (name, written) in &forms {
                    if let Some(category) = Category::named(name) {
                        message.set_form(category, text(written));
                    }
                }
            }
            _ => {}
        }
        if message.written().is_empty() { None } else { Some(message) }
    }
}

impl UnitOfWork {
    pub async fn set_string(&mut self, edit: &StringEdit) -> Result<()> {
        self.set_strings(&[edit]).await
    }

    /// Stores edits of different strings, many to a statement.
    pub(super) async fn set_strings(&mut self, edits: &[&StringEdit]) -> Result<()> {
        for batch in edits.chunks(BATCH) {
            self.log_strings(batch).await?;
            let sql = format!(
                "INSERT INTO string_edits (site_id, edited_at, locale, set_name, key_hash, string_key, syntax, text, forms,
                                           plural_rule, comment, alias, hidden_text)
                 VALUES {}
                 ON CONFLICT (site_id, locale, set_name, key_hash) DO UPDATE
                 SET syntax = excluded.syntax, text = excluded.text, forms = excluded.forms,
                     plural_rule = excluded.plural_rule, comment = excluded.comment, alias = excluded.alias,
                     hidden_text = excluded.hidden_text, edited_at = excluded.edited_at",
                rows_of("($1, $2, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", batch.len(), 3)
            );
            let mut query = self.sql(AssertSqlSafe(sql)).bind(now());
            for edit in batch {
                let StoredMessage { syntax, text, forms, plural_rule, comment, alias } =
                    StoredMessage::of(&edit.message);
                query = query.bind_all([edit.locale.tag(), &edit.set, &hash(&edit.key), &edit.key, &syntax]);
                query = query.bind_all([text, forms, plural_rule, comment, alias, edit.hides.clone()]);
            }
            self.change(Changed::Edits, query).await?;
        }
        Ok(())
    }

    pub async fn unset_string(&mut self, locale: &Locale, set: &str, key: &str) -> Result<()> {
        if let Some(earlier) = self.string_edit(locale, set, key).await? {
            self.log_edit(STRING, &[locale.tag(), set, key], Some(StoredMessage::json(&earlier.message)), None).await?;
        }
        let query =
            self.sql("DELETE FROM string_edits WHERE site_id = $1 AND locale = $2 AND set_name = $3 AND key_hash = $4");
        self.change(Changed::Edits, query.bind(locale.tag()).bind(set).bind(hash(key))).await?;
        Ok(())
    }

    /// Gives an edit another key, as it is now and if it is still there. Says whether that key was free.
    pub async fn move_string(
        &mut self,
        StringEdit { locale, set, key, .. }: &StringEdit,
        new_key: &str,
    ) -> Result<bool> {
        let is_free = self.string_edit(locale, set, new_key).await?.is_none();
        if is_free && let Some(edit) = self.string_edit(locale, set, key).await? {
            self.unset_string(locale, set, key).await?;
            self.set_string(&StringEdit { key: new_key.into(), ..edit }).await?;
        }
        Ok(is_free)
    }

    /// Reads an edit in order to change it: no other unit can do so until this one ends.
    pub async fn string_edit(&mut self, locale: &Locale, set: &str, key: &str) -> Result<Option<StringEdit>> {
        let query = self
            .sql("SELECT * FROM string_edits WHERE site_id = $1 AND locale = $2 AND set_name = $3 AND key_hash = $4");
        self.write(query.bind(locale.tag()).bind(set).bind(hash(key))).await?.first().map_or(Ok(None), edit)
    }

    /// Adds to the history those of the edits that change a text.
    async fn log_strings(&mut self, edits: &[&StringEdit]) -> Result<()> {
        let sql = format!(
            "SELECT e.* FROM (VALUES {}) wanted CROSS JOIN string_edits e
             WHERE site_id = $1 AND locale = column1 AND set_name = column2 AND key_hash = column3",
            rows_of("(?, ?, ?)", edits.len(), 2)
        );
        let mut query = self.sql(AssertSqlSafe(sql));
        for edit in edits {
            query = query.bind_all([edit.locale.tag(), &edit.set, &hash(&edit.key)]);
        }
        let mut stored = HashMap::new();
        for row in self.write(query).await? {
            if let Some(edit) = edit(&row)? {
                stored.insert(subject_of(&edit).map(String::from), StoredMessage::json(&edit.message));
            }
        }
        let mut entries = Vec::new();
        for edit in edits {
            let earlier = stored.remove(&subject_of(edit).map(String::from));
            let later = Some(StoredMessage::json(&edit.message));
            if earlier != later {
                entries.push(Entry { subject: subject_of(edit).into(), earlier, later });
            }
        }
        self.log_edits(STRING, entries).await
    }
}

fn subject_of(edit: &StringEdit) -> [&str; 3] {
    [edit.locale.tag(), &edit.set, &edit.key]
}

/// Reads a row of `string_edits`. `None` for a row with no text that this program can read.
pub(super) fn edit(row: &AnyRow) -> Result<Option<StringEdit>> {
    let stored = StoredMessage {
        syntax: row.try_get("syntax")?,
        text: row.try_get("text")?,
        forms: row.try_get("forms")?,
        plural_rule: row.try_get("plural_rule")?,
        comment: row.try_get("comment")?,
        alias: row.try_get("alias")?,
    };
    let locale = Locale::parse(&row.try_get::<String, _>("locale")?).ok();
    let Some((locale, message)) = locale.zip(stored.message()) else { return Ok(None) };
    Ok(Some(StringEdit {
        locale,
        set: row.try_get("set_name")?,
        key: row.try_get("string_key")?,
        hides: row.try_get("hidden_text")?,
        message,
    }))
}
