//! Members, their waiting registrations, and who they are at other providers.

use serde_json::{Map, Value};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::history::limit;
use super::{MemberToken, OffsetLimit, Result, UnitOfWork, hash, now};
use crate::email::normal_form;

/// How many further registrations of one address are read.
const MAX_REGISTRATIONS: i64 = 5;

#[derive(Clone)]
pub struct Member {
    pub id: String,
    /// In normal form, or for an older member just in lower case.
    pub email: String,
    pub password_hash: Option<String>,
    pub fields: Map<String, Value>,
    pub locale: String,
    pub is_verified: bool,
}

impl Member {
    /// As templates, scripts and reports see it.
    pub fn to_json(&self) -> Value {
        let mut all = self.fields.clone();
        let own = [
            ("id", self.id.as_str().into()),
            ("email", self.email.as_str().into()),
            ("verified", self.is_verified.into()),
            ("locale", self.locale.as_str().into()),
        ];
        all.extend(own.map(|(key, value): (&str, Value)| (key.to_owned(), value)));
        all.into()
    }
}

pub(super) fn member(row: &AnyRow) -> Result<Member> {
    Ok(Member {
        id: row.try_get("id")?,
        email: row.try_get("email")?,
        password_hash: row.try_get("password_hash")?,
        fields: serde_json::from_str(&row.try_get::<String, _>("fields")?).unwrap_or_default(),
        locale: row.try_get("locale")?,
        is_verified: row.try_get::<Option<i64>, _>("verified_at")?.is_some(),
    })
}

impl UnitOfWork {
    pub async fn save_member(&mut self, member: &Member) -> Result<()> {
        let fields = serde_json::json!(member.fields).to_string();
        self.keep_uploads(&fields, Some(&member.id)).await?;
        let replaced = self.sql("SELECT fields FROM members WHERE site_id = $1 AND id = $2 AND fields <> $3");
        self.release_uploads_in(replaced.bind(&member.id).bind(&fields)).await?;
        let query = self.sql(
            "INSERT INTO members (site_id, id, email, normal_email, password_hash, fields, locale, verified_at, created_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
             ON CONFLICT (site_id, id) DO UPDATE
             SET password_hash = excluded.password_hash, fields = excluded.fields, locale = excluded.locale,
                 verified_at = coalesce(members.verified_at, excluded.verified_at)",
        );
        let query = query
            .bind(&member.id)
            .bind(&member.email)
            .bind(normal_form(&member.email))
            .bind(member.password_hash.clone())
            .bind(fields);
        self.write(query.bind(&member.locale).bind(member.is_verified.then(now)).bind(now())).await.map(drop)
    }

    /// Those whose address has `part` in it, oldest first.
    pub async fn members(&mut self, part: &str, span: OffsetLimit) -> Result<Vec<Member>> {
        let sql = format!(
            "SELECT * FROM members WHERE site_id = $1
             AND ($2 = '' OR replace(coalesce(normal_email, email), $2, '') <> coalesce(normal_email, email))
             ORDER BY created_at, email {}",
            limit(span)
        );
        self.read(self.sql(AssertSqlSafe(sql)).bind(normal_form(part))).await?.iter().map(member).collect()
    }

    pub async fn member_with_token(&mut self, kind: MemberToken, token: &str) -> Result<Option<Member>> {
        let select = "SELECT m.* FROM member_tokens t JOIN members m ON m.site_id = t.site_id AND m.id = t.member_id";
        self.read(self.select_by_token(select, kind, token)).await?.first().map(member).transpose()
    }

    pub async fn member_with_identity(&mut self, issuer: &str, subject: &str) -> Result<Option<Member>> {
        let query = self.sql(
            "SELECT m.* FROM member_identities i JOIN members m ON m.site_id = i.site_id AND m.id = i.member_id
             WHERE i.site_id = $1 AND i.issuer = $2 AND i.subject = $3",
        );
        self.read(query.bind(issuer).bind(subject)).await?.first().map(member).transpose()
    }

    pub async fn add_identity(&mut self, member: &str, issuer: &str, subject: &str) -> Result<()> {
        let query =
            self.sql("INSERT INTO member_identities (site_id, member_id, issuer, subject) VALUES ($1, $2, $3, $4)");
        self.write(query.bind(member).bind(issuer).bind(subject)).await.map(drop)
    }

    /// Keeps a further registration of an unverified member's address with the token that was mailed for it.
    pub async fn attach_registration(&mut self, token: &str, registration: &Member) -> Result<()> {
        let fields = serde_json::json!(registration.fields).to_string();
        self.keep_uploads(&fields, Some(&registration.id)).await?;
        let query = self.sql(
            "UPDATE member_tokens SET password_hash = $3, fields = $4, locale = $5 WHERE site_id = $1 AND token_hash = $2",
        );
        let query =
            query.bind(hash(token)).bind(registration.password_hash.clone()).bind(fields).bind(&registration.locale);
        self.write(query).await.map(drop)
    }

    /// The member as each of those registrations would have them. That of `token` is first, then the latest.
    pub async fn registrations(&mut self, member_id: &str, token: &str) -> Result<Vec<Member>> {
        let query = self.sql(
            "SELECT m.id, m.email, m.verified_at, t.password_hash, t.fields, t.locale
             FROM member_tokens t JOIN members m ON m.site_id = t.site_id AND m.id = t.member_id
             WHERE t.site_id = $1 AND t.member_id = $2 AND t.password_hash IS NOT NULL AND t.expires_at > $3
             ORDER BY t.token_hash = $4 DESC, t.expires_at DESC LIMIT $5",
        );
        let query = query.bind(member_id).bind(now()).bind(hash(token)).bind(MAX_REGISTRATIONS);
        self.read(query).await?.iter().map(member).collect()
    }

    pub async fn revoke_identities(&mut self, member: &str) -> Result<()> {
        self.delete_of_member("member_identities", member).await
    }

    /// With all that is theirs.
    pub async fn delete_member(&mut self, member: &str) -> Result<()> {
        self.erase_uploads_of(member).await?;
        self.delete_records("member_id = $2", &[member]).await?;
        for table in ["submissions", "outbox"] {
            self.delete_of_member(table, member).await?;
        }
        self.write(self.sql("DELETE FROM members WHERE site_id = $1 AND id = $2").bind(member)).await.map(drop)
    }

    async fn delete_of_member(&mut self, table: &'static str, member: &str) -> Result<()> {
        self.write(
            self.sql(AssertSqlSafe(format!("DELETE FROM {table} WHERE site_id = $1 AND member_id = $2"))).bind(member),
        )
        .await
        .map(drop)
    }
}
