//! The request path from a host to a response: find the site, choose its snapshot, try the response cache, and route.

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::Response;
use tracing::Instrument;

use super::app::App;
use super::app::shared_drafts::DraftSnapshot;
use super::context::action_context::ActionContext;
use super::context::page_responder::PageResponder;
use super::middleware::access_log::{self, RequestId};
use super::middleware::{auth, dev, language, shared_draft};
use super::request::forwarded::ClientInfo;
use super::response::{cache_control, headers, response_cache, responses};
use super::routes::share_links::ShareLinkRequest;
use super::routes::{dispatch, forms, members, preview};
use super::spawn::{page_index, spawn_render};
use super::{admin, cookies};
use crate::fleet::{Destination, HostRole, RequestContext, Slot};
use crate::publishing::SHARE_PATH;
use crate::render::RenderRequest;
use crate::site::{Origin, Site, decode_path};
use crate::store::Database;
use crate::strings::StringEdits;

/// The version of a site that one request sees from its start to its end.
struct ChosenSnapshot {
    site: Arc<Site>,
    edits: Arc<StringEdits>,
}

/// A request to a site that the response cache has no response for.
struct UncachedRequest<'a> {
    app: &'a Arc<App>,
    request: &'a Parts,
    client: &'a ClientInfo,
    slot: &'a Arc<Slot>,
    role: HostRole,
    id: RequestId<'a>,
    /// The draft that the visitor has opened a share link to.
    draft: Option<&'a DraftSnapshot>,
}

/// Responds for the site that has the request's host, or for the admin.
///
/// Each step that awaits is boxed, so that a cached response does not pay for the room that the step's future needs.
pub async fn handle(
    app: &Arc<App>,
    request: &Parts,
    body: Body,
    client: &ClientInfo,
    entry: &mut access_log::Entry<'_>,
) -> Response {
    // Find the site.
    if client.host.is_localhost() && !client.is_local {
        return responses::status(StatusCode::NOT_FOUND);
    }
    let hosts = app.fleet.hosts.load();
    let (listed_host, slot, role) = match hosts.find(&client.host) {
        Some((listed_host, Destination::Site(slot, role))) => (listed_host, slot, *role),
        Some((_, Destination::Admin)) => return Box::pin(handle_admin(app, request, body, client, entry.id)).await,
        Some((_, Destination::Disputed)) => return responses::status(StatusCode::SERVICE_UNAVAILABLE),
        None => return responses::status(StatusCode::NOT_FOUND),
    };
    entry.site = Some(slot.name.clone());

    // Choose the snapshot.
    if slot.has_pending()
        && let Err(status) = Box::pin(apply_pending(app, slot)).await
    {
        return responses::status(status);
    }
    let snapshot = choose_snapshot(app, slot);
    if let Some(ChosenSnapshot { site, .. }) = &snapshot {
        entry.redact_route(site, request);
    }

    // Find the draft that the visitor has a share link to.
    let mut draft = None;
    if let Some(token) = shared_draft::token(request, client.https) {
        draft = match Box::pin(shared_draft::find(app, request, client.https, slot, token)).await {
            Ok(draft) => draft,
            Err(response) => return *response,
        };
    }

    // Try the response cache. A request that has no key neither reads it nor fills it.
    let mut cache_key = None;
    if let Some(ChosenSnapshot { site, edits }) = &snapshot
        && draft.is_none()
    {
        cache_key = response_cache::key(app, request, client, listed_host, role, site, edits);
    }
    if let Some(key) = cache_key
        && let Some(response) = response_cache::get(&app.fleet.cache, key, request)
    {
        return response;
    }

    // Make the response, and offer it to the cache.
    let slot = slot.clone();
    drop(hosts);
    let uncached = UncachedRequest { app, request, client, slot: &slot, role, id: entry.id, draft: draft.as_deref() };
    let mut response = Box::pin(uncached.handle(snapshot, body)).await.unwrap_or_else(responses::status);
    if role == HostRole::Preview {
        response.headers_mut().insert("x-robots-tag", HeaderValue::from_static("noindex"));
    }
    if draft.is_some() {
        shared_draft::keep_private(&mut response);
    }
    if let Some(key) = cache_key {
        response_cache::insert(&app.fleet.cache, key, request, &mut response);
    }
    response
}

