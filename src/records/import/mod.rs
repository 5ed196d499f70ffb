//! Reads CSV, workbooks and JSON into changes, and applies all of them or none.

mod json;
mod problems;
mod row;
mod sheet;
mod slugs;

use encoding_rs::Encoding;
use problems::Problems;
pub(super) use row::Row;
use slugs::StoredTitles;

use super::generation::{MAX_ATTEMPTS, MAX_BYTES_AT_ONCE};
use super::prepare::MAX_IN_PLACE;
use super::{Records, Requirement};
use crate::problem::Problem;
use crate::schema::{OWNER, SLUG};
use crate::store::{self, StoreError, StoredRecord, UnitOfWork};
use crate::table::{MAX_BYTES, TooLarge};
use crate::text;
use crate::typed::{DayOrder, DecimalMark};

/// How many records are looked up at a time.
const LOOKED_UP_AT_ONCE: usize = 1024;

#[derive(Clone, Copy, Default)]
pub struct ImportOptions<'a> {
    pub encoding: Option<&'static Encoding>,
    pub decimal: Option<DecimalMark>,
    pub dates: Option<DayOrder>,
    /// The name of a workbook's sheet.
    pub sheet: Option<&'a str>,
}

#[derive(Default)]
pub struct Import {
    pub added: usize,
    pub changed: usize,
    pub unchanged: usize,
    /// The errors and warnings. If any is an error, the unit must not be committed.
    pub(super) problems: Problems,
    pub(super) rows: Vec<Row>,
}

impl Import {
    /// Reads a file of any of the kinds, which it tells apart by their content.
    pub fn read(records: &Records<'_>, bytes: &[u8], options: ImportOptions<'_>) -> Self {
        let mut import = Self::default();
        let result = if bytes.len() > MAX_BYTES {
            Err(TooLarge::Bytes.into())
        } else if json::is_json(bytes) && options.sheet.is_none() {
            let text = text::decode_as(bytes, options.encoding.unwrap_or(encoding_rs::UTF_8));
            text.and_then(|text| import.read_json(records, &text, options))
        } else {
            import.read_table(records, bytes, options)
        };
        match result {
            Ok(()) => import,
            Err(problem) => Self::refused(problem),
        }
    }

    /// An import of a file that cannot be read at all.
    pub(super) fn refused(problem: Problem) -> Self {
        let mut import = Self::default();
        import.problems.push(problem);
        import
    }

    /// Makes it ready to be written to a collection that has no records, in place of [`Import::compare`].
    pub(super) fn into_empty_collection(mut self, records: &Records<'_>) -> Self {
        self.assign_slugs(records, &StoredTitles::default());
        self
    }

    /// Says whether a column is imported. One that is almost a field's is an error, since its values would be lost. Any
    /// other is left out, with a warning.
    fn is_column(&mut self, records: &Records<'_>, name: &str, line: usize) -> bool {
        if name.eq_ignore_ascii_case(SLUG) || name == OWNER {
            return true;
        }
        let Err(cause) = records.field_of(name) else { return true };
        let is_foreign = cause.starts_with("there is no field") && !cause.contains("did you mean");
        let problem = if is_foreign {
            Problem::warning(format!("the column `{name}` is no field, and is left out"))
        } else {
            Problem::error(format!("column `{name}`: {cause}"))
        };
        self.problems.push(problem.at(line));
        false
    }

    pub fn has_errors(&self) -> bool {
        self.problems.has_errors()
    }

    /// The first errors and warnings by their lines, and how many more there are.
    pub fn into_problems(self) -> Vec<Problem> {
        self.problems.into_list()
    }

    /// Settles the rows' slugs, counts what they would change, and finds what is wrong with them. It changes no record.
    pub async fn compare(&mut self, records: &Records<'_>, unit: &mut UnitOfWork) -> store::Result<()> {
        let generation = records.prepare(unit, Requirement::Records).await?.generation;
        let unit = unit.unit_for(&records.collection.name);
        let titles = StoredTitles::find(records, unit, &generation, &self.rows).await?;
        self.assign_slugs(records, &titles);
        for rows in self.rows.chunks_mut(LOOKED_UP_AT_ONCE) {
            let slugs: Vec<&str> = rows.iter().map(Row::slug).collect();
            let stored = unit.records_by_slug(&generation, &slugs).await?;
            for row in rows {
                let earlier = stored.get(row.slug());
                let mut record = earlier.cloned().unwrap_or_else(|| row.blank());
                self.problems.extend(row.apply(records, &mut record));
                row.is_unchanged = earlier == Some(&record);
                match earlier {
                    Some(_) if row.is_unchanged => self.unchanged += 1,
                    Some(_) => self.changed += 1,
                    None => self.added += 1,
                }
            }
        }
        Ok(())
    }

    /// Applies the rows that [`Import::compare`] found to change something. They take effect when the unit commits, which
    /// it must not if there are errors now.
    pub async fn apply(&mut self, records: &Records<'_>, unit: &mut UnitOfWork) -> store::Result<()> {
        self.rows.retain(|row| !row.is_unchanged);
        if self.rows.len() <= MAX_IN_PLACE && self.rows.iter().map(Row::size).sum::<usize>() <= MAX_BYTES_AT_ONCE {
            let generation = records.begin_writing(unit).await?;
            return self.write_in_place(records, unit, &generation).await;
        }
        for _ in 0..MAX_ATTEMPTS {
            if records.write_generation(unit, self, false).await? || self.has_errors() {
                return Ok(());
            }
        }
        Err(StoreError::refusing(&"nothing was imported, since other imports kept replacing the collection; try again"))
    }

    /// What would be wrong if none of its records were there yet.
    pub(super) fn problems_if_new(mut self, records: &Records<'_>) -> Vec<Problem> {
        self.problems.extend(self.rows.iter().flat_map(|row| row.apply(records, &mut StoredRecord::default())));
        self.into_problems()
    }

    /// Applies all rows to the live generation, in the unit's transaction.
    pub(super) async fn write_in_place(
        &mut self,
        records: &Records<'_>,
        unit: &mut UnitOfWork,
        generation: &str,
    ) -> store::Result<()> {
        let slugs: Vec<&str> = self.rows.iter().map(Row::slug).collect();
        let stored = unit.records_by_slug(generation, &slugs).await?;
        let mut changed = Vec::new();
        for row in &self.rows {
            let earlier = stored.get(row.slug()).cloned().unwrap_or_else(|| row.blank());
            let mut record = earlier.clone();
            self.problems.extend(row.apply(records, &mut record));
            for text in record.replaced(&earlier) {
                unit.release_uploads(text);
            }
            changed.push(record);
        }
        if self.has_errors() {
            return Ok(());
        }
        let indexed: Vec<_> = changed.into_iter().map(records.indexer(generation)).collect();
        unit.save_records(generation, &indexed).await
    }
}
