//! Writing an archive.

use std::collections::BTreeSet;
use std::io::{Seek, Write};
use std::path::Path;
use std::{fs, io};

use serde_json::{Map, Value};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::{
    FILES, FIRST_FORMAT, LAYER_FORMAT, MANIFEST, Manifest, UPLOADS, UPLOADS_FORMAT, blob_name, compression, data_name,
};
use crate::layer::{FORMS, SETTINGS, is_ignored};
use crate::settings::{is_secret, parse_toml};
use crate::site::Site;
use crate::store::{self, LayerRow, LayerTable, SITE_TABLES, StoreError, UPLOAD_PARTS, UnitOfWork, Upload};
use crate::text;
use crate::upkeep::flatten::{FileContent, Files};
use crate::upkeep::{AtomicFile, origins};

/// The site's folder: what the engine reads, links followed, and whatever else the agency keeps there. Dotfiles, which
/// are where secrets are kept, are left out but for the origins. It has none of the edits, and is empty for a database site.
pub fn own_files(site: &Site) -> io::Result<Files> {
    fn walk(folder: &Path, prefix: &str, files: &mut Files) -> io::Result<()> {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let (kind, name) = (entry.file_type()?, entry.file_name().to_string_lossy().into_owned());
            match () {
                () if is_ignored(&name) && name != origins::FOLDER && !name.ends_with(".conflict") => {}
                () if kind.is_dir() => walk(&entry.path(), &format!("{prefix}{name}/"), files)?,
                () if kind.is_file() => {
                    drop(files.insert(format!("{prefix}{name}"), FileContent::OnDisk(entry.path())))
                }
                () => {}
            }
        }
        Ok(())
    }
    let mut files = Files::new();
    if site.in_database() {
        return Ok(files);
    }
    let folders = site.stack.without_edits();
    walk(&folders.layers()[0].dir, "", &mut files)?;
    let read = folders.under("").filter(|found| found.depth == 0);
    files.extend(read.map(|found| (found.file.spelling().to_owned(), FileContent::of(found))));
    Ok(files)
}

/// The settings and forms that have a secret written out, and not named as a variable: each file and key.
pub fn written_secrets(files: &Files) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for (path, body) in files.iter().filter(|(path, _)| *path == SETTINGS || path.starts_with(FORMS)) {
        let FileContent::Bytes(bytes) = body else { continue };
        let mut open: Vec<_> =
            text::decode(bytes).and_then(|text| parse_toml(&text)).unwrap_or_default().into_iter().collect();
        while let Some((key, value)) = open.pop() {
            match value {
                toml::Value::Table(table) => {
                    open.extend(table.into_iter().map(|(inner, value)| (format!("{key}.{inner}"), value)))
                }
                _ if is_secret(&key) || (key.starts_with("webhooks.") && key.ends_with(".secret")) => {
                    found.push((path.clone(), key))
                }
                _ => {}
            }
        }
    }
    found
}

/// The data is as `unit` sees it, which must be open. Returns how many rows each table has.
pub async fn write(
    manifest: &Manifest,
    files: &Files,
    unit: &mut UnitOfWork,
    to: &Path,
) -> io::Result<Map<String, Value>> {
    if manifest.in_database && !unit.is_database_site().await.map_err(store_failure)? {
        return Err(io::Error::other("the site has left the database meanwhile; try again"));
    }
    let file = AtomicFile::beside(to)?;
    // It holds members' addresses and password hashes.
    file.keep_private()?;
    let mut zip = ZipWriter::new(io::BufWriter::new(file.as_file()));
    for (path, body) in files {
        zip.start_file(format!("{FILES}{path}"), options().compression_method(compression::for_body(body)?))?;
        io::copy(&mut body.reader()?, &mut zip)?;
    }
    let mut counts = write_tables(unit, &mut zip).await?;
    let mut format = if counts[UPLOAD_PARTS] == 0 { FIRST_FORMAT } else { UPLOADS_FORMAT };
    if manifest.in_database || (!manifest.flattened && unit.has_layer_rows().await.map_err(store_failure)?) {
        counts.extend(write_layer(unit, &mut zip).await?);
        format = LAYER_FORMAT;
    }
    zip.start_file(MANIFEST, options())?;
    serde_json::to_writer_pretty(&mut zip, &Manifest { format, ..manifest.clone() })?;
    zip.finish()?.flush()?;
    file.finish().map(|()| counts)
}

