//! How a file or a script spells its numbers and dates. Where one cell could mean two things, the others decide.

use std::collections::HashSet;

use serde_json::{Map, Value};

use super::{ImportOptions, Records};
use crate::characters::is_blank;
use crate::problem::Problem;
use crate::schema::{Field, Kind, ValidationError};
use crate::typed::{self, Convention, DateError, DayOrder, DecimalMark, InputSource, NumberError, ValueReader};

/// What a file's texts show of the way that it is written.
pub(super) struct Evidence<'a> {
    records: &'a Records<'a>,
    /// A reader that knows the site's locale, and nothing yet of the file.
    reader: ValueReader,
    /// What has been seen for each field.
    seen: Vec<Seen>,
    warnings: Vec<Problem>,
}

/// What the texts for one field have shown.
#[derive(Default)]
struct Seen {
    marks: HashSet<DecimalMark>,
    orders: HashSet<DayOrder>,
    has_comma: bool,
    has_check_mark: bool,
    /// The first currency sign, and the first code.
    currency: [Option<String>; 2],
    is_warned_of: bool,
}

/// Reads a file's texts as its [`Evidence`] and the options say.
pub(super) struct Spelling<'a> {
    /// The spelling of each field.
    fields: Vec<FieldSpelling<'a>>,
}

struct FieldSpelling<'a> {
    field: &'a Field,
    reader: ValueReader,
    has_check_mark: bool,
}

impl<'a> Evidence<'a> {
    pub fn new(records: &'a Records<'a>) -> Self {
        let author = InputSource::File { decimal: Convention::Unknown, dates: Convention::Unknown };
        let seen = records.collection.fields.iter().map(|_| Seen::default()).collect();
        Self { records, reader: records.site.reader(author, 0), seen, warnings: Vec::new() }
    }

    /// Takes note of a text for the field at this place.
    pub fn note(&mut self, index: usize, line: usize, text: &str) {
        let Field { name, kind, .. } = &self.records.collection.fields[index];
        let seen = &mut self.seen[index];
        let mut warning = None;
        if kind.is_number() {
            seen.marks.extend(DecimalMark::needed_by(text));
            seen.has_comma |= text.contains(',');
            warning = seen.other_currency(text).map(|[first, other]| {
                format!("`{name}` has amounts in {first} and in {other}, and only their numbers are kept")
            });
        } else if kind.is_date() {
            seen.orders.extend(self.reader.day_order_needed_by(text));
        } else if kind.is_flag() {
            seen.has_check_mark |= text.contains(typed::CHECK_MARKS);
        } else if *kind == Kind::Text && text.contains("E+") && self.reader.integer(text) == Err(NumberError::Shortened)
        {
            warning = Some(ValidationError::Number(NumberError::Shortened).of_cell(name, text));
        }
        if let Some(warning) = warning
            && !seen.is_warned_of
        {
            seen.is_warned_of = true;
            self.warnings.push(Problem::warning(warning).at(line));
        }
    }

    /// Decides the spelling, and gives the first warning about each field.
    ///
    /// `suggests_point` if the file's format goes with decimal points, as JSON and commas between cells do.
    pub fn conclude(self, options: ImportOptions<'_>, suggests_point: bool) -> (Spelling<'a>, Vec<Problem>) {
        let mut marks: HashSet<DecimalMark> = self.seen.iter().flat_map(|seen| &seen.marks).copied().collect();
        if marks.is_empty() && suggests_point && !self.seen.iter().any(|seen| seen.has_comma) {
            marks.insert(DecimalMark::Point);
        }
        let orders: HashSet<DayOrder> = self.seen.iter().flat_map(|seen| &seen.orders).copied().collect();
        let fields = self.records.collection.fields.iter().zip(&self.seen).map(|(field, seen)| {
            let author = InputSource::File {
                decimal: convention(options.decimal, &seen.marks, &marks),
                dates: convention(options.dates, &seen.orders, &orders),
            };
            FieldSpelling { field, reader: self.records.site.reader(author, 0), has_check_mark: seen.has_check_mark }
        });
        (Spelling { fields: fields.collect() }, self.warnings)
    }
}

/// What the user said, or else what the field's texts agree on. Where they show nothing, the whole file's decide.
fn convention<T: Copy>(declared: Option<T>, in_field: &HashSet<T>, in_file: &HashSet<T>) -> Convention<T> {
    let shown = if in_field.is_empty() { in_file } else { in_field };
    match (declared, shown.iter().next()) {
        (Some(declared), _) => Convention::Declared(declared),
        (None, Some(only)) if shown.len() == 1 => Convention::Inferred(*only),
        (None, _) => Convention::Unknown,
    }
}

impl Seen {
    /// The field's first currency and the text's, if they differ. A sign is never compared with a code.
    fn other_currency(&mut self, text: &str) -> Option<[String; 2]> {
        let mut pairs = self.currency.iter_mut().zip(typed::currency_of(text));
        pairs.find_map(|(first, own)| {
            let own = own?;
            let first = first.get_or_insert_with(|| own.clone());
            (*first != own).then(|| [first.clone(), own])
        })
    }
}

impl Spelling<'_> {
    /// The text as a program would write it for the field at this place. The error names `column`.
    ///
    /// What is no number or date at all is given back, for the field to refuse.
    pub fn respell(&self, index: usize, column: &str, text: &str) -> Result<String, String> {
        let FieldSpelling { field, reader, has_check_mark } = &self.fields[index];
        if *has_check_mark && text.trim().eq_ignore_ascii_case("x") {
            return Err(format!(
                "`{column}`: `{text}` could be yes or no among check marks; write the one that you mean"
            ));
        }
        if !is_respelled(field, text) {
            return Ok(text.to_owned());
        }
        let question = |one: &str, other: &str, flags: &str| {
            Err(format!("`{column}`: `{text}` could be {one} or {other}; say which with {flags}"))
        };
        match field.read_typed(reader, text) {
            Ok(stored) => Ok(stored),
            Err(ValidationError::Number(NumberError::Ambiguous([one, other]))) => {
                question(&one, &other, "`--decimal point` or `--decimal comma`")
            }
            Err(ValidationError::Date(DateError::Ambiguous([one, other]))) => {
                question(&one.to_string(), &other.to_string(), "`--dates dmy`, `--dates mdy` or `--dates ymd`")
            }
            Err(error) if field.accept(text).as_ref().err() == Some(&error) => Ok(text.to_owned()),
            Err(error) => Err(error.of_cell(column, text)),
        }
    }
}

/// Whether the text's meaning can depend on who wrote it. One in XML has a text for each language, which are read later.
fn is_respelled(field: &Field, text: &str) -> bool {
    let is_typed = (field.kind.is_number() || field.kind.is_date()) && field.computed.is_none();
    is_typed && !is_blank(text) && !text.trim_start().starts_with('<')
}

impl Records<'_> {
    /// Rewrites each text for a number or a date as it is stored. `reader_of` gives the reader for a text.
    pub fn respell(
        &self,
        fields: &mut Map<String, Value>,
        reader_of: impl Fn(&str) -> ValueReader,
    ) -> Result<(), String> {
        for (column, value) in fields {
            let (Value::String(text), Ok((index, _))) = (value, self.field_of(column)) else { continue };
            let field = &self.collection.fields[index];
            if is_respelled(field, text) {
                let stored = field.read_typed(&reader_of(text), text);
                *text = stored.map_err(|error| error.of_cell(column, text))?;
            }
        }
        Ok(())
    }
}
