//! Signing in and out, the first user, and invitations.

use std::time::Duration;

use axum::http::StatusCode;
use serde_json::json;

use super::context::{AdminContext, link};
use super::{AdminRequest, AdminResponse, AdminResult, MIN_PASSWORD, account, is_long_enough};
use crate::actions::{Session, local_link, network, passwords};
use crate::email::{is_email, normal_form};
use crate::store::{TokenKind, User, UserRole};

/// For one address: from one network, and from all.
const ATTEMPTS: (u32, u32) = (10, 50);
const ATTEMPT_WINDOW: Duration = Duration::from_mins(15);

/// For a request with no session. The form stands in for the page that was asked for, and carries whatever was
/// posted, so that signing in carries it out. `None` if this request has just signed in.
pub fn challenge(context: &mut AdminContext<'_>) -> AdminResult<Option<AdminResponse>> {
    let (email, mut status, mut error) = (context.get("_email").trim().to_lowercase(), StatusCode::UNAUTHORIZED, None);
    if context.request.form.field("_password").is_some() {
        let throttle = &context.admin.throttle;
        let account = normal_form(&email);
        let from_here = (&account, network(context.request.client));
        if !throttle.allows(from_here, ATTEMPTS.0, ATTEMPT_WINDOW)
            || !throttle.allows(&account, ATTEMPTS.1, ATTEMPT_WINDOW)
        {
            (status, error) = (StatusCode::TOO_MANY_REQUESTS, Some("errors.too_often"));
        } else if let Some(user) = with_password(context, &email)? {
            throttle.forget(from_here);
            throttle.forget(&account);
            begin_session(context, &user, "signed_in")?;
            context.user = Some(user);
            return Ok(None);
        } else {
            error = Some("sign_in.wrong");
        }
    }
    let AdminRequest { is_post, path, form, .. } = context.request;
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

fn with_password(context: &AdminContext<'_>, email: &str) -> AdminResult<Option<User>> {
    let users = context.database.with(async |unit| unit.users_with_email(email).await)?;
    Ok(passwords::find(&context.database, &context.get("_password"), &users, |user| user.password_hash.as_deref())
        .cloned())
}

/// It commits all that has been written so far.
pub fn begin_session(context: &AdminContext<'_>, user: &User, action: &str) -> AdminResult<()> {
    let token = context.database.with(async |unit| {
        unit.author.clone_from(&user.email);
        unit.log(action, &[]).await?;
        let token = unit.issue_pass(&user.id, TokenKind::Session).await?;
        unit.commit().await.map(|()| token)
    })?;
    context.session.set(Some(Session::Begin(token)));
    Ok(())
}

pub fn redirect_to_next(context: &AdminContext<'_>, _: &User) -> AdminResult {
    Ok(AdminResponse::Redirect(local_link(&context.get("next")).unwrap_or_else(|| "/".into())))
}

pub fn sign_out(context: &AdminContext<'_>) -> AdminResult {
    if let Some(token) = context.request.session.as_ref().filter(|_| context.user.is_some()) {
        context.database.with(async |unit| unit.revoke_pass(token).await)?;
    }
    context.session.set(Some(Session::End));
    Ok(AdminResponse::Redirect("/".into()))
}

pub fn set_up(context: &AdminContext<'_>) -> AdminResult {
    let (token, email) = (context.get("token"), context.get("email").trim().to_owned());
    choose_password(context, "set_up", || {
        let is_valid = context.database.with(async |unit| unit.is_setup_pass(&token).await)?;
        Ok(is_valid.then(|| User::new(&email, UserRole::Admin)))
    })
}

pub fn accept(context: &AdminContext<'_>) -> AdminResult {
    let token = context.get("token");
    choose_password(context, "password_set", || {
        Ok(context.database.with(async |unit| unit.user_with_pass(TokenKind::Invitation, &token).await)?)
    })
}

/// The form in which the holder of a link chooses a password. `holder` is `None` once the link is spent.
fn choose_password(
    context: &AdminContext<'_>,
    action: &str,
    holder: impl Fn() -> AdminResult<Option<User>>,
) -> AdminResult {
    let spent = || {
        context.render_with_status(
            StatusCode::GONE,
            "stopped",
            json!({ "name": "spent", "cause": null, "problems": [] }),
        )
    };
    let Some(user) = holder()? else { return spent() };
    let password = context.get("password");
    let show = |status, error: Option<String>| {
        let values = json!({ "is_setup": action == "set_up", "email": user.email, "action": context.current_url(), "error": error, "min": MIN_PASSWORD });
        context.render_with_status(status, "welcome", values)
    };
    if !context.request.is_post {
        return show(StatusCode::OK, None);
    } else if !is_email(&user.email) {
        return show(StatusCode::UNPROCESSABLE_ENTITY, Some(context.text("errors.email", &[])));
    } else if !is_long_enough(&password) {
        return show(StatusCode::UNPROCESSABLE_ENTITY, Some(account::too_short(context)));
    }
    let password_hash = Some(passwords::hash(&context.database, &password)?);
    // Asked again under the lock, so that a link works once even for two who use it together.
    context.database.with(async |unit| unit.begin().await)?;
    let Some(user) = holder()? else { return spent() };
    account::replace_password(context, &User { password_hash, ..user }, action)?;
    Ok(AdminResponse::Redirect("/".into()))
}
