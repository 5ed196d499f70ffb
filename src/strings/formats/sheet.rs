//! A table for translators who use a spreadsheet: a row for each key or plural form, and a column for each locale.

use encoding_rs::Encoding;

use super::column::Column;
use crate::locale::{Category, Locale, ServedLocales};
use crate::problem::{Problem, did_you_mean};
use crate::strings::{Syntax, key_in_context, split_context};
use crate::table::{self, Expected, Header, Table};

const COLUMNS: [&str; 6] = ["set", "key", "context", "plural", "syntax", "comment"];

/// Where a table's columns are.
#[derive(Default)]
struct ColumnPositions {
    /// Each of [`COLUMNS`].
    named: [Option<usize>; 6],
    /// Each of the sheet's locales.
    translated: Vec<usize>,
}

#[derive(Debug, Default, PartialEq)]
pub struct Row {
    /// The set's name. `None` if the sheet has no such column.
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

#[derive(Clone, Copy, Default)]
pub struct SheetOptions<'a> {
    /// The encoding of CSV that is not Unicode.
    pub encoding: Option<&'static Encoding>,
    /// The name of the workbook's sheet to read.
    pub name: Option<&'a str>,
    /// The one locale whose column is wanted.
    pub only: Option<&'a Locale>,
}

impl Sheet {
    /// The header, and then each row.
    pub fn cells(&self) -> impl Iterator<Item = Vec<&str>> {
        let header = COLUMNS.into_iter().chain(self.locales.iter().map(Locale::tag)).collect();
        let rows = self.rows.iter().map(|row| {
            let (context, key) = split_context(&row.key);
            let form = row.form.map_or("", Category::name);
            let syntax = row.syntax.map_or("", Syntax::name);
            let about =
                [row.set.as_deref().unwrap_or_default(), key, context.unwrap_or_default(), form, syntax, &row.comment];
            about.into_iter().chain(row.texts.iter().map(String::as_str)).collect::<Vec<_>>()
        });
        std::iter::once(header).chain(rows)
    }

    /// Reads CSV or a workbook for a site with the `listed` locales.
    pub fn read(bytes: &[u8], listed: &[Locale], options: SheetOptions<'_>) -> Result<Self, Vec<Problem>> {
        let SheetOptions { encoding, name, only } = options;
        let served = ServedLocales::new(listed);
        let expected = Expected {
            as_header: &|cells| {
                usize::from(cells.len() > 1 && cells.iter().any(|cell| cell.trim().eq_ignore_ascii_case("key")))
            },
            no_header: "there is no header row with a `key` column and a column for each locale".into(),
            languages: &|header| {
                // A heading in the code page itself cannot be read yet.
                if header.iter().any(|heading| heading.contains(char::REPLACEMENT_CHARACTER)) {
                    return only.map_or_else(|| listed.to_vec(), |only| vec![only.clone()]);
                }
                header.iter().filter_map(|heading| language_column(heading, &served)).map(|each| each.locale).collect()
            },
        };
        let table = match name {
            Some(name) => Table::read_sheet(bytes, name, &expected),
            None => Table::read(bytes, encoding, &expected),
        };
        let table = table.map_err(|problem| vec![problem])?;
        let (mut problems, warnings): (Vec<_>, _) = table.problems.iter().cloned().partition(Problem::is_error);
        let mut sheet = Self { warnings, ..Self::default() };
        let places =
            sheet.columns(&table.header, &served, only).map_err(|problem| vec![problem.at(table.header.line)])?;
        for row in &table.rows {
            let mut text_at = |column: usize| sheet.text(&table, row, column);
            let named = places.named.map(|column| column.map(&mut text_at));
            let texts: Vec<String> = places.translated.iter().map(|column| text_at(*column).to_owned()).collect();
            if places.named[1].is_some_and(|key| row.cells.get(key).fault().is_some()) {
                continue;
            }
            match Row::read(named, texts, row.line) {
                Ok(row) => sheet.rows.push(row),
                Err(message) => problems.push(Problem::error(message).at(row.line)),
            }
        }
        problems.sort();
        if problems.is_empty() { Ok(sheet) } else { Err(problems) }
    }

    /// A cell's text. One that holds a spreadsheet's error counts as empty, with a warning.
    fn text<'t>(&mut self, table: &Table, row: &'t table::Row, column: usize) -> &'t str {
        let cell = row.cells.get(column);
        let Some(fault) = cell.fault() else { return cell.text };
        let heading = &table.header.cells[column];
        let place = table.source.cell_name(row.line, column).unwrap_or_else(|| format!("the cell under `{heading}`"));
        self.warnings.push(Problem::warning(format!("{place} is left out: {fault}")).at(row.line));
        ""
    }

    fn columns(
        &mut self,
        header: &Header,
        served: &ServedLocales,
        only: Option<&Locale>,
    ) -> Result<ColumnPositions, Problem> {
        let mut places = ColumnPositions::default();
        let mut languages = Vec::new();
        let mut warnings = Vec::new();
        for (place, heading) in header.cells.iter().enumerate().filter(|(_, heading)| !heading.is_empty()) {
            if let Some(known) = COLUMNS.iter().position(|known| heading.eq_ignore_ascii_case(known)) {
                if places.named[known].replace(place).is_some() {
                    return Err(Problem::error(format!("there are two columns `{heading}`")));
                }
            } else if let Some(column) = language_column(heading, served) {
                languages.push((place, heading, column));
            } else {
                let hint = did_you_mean(heading, COLUMNS);
                warnings.push(format!("the column `{heading}` is no language tag of this site, and is left out{hint}"));
            }
        }
        languages.retain(|(_, _, column)| only.is_none_or(|only| *only == column.locale));
        for (place, heading, Column { locale, is_guess }) in &languages {
            let rivals = languages.iter().filter(|(other, _, column)| other != place && column.locale == *locale);
            match rivals.min_by_key(|(_, _, column)| column.is_guess) {
                Some((_, other, rival)) if rival.is_guess == *is_guess => {
                    let message =
                        format!("there are two columns for `{locale}`, `{heading}` and `{other}`; delete one");
                    return Err(Problem::error(message));
                }
                Some((_, other, _)) if *is_guess => {
                    warnings
                        .push(format!("the column `{heading}` is left out, as `{other}` holds the site's `{locale}`"));
                    continue;
                }
                None if *is_guess => warnings.push(format!("the column `{heading}` is read as `{locale}`")),
                _ => {}
            }
            self.locales.push(locale.clone());
            places.translated.push(*place);
        }
        self.warnings.extend(warnings.into_iter().map(|warning| Problem::warning(warning).at(header.line)));
        match only {
            _ if !self.locales.is_empty() => Ok(places),
            Some(only) => Err(Problem::error(format!("no column is headed by `{only}`"))),
            None => Err(Problem::error("no column is headed by a language tag of this site, such as `de`")),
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

fn language_column(heading: &str, served: &ServedLocales) -> Option<Column> {
    let is_named = COLUMNS.iter().any(|known| heading.eq_ignore_ascii_case(known));
    if is_named { None } else { Column::read(heading, served) }
}
