//! What a request's body held.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::sync::Arc;

use super::{Action, Result};
use crate::store::{Database, ReceivedFile, Upload};
use crate::{images, token};

const MAX_NAME: usize = 120;

#[derive(Default)]
pub struct FormData {
    /// The raw body. It is empty for multipart.
    pub body: Vec<u8>,
    pub fields: Vec<(String, String)>,
    pub files: Vec<UploadedFile>,
}

/// A file, and the field that it was sent in.
pub struct UploadedFile {
    pub field: String,
    file: ReceivedFile,
}

impl FormData {
    /// Returns the last value of that name, so that a checkbox beats a hidden field before it.
    pub fn field(&self, name: &str) -> Option<&str> {
        self.fields.iter().rfind(|(each, _)| each == name).map(|(_, value)| value.as_str())
    }

    /// Lists the texts that were sent for a field, also as `name[]`, but for empty and repeated ones.
    pub(super) fn texts_of(&self, name: &str) -> Vec<&str> {
        let mut texts = Vec::new();
        for (_, text) in self.fields.iter().filter(|(posted_name, _)| names_field(name, posted_name)) {
            if !text.is_empty() && !texts.contains(&text.as_str()) {
                texts.push(text.as_str());
            }
        }
        texts
    }

    /// Lists the files that were sent for a field, also as `name[]`.
    pub(super) fn files_of(&self, name: &str) -> Vec<&UploadedFile> {
        self.files.iter().filter(|file| names_field(name, &file.field)).collect()
    }

    /// Lets the request's unit of work store each of the files that something saved comes to name.
    pub fn offer_files(&self, database: &Database) {
        if !self.files.is_empty() {
            database.with(async |unit| {
                unit.receive_files(self.files.iter().map(|uploaded| uploaded.file.clone()).collect())
            });
        }
    }

    fn file_at(&self, url: &str) -> Option<&UploadedFile> {
        self.files.iter().find(|file| Some(file.upload.id.as_str()) == Upload::id_in(url))
    }
}

fn names_field(field: &str, posted_name: &str) -> bool {
    posted_name.strip_suffix("[]").unwrap_or(posted_name) == field
}

impl UploadedFile {
    /// Cleans the file's name, and finds its type from its content. Nothing that the sender says of its type is
    /// believed.
    pub fn new(field: String, name: &str, mut file: File) -> io::Result<Self> {
        let is_shown =
            |c: &char| !c.is_control() && !matches!(c, '"' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        let name: String = name.rsplit(['/', '\\']).next().unwrap_or_default().chars().filter(is_shown).collect();
        let name = name[name.ceil_char_boundary(name.len().saturating_sub(MAX_NAME))..].trim_matches([' ', '.']);
        file.rewind()?;
        let upload = Upload {
            id: token::random(),
            name: if name.is_empty() { "file".into() } else { name.into() },
            content_type: images::probe(BufReader::new(&file)).unwrap_or("application/octet-stream").into(),
            size: file.metadata()?.len(),
        };
        Ok(Self { field, file: ReceivedFile { upload, file: Arc::new(file) } })
    }
}

impl std::ops::Deref for UploadedFile {
    type Target = ReceivedFile;

    fn deref(&self) -> &ReceivedFile {
        &self.file
    }
}

impl Action {
    /// Reads the upload at `url`: one that came with this request, or else a stored one.
    pub(super) fn upload_with_content(&self, url: &str) -> Result<Option<(Upload, Vec<u8>)>> {
        if let Some(file) = self.form_data.file_at(url) {
            let mut content = Vec::new();
            if file.content().read_to_end(&mut content).is_err() {
                return Ok(None);
            }
            return Ok(Some((file.upload.clone(), content)));
        }
        let Some(id) = Upload::id_in(url) else { return Ok(None) };
        Ok(self.database.with(async |unit| unit.upload_with_content(id).await)?)
    }
}
