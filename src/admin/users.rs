//! Inviting users, and saying what each may do.

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};

use super::context::AdminContext;
use super::extract::{CurrentUser, Params, SearchParams};
use super::links::link;
use super::paging::Paging;
use super::{AdminError, AdminResponse, AdminResult};
use crate::email::{is_email, normal_form};
use crate::fleet::{GrantNames, GrantState};
use crate::host::Host;
use crate::locale::Locale;
use crate::outbox::Mail;
use crate::store::{Queued, UnitOfWork, User, UserRole, UserToken};

const PER_PAGE: u64 = 50;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct UserParams {
    /// The user's address. Empty for one who is still to be invited.
    user: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct UserForm {
    email: String,
    role: String,
    sites: String,
    locales: String,
}

/// What a user's role needs, and they do not have.
pub enum MissingAccess {
    Site,
    Locale,
}

impl MissingAccess {
    /// Finds what a user lacks. Only a new user needs a site: anyone's last one can be revoked.
    pub fn of(user: &User, is_new: bool) -> Option<Self> {
        match user.role {
            UserRole::Editor | UserRole::Translator if is_new && user.grants.is_empty() => Some(Self::Site),
            UserRole::Translator if user.locales.is_empty() => Some(Self::Locale),
            _ => None,
        }
    }
}

fn describe(user: &User, names: &GrantNames<'_>) -> Value {
    let sites: Vec<String> = user.grants.iter().map(|grant| names.label(grant)).collect();
    let unavailable = user.grants.iter().filter(|grant| names.state(grant) != GrantState::Working);
    let unavailable =
        unavailable.map(|grant| json!({ "name": names.label(grant), "state": names.state(grant).name() }));
    json!({
        "email": user.email,
        "role": user.role.name(),
        "sites": sites.join(", "),
        "sites_away": Vec::from_iter(unavailable),
        "locales": user.locales.join(", "),
        "is_invited": user.password_hash.is_none(),
        "query": link("", &[("user", &user.email)]),
    })
}

pub async fn list(context: AdminContext, Params(params): Params<SearchParams>) -> AdminResult {
    let wanted = normal_form(&params.q);
    let hosts = context.admin.fleet.hosts.load();
    let names = GrantNames::new(&hosts);
    let users = context.database.with(async |unit| unit.users().await)?;
    let found = users.iter().filter(|user| normal_form(&user.email).contains(&wanted));
    let (users, paging) = Paging::new(&context, PER_PAGE).select(found);
    let rows: Vec<Value> = users.iter().map(|user| describe(user, &names)).collect();
    context.render("users", json!({ "rows": rows, "paging": paging, "q": params.q }))
}

/// Finds the user with this address, under the write lock for a post. An empty address gives `None`: a new user.
fn find_user(context: &AdminContext, email: &str) -> AdminResult<Option<User>> {
    let find = async |unit: &mut UnitOfWork| {
        if context.request.is_post {
            unit.begin().await?;
        }
        unit.user_with_email(email).await
    };
    let found = context.database.with(find)?;
    if email.is_empty() { Ok(None) } else { found.map(Some).ok_or(AdminError::NotFound) }
}

pub async fn show(context: AdminContext, Params(params): Params<UserParams>) -> AdminResult {
    let user = find_user(&context, &params.user)?;
    let is_new = user.is_none();
    let user = user.unwrap_or_else(|| User::new("", UserRole::Editor));
    let hosts = context.admin.fleet.hosts.load();
    let who = describe(&user, &GrantNames::new(&hosts));
    context.render("user", json!({ "who": who, "is_new": is_new }))
}

/// Changes a user, or adds and invites a new one.
pub async fn save(
    context: AdminContext,
    CurrentUser(admin): CurrentUser,
    Params(params): Params<UserParams>,
    Params(form): Params<UserForm>,
) -> AdminResult {
    let existing = find_user(&context, &params.user)?;
    let user = match user_from_form(&context, &admin, &form, existing.clone())? {
        Ok(user) => user,
        Err(error) => {
            let email = existing.as_ref().map_or_else(|| form.email.clone(), |user| user.email.clone());
            let who = json!({
                "email": email,
                "role": form.role,
                "sites": form.sites,
                "locales": form.locales,
                "sites_away": [],
                "query": link("", &[("user", &params.user)]),
            });
            let values = json!({ "who": who, "is_new": existing.is_none(), "error": error });
            return context.render_with_status(StatusCode::UNPROCESSABLE_ENTITY, "user", values);
        }
    };
    context.database.with(async |unit| {
        unit.save_user(&user).await?;
        let held = existing.as_ref().map_or(&[][..], |existing| &existing.grants);
        unit.change_grants(&user.id, held, &user.grants).await?;
        let action = if existing.is_some() { "user_changed" } else { "user_added" };
        unit.log(action, &[&user.email, user.role.name(), &form.sites, &user.locales.join(", ")]).await
    })?;
    if existing.is_some() { Ok(AdminResponse::Redirect("/users?done=saved".into())) } else { invite(&context, &user) }
}

/// Makes the user that the form describes, or says what is wrong with it.
fn user_from_form(
    context: &AdminContext,
    admin: &User,
    form: &UserForm,
    existing: Option<User>,
) -> AdminResult<Result<User, String>> {
    let refuse = |key, name: &str| Ok(Err(context.text(key, &[("name", name)])));
    let email = form.email.trim();
    let role = UserRole::named(&form.role).ok_or(AdminError::NotFound)?;
    let is_new = existing.is_none();
    let mut user = match existing {
        Some(user) if user.id == admin.id && role != UserRole::Admin => return refuse("users.self", ""),
        Some(user) => User { role, ..user },
        None if !is_email(email) => return refuse("errors.email", ""),
        None if !context.database.with(async |unit| unit.users_with_email(email).await)?.is_empty() => {
            return refuse("users.taken", email);
        }
        None => User::new(email, role),
    };
    let hosts = context.admin.fleet.hosts.load();
    let names = GrantNames::new(&hosts);
    let held = std::mem::take(&mut user.grants);
    for label in words(&form.sites) {
        let Some(grants) = names.resolve(label, &held) else { return refuse("users.no_such_site", label) };
        user.grants.extend(grants);
    }
    user.locales.clear();
    for tag in words(&form.locales) {
        let Ok(locale) = Locale::parse(tag) else { return refuse("languages.not_a_tag", tag) };
        user.locales.push(locale.to_string());
    }
    match MissingAccess::of(&user, is_new) {
        Some(MissingAccess::Site) => refuse("users.needs_site", ""),
        Some(MissingAccess::Locale) => refuse("users.needs_locale", ""),
        None => Ok(Ok(user)),
    }
}

/// Splits a typed list at commas, spaces and line breaks.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split([',', ' ', '\n']).filter(|word| !word.is_empty())
}

