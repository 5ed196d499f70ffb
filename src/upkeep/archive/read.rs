//! Reading an archive, which may come from anyone. All of it is checked before any of it is used.

use std::collections::HashMap;
use std::io::{BufRead, Read, Seek};
use std::path::Path;
use std::{fmt, fs, io};

use serde_json::Value;

use super::layer_check::{CheckedLayer, check_layer};
use super::{BLOBS, FILES, FIRST_FORMAT, MANIFEST, Manifest, NEWEST_FORMAT, UPLOADS, data_name};
use crate::layer::{MAX_SOURCE, SETTINGS};
use crate::problem::Problem;
use crate::settings::SiteId;
use crate::store::{Cell, LayerTable, SITE_TABLES, SiteTable};

const MAX_MANIFEST: u64 = 64 << 10;
const MAX_ROW: u64 = 64 << 20;
/// A file that unpacks to more than this many times its size, and to more than [`ALWAYS_UNPACKED`], is no site.
const MAX_GROWTH: u64 = 200;
/// How many bytes an archive of any size may unpack to.
const ALWAYS_UNPACKED: u64 = 1 << 30;

pub struct Archive<R> {
    pub(super) zip: zip::ZipArchive<R>,
    pub manifest: Manifest,
    /// Each entry's place, and its path in the site.
    files: Vec<(usize, String)>,
    /// The ids of the uploads whose bytes are entries, and not rows.
    pub(super) uploads: Vec<String>,
    /// The names of the entries that hold blobs.
    blobs: Vec<String>,
    pub(super) layer: CheckedLayer,
}

pub(super) fn damaged(cause: impl fmt::Display) -> Problem {
    Problem::error(format!("this is not a whole Overstory archive: {cause}"))
}

/// Whether a path stays in the folder that it is joined to, on any system, and is nothing that git would run.
fn is_inside(path: &str) -> bool {
    let is_plain = |name: &str| !matches!(name, "" | "." | "..") && !name.eq_ignore_ascii_case(".git");
    path.split('/').all(is_plain)
        && !path.contains(|c: char| c == '\\' || c.is_control())
        && Path::new(path).is_relative()
}

fn read_manifest(zip: &mut zip::ZipArchive<impl Read + Seek>) -> Result<Manifest, Problem> {
    let entry = zip.by_name(MANIFEST).map_err(|_| damaged(format_args!("it has no {MANIFEST}")))?;
    let manifest: Value = serde_json::from_reader(entry.take(MAX_MANIFEST)).map_err(damaged)?;
    if let Some(format) = manifest["format"].as_u64()
        && !(FIRST_FORMAT..=NEWEST_FORMAT).contains(&format)
    {
        return Err(Problem::error(format!(
            "this archive has format {format}, and this program reads up to {NEWEST_FORMAT}; upgrade Overstory"
        )));
    }
    serde_json::from_value(manifest).map_err(damaged)
}

/// Reads the lines of an entry that are not blank, each with its place, as `data/records.jsonl:3`.
pub(super) fn lines(
    zip: &mut zip::ZipArchive<impl Read + Seek>,
    name: String,
) -> Result<impl Iterator<Item = Result<(String, Vec<u8>), Problem>>, Problem> {
    let mut reader = io::BufReader::new(zip.by_name(&name).map_err(|_| damaged(format_args!("it has no {name}")))?);
    let all = (1_u64..).map_while(move |number| {
        let place = format!("{name}:{number}");
        let mut line = Vec::new();
        match reader.by_ref().take(MAX_ROW).read_until(b'\n', &mut line) {
            Ok(0) => None,
            Ok(length) if length as u64 == MAX_ROW => {
                Some(Err(damaged(format_args!("{place}: a row can be {} MiB at most", MAX_ROW >> 20))))
            }
            Ok(_) => Some(Ok((place, line))),
            Err(error) => Some(Err(damaged(format_args!("{place}: {error}")))),
        }
    });
    Ok(all.filter(|line| !matches!(line, Ok((_, bytes)) if bytes.trim_ascii().is_empty())))
}

impl<R: Read + Seek> Archive<R> {
    /// Opens an archive, and returns all that the edit layer may not hold of it, or else the first damage.
    pub fn check(reader: R) -> Result<Self, Vec<Problem>> {
        let mut archive = Self::check_all_but_layer(reader).map_err(|problem| vec![problem])?;
        if archive.manifest.has_layer() {
            archive.layer = check_layer(&mut archive.zip, &archive.blobs)?;
        }
        Ok(archive)
    }

    fn check_all_but_layer(mut reader: R) -> Result<Self, Problem> {
        let size = reader.seek(io::SeekFrom::End(0)).map_err(damaged)?;
        let mut zip = zip::ZipArchive::new(reader).map_err(damaged)?;
        let manifest = read_manifest(&mut zip)?;
        let layer = CheckedLayer::default();
        let mut archive = Self { zip, manifest, files: Vec::new(), uploads: Vec::new(), blobs: Vec::new(), layer };
        archive.list_entries(size.saturating_mul(MAX_GROWTH).max(ALWAYS_UNPACKED))?;
        if archive.manifest.in_database {
            archive.check_database_site()?;
        }
        for table in &SITE_TABLES {
            archive.rows(table)?.try_for_each(|row| row.map(drop))?;
        }
        if archive.manifest.format != FIRST_FORMAT || !archive.uploads.is_empty() {
            archive.check_uploads()?;
        }
        Ok(archive)
    }

