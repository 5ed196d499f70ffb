//! Reads the table of a CSV file or a workbook into rows.

use std::collections::HashSet;
use std::sync::Arc;

use serde_json::Value;

use super::row::{Positions, RowSource};
use super::{Import, ImportOptions, Row};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::records::Records;
use crate::records::spelling::{Evidence, Spelling};
use crate::schema::{Kind, SLUG};
use crate::table::{Cell, CellType, Expected, Source, Table, column_letters};

/// What a row of sums is labelled, in lower case.
const TOTAL_LABELS: &str = "total|totals|grand total|sum|summe|gesamt|gesamtsumme|somme|total général|totale|totaal|suma|\
    razem|celkem|summa|toplam|итого|всего|合计|总计|合計|總計|합계";

/// A column that is imported.
struct Column {
    position: usize,
    name: String,
    /// Its place among the fields; `None` for the slug and the owner.
    field: Option<usize>,
    kind: Kind,
}

impl Import {
    pub(super) fn read_table(
        &mut self,
        records: &Records<'_>,
        bytes: &[u8],
        options: ImportOptions<'_>,
    ) -> Result<(), Problem> {
        let mut table = find_table(records, bytes, options)?;
        self.problems.extend(std::mem::take(&mut table.problems));
        let columns = self.columns(records, &table);
        let has_commas = table.source == Source::Csv { separator: b',' };
        let (spelling, warnings) = evidence(records, &table, &columns).conclude(options, has_commas);
        self.problems.extend(warnings);
        let positions = columns.iter().map(|column| (column.name.to_lowercase(), column.position)).collect();
        let positions = Arc::new(Positions { source: table.source, columns: positions });
        let mut sums = Sums(vec![0.0; columns.len()]);
        self.rows.reserve_exact(table.rows.len());
        for row in table.rows {
            let read = |column: &Column| column.read(&spelling, row.cells.get(column.position));
            let texts: Vec<_> = columns.iter().map(read).collect();
            let numbers = columns
                .iter()
                .zip(&texts)
                .map(|(column, text)| if column.kind.is_number() { text.as_ref().ok()?.parse().ok() } else { None });
            let numbers: Vec<Option<f64>> = numbers.collect();
            if sums.are_in(&numbers) && row.cells.iter().any(is_total_label) {
                self.problems.push(Problem::warning("this row adds up those above it, and is left out").at(row.line));
                continue;
            }
            sums.add(&numbers);
            let values = columns.iter().zip(texts).map(|(column, text)| (&*column.name, text.map(Value::from)));
            let origin = RowSource::Table(positions.clone());
            self.rows.push(Row::new(records, row.line, origin, values.collect(), &mut self.problems));
        }
        Ok(())
    }

    fn columns(&mut self, records: &Records<'_>, table: &Table) -> Vec<Column> {
        let line = table.header.line;
        let mut filled = HashSet::new();
        if table.header.cells.iter().any(String::is_empty) {
            for row in &table.rows {
                filled.extend(row.cells.iter().enumerate().filter(|(_, cell)| !cell.is_blank()).map(|(at, _)| at));
            }
        }
        let mut seen = HashSet::new();
        let mut columns = Vec::new();
        for (position, name) in table.header.cells.iter().enumerate() {
            if name.is_empty() {
                if filled.contains(&position) {
                    let message = format!("column {} has no name, and is left out", column_letters(position));
                    self.problems.push(Problem::warning(message).at(line));
                }
            } else if !seen.insert(name.to_lowercase()) {
                self.problems.push(Problem::error(format!("there are two columns `{name}`")).at(line));
            } else if self.is_column(records, name, line) {
                let index = records.field_of(name).ok().map(|(index, _)| index);
                let field = index.map(|index| &records.collection.fields[index]);
                if field.is_none_or(|field| field.computed.is_none()) {
                    columns.push(Column {
                        position,
                        name: name.clone(),
                        field: index,
                        kind: field.map_or(Kind::Text, |field| field.kind),
                    });
                }
            }
        }
        columns
    }
}

