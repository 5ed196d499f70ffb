//! Writes a table as CSV or `.xlsx`, a row at a time. No text becomes a formula, a number or a date.

use std::io::{self, Write};

use jiff::civil::DateTime;
use rust_xlsxwriter::{ExcelDateTime, Format as CellFormat, Workbook, Worksheet, XlsxError};

use super::cell::NUMBER_DIGITS;
use super::{Cell, CellType, MAX_ROWS, column_letters, is_error_text};

/// The most characters in a cell of an `.xlsx` file.
const MAX_XLSX_TEXT: usize = 32_767;
/// Wide enough for a date and time, which would otherwise show as `####`.
const COLUMN_WIDTH: u8 = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Csv,
    Xlsx,
}

impl Format {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Xlsx => "xlsx",
        }
    }
}

/// Writes a table, and holds only one row in memory. The first row is the header.
pub struct Writer<W: Write>(Output<W>);

enum Output<W: Write> {
    Csv(Box<csv::Writer<W>>),
    Xlsx(Box<XlsxWriter>, W),
}

impl<W: Write + Send> Writer<W> {
    pub fn new(format: Format, mut out: W) -> io::Result<Self> {
        Ok(Self(match format {
            Format::Csv => {
                // Without a byte-order mark, Excel takes the file for one in a legacy code page.
                out.write_all("\u{feff}".as_bytes())?;
                let writer =
                    csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).flexible(true).from_writer(out);
                Output::Csv(Box::new(writer))
            }
            Format::Xlsx => Output::Xlsx(Box::new(XlsxWriter::new().map_err(io_error)?), out),
        }))
    }

    pub fn write_row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> io::Result<()> {
        match &mut self.0 {
            Output::Csv(writer) => {
                let guard =
                    |cell: Cell<'_>| format!("{}{}", if needs_apostrophe(cell.text) { "'" } else { "" }, cell.text);
                writer.write_record(cells.into_iter().map(guard)).map_err(|error| match error.into_kind() {
                    csv::ErrorKind::Io(error) => error,
                    other => io::Error::other(format!("{other:?}")),
                })
            }
            Output::Xlsx(writer, _) => writer.write_row(cells),
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self.0 {
            Output::Csv(mut writer) => writer.flush(),
            Output::Xlsx(writer, mut out) => {
                let XlsxWriter { mut workbook, sheet, .. } = *writer;
                workbook.push_worksheet(sheet);
                workbook.save_to_writer(&mut out).map_err(io_error)?;
                out.flush()
            }
        }
    }
}

/// Writes rows of texts as CSV.
pub fn write<Text: AsRef<str>>(rows: impl IntoIterator<Item = impl IntoIterator<Item = Text>>) -> String {
    // Writing CSV to memory cannot fail.
    String::from_utf8_lossy(&write_texts(Format::Csv, rows).unwrap_or_default()).into_owned()
}

/// Writes rows of texts as `.xlsx`. It fails if there are more of them, or a longer one, than a workbook holds.
pub fn write_workbook<Text: AsRef<str>>(
    rows: impl IntoIterator<Item = impl IntoIterator<Item = Text>>,
) -> io::Result<Vec<u8>> {
    write_texts(Format::Xlsx, rows)
}

fn write_texts<Text: AsRef<str>>(
    format: Format,
    rows: impl IntoIterator<Item = impl IntoIterator<Item = Text>>,
) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut writer = Writer::new(format, &mut bytes)?;
    for row in rows {
        let texts: Vec<Text> = row.into_iter().collect();
        writer.write_row(texts.iter().map(|text| Cell::text(text.as_ref())))?;
    }
    writer.finish()?;
    Ok(bytes)
}

/// Whether a spreadsheet would take this cell of a CSV file for a formula or an error. One that only looks like such a
/// cell behind an apostrophe gets another, so that it comes back whole.
pub(super) fn needs_apostrophe(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    let is_negative_number =
        text.starts_with('-') && text.ends_with(|c: char| c.is_ascii_digit()) && text.parse::<f64>().is_ok();
    let is_formula = text.trim_start_matches([' ', '\n']).starts_with(['=', '+', '-', '@', '\t', '\r']);
    (is_formula && !is_negative_number) || is_error_text(text)
}

