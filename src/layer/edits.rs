//! The edit layer as it is stored: what has been changed of a site's files, by path.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::blob::{Blob, BlobSource};
use crate::digest::Digest;

/// A site's edits at one moment.
#[derive(Debug)]
pub struct EditLayer {
    /// By path, as in any layer.
    pub edits: BTreeMap<Box<str>, Arc<Edit>>,
    /// Changes when any edit does.
    pub digest: Digest,
    /// Where the bytes of its pictures and documents are.
    pub blobs: Arc<dyn BlobSource>,
}

/// Changes to an edit layer, by path. `None` takes an edit back, so that the file below shows again.
pub type ChangeSet = BTreeMap<Box<str>, Option<Arc<Edit>>>;

/// What the edit layer holds at one path. Its JSON form is stored in the database and in archives.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Edit {
    pub content: EditContent,
    /// The file below, as it was when the edit was made. A new file has none.
    pub origin: Option<EditOrigin>,
}

#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum EditContent {
    Page(PageId, PagePatch),
    DeletedPage(PageId),
    /// Keys of `site.toml` or of a form, in TOML.
    Keys(String),
    /// A picture, recording or document.
    File(Blob),
    DeletedFile,
}

/// One page in one language, whatever its file is called.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PageId {
    /// Its path under `content/`, with no language or extension.
    pub name: String,
    /// A language tag.
    pub locale: String,
}

/// What was changed of a page. The rest comes from the file below.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PagePatch {
    /// Keys of the front matter. A null removes the key.
    pub keys: Map<String, Value>,
    pub body: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EditOrigin {
    /// The file's path from the fleet's root.
    pub file: String,
    /// A page's text, the lower values of edited keys in TOML, or else the digest of the file's bytes.
    pub content: String,
}

impl EditLayer {
    pub fn new(edits: BTreeMap<Box<str>, Arc<Edit>>, blobs: Arc<dyn BlobSource>) -> Self {
        Self { digest: Digest::of(&edits), edits, blobs }
    }

    pub fn get(&self, path: &str) -> Option<&Arc<Edit>> {
        self.edits.get(path)
    }

    /// Returns this layer as it is after `changes`.
    pub fn with_changes(&self, changes: &ChangeSet) -> Self {
        let mut edits = self.edits.clone();
        for (path, change) in changes {
            match change {
                Some(edit) => edits.insert(path.clone(), edit.clone()),
                None => edits.remove(path),
            };
        }
        Self::new(edits, self.blobs.clone())
    }

    /// Lists the edits of the page `name`, in any language, with their paths.
    pub fn of_page<'a>(&'a self, name: &'a str) -> impl Iterator<Item = (&'a str, &'a PageId, &'a Arc<Edit>)> {
        self.pages().filter(move |(_, page, _)| page.name == name)
    }

    /// Lists the edits of pages, with their paths.
    pub fn pages(&self) -> impl Iterator<Item = (&str, &PageId, &Arc<Edit>)> {
        self.edits.iter().filter_map(|(path, edit)| Some((&**path, edit.page()?, edit)))
    }
}

impl Edit {
    /// Returns the page that this changes or deletes.
    pub fn page(&self) -> Option<&PageId> {
        match &self.content {
            EditContent::Page(page, _) | EditContent::DeletedPage(page) => Some(page),
            EditContent::Keys(_) | EditContent::File(_) | EditContent::DeletedFile => None,
        }
    }

    /// Returns the TOML of an edit of `site.toml` or of a form.
    pub fn keys(&self) -> Option<&str> {
        if let EditContent::Keys(keys) = &self.content { Some(keys) } else { None }
    }

    pub fn blob(&self) -> Option<Blob> {
        if let EditContent::File(blob) = self.content { Some(blob) } else { None }
    }

    pub fn is_deletion(&self) -> bool {
        matches!(self.content, EditContent::DeletedPage(_) | EditContent::DeletedFile)
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("an edit holds only texts, lists and tables")
    }
}

impl EditOrigin {
    /// Whether it names another edit: that of the page which a translation was made of, if no folder has the page.
    pub fn is_in_edit_layer(&self) -> bool {
        self.content.is_empty() && self.file.starts_with("edits/")
    }
}

impl PagePatch {
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty() && self.body.is_none()
    }
}