/// Writes all data but the edit layer, and returns how many rows each table has.
async fn write_tables(unit: &mut UnitOfWork, zip: &mut ZipWriter<impl Write + Seek>) -> io::Result<Map<String, Value>> {
    let mut counts = Map::new();
    let mut uploads = Vec::new();
    for table in &SITE_TABLES {
        zip.start_file(data_name(table.name), options())?;
        let count = if table.name == UPLOAD_PARTS {
            write_uploads(unit, &uploads, zip).await
        } else {
            let write_row = |row: Map<String, Value>| {
                if table.name == store::UPLOADS {
                    uploads.extend(id_and_size(&row));
                }
                writeln!(zip, "{}", Value::Object(row))
            };
            unit.dump(table, write_row).await
        };
        counts.insert(table.name.into(), count.map_err(store_failure)?.into());
    }
    Ok(counts)
}

/// Writes the edits, revisions and drafts, and once each blob that they name. Returns how many rows each table has.
async fn write_layer(unit: &mut UnitOfWork, zip: &mut ZipWriter<impl Write + Seek>) -> io::Result<Map<String, Value>> {
    let mut counts = Map::new();
    let mut blobs = BTreeSet::new();
    for table in LayerTable::ALL {
        zip.start_file(data_name(table.name()), options())?;
        let write_row = |mut row: LayerRow| {
            let (_, edits) = row.edits().unwrap_or_default();
            blobs.extend(edits.iter().filter_map(|edit| edit.blob()).map(|blob| blob.id));
            writeln!(zip, "{}", serde_json::to_string(&row)?)
        };
        let count = unit.dump_layer(table, write_row).await.map_err(store_failure)?;
        counts.insert(table.name().into(), count.into());
    }
    for id in blobs {
        zip.start_file(blob_name(id), options().compression_method(CompressionMethod::Stored))?;
        unit.read_blob(id, zip).await.map_err(store_failure)?;
    }
    Ok(counts)
}

fn store_failure(error: StoreError) -> io::Error {
    io::Error::other(error.to_string())
}

fn options() -> SimpleFileOptions {
    SimpleFileOptions::default().large_file(true)
}

fn id_and_size(upload: &Map<String, Value>) -> Option<(String, u64)> {
    Some((upload["id"].as_str()?.to_owned(), upload["size"].as_u64()?))
}

/// Writes each upload that is not empty as an entry of its own, and returns how many parts they stand for.
async fn write_uploads(
    unit: &mut UnitOfWork,
    uploads: &[(String, u64)],
    zip: &mut ZipWriter<impl Write + Seek>,
) -> store::Result<u64> {
    let mut parts = 0;
    for (id, size) in uploads {
        unit.dump_upload(id, &mut LazyEntry { zip, name: Some(format!("{UPLOADS}{id}")) }).await?;
        parts += Upload::part_count(*size);
    }
    Ok(parts)
}

/// An entry that is begun with its first bytes, which decide whether it is compressed.
struct LazyEntry<'a, W: Write + Seek> {
    zip: &'a mut ZipWriter<W>,
    /// `None` once it has begun.
    name: Option<String>,
}

impl<W: Write + Seek> Write for LazyEntry<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(name) = self.name.take() {
            self.zip.start_file(name, options().compression_method(compression::for_bytes(bytes)))?;
        }
        self.zip.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.zip.flush()
    }
}
