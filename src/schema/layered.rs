//! Merges the layers' files of one name, key by key, and says which file each mistake came in.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use toml::{Table, Value};

use crate::layer::{Found, Stack};
use crate::problem::Problem;
use crate::settings::{Fields, merge, parse_toml};

type ReadDefinition<T> = fn(&str, &mut Fields<'_>) -> T;

pub fn read_all<T>(
    stack: &Stack,
    folder: &str,
    read: ReadDefinition<T>,
) -> BTreeMap<String, Result<Arc<T>, Vec<Problem>>> {
    let names: BTreeSet<&str> =
        stack.under(folder).filter_map(|found| found.file.path[folder.len()..].strip_suffix(".toml")).collect();
    let definition = |name: &str| read_one(name, stack.all(&format!("{folder}{name}.toml")).collect(), read);
    names.into_iter().map(|name| (name.to_owned(), definition(name))).collect()
}

fn read_one<T>(name: &str, files: Vec<Found<'_>>, read: ReadDefinition<T>) -> Result<Arc<T>, Vec<Problem>> {
    let mut merged = Table::new();
    let mut result = None;
    let mut problems = Vec::<Problem>::new();
    for found in files.iter().rev() {
        let place = |problem: Problem| problem.in_file(found.label());
        if !name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_')) {
            return Err(vec![place(Problem::error("name this file with letters, digits, `-` and `_` alone"))]);
        }
        let text = found.text().map_err(|problem| vec![place(problem)])?;
        lay_over(&mut merged, parse_toml(&text).map_err(|problem| vec![place(problem)])?);
        let mut found_now = Vec::new();
        let mut fields = Fields::new(merged.clone(), &text, &mut found_now);
        result = Some(read(name, &mut fields));
        fields.finish();
        // A mistake that a lower layer had already is that layer's.
        let lowest = |problem: Problem| {
            problems.iter().find(|lower| lower.message == problem.message).cloned().unwrap_or_else(|| place(problem))
        };
        problems = found_now.into_iter().map(lowest).collect();
    }
    match result {
        Some(definition) if problems.is_empty() => Ok(Arc::new(definition)),
        _ => Err(problems),
    }
}

/// Merges the layers' files at `path`, and skips those that cannot be read.
pub fn merged(stack: &Stack, path: &str) -> Table {
    let files: Vec<_> = stack.all(path).collect();
    let mut merged = Table::new();
    for upper in files.iter().rev().flat_map(|found| parse_toml(&found.text()?)) {
        lay_over(&mut merged, upper);
    }
    merged
}

fn lay_over(merged: &mut Table, upper: Table) {
    merge(merged, upper);
    if let Some(Value::Table(fields)) = merged.get_mut("fields") {
        fields.retain(|_, field| field.as_bool() != Some(false));
    }
}
