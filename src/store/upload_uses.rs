//! The one path by which uploads are stored and released.
//!
//! Whatever saves or deletes texts reports them here. A file that came with the request is stored once a saved text names
//! it. One that a replaced or deleted text named becomes [unused](super::unused_uploads) at commit, or is erased with its
//! member or submission, unless a row or a layer's file still names it.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{Read, Seek};
use std::sync::Arc;

use futures_util::TryStreamExt;
use sqlx::{AssertSqlSafe, Row};

use super::blobs::{Deletion, StagedObject};
use super::generations::IS_LIVE;
use super::unit::SiteQuery;
use super::{Result, StoreError, UnitOfWork, Upload, now};

/// How many hex digits an upload's id has.
const ID_LENGTH: usize = 32;
/// A word that every link to an upload has, however its slashes and underscore are escaped.
const MARKER: &str = "uploads";

/// A file that came with a request. It is temporary until something that is saved names it.
#[derive(Clone)]
pub struct ReceivedFile {
    pub upload: Upload,
    pub file: Arc<File>,
}

/// The ids of the uploads that a unit's changes may have left unused.
#[derive(Default)]
pub(super) struct Released {
    /// Those that are then kept for 30 days.
    replaced: HashSet<String>,
    /// Those that are then deleted at once.
    erased: HashSet<String>,
}

/// What became of writing each received file ahead of the transaction, by its upload's id.
pub(super) type StagedFiles = HashMap<String, std::result::Result<Arc<StagedObject>, String>>;

/// Which of a site's texts to search for uploads.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Texts {
    /// Its records, edits, drafts, revisions and files.
    Content,
    /// Also its submissions and its members' fields.
    All,
}

impl Released {
    pub fn is_empty(&self) -> bool {
        self.replaced.is_empty() && self.erased.is_empty()
    }
}

impl ReceivedFile {
    pub fn is_picture(&self) -> bool {
        self.upload.content_type.starts_with("image/")
    }

    pub fn content(&self) -> impl Read + Send {
        // A file that cannot be rewound cannot be read either, and that says so.
        let _ = (&*self.file).rewind();
        &*self.file
    }
}

impl Upload {
    /// Finds all that may be an upload's id in a text of any kind: a field's value, Markdown, JSON or a template.
    pub fn ids_named_in(text: &str) -> impl Iterator<Item = &str> {
        let text = if text.contains(MARKER) { text } else { "" };
        let runs = text.split(|c: char| !matches!(c, '0'..='9' | 'a'..='f'));
        // A run may begin with the end of an escaped slash, such as `%2f`.
        runs.filter_map(|run| run.get(run.len().checked_sub(ID_LENGTH)?..))
    }
}

impl UnitOfWork {
    /// Makes the files that came with a request known, so that saving a text that names one stores it. The unit
    /// must not have begun.
    pub fn receive_files(&mut self, files: Vec<ReceivedFile>) {
        self.received = files;
    }

    /// The file of this request that a URL names.
    pub fn received_file(&self, url: &str) -> Option<&ReceivedFile> {
        self.received.iter().find(|file| Some(file.upload.id.as_str()) == Upload::id_in(url))
    }

    /// Writes the request's files to their store before the unit begins, so that a slow store holds up no other writer.
    /// A failure counts only once a saved text names that file.
    pub(super) async fn stage_received_files(&mut self) {
        for file in &self.received {
            if !self.staged.contains_key(&file.upload.id) {
                let staged = self.sibling().stage_object(|| file.content()).await;
                self.staged.insert(file.upload.id.clone(), staged.map(Arc::new).map_err(|error| error.0));
            }
        }
    }

    /// Stores each file of this request that a saved text names. `owner` is the member that the text is of.
    pub(super) async fn keep_uploads(&mut self, saved: &str, owner: Option<&str>) -> Result<()> {
        let named: Vec<ReceivedFile> =
            self.received.iter().filter(|file| saved.contains(&file.upload.id)).cloned().collect();
        for file in named {
            self.begin().await?;
            let staged = self.staged.get(&file.upload.id).cloned();
            let staged = staged.unwrap_or_else(|| Err("a file was received after its unit of work had begun".into()));
            self.save_upload(&file.upload, owner, &*staged.map_err(StoreError)?).await?;
        }
        Ok(())
    }

    /// Notes a text that is being replaced or deleted, for its uploads to be released at commit.
    pub fn release_uploads(&mut self, text: &str) {
        self.released.replaced.extend(Upload::ids_named_in(text).map(String::from));
    }

