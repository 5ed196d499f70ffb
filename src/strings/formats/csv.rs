//! CSV, for translators who use a spreadsheet: a row for each key or plural form, and a column for each locale.

use encoding_rs::Encoding;

use crate::locale::{Category, Locale};
use crate::problem::{Problem, did_you_mean};
use crate::strings::{Syntax, key_in_context, split_context};
use crate::text::{self, Lines};

const COLUMNS: [&str; 6] = ["set", "key", "context", "plural", "syntax", "comment"];
/// How far down a header is sought, below titles and notes.
const MAX_TITLE_ROWS: usize = 20;

/// Where each of [`COLUMNS`] is, and where each locale's column is.
type Places = ([Option<usize>; 6], Vec<usize>);

#[derive(Debug, Default, PartialEq)]
pub struct Row {
    /// `None` if the sheet has no such column.
    pub set: Option<String>,
    pub key: String,
    pub form: Option<Category>,
    pub syntax: Option<Syntax>,
    pub comment: String,
    /// One for each of the sheet's locales. An empty one says nothing.
    pub texts: Vec<String>,
    pub line: usize,
}

#[derive(Debug, Default)]
pub struct Sheet {
    pub locales: Vec<Locale>,
    pub rows: Vec<Row>,
    pub warnings: Vec<Problem>,
}

