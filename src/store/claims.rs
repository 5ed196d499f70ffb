//! Who had each host and site id last.

use std::collections::HashMap;

use sqlx::AssertSqlSafe;

use super::{Result, Store};
use crate::settings::SiteId;

/// Rows in one statement: far fewer parameters than either database allows.
const BATCH: usize = 250;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Owner {
    pub name: std::sync::Arc<str>,
    pub id: SiteId,
}

impl Store {
    pub async fn claims(&self) -> Result<HashMap<String, Owner>> {
        let rows: Vec<(String, String, String)> =
            sqlx::query_as("SELECT claim, site_name, site_id FROM claims").fetch_all(&self.pool).await?;
        Ok(rows
            .into_iter()
            .map(|(claim, name, id)| (claim, Owner { name: name.into(), id: SiteId::new(&id) }))
            .collect())
    }

    /// Gives each claim its new owner, or with `None` forgets it.
    pub async fn save_claims(&self, changes: &[(String, Option<Owner>)]) -> Result<()> {
        let owned: Vec<(&String, &Owner)> =
            changes.iter().filter_map(|(claim, owner)| Some((claim, owner.as_ref()?))).collect();
        let _turn = self.turn_to_write().await;
        let mut transaction = self.pool.begin().await?;
        for batch in owned.chunks(BATCH) {
            let rows: Vec<String> =
                (0..batch.len()).map(|row| format!("(${}, ${}, ${})", 3 * row + 1, 3 * row + 2, 3 * row + 3)).collect();
            let sql = format!(
                "INSERT INTO claims (claim, site_name, site_id) VALUES {}
                 ON CONFLICT (claim) DO UPDATE SET site_name = excluded.site_name, site_id = excluded.site_id",
                rows.join(", ")
            );
            let query = batch.iter().fold(sqlx::query(AssertSqlSafe(sql)), |query, (claim, owner)| {
                query.bind(*claim).bind(&*owner.name).bind(owner.id.as_str())
            });
            query.execute(&mut *transaction).await?;
        }
        for (claim, _) in changes.iter().filter(|(_, owner)| owner.is_none()) {
            sqlx::query("DELETE FROM claims WHERE claim = $1").bind(claim).execute(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }
}
