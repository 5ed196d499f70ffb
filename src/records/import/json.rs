//! Reads a JSON list of records, or a page of the API, which has one as its `items`.

use std::collections::HashMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

use super::row::RowSource;
use super::{Import, ImportOptions, Row};
use crate::problem::{Problem, without_position};
use crate::records::Records;
use crate::records::spelling::{Evidence, Spelling};
use crate::schema::Kind;
use crate::table::{MAX_COLUMNS, MAX_ROWS, Size, TooLarge};

/// Whether a file begins as JSON does, in UTF-8 or UTF-16.
pub fn is_json(bytes: &[u8]) -> bool {
    let is_before_text = |byte: &&u8| byte.is_ascii_whitespace() || b"\0\xef\xbb\xbf\xfe\xff".contains(byte);
    matches!(bytes.iter().find(|byte| !is_before_text(byte)), Some(b'[' | b'{'))
}

impl Import {
    pub(super) fn read_json(
        &mut self,
        records: &Records<'_>,
        text: &str,
        options: ImportOptions<'_>,
    ) -> Result<(), Problem> {
        let items = items(text)?;
        let (spelling, warnings) = evidence(records, text, &items).conclude(options, true);
        self.problems.extend(warnings);
        let mut size = Size::default();
        let mut is_field = HashMap::new();
        for (number, (line, item)) in (1..).zip(with_lines(text, &items)) {
            let Ok(Members(mut members)) = serde_json::from_str(item.get()) else {
                self.problems.push(Problem::error(format!("record {number}: expected an object")).at(line));
                continue;
            };
            members.sort_by(|(one, _), (other, _)| one.cmp(other));
            let mut values = Vec::new();
            for (position, (name, raw)) in members.iter().enumerate() {
                let counted = size.add_cell(position.max(is_field.len()), raw.get());
                counted.map_err(|limit| limit.at(line, &format!("record {number}: `{name}`")))?;
                if !*is_field.entry(name.clone()).or_insert_with(|| self.is_column(records, name, line)) {
                    continue;
                }
                let is_repeated = position > 0 && members[position - 1].0 == *name;
                let value = if is_repeated {
                    Err(format!("`{name}` is given twice"))
                } else {
                    respelled(records, &spelling, name, raw)
                };
                values.push((name.as_str(), value));
            }
            self.rows.push(Row::new(records, line, RowSource::Json(number), values, &mut self.problems));
        }
        Ok(())
    }
}

fn items(text: &str) -> Result<Vec<&RawValue>, Problem> {
    #[derive(serde::Deserialize)]
    struct Page<'a> {
        #[serde(borrow)]
        items: Items<'a>,
    }
    let items = if text.trim_start().starts_with('{') {
        serde_json::from_str(text).map(|page: Page<'_>| page.items)
    } else {
        serde_json::from_str(text)
    };
    let Items(items) = items.map_err(|error| {
        let cause = error.to_string();
        let cause = without_position(&cause);
        Problem::error(format!("expected a JSON list of records: {cause}")).at(error.line().max(1))
    })?;
    if items.len() > MAX_ROWS { Err(TooLarge::Rows.into()) } else { Ok(items) }
}

/// Each item with the line of `text` that it begins on.
fn with_lines<'a>(text: &'a str, items: &'a [&'a RawValue]) -> impl Iterator<Item = (usize, &'a RawValue)> {
    let mut line = 1;
    let mut counted_to = 0;
    items.iter().map(move |item| {
        let offset = item.get().as_ptr().addr() - text.as_ptr().addr();
        line += text[counted_to..offset].matches('\n').count();
        counted_to = offset;
        (line, *item)
    })
}

/// What the strings show of the way that the file is written.
fn evidence<'a>(records: &'a Records<'a>, text: &str, items: &[&RawValue]) -> Evidence<'a> {
    let mut evidence = Evidence::new(records);
    let mut fields = HashMap::new();
    for (line, item) in with_lines(text, items) {
        let Ok(Members(members)) = serde_json::from_str(item.get()) else { continue };
        for (name, raw) in members.into_iter().filter(|(_, raw)| raw.get().starts_with('"')) {
            // Such a file is refused as it is read.
            if fields.len() > MAX_COLUMNS {
                return evidence;
            }
            let field =
                fields.entry(name).or_insert_with_key(|name| records.field_of(name).ok().map(|(field, _)| field));
            if let Some(field) = *field
                && let Ok(string) = serde_json::from_str::<String>(raw.get())
            {
                evidence.note(field, line, &string);
            }
        }
    }
    evidence
}

/// A member's value, with a number or a date as a program would write it.
fn respelled(records: &Records<'_>, spelling: &Spelling<'_>, name: &str, raw: &RawValue) -> Result<Value, String> {
    let value = value_of(name, raw)?;
    let Ok((field, _)) = records.field_of(name) else { return Ok(value) };
    match &value {
        Value::String(string) if raw.get().starts_with('"') => spelling.respell(field, name, string).map(Value::from),
        // A number has a decimal point, but an integer like `12.000` is hardly a program's.
        Value::String(_) | Value::Number(_) if records.collection.fields[field].kind == Kind::Integer => {
            spelling.respell(field, name, raw.get()).map(Value::from)
        }
        _ => Ok(value),
    }
}

/// Parses a member's value. A number keeps the digits that it was written with.
fn value_of(name: &str, raw: &RawValue) -> Result<Value, String> {
    if raw.get().bytes().all(|byte| b"-.0123456789".contains(&byte)) {
        return Ok(raw.get().into());
    }
    serde_json::from_str(raw.get())
        .map_err(|error| format!("`{name}` cannot be read: {}", without_position(&error.to_string())))
}

/// A list's items, but only one more than may be imported.
struct Items<'a>(Vec<&'a RawValue>);

/// An object's members, repeated ones too, but only one more than may be imported.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'de: 'a, 'a> Deserialize<'de> for Items<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de: 'a, 'a> Visitor<'de> for Items<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(item) = list.next_element()? {
            if self.0.len() <= MAX_ROWS {
                self.0.push(item);
            }
        }
        Ok(self)
    }
}

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut object: A) -> Result<Self, A::Error> {
        while let Some(member) = object.next_entry()? {
            if self.0.len() <= MAX_COLUMNS {
                self.0.push(member);
            }
        }
        Ok(self)
    }
}