pub async fn send_link(context: AdminContext, Params(params): Params<UserParams>) -> AdminResult {
    let user = find_user(&context, &params.user)?.ok_or(AdminError::NotFound)?;
    context.database.with(async |unit| unit.log("user_link", &[&user.email]).await)?;
    invite(&context, &user)
}

/// Mails a link for choosing a password, and shows it too, since a new fleet has no mail server yet.
fn invite(context: &AdminContext, user: &User) -> AdminResult {
    let token = context.database.with(async |unit| unit.issue_token(&user.id, UserToken::Invitation).await)?;
    let url = format!("{}/invitation?token={token}", context.base_url());
    let config = context.admin.fleet.config.load();
    let mail = Mail {
        from: None,
        host: config.admin_host.clone().unwrap_or_else(Host::localhost).to_string(),
        to: user.email.clone(),
        reply_to: None,
        subject: context.text("invitation.subject", &[]),
        body: context.text("invitation.body", &[("url", &url)]),
    };
    let item = Queued { kind: Mail::KIND, payload: json!(mail).to_string(), submission: None, member: None };
    context.database.with(async |unit| unit.queue(item).await)?;
    context.render("invited", json!({ "email": user.email, "url": url, "is_mailed": config.mail.relay.is_some() }))
}

pub async fn delete(
    context: AdminContext,
    CurrentUser(admin): CurrentUser,
    Params(params): Params<UserParams>,
) -> AdminResult {
    let user = find_user(&context, &params.user)?.ok_or(AdminError::NotFound)?;
    if user.id == admin.id {
        return Err(AdminError::Forbidden);
    }
    context.database.with(async |unit| {
        unit.delete_user(&user.id).await?;
        unit.log("user_removed", &[&user.email]).await
    })?;
    Ok(AdminResponse::Redirect("/users?done=deleted".into()))
}
