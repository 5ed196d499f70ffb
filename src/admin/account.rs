//! A user's own language and password.

use std::time::Duration;

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::desk::{Desk, joined};
use super::room::language;
use super::{Outcome, Reply, Stop, sign_in};
use crate::actions::passwords;
use crate::locale::Locale;
use crate::store::User;

pub const MIN_PASSWORD: usize = 10;

pub fn is_long_enough(password: &str) -> bool {
    password.chars().count() >= MIN_PASSWORD
}

pub fn too_short(desk: &Desk<'_>) -> String {
    desk.text("errors.too_short", &[("limit", &MIN_PASSWORD.to_string())])
}

pub fn show(desk: &Desk<'_>, user: &User) -> Outcome {
    desk.show("account", values(desk, user))
}

fn values(desk: &Desk<'_>, user: &User) -> Value {
    let languages: Vec<Value> = desk.admin.look.settings.listed().iter().map(language).collect();
    json!({ "languages": languages, "chosen": user.language, "min": MIN_PASSWORD })
}

pub fn set_language(desk: &Desk<'_>, user: &User) -> Outcome {
    let language =
        desk.admin.look.settings.listed().iter().map(Locale::to_string).find(|tag| *tag == desk.get("language"));
    let user = User { language, ..locked(desk, user)? };
    desk.database.with(async |unit| unit.save_user(&user).await)?;
    Ok(Reply::Redirect("/account?done=saved".into()))
}

pub fn set_password(desk: &Desk<'_>, user: &User) -> Outcome {
    let password = desk.get("new_password");
    let error = if !desk.admin.throttle.allows(("password", &user.id), 10, Duration::from_mins(15)) {
        desk.text("errors.too_often", &[])
    } else if !passwords::is_right(&desk.database, &desk.get("old_password"), user.password_hash.as_deref()) {
        desk.text("account.wrong", &[])
    } else if !is_long_enough(&password) {
        too_short(desk)
    } else {
        let password_hash = Some(passwords::hash(&desk.database, &password)?);
        replace_password(desk, &User { password_hash, ..locked(desk, user)? }, "password_set")?;
        return Ok(Reply::Redirect("/account?done=saved".into()));
    };
    desk.show_as(StatusCode::UNPROCESSABLE_ENTITY, "account", joined(values(desk, user), json!({ "error": error })))
}

/// The user as they are now, so that saving cannot undo a change of their role.
fn locked(desk: &Desk<'_>, user: &User) -> Outcome<User> {
    desk.database.with(async |unit| unit.begin().await)?;
    desk.database.with(async |unit| unit.user_with_email(&user.email).await)?.ok_or(Stop::Forbidden)
}

/// It ends the user's other sessions, and begins one here.
pub fn replace_password(desk: &Desk<'_>, user: &User, action: &str) -> Outcome<()> {
    desk.database.with(async |unit| {
        unit.save_user(user).await?;
        unit.revoke_passes(&user.id).await
    })?;
    sign_in::begin_session(desk, user, action)
}
