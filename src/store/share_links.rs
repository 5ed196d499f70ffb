//! The links that show a draft to someone with no account. Only the hashes of their tokens are stored.

use jiff::Timestamp;
use sqlx::Row;

use super::{Result, UnitOfWork, hash, now, timestamp};

/// The draft that a share link shows.
pub struct LinkedDraft {
    pub name: String,
    pub version: String,
    /// When the link ends.
    pub expires_at: Timestamp,
}

impl UnitOfWork {
    /// Finds the draft that `token` shows, unless its link has ended.
    pub async fn linked_draft(&mut self, token: &str) -> Result<Option<LinkedDraft>> {
        let query = self.sql(
            "SELECT d.name, d.version, l.expires_at
             FROM share_links l JOIN drafts d ON d.site_id = l.site_id AND d.name = l.draft
             WHERE l.site_id = $1 AND l.token_hash = $2 AND l.expires_at > $3",
        );
        let Some(row) = self.read(query.bind(hash(token)).bind(now())).await?.pop() else { return Ok(None) };
        Ok(Some(LinkedDraft {
            name: row.try_get("name")?,
            version: row.try_get("version")?,
            expires_at: timestamp(row.try_get("expires_at")?),
        }))
    }

    /// Counts the links to a draft that have not expired.
    pub async fn count_share_links(&mut self, draft: &str) -> Result<usize> {
        let query = self.sql("SELECT count(*) FROM share_links WHERE site_id = $1 AND draft = $2 AND expires_at > $3");
        Ok(self.read(query.bind(draft).bind(now())).await?[0].try_get::<i64, _>(0)? as usize)
    }

    /// Adds a link to a draft, which must exist, and forgets the site's expired ones.
    pub async fn add_share_link(&mut self, draft: &str, token: &str, expires_at: Timestamp) -> Result<()> {
        self.write(self.sql("DELETE FROM share_links WHERE site_id = $1 AND expires_at <= $2").bind(now())).await?;
        let insert =
            self.sql("INSERT INTO share_links (site_id, token_hash, draft, expires_at) VALUES ($1, $2, $3, $4)");
        self.write(insert.bind(hash(token)).bind(draft).bind(expires_at.as_second())).await.map(drop)
    }

    /// Ends all links to a draft, and returns how many of them had not expired.
    pub async fn delete_share_links(&mut self, draft: &str) -> Result<usize> {
        self.begin().await?;
        let count = self.count_share_links(draft).await?;
        self.write(self.sql("DELETE FROM share_links WHERE site_id = $1 AND draft = $2").bind(draft)).await?;
        Ok(count)
    }
}
