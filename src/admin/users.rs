//! Inviting users, and saying what each may do.

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::desk::{Desk, link};
use super::{Outcome, Reply, Stop};
use crate::email::{is_email, normal_form};
use crate::fleet::{GrantNames, GrantState};
use crate::host::Host;
use crate::locale::Locale;
use crate::outbox::Mail;
use crate::store::{Queued, TokenKind, UnitOfWork, User, UserRole};

/// What a user's role needs, and they do not have.
pub enum Lack {
    Site,
    Locale,
}

impl Lack {
    /// Only a new user needs a site: anyone's last one can be revoked.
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
    let away = user.grants.iter().filter(|grant| names.state(grant) != GrantState::Working);
    let away = away.map(|grant| json!({ "name": names.label(grant), "state": names.state(grant).name() }));
    json!({
        "email": user.email,
        "role": user.role.name(),
        "sites": sites.join(", "),
        "sites_away": Vec::from_iter(away),
        "locales": user.locales.join(", "),
        "is_invited": user.password_hash.is_none(),
        "query": link("", &[("user", &user.email)]),
    })
}

pub fn list(desk: &Desk<'_>, _: &User) -> Outcome {
    let query = desk.get("q");
    let hosts = desk.admin.fleet.hosts.load();
    let names = GrantNames::new(&hosts);
    let users = desk.database.with(async |unit| unit.users().await)?;
    let (users, paging) =
        desk.paging(50).of(desk, users.iter().filter(|user| normal_form(&user.email).contains(&normal_form(&query))));
    let rows: Vec<Value> = users.iter().map(|user| describe(user, &names)).collect();
    desk.show("users", json!({ "rows": rows, "paging": paging, "q": query }))
}

/// `None` for one who is still to be invited.
fn named(desk: &Desk<'_>) -> Outcome<Option<User>> {
    let email = desk.get("user");
    let find = async |unit: &mut UnitOfWork| {
        if desk.request.is_post {
            unit.begin().await?;
        }
        unit.user_with_email(&email).await
    };
    let found = desk.database.with(find)?;
    if email.is_empty() { Ok(None) } else { found.map(Some).ok_or(Stop::NotFound) }
}

pub fn show(desk: &Desk<'_>, _: &User) -> Outcome {
    let user = named(desk)?;
    let shown = describe(
        user.as_ref().unwrap_or(&User::new("", UserRole::Editor)),
        &GrantNames::new(&desk.admin.fleet.hosts.load()),
    );
    desk.show("user", json!({ "who": shown, "is_new": user.is_none() }))
}

pub fn save(desk: &Desk<'_>, admin: &User) -> Outcome {
    let earlier = named(desk)?;
    let user = match typed(desk, admin, earlier.clone())? {
        Ok(user) => user,
        Err(error) => {
            let email = earlier.as_ref().map_or_else(|| desk.get("email"), |user| user.email.clone());
            let who = json!({
                "email": email, "role": desk.get("role"), "sites": desk.get("sites"), "locales": desk.get("locales"),
                "sites_away": [], "query": link("", &[("user", &desk.get("user"))]),
            });
            let values = json!({ "who": who, "is_new": earlier.is_none(), "error": error });
            return desk.show_as(StatusCode::UNPROCESSABLE_ENTITY, "user", values);
        }
    };
    desk.database.with(async |unit| {
        unit.save_user(&user).await?;
        unit.change_grants(&user.id, earlier.as_ref().map_or(&[], |earlier| &earlier.grants), &user.grants).await?;
        let action = if earlier.is_some() { "user_changed" } else { "user_added" };
        unit.log(action, &[&user.email, user.role.name(), &desk.get("sites"), &user.locales.join(", ")]).await
    })?;
    if earlier.is_some() { Ok(Reply::Redirect("/users?done=saved".into())) } else { invite(desk, &user) }
}

/// The user that the form describes, or what is wrong with it.
fn typed(desk: &Desk<'_>, admin: &User, earlier: Option<User>) -> Outcome<Result<User, String>> {
    let refuse = |key, name: &str| Ok(Err(desk.text(key, &[("name", name)])));
    let words = |name| {
        desk.get(name).split([',', ' ', '\n']).filter(|word| !word.is_empty()).map(String::from).collect::<Vec<_>>()
    };
    let (email, role) =
        (desk.get("email").trim().to_owned(), UserRole::named(&desk.get("role")).ok_or(Stop::NotFound)?);
    let is_new = earlier.is_none();
    let mut user = match earlier {
        Some(user) if user.id == admin.id && role != UserRole::Admin => return refuse("users.self", ""),
        Some(user) => User { role, ..user },
        None if !is_email(&email) => return refuse("errors.email", ""),
        None if !desk.database.with(async |unit| unit.users_with_email(&email).await)?.is_empty() => {
            return refuse("users.taken", &email);
        }
        None => User::new(&email, role),
    };
    let hosts = desk.admin.fleet.hosts.load();
    let names = GrantNames::new(&hosts);
    let held = std::mem::take(&mut user.grants);
    for label in words("sites") {
        let Some(grants) = names.resolve(&label, &held) else { return refuse("users.no_such_site", &label) };
        user.grants.extend(grants);
    }
    user.locales.clear();
    for tag in words("locales") {
        let Ok(locale) = Locale::parse(&tag) else { return refuse("languages.not_a_tag", &tag) };
        user.locales.push(locale.to_string());
    }
    match Lack::of(&user, is_new) {
        Some(Lack::Site) => refuse("users.needs_site", ""),
        Some(Lack::Locale) => refuse("users.needs_locale", ""),
        None => Ok(Ok(user)),
    }
}

pub fn send_link(desk: &Desk<'_>, _: &User) -> Outcome {
    let user = named(desk)?.ok_or(Stop::NotFound)?;
    desk.database.with(async |unit| unit.log("user_link", &[&user.email]).await)?;
    invite(desk, &user)
}

/// The link is mailed, and shown too: a new fleet has no mail server yet.
fn invite(desk: &Desk<'_>, user: &User) -> Outcome {
    let token = desk.database.with(async |unit| unit.issue_pass(&user.id, TokenKind::Invitation).await)?;
    let (url, config) = (format!("{}/invitation?token={token}", desk.root()), desk.admin.fleet.config.load());
    let mail = Mail {
        from: None,
        host: config.admin_host.clone().unwrap_or_else(Host::localhost).to_string(),
        to: user.email.clone(),
        reply_to: None,
        subject: desk.text("invitation.subject", &[]),
        body: desk.text("invitation.body", &[("url", &url)]),
    };
    let item = Queued { kind: Mail::KIND, payload: json!(mail).to_string(), submission: None, member: None };
    desk.database.with(async |unit| unit.queue(item).await)?;
    desk.show("invited", json!({ "email": user.email, "url": url, "is_mailed": config.mail.relay.is_some() }))
}

pub fn delete(desk: &Desk<'_>, admin: &User) -> Outcome {
    let user = named(desk)?.ok_or(Stop::NotFound)?;
    if user.id == admin.id {
        return Err(Stop::Forbidden);
    }
    desk.database.with(async |unit| {
        unit.delete_user(&user.id).await?;
        unit.log("user_removed", &[&user.email]).await
    })?;
    Ok(Reply::Redirect("/users?done=deleted".into()))
}