    /// Sorts the entries by what they hold, and checks their names and sums. They may unpack to `bytes_left`.
    fn list_entries(&mut self, mut bytes_left: u64) -> Result<(), Problem> {
        for index in 0..self.zip.len() {
            let entry = self.zip.by_index(index).map_err(damaged)?;
            let name = String::from_utf8(entry.name_raw().into()).map_err(damaged)?;
            let is_of_layer =
                name.starts_with(BLOBS) || LayerTable::ALL.iter().any(|table| name == data_name(table.name()));
            let is_known = is_of_layer
                || name == MANIFEST
                || name.starts_with(FILES)
                || name.starts_with(UPLOADS)
                || name == "data/"
                || SITE_TABLES.iter().any(|table| name == data_name(table.name));
            if !is_known || !is_inside(name.strip_suffix('/').unwrap_or(&name)) || entry.is_symlink() {
                return Err(Problem::error(format!("`{name}` is a link or lies outside the site")));
            }
            if is_of_layer && !self.manifest.has_layer() {
                return Err(damaged(format_args!("format {} cannot have {name}", self.manifest.format)));
            }
            // Reading an entry to its end checks its sum.
            bytes_left -= io::copy(&mut entry.take(bytes_left), &mut io::sink())
                .map_err(|error| damaged(format_args!("{name}: {error}")))?;
            if bytes_left == 0 {
                return Err(Problem::error("this archive unpacks to far more than its size"));
            }
            if name.ends_with('/') {
                continue;
            }
            if let Some(path) = name.strip_prefix(FILES) {
                self.files.push((index, path.into()));
            } else if let Some(id) = name.strip_prefix(UPLOADS) {
                self.uploads.push(id.into());
            } else if name.starts_with(BLOBS) {
                self.blobs.push(name);
            }
        }
        Ok(())
    }

    /// Checks the archive of a site that has no folder, and so has its id in the manifest alone.
    fn check_database_site(&self) -> Result<(), Problem> {
        if !self.manifest.has_layer() {
            return Err(damaged(format_args!("format {} cannot have `in_database`", self.manifest.format)));
        }
        if let Some(path) = self.paths().next() {
            return Err(damaged(format_args!("its site lives in the database, but it has {FILES}{path}")));
        }
        SiteId::checked(self.manifest.id.clone()).map_err(|cause| damaged(format_args!("{MANIFEST}: {cause}")))?;
        Ok(())
    }

    /// Checks that each upload has an entry of its size, and each such entry an upload.
    fn check_uploads(&mut self) -> Result<(), Problem> {
        let table = SiteTable::named("uploads");
        let mut sizes = HashMap::new();
        for row in self.rows(table)? {
            if let [Cell::Text(Some(id)), _, _, Cell::Number(Some(size)), ..] = &row?[..] {
                sizes.insert(id.clone(), size.unsigned_abs());
            }
        }
        for id in &self.uploads {
            let size = self.zip.by_name(&format!("{UPLOADS}{id}")).map_err(damaged)?.size();
            if sizes.remove(id) != Some(size) {
                return Err(damaged(format_args!("{UPLOADS}{id} does not match a row of {}", data_name(table.name))));
            }
        }
        match sizes.iter().find(|(_, size)| **size > 0) {
            Some((id, _)) => Err(damaged(format_args!("it has no {UPLOADS}{id}"))),
            None => Ok(()),
        }
    }

    /// The site's `site.toml`, which is empty if it has none.
    pub fn settings(&mut self) -> Result<Vec<u8>, Problem> {
        let mut bytes = Vec::new();
        if let Some((index, _)) = self.files.iter().find(|(_, path)| path == SETTINGS) {
            self.zip.by_index(*index).map_err(damaged)?.take(MAX_SOURCE).read_to_end(&mut bytes).map_err(damaged)?;
        }
        Ok(bytes)
    }

    /// Of its files, in the site's folder.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|(_, path)| path.as_str())
    }

    pub fn unpack(&mut self, to: &Path) -> io::Result<()> {
        fs::create_dir_all(to)?;
        for (index, path) in &self.files {
            let target = to.join(path);
            target.parent().map_or(Ok(()), fs::create_dir_all)?;
            let mut file = fs::File::create_new(target)?;
            io::copy(&mut self.zip.by_index(*index)?, &mut file)?;
            file.sync_all()?;
        }
        Ok(())
    }

    pub(super) fn rows(
        &mut self,
        table: &'static SiteTable,
    ) -> Result<impl Iterator<Item = Result<Vec<Cell>, Problem>>, Problem> {
        Ok(lines(&mut self.zip, data_name(table.name))?.map(move |line| {
            let (place, json) = line?;
            let row = serde_json::from_slice(&json).map_err(|error| error.to_string());
            row.and_then(|row| table.cells(&row)).map_err(|cause| damaged(format_args!("{place}: {cause}")))
        }))
    }
}