async fn handle_admin(app: &Arc<App>, request: &Parts, body: Body, client: &ClientInfo, id: RequestId<'_>) -> Response {
    let result = admin::handle(app, request, body, client).instrument(id.span()).await;
    let mut response = result.unwrap_or_else(responses::status);
    headers::add_defaults(&mut response, client.https);
    response
}

/// Brings the slot's snapshot up to date with the changes that are waiting for it.
async fn apply_pending(app: &Arc<App>, slot: &Arc<Slot>) -> Result<(), StatusCode> {
    let fleet = app.fleet.clone();
    let pending_slot = slot.clone();
    spawn_render(slot, move || pending_slot.apply_pending(&fleet)).await
}

/// Chooses the snapshot that the request sees: the live one, with its string edits. `None` if the site has never loaded.
fn choose_snapshot(app: &App, slot: &Slot) -> Option<ChosenSnapshot> {
    let site = slot.live()?;
    let edits = app.fleet.edits(&site.settings.id);
    Some(ChosenSnapshot { site, edits })
}

impl UncachedRequest<'_> {
    /// Makes the response. An error is sent as a page that says its status and no more.
    async fn handle(self, snapshot: Option<ChosenSnapshot>, body: Body) -> Result<Response, StatusCode> {
        if let Some(response) = self.handle_share_link().await {
            return Ok(response);
        }
        if let Some(response) = self.guard_preview().await {
            return Ok(response);
        }
        let path = decode_path(self.request.uri.path()).ok_or(StatusCode::BAD_REQUEST)?;
        if self.app.dev
            && let Some(response) = dev::handle(self.app, self.slot, self.request)
        {
            return Ok(response);
        }
        let snapshot = snapshot.ok_or(StatusCode::SERVICE_UNAVAILABLE)?;
        let context = self.context(snapshot, path.into_owned());
        if self.role == HostRole::Redirect {
            return self.redirect_to_canonical_host(&context.render_request).await;
        }
        let mut response = self.respond(&context, body).await?;
        self.add_headers(&context, &mut response);
        self.end_transaction(&context, response.status()).await?;
        Ok(response)
    }

    /// Responds if the request is for a share link. One of the `redirect_hosts` passes it on like any other URL.
    async fn handle_share_link(&self) -> Option<Response> {
        let Self { app, request, client, slot, role, .. } = *self;
        let rest = request.uri.path().strip_prefix(SHARE_PATH)?;
        if role == HostRole::Redirect {
            return None;
        }
        Some(Box::pin(ShareLinkRequest { app, request, client, slot, role }.handle(rest)).await)
    }

    /// Responds to a request for a preview that lacks the password: with a hashed file, or else with a refusal.
    /// A share link stands in for the password.
    async fn guard_preview(&self) -> Option<Response> {
        if self.role != HostRole::Preview || self.draft.is_some() {
            return None;
        }
        let mut refusal = auth::refuse_without_preview_password(self.app, self.request, self.client)?;
        cache_control::forbid(&mut refusal);
        let hashed_file = Box::pin(preview::hashed_file(self.app, self.request, self.client, self.slot)).await;
        Some(hashed_file.unwrap_or(refusal))
    }

    /// Makes the request's context: under the visitor's draft if that handles `path`, or else on the `published` site.
    fn context(&self, published: ChosenSnapshot, path: String) -> RequestContext {
        let Some(draft) = self.draft.filter(|draft| self.is_for_draft(draft, &published.site, &path)) else {
            return RequestContext::new(self.render_request(published, path), &self.app.store);
        };
        let site = draft.site.clone();
        let edits = self.app.fleet.edits(&site.settings.id);
        let database = Database::for_shared_trial(&self.app.store, &site.settings.id, draft.copies.clone());
        let mut render_request = self.render_request(ChosenSnapshot { site, edits }, path);
        render_request.is_draft = true;
        RequestContext::with_database(render_request, database)
    }

    /// Whether `draft` handles the request. It takes what only reads, and the posts to the forms that it changes.
    fn is_for_draft(&self, draft: &DraftSnapshot, published: &Site, path: &str) -> bool {
        if self.is_read() {
            return !path.starts_with(members::PATH);
        }
        path.strip_prefix(forms::PATH).is_some_and(|name| !shared_draft::has_same_form(&draft.site, published, name))
    }

    /// Gathers what a render may know of the request.
    fn render_request(&self, snapshot: ChosenSnapshot, path: String) -> RenderRequest {
        let ChosenSnapshot { site, edits } = snapshot;
        let is_preview_host = self.role == HostRole::Preview;
        let mut origin = match self.draft {
            Some(_) => shared_draft::origin(&site.settings, &self.client.host, is_preview_host),
            None => Origin::new(&site.settings, &self.client.host, is_preview_host),
        };
        origin.https = self.client.https;
        origin.port = self.client.port;
        let query = self.request.uri.query().unwrap_or_default().to_owned();
        let mut render_request = RenderRequest::new(site, edits, origin, path, query);
        if render_request.site.settings.behaviour.has_members {
            render_request.session = cookies::MEMBER_SESSION.get(self.request, self.client.https);
        }
        render_request
    }

    async fn redirect_to_canonical_host(&self, render_request: &RenderRequest) -> Result<Response, StatusCode> {
        let RenderRequest { site, origin, path, .. } = render_request;
        let index = page_index(self.slot, site).await?;
        let link = site.on_canonical_host(&index, origin, path);
        Ok(responses::redirect(StatusCode::PERMANENT_REDIRECT, &link, self.request.uri.query()))
    }

    /// Responds with a redirect to the visitor's language, with a cached page, or with what the path's route gives.
    async fn respond(&self, context: &RequestContext, body: Body) -> Result<Response, StatusCode> {
        let responder = self.responder(context);
        let is_read = self.is_read();
        if is_read && let Some(redirect) = language::redirect(self.request, &context.render_request) {
            return Ok(redirect);
        }
        if is_read && let Some(cached) = responder.cached() {
            return responder.send(cached, context.locale).await;
        }
        let action_context = ActionContext { responder: &responder, client: self.client, context };
        // Boxed, so that a page from the page cache does not pay for the room that the routes need.
        Box::pin(dispatch::route(&action_context, is_read, body)).instrument(self.id.span()).await
    }

    /// Adds the headers for language, privacy and safety, and then the site's own.
    fn add_headers(&self, context: &RequestContext, response: &mut Response) {
        let RenderRequest { site, path, .. } = &context.render_request;
        language::finish(&context.render_request, context.locale, response);
        let needed_password = self.role == HostRole::Preview && self.app.fleet.config.load().preview_password.is_some();
        let sets_cookie = response.headers().contains_key(header::SET_COOKIE);
        if needed_password || sets_cookie || !self.is_read() || path.starts_with(members::PATH) {
            cache_control::make_private(response);
        }
        headers::add_defaults(response, self.client.https);
        headers::add_site_headers(response, site, path);
    }

    /// Commits the request's writes, or rolls them back if `status` is a 5xx or the request is under a draft.
    async fn end_transaction(&self, context: &RequestContext, status: StatusCode) -> Result<(), StatusCode> {
        if status.is_server_error() || context.render_request.is_draft {
            context.roll_back().await;
            return Ok(());
        }
        context.commit().await.map_err(|error| self.responder(context).unavailable(&error))
    }

    fn responder<'a>(&'a self, context: &'a RequestContext) -> PageResponder<'a> {
        PageResponder { app: self.app, request: self.request, slot: self.slot, render_request: &context.render_request }
    }

    fn is_read(&self) -> bool {
        matches!(self.request.method, Method::GET | Method::HEAD)
    }
}
