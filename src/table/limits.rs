//! How large a table may be. Within these limits it is read in well under 1 GiB of memory.

use crate::problem::Problem;

/// The most bytes in a file, and in the text of all of its cells.
pub const MAX_BYTES: usize = 128 << 20;
/// The most rows: as many as a sheet has in Excel and LibreOffice.
pub const MAX_ROWS: usize = 1 << 20;
/// The most columns: as many as a sheet has in Excel and LibreOffice.
pub const MAX_COLUMNS: usize = 1 << 14;
pub const MAX_CELLS: usize = 10_000_000;
/// The bytes of one cell's text.
pub const MAX_CELL: usize = 4 << 20;

/// The limit that a table is over.
#[derive(Clone, Copy, Debug)]
pub enum TooLarge {
    Bytes,
    Rows,
    Columns,
    Cells,
    Cell,
}

/// How much of a table has been read.
#[derive(Default)]
pub struct Size {
    rows: usize,
    cells: usize,
    bytes: usize,
}

impl Size {
    pub fn add_row(&mut self) -> Result<(), TooLarge> {
        self.rows += 1;
        if self.rows > MAX_ROWS { Err(TooLarge::Rows) } else { Ok(()) }
    }

    pub fn add_cell(&mut self, column: usize, text: &str) -> Result<(), TooLarge> {
        self.cells += 1;
        self.bytes += text.len();
        if column >= MAX_COLUMNS {
            Err(TooLarge::Columns)
        } else if text.len() > MAX_CELL {
            Err(TooLarge::Cell)
        } else if self.cells > MAX_CELLS {
            Err(TooLarge::Cells)
        } else if self.bytes > MAX_BYTES {
            Err(TooLarge::Bytes)
        } else {
            Ok(())
        }
    }
}

impl TooLarge {
    /// The problem of going over the limit on this line, in the cell or field that `place` names.
    pub fn at(self, line: usize, place: &str) -> Problem {
        let problem = Problem::from(self).at(line);
        match self {
            Self::Cell => Problem { message: format!("{place}: {}", problem.message), ..problem },
            Self::Bytes | Self::Rows | Self::Columns | Self::Cells => problem,
        }
    }
}

impl From<TooLarge> for Problem {
    fn from(limit: TooLarge) -> Self {
        let split = "split it into several files";
        Self::error(match limit {
            TooLarge::Bytes => format!("this file holds more than the limit of {} MiB; {split}", MAX_BYTES >> 20),
            TooLarge::Rows => format!("this file has more than the limit of {MAX_ROWS} rows; {split}"),
            TooLarge::Cells => format!("this file has more than the limit of {MAX_CELLS} cells; {split}"),
            TooLarge::Columns => format!("this file has more than the limit of {MAX_COLUMNS} columns; delete some"),
            TooLarge::Cell => format!("this text is longer than the limit of {} MiB; shorten it", MAX_CELL >> 20),
        })
    }
}
