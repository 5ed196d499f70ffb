//! Reads the sheets of an `.ods` file, a cell at a time (OpenDocument 1.3, part 3, chapter 9).
//!
//! Each cell has both its value and the text that it shows. calamine gives only the value, and expands repeated rows in
//! memory before they can be counted.

use std::collections::HashSet;
use std::io::BufRead;

use quick_xml::Reader;
use quick_xml::escape::{resolve_xml_entity, unescape};
use quick_xml::events::{BytesStart, Event};

use super::sheet::{Merge, Sheet};
use super::{Wanted, damaged};
use crate::problem::Problem;
use crate::table::cell::number_value;
use crate::table::limits::{MAX_CELL, MAX_COLUMNS, Size};
use crate::table::{Cell, CellType};

/// The part that has the sheets.
pub const CONTENT: &str = "content.xml";

pub fn read(content: impl BufRead, wanted: Wanted<'_>, size: &mut Size) -> Result<Vec<Sheet>, Problem> {
    let mut xml = Xml(Reader::from_reader(content));
    xml.0.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    let mut sheets = Vec::new();
    let mut style = None;
    let mut hiding_styles = HashSet::new();
    loop {
        buffer.clear();
        let tag = match xml.0.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => tag,
            Event::Eof => return Ok(sheets),
            _ => continue,
        };
        match tag.local_name().into_inner() {
            "style" => style = attribute(&tag, "name")?,
            "table-properties" if attribute(&tag, "display")?.as_deref() == Some("false") => {
                hiding_styles.extend(style.take());
            }
            "table" => {
                let is_hidden = attribute(&tag, "style-name")?.is_some_and(|style| hiding_styles.contains(&style));
                let mut sheet = Sheet::new(attribute(&tag, "name")?.unwrap_or_default(), is_hidden);
                if wanted.includes(&sheet) {
                    xml.read_sheet(&mut sheet, size)?;
                } else {
                    xml.skip(&tag)?;
                }
                size.add_row()?;
                sheets.push(sheet);
            }
            _ => {}
        }
    }
}

struct Xml<R>(Reader<R>);

