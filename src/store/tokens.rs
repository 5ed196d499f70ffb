//! The tokens in sessions and mailed links, of members and of the admin's users. Only a token's hash is stored.

use std::time::Duration;

use sqlx::AssertSqlSafe;

use super::unit::SiteQuery;
use super::{Result, UnitOfWork, hash, now};
use crate::token;

/// What a token is for. The type says whose it is.
pub trait TokenKind: Copy {
    const TABLE: TokenTable;

    /// Returns the name that is stored as its `purpose`.
    fn name(self) -> &'static str;

    fn lifetime(self) -> Duration;
}

#[derive(Clone, Copy, PartialEq)]
pub enum MemberToken {
    Session,
    /// In place of a session, for one who came through a provider and has still to confirm their address.
    Pending,
    Verify,
    Reset,
}

#[derive(Clone, Copy)]
pub enum UserToken {
    Session,
    Invitation,
    /// Makes the first user, so its holder is [`UserToken::NOBODY`].
    Setup,
}

impl TokenKind for MemberToken {
    const TABLE: TokenTable = TokenTable::Members;

    fn name(self) -> &'static str {
        match self {
            Self::Session => "session",
            Self::Pending => "pending",
            Self::Verify => "verify",
            Self::Reset => "reset",
        }
    }

    fn lifetime(self) -> Duration {
        match self {
            Self::Session => Duration::from_hours(30 * 24),
            Self::Pending | Self::Verify => Duration::from_hours(3 * 24),
            Self::Reset => Duration::from_hours(1),
        }
    }
}

impl UserToken {
    pub const NOBODY: &str = "";
}

impl TokenKind for UserToken {
    const TABLE: TokenTable = TokenTable::Users;

    fn name(self) -> &'static str {
        match self {
            Self::Session => "session",
            Self::Invitation => "invitation",
            Self::Setup => "setup",
        }
    }

    fn lifetime(self) -> Duration {
        match self {
            Self::Session | Self::Invitation => Duration::from_hours(7 * 24),
            Self::Setup => Duration::from_hours(24),
        }
    }
}

/// Where tokens are stored. A member's belong to a site, and may hold a registration that names uploads.
#[derive(Clone, Copy)]
pub enum TokenTable {
    Members,
    Users,
}

impl TokenTable {
    fn holder_column(self) -> &'static str {
        match self {
            Self::Members => "member_id",
            Self::Users => "user_id",
        }
    }

    fn insert(self) -> &'static str {
        match self {
            Self::Members => {
                "INSERT INTO member_tokens (site_id, token_hash, purpose, member_id, expires_at)
                 VALUES ($1, $2, $3, $4, $5)"
            }
            Self::Users => "INSERT INTO user_tokens (token_hash, purpose, user_id, expires_at) VALUES ($2, $3, $4, $5)",
        }
    }

    /// Makes a statement that deletes tokens, and returns any texts of theirs that may name uploads.
    fn delete(self, condition: &str) -> String {
        match self {
            Self::Members => format!("DELETE FROM member_tokens WHERE site_id = $1 AND {condition} RETURNING fields"),
            Self::Users => format!("DELETE FROM user_tokens WHERE {condition}"),
        }
    }
}

impl UnitOfWork {
    /// Makes a token for the member or user with the id `holder`, and deletes their expired ones.
    pub async fn issue_token<K: TokenKind>(&mut self, holder: &str, kind: K) -> Result<String> {
        let expired = self.delete_tokens::<K>(&format!("{} = $2 AND expires_at <= $3", K::TABLE.holder_column()));
        self.release_uploads_in(expired.bind(holder).bind(now())).await?;
        let token = token::secret();
        let expires_at = now() + kind.lifetime().as_secs() as i64;
        let insert = self.sql(K::TABLE.insert()).bind(hash(&token)).bind(kind.name()).bind(holder).bind(expires_at);
        self.write(insert).await?;
        Ok(token)
    }

    /// Narrows `select`, which calls the table of tokens `t`, to this token if it is of this kind and has not expired.
    pub(super) fn select_by_token<K: TokenKind>(&self, select: &'static str, kind: K, token: &str) -> SiteQuery {
        let of_site = match K::TABLE {
            TokenTable::Members => "t.site_id = $1 AND ",
            TokenTable::Users => "",
        };
        let sql = format!("{select} WHERE {of_site}t.token_hash = $2 AND t.purpose = $3 AND t.expires_at > $4");
        self.sql(AssertSqlSafe(sql)).bind(hash(token)).bind(kind.name()).bind(now())
    }

    /// Ends one session or link.
    pub async fn revoke_token<K: TokenKind>(&mut self, token: &str) -> Result<()> {
        let query = self.delete_tokens::<K>("token_hash = $2");
        self.release_uploads_in(query.bind(hash(token))).await
    }

    /// Ends all of a holder's sessions and links.
    pub async fn revoke_tokens<K: TokenKind>(&mut self, holder: &str) -> Result<()> {
        let query = self.delete_tokens::<K>(&format!("{} = $2", K::TABLE.holder_column()));
        self.release_uploads_in(query.bind(holder)).await
    }

    /// Ends a holder's tokens of one kind.
    pub async fn revoke_tokens_for<K: TokenKind>(&mut self, holder: &str, kind: K) -> Result<()> {
        let query = self.delete_tokens::<K>(&format!("{} = $2 AND purpose = $3", K::TABLE.holder_column()));
        self.release_uploads_in(query.bind(holder).bind(kind.name())).await
    }

    fn delete_tokens<K: TokenKind>(&self, condition: &str) -> SiteQuery {
        self.sql(AssertSqlSafe(K::TABLE.delete(condition)))
    }
}
