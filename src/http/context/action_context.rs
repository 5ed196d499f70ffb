//! What forms, members' links and scripts' routes share: the cross-site check, and running an action.

use std::sync::Arc;

use axum::body::Body;
use axum::http::StatusCode;
use axum::response::Response;

use super::page_responder::PageResponder;
use crate::actions::{self, Action, ActionError, FormData};
use crate::fleet::RequestContext;
use crate::http::middleware::too_large;
use crate::http::request::body::{BodyError, Limits};
use crate::http::request::forwarded::ClientInfo;
use crate::http::request::{body, csrf};
use crate::http::response::responses;
use crate::http::spawn::spawn_limited;
use crate::locale::Locale;
use crate::render::parameter;

/// All that a site's route needs to handle one request.
pub struct ActionContext<'a> {
    pub responder: &'a PageResponder<'a>,
    pub client: &'a ClientInfo,
    pub context: &'a RequestContext,
}

impl ActionContext<'_> {
    /// Refuses a request that a page of another origin has made.
    pub fn require_same_origin(&self) -> Result<(), StatusCode> {
        csrf::require_same_origin(self.responder.app, self.responder.request, self.client)
    }

    /// Returns the limits on the request's body.
    pub fn limits(&self, takes_files: bool) -> Limits {
        let config = self.responder.app.fleet.config.load();
        Limits {
            pause: config.stall_time,
            body: config.max_body,
            uploads: if takes_files { config.max_upload } else { 0 },
        }
    }

    /// Reads the request's body. The error is the response to send, in `locale`.
    pub async fn read_body(&self, body: Body, takes_files: bool, locale: usize) -> Result<FormData, Box<Response>> {
        let PageResponder { request, render_request, .. } = self.responder;
        body::read(request, body, self.limits(takes_files)).await.map_err(|error| match error {
            BodyError::TooLarge(exceeded) => too_large::response(request, render_request, locale, exceeded).into(),
            BodyError::Failed(status) => responses::status(status).into(),
        })
    }

    /// Returns the locale that one of the engine's own URLs names in its query, or else the host's.
    pub fn locale_in(&self, query: &str) -> usize {
        let settings = &self.context.render_request.site.settings;
        let named = parameter(query, "locale").and_then(|tag| Locale::parse(&tag).ok());
        named.and_then(|locale| settings.position(&locale)).unwrap_or(self.context.locale)
    }

    /// Prepares an action for this request, with the `data` that was posted.
    pub fn action(&self, locale: usize, data: FormData) -> Action {
        Action {
            render_request: self.context.render_request.clone(),
            database: self.context.database.clone(),
            throttle: self.responder.app.throttle.clone(),
            client: self.client.address,
            base_url: self.client.root(),
            form_data: Arc::new(data),
            authorities: self.responder.app.fleet.config.load().authorities.clone(),
            locale,
        }
    }

    /// Runs `work` on a blocking thread, within the site's limit on actions. If it fails, its writes are rolled back,
    /// and the inner error is the site's error page.
    pub async fn run<T: Send + 'static>(
        &self,
        action: Action,
        work: impl FnOnce(&Action) -> actions::Result<T> + Send + 'static,
    ) -> Result<Result<T, Box<Response>>, StatusCode> {
        let locale = action.locale;
        let error = match spawn_limited(&self.responder.slot.actions, move || work(&action)).await? {
            Ok(value) => return Ok(Ok(value)),
            Err(error) => error,
        };
        self.context.roll_back().await;
        match error {
            ActionError::Site(problem) => Ok(Err(self.responder.fail(locale, &problem.into()).await?.into())),
            ActionError::Store(error) => Err(self.responder.unavailable(&error)),
        }
    }
}