fn find_table(records: &Records<'_>, bytes: &[u8], options: ImportOptions<'_>) -> Result<Table, Problem> {
    let is_known = |name: &&String| name.trim().eq_ignore_ascii_case(SLUG) || records.field_of(name.trim()).is_ok();
    let names: Vec<&str> = records.collection.fields.iter().map(|field| field.name.as_str()).collect();
    let expected = Expected {
        as_header: &|cells| cells.iter().filter(is_known).count(),
        no_header: format!("there is no header row that names the fields ({})", names.join(", ")),
        languages: &|header| languages(records, header),
    };
    match options.sheet {
        Some(name) => Table::read_sheet(bytes, name, &expected),
        None => Table::read(bytes, options.encoding, &expected),
    }
}

/// The languages that a table's texts are in. The site's default stands for any that is not named.
fn languages(records: &Records<'_>, header: &[String]) -> Vec<Locale> {
    let default = records.site.locale(0);
    let fields = header.iter().filter_map(|name| records.field_of(name).ok());
    let localized = fields.filter(|(field, _)| records.collection.fields[*field].localized);
    let languages: Vec<Locale> = localized.map(|(_, locale)| locale.unwrap_or_else(|| default.clone())).collect();
    // English fits in any code page, so it does not tell which the other columns are in.
    if languages.iter().all(|locale| locale.language() == "en") { vec![default.clone()] } else { languages }
}

/// What the cells that hold text show of the way that the table is written.
fn evidence<'a>(records: &'a Records<'a>, table: &Table, columns: &[Column]) -> Evidence<'a> {
    let mut evidence = Evidence::new(records);
    for row in &table.rows {
        for column in columns {
            let cell = row.cells.get(column.position);
            if let (Some(field), CellType::Text) = (column.field, cell.cell_type) {
                evidence.note(field, row.line, cell.text);
            }
        }
    }
    evidence
}

impl Column {
    /// The text that a cell gives its field: its value if the field has its type, or else what the sheet shows.
    fn read(&self, spelling: &Spelling<'_>, cell: Cell<'_>) -> Result<String, String> {
        let Self { name, kind, .. } = self;
        if let Some(fault) = cell.fault() {
            return Err(format!("`{name}`: {fault}"));
        }
        match cell.cell_type {
            CellType::Number if *kind == Kind::Decimal => Ok(cell.padded_number()),
            CellType::Number if *kind == Kind::Integer && cell.value.contains('.') => {
                Err(format!("`{name}` is not a whole number: `{}`", cell.value))
            }
            CellType::Number if *kind == Kind::Integer || kind.is_flag() => Ok(cell.value.into()),
            CellType::Date if kind.is_date() => Ok(cell.value.into()),
            CellType::Date if kind.is_number() => Err(format!("`{name}` is a date, not a number: `{}`", cell.text)),
            CellType::Boolean if kind.is_flag() => Ok(cell.value.into()),
            _ => self.field.map_or_else(|| Ok(cell.text.into()), |field| spelling.respell(field, name, cell.text)),
        }
    }
}

/// The sum of each column's numbers so far.
struct Sums(Vec<f64>);

impl Sums {
    fn add(&mut self, numbers: &[Option<f64>]) {
        for (sum, number) in self.0.iter_mut().zip(numbers) {
            *sum += number.unwrap_or_default();
        }
    }

    /// Whether any of a row's numbers is its column's sum, to the cent.
    fn are_in(&self, numbers: &[Option<f64>]) -> bool {
        self.0.iter().zip(numbers).any(|(sum, number)| *sum != 0.0 && number.is_some_and(|it| (it - sum).abs() < 0.01))
    }
}

fn is_total_label(cell: Cell<'_>) -> bool {
    let text = cell.text.trim().trim_end_matches([':', ' ']).to_lowercase();
    TOTAL_LABELS.split('|').any(|label| label == text)
}
