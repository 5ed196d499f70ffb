//! Rendered answers: from the cache, afresh, or as the site's own 404 and 500 pages.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;

use super::respond::Content;
use super::site::{aside, indexed};
use super::{App, dev, plain};
use crate::content;
use crate::fleet::Slot;
use crate::media;
use crate::problem::OneLine;
use crate::render::{Answer, Cached, Options, Visit};
use crate::site::View;
use crate::template::Fault;

/// The 500 page may share its layout with the page that has just run out of time.
const FAILURE_PAGE: Options = Options { time: Duration::from_millis(200), trace: false };

pub struct Pages<'a> {
    pub app: &'a Arc<App>,
    pub request: &'a Parts,
    pub slot: &'a Arc<Slot>,
    pub visit: &'a Visit,
}

type Outcome = Result<Option<Answer>, Fault>;

impl Pages<'_> {
    pub fn cached(&self) -> Option<Cached> {
        self.app.fleet.config.load().cache_pages.then(|| self.visit.cached())?
    }

    pub async fn send(&self, cached: Cached, locale: usize) -> Result<Response, StatusCode> {
        match cached {
            Cached::Answer(answer) => Ok(self.respond(StatusCode::OK, answer).await),
            Cached::Overrun(fault) => self.fail(locale, &fault).await,
        }
    }

    pub async fn render(
        &self,
        index: &Arc<content::Pages>,
        locale: usize,
        mut view: View,
    ) -> Result<Response, StatusCode> {
        loop {
            let status = if view == View::NotFound { StatusCode::NOT_FOUND } else { StatusCode::OK };
            match self.run(index, locale, view, Options::default()).await? {
                Ok(Some(answer)) => return Ok(self.respond(status, answer).await),
                Ok(None) if status == StatusCode::OK => view = View::NotFound,
                Ok(None) => return Ok(self.bare(status)),
                Err(fault) => return self.fail(locale, &fault).await,
            }
        }
    }

    async fn run(
        &self,
        index: &Arc<content::Pages>,
        locale: usize,
        view: View,
        options: Options,
    ) -> Result<Outcome, StatusCode> {
        let (app, visit, index) = (self.app.clone(), self.visit.clone(), index.clone());
        // There is no end to the URLs that are not found, so those answers are not kept.
        let keep = app.fleet.config.load().cache_pages && !matches!(view, View::NotFound | View::Failure);
        let work = move || {
            // Another request may have rendered it while this one waited its turn.
            match keep.then(|| visit.cached()).flatten() {
                Some(Cached::Answer(answer)) => return Ok(Some(answer)),
                Some(Cached::Overrun(fault)) => return Err(fault),
                None => {}
            }
            app.renders.fetch_add(1, Ordering::Relaxed);
            let rendering = visit.render(&index, locale, &view, options);
            if keep {
                visit.keep(&rendering);
            }
            for complaint in
                rendering.notes.iter().filter(|note| visit.site.first_warning(note)).filter_map(|note| note.complaint())
            {
                tracing::warn!(site = &*visit.site.name, "{}", OneLine(&complaint));
            }
            rendering.answer
        };
        aside(self.slot, work).await
    }

    async fn fail(&self, locale: usize, fault: &Fault) -> Result<Response, StatusCode> {
        for problem in &fault.problems {
            tracing::error!(site = &*self.slot.name, path = self.request.uri.path(), "{problem}");
        }
        let status = StatusCode::INTERNAL_SERVER_ERROR;
        if self.app.dev {
            return Ok(dev::error_page(self.app, self.slot, status, &fault.problems));
        }
        match self.run(&indexed(self.slot, &self.visit.site).await?, locale, View::Failure, FAILURE_PAGE).await? {
            Ok(Some(answer)) => Ok(self.respond(status, answer).await),
            _ => Err(status),
        }
    }

    /// For a site with no `404.html`.
    fn bare(&self, status: StatusCode) -> Response {
        if self.app.dev { dev::error_page(self.app, self.slot, status, &[]) } else { plain::status(status) }
    }

    async fn respond(&self, status: StatusCode, answer: Answer) -> Response {
        let content = match self.app.dev && answer.content_type == media::HTML {
            true => dev::with_reload(self.app, self.slot, self.visit, &answer.body),
            false => Content::in_memory(answer.content_type, answer.digest, answer.body),
        };
        let mut response = content.send(self.request, status, &self.app.fleet.cache).await;
        if let Ok(tag) = HeaderValue::from_str(answer.locale.tag()) {
            response.headers_mut().insert(header::CONTENT_LANGUAGE, tag);
        }
        response
    }
}
