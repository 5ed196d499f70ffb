//! All of one site's rows, out of the database and into it, the same for SQLite and PostgreSQL.

use std::collections::HashSet;
use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use futures_util::TryStreamExt;
use serde_json::{Map, Value};
use sqlx::{AssertSqlSafe, Row};

use super::generations::{IS_LIVE, collection_of};
use super::unit::Changed;
use super::{LayerTable, Result, StoreError, UnitOfWork};

pub struct SiteTable {
    pub name: &'static str,
    /// But for `site_id`. After a name, `?` is a text that may be null, `#` a number, `#?` both, and `*` bytes.
    columns: &'static str,
    /// What follows the site in the query that reads it.
    rest: &'static str,
}

pub enum Cell {
    Text(Option<String>),
    Number(Option<i64>),
    Bytes(Vec<u8>),
}

/// The table of the uploads' names and types.
pub const UPLOADS: &str = "uploads";
/// The table that holds the uploads' bytes in an archive of format 1.
pub const UPLOAD_PARTS: &str = "upload_parts";

/// A site's tables that no archive holds. Their rows refer to drafts.
const UNARCHIVED_TABLES: [&str; 2] = ["share_links", "draft_schedules"];
/// A site's tables whose rows are made again, or are of work that is under way.
const DERIVED_TABLES: [&str; 5] =
    ["last_good_versions", "record_pairs", "record_generations", "record_changes", "string_import_parts"];

const fn table(name: &'static str, columns: &'static str, rest: &'static str) -> SiteTable {
    SiteTable { name, columns, rest }
}

/// What an archive holds beside the [edit layer](LayerTable), each table after those that it refers to. Sessions stay
/// behind, and indexes are made again. These names are part of the archive's format.
#[rustfmt::skip]
pub static SITE_TABLES: [SiteTable; 13] = [
    table("string_edits", "locale set_name key_hash string_key syntax text? forms? plural_rule? comment? alias? hidden_text? edited_at#", ""),
    table("page_edits", "page locale title body hidden_text edited_at#", ""),
    table("added_locales", "locale added_at#", ""),
    table("history", "id made_at# author action subject subject_hash earlier? later?", ""),
    table("records", "collection slug data member_id? changed_at#", "AND collection <> '' ORDER BY id"),
    table("record_indexes", "collection signature", "AND collection <> ''"),
    table(UPLOADS, "id name content_type size# member_id? created_at#", ""),
    table(UPLOAD_PARTS, "upload_id number# bytes*", ""),
    table("submissions", "id form locale fields member_id? created_at#", ""),
    table("outbox", "id kind payload submission_id? member_id? state attempts# due_at# last_error?", "AND submission_id IS NOT NULL"),
    table("members", "id email password_hash? fields locale verified_at#? created_at#", ""),
    table("member_identities", "issuer subject member_id", ""),
    table("image_keys", "value", ""),
];

impl SiteTable {
    pub fn named(name: &'static str) -> &'static Self {
        SITE_TABLES.iter().find(|table| table.name == name).expect("the program names its own tables")
    }

    /// Each name, and the signs after it.
    fn columns(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.columns.split(' ').map(|column| column.split_at(column.find(['?', '#', '*']).unwrap_or(column.len())))
    }

    fn names(&self) -> String {
        self.columns().map(|(name, _)| name).collect::<Vec<_>>().join(", ")
    }

    /// A row as another fleet is to have it. What is waiting to be sent is still sent from here, and may hold a secret.
    fn hand_over(&self, row: &mut Map<String, Value>) {
        match self.name {
            // That it is there keeps a seed from being planted again.
            "record_indexes" => row["signature"] = "".into(),
            "records" => {
                if let Some(generation) = row["collection"].as_str() {
                    row["collection"] = collection_of(generation).into();
                }
            }
            "outbox" => {
                row["payload"] = "".into();
                if row["state"] == "waiting" {
                    (row["state"], row["last_error"]) =
                        ("failed".into(), "it was still to be sent when the site was exported".into());
                }
            }
            _ => {}
        }
    }

    pub fn cells(&self, row: &Map<String, Value>) -> std::result::Result<Vec<Cell>, String> {
        let mut row = row.clone();
        if let Some((name, _)) = self.columns().find(|(name, _)| !row.contains_key(*name)) {
            return Err(format!("`{name}` is missing"));
        }
        // Again, so that an archive that was tampered with sends nothing.
        self.hand_over(&mut row);
        let cell = |(name, kind): (&str, &str)| {
            let cell = match (kind, &row[name]) {
                ("?", Value::Null) => Some(Cell::Text(None)),
                ("#?", Value::Null) => Some(Cell::Number(None)),
                ("" | "?", Value::String(text)) if !text.contains('\0') => Some(Cell::Text(Some(text.clone()))),
                ("#" | "#?", number) => number.as_i64().map(|number| Cell::Number(Some(number))),
                ("*", Value::String(text)) => BASE64.decode(text).ok().map(Cell::Bytes),
                _ => None,
            };
            cell.ok_or_else(|| format!("`{name}` holds the wrong kind of value"))
        };
        self.columns().map(cell).collect()
    }
}

impl UnitOfWork {
    /// Gives each row to `take`, without holding them all, and returns how many there were. The unit must be open.
    /// Unused uploads are left out, and the bytes of the others are read by [`UnitOfWork::dump_upload`].
    pub async fn dump(
        &mut self,
        table: &SiteTable,
        mut take: impl FnMut(Map<String, Value>) -> io::Result<()>,
    ) -> Result<u64> {
        let mut take = |row| take(row).map_err(|error| StoreError(error.to_string()));
        if table.name == "image_keys" {
            let key = blake3::Hash::from(self.store.image_key(&self.site));
            return take(Map::from_iter([("value".into(), key.to_string().into())])).map(|()| 1);
        }
        let unused = if table.name == UPLOADS { self.unused_uploads().await? } else { HashSet::new() };
        let live = if table.name == "records" { IS_LIVE } else { "1 = 1" };
        let sql = format!("SELECT {} FROM {} WHERE site_id = $1 AND {live} {}", table.names(), table.name, table.rest);
        let (mut rows, mut count) = (self.stream(self.sql(AssertSqlSafe(sql)))?, 0);
        while let Some(row) = rows.try_next().await? {
            if !unused.is_empty() && unused.contains(&row.try_get::<String, _>("id")?) {
                continue;
            }
            let mut object = Map::new();
            for (name, kind) in table.columns() {
                let value = match kind {
                    "#" | "#?" => row.try_get::<Option<i64>, _>(name)?.into(),
                    _ => row.try_get::<Option<String>, _>(name)?.into(),
                };
                object.insert(name.into(), value);
            }
            table.hand_over(&mut object);
            take(object)?;
            count += 1;
        }
        Ok(count)
    }

