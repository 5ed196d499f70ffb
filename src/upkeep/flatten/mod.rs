//! Folds a site's lower layers into it, so that it answers the same with none below it.

mod code;
mod pages;
mod strings;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use crate::blob::StoredBlob;
use crate::layer::{COLLECTIONS, FORMS, Found, Layer, SETTINGS, STATIC};
use crate::problem::Problem;
use crate::settings::{LayerSettings, OWN_KEYS, SharedLayers};
use crate::site::Site;
use crate::strings::StringEdits;
use crate::{review, schema};

/// A layer's files by path.
pub type Files = BTreeMap<String, FileContent>;

/// A file's bytes, or where to read them.
#[derive(Clone)]
pub enum FileContent {
    Bytes(Vec<u8>),
    /// Read when it is needed.
    OnDisk(PathBuf),
    Stored(StoredBlob),
}

impl FileContent {
    /// Takes the bytes from the snapshot if that holds them, and otherwise refers to the disk.
    pub fn of(found: Found<'_>) -> Self {
        if let Some(stored) = found.file.stored_blob() {
            return Self::Stored(stored.clone());
        }
        found.bytes().map_or_else(|_| Self::OnDisk(found.disk_path()), |bytes| Self::Bytes(bytes.into()))
    }

    pub fn reader(&self) -> io::Result<Box<dyn io::Read + '_>> {
        Ok(match self {
            Self::Bytes(bytes) => Box::new(&bytes[..]),
            Self::OnDisk(path) => Box::new(fs::File::open(path)?),
            Self::Stored(stored) => Box::new(stored.open()?),
        })
    }
}

impl From<String> for FileContent {
    fn from(text: String) -> Self {
        Self::Bytes(text.into())
    }
}

/// Writes `files` under the folder `to`. None of them may exist yet.
pub fn write_files(files: &Files, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for (path, content) in files {
        let target = to.join(path);
        if let Some(parent) = target.parent() {
            fs::create_dir_all(parent)?;
        }
        io::copy(&mut content.reader()?, &mut fs::File::create_new(target)?)?;
    }
    Ok(())
}

/// Returns the files of one layer that serves the same as the site's whole stack, its edits included.
pub fn flatten(site: &Site, edits: &StringEdits) -> Result<Files, Vec<Problem>> {
    let mut errors: Vec<Problem> = review::file_problems(site).into_iter().filter(Problem::is_error).collect();
    for path in site.pages_with_refused_markup() {
        let message =
            "this edit has markup that its file no longer has, which would run once it is flattened; take it out";
        errors.push(Problem::error(message).in_file(site.edit_label(path)));
    }
    if !errors.is_empty() {
        return Err(errors);
    }
    let stack = &site.stack;
    let mut files = Files::from([(SETTINGS.to_owned(), merged_settings(site).into())]);
    let is_served = |found: &Found<'_>| {
        let path = found.file.path[STATIC.len() - 1..].trim_end_matches(".tera");
        site.static_file(path).is_some_and(|served| std::ptr::eq(served.file, found.file))
    };
    for found in stack.winners(STATIC).filter(is_served).chain(stack.winners(FORMS)).chain(stack.winners(COLLECTIONS)) {
        let is_layered =
            !found.file.path.starts_with(STATIC) && found.file.path.ends_with(".toml") && stack.below(found).is_some();
        let content = if is_layered {
            schema::merged(stack, &found.file.path).to_string().into()
        } else {
            FileContent::of(found)
        };
        files.insert(found.file.path.to_string(), content);
    }
    code::add_templates(stack, &mut files);
    code::add_scripts(stack, &mut files);
    pages::add(site, &mut files);
    strings::add(site, edits, &mut files)?;
    Ok(files)
}

/// Builds the site with `layer` as its only one.
pub fn alone(site: &Site, layer: Layer) -> Result<Site, Vec<Problem>> {
    let own = Arc::new(LayerSettings::read(Arc::new(layer)));
    Site::new(site.name.clone(), &own, &SharedLayers::empty(), site.cache.clone())
}

/// Merges each layer's `site.toml` into one, without the keys that refer to lower layers.
fn merged_settings(site: &Site) -> String {
    let mut merged = toml::Table::new();
    for (depth, layer) in site.settings.layers.iter().enumerate().rev() {
        let mut table = layer.table();
        table.retain(|key, _| !["extends", "base", "hide"].contains(&key) && (depth == 0 || !OWN_KEYS.contains(&key)));
        if depth > 0
            && let Some(locales) = table.get_mut("locale").and_then(|tables| tables.as_table_mut())
        {
            for locale in locales.iter_mut().filter_map(|(_, table)| table.as_table_mut()) {
                locale.remove("host");
            }
        }
        crate::settings::merge(&mut merged, table);
    }
    merged.to_string()
}
