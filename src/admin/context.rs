//! One request to the admin: who asks, what they sent, and the ways to answer.

use std::cell::Cell;
use std::sync::Arc;

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::{Admin, AdminError, AdminRequest, AdminResponse, AdminResult};
use crate::actions::Session;
use crate::digest::Digest;
use crate::escape;
use crate::locale::best_match;
use crate::problem::Problem;
use crate::render::{RenderRequest, TIME_LIMIT, parameter};
use crate::settings::SiteId;
use crate::store::{Database, Span, User, UserRole};

pub struct AdminContext<'a> {
    pub admin: &'a Admin,
    pub request: &'a AdminRequest,
    /// The fleet's, which holds the users.
    pub database: Database,
    pub user: Option<User>,
    pub session: Cell<Option<Session>>,
}

/// One part of a long list.
pub struct Paging {
    number: u64,
    size: u64,
}

/// A path with a query. Empty values are left out.
pub fn link(path: &str, pairs: &[(&str, &str)]) -> String {
    let given = pairs.iter().filter(|(_, value)| !value.is_empty());
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    let mark = if query.is_empty() {
        ""
    } else if path.contains('?') {
        "&"
    } else {
        "?"
    };
    format!("{path}{mark}{query}")
}

/// Names a stored state, so that a form can say which one it was filled in over.
pub fn version(state: Option<String>) -> String {
    state.map(|state| Digest::of_bytes(state.as_bytes()).short().to_string()).unwrap_or_default()
}

/// `values` and `more`, which are both objects.
pub fn merge(mut values: Value, more: Value) -> Value {
    if let (Value::Object(values), Value::Object(more)) = (&mut values, more) {
        values.extend(more);
    }
    values
}

impl<'a> AdminContext<'a> {
    pub fn new(admin: &'a Admin, request: &'a AdminRequest) -> Self {
        Self {
            admin,
            request,
            database: Database::new(&admin.store, &SiteId::fleet()),
            user: None,
            session: Cell::new(None),
        }
    }

    /// A posted field, or else the query's parameter, or else nothing.
    pub fn get(&self, name: &str) -> String {
        let posted = self.request.form.field(name).map(|text| text.replace("\r\n", "\n"));
        posted.or_else(|| parameter(&self.request.query, name)).unwrap_or_default().replace('\0', "")
    }

    /// The user's language, or else the browser's.
    pub fn locale(&self) -> usize {
        let chosen = self.user.as_ref().and_then(|user| user.language.as_ref());
        let wishes: Vec<&str> = chosen.into_iter().chain(&self.request.languages).map(String::as_str).collect();
        best_match(&wishes, &self.admin.assets.settings.listed()).unwrap_or(0)
    }

    fn render_request(&self) -> RenderRequest {
        let AdminRequest { origin, path, query, .. } = self.request;
        RenderRequest::new(self.admin.assets.clone(), Arc::default(), origin.clone(), path.clone(), query.clone())
    }

    pub fn text(&self, key: &str, values: &[(&str, &str)]) -> String {
        self.render_request().text(self.locale(), &[key], values).unwrap_or_else(|| key.into())
    }

    /// The admin's scheme, host and port.
    pub fn base_url(&self) -> String {
        self.request.origin.own_root()
    }

    /// The path and query that were asked for.
    pub fn current_url(&self) -> String {
        let AdminRequest { path, query, .. } = self.request;
        format!("{}{}{query}", escape::url_path(path), if query.is_empty() { "" } else { "?" })
    }

    pub fn render(&self, template: &str, values: Value) -> AdminResult {
        self.render_with_status(StatusCode::OK, template, values)
    }

