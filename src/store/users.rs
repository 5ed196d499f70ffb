//! The admin's users. They belong to no site, so their unit of work is the fleet's.

use serde_json::json;
use sqlx::Row;
use sqlx::any::AnyRow;

use super::unit::SiteQuery;
use super::{Grant, Result, UnitOfWork, UserToken, now};
use crate::email::normal_form;
use crate::locale::Locale;
use crate::settings::SiteId;
use crate::token;

#[derive(Clone)]
pub struct User {
    pub id: String,
    /// In normal form, or for an older user just in lower case.
    pub email: String,
    /// `None` until an invitation is accepted.
    pub password_hash: Option<String>,
    pub role: UserRole,
    /// Saving the user leaves these alone; see [`UnitOfWork::change_grants`].
    pub grants: Vec<Grant>,
    pub locales: Vec<String>,
    pub language: Option<String>,
}

/// From the least to the most that one may do.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, clap::ValueEnum)]
pub enum UserRole {
    Translator,
    Editor,
    Admin,
}

impl UserRole {
    pub const ALL: [Self; 3] = [Self::Translator, Self::Editor, Self::Admin];

    pub fn name(self) -> &'static str {
        ["translator", "editor", "admin"][self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.name() == name)
    }
}

impl User {
    pub fn new(email: &str, role: UserRole) -> Self {
        Self {
            id: token::random(),
            email: normal_form(email),
            password_hash: None,
            role,
            grants: Vec::new(),
            locales: Vec::new(),
            language: None,
        }
    }

    pub fn may_enter(&self, site: &SiteId) -> bool {
        let is_granted = self.grants.iter().any(|grant| grant.site == *site && grant.removal.is_none());
        self.role == UserRole::Admin || (*site != SiteId::fleet() && is_granted)
    }

    pub fn may_write(&self, locale: &Locale) -> bool {
        self.role != UserRole::Translator || self.locales.iter().any(|tag| tag == locale.tag())
    }
}

/// Reads a user, without their grants.
fn user(row: &AnyRow) -> Result<User> {
    Ok(User {
        id: row.try_get("id")?,
        email: row.try_get("email")?,
        password_hash: row.try_get("password_hash")?,
        role: UserRole::named(&row.try_get::<String, _>("role")?).unwrap_or(UserRole::Translator),
        grants: Vec::new(),
        locales: serde_json::from_str(&row.try_get::<String, _>("locales")?).unwrap_or_default(),
        language: row.try_get("language")?,
    })
}

impl UnitOfWork {
    pub async fn users(&mut self) -> Result<Vec<User>> {
        let mut grants = self.grants(None).await?;
        let rows = self.read(self.sql("SELECT * FROM users ORDER BY email")).await?;
        rows.iter()
            .map(|row| user(row).map(|user| User { grants: grants.remove(&user.id).unwrap_or_default(), ..user }))
            .collect()
    }

    /// Reads the user that a query finds, with their grants.
    async fn find_user(&mut self, query: SiteQuery) -> Result<Option<User>> {
        let Some(mut user) = self.read(query).await?.first().map(user).transpose()? else { return Ok(None) };
        user.grants = self.grants(Some(&user.id)).await?.remove(&user.id).unwrap_or_default();
        Ok(Some(user))
    }

    /// By the address as it is stored. For one that somebody typed, there is [`UnitOfWork::users_with_email`].
    pub async fn user_with_email(&mut self, email: &str) -> Result<Option<User>> {
        let query = self.sql("SELECT * FROM users WHERE email = $2").bind(email.trim().to_lowercase());
        self.find_user(query).await
    }

    pub async fn user_with_token(&mut self, kind: UserToken, token: &str) -> Result<Option<User>> {
        let query = self.select_by_token("SELECT u.* FROM user_tokens t JOIN users u ON u.id = t.user_id", kind, token);
        self.find_user(query).await
    }

    /// The first user ends the set-up links.
    pub async fn save_user(&mut self, user: &User) -> Result<()> {
        let query = self.sql(
            "INSERT INTO users (id, email, password_hash, role, locales, language, created_at)
             VALUES ($2, $3, $4, $5, $6, $7, $8)
             ON CONFLICT (id) DO UPDATE
             SET password_hash = excluded.password_hash, role = excluded.role,
                 locales = excluded.locales, language = excluded.language",
        );
        let query = query.bind(&user.id).bind(&user.email).bind(user.password_hash.clone()).bind(user.role.name());
        let query = query.bind(json!(user.locales).to_string());
        self.write(query.bind(user.language.clone()).bind(now())).await?;
        self.revoke_tokens::<UserToken>(UserToken::NOBODY).await
    }

    pub async fn delete_user(&mut self, id: &str) -> Result<()> {
        self.revoke_tokens::<UserToken>(id).await?;
        self.revoke_grants(id).await?;
        self.write(self.sql("DELETE FROM users WHERE id = $2").bind(id)).await.map(drop)
    }

    pub async fn is_setup_token(&mut self, token: &str) -> Result<bool> {
        let query = self.select_by_token("SELECT purpose FROM user_tokens t", UserToken::Setup, token);
        Ok(!self.read(query).await?.is_empty())
    }
}