    /// Notes a person's text that is being erased, for its uploads to be erased at commit.
    pub(super) fn erase_uploads(&mut self, text: &str) {
        self.released.erased.extend(Upload::ids_named_in(text).map(String::from));
    }

    /// Erases the uploads that a member sent, and notes their records and submissions as being erased.
    pub(super) async fn erase_uploads_of(&mut self, member: &str) -> Result<()> {
        self.delete_uploads("member_id = $2", member, Deletion::Erasure).await?;
        let texts = self.sql(
            "SELECT data FROM records WHERE site_id = $1 AND member_id = $2
             UNION ALL SELECT fields FROM submissions WHERE site_id = $1 AND member_id = $2",
        );
        for row in self.read(texts.bind(member)).await? {
            self.erase_uploads(&row.try_get::<String, _>(0)?);
        }
        Ok(())
    }

    /// Runs a statement that gives texts which are being replaced or deleted, and releases their uploads.
    pub(super) async fn release_uploads_in(&mut self, query: SiteQuery) -> Result<()> {
        for row in self.write(query).await? {
            self.release_uploads(&row.try_get::<Option<String>, _>(0)?.unwrap_or_default());
        }
        Ok(())
    }

    /// Erases the released uploads that nothing names any more, or notes them as unused. The unit must be open.
    pub(super) async fn apply_released_uploads(&mut self) -> Result<()> {
        let Released { replaced, erased } = std::mem::take(&mut self.released);
        for id in self.unnamed_uploads(&replaced | &erased, Texts::All).await? {
            if erased.contains(&id) {
                self.delete_uploads("id = $2", &id, Deletion::Erasure).await?;
            } else {
                self.set_unused_since(&id, Some(now())).await?;
            }
        }
        Ok(())
    }

    /// Gives those of `ids` that none of these texts names. The unit must be open.
    pub(super) async fn unnamed_uploads(&mut self, mut ids: HashSet<String>, texts: Texts) -> Result<HashSet<String>> {
        let mut places = vec![
            format!("SELECT data AS named FROM records WHERE site_id = $1 AND {IS_LIVE}"),
            "SELECT title || ' ' || body AS named FROM page_edits WHERE site_id = $1".into(),
            "SELECT entry AS named FROM layer_files WHERE site_id = $1".into(),
            "SELECT coalesce(earlier, '') || ' ' || coalesce(later, '') AS named FROM layer_revision_files
             WHERE site_id = $1"
                .into(),
            "SELECT entry AS named FROM draft_files WHERE site_id = $1".into(),
            "SELECT coalesce(text, '') || ' ' || coalesce(forms, '') AS named FROM string_edits
             WHERE site_id IN ($1, '/fleet')"
                .into(),
        ];
        if texts == Texts::All {
            let tables = ["submissions", "members", "member_tokens"];
            places.extend(tables.map(|table| format!("SELECT fields AS named FROM {table} WHERE site_id = $1")));
        }
        for place in places {
            self.drop_named(&place, &mut ids).await?;
        }
        if ids.is_empty() {
            return Ok(ids);
        }
        let site = self.site.clone();
        self.store.ask_site_files(move |files| files.unnamed_uploads(&site, ids)).await
    }

    /// Takes out of `ids` those that the texts of a query name. It reads them once, however many ids there are.
    async fn drop_named(&mut self, texts: &str, ids: &mut HashSet<String>) -> Result<()> {
        let Some(first) = ids.iter().next() else { return Ok(()) };
        let part = if ids.len() == 1 { first } else { MARKER };
        let sql = format!("SELECT named FROM ({texts}) texts WHERE named LIKE $2");
        let mut rows = self.stream(self.sql(AssertSqlSafe(sql)).bind(format!("%{part}%")))?;
        while let Some(row) = rows.try_next().await? {
            for id in Upload::ids_named_in(&row.try_get::<String, _>(0)?) {
                ids.remove(id);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn an_id_is_found_however_its_link_is_escaped(
            around in prop::array::uniform2(".{0,20}"),
            slash in r"/|\\/|%2[fF]|&#x2f;",
            id in "[0-9a-f]{32}",
        ) {
            let [before, after] = around;
            let text = format!("{before}{slash}_{slash}uploads{slash}{id}/{after}");
            prop_assert!(Upload::ids_named_in(&text).any(|found| found == id));
        }
    }
}
