//! Tables as spreadsheets save them, and as they can safely open them: CSV and workbooks.

mod cell;
mod code_page;
mod delimited;
mod error_text;
mod limits;
mod workbook;
mod write;

use std::cmp::Reverse;

pub use cell::{Cell, CellType, Cells, column_letters};
use encoding_rs::Encoding;
pub use error_text::is_error_text;
pub use limits::{MAX_BYTES, MAX_COLUMNS, MAX_ROWS, Size, TooLarge};
pub use workbook::is_workbook;
pub use write::{Format, Writer, write, write_workbook};

use crate::locale::Locale;
use crate::problem::Problem;

/// How far down a header is sought, below titles and notes.
const MAX_TITLE_ROWS: usize = 20;

pub struct Table {
    pub header: Header,
    /// The rows below the header, without the empty ones.
    pub rows: Vec<Row>,
    pub source: Source,
    /// The rows that could not be read, and warnings.
    pub problems: Vec<Problem>,
}

pub struct Header {
    pub line: usize,
    /// The columns' names, trimmed. No row has a value beyond the last.
    pub cells: Vec<String>,
}

pub struct Row {
    /// The line of a CSV file on which it begins, or its number in a sheet.
    pub line: usize,
    pub cells: Cells,
}

/// What a table was read from.
#[derive(PartialEq)]
pub enum Source {
    Csv { separator: u8 },
    Sheet { name: String },
}

/// What a caller knows of the table that it wants.
pub struct Expected<'a> {
    /// How much a row looks like the header; 0 if it cannot be.
    pub as_header: &'a dyn Fn(&[String]) -> usize,
    pub no_header: String,
    /// The languages of a table with this header, which suggest a code page.
    pub languages: &'a dyn Fn(&[String]) -> Vec<Locale>,
}

impl Table {
    /// Reads CSV, `.xlsx` or `.ods`, which it tells apart by their content.
    ///
    /// With no `encoding`, CSV that is not Unicode is read in the code page of its languages, with a warning. Of a
    /// workbook it reads the visible sheet whose header fits best.
    pub fn read(bytes: &[u8], encoding: Option<&'static Encoding>, expected: &Expected<'_>) -> Result<Self, Problem> {
        if bytes.len() > MAX_BYTES {
            return Err(TooLarge::Bytes.into());
        }
        if is_workbook(bytes) {
            workbook::read(bytes, None, expected)
        } else {
            delimited::read(bytes, encoding, expected)
        }
    }

    /// Reads the sheet of a workbook that has this name, hidden or not.
    pub fn read_sheet(bytes: &[u8], name: &str, expected: &Expected<'_>) -> Result<Self, Problem> {
        if !is_workbook(bytes) {
            return Err(Problem::error("this file is not a workbook, so it has no sheets; leave out `--sheet`"));
        }
        workbook::read(bytes, Some(name), expected)
    }
}

impl Source {
    /// Names a cell for a message, as in "cell C7 of `Prices`". A CSV file has only lines.
    pub fn cell_name(&self, line: usize, column: usize) -> Option<String> {
        match self {
            Self::Csv { .. } => None,
            Self::Sheet { name } => Some(format!("cell {}{line} of `{name}`", column_letters(column))),
        }
    }
}

/// A row that may be the header. The best one is the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HeaderMatch {
    score: Reverse<usize>,
    /// How many rows are above it.
    index: usize,
}

impl Expected<'_> {
    /// The first of the top rows that looks most like the header.
    fn find_header(&self, rows: impl Iterator<Item = Vec<String>>) -> Option<HeaderMatch> {
        let scores = rows.take(MAX_TITLE_ROWS).map(|cells| (self.as_header)(&cells)).enumerate();
        scores.filter(|(_, score)| *score > 0).map(|(index, score)| HeaderMatch { score: Reverse(score), index }).min()
    }
}

impl Header {
    fn of(row: &Row) -> Self {
        Self { line: row.line, cells: row.cells.iter().map(|cell| cell.text.trim().to_owned()).collect() }
    }

    /// Whether `cells` only repeat the header, as at the top of each printed page.
    fn is_repeated_in(&self, cells: &Cells) -> bool {
        self.cells.iter().enumerate().all(|(column, name)| cells[column].trim() == name)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn read(bytes: &[u8]) -> Result<Table, Problem> {
        let as_header = |cells: &[String]| usize::from(cells.first().is_some_and(|name| name == "id"));
        Table::read(
            bytes,
            None,
            &Expected { as_header: &as_header, no_header: String::new(), languages: &|_| Vec::new() },
        )
    }

    fn second_column(bytes: &[u8]) -> Vec<String> {
        let table = read(bytes).unwrap();
        assert!(!table.problems.iter().any(Problem::is_error), "{:?}", table.problems);
        assert!(table.rows.iter().all(|row| row.cells.get(1).cell_type == CellType::Text));
        table.rows.iter().map(|row| row.cells[1].to_owned()).collect()
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_text_comes_back_and_none_is_a_formula(
            texts in prop::collection::vec("[-+=@'\" ,;\t\n1aé<&]{0,6}|'?#N/A|_x000D_", 1..6),
        ) {
            let rows: Vec<[&str; 2]> = [["id", "text"]].into_iter().chain(texts.iter().map(|text| ["x", text])).collect();
            let written = write(rows.clone());
            prop_assert_eq!(&second_column(written.as_bytes()), &texts);
            for record in csv::Reader::from_reader(written.as_bytes()).records() {
                prop_assert!(!record.unwrap()[1].starts_with(['=', '+', '@', '\t']));
            }
            prop_assert_eq!(&second_column(&write_workbook(rows).unwrap()), &texts);
        }

        #[test]
        fn no_line_is_lost_to_a_stray_quote(cells in prop::collection::vec("\"?[ab]{1,2}(\" ?[ab]){0,2}", 1..5)) {
            let lines: String = cells.iter().map(|cell| format!("x\t{cell}\n")).collect();
            let table = read(format!("id\ttext\n{lines}").as_bytes()).unwrap();
            if table.problems.is_empty() {
                prop_assert_eq!(table.rows.iter().map(|row| &row.cells[1]).collect::<Vec<_>>(), cells);
            }
        }
    }
}
