//! Signing in and out, the first user, and invitations.

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::json;

use super::context::AdminContext;
use super::extract::Params;
use super::links::link;
use super::{AdminRequest, AdminResponse, AdminResult, MIN_PASSWORD, account, is_long_enough};
use crate::actions::{PasswordTries, SessionChange, local_link, passwords};
use crate::email::is_email;
use crate::settings::SiteId;
use crate::store::{User, UserRole, UserToken};

/// The sign-in form's own fields, named so as not to meet those of the form that it carries.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Credentials {
    #[serde(rename = "_email")]
    email: String,
    #[serde(rename = "_password")]
    password: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct NextParams {
    next: String,
}

/// The form behind a set-up link or an invitation.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct LinkForm {
    token: String,
    /// Asked for at set-up only.
    email: String,
    password: String,
}

/// Signs in a request that has no session and returns `None`, or else returns the sign-in form.
///
/// The form stands in for the page that was asked for. It carries whatever was posted, so that signing in carries
/// it out.
pub fn challenge(context: &AdminContext) -> AdminResult<Option<AdminResponse>> {
    let credentials: Credentials = context.params.parse()?;
    let email = credentials.email.trim().to_lowercase();
    let mut status = StatusCode::UNAUTHORIZED;
    let mut error = None;
    if context.request.form.field("_password").is_some() {
        let tries = PasswordTries::new(&context.admin.throttle, &SiteId::fleet(), &email, context.request.client);
        if !tries.allow_one() {
            status = StatusCode::TOO_MANY_REQUESTS;
            error = Some("errors.too_often");
        } else if let Some(user) = with_password(context, &email, &credentials.password)? {
            tries.forget();
            begin_session(context, &user, "signed_in")?;
            context.set_user(user);
            return Ok(None);
        } else {
            error = Some("sign_in.wrong");
        }
    }
    let AdminRequest { is_post, path, form, .. } = &*context.request;
    let values = json!({
        "action": if *is_post { context.current_url() } else { link("/sign-in", &[("next", &context.current_url())]) },
        "kept": context.resubmittable_fields(),
        "was_posting": *is_post && path != "/sign-in",
        "lost_files": !form.files.is_empty(),
        "email": email,
        "error": error.map(|key| context.text(key, &[])),
    });
    context.render_with_status(status, "sign-in", values).map(Some)
}

fn with_password(context: &AdminContext, email: &str, password: &str) -> AdminResult<Option<User>> {
    let users = context.database.with(async |unit| unit.users_with_email(email).await)?;
    Ok(passwords::find(&context.database, password, &users, |user| user.password_hash.as_deref()).cloned())
}

/// Logs `action`, begins a session, and commits all that has been written so far.
pub fn begin_session(context: &AdminContext, user: &User, action: &str) -> AdminResult<()> {
    let token = context.database.with(async |unit| {
        unit.author.clone_from(&user.email);
        unit.log(action, &[]).await?;
        let token = unit.issue_token(&user.id, UserToken::Session).await?;
        unit.commit().await?;
        AdminResult::Ok(token)
    })?;
    context.change_session(SessionChange::Begin(token));
    Ok(())
}

/// Sends a user who has just signed in on to the page that they wanted.
pub async fn redirect_to_next(Params(params): Params<NextParams>) -> AdminResult {
    Ok(AdminResponse::Redirect(local_link(&params.next).unwrap_or_else(|| "/".into())))
}

pub async fn sign_out(context: AdminContext) -> AdminResult {
    if context.signed_in_user().is_some()
        && let Some(token) = &context.request.session
    {
        context.database.with(async |unit| unit.revoke_token::<UserToken>(token).await)?;
    }
    context.change_session(SessionChange::End);
    Ok(AdminResponse::Redirect("/".into()))
}

/// Makes the first user.
pub async fn set_up(context: AdminContext, Params(form): Params<LinkForm>) -> AdminResult {
    choose_password(&context, &form.password, "set_up", || {
        let is_valid = context.database.with(async |unit| unit.is_setup_token(&form.token).await)?;
        Ok(is_valid.then(|| User::new(form.email.trim(), UserRole::Admin)))
    })
}

/// Accepts an invitation.
pub async fn accept(context: AdminContext, Params(form): Params<LinkForm>) -> AdminResult {
    choose_password(&context, &form.password, "password_set", || {
        Ok(context.database.with(async |unit| unit.user_with_token(UserToken::Invitation, &form.token).await)?)
    })
}

/// Shows or takes the form in which the holder of a link chooses a password.
///
/// `holder` gives `None` once the link is spent.
fn choose_password(
    context: &AdminContext,
    password: &str,
    action: &str,
    holder: impl Fn() -> AdminResult<Option<User>>,
) -> AdminResult {
    let spent = || {
        let values = json!({ "name": "spent", "cause": null, "problems": [] });
        context.render_with_status(StatusCode::GONE, "stopped", values)
    };
    let Some(user) = holder()? else { return spent() };

    let show = |status, error: Option<String>| {
        let values = json!({
            "is_setup": action == "set_up",
            "email": user.email,
            "action": context.current_url(),
            "error": error,
            "min": MIN_PASSWORD,
        });
        context.render_with_status(status, "welcome", values)
    };
    if !context.request.is_post {
        return show(StatusCode::OK, None);
    }
    if !is_email(&user.email) {
        return show(StatusCode::UNPROCESSABLE_ENTITY, Some(context.text("errors.email", &[])));
    }
    if !is_long_enough(password) {
        return show(StatusCode::UNPROCESSABLE_ENTITY, Some(account::too_short(context)));
    }
    let password_hash = Some(passwords::hash(&context.database, password)?);
    // Asked again under the lock, so that a link works once even for two who use it together.
    context.database.with(async |unit| unit.begin().await)?;
    let Some(user) = holder()? else { return spent() };
    account::replace_password(context, &User { password_hash, ..user }, action)?;
    Ok(AdminResponse::Redirect("/".into()))
}