impl Sheet {
    /// With a byte-order mark, without which Excel takes it for a legacy code page.
    pub fn write(&self) -> String {
        let mut writer =
            csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer("\u{feff}".as_bytes().to_vec());
        let _ = writer.write_record(COLUMNS.into_iter().chain(self.locales.iter().map(Locale::tag)));
        for row in &self.rows {
            let (context, key) = split_context(&row.key);
            let about = [
                row.set.as_deref().unwrap_or_default(),
                key,
                context.unwrap_or_default(),
                row.form.map_or("", Category::name),
                row.syntax.map_or("", Syntax::name),
                &row.comment,
            ];
            let cells = about.into_iter().chain(row.texts.iter().map(String::as_str));
            let _ = writer.write_record(
                cells.map(|cell| if is_like_formula(cell) { format!("'{cell}") } else { cell.to_owned() }),
            );
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }

    /// With no `encoding`, a file that is not Unicode is read in the code page of its languages, with a warning.
    pub fn read(bytes: &[u8], encoding: Option<&'static Encoding>) -> Result<Self, Vec<Problem>> {
        let problem = match text::decode_as(bytes, encoding.unwrap_or(encoding_rs::UTF_8)) {
            Ok(text) => return Self::parse(&text),
            Err(problem) => {
                Problem { message: problem.message + ", or name its code page with `--encoding`", ..problem }
            }
        };
        // A file with some valid UTF-8 in it is damaged, not in a code page.
        let has_utf8 =
            bytes.utf8_chunks().filter(|chunk| !chunk.valid().is_ascii()).count() * 2 >= bytes.utf8_chunks().count();
        let locales = Self::parse(&String::from_utf8_lossy(bytes)).map(|sheet| sheet.locales).unwrap_or_default();
        let usual = code_page(&locales).filter(|_| encoding.is_none() && !has_utf8);
        let Some((text, usual)) = usual.and_then(|usual| Some((text::decode_as(bytes, usual).ok()?, usual))) else {
            return Err(vec![problem]);
        };
        let mut sheet = Self::parse(&text)?;
        sheet.warnings.push(Problem::warning(format!(
            "this is not UTF-8, so it was read as {}; if that is wrong, import it again with `--encoding`",
            usual.name()
        )));
        Ok(sheet)
    }

    fn parse(text: &str) -> Result<Self, Vec<Problem>> {
        let is_header = |record: &csv::StringRecord| {
            record.iter().any(|cell| cell.trim().eq_ignore_ascii_case("key")) && record.len() > 1
        };
        let records = |separator: u8| {
            csv::ReaderBuilder::new()
                .has_headers(false)
                .flexible(true)
                .delimiter(separator)
                .from_reader(text.as_bytes())
                .into_records()
                .flatten()
        };
        let found = b",;\t|"
            .iter()
            .filter_map(|separator| {
                Some((records(*separator).take(MAX_TITLE_ROWS).position(|record| is_header(&record))?, *separator))
            })
            .min();
        let (header_row, separator) = found.ok_or_else(|| {
            vec![Problem::error("there is no header row with a `key` column and a column for each locale").at(1)]
        })?;
        // A header with a space after each separator shows that the texts' first spaces are padding too.
        let is_padded = |header: csv::StringRecord| header.iter().skip(1).all(|cell| cell.starts_with(' '));
        if records(separator).nth(header_row).is_some_and(is_padded)
            && let Some(text) = unpadded(text, separator.into())
        {
            return Self::parse(&text);
        }
        let lines = Lines::of(text);
        // A record's position is that of the empty lines before it.
        let start_of = |record: &csv::StringRecord| {
            record
                .position()
                .map_or(0, |position| text.len() - text[position.byte() as usize..].trim_start_matches('\n').len())
        };
        let mut records = records(separator).skip(header_row).peekable();
        let header = records.next().unwrap_or_default();
        let (mut sheet, mut problems) = (Self::default(), Vec::new());
        let (named, translated) = sheet.columns(&header, lines.at(start_of(&header)))?;
        while let Some(record) = records.next() {
            let (start, end) = (start_of(&record), records.peek().map_or(text.len(), start_of));
            let cell = |column: usize| {
                record
                    .get(column)
                    .map(|cell| cell.strip_prefix('\'').filter(|rest| is_like_formula(rest)).unwrap_or(cell))
                    .unwrap_or_default()
            };
            let row = Row::read(
                named.map(|column| column.map(cell)),
                translated.iter().map(|column| cell(*column).to_owned()).collect(),
                lines.at(start),
            );
            let row = match row {
                _ if record.iter().all(|cell| cell.trim().is_empty()) || record == header => continue,
                _ if record.iter().skip(header.len()).any(|cell| !cell.is_empty()) => {
                    Err("this row has more cells than the header; a text with a separator in it needs quotes".into())
                }
                _ if record.iter().any(|cell| cell.contains('\n'))
                    && text[start..end].matches('"').count() % 2 == 1 =>
                {
                    Err("a quote that opens in this row is never closed".into())
                }
                row => row,
            };
            match row {
                Ok(row) => sheet.rows.push(row),
                Err(message) => problems.push(Problem::error(message).at(lines.at(start))),
            }
        }
        if problems.is_empty() { Ok(sheet) } else { Err(problems) }
    }

    fn columns(&mut self, header: &csv::StringRecord, line: usize) -> Result<Places, Vec<Problem>> {
        let (mut named, mut translated) = ([None; 6], Vec::new());
        for (column, name) in header.iter().map(str::trim).enumerate().filter(|(_, name)| !name.is_empty()) {
            let known = COLUMNS.iter().position(|known| name.eq_ignore_ascii_case(known));
            let is_repeated = match (known, Locale::in_name(name, &[]).or_else(|| Locale::likely_meant(name))) {
                (Some(known), _) => named[known].replace(column).is_some(),
                (None, Some(locale)) => {
                    translated.push(column);
                    (self.locales.contains(&locale), self.locales.push(locale)).0
                }
                (None, None) => {
                    self.warnings.push(
                        Problem::warning(format!(
                            "the column `{name}` is no language tag, and is left out{}",
                            did_you_mean(name, COLUMNS)
                        ))
                        .at(line),
                    );
                    false
                }
            };
            if is_repeated {
                return Err(vec![Problem::error(format!("there are two columns `{name}`")).at(line)]);
            }
        }
        if translated.is_empty() {
            Err(vec![Problem::error("no column is headed by a language tag, such as `de`").at(line)])
        } else {
            Ok((named, translated))
        }
    }
}

impl Row {
    fn read(
        [set, key, context, form, syntax, comment]: [Option<&str>; 6],
        texts: Vec<String>,
        line: usize,
    ) -> Result<Self, String> {
        fn word<T>(cell: Option<&str>, read: fn(&str) -> Option<T>, what: &str) -> Result<Option<T>, String> {
            let cell = cell.map(str::trim).filter(|cell| !cell.is_empty());
            cell.map(|cell| read(&cell.to_lowercase()).ok_or_else(|| format!("`{cell}` is not {what}"))).transpose()
        }
        Ok(Self {
            set: set.map(|set| set.trim().to_owned()),
            key: key_in_context(context, key.filter(|key| !key.trim().is_empty()).ok_or("this row has no key")?),
            form: word(form, Category::named, "a plural form; use zero, one, two, few, many or other")?,
            syntax: word(syntax, Syntax::named, "a placeholder syntax; leave the cell as it was exported, or empty")?,
            comment: comment.unwrap_or_default().to_owned(),
            texts,
            line,
        })
    }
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
    cell.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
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