    pub fn render_with_status(&self, status: StatusCode, template: &str, values: Value) -> AdminResult {
        let user = self.user.as_ref().map(|user| {
            json!({ "email": user.email, "is_admin": user.role == UserRole::Admin, "is_editor": user.role >= UserRole::Editor })
        });
        let count = self.get("count").parse::<u64>().unwrap_or(0).to_string();
        let done =
            self.render_request().text(self.locale(), &[&format!("done.{}", self.get("done"))], &[("count", &count)]);
        let usual = json!({ "user": user, "done": done.filter(|_| !self.request.is_post), "error": null, "at": null });
        let html = self.render_request().render_template(
            self.locale(),
            &format!("{template}.html"),
            merge(usual, values),
            TIME_LIMIT,
        );
        Ok(AdminResponse::Page(status, html?))
    }

    pub fn error_page(&self, error: AdminError) -> AdminResponse {
        let mut cause = None;
        let (status, name, problems) = match error {
            AdminError::Forbidden => (StatusCode::FORBIDDEN, "forbidden", Vec::new()),
            AdminError::NotFound => (StatusCode::NOT_FOUND, "missing", Vec::new()),
            AdminError::TooLarge(exceeded) => {
                cause = Some(exceeded.message(&self.render_request(), self.locale()));
                (StatusCode::PAYLOAD_TOO_LARGE, "too_large", Vec::new())
            }
            AdminError::Broken(problems) => (StatusCode::INTERNAL_SERVER_ERROR, "broken", problems),
            AdminError::Store(error) => {
                (StatusCode::SERVICE_UNAVAILABLE, "unavailable", vec![Problem::error(error.to_string())])
            }
        };
        problems.iter().take(1).for_each(|problem| tracing::error!("admin: {problem}"));
        let is_admin = self.user.as_ref().is_some_and(|user| user.role == UserRole::Admin);
        let problems: Vec<String> = problems.iter().filter(|_| is_admin).map(Problem::to_string).collect();
        // What was posted can be sent again from this page.
        let kept = (self.request.is_post && status.is_server_error()).then(|| self.resubmittable_fields());
        let values =
            json!({ "name": name, "cause": cause, "problems": problems, "kept": kept, "action": self.current_url() });
        self.render_with_status(status, "stopped", values)
            .unwrap_or_else(|_| AdminResponse::Page(status, status.to_string()))
    }

    /// The posted fields but for passwords, to be carried in another form.
    pub fn resubmittable_fields(&self) -> Vec<Value> {
        let fields =
            self.request.form.fields.iter().filter(|(name, _)| !name.ends_with("password") && name != "_email");
        fields.map(|(name, value)| json!({ "name": name, "value": value })).collect()
    }

    pub fn paging(&self, size: u64) -> Paging {
        Paging { number: self.get("page").parse().unwrap_or(1).clamp(1, u32::MAX.into()), size }
    }
}

impl Paging {
    /// It takes one row too many, which shows that there is a next part.
    pub fn span(&self) -> Span {
        ((self.number - 1) * self.size, self.size + 1)
    }

    /// The rows to show, from those that [`Paging::span`] took, and the links to the other parts.
    pub fn finish<T>(&self, context: &AdminContext<'_>, mut rows: Vec<T>) -> (Vec<T>, Value) {
        let has_more = rows.len() as u64 > self.size;
        rows.truncate(self.size as usize);
        (rows, self.links(context, has_more))
    }

    pub fn of<T>(&self, context: &AdminContext<'_>, all: impl IntoIterator<Item = T>) -> (Vec<T>, Value) {
        let (offset, count) = self.span();
        self.finish(context, all.into_iter().skip(offset as usize).take(count as usize).collect())
    }

    pub fn links(&self, context: &AdminContext<'_>, has_more: bool) -> Value {
        let to = |number: u64| {
            let others = form_urlencoded::parse(context.request.query.as_bytes())
                .filter(|(name, _)| name != "page" && name != "done");
            let mut query = form_urlencoded::Serializer::new(String::new());
            format!("?{}", query.extend_pairs(others).append_pair("page", &number.to_string()).finish())
        };
        let previous = (self.number > 1).then(|| to(self.number - 1));
        json!({ "number": self.number, "previous": previous, "next": has_more.then(|| to(self.number + 1)) })
    }

    pub fn number(&self) -> u64 {
        self.number
    }
}
