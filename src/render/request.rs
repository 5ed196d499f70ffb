//! One request as a render sees it, and what work other than a page needs rendered.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Map, Value};

use super::scope::Scope;
use super::{Marks, Options, Refused, functions, links};
use crate::problem::Problem;
use crate::site::{Origin, Site, View};
use crate::store::{self, Database, Member, Purpose};
use crate::strings::StringEdits;

/// All that a rendered answer can depend on.
#[derive(Clone)]
pub struct RenderRequest {
    pub site: Arc<Site>,
    pub edits: Arc<StringEdits>,
    pub origin: Origin,
    /// Decoded.
    pub path: String,
    /// As it was sent.
    pub query: String,
    pub now: Timestamp,
    /// With none, there are no records.
    pub database: Option<Database>,
    /// The token in the visitor's cookie, which may be anything.
    pub session: Option<String>,
    /// A form to show again. Such a render is never cached.
    pub refused: Option<Arc<Refused>>,
    /// For a preview in the admin, which is never cached either.
    pub marks: Option<Arc<Marks>>,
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
            refused: None,
            marks: None,
        }
    }

    /// A visit for work outside of any request, to `rest` in `locale`.
    pub fn imagined(site: &Arc<Site>, edits: &Arc<StringEdits>, locale: usize, rest: &str) -> Self {
        let origin = Origin::of_locale(site, locale);
        let path = origin.path(&site.settings, locale, rest);
        Self::new(site.clone(), edits.clone(), origin, path, String::new())
    }

    pub async fn member(&self) -> store::Result<Option<Member>> {
        let Some((database, token)) = self.database.as_ref().zip(self.session.as_ref()) else { return Ok(None) };
        database.unit().await.member_with_token(Purpose::Session, token).await
    }

    /// As [`RenderRequest::member`], for templates and scripts.
    pub fn wait_for_member(&self) -> store::Result<Option<Member>> {
        self.database.as_ref().map_or(Ok(None), |database| database.wait(self.member()))
    }

    /// As `url(path=)` in a template.
    pub fn link(&self, locale: usize, written: &str) -> String {
        links::to(&self.scope(locale), written, locale)
    }

    /// A link with one parameter to the page of a members' form. On a site that has no such page, it is to the form alone.
    pub fn form_link(&self, locale: usize, form: &str, parameter: &str, value: &str) -> String {
        let path = format!("/{form}");
        let has_page = links::page_meant(&self.scope(locale), &path).is_some();
        let has_route = self.site.settings.behaviour.routes.iter().any(|route| route.matches(&path).is_some());
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.append_pair(parameter, value);
        if has_page || has_route || !self.site.schema().forms.has(form) {
            return format!("{}?{}", self.link(locale, &path), query.finish());
        }
        format!("/_/forms/{form}?{}", query.append_pair("locale", self.site.locale(locale).tag()).finish())
    }

    /// As `t(key=)` in a template.
    pub fn translate(&self, locale: usize, key: &str, values: &Map<String, Value>) -> Result<String, String> {
        let named = values.iter().map(|(name, value)| (name.clone().into(), tera::Value::from_serializable(value)));
        let arguments = tera::Kwargs::new(Arc::new(named.chain([("key".into(), key.into())]).collect()));
        functions::translate(&self.scope(locale), &arguments)
            .map(|filled| filled.text)
            .map_err(|error| error.to_string())
    }

    /// The problem has no file only if there is no such template.
    pub fn render_template(&self, locale: usize, name: &str, values: Value, time: Duration) -> Result<String, Problem> {
        let view =
            View::Template { name: name.into(), values: Arc::new(serde_json::from_value(values).unwrap_or_default()) };
        let answer = self.render(&self.site.pages(), locale, &view, Options { time, trace: false }).answer;
        let answer = answer.map_err(|mut fault| fault.problems.swap_remove(0))?;
        Ok(answer.map(|answer| String::from_utf8_lossy(&answer.body).into_owned()).unwrap_or_default())
    }

    fn scope(&self, locale: usize) -> std::rc::Rc<Scope> {
        Scope::new(self.clone(), self.site.pages(), locale, View::NotFound, Options::default())
    }
}
