//! One request as a render sees it.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;

use super::marks::{Marked, Marks};
use crate::site::{Origin, Site};
use crate::store::{self, Database, Member, MemberToken};
use crate::strings::{StringEdits, Strings};

/// All that a render's output can depend on.
#[derive(Clone)]
pub struct RenderRequest {
    pub site: Arc<Site>,
    pub edits: Arc<StringEdits>,
    pub origin: Origin,
    /// The URL's path, decoded.
    pub path: String,
    /// The URL's query, as it was sent.
    pub query: String,
    pub now: Timestamp,
    /// The site's database. With none, there are no records.
    pub database: Option<Database>,
    /// The token in the visitor's cookie, which may be anything.
    pub session: Option<String>,
    /// A form to show again. Such a render is never cached.
    pub rejected_form: Option<Arc<RejectedForm>>,
    /// Collects the marks of a preview in the admin, which is never cached either.
    pub marks: Option<Arc<Marks>>,
    /// `site` is under a shared draft. Nothing is cached, and nothing that is posted is stored.
    pub is_draft: bool,
}

/// A form that was posted and rejected, to be shown again.
#[derive(Default)]
pub struct RejectedForm {
    pub form: String,
    /// What the visitor entered, by field.
    pub typed: BTreeMap<String, String>,
    /// The error messages, by field.
    pub errors: BTreeMap<String, String>,
    pub message: String,
}

impl RenderRequest {
    pub fn new(site: Arc<Site>, edits: Arc<StringEdits>, origin: Origin, path: String, query: String) -> Self {
        Self {
            site,
            edits,
            origin,
            path,
            query,
            now: Timestamp::now(),
            database: None,
            session: None,
            rejected_form: None,
            marks: None,
            is_draft: false,
        }
    }

    /// Makes up a request for `rest` in `locale`, for work that no visitor asked for.
    pub fn synthetic(site: &Arc<Site>, edits: &Arc<StringEdits>, locale: usize, rest: &str) -> Self {
        let origin = Origin::of_locale(site, locale);
        let path = origin.path(&site.settings, locale, rest);
        Self::new(site.clone(), edits.clone(), origin, path, String::new())
    }

    /// Looks up the member who is signed in.
    pub async fn member(&self) -> store::Result<Option<Member>> {
        let Some((database, token)) = self.database.as_ref().zip(self.session.as_ref()) else { return Ok(None) };
        database.unit().await.member_with_token(MemberToken::Session, token).await
    }

    /// Blocks on [`RenderRequest::member`], for templates and scripts.
    pub fn wait_for_member(&self) -> store::Result<Option<Member>> {
        self.database.as_ref().map_or(Ok(None), |database| database.wait(self.member()))
    }

    /// Puts a preview's marks around `text`. Outside a preview it returns `text` as it is.
    pub(in crate::render) fn mark(&self, text: String, what: impl FnOnce() -> Marked) -> String {
        match &self.marks {
            Some(marks) if !text.is_empty() => marks.wrap(&text, what()),
            _ => text,
        }
    }

    /// Marks `text` as the string `key`.
    pub(in crate::render) fn mark_string(
        &self,
        text: String,
        strings: &Strings,
        key: &str,
        set: Option<&str>,
    ) -> String {
        self.mark(text, || {
            let set = set.or_else(|| strings.sets_with(key).first().copied());
            Marked::String { set: set.unwrap_or_default().into(), key: key.into() }
        })
    }
}
