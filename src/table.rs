//! CSV as spreadsheets save it, and as they can safely open it.

use encoding_rs::Encoding;

use crate::locale::Locale;
use crate::problem::Problem;
use crate::text::{self, Lines};

/// How far down a header is sought, below titles and notes.
const MAX_TITLE_ROWS: usize = 20;

pub struct Table {
    pub header: Row,
    /// Without the empty ones. Each is as long as the header.
    pub rows: Vec<Row>,
    pub separator: u8,
    /// The rows that could not be read, and warnings.
    pub problems: Vec<Problem>,
}

pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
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
    /// With no `encoding`, a file that is not Unicode is read in the code page of its languages, with a warning.
    pub fn read(bytes: &[u8], encoding: Option<&'static Encoding>, expected: &Expected<'_>) -> Result<Self, Problem> {
        let problem = match text::decode_as(bytes, encoding.unwrap_or(encoding_rs::UTF_8)) {
            Ok(text) => return Self::parse(&text, expected),
            Err(problem) => {
                Problem { message: problem.message + ", or name its code page with `--encoding`", ..problem }
            }
        };
        // A file with some valid UTF-8 in it is damaged, not in a code page.
        let has_utf8 =
            bytes.utf8_chunks().filter(|chunk| !chunk.valid().is_ascii()).count() * 2 >= bytes.utf8_chunks().count();
        let header = Self::parse(&String::from_utf8_lossy(bytes), expected).map(|table| table.header.cells);
        let usual =
            code_page(&(expected.languages)(&header.unwrap_or_default())).filter(|_| encoding.is_none() && !has_utf8);
        let (text, usual) =
            usual.and_then(|usual| Some((text::decode_as(bytes, usual).ok()?, usual))).ok_or(problem)?;
        let mut table = Self::parse(&text, expected)?;
        table.problems.push(Problem::warning(format!(
            "this is not UTF-8, so it was read as {}; if that is wrong, import it again with `--encoding`",
            usual.name()
        )));
        Ok(table)
    }

    fn parse(text: &str, expected: &Expected<'_>) -> Result<Self, Problem> {
        let candidates = b",;\t|".iter().flat_map(|separator| {
            let rows = records(text, *separator).take(MAX_TITLE_ROWS).enumerate();
            rows.map(|(index, (_, cells))| (std::cmp::Reverse((expected.as_header)(&cells)), index, *separator))
        });
        let found = candidates.filter(|(score, ..)| score.0 > 0).min_by_key(|(score, index, _)| (*score, *index));
        let (_, header_row, separator) = found.ok_or_else(|| Problem::error(&expected.no_header).at(1))?;
        let mut records = records(text, separator).skip(header_row).peekable();
        let (lines, (start, names)) = (Lines::of(text), records.next().unwrap_or_default());
        // A header with a space after each separator shows that the cells' first spaces are padding too.
        if names.len() > 1
            && names[1..].iter().all(|name| name.starts_with(' '))
            && let Some(text) = unpadded(text, separator.into())
        {
            return Self::parse(&text, expected);
        }
        let (mut rows, mut problems) = (Vec::new(), Vec::new());
        while let Some((start, mut cells)) = records.next() {
            let (line, end) = (lines.at(start), records.peek().map_or(text.len(), |(next, _)| *next));
            if cells.iter().all(|cell| cell.trim().is_empty()) || cells == names {
                continue;
            } else if cells.iter().skip(names.len()).any(|cell| !cell.is_empty()) {
                let message = "this row has more cells than the header; a text with a separator in it needs quotes";
                problems.push(Problem::error(message).at(line));
            } else if cells.iter().any(|cell| cell.contains('\n')) && text[start..end].matches('"').count() % 2 == 1 {
                problems.push(Problem::error("a quote that opens in this row is never closed").at(line));
            } else {
                cells.resize(names.len(), String::new());
                cells
                    .iter_mut()
                    .filter(|cell| cell.starts_with('\'') && is_like_formula(cell))
                    .for_each(|cell| cell.replace_range(..1, ""));
                rows.push(Row { line, cells });
            }
        }
        let header = Row { line: lines.at(start), cells: names.iter().map(|name| name.trim().to_owned()).collect() };
        Ok(Self { header, rows, separator, problems })
    }
}

