//! Reading an archive, which may come from anyone. All of it is checked before any of it is used.

use std::collections::HashMap;
use std::io::{BufRead, Read, Seek};
use std::path::Path;
use std::{fmt, fs, io};

use serde_json::Value;

use super::{FILES, FIRST_FORMAT, FORMAT, MANIFEST, Manifest, UPLOADS, data_name};
use crate::layer::{MAX_SOURCE, SETTINGS};
use crate::problem::Problem;
use crate::store::{Cell, SITE_TABLES, SiteTable};

const MAX_MANIFEST: u64 = 64 << 10;
const MAX_ROW: u64 = 64 << 20;
/// A file that unpacks to more than this many times its size, and to more than the bytes below, is no site.
const MAX_GROWTH: (u64, u64) = (200, 1 << 30);

pub struct Archive<R> {
    zip: zip::ZipArchive<R>,
    pub manifest: Manifest,
    /// Each entry's place, and its path in the site.
    files: Vec<(usize, String)>,
    /// The ids of the uploads that have an entry.
    uploads: Vec<String>,
}

fn damaged(cause: impl fmt::Display) -> Problem {
    Problem::error(format!("this is not a whole Overstory archive: {cause}"))
}

/// Whether a path stays in the folder that it is joined to, on any system, and is nothing that git would run.
fn is_inside(path: &str) -> bool {
    let is_plain = |name: &str| !matches!(name, "" | "." | "..") && !name.eq_ignore_ascii_case(".git");
    path.split('/').all(is_plain)
        && !path.contains(|c: char| c == '\\' || c.is_control())
        && Path::new(path).is_relative()
}

impl<R: Read + Seek> Archive<R> {
    pub fn check(mut reader: R) -> Result<Self, Problem> {
        let size = reader.seek(io::SeekFrom::End(0)).map_err(damaged)?;
        let mut zip = zip::ZipArchive::new(reader).map_err(damaged)?;
        let manifest: Value = serde_json::from_reader(
            zip.by_name(MANIFEST).map_err(|_| damaged(format_args!("it has no {MANIFEST}")))?.take(MAX_MANIFEST),
        )
        .map_err(damaged)?;
        if let Some(format) = manifest["format"].as_u64().filter(|format| !(FIRST_FORMAT..=FORMAT).contains(format)) {
            return Err(Problem::error(format!(
                "this archive has format {format}, and this program reads up to {FORMAT}; upgrade Overstory"
            )));
        }
        let manifest = serde_json::from_value(manifest).map_err(damaged)?;
        let mut this = Self { manifest, files: Vec::new(), uploads: Vec::new(), zip };
        let mut left = size.saturating_mul(MAX_GROWTH.0).max(MAX_GROWTH.1);
        for index in 0..this.zip.len() {
            let entry = this.zip.by_index(index).map_err(damaged)?;
            let name = String::from_utf8(entry.name_raw().into()).map_err(damaged)?;
            let is_known = name == MANIFEST
                || name.starts_with(FILES)
                || name.starts_with(UPLOADS)
                || name == "data/"
                || SITE_TABLES.iter().any(|table| name == data_name(table));
            if !is_known || !is_inside(name.strip_suffix('/').unwrap_or(&name)) || entry.is_symlink() {
                return Err(Problem::error(format!("`{name}` is a link or lies outside the site")));
            }
            this.files
                .extend(name.strip_prefix(FILES).filter(|_| !name.ends_with('/')).map(|path| (index, path.into())));
            this.uploads.extend(name.strip_prefix(UPLOADS).filter(|id| !id.is_empty()).map(String::from));
            // Reading an entry to its end checks its sum.
            left -= io::copy(&mut entry.take(left), &mut io::sink())
                .map_err(|error| damaged(format_args!("{name}: {error}")))?;
            if left == 0 {
                return Err(Problem::error("this archive unpacks to far more than its size"));
            }
        }
        for table in &SITE_TABLES {
            this.rows(table)?.try_for_each(|row| row.map(drop))?;
        }
        if this.manifest.format != FIRST_FORMAT || !this.uploads.is_empty() {
            this.check_uploads()?;
        }
        Ok(this)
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
                return Err(damaged(format_args!("{UPLOADS}{id} does not match a row of {}", data_name(table))));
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

    /// The ids of the uploads whose bytes are entries, and not rows.
    pub fn uploads(&self) -> Vec<String> {
        self.uploads.clone()
    }

    /// Opens the bytes of one of those uploads.
    pub fn upload(&mut self, id: &str) -> Result<impl Read, Problem> {
        self.zip.by_name(&format!("{UPLOADS}{id}")).map_err(damaged)
    }

    pub fn rows(
        &mut self,
        table: &'static SiteTable,
    ) -> Result<impl Iterator<Item = Result<Vec<Cell>, Problem>>, Problem> {
        let name = data_name(table);
        let mut reader =
            io::BufReader::new(self.zip.by_name(&name).map_err(|_| damaged(format_args!("it has no {name}")))?);
        let lines = std::iter::from_fn(move || {
            let mut line = Vec::new();
            reader
                .by_ref()
                .take(MAX_ROW)
                .read_until(b'\n', &mut line)
                .map(|length| (length > 0).then_some(line))
                .transpose()
        });
        Ok(lines.zip(1..).map(move |(line, number)| {
            let row = line.and_then(|line| Ok(serde_json::from_slice(&line)?)).map_err(|error| error.to_string());
            row.and_then(|row| table.cells(&row)).map_err(|cause| damaged(format_args!("{name}:{number}: {cause}")))
        }))
    }
}
