//! The rules of who may use a route, and the middleware that enforces them around each handler.

use axum::extract::{RawPathParams, Request, State};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::context::AdminContext;
use super::site_context::SiteAdminContext;
use super::{AdminError, AdminResult, sign_in};
use crate::store::{Database, UserRole};

/// The path parameter that holds a site's name.
pub const SITE_PARAM: &str = "site";

/// Who may use a route. A role admits those above it too.
#[derive(Clone, Copy)]
pub enum Access {
    Anyone,
    SignedIn(UserRole),
    /// A user who has the site, under `/sites/NAME`. Handlers check the locale that they write in.
    InSite(UserRole),
    /// As [`Access::InSite`], and also under `/all`, where the `admin` role works on all sites at once.
    InSiteOrAll(UserRole),
}

/// Runs the handler if the user may use its route, and then commits or rolls back what it wrote.
pub async fn enforce(
    State(access): State<Access>,
    context: AdminContext,
    path_params: RawPathParams,
    mut request: Request,
    next: Next,
) -> AdminResult<Response> {
    if let Some(exceeded) = context.request.exceeded {
        return Err(AdminError::TooLarge(exceeded));
    }
    let needs_sign_in = context.signed_in_user().is_none() && !matches!(access, Access::Anyone);
    if needs_sign_in && let Some(form) = sign_in::challenge(&context)? {
        return Ok(form.into_response());
    }
    if let Some(user) = context.signed_in_user() {
        context.database.with(async |unit| unit.author.clone_from(&user.email));
    }
    let user_with = |role| context.signed_in_user().filter(|user| user.role >= role).ok_or(AdminError::Forbidden);
    let database = match access {
        Access::Anyone => context.database.clone(),
        Access::SignedIn(role) => {
            user_with(role)?;
            context.database.clone()
        }
        Access::InSite(role) | Access::InSiteOrAll(role) => {
            let name = path_params.iter().find(|(param, _)| *param == SITE_PARAM).map(|(_, name)| name);
            let site_context = SiteAdminContext::enter(&context, user_with(role)?, name)?;
            let database = site_context.database.clone();
            request.extensions_mut().insert(site_context);
            database
        }
    };
    let response = next.run(request).await;
    if response.status().is_success() || response.status().is_redirection() {
        commit(&context, &database)?;
    } else {
        database.with(async |unit| unit.roll_back().await);
    }
    Ok(response)
}

/// Commits, and takes the change in, so that this server shows it by the time that it is acknowledged.
fn commit(context: &AdminContext, database: &Database) -> AdminResult<()> {
    database.with(async |unit| unit.commit().await)?;
    if context.request.is_post {
        // If this fails, the next poll takes the change in.
        let _ = database.wait(context.admin.fleet.refresh_edits(&context.admin.store));
    }
    Ok(())
}
