//! The request context, as a program's handlers and template functions get it.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::response::Html;
use serde_json::{Map, Value};

use super::Error;
use crate::fleet::RequestContext;
use crate::records::{Query, Records};
use crate::render::{RenderRequest, TIME_LIMIT};
use crate::store::Database;

/// One request's site, locale, member and records. Nothing in it can reach another site.
///
/// Its writes are one transaction, which is committed when the handler responds with anything but a 5xx. Where a method
/// takes a [`Value`], that is a JSON object with what the template function of the same name takes.
#[derive(Clone)]
pub struct Context {
    pub(super) render_request: RenderRequest,
    pub(super) locale: usize,
}

impl<S: Sync> FromRequestParts<S> for Context {
    type Rejection = Error;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Error> {
        let context = request
            .extensions
            .get::<RequestContext>()
            .ok_or_else(|| Error::of("only routes that were added through the `Builder` have a `Context`"))?;
        Ok(Self { render_request: context.render_request.clone(), locale: context.locale })
    }
}

/// Reads `value` as a JSON object. `null` counts as an empty one.
fn object(value: Value) -> Result<Map<String, Value>, Error> {
    let object: Option<Map<String, Value>> = serde_json::from_value(value).map_err(Error::of)?;
    Ok(object.unwrap_or_default())
}

impl Context {
    /// Returns the name of the site's folder.
    pub fn site(&self) -> &str {
        &self.render_request.site.name
    }

    /// Returns the language tag.
    pub fn locale(&self) -> &str {
        self.render_request.site.locale(self.locale).tag()
    }

    /// Returns the site's `[params]`, with those that it inherits.
    pub fn params(&self) -> Value {
        self.render_request.site.settings.params()
    }

    /// Translates the string `key`, or returns the key if there is none.
    pub fn t(&self, key: &str, values: Value) -> Result<String, Error> {
        self.render_request.translate(self.locale, key, &object(values)?).map_err(Error::of)
    }

    /// Returns a link to a page in this locale.
    pub fn url(&self, path: &str) -> String {
        self.render_request.link(self.locale, path)
    }

    /// Returns the member who is signed in. A cross-site request that is not a read has nobody.
    pub async fn member(&self) -> Result<Option<Value>, Error> {
        let member = self.render_request.member().await.map_err(Error::of)?;
        Ok(member.map(|member| member.to_json()))
    }

    /// Lists the records that `query` selects by `where`, `q`, `sort`, `limit` and `page`.
    pub async fn records(&self, collection: &str, query: Value) -> Result<Vec<Value>, Error> {
        let records = self.collection(collection)?;
        let query = Query::read(&object(query)?).map_err(Error::of)?;
        let found = records.list(&mut *self.database()?.unit().await, &query, self.locale).await.map_err(Error::of)?;
        Ok(found.iter().map(|record| records.usable(record, self.locale).into()).collect())
    }

    /// Finds one record, by its slug.
    pub async fn record(&self, collection: &str, slug: &str) -> Result<Option<Value>, Error> {
        let records = self.collection(collection)?;
        let found = records.get(&mut *self.database()?.unit().await, slug).await.map_err(Error::of)?;
        Ok(found.map(|record| records.usable(&record, self.locale).into()))
    }

    /// Begins the transaction before any write, so that what is read next cannot change until it ends.
    pub async fn lock(&self) -> Result<(), Error> {
        self.database()?.unit().await.begin().await.map_err(Error::of)
    }

    /// Adds a record, or changes these fields of the one with this `slug`. Returns it whole.
    pub async fn save_record(&self, collection: &str, fields: Value) -> Result<Value, Error> {
        let records = self.collection(collection)?;
        let fields = object(fields)?;
        let record =
            records.save(&mut *self.database()?.unit().await, &fields, self.locale).await.map_err(Error::of)?;
        Ok(records.usable(&record, self.locale).into())
    }

    /// Deletes a record, and says whether there was one.
    pub async fn delete_record(&self, collection: &str, slug: &str) -> Result<bool, Error> {
        self.collection(collection)?.delete(&mut *self.database()?.unit().await, slug).await.map_err(Error::of)
    }

    /// Renders one of the site's templates, with `values` beside the usual variables.
    pub async fn render(&self, template: &str, values: Value) -> Result<Html<String>, Error> {
        let this = self.clone();
        let template = template.to_owned();
        let rendered = tokio::task::spawn_blocking(move || {
            this.render_request.render_template(this.locale, &template, values, TIME_LIMIT)
        });
        rendered.await.map_err(Error::of)?.map(Html).map_err(|problem| Error(vec![problem]))
    }

    fn collection(&self, name: &str) -> Result<Records<'_>, Error> {
        Records::named(&self.render_request.site, name).map_err(|problem| Error(vec![problem]))
    }

    fn database(&self) -> Result<&Database, Error> {
        self.render_request.database.as_ref().ok_or_else(|| Error::of("a trial render has no database"))
    }
}
