//! Signing in and out, the first user, and invitations.

use std::time::Duration;

use axum::http::StatusCode;
use serde_json::json;

use super::desk::{Desk, link};
use super::{MIN_PASSWORD, Outcome, Reply, Request, account, is_long_enough};
use crate::actions::{Session, local_link, network, passwords};
use crate::email::{is_email, normal_form};
use crate::store::{TokenKind, User, UserRole};

/// For one address: from one network, and from all.
const ATTEMPTS: (u32, u32) = (10, 50);
const ATTEMPT_WINDOW: Duration = Duration::from_mins(15);

/// For a request with no session. The form stands in for the page that was asked for, and carries whatever was
/// posted, so that signing in carries it out. `None` if this request has just signed in.
pub fn challenge(desk: &mut Desk<'_>) -> Outcome<Option<Reply>> {
    let (email, mut status, mut error) = (desk.get("_email").trim().to_lowercase(), StatusCode::UNAUTHORIZED, None);
    if desk.request.sent.field("_password").is_some() {
        let throttle = &desk.admin.throttle;
        let account = normal_form(&email);
        let from_here = (&account, network(desk.request.client));
        if !throttle.allows(from_here, ATTEMPTS.0, ATTEMPT_WINDOW)
            || !throttle.allows(&account, ATTEMPTS.1, ATTEMPT_WINDOW)
        {
            (status, error) = (StatusCode::TOO_MANY_REQUESTS, Some("errors.too_often"));
        } else if let Some(user) = with_password(desk, &email)? {
            throttle.forget(from_here);
            throttle.forget(&account);
            begin_session(desk, &user, "signed_in")?;
            desk.user = Some(user);
            return Ok(None);
        } else {
            error = Some("sign_in.wrong");
        }
    }
    let Request { is_post, path, sent, .. } = desk.request;
    let values = json!({
        "action": if *is_post { desk.here() } else { link("/sign-in", &[("next", &desk.here())]) },
        "kept": desk.typed(),
        "was_posting": *is_post && path != "/sign-in",
        "lost_files": !sent.files.is_empty(),
        "email": email,
        "error": error.map(|key| desk.text(key, &[])),
    });
    desk.show_as(status, "sign-in", values).map(Some)
}

fn with_password(desk: &Desk<'_>, email: &str) -> Outcome<Option<User>> {
    let users = desk.database.with(async |unit| unit.users_with_email(email).await)?;
    Ok(passwords::find(&desk.database, &desk.get("_password"), &users, |user| user.password_hash.as_deref()).cloned())
}

/// It commits all that has been written so far.
pub fn begin_session(desk: &Desk<'_>, user: &User, action: &str) -> Outcome<()> {
    let token = desk.database.with(async |unit| {
        unit.author.clone_from(&user.email);
        unit.log(action, &[]).await?;
        let token = unit.issue_pass(&user.id, TokenKind::Session).await?;
        unit.commit().await.map(|()| token)
    })?;
    desk.session.set(Some(Session::Begin(token)));
    Ok(())
}

pub fn go_on(desk: &Desk<'_>, _: &User) -> Outcome {
    Ok(Reply::Redirect(local_link(&desk.get("next")).unwrap_or_else(|| "/".into())))
}

pub fn sign_out(desk: &Desk<'_>) -> Outcome {
    if let Some(token) = desk.request.session.as_ref().filter(|_| desk.user.is_some()) {
        desk.database.with(async |unit| unit.revoke_pass(token).await)?;
    }
    desk.session.set(Some(Session::End));
    Ok(Reply::Redirect("/".into()))
}

pub fn set_up(desk: &Desk<'_>) -> Outcome {
    let (token, email) = (desk.get("token"), desk.get("email").trim().to_owned());
    welcome(desk, "set_up", || {
        let is_valid = desk.database.with(async |unit| unit.is_setup_pass(&token).await)?;
        Ok(is_valid.then(|| User::new(&email, UserRole::Admin)))
    })
}

pub fn accept(desk: &Desk<'_>) -> Outcome {
    let token = desk.get("token");
    welcome(desk, "password_set", || {
        Ok(desk.database.with(async |unit| unit.user_with_pass(TokenKind::Invitation, &token).await)?)
    })
}

/// The form in which the holder of a link chooses a password. `holder` is `None` once the link is spent.
fn welcome(desk: &Desk<'_>, action: &str, holder: impl Fn() -> Outcome<Option<User>>) -> Outcome {
    let spent = || desk.show_as(StatusCode::GONE, "stopped", json!({ "name": "spent", "cause": null, "problems": [] }));
    let Some(user) = holder()? else { return spent() };
    let password = desk.get("password");
    let show = |status, error: Option<String>| {
        let values = json!({ "is_setup": action == "set_up", "email": user.email, "action": desk.here(), "error": error, "min": MIN_PASSWORD });
        desk.show_as(status, "welcome", values)
    };
    if !desk.request.is_post {
        return show(StatusCode::OK, None);
    } else if !is_email(&user.email) {
        return show(StatusCode::UNPROCESSABLE_ENTITY, Some(desk.text("errors.email", &[])));
    } else if !is_long_enough(&password) {
        return show(StatusCode::UNPROCESSABLE_ENTITY, Some(account::too_short(desk)));
    }
    let password_hash = Some(passwords::hash(&desk.database, &password)?);
    // Asked again under the lock, so that a link works once even for two who use it together.
    desk.database.with(async |unit| unit.begin().await)?;
    let Some(user) = holder()? else { return spent() };
    account::replace_password(desk, &User { password_hash, ..user }, action)?;
    Ok(Reply::Redirect("/".into()))
}
