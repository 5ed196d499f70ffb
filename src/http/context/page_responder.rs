//! Responds with rendered pages: from the page cache, afresh, or as the site's own 404 and 500 pages.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;

use crate::fleet::Slot;
use crate::http::app::App;
use crate::http::middleware::{access_log, dev, shared_draft};
use crate::http::response::content::Content;
use crate::http::response::{cache_control, responses};
use crate::http::spawn::{page_index, spawn_render};
use crate::log::redact_links;
use crate::problem::OneLine;
use crate::render::{Cached, Options, RenderOutput, RenderRequest, Rendering};
use crate::site::{Site, View};
use crate::store::StoreError;
use crate::template::RenderError;
use crate::{content, media};

/// The short time limit of the 500 page, which may share its layout with the page that has just run out of time.
const FAILURE_PAGE: Options = Options { time: Duration::from_millis(200), trace: false };

/// Renders a site's pages for one request, and makes responses of them.
#[derive(Clone, Copy)]
pub struct PageResponder<'a> {
    pub app: &'a Arc<App>,
    pub request: &'a Parts,
    pub slot: &'a Arc<Slot>,
    pub render_request: &'a RenderRequest,
}

/// What a render gives: `None` if its view has nothing to show.
type RenderResult = Result<Option<RenderOutput>, RenderError>;