impl<R: BufRead> Xml<R> {
    /// The next event within an element.
    fn next<'b>(&mut self, buffer: &'b mut Vec<u8>) -> Result<Event<'b>, Problem> {
        buffer.clear();
        match self.0.read_event_into(buffer).map_err(damaged)? {
            Event::Eof => Err(damaged("it ends within a sheet")),
            event => Ok(event),
        }
    }

    fn skip(&mut self, tag: &BytesStart<'_>) -> Result<(), Problem> {
        self.0.read_to_end_into(tag.name(), &mut Vec::new()).map_err(damaged)?;
        Ok(())
    }

    /// Reads a sheet's rows. They may stand in groups, which are passed through.
    fn read_sheet(&mut self, sheet: &mut Sheet, size: &mut Size) -> Result<(), Problem> {
        let mut buffer = Vec::new();
        let mut line = 1;
        loop {
            match self.next(&mut buffer)? {
                Event::Start(tag) if tag.local_name().into_inner() == "table-row" => {
                    let repeats = count(&tag, "number-rows-repeated")?;
                    self.read_row(sheet, line, size)?;
                    sheet.end_row(line..=line + repeats - 1, size)?;
                    line += repeats;
                }
                Event::Start(tag) if tag.local_name().into_inner() == "shapes" => self.skip(&tag)?,
                Event::End(tag) if tag.local_name().into_inner() == "table" => return Ok(()),
                _ => {}
            }
        }
    }

    fn read_row(&mut self, sheet: &mut Sheet, line: usize, size: &mut Size) -> Result<(), Problem> {
        let mut buffer = Vec::new();
        let mut column = 0;
        loop {
            let tag = match self.next(&mut buffer)? {
                Event::Start(tag) => tag,
                Event::End(_) => return Ok(()),
                _ => continue,
            };
            let attributes = CellAttributes::of(&tag)?;
            let columns = column..column + attributes.repeats;
            column = columns.end;
            // What a merged cell covers may still hold a value, which the sheet does not show.
            if tag.local_name().into_inner() != "table-cell" {
                self.skip(&tag)?;
                continue;
            }
            if attributes.rows_spanned > 1 || attributes.columns_spanned > 1 {
                size.add_cell(columns.start, "")?;
                sheet.merges.push(Merge {
                    lines: line..=line + attributes.rows_spanned - 1,
                    columns: columns.start..=(columns.start + attributes.columns_spanned).min(MAX_COLUMNS) - 1,
                });
            }
            let (cell_type, text, value) = attributes.describe(self.read_paragraphs()?);
            let cell = Cell { cell_type, text: &text, value: &value };
            if cell != Cell::default() {
                columns.into_iter().try_for_each(|column| sheet.add_cell(line, column, cell, size))?;
            }
        }
    }

    /// A cell's text, without its comments and drawings. `None` if it has no paragraph.
    fn read_paragraphs(&mut self) -> Result<Option<String>, Problem> {
        let mut buffer = Vec::new();
        let mut text: Option<String> = None;
        loop {
            match self.next(&mut buffer)? {
                Event::Start(tag) if matches!(tag.local_name().into_inner(), "p" | "h") => {
                    if let Some(earlier) = &mut text {
                        earlier.push('\n');
                    }
                    self.read_paragraph(text.get_or_insert_default())?;
                }
                Event::Start(tag) => self.skip(&tag)?,
                Event::End(_) => return Ok(text),
                _ => {}
            }
        }
    }

    /// Appends a paragraph, but no more of it than shows that the cell is over the limit.
    fn read_paragraph(&mut self, text: &mut String) -> Result<(), Problem> {
        let mut buffer = Vec::new();
        let mut depth = 1;
        while depth > 0 {
            let mut append = |more: &str| text.push_str(if text.len() > MAX_CELL { "" } else { more });
            match self.next(&mut buffer)? {
                Event::Start(tag) if matches!(tag.local_name().into_inner(), "annotation" | "ruby-text") => {
                    self.skip(&tag)?;
                }
                Event::Start(tag) => {
                    depth += 1;
                    match tag.local_name().into_inner() {
                        "s" => append(&" ".repeat(count(&tag, "c")?.min(MAX_CELL + 1))),
                        "tab" => append("\t"),
                        "line-break" => append("\n"),
                        _ => {}
                    }
                }
                Event::End(_) => depth -= 1,
                Event::Text(raw) => append(&raw.xml10_content()),
                Event::CData(raw) => append(&raw.xml10_content()),
                Event::GeneralRef(reference) => match reference.resolve_char_ref().map_err(damaged)? {
                    Some(character) => append(character.encode_utf8(&mut [0; 4])),
                    None => append(resolve_xml_entity(&reference).ok_or_else(|| damaged("it has an unknown entity"))?),
                },
                _ => {}
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct CellAttributes {
    repeats: usize,
    rows_spanned: usize,
    columns_spanned: usize,
    value_type: String,
    value: String,
    has_formula: bool,
}

impl CellAttributes {
    fn of(tag: &BytesStart<'_>) -> Result<Self, Problem> {
        let mut cell = Self { repeats: 1, rows_spanned: 1, columns_spanned: 1, ..Self::default() };
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(damaged)?;
            let value = unescape(&attribute.value).map_err(damaged)?;
            match attribute.key.local_name().into_inner() {
                "number-columns-repeated" => cell.repeats = parse_count(&value)?,
                "number-rows-spanned" => cell.rows_spanned = parse_count(&value)?,
                "number-columns-spanned" => cell.columns_spanned = parse_count(&value)?,
                // LibreOffice gives an error a second type, in a namespace of its own.
                "value-type" if cell.value_type != "error" => cell.value_type = value.into(),
                "value" | "date-value" | "time-value" | "boolean-value" | "string-value" => cell.value = value.into(),
                "formula" => cell.has_formula = true,
                _ => {}
            }
        }
        Ok(cell)
    }

    /// The cell's type, text and value. `shown` is the text of its paragraphs.
    fn describe(self, shown: Option<String>) -> (CellType, String, String) {
        let (cell_type, value) = match self.value_type.as_str() {
            "float" | "percentage" | "currency" if let Ok(number) = self.value.parse() => {
                (CellType::Number, number_value(number))
            }
            "date" => (CellType::Date, self.value.trim_end_matches("T00:00:00").to_owned()),
            "boolean" => (CellType::Boolean, matches!(self.value.as_str(), "true" | "TRUE" | "1").to_string()),
            "error" => return (CellType::Error, shown.unwrap_or(self.value), String::new()),
            "" if self.has_formula && shown.is_none() => return (CellType::Uncalculated, String::new(), String::new()),
            _ => return (CellType::Text, shown.unwrap_or(self.value), String::new()),
        };
        // An exponent cuts digits, and a column that is too narrow shows `###`.
        let is_whole = |shown: &String| !shown.is_empty() && !["E+", "E-", "###"].iter().any(|cut| shown.contains(cut));
        (cell_type, shown.filter(is_whole).unwrap_or_else(|| value.clone()), value)
    }
}

fn attribute(tag: &BytesStart<'_>, local_name: &str) -> Result<Option<String>, Problem> {
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(damaged)?;
        if attribute.key.local_name().into_inner() == local_name {
            return Ok(Some(unescape(&attribute.value).map_err(damaged)?.into()));
        }
    }
    Ok(None)
}

/// An attribute that says how many there are of something, which is 1 if it is left out.
fn count(tag: &BytesStart<'_>, local_name: &str) -> Result<usize, Problem> {
    attribute(tag, local_name)?.map_or(Ok(1), |count| parse_count(&count))
}

fn parse_count(written: &str) -> Result<usize, Problem> {
    let count: u32 = written.trim().parse().map_err(|_| damaged("a number of rows, columns or spaces is wrong"))?;
    Ok(count.max(1) as usize)
}
