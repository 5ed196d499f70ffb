//! `collections/<name>.seed.csv`, or a workbook of that name: the records that a site's collection starts with.

use super::{Import, ImportOptions, Records};
use crate::layer::{COLLECTIONS, Found};
use crate::problem::Problem;
use crate::store::{self, StoreError};
use crate::table::is_workbook;

/// The extensions of seed files. An `.xls` file cannot be read, but is found so that its author is told so.
const EXTENSIONS: [&str; 6] = ["csv", "tsv", "json", "xlsx", "ods", "xls"];

impl Records<'_> {
    /// The seeds of the highest layer that has any. There should be one.
    fn seed_files(&self) -> Vec<Found<'_>> {
        let name = &self.collection.name;
        let find = |extension: &str| self.site.stack.find(&format!("{COLLECTIONS}{name}.seed.{extension}"));
        let mut found: Vec<Found<'_>> = EXTENSIONS.into_iter().filter_map(find).collect();
        let highest = found.iter().map(|found| found.depth).min();
        found.retain(|found| Some(found.depth) == highest);
        found
    }

    /// The seed's content, or `None` if there is no seed.
    fn seed_bytes(&self) -> Result<Option<&[u8]>, Problem> {
        match self.seed_files()[..] {
            [] => Ok(None),
            [only] => only.bytes().map(Some).map_err(|problem| {
                let advice = "move a large file out of `collections/`, and load it with `data import`";
                Problem::error(format!("{}; {advice}", problem.message))
            }),
            [_, other, ..] => Err(Problem::error(format!("{} is a seed too; keep only one", other.label()))),
        }
    }

    /// Reads the seed, which has no rows if there is no such file.
    pub(super) fn seed(&self) -> Import {
        match self.seed_bytes() {
            Ok(Some(bytes)) => Import::read(self, bytes, ImportOptions::default()).into_empty_collection(self),
            Ok(None) => Import::default(),
            Err(problem) => Import::refused(problem),
        }
    }

    /// A number that is at least that of the seed's rows. CSV is not parsed for it.
    pub(super) fn seed_lines(&self) -> usize {
        let bytes = self.seed_bytes().ok().flatten().unwrap_or_default();
        if is_workbook(bytes) {
            return self.seed().rows.len();
        }
        // JSON may be one line.
        bytes.split(|byte| matches!(byte, b'\n' | b'\r' | b'{')).count()
    }

    pub fn seed_problems(&self) -> Vec<Problem> {
        self.seed().problems_if_new(self).into_iter().map(|problem| self.in_seed_file(problem)).collect()
    }

    /// Fails with the first error that importing the seed has found.
    pub(super) fn check_seed_import(&self, seed: Import) -> store::Result<()> {
        match seed.into_problems().into_iter().find(Problem::is_error) {
            Some(problem) => Err(StoreError::refusing(&self.in_seed_file(problem))),
            None => Ok(()),
        }
    }

    fn in_seed_file(&self, problem: Problem) -> Problem {
        problem.in_file(self.seed_files().first().map(|found| found.label()).unwrap_or_default())
    }
}
