//! One request to the admin: who asks, what they sent, and rendering a page for them.

use std::sync::{Arc, OnceLock};

use axum::http::StatusCode;
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::{Value, json};

use super::request::RequestParams;
use super::values::merge;
use super::{Admin, AdminRequest, AdminResponse, AdminResult};
use crate::actions::SessionChange;
use crate::escape;
use crate::locale::best_match;
use crate::render::{RenderRequest, TIME_LIMIT};
use crate::settings::SiteId;
use crate::store::{Database, User, UserRole, UserToken};

/// One request's state, which its clones share. It is an extractor.
#[derive(Clone)]
pub struct AdminContext {
    pub admin: Admin,
    pub request: Arc<AdminRequest>,
    pub params: Arc<RequestParams>,
    /// The fleet's database, which holds the users.
    pub database: Database,
    user: Arc<OnceLock<User>>,
    session_change: Arc<Mutex<Option<SessionChange>>>,
}

/// What a redirect says has just been done, which any page shows.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Notice {
    done: String,
    count: String,
}

impl AdminContext {
    pub fn new(admin: Admin, request: AdminRequest) -> Self {
        Self {
            params: Arc::new(RequestParams::of(&request)),
            request: Arc::new(request),
            database: Database::new(&admin.store, &SiteId::fleet()),
            user: Arc::default(),
            session_change: Arc::default(),
            admin,
        }
    }

    /// Looks up the user whose session the request carries.
    pub fn load_user(&self) -> AdminResult<()> {
        let Some(token) = &self.request.session else { return Ok(()) };
        if let Some(user) = self.database.with(async |unit| unit.user_with_token(UserToken::Session, token).await)? {
            self.set_user(user);
        }
        Ok(())
    }

    pub fn signed_in_user(&self) -> Option<&User> {
        self.user.get()
    }

    /// Says whose request this is. Once that is known, it does not change.
    pub fn set_user(&self, user: User) {
        self.user.get_or_init(|| user);
    }

    /// Has the response set or remove the session's cookie.
    pub fn change_session(&self, change: SessionChange) {
        *self.session_change.lock() = Some(change);
    }

    pub fn take_session_change(&self) -> Option<SessionChange> {
        self.session_change.lock().take()
    }

    /// Returns the admin's locale for this request: the user's language, or else the browser's.
    pub fn locale(&self) -> usize {
        let chosen = self.signed_in_user().and_then(|user| user.language.as_ref());
        let preferred: Vec<&str> = chosen.into_iter().chain(&self.request.languages).map(String::as_str).collect();
        best_match(&preferred, &self.admin.assets.settings.listed()).unwrap_or(0)
    }

    /// Makes a render request for the admin's own templates and strings.
    pub fn own_render_request(&self) -> RenderRequest {
        let AdminRequest { origin, path, query, .. } = &*self.request;
        RenderRequest::new(self.admin.assets.clone(), Arc::default(), origin.clone(), path.clone(), query.clone())
    }

    /// Formats one of the admin's strings. A key that has none stands for itself.
    pub fn text(&self, key: &str, values: &[(&str, &str)]) -> String {
        self.own_render_request().text(self.locale(), &[key], values).unwrap_or_else(|| key.into())
    }

    /// Returns the admin's scheme, host and port.
    pub fn base_url(&self) -> String {
        self.request.origin.own_root()
    }

    /// Returns the path and query that were asked for.
    pub fn current_url(&self) -> String {
        let AdminRequest { path, query, .. } = &*self.request;
        let path = escape::url_path(path);
        if query.is_empty() { path.to_string() } else { format!("{path}?{query}") }
    }

    /// Renders `admin/templates/<template>.html`, with `values` beside those that every page has.
    pub fn render(&self, template: &str, values: Value) -> AdminResult {
        self.render_with_status(StatusCode::OK, template, values)
    }

    pub fn render_with_status(&self, status: StatusCode, template: &str, values: Value) -> AdminResult {
        let user = self.signed_in_user().map(|user| {
            json!({
                "email": user.email,
                "is_admin": user.role == UserRole::Admin,
                "is_editor": user.role >= UserRole::Editor,
            })
        });
        let common = json!({ "user": user, "done": self.notice(), "error": null, "at": null });
        let file = format!("{template}.html");
        let html =
            self.own_render_request().render_template(self.locale(), &file, merge(common, values), TIME_LIMIT)?;
        Ok(AdminResponse::Page(status, html))
    }

    /// Words what the redirect to this page says has just been done.
    fn notice(&self) -> Option<String> {
        if self.request.is_post {
            return None;
        }
        let notice: Notice = self.params.parse().ok()?;
        let key = format!("done.{}", notice.done);
        let count = notice.count.parse::<u64>().unwrap_or(0).to_string();
        self.own_render_request().text(self.locale(), &[&key], &[("count", &count)])
    }

    /// Lists the posted fields but for credentials, to be carried in another form.
    pub fn resubmittable_fields(&self) -> Vec<Value> {
        let is_credential = |name: &str| name.ends_with("password") || name == "_email";
        let fields = self.request.form.fields.iter().filter(|(name, _)| !is_credential(name));
        fields.map(|(name, value)| json!({ "name": name, "value": value })).collect()
    }
}