/// Each row with the offset at which it begins.
fn records(text: &str, separator: u8) -> impl Iterator<Item = (usize, Vec<String>)> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    reader.into_records().flatten().map(|record| {
        // A record's position is that of the empty lines before it.
        let rest = record.position().and_then(|position| text.get(position.byte() as usize..)).unwrap_or(text);
        (text.len() - rest.trim_start_matches('\n').len(), record.iter().map(String::from).collect())
    })
}

/// With a byte-order mark, without which Excel takes it for a legacy code page.
pub fn write<Cell: AsRef<str>>(rows: impl IntoIterator<Item = impl IntoIterator<Item = Cell>>) -> String {
    let mut writer = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .flexible(true)
        .from_writer("\u{feff}".as_bytes().to_vec());
    for row in rows {
        let safe = |cell: Cell| format!("{}{}", if is_like_formula(cell.as_ref()) { "'" } else { "" }, cell.as_ref());
        let _ = writer.write_record(row.into_iter().map(safe));
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// Without the spaces that follow a separator outside quotes, or `None` if there are none.
fn unpadded(text: &str, separator: char) -> Option<String> {
    let (mut plain, mut is_quoted) = (String::new(), false);
    for c in text.chars() {
        is_quoted ^= c == '"';
        if is_quoted || c != ' ' || !plain.ends_with(separator) {
            plain.push(c);
        }
    }
    Some(plain).filter(|plain| plain.len() < text.len())
}

/// A spreadsheet would run it. One that only looks like such a cell made safe is marked too, so that it comes back whole.
fn is_like_formula(cell: &str) -> bool {
    let cell = cell.trim_start_matches('\'');
    let is_negative_number =
        cell.starts_with('-') && cell.ends_with(|c: char| c.is_ascii_digit()) && cell.parse::<f64>().is_ok();
    cell.trim_start_matches([' ', '\n']).starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_negative_number
}

/// The Windows code page that these languages share. English fits in any.
fn code_page(locales: &[Locale]) -> Option<&'static Encoding> {
    let label = |locale: &Locale| match locale.language() {
        "de" | "fr" | "es" | "it" | "pt" | "nl" | "da" | "sv" | "no" | "nb" | "nn" | "fi" | "is" | "ca" | "ga"
        | "eu" | "gl" | "af" | "id" => "windows-1252",
        "pl" | "cs" | "sk" | "hu" | "sl" | "hr" | "ro" => "windows-1250",
        "ru" | "uk" | "bg" | "be" | "mk" => "windows-1251",
        "el" => "windows-1253",
        "tr" => "windows-1254",
        "he" => "windows-1255",
        "ar" | "fa" => "windows-1256",
        "et" | "lv" | "lt" => "windows-1257",
        "ja" => "shift_jis",
        "ko" => "euc-kr",
        _ => "",
    };
    let mut labels = locales.iter().filter(|locale| locale.language() != "en").map(label);
    let first = labels.next().unwrap_or("windows-1252");
    labels.all(|other| other == first).then(|| text::encoding_named(first))?
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_cell_comes_back_and_none_is_a_formula(cells in prop::collection::vec("[-+=@'\" ,;\t\n1aé]{0,6}", 1..6)) {
            let rows: Vec<Vec<&str>> = std::iter::once(vec!["id", "text"]).chain(cells.iter().map(|cell| vec!["x", cell])).collect();
            let written = write(&rows);
            let expected = Expected { as_header: &|cells| usize::from(cells[0] == "id"), no_header: String::new(), languages: &|_| Vec::new() };
            let table = Table::read(written.as_bytes(), None, &expected).unwrap();
            prop_assert_eq!(table.rows.iter().map(|row| row.cells[1].clone()).collect::<Vec<_>>(), cells);
            prop_assert!(records(&written, b',').all(|(_, cells)| !cells[1].starts_with(['=', '+', '@', '\t'])));
        }
    }
}
