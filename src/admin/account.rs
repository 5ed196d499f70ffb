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
use crate::store::{User, UserToken};

pub const MIN_PASSWORD: usize = 10;
/// How often a user may try to change their password within [`CHANGE_WINDOW`].
const MAX_CHANGE_TRIES: u32 = 10;
const CHANGE_WINDOW: Duration = Duration::from_mins(15);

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
    let offered = context.admin.assets.settings.listed();
    let language = offered.iter().map(Locale::to_string).find(|tag| *tag == form.language);
    let user = User { language, ..reload_locked(&context, &user)? };
    context.database.with(async |unit| unit.save_user(&user).await)?;
    Ok(AdminResponse::Redirect("/account?done=saved".into()))
}

pub async fn set_password(
    context: AdminContext,
    CurrentUser(user): CurrentUser,
    Params(form): Params<PasswordForm>,
) -> AdminResult {
    if let Some(error) = password_error(&context, &user, &form) {
        let values = merge(values(&context, &user), json!({ "error": error }));
        return context.render_with_status(StatusCode::UNPROCESSABLE_ENTITY, "account", values);
    }
    let password_hash = Some(passwords::hash(&context.database, &form.new_password)?);
    let user = User { password_hash, ..reload_locked(&context, &user)? };
    replace_password(&context, &user, "password_set")?;
    Ok(AdminResponse::Redirect("/account?done=saved".into()))
}

/// Says why the password cannot be changed, if it cannot. It counts one try.
fn password_error(context: &AdminContext, user: &User, form: &PasswordForm) -> Option<String> {
    if !context.admin.throttle.allows(("password", &user.id), MAX_CHANGE_TRIES, CHANGE_WINDOW) {
        Some(context.text("errors.too_often", &[]))
    } else if !passwords::verify(&context.database, &form.old_password, user.password_hash.as_deref()) {
        Some(context.text("account.wrong", &[]))
    } else if !is_long_enough(&form.new_password) {
        Some(too_short(context))
    } else {
        None
    }
}

/// Takes the write lock and reads the user again, so that saving cannot undo a change of their role.
fn reload_locked(context: &AdminContext, user: &User) -> AdminResult<User> {
    context.database.with(async |unit| unit.begin().await)?;
    context.database.with(async |unit| unit.user_with_email(&user.email).await)?.ok_or(AdminError::Forbidden)
}

/// Saves a user with a new password, ends their other sessions, and begins one here.
pub fn replace_password(context: &AdminContext, user: &User, action: &str) -> AdminResult<()> {
    context.database.with(async |unit| {
        unit.save_user(user).await?;
        unit.revoke_tokens::<UserToken>(&user.id).await
    })?;
    sign_in::begin_session(context, user, action)
}
