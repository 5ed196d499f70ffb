//! Handles `/_/share/<token>`, which begins the preview of a draft, and `/_/share/leave`, which ends it.

use std::sync::Arc;
use std::time::Duration;

use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::Response;
use jiff::Timestamp;

use crate::fleet::{HostRole, Slot};
use crate::http::app::App;
use crate::http::app::shared_drafts::{LinkError, OpenLink};
use crate::http::middleware::shared_draft;
use crate::http::request::forwarded::ClientInfo;
use crate::http::response::{headers, responses};
use crate::site::Site;

/// A request for a path under `/_/share/`.
pub struct ShareLinkRequest<'a> {
    pub app: &'a App,
    pub request: &'a Parts,
    pub client: &'a ClientInfo,
    pub slot: &'a Slot,
    pub role: HostRole,
}

impl ShareLinkRequest<'_> {
    /// Responds to the request, whose path ends in `rest`. No page of the site is shown at a URL that may hold a token.
    pub async fn handle(&self, rest: &str) -> Response {
        let mut response = match self.slot.live() {
            _ if !matches!(self.request.method, Method::GET | Method::HEAD) => responses::not_allowed("GET, HEAD"),
            _ if rest == shared_draft::LEAVE => self.redirect_with_cookie("/", "", Duration::ZERO),
            Some(live) => self.open(&live, rest).await,
            None => responses::status(StatusCode::SERVICE_UNAVAILABLE),
        };
        response.headers_mut().insert(header::REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
        headers::add_defaults(&mut response, self.client.https);
        shared_draft::keep_private(&mut response);
        response
    }

    async fn open(&self, live: &Arc<Site>, token: &str) -> Response {
        let dead_link = |status| shared_draft::message_page(self.app, self.request, live, status, "shared_draft.ended");
        match self.app.shared_drafts.open(self.app, self.slot, live, token).await {
            Ok(link) => {
                let lifetime = Timestamp::now().duration_until(link.expires_at).try_into().unwrap_or_default();
                self.redirect_with_cookie(&self.first_page(&link), token, lifetime)
            }
            Err(LinkError::Unknown) => dead_link(StatusCode::NOT_FOUND),
            Err(LinkError::Ended) => dead_link(StatusCode::GONE),
            Err(LinkError::BrokenDraft) => shared_draft::broken_draft(self.app, self.request, live),
            Err(LinkError::Failed(status)) => responses::status(status),
        }
    }

    /// Returns the link to the draft's one changed page if this host serves it, or else to the home page.
    fn first_page(&self, link: &OpenLink) -> String {
        let settings = &link.snapshot.site.settings;
        let origin = shared_draft::origin(settings, &self.client.host, self.role == HostRole::Preview);
        match &link.snapshot.changed_page {
            Some((locale, path)) if origin.serves(settings, *locale) => origin.link(settings, *locale, path),
            _ => "/".to_owned(),
        }
    }

    fn redirect_with_cookie(&self, location: &str, token: &str, lifetime: Duration) -> Response {
        let mut response = responses::redirect(StatusCode::SEE_OTHER, location, None);
        shared_draft::set_cookie(&mut response, token, lifetime, self.client.https);
        response
    }
}
