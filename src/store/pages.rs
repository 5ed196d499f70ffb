//! Pages edited in the database, and the locales that were added there.

use jiff::Timestamp;
use serde_json::json;
use sqlx::Row;
use sqlx::any::AnyRow;

use super::unit::Changed;
use super::{PAGE, Result, UnitOfWork, now};
use crate::content::{PageEdit, PageText};
use crate::locale::Locale;
use crate::paths::normalize;

/// `None` for a row whose locale this program cannot read.
pub(super) fn page_edit(row: &AnyRow) -> Result<Option<PageEdit>> {
    let Ok(locale) = Locale::parse(&row.try_get::<String, _>("locale")?) else { return Ok(None) };
    let text = PageText { title: row.try_get("title")?, body: row.try_get("body")? };
    let page = normalize(&row.try_get::<String, _>("page")?).into_owned();
    Ok(Some(PageEdit { page, hides: row.try_get("hidden_text")?, locale, text }))
}

impl UnitOfWork {
    /// For changing it: no other unit can do so until this one ends.
    pub async fn page_edit(&mut self, page: &str, locale: &Locale) -> Result<Option<PageEdit>> {
        let page = self.stored_page_name(page, locale).await?;
        let query = self.sql("SELECT * FROM page_edits WHERE site_id = $1 AND page = $2 AND locale = $3");
        self.write(query.bind(page).bind(locale.tag())).await?.first().map_or(Ok(None), page_edit)
    }

    pub async fn set_page(&mut self, edit: &PageEdit) -> Result<()> {
        self.log_page(&edit.page, &edit.locale, Some(&edit.text)).await?;
        let page = self.stored_page_name(&edit.page, &edit.locale).await?;
        let query = self.sql(
            "INSERT INTO page_edits (site_id, page, locale, title, body, hidden_text, edited_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7)
             ON CONFLICT (site_id, page, locale) DO UPDATE
             SET title = excluded.title, body = excluded.body, hidden_text = excluded.hidden_text,
                 edited_at = excluded.edited_at",
        );
        let query = query.bind(page).bind(edit.locale.tag()).bind(&edit.text.title).bind(&edit.text.body);
        self.change(Changed::Edits, query.bind(&edit.hides).bind(now())).await.map(drop)
    }

    pub async fn unset_page(&mut self, page: &str, locale: &Locale) -> Result<()> {
        self.log_page(page, locale, None).await?;
        let page = self.stored_page_name(page, locale).await?;
        let query = self.sql("DELETE FROM page_edits WHERE site_id = $1 AND page = $2 AND locale = $3");
        self.change(Changed::Edits, query.bind(page).bind(locale.tag())).await.map(drop)
    }

    /// The name that a page's edit is stored under. An older row has it in the Unicode form of the page's file.
    async fn stored_page_name(&mut self, page: &str, locale: &Locale) -> Result<String> {
        if page.is_ascii() {
            return Ok(page.to_owned());
        }
        let page = &*normalize(page);
        let exact = self.sql("SELECT page FROM page_edits WHERE site_id = $1 AND page = $2 AND locale = $3");
        if self.write(exact.bind(page).bind(locale.tag())).await?.is_empty() {
            let all = self.sql("SELECT page FROM page_edits WHERE site_id = $1 AND locale = $2");
            for row in self.write(all.bind(locale.tag())).await? {
                let stored: String = row.try_get("page")?;
                if normalize(&stored) == page {
                    return Ok(stored);
                }
            }
        }
        Ok(page.to_owned())
    }

    async fn log_page(&mut self, page: &str, locale: &Locale, later: Option<&PageText>) -> Result<()> {
        let earlier = self.page_edit(page, locale).await?.map(|edit| json!(edit.text).to_string());
        let later = later.map(|text| json!(text).to_string());
        if earlier == later { Ok(()) } else { self.log_edit(PAGE, &[locale.tag(), page], earlier, later).await }
    }

    pub async fn add_locale(&mut self, locale: &Locale) -> Result<()> {
        let query = self
            .sql("INSERT INTO added_locales (site_id, locale, added_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING");
        self.change(Changed::Edits, query.bind(locale.tag()).bind(Timestamp::now().as_microsecond())).await.map(drop)
    }

    /// Its edits stay, for when it is added again.
    pub async fn remove_locale(&mut self, locale: &Locale) -> Result<()> {
        let query = self.sql("DELETE FROM added_locales WHERE site_id = $1 AND locale = $2");
        self.change(Changed::Edits, query.bind(locale.tag())).await.map(drop)
    }
}
