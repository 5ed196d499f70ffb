//! One sheet of a workbook, whichever kind of file it came from.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use crate::problem::Problem;
use crate::table::limits::{Size, TooLarge};
use crate::table::{Cell, Cells, Row, column_letters};

#[derive(Default)]
pub struct Sheet {
    pub name: String,
    pub is_hidden: bool,
    /// Its rows in order, without the blank ones. There are none if the sheet was not wanted.
    pub rows: Vec<Row>,
    pub merges: Vec<Merge>,
    /// The row that is being read.
    open_row: Cells,
}

/// Cells that show as one, with the value of the first.
pub struct Merge {
    pub lines: RangeInclusive<usize>,
    pub columns: RangeInclusive<usize>,
}

impl Sheet {
    pub fn new(name: String, is_hidden: bool) -> Self {
        Self { name, is_hidden, ..Self::default() }
    }

    /// Adds a cell to the row that is being read. Cells come from left to right, and those left out are empty.
    pub fn add_cell(&mut self, line: usize, column: usize, cell: Cell<'_>, size: &mut Size) -> Result<(), Problem> {
        let place = || format!("cell {}{line} of `{}`", column_letters(column), self.name);
        if column < self.open_row.width() {
            return Err(super::damaged(format!("{} is out of order", place())));
        }
        size.add_cell(column, cell.text).map_err(|limit| limit.at(line, &place()))?;
        while self.open_row.width() < column {
            size.add_cell(column, "")?;
            self.open_row.push(Cell::default());
        }
        self.open_row.push(cell);
        Ok(())
    }

    /// Ends the row that is being read, which stands on each of `lines`.
    pub fn end_row(&mut self, lines: RangeInclusive<usize>, size: &mut Size) -> Result<(), TooLarge> {
        let cells = self.open_row.take();
        if cells.is_blank() {
            return Ok(());
        }
        let (first, last) = lines.into_inner();
        for line in first..last {
            size.add_row()?;
            cells.iter().enumerate().try_for_each(|(column, cell)| size.add_cell(column, cell.text))?;
            self.rows.push(Row { line, cells: cells.clone() });
        }
        size.add_row()?;
        self.rows.push(Row { line: last, cells });
        Ok(())
    }

    /// Gives each row that a merged cell reaches down into its value.
    pub fn fill_merged_down(&mut self, size: &mut Size) -> Result<(), TooLarge> {
        let mut copies = Vec::new();
        for merge in &self.merges {
            let column = *merge.columns.start();
            let Some(first) = self.row_on(*merge.lines.start()) else { continue };
            for row in (first + 1..self.rows.len()).take_while(|row| merge.lines.contains(&self.rows[*row].line)) {
                size.add_cell(column, &self.rows[first].cells[column])?;
                copies.push(CellCopy { to: (row, column), from: (first, column) });
            }
        }
        self.copy(copies, size)
    }

    /// Gives each named column that a merged cell reaches across into its value.
    pub fn fill_merged_across(&mut self, is_named: impl Fn(usize) -> bool, size: &mut Size) -> Result<(), TooLarge> {
        let mut copies = Vec::new();
        for merge in self.merges.iter().filter(|merge| merge.columns.start() < merge.columns.end()) {
            let (left, right) = merge.columns.clone().into_inner();
            let first = self.rows.partition_point(|row| row.line < *merge.lines.start());
            for row in (first..self.rows.len()).take_while(|row| merge.lines.contains(&self.rows[*row].line)) {
                for column in left + 1..=right {
                    size.add_cell(column, &self.rows[row].cells[left])?;
                    if is_named(column) {
                        copies.push(CellCopy { to: (row, column), from: (row, left) });
                    }
                }
            }
        }
        self.copy(copies, size)
    }

    /// Takes out the rows that have only one cell, which is merged across named columns. Gives their lines.
    pub fn remove_headings(&mut self, is_named: impl Fn(usize) -> bool) -> Vec<usize> {
        let merges: HashMap<(usize, usize), &Merge> =
            self.merges.iter().map(|merge| ((*merge.lines.start(), *merge.columns.start()), merge)).collect();
        let first_filled = |row: &Row| row.cells.iter().take_while(Cell::is_blank).count();
        let is_heading = |row: &mut Row| {
            merges.get(&(row.line, first_filled(row))).is_some_and(|merge| {
                row.cells.iter().filter(|cell| !cell.is_blank()).count() == 1
                    && merge.columns.clone().filter(|column| is_named(*column)).nth(1).is_some()
            })
        };
        self.rows.extract_if(.., is_heading).map(|row| row.line).collect()
    }

    fn row_on(&self, line: usize) -> Option<usize> {
        self.rows.binary_search_by_key(&line, |row| row.line).ok()
    }

    fn copy(&mut self, mut copies: Vec<CellCopy>, size: &mut Size) -> Result<(), TooLarge> {
        copies.sort_unstable_by_key(|copy| copy.to);
        for copies in copies.chunk_by(|one, other| one.to.0 == other.to.0) {
            let (row, last_column) = copies[copies.len() - 1].to;
            let width = self.rows[row].cells.width();
            (width..last_column).try_for_each(|column| size.add_cell(column, ""))?;
            let mut filled = Cells::default();
            for column in 0..width.max(last_column + 1) {
                let copy = copies.binary_search_by_key(&column, |copy| copy.to.1);
                let (row, column) = copy.map_or((row, column), |found| copies[found].from);
                filled.push(self.rows[row].cells.get(column));
            }
            self.rows[row].cells = filled;
        }
        Ok(())
    }
}

/// A cell to copy. Each place is a position in [`Sheet::rows`], and a column.
struct CellCopy {
    to: (usize, usize),
    from: (usize, usize),
}