    /// Adds one row of an archive. Many make long work, which goes in steps.
    pub async fn load(&mut self, table: &SiteTable, cells: Vec<Cell>) -> Result<()> {
        self.next_step_if_due().await?;
        let places: String = (2..cells.len() + 2).map(|place| format!(", ${place}")).collect();
        // What stayed in the outbox when the site was removed gets its submission back.
        let rejoin = "ON CONFLICT (site_id, id) DO UPDATE SET submission_id = excluded.submission_id";
        let on_conflict = if table.name == "outbox" { rejoin } else { "" };
        let query = self.sql(AssertSqlSafe(format!(
            "INSERT INTO {} (site_id, {}) VALUES ($1{places}) {on_conflict}",
            table.name,
            table.names()
        )));
        let query = cells.into_iter().fold(query, |query, cell| match cell {
            Cell::Text(text) => query.bind(text),
            Cell::Number(number) => query.bind(number),
            Cell::Bytes(bytes) => query.bind(bytes),
        });
        self.change(if table.name == "records" { Changed::Records } else { Changed::Edits }, query).await.map(drop)
    }

    /// Whether anything that an archive would hold is kept under the unit's id.
    pub(super) async fn has_data(&mut self) -> Result<bool> {
        for table in &SITE_TABLES {
            let sql = format!("SELECT site_id FROM {} WHERE site_id = $1 {} LIMIT 1", table.name, table.rest);
            if !self.read(self.sql(AssertSqlSafe(sql))).await?.is_empty() {
                return Ok(true);
            }
        }
        self.has_layer_rows().await
    }

    /// Deletes all but the mail and webhooks that are waiting or have failed, in steps. The last step is left open.
    pub(super) async fn delete_site_data(&mut self) -> Result<()> {
        self.begin_step().await?;
        let layer = LayerTable::ALL.into_iter().rev().map(LayerTable::name);
        let archived = SITE_TABLES.iter().rev().map(|table| table.name);
        for table in UNARCHIVED_TABLES.into_iter().chain(layer).chain(archived).chain(DERIVED_TABLES) {
            while (table == "records" && self.purge_some_records(None).await?) || self.delete_some_rows(table).await? {
                self.next_step_if_due().await?;
            }
        }
        while self.release_some_blobs().await? {
            self.next_step_if_due().await?;
        }
        self.announce(Changed::Edits);
        self.announce(Changed::Records);
        // They are then forgotten once they have left.
        self.write(self.sql("UPDATE outbox SET submission_id = NULL WHERE site_id = $1")).await.map(drop)
    }

    /// Deletes as many of the site's rows as take a moment. Says whether there were any.
    async fn delete_some_rows(&mut self, table: &'static str) -> Result<bool> {
        let count = if table == UPLOAD_PARTS { 16 } else { 256 };
        let kept = if table == "outbox" { "AND (payload = '' OR state = 'written')" } else { "" };
        let some = format!("FROM {table} WHERE site_id = $1 {kept} LIMIT {count}");
        let condition = if self.store.is_sqlite {
            format!("rowid IN (SELECT rowid {some})")
        } else {
            format!("ctid = ANY (ARRAY (SELECT ctid {some}))")
        };
        let sql = format!("DELETE FROM {table} WHERE {condition} RETURNING site_id");
        Ok(!self.write(self.sql(AssertSqlSafe(sql))).await?.is_empty())
    }
}
