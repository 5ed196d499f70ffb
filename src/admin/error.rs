//! Why a request was not carried out, and the page that says so.

use std::sync::Arc;

use axum::Extension;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::AdminResponse;
use super::context::AdminContext;
use crate::actions::Exceeded;
use crate::problem::Problem;
use crate::records::RecordError;
use crate::store::{StoreError, UserRole};

pub enum AdminError {
    Forbidden,
    NotFound,
    TooLarge(Exceeded),
    /// A mistake in the site's files.
    Broken(Vec<Problem>),
    Store(StoreError),
}

pub type AdminResult<T = AdminResponse> = Result<T, AdminError>;

impl AdminError {
    fn status(&self) -> StatusCode {
        match self {
            Self::Forbidden => StatusCode::FORBIDDEN,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Broken(_) => StatusCode::INTERNAL_SERVER_ERROR,
            Self::Store(_) => StatusCode::SERVICE_UNAVAILABLE,
        }
    }

    /// Renders the error page, and logs the first problem. Only the `admin` role is shown the problems.
    pub fn page(&self, context: &AdminContext) -> AdminResponse {
        let (name, cause, mut problems) = match self {
            Self::Forbidden => ("forbidden", None, Vec::new()),
            Self::NotFound => ("missing", None, Vec::new()),
            Self::TooLarge(exceeded) => {
                let cause = exceeded.message(&context.own_render_request(), context.locale());
                ("too_large", Some(cause), Vec::new())
            }
            Self::Broken(problems) => ("broken", None, problems.iter().map(Problem::to_string).collect()),
            Self::Store(error) => ("unavailable", None, vec![Problem::error(error.to_string()).to_string()]),
        };
        if let Some(problem) = problems.first() {
            tracing::error!("admin: {problem}");
        }
        let is_admin = context.signed_in_user().is_some_and(|user| user.role == UserRole::Admin);
        if !is_admin {
            problems.clear();
        }
        let status = self.status();
        let can_resubmit = context.request.is_post && status.is_server_error();
        let values = json!({
            "name": name,
            "cause": cause,
            "problems": problems,
            "kept": can_resubmit.then(|| context.resubmittable_fields()),
            "action": context.current_url(),
        });
        let page = context.render_with_status(status, "stopped", values);
        page.unwrap_or_else(|_| AdminResponse::Page(status, status.to_string()))
    }
}

/// The error travels as an extension, until [`super::Admin::handle`] renders its page in the user's language.
impl IntoResponse for AdminError {
    fn into_response(self) -> Response {
        (self.status(), Extension(Arc::new(self))).into_response()
    }
}

impl From<StoreError> for AdminError {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

impl From<Vec<Problem>> for AdminError {
    fn from(problems: Vec<Problem>) -> Self {
        Self::Broken(problems)
    }
}

impl From<Problem> for AdminError {
    fn from(problem: Problem) -> Self {
        vec![problem].into()
    }
}

impl From<RecordError> for AdminError {
    fn from(error: RecordError) -> Self {
        match error {
            RecordError::Mistake(message) => Problem::error(message).into(),
            RecordError::Store(error) => error.into(),
        }
    }
}
