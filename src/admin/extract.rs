//! The extractors that a handler can take, beside [`AdminContext`] and [`SiteAdminContext`].
//!
//! None of them reads the body. By now `http::admin` has checked that a post comes from the admin's own pages, and has
//! read it within the limits.

use std::ops::Deref;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::context::AdminContext;
use super::request::{AdminRequest, RequestParams};
use super::site_context::SiteAdminContext;
use super::{AdminError, AdminResult};
use crate::actions::UploadedFile;
use crate::problem::Problem;
use crate::store::{Database, User};

/// The user who is signed in.
pub struct CurrentUser(pub User);

/// The posted fields and the query's parameters, as a struct whose fields are texts.
///
/// Give the struct `#[serde(default)]`, so that a field that was not sent is empty. axum's `Form` and `Query` do not
/// serve here: a form may be multipart, and may carry some of its values in the query of its `action`.
pub struct Params<T>(pub T);

/// The parameters of a list that has only a search box.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct SearchParams {
    pub q: String,
}

/// The fields of a form whose names are known only at run time, such as a record's or a plural's.
pub struct DynamicFields {
    request: Arc<AdminRequest>,
    params: Arc<RequestParams>,
}

/// The files of a multipart form.
pub struct UploadedFiles(Arc<AdminRequest>);

impl DynamicFields {
    /// Returns a field's text, which is empty if it was not sent.
    pub fn text(&self, name: &str) -> &str {
        self.params.text(name)
    }

    /// Whether the body had this field, even an empty one.
    pub fn is_posted(&self, name: &str) -> bool {
        self.request.form.field(name).is_some()
    }
}

impl UploadedFiles {
    /// Lets `database` store each of the files that something saved comes to name.
    pub fn offer_to(&self, database: &Database) {
        self.0.form.offer_files(database);
    }
}

impl Deref for UploadedFiles {
    type Target = [UploadedFile];

    fn deref(&self) -> &[UploadedFile] {
        &self.0.form.files
    }
}

/// Finds a context that was attached to the request on its way to the handler.
fn attached<T: Send + Sync + 'static>(parts: &Parts) -> AdminResult<&T> {
    parts.extensions.get().ok_or_else(|| {
        let wanted = std::any::type_name::<T>();
        Problem::error(format!("the access rule of {} gives its handler no `{wanted}`", parts.uri.path())).into()
    })
}

impl<S: Sync> FromRequestParts<S> for AdminContext {
    type Rejection = AdminError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> AdminResult<Self> {
        attached(parts).cloned()
    }
}

impl<S: Sync> FromRequestParts<S> for SiteAdminContext {
    type Rejection = AdminError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> AdminResult<Self> {
        attached(parts).cloned()
    }
}

impl<S: Sync> FromRequestParts<S> for CurrentUser {
    type Rejection = AdminError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> AdminResult<Self> {
        let context: &AdminContext = attached(parts)?;
        context.signed_in_user().cloned().map(Self).ok_or(AdminError::Forbidden)
    }
}

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Params<T> {
    type Rejection = AdminError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> AdminResult<Self> {
        let context: &AdminContext = attached(parts)?;
        context.params.parse().map(Self)
    }
}

impl<S: Sync> FromRequestParts<S> for DynamicFields {
    type Rejection = AdminError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> AdminResult<Self> {
        let context: &AdminContext = attached(parts)?;
        Ok(Self { request: context.request.clone(), params: context.params.clone() })
    }
}

impl<S: Sync> FromRequestParts<S> for UploadedFiles {
    type Rejection = AdminError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> AdminResult<Self> {
        let context: &AdminContext = attached(parts)?;
        Ok(Self(context.request.clone()))
    }
}
