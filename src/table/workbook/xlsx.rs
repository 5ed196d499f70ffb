//! Reads the sheets of an `.xlsx` file, a cell at a time.

use std::collections::HashSet;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::number_format::NumberFormat;
use super::sheet::{Merge, Sheet};
use super::{Wanted, damaged};
use crate::problem::Problem;
use crate::table::cell::number_value;
use crate::table::limits::{MAX_COLUMNS, Size};
use crate::table::{Cell, CellType};

type File<'a> = Xlsx<Cursor<&'a [u8]>>;

pub fn read(bytes: &[u8], wanted: Wanted<'_>, size: &mut Size) -> Result<Vec<Sheet>, Problem> {
    let mut file = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let listed = file.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let mut sheets: Vec<Sheet> =
        listed.map(|sheet| Sheet::new(sheet.name.clone(), sheet.visible != SheetVisible::Visible)).collect();
    let mut formats = Vec::new();
    for sheet in sheets.iter_mut().filter(|sheet| wanted.includes(sheet)) {
        read_cells(&mut file, sheet, &mut formats, size)?;
        let merges = file.merge_cells_by_sheet_name(&sheet.name).map_err(damaged)?;
        sheet.merges.extend(merges.into_iter().map(|merge| Merge {
            lines: merge.start.0 as usize + 1..=merge.end.0 as usize + 1,
            columns: merge.start.1 as usize..=(merge.end.1 as usize).min(MAX_COLUMNS - 1),
        }));
    }
    Ok(sheets)
}

/// Reads a sheet's cells. `formats` has the number format of each of the workbook's styles, once any sheet has been
/// read.
fn read_cells(
    file: &mut File<'_>,
    sheet: &mut Sheet,
    formats: &mut Vec<NumberFormat>,
    size: &mut Size,
) -> Result<(), Problem> {
    let is_1904 = file.has_1904_epoch();
    let uncalculated = uncalculated_cells(file, &sheet.name)?;
    let mut reader = file.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
    if formats.is_empty() {
        formats.extend(reader.styles().iter().map(|style| NumberFormat::of(style.number_format.as_ref(), is_1904)));
    }
    let general = NumberFormat::of(None, is_1904);
    let mut line = 1;
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
        let (row, column) = cell.get_position();
        let cell_line = row as usize + 1;
        if cell_line < line {
            return Err(damaged(format!("row {cell_line} of `{}` is out of order", sheet.name)));
        } else if cell_line > line {
            sheet.end_row(line..=line, size)?;
            line = cell_line;
        }
        let (cell_type, text, value) = match cell.get_value() {
            DataRef::Empty if uncalculated.contains(&(row, column)) => {
                (CellType::Uncalculated, String::new(), String::new())
            }
            DataRef::Empty => continue,
            data => describe(data, formats.get(style).unwrap_or(&general)),
        };
        sheet.add_cell(line, column as usize, Cell { cell_type, text: &text, value: &value }, size)?;
    }
    Ok(sheet.end_row(line..=line, size)?)
}

/// The cells that have a formula and no result. They are read apart, since a reader gives formulas or styles.
fn uncalculated_cells(file: &mut File<'_>, sheet: &str) -> Result<HashSet<(u32, u32)>, Problem> {
    let mut reader = file.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut found = HashSet::new();
    let mut size = Size::default();
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
        if cell.formula.is_some() || cell.value != DataRef::Empty {
            size.add_cell(0, "")?;
        }
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            found.insert(cell.pos);
        }
    }
    Ok(found)
}

/// A cell's type, text and value.
fn describe(data: &DataRef<'_>, format: &NumberFormat) -> (CellType, String, String) {
    let text = |text: &str| (CellType::Text, text.replace("\r\n", "\n"), String::new());
    let number = |number: f64| (CellType::Number, format.show_number(number), number_value(number));
    match data {
        DataRef::Empty => text(""),
        DataRef::SharedString(shared) => text(shared),
        DataRef::String(own) | DataRef::DurationIso(own) => text(own),
        DataRef::Int(whole) => number(*whole as f64),
        DataRef::Float(float) => number(*float),
        DataRef::Bool(flag) => (CellType::Boolean, flag.to_string().to_uppercase(), flag.to_string()),
        DataRef::Error(error) => (CellType::Error, error.to_string(), String::new()),
        DataRef::DateTimeIso(iso) => {
            let date = iso.trim_end_matches("T00:00:00");
            (CellType::Date, date.into(), date.into())
        }
        DataRef::DateTime(serial) => match format.date_value(serial.as_f64()) {
            Some(date) if serial.is_datetime() => (CellType::Date, format.show_date(serial.as_f64(), &date), date),
            _ => text(&format.show_time(serial.as_f64())),
        },
    }
}
