//! One request to the admin: who asks, what they sent, and the ways to answer.

use std::cell::Cell;
use std::sync::Arc;

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::{Admin, Outcome, Reply, Request, Stop};
use crate::actions::Session;
use crate::digest::Digest;
use crate::escape;
use crate::locale::best_match;
use crate::problem::Problem;
use crate::render::{RenderRequest, TIME_LIMIT, parameter};
use crate::settings::SiteId;
use crate::store::{Database, Span, User, UserRole};

pub struct Desk<'a> {
    pub admin: &'a Admin,
    pub request: &'a Request,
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
pub fn joined(mut values: Value, more: Value) -> Value {
    if let (Value::Object(values), Value::Object(more)) = (&mut values, more) {
        values.extend(more);
    }
    values
}

impl<'a> Desk<'a> {
    pub fn new(admin: &'a Admin, request: &'a Request) -> Self {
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
        let posted = self.request.sent.field(name).map(|text| text.replace("\r\n", "\n"));
        posted.or_else(|| parameter(&self.request.query, name)).unwrap_or_default().replace('\0', "")
    }

    /// The user's language, or else the browser's.
    pub fn locale(&self) -> usize {
        let chosen = self.user.as_ref().and_then(|user| user.language.as_ref());
        let wishes: Vec<&str> = chosen.into_iter().chain(&self.request.languages).map(String::as_str).collect();
        best_match(&wishes, &self.admin.look.settings.listed()).unwrap_or(0)
    }

    fn render_request(&self) -> RenderRequest {
        let Request { origin, path, query, .. } = self.request;
        RenderRequest::new(self.admin.look.clone(), Arc::default(), origin.clone(), path.clone(), query.clone())
    }

    pub fn text(&self, key: &str, values: &[(&str, &str)]) -> String {
        self.render_request().text(self.locale(), &[key], values).unwrap_or_else(|| key.into())
    }

    /// The admin's scheme, host and port.
    pub fn root(&self) -> String {
        self.request.origin.own_root()
    }

    /// The path and query that were asked for.
    pub fn here(&self) -> String {
        let Request { path, query, .. } = self.request;
        format!("{}{}{query}", escape::url_path(path), if query.is_empty() { "" } else { "?" })
    }

    pub fn show(&self, template: &str, values: Value) -> Outcome {
        self.show_as(StatusCode::OK, template, values)
    }

    pub fn show_as(&self, status: StatusCode, template: &str, values: Value) -> Outcome {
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
            joined(usual, values),
            TIME_LIMIT,
        );
        Ok(Reply::Page(status, html?))
    }

    pub fn stopped(&self, stop: Stop) -> Reply {
        let mut cause = None;
        let (status, name, problems) = match stop {
            Stop::Forbidden => (StatusCode::FORBIDDEN, "forbidden", Vec::new()),
            Stop::NotFound => (StatusCode::NOT_FOUND, "missing", Vec::new()),
            Stop::TooLarge(exceeded) => {
                cause = Some(exceeded.message(&self.render_request(), self.locale()));
                (StatusCode::PAYLOAD_TOO_LARGE, "too_large", Vec::new())
            }
            Stop::Broken(problems) => (StatusCode::INTERNAL_SERVER_ERROR, "broken", problems),
            Stop::Store(error) => {
                (StatusCode::SERVICE_UNAVAILABLE, "unavailable", vec![Problem::error(error.to_string())])
            }
        };
        problems.iter().take(1).for_each(|problem| tracing::error!("admin: {problem}"));
        let is_admin = self.user.as_ref().is_some_and(|user| user.role == UserRole::Admin);
        let problems: Vec<String> = problems.iter().filter(|_| is_admin).map(Problem::to_string).collect();
        // What was posted can be sent again from this page.
        let kept = (self.request.is_post && status.is_server_error()).then(|| self.typed());
        let values = json!({ "name": name, "cause": cause, "problems": problems, "kept": kept, "action": self.here() });
        self.show_as(status, "stopped", values).unwrap_or_else(|_| Reply::Page(status, status.to_string()))
    }

    /// The posted fields but for passwords, to be carried in another form.
    pub fn typed(&self) -> Vec<Value> {
        let fields =
            self.request.sent.fields.iter().filter(|(name, _)| !name.ends_with("password") && name != "_email");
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
    pub fn finish<T>(&self, desk: &Desk<'_>, mut rows: Vec<T>) -> (Vec<T>, Value) {
        let has_more = rows.len() as u64 > self.size;
        rows.truncate(self.size as usize);
        (rows, self.links(desk, has_more))
    }

    pub fn of<T>(&self, desk: &Desk<'_>, all: impl IntoIterator<Item = T>) -> (Vec<T>, Value) {
        let (offset, count) = self.span();
        self.finish(desk, all.into_iter().skip(offset as usize).take(count as usize).collect())
    }

    pub fn links(&self, desk: &Desk<'_>, has_more: bool) -> Value {
        let to = |number: u64| {
            let others = form_urlencoded::parse(desk.request.query.as_bytes())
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
