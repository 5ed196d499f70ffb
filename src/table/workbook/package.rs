//! The zip file around a workbook: which kind it is, and whether it is safe to unpack.

use std::io::{BufRead, BufReader, Cursor, Read};

use zip::ZipArchive;

use super::{damaged, ods};
use crate::problem::Problem;
use crate::table::limits::{MAX_CELL, MAX_CELLS};

const ZIP: &[u8] = b"PK\x03\x04";
/// How `.xls` files begin, and `.xlsx` files that have a password.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1";
/// The most bytes in all of a workbook's XML, once it is unpacked.
const MAX_UNPACKED: u64 = 1 << 30;
/// The most bytes between two tags, which an XML reader holds at once. A text below it is refused with its cell's name.
const MAX_RUN: usize = 16 * MAX_CELL;
/// The tags in the parts of an `.xlsx` file that are held in memory.
const MAX_TAGS: [(&str, usize); 2] = [("sharedstrings.xml", 2 * MAX_CELLS), ("styles.xml", 1_000_000)];

pub enum Kind {
    Xlsx,
    Ods,
}

pub struct Package<'a> {
    pub kind: Kind,
    zip: ZipArchive<Cursor<&'a [u8]>>,
}

/// Whether the file begins as a workbook does, of a kind that can be read or not.
pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

impl<'a> Package<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, Problem> {
        if bytes.starts_with(COMPOUND_FILE) {
            let stream_name: Vec<u8> = "EncryptedPackage".encode_utf16().flat_map(u16::to_le_bytes).collect();
            return Err(if contains(bytes, &stream_name) { encrypted() } else { unreadable("an old .xls workbook") });
        }
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let names: Vec<String> =
            zip.file_names_raw().map(|name| String::from_utf8_lossy(name).to_lowercase()).collect();
        let has = |suffix: &str| names.iter().any(|name| name.ends_with(suffix));
        let kind = if contains(&start_of(&mut zip, "META-INF/manifest.xml"), b"encryption-data") {
            return Err(encrypted());
        } else if contains(&start_of(&mut zip, "mimetype"), b"opendocument.spreadsheet") && has(ods::CONTENT) {
            Kind::Ods
        } else if has("workbook.bin") {
            return Err(unreadable("an .xlsb workbook"));
        } else if has(".iwa") {
            return Err(unreadable("a Numbers document"));
        } else if names.iter().any(|name| name.contains("workbook") && name.ends_with(".xml")) {
            Kind::Xlsx
        } else {
            return Err(Problem::error("this is a zip file, but not a workbook; use an .xlsx, .ods or CSV file"));
        };
        let mut package = Self { kind, zip };
        package.check_size(&names)?;
        Ok(package)
    }

    pub fn part(&mut self, name: &str) -> Result<impl BufRead, Problem> {
        self.zip.by_name(name).map(BufReader::new).map_err(damaged)
    }

    /// Unpacks each part once without keeping it, since the sizes that a zip file declares need not be true.
    fn check_size(&mut self, names: &[String]) -> Result<(), Problem> {
        let mut room = MAX_UNPACKED;
        for (index, name) in names.iter().enumerate() {
            if name.contains("media/") || name.starts_with("pictures/") {
                continue;
            }
            let part = self.zip.by_index(index).map_err(damaged)?;
            let too_large = || too_much(format!("{} MiB once it is unpacked", MAX_UNPACKED >> 20));
            if part.size() > room {
                return Err(too_large());
            }
            let mut part = BufReader::with_capacity(64 << 10, part.take(room + 1));
            let max_tags =
                MAX_TAGS.iter().find(|(suffix, _)| name.ends_with(suffix)).map_or(usize::MAX, |(_, max)| *max);
            let length = scan(&mut part, max_tags)?;
            room = room.checked_sub(length).ok_or_else(too_large)?;
        }
        Ok(())
    }
}

/// Gives a part's length, unless it has more tags or a longer text than may be held in memory.
fn scan(part: &mut impl BufRead, max_tags: usize) -> Result<u64, Problem> {
    let mut length = 0;
    let mut tags = 0;
    let mut run = 0;
    while let chunk = part.fill_buf().map_err(damaged)?
        && !chunk.is_empty()
    {
        let read = chunk.len();
        tags += memchr::memchr_iter(b'<', chunk).count();
        run = memchr::memrchr(b'<', chunk).map_or(run + read, |last| read - last);
        if run > MAX_RUN {
            return Err(too_much(format!("{} MiB in one text", MAX_CELL >> 20)));
        } else if tags > max_tags {
            return Err(too_much(format!("{max_tags} XML tags for its texts or its styles")));
        }
        length += read as u64;
        part.consume(read);
    }
    Ok(length)
}

/// The first bytes of a small part, or none if it is not there.
fn start_of(zip: &mut ZipArchive<Cursor<&[u8]>>, name: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    if let Ok(part) = zip.by_name(name) {
        // If it is damaged, `check_size` says so.
        let _ = part.take(64 << 10).read_to_end(&mut bytes);
    }
    bytes
}

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(bytes, part).is_some()
}

fn encrypted() -> Problem {
    Problem::error("this workbook has a password; save a copy without one")
}

fn unreadable(kind: &str) -> Problem {
    Problem::error(format!("this is {kind}, which cannot be read; save it as .xlsx, .ods or CSV"))
}

fn too_much(limit: String) -> Problem {
    Problem::error(format!("this workbook has more than the limit of {limit}; split it, or save the sheet as CSV"))
}