impl PageResponder<'_> {
    /// Looks the request up in the page cache, if that is on.
    pub fn cached(&self) -> Option<Cached> {
        if self.app.fleet.config.load().cache_pages { self.render_request.cached() } else { None }
    }

    /// Responds with what the page cache holds.
    pub async fn send(&self, cached: Cached, locale: usize) -> Result<Response, StatusCode> {
        match cached {
            Cached::Output(output) => Ok(self.respond(StatusCode::OK, output, true).await),
            // Boxed, so that a cached page does not pay for the room that this needs.
            Cached::Overrun(error) => Box::pin(self.fail(locale, &error)).await,
        }
    }

    /// Responds with `view`, or with the 404 page if it has nothing to show. A visitor who must be a member and is not
    /// is sent to sign in.
    pub async fn render(&self, index: &Arc<content::Pages>, locale: usize, view: View) -> Result<Response, StatusCode> {
        let is_members_only = matches!(view, View::Page { page, .. } if index.all[page].is_members_only(locale));
        if is_members_only {
            let member = self.render_request.member().await.map_err(|error| self.unavailable(&error))?;
            if member.is_none() && self.render_request.site.settings.behaviour.has_members {
                return Ok(self.redirect_to_login(locale));
            }
        }
        if view != View::NotFound
            && let Some(response) = self.render_as(index, locale, view, StatusCode::OK).await?
        {
            return Ok(response);
        }
        let not_found = self.render_as(index, locale, View::NotFound, StatusCode::NOT_FOUND).await?;
        Ok(not_found.unwrap_or_else(|| self.status_page(StatusCode::NOT_FOUND)))
    }

    /// Redirects to the sign-in page, which leads back to this one.
    fn redirect_to_login(&self, locale: usize) -> Response {
        let next = self.request.uri.path_and_query().map_or("/", |target| target.as_str());
        let query = form_urlencoded::Serializer::new(String::new()).append_pair("next", next).finish();
        let login = self.render_request.link(locale, "/login");
        let mut redirect = responses::redirect(StatusCode::SEE_OTHER, &login, Some(&query));
        cache_control::forbid(&mut redirect);
        redirect
    }

    /// Responds with `view` and `status`. `None` if the view turns out to have nothing to show.
    pub async fn render_as(
        &self,
        index: &Arc<content::Pages>,
        locale: usize,
        view: View,
        status: StatusCode,
    ) -> Result<Option<Response>, StatusCode> {
        match self.run(index, locale, view, Options::default()).await? {
            Ok(Some(output)) => Ok(Some(self.respond(status, output, false).await)),
            Ok(None) => Ok(None),
            Err(error) => self.fail(locale, &error).await.map(Some),
        }
    }

    /// Logs a database error, and returns the status for it.
    pub fn unavailable(&self, error: &StoreError) -> StatusCode {
        tracing::error!(site = &*self.slot.name, "{}", OneLine(&error.to_string()));
        StatusCode::SERVICE_UNAVAILABLE
    }

    /// Renders `view` and caches it. A page that has proved quick is rendered on this thread, and any other on a
    /// blocking one.
    async fn run(
        &self,
        index: &Arc<content::Pages>,
        locale: usize,
        view: View,
        options: Options,
    ) -> Result<RenderResult, StatusCode> {
        // There is no end to the URLs that are not found, so those pages are not cached.
        let is_usual = self.render_request.rejected_form.is_none()
            && !matches!(view, View::NotFound | View::Failure | View::Template { .. });
        let should_cache = is_usual && self.app.fleet.config.load().cache_pages;
        let finish = move |app: &App, render_request: &RenderRequest, rendering: Rendering| {
            app.renders.fetch_add(1, Ordering::Relaxed);
            if should_cache {
                render_request.insert_in_cache(&rendering);
            }
            log_warnings(&render_request.site, &rendering);
            rendering.output
        };
        let is_page = is_usual && matches!(view, View::Page { .. });
        if is_page && let Some(rendering) = self.render_request.render_inline(index, locale, &view) {
            return Ok(finish(self.app, self.render_request, rendering));
        }
        let app = self.app.clone();
        let render_request = self.render_request.clone();
        let index = index.clone();
        let work = move || {
            // Another request may have rendered it while this one waited.
            let cached = if should_cache { render_request.cached() } else { None };
            match cached {
                Some(Cached::Output(output)) => return Ok(Some(output)),
                Some(Cached::Overrun(error)) => return Err(error),
                None => {}
            }
            let start = Instant::now();
            let rendering = render_request.render(&index, locale, &view, options);
            if is_page && !(should_cache && rendering.inputs.is_empty()) {
                render_request.record_render_time(&rendering, start.elapsed());
            }
            finish(&app, &render_request, rendering)
        };
        spawn_render(self.slot, work).await
    }

    /// Logs `error`, and responds with the site's 500 page.
    pub async fn fail(&self, locale: usize, error: &RenderError) -> Result<Response, StatusCode> {
        let path = access_log::path_to_log(&self.render_request.site, self.request);
        for problem in &error.problems {
            tracing::error!(site = &*self.slot.name, path = &*path, "{}", redact_links(&problem.to_string()));
        }
        // With the database away, the fault is very likely no mistake of the site's.
        let status =
            if self.app.store.is_down() { StatusCode::SERVICE_UNAVAILABLE } else { StatusCode::INTERNAL_SERVER_ERROR };
        if self.app.dev {
            return Ok(dev::error_page(self.app, self.slot, status, &error.problems));
        }
        let index = page_index(self.slot, &self.render_request.site).await?;
        match self.run(&index, locale, View::Failure, FAILURE_PAGE).await? {
            Ok(Some(output)) => Ok(self.respond(status, output, false).await),
            Ok(None) | Err(_) => Err(status),
        }
    }

    /// Builds the page for a site that has no `404.html`.
    fn status_page(&self, status: StatusCode) -> Response {
        if self.app.dev { dev::error_page(self.app, self.slot, status, &[]) } else { responses::status(status) }
    }

    /// Makes a response of a rendered page, with the headers for its language and its privacy.
    async fn respond(&self, status: StatusCode, output: RenderOutput, is_cached: bool) -> Response {
        let is_html = output.content_type == media::HTML;
        let content = if self.render_request.is_draft && is_html {
            let locale = self.render_request.site.settings.position(&output.locale).unwrap_or(0);
            shared_draft::with_bar(self.render_request, locale, &output.body)
        } else if self.app.dev && is_html {
            dev::with_reload(self.app, self.slot, self.render_request, &output.body)
        } else {
            Content {
                is_cacheable: is_cached && output.is_fixed,
                ..Content::in_memory(output.content_type, output.digest, output.body)
            }
        };
        let status = if output.is_bad_request { StatusCode::BAD_REQUEST } else { status };
        let mut response = content.send(self.request, status, &self.app.fleet.cache).await;
        if output.reads_member {
            cache_control::vary_by_cookie(&mut response);
        }
        if self.render_request.rejected_form.is_some() || (output.reads_member && self.render_request.session.is_some())
        {
            cache_control::forbid(&mut response);
        }
        if let Ok(tag) = HeaderValue::from_str(output.locale.tag()) {
            response.headers_mut().insert(header::CONTENT_LANGUAGE, tag);
        }
        response
    }
}

/// Logs those of a render's warnings that the site has not logged before.
fn log_warnings(site: &Site, rendering: &Rendering) {
    for note in &rendering.notes {
        if site.first_warning(note)
            && let Some(warning) = note.warning()
        {
            tracing::warn!(site = &*site.name, "{}", OneLine(&redact_links(&warning)));
        }
    }
}
