//! Reads CSV and its kin, whose cells are separated by commas, semicolons, tabs or bars.

use std::borrow::Cow;

use csv::StringRecord;
use encoding_rs::{Encoding, UTF_8};

use super::error_text::is_error_text;
use super::limits::{MAX_CELLS, Size, TooLarge};
use super::write::needs_apostrophe;
use super::{Cell, CellType, Cells, Expected, Header, MAX_TITLE_ROWS, Row, Source, Table, code_page, column_letters};
use crate::problem::Problem;
use crate::text;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How much of a file the header is sought in.
const MAX_HEAD: usize = 1 << 20;

pub fn read(bytes: &[u8], encoding: Option<&'static Encoding>, expected: &Expected<'_>) -> Result<Table, Problem> {
    let undecoded = match text::decode_as(bytes, encoding.unwrap_or(UTF_8)) {
        Ok(text) => return parse(text, expected),
        Err(problem) => Problem { message: problem.message + ", or name its code page with `--encoding`", ..problem },
    };
    if encoding.is_none()
        && let Some(code_page) = likely_code_page(bytes, expected)
        && let Ok(text) = text::decode_as(bytes, code_page)
    {
        let mut table = parse(text, expected)?;
        table.problems.push(Problem::warning(format!(
            "this is not UTF-8, so it was read as {}; if that is wrong, import it again with `--encoding`",
            code_page.name()
        )));
        return Ok(table);
    }
    Err(undecoded)
}

/// The code page of the languages that the header names.
fn likely_code_page(bytes: &[u8], expected: &Expected<'_>) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_HEAD)]);
    let names = Layout::find(&head, expected).map(|layout| layout.names).unwrap_or_default();
    let names: Vec<String> = names.iter().map(|name| name.trim().to_owned()).collect();
    code_page::shared_by(&(expected.languages)(&names)).filter(|page| !code_page::is_damaged_utf8(bytes, page))
}

/// How a file's table is laid out.
struct Layout {
    separator: u8,
    title_rows: usize,
    names: Vec<String>,
}

impl Layout {
    fn find(text: &str, expected: &Expected<'_>) -> Option<Self> {
        let head = &text[..text.floor_char_boundary(MAX_HEAD)];
        let rows = |separator| records(head, separator).map(|record| record.fields.iter().map(String::from).collect());
        let found =
            SEPARATORS.into_iter().filter_map(|separator| Some((expected.find_header(rows(separator))?, separator)));
        let (header, separator) = found.min_by_key(|(header, _)| *header)?;
        Some(Self { separator, title_rows: header.index, names: rows(separator).nth(header.index)? })
    }

    /// A header with a space after each separator shows that the cells' first spaces are padding too.
    fn is_padded(&self) -> bool {
        self.names.len() > 1 && self.names[1..].iter().all(|name| name.starts_with(' '))
    }
}

fn parse(mut text: Cow<'_, str>, expected: &Expected<'_>) -> Result<Table, Problem> {
    let layout = Layout::find(&text, expected).ok_or_else(|| no_header(&text, expected))?;
    let separator = layout.separator;
    // A row is split whole before its cells can be counted.
    if memchr::memchr_iter(separator, text.as_bytes()).count() > MAX_CELLS {
        return Err(TooLarge::Cells.into());
    }
    if layout.is_padded() {
        text = unpadded(&text, separator.into()).into();
    }
    let mut records = records(&text, separator).skip(layout.title_rows);
    let mut size = Size::default();
    let first = records.next().ok_or_else(|| no_header(&text, expected))?;
    let names = first.texts(separator).map_err(|cause| Problem::error(cause).at(first.line))?;
    let header = Header::of(&pack(first.line, &names, &mut size)?);
    let mut rows = Vec::new();
    let mut problems = Vec::new();
    for record in records.filter(|record| !record.is_empty()) {
        size.add_row()?;
        let texts = match record.texts(separator) {
            Ok(texts) => texts,
            Err(cause) => {
                problems.push(Problem::error(cause).at(record.line));
                continue;
            }
        };
        let row = pack(record.line, &texts, &mut size)?;
        if row.cells.iter().skip(header.cells.len()).any(|cell| !cell.is_blank()) {
            let message = "this row has more cells than the header; a text with a separator in it needs quotes";
            problems.push(Problem::error(message).at(row.line));
        } else if !header.is_repeated_in(&row.cells) {
            if let Some(warning) = record.warning(separator, header.cells.len(), rows.last()) {
                problems.push(Problem::warning(warning).at(row.line));
            }
            rows.push(row);
        }
    }
    Ok(Table { header, rows, source: Source::Csv { separator }, problems })
}

fn no_header(text: &str, expected: &Expected<'_>) -> Problem {
    let begins_json = |line: &str| matches!(line.trim(), "[" | "{") || line.starts_with("[{");
    if text.trim().is_empty() {
        Problem::error(format!("this file is empty, so {}", expected.no_header)).at(1)
    } else if text.trim_start().starts_with('<') {
        // Many programs export a web page or XML, and name it `.xls`.
        Problem::error("this file is HTML or XML; open it in a spreadsheet, and save it as .xlsx, .ods or CSV")
    } else if let Some(above @ 1..) = text.lines().take(MAX_TITLE_ROWS).position(begins_json) {
        Problem::error("JSON begins on this line; delete what stands before and after it").at(above + 1)
    } else {
        Problem::error(&expected.no_header).at(1)
    }
}