/// A workbook of one sheet, whose finished rows wait in a temporary file.
struct XlsxWriter {
    workbook: Workbook,
    sheet: Worksheet,
    /// Keeps a text from turning into a number or a formula when someone edits it.
    text_format: CellFormat,
    header_format: CellFormat,
    next_row: u32,
}

impl XlsxWriter {
    fn new() -> Result<Self, XlsxError> {
        let mut workbook = Workbook::new();
        let mut sheet = workbook.new_worksheet_with_constant_memory()?;
        sheet.set_freeze_panes(1, 0)?;
        let text_format = CellFormat::new().set_num_format("@");
        Ok(Self { workbook, sheet, header_format: text_format.clone().set_bold(), text_format, next_row: 0 })
    }

    fn write_row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> io::Result<()> {
        for (column, cell) in (0..=u16::MAX).zip(cells) {
            self.write_cell(column, cell).map_err(|error| match error {
                XlsxError::MaxStringLengthExceeded => io::Error::other(format!(
                    "cell {}{} has more than the {MAX_XLSX_TEXT} characters that fit in a workbook's cell; use CSV instead",
                    column_letters(column.into()),
                    self.next_row + 1
                )),
                error => io_error(error),
            })?;
        }
        self.next_row += 1;
        Ok(())
    }

    /// Writes one cell. A number or a date that a spreadsheet would change is written as text.
    fn write_cell(&mut self, column: u16, cell: Cell<'_>) -> Result<(), XlsxError> {
        let Self { sheet, next_row: row, .. } = self;
        if *row == 0 {
            sheet.set_column_width(column, COLUMN_WIDTH)?;
            sheet.write_string_with_format(*row, column, cell.text, &self.header_format)?;
        } else if cell.cell_type == CellType::Boolean {
            sheet.write_boolean(*row, column, cell.value == "true")?;
        } else if cell.cell_type == CellType::Number
            && let Some((number, format)) = exact_number(cell.value)
        {
            sheet.write_number_with_format(*row, column, number, &format)?;
        } else if cell.cell_type == CellType::Date
            && let Some((date, format)) = exact_date(cell.value)
        {
            sheet.write_datetime_with_format(*row, column, date, &format)?;
        } else {
            sheet.write_string_with_format(*row, column, cell.text, &self.text_format)?;
        }
        Ok(())
    }
}

/// The number, and the format that shows its decimals, if a spreadsheet keeps all of its digits.
fn exact_number(value: &str) -> Option<(f64, CellFormat)> {
    let digits = value.strip_prefix('-').unwrap_or(value);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let is_plain = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    let has_leading_zero = whole.len() > 1 && whole.starts_with('0');
    if !is_plain || has_leading_zero || whole.len() + fraction.len() > NUMBER_DIGITS {
        return None;
    }
    let code = if fraction.is_empty() { "0".into() } else { format!("0.{}", "0".repeat(fraction.len())) };
    Some((value.parse().ok()?, CellFormat::new().set_num_format(code)))
}

/// The date and its format, if a spreadsheet can hold it: it has no offset and no part of a second, and is after 1900,
/// in which year spreadsheets disagree.
fn exact_date(value: &str) -> Option<(ExcelDateTime, CellFormat)> {
    let written: DateTime = value.parse().ok()?;
    let has_time = written.to_string() == value;
    if (!has_time && written.date().to_string() != value) || written.year() <= 1900 || written.subsec_nanosecond() > 0 {
        return None;
    }
    let day = ExcelDateTime::from_ymd(written.year() as u16, written.month() as u8, written.day() as u8).ok()?;
    let date = day.and_hms(written.hour() as u16, written.minute() as u8, written.second()).ok()?;
    Some((date, CellFormat::new().set_num_format(if has_time { "yyyy-mm-dd hh:mm:ss" } else { "yyyy-mm-dd" })))
}

fn io_error(error: XlsxError) -> io::Error {
    match error {
        XlsxError::IoError(error) => error,
        XlsxError::RowColumnLimitError => {
            io::Error::other(format!("a workbook holds at most {MAX_ROWS} rows; use CSV instead"))
        }
        error => io::Error::other(error.to_string()),
    }
}
