//! A table's cells: what each shows, and the value behind that.

use std::ops::Index;

/// The digits that a spreadsheet keeps of a number.
pub(super) const NUMBER_DIGITS: usize = 15;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cell<'a> {
    pub cell_type: CellType,
    /// The text as the sheet shows it, such as `01234` or `19,90 €`.
    pub text: &'a str,
    /// A number, date or boolean in the one spelling that its type has. Empty for the other types.
    pub value: &'a str,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum CellType {
    #[default]
    Text,
    /// Its value has a decimal point, and neither groups nor an exponent.
    Number,
    /// Its value is in ISO 8601, with or without a time.
    Date,
    /// Its value is `true` or `false`.
    Boolean,
    /// What a formula gives when it fails, such as `#N/A`.
    Error,
    /// A formula that was saved without its result, as programs other than spreadsheets do.
    Uncalculated,
}

impl<'a> Cell<'a> {
    pub fn text(text: &'a str) -> Self {
        Self { cell_type: CellType::Text, text, value: "" }
    }

    /// A cell that shows its value as it is spelled.
    pub fn typed(cell_type: CellType, value: &'a str) -> Self {
        Self { cell_type, text: value, value }
    }

    pub fn is_blank(&self) -> bool {
        self.cell_type == CellType::Text && self.text.trim().is_empty()
    }

    /// Why the cell does not hold what its author meant, and what to do about it.
    pub fn fault(&self) -> Option<String> {
        match self.cell_type {
            CellType::Error => Some(format!("the cell shows the error `{}`; mend its formula, or empty it", self.text)),
            CellType::Uncalculated => {
                Some("the cell's formula has no saved result; open the file in a spreadsheet, and save it".into())
            }
            CellType::Number if self.value.trim_start_matches('-').split('.').next()?.len() > NUMBER_DIGITS => {
                Some(format!(
                    "a spreadsheet keeps only {NUMBER_DIGITS} digits of a number; format the cell as text, and type it again"
                ))
            }
            CellType::Text | CellType::Number | CellType::Date | CellType::Boolean => None,
        }
    }

    /// A number's value with the trailing zeros that the sheet shows: `19.90` for 19.9 shown as `19,90 €`.
    pub fn padded_number(&self) -> String {
        let digits = |text: &str| text.chars().filter(char::is_ascii_digit).collect::<String>();
        let shown = digits(self.text);
        let zeros = match self.value {
            "0" => self.text.rsplit_once(['.', ',']).map(|(_, decimals)| digits(decimals)),
            value => {
                shown.trim_start_matches('0').strip_prefix(digits(value).trim_start_matches('0')).map(String::from)
            }
        };
        let zeros = zeros.unwrap_or_default();
        if zeros.is_empty() || zeros.contains(|digit| digit != '0') || self.text.contains('%') {
            return self.value.into();
        }
        format!("{}{}{zeros}", self.value, if self.value.contains('.') { "" } else { "." })
    }
}

/// One row's cells, packed so that a large table takes little more memory than its text.
///
/// Indexing gives a cell's text. Every cell beyond the last is empty.
#[derive(Clone, Debug, Default)]
pub struct Cells {
    /// Each cell's text, followed by its value.
    packed: String,
    ends: Vec<End>,
}

/// Where a cell's two parts end. The limits on a table keep these far below 4 GiB.
#[derive(Clone, Copy, Debug)]
struct End {
    cell_type: CellType,
    text: u32,
    value: u32,
}

impl Cells {
    pub fn get(&self, column: usize) -> Cell<'_> {
        let Some(end) = self.ends.get(column) else { return Cell::default() };
        let start = column.checked_sub(1).map_or(0, |before| self.ends[before].value);
        Cell {
            cell_type: end.cell_type,
            text: &self.packed[start as usize..end.text as usize],
            value: &self.packed[end.text as usize..end.value as usize],
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.width()).map(|column| self.get(column))
    }

    pub(super) fn width(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn is_blank(&self) -> bool {
        self.iter().all(|cell| cell.is_blank())
    }

    pub(super) fn texts(&self) -> Vec<String> {
        self.iter().map(|cell| cell.text.to_owned()).collect()
    }

    pub(super) fn push(&mut self, cell: Cell<'_>) {
        self.packed.push_str(cell.text);
        let text = self.packed.len() as u32;
        self.packed.push_str(cell.value);
        self.ends.push(End { cell_type: cell.cell_type, text, value: self.packed.len() as u32 });
    }

    /// Gives the cells in no more memory than they need, and begins an empty row.
    pub(super) fn take(&mut self) -> Self {
        let taken = self.clone();
        self.packed.clear();
        self.ends.clear();
        taken
    }
}

impl Index<usize> for Cells {
    type Output = str;

    fn index(&self, column: usize) -> &str {
        self.get(column).text
    }
}

/// A column's name in a spreadsheet: `A` for 0, and `AA` for 26.
pub fn column_letters(column: usize) -> String {
    let before = (column / 26).checked_sub(1).map(column_letters).unwrap_or_default();
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}

/// A number's value, without the noise that arithmetic leaves beyond the digits that a spreadsheet shows.
pub(super) fn number_value(number: f64) -> String {
    let rounded = format!("{number:.*e}", NUMBER_DIGITS - 1).parse().unwrap_or(number);
    rounded.to_string()
}