fn pack(line: usize, texts: &[&str], size: &mut Size) -> Result<Row, Problem> {
    let mut cells = Cells::default();
    for (column, text) in texts.iter().enumerate() {
        size.add_cell(column, text).map_err(|limit| limit.at(line, &format!("column {}", column_letters(column))))?;
        cells.push(match text.strip_prefix('\'') {
            Some(guarded) if needs_apostrophe(guarded) => Cell::text(guarded),
            _ if is_error_text(text) => Cell { cell_type: CellType::Error, ..Cell::text(text) },
            _ => Cell::text(text),
        });
    }
    Ok(Row { line, cells: cells.take() })
}

/// A row as the `csv` crate splits it.
struct Record<'a> {
    line: usize,
    fields: StringRecord,
    /// The file from the row's first character on.
    source: &'a str,
}

fn records(text: &str, separator: u8) -> impl Iterator<Item = Record<'_>> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    reader.into_records().flatten().filter_map(|fields| {
        // A record's position is that of the empty lines before it.
        let position = fields.position()?;
        let rest = text.get(position.byte() as usize..)?;
        let source = rest.trim_start_matches('\n');
        Some(Record { line: position.line() as usize + rest.len() - source.len(), fields, source })
    })
}

impl Record<'_> {
    /// Whether it has no text, or is the fence that ends a table copied from Markdown.
    fn is_empty(&self) -> bool {
        let text = self.fields.as_slice().trim();
        text.is_empty() || (text == "```" && self.fields.len() == 1)
    }

    /// Why a row that is valid CSV may not be what its author meant. The header has `width` cells.
    fn warning(&self, separator: u8, width: usize, previous: Option<&Row>) -> Option<&'static str> {
        let line_breaks = self.fields.as_slice().matches('\n').count();
        let mut lines = self.source.split('\n').take(line_breaks + 1);
        let is_whole_row = |line: &str| line.split(char::from(separator)).count() == width;
        if line_breaks > 0 && width > 1 && lines.all(is_whole_row) {
            return Some(
                "quotes make one row of lines that each look like a row; if a quote is an inch or ditto mark, \
                 put its cell in quotes and double it",
            );
        }
        let is_short = self.fields.len() < width && previous.is_some_and(|row| row.cells.width() >= width);
        if is_short && !self.source.contains('\n') {
            return Some("the file ends within this row, so it may be cut short; the missing cells count as empty");
        }
        None
    }

    /// The cells' texts, or what is wrong with their quotes.
    ///
    /// The `csv` crate takes any quote at the start of a cell for an opening one, and drops it. So each such cell is
    /// compared with the source. If it was not quoted as a whole, as in `"Best" pipe`, it is kept as it was typed.
    fn texts(&self, separator: u8) -> Result<Vec<&str>, &'static str> {
        let ends = [char::from(separator), '\n'];
        let mut rest = self.source;
        let mut texts = Vec::new();
        for field in &self.fields {
            let mut text = field;
            let mut length = field.len();
            if rest.starts_with('"') {
                let quoted = format!("\"{}\"", field.replace('"', "\"\""));
                if rest.starts_with(&quoted) {
                    length = quoted.len();
                } else {
                    let typed = rest.split(ends).next().unwrap_or_default();
                    text = loosely_quoted(typed, field, ends)?;
                    length = typed.len();
                }
            }
            texts.push(text);
            rest = rest.get(length + 1..).unwrap_or_default();
        }
        Ok(texts)
    }
}

/// The text of a cell that begins with a quote and is not quoted as a whole. `field` is what the `csv` crate made of it.
fn loosely_quoted<'a>(typed: &'a str, field: &'a str, ends: [char; 2]) -> Result<&'a str, &'static str> {
    if field.contains(ends) || typed.matches('"').count() < 2 {
        Err("a quote that opens a cell in this row is never closed at the end of a cell; \
             put the whole cell in quotes, and double each quote inside it")
    } else if typed.contains("\\\"") {
        Err("a quote in this row is escaped with a backslash; double it instead")
    } else if typed.trim_end() == format!("\"{}\"", field.trim_end().replace('"', "\"\"")) {
        Ok(field.trim_end())
    } else {
        Ok(typed)
    }
}

/// Removes the spaces that follow a separator outside quotes.
fn unpadded(text: &str, separator: char) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut is_quoted = false;
    let mut has_just_closed = false;
    for c in text.chars() {
        let begins_cell = plain.is_empty() || plain.ends_with([separator, '\n']);
        let toggles = c == '"' && (is_quoted || begins_cell || has_just_closed);
        has_just_closed = toggles && is_quoted;
        is_quoted ^= toggles;
        if is_quoted || c != ' ' || !plain.ends_with(separator) {
            plain.push(c);
        }
    }
    plain
}
