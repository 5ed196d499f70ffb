//! A user's own language and password.

use std::time::Duration;

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};

use super::context::AdminContext;
use super::extract::{CurrentUser, Params};
use super::values::{locale_json, merge};
use super::{AdminError, AdminResponse, AdminResult, sign_in};
use crate::actions::passwords;
use crate::locale::Locale;
use crate::store::User;

pub const MIN_PASSWORD: usize = 10;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct LanguageForm {
    language: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PasswordForm {
    old_password: String,
    new_password: String,
}

pub fn is_long_enough(password: &str) -> bool {
    password.chars().count() >= MIN_PASSWORD
}

pub fn too_short(context: &AdminContext) -> String {
    context.text("errors.too_short", &[("limit", &MIN_PASSWORD.to_string())])
}

pub async fn show(context: AdminContext, CurrentUser(user): CurrentUser) -> AdminResult {
    context.render("account", values(&context, &user))
}

fn values(context: &AdminContext, user: &User) -> Value {
    let languages: Vec<Value> = context.admin.assets.settings.listed().iter().map(locale_json).collect();
    json!({ "languages": languages, "chosen": user.language, "min": MIN_PASSWORD })
}

pub async fn set_language(
    context: AdminContext,
    CurrentUser(user): CurrentUser,
    Params(form): Params<LanguageForm>,
) -> AdminResult {
    let language =
        context.admin.assets.settings.listed().iter().map(Locale::to_string).find(|tag| *tag == form.language);
    let user = User { language, ..locked(&context, &user)? };
    context.database.with(async |unit| unit.save_user(&user).await)?;
    Ok(AdminResponse::Redirect("/account?done=saved".into()))
}

pub async fn set_password(
    context: AdminContext,
    CurrentUser(user): CurrentUser,
    Params(form): Params<PasswordForm>,
) -> AdminResult {
    let password = form.new_password;
    let error = if !context.admin.throttle.allows(("password", &user.id), 10, Duration::from_mins(15)) {
        context.text("errors.too_often", &[])
    } else if !passwords::verify(&context.database, &form.old_password, user.password_hash.as_deref()) {
        context.text("account.wrong", &[])
    } else if !is_long_enough(&password) {
        too_short(&context)
    } else {
        let password_hash = Some(passwords::hash(&context.database, &password)?);
        replace_password(&context, &User { password_hash, ..locked(&context, &user)? }, "password_set")?;
        return Ok(AdminResponse::Redirect("/account?done=saved".into()));
    };
    context.render_with_status(
        StatusCode::UNPROCESSABLE_ENTITY,
        "account",
        merge(values(&context, &user), json!({ "error": error })),
    )
}

/// The user as they are now, so that saving cannot undo a change of their role.
fn locked(context: &AdminContext, user: &User) -> AdminResult<User> {
    context.database.with(async |unit| unit.begin().await)?;
    context.database.with(async |unit| unit.user_with_email(&user.email).await)?.ok_or(AdminError::Forbidden)
}

/// It ends the user's other sessions, and begins one here.
pub fn replace_password(context: &AdminContext, user: &User, action: &str) -> AdminResult<()> {
    context.database.with(async |unit| {
        unit.save_user(user).await?;
        unit.revoke_passes(&user.id).await
    })?;
    sign_in::begin_session(context, user, action)
}
