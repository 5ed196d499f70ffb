//! Reads a TOML table key by key, so that one pass reports every mistake with its line.

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use crate::problem::{Problem, did_you_mean};
use crate::text::{Lines, line_at, lookalike_hint};

pub fn parse_toml(text: &str) -> Result<Table, Problem> {
    text.parse().map_err(|error| toml_problem(text, &error))
}

pub fn toml_problem(text: &str, error: &toml::de::Error) -> Problem {
    let line = error.span().map(|span| line_at(text, span.start));
    let source = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
    let message = error.message().trim().replace('\n', "; ");
    let hint =
        if message.contains("leading zero") { "; put the value in quotes to keep it" } else { lookalike_hint(source) };
    Problem::error(message + hint).at(line)
}

/// A warning for each whole number in `params` that is written with a plus, as a phone number is.
pub fn dropped_pluses(text: &str) -> Vec<Problem> {
    let (root, _) = DeTable::parse_recoverable(text);
    let params = root.get_ref().iter().filter(|(key, _)| key.get_ref() == "params");
    let mut open: Vec<_> = params.map(|(_, value)| value).collect();
    let lines = Lines::of(text);
    let mut warnings = Vec::new();
    while let Some(value) = open.pop() {
        let written = text.get(value.span()).unwrap_or_default();
        match value.get_ref() {
            DeValue::Table(table) => open.extend(table.values()),
            DeValue::Array(items) => open.extend(items.iter()),
            DeValue::Integer(_) if written.starts_with('+') => {
                let message = format!("{written} is read as a number, and loses its plus; put it in quotes");
                warnings.push(Problem::warning(message).at(lines.at(value.span().start)));
            }
            _ => {}
        }
    }
    warnings
}

/// The line of the deepest key of `path` that `text` has. It parses again: call it for a report.
pub fn line_of(text: &str, path: &[&str]) -> Option<usize> {
    let (root, _) = DeTable::parse_recoverable(text);
    let mut table = Some(root.get_ref());
    let mut offset = None;
    for name in path {
        let Some((key, value)) = table.and_then(|table| table.iter().find(|(key, _)| key.get_ref() == name)) else {
            break;
        };
        offset = Some(key.span().start);
        table = value.get_ref().as_table();
    }
    offset.map(|offset| line_at(text, offset))
}

/// Converts a TOML value to JSON. A date becomes its ISO text, which is what templates see.
pub fn toml_to_json(value: &Value) -> serde_json::Value {
    match value {
        Value::String(text) => text.as_str().into(),
        Value::Integer(number) => (*number).into(),
        Value::Float(number) => (*number).into(),
        Value::Boolean(flag) => (*flag).into(),
        Value::Datetime(date) => date.to_string().into(),
        Value::Array(items) => items.iter().map(toml_to_json).collect(),
        Value::Table(table) => table.iter().map(|(key, value)| (key.clone(), toml_to_json(value))).collect(),
    }
}

/// Merges `upper` into `lower`: tables merge, and anything else is replaced.
pub fn merge(lower: &mut Table, upper: Table) {
    for (key, value) in upper {
        match (lower.get_mut(&key), value) {
            (Some(Value::Table(lower)), Value::Table(upper)) => merge(lower, upper),
            (_, value) => {
                lower.insert(key, value);
            }
        }
    }
}

/// A TOML table from which settings are taken one by one. What is wrong with them goes to `problems`.
pub struct Fields<'a> {
    table: Table,
    text: &'a str,
    /// The keys that lead to this table.
    path: Vec<String>,
    known: Vec<&'static str>,
    problems: &'a mut Vec<Problem>,
}

impl<'a> Fields<'a> {
    pub fn new(table: Table, text: &'a str, problems: &'a mut Vec<Problem>) -> Self {
        Self { table, text, path: Vec::new(), known: Vec::new(), problems }
    }

    pub fn take<T: DeserializeOwned>(&mut self, key: &'static str) -> Option<T> {
        self.check(key, Ok)
    }

    /// Takes a value that must also pass `check`.
    pub fn check<T: DeserializeOwned, U>(
        &mut self,
        key: &'static str,
        check: impl FnOnce(T) -> Result<U, String>,
    ) -> Option<U> {
        self.known.push(key);
        let value = self.table.remove(key)?.try_into().map_err(|error| {
            let message = error
                .message()
                .replace("expected a sequence", "expected a list in [brackets]")
                .replace("expected a map", "expected a table");
            format!("`{}`: {message}", self.full_name(key))
        });
        self.or_report(key, value.and_then(check))
    }

    /// Gives the value, or reports the error at `key`.
    fn or_report<U>(&mut self, key: &str, result: Result<U, String>) -> Option<U> {
        match result {
            Ok(value) => Some(value),
            Err(message) => {
                self.report(key, message);
                None
            }
        }
    }

    /// Takes a list of texts, keeping those that pass `check`.
    pub fn list<U>(&mut self, key: &'static str, check: impl Fn(&str) -> Result<U, String>) -> Option<Vec<U>> {
        let items: Vec<String> = self.take(key)?;
        Some(items.iter().filter_map(|item| self.or_report(key, check(item))).collect())
    }

    /// Reads the table at `key`, or an empty one.
    pub fn table<U>(&mut self, key: &'static str, read: impl FnOnce(&mut Fields<'_>) -> U) -> U {
        let table = self.take(key).unwrap_or_default();
        self.nested(key, table, read)
    }

    /// Reads each entry of a table whose keys are the author's own.
    pub fn each_table(&mut self, mut read: impl FnMut(&str, &mut Fields<'_>) -> Result<(), String>) {
        for (key, value) in std::mem::take(&mut self.table) {
            let read = match value {
                Value::Table(table) => self.nested(&key, table, |fields| read(&key, fields)),
                _ => Err(format!("`{0}` must be a table, written [{0}]", self.full_name(&key))),
            };
            if let Err(message) = read {
                self.report(&key, message);
            }
        }
    }

    fn nested<U>(&mut self, key: &str, table: Table, read: impl FnOnce(&mut Fields<'_>) -> U) -> U {
        let path = self.path.iter().cloned().chain([key.to_owned()]).collect();
        let mut fields = Fields { table, text: self.text, path, known: Vec::new(), problems: self.problems };
        let value = read(&mut fields);
        fields.finish();
        value
    }

    /// Removes the entries that are `false`, which is how a layer takes out an entry of a lower one's.
    pub fn remove_false(&mut self) {
        self.table.retain(|_, value| value.as_bool() != Some(false));
    }

    pub fn report(&mut self, key: &str, message: String) {
        self.report_at(&[key], message);
    }

    pub fn report_at(&mut self, keys: &[&str], message: String) {
        let path: Vec<&str> = self.path.iter().map(String::as_str).chain(keys.iter().copied()).collect();
        self.problems.push(Problem::error(message).at(line_of(self.text, &path)));
    }

    /// Reports the keys that nothing took.
    pub fn finish(mut self) {
        for (key, _) in std::mem::take(&mut self.table) {
            let message =
                format!("unknown setting `{}`{}", self.full_name(&key), did_you_mean(&key, self.known.iter().copied()));
            self.report(&key, message);
        }
    }

    fn full_name(&self, key: &str) -> String {
        self.path.iter().map(|name| format!("{name}.")).chain([key.to_owned()]).collect()
    }
}
