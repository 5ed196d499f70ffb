//! What `check` and a reload find wrong with a site's strings.

use std::collections::{BTreeMap, BTreeSet};

use super::formats::Format;
use super::{Place, StringFile, Strings};
use crate::layer::{STRINGS, Stack};
use crate::problem::Problem;

/// Faults in the files that these locales read. `strings` has one entry for each of the site's locales.
pub fn file_problems(strings: &[Strings]) -> Vec<Problem> {
    strings.iter().flat_map(|strings| strings.catalog.files()).flat_map(StringFile::problems).collect()
}

/// Strings that are not shown where their author would expect.
pub fn shadowed_keys(stack: &Stack, strings: &[Strings]) -> Vec<Problem> {
    let mut warnings = unread_files(stack);
    let Some((default, others)) = strings.split_first() else { return warnings };
    for file in default.catalog.rounds[0].files.iter().filter(|file| file.depth == 0) {
        for (key, message) in file.messages() {
            let stock = others.iter().filter_map(|strings| {
                let hit = strings.find(key, Some(&file.set)).ok()??;
                matches!(hit.place, Place::File(winner) if winner.depth > 0).then(|| hit.label())
            });
            let stock: Vec<String> = stock.collect();
            if !stock.is_empty() {
                let text = format!(
                    "`{key}` is overridden in `{}` only; other languages still show {}",
                    file.locale,
                    stock.join(", ")
                );
                warnings.push(Problem::warning(text).in_file(&file.label).at(message.line));
            }
        }
    }
    warnings.extend(strings.iter().flat_map(repeated_keys));
    warnings
}

fn unread_files(stack: &Stack) -> Vec<Problem> {
    let known = Format::EXTENSIONS.map(|(extension, _)| format!(".{extension}")).join(", ");
    let unread = stack.under(STRINGS).filter(|found| Format::of_path(&found.file.path).is_none());
    unread
        .map(|found| {
            Problem::warning(format!("this file is not read; string files end in {known}")).in_file(found.label())
        })
        .collect()
}

/// Keys that two files of one layer set for the same set and locale.
fn repeated_keys(strings: &Strings) -> Vec<Problem> {
    let mut first_in: BTreeMap<_, &StringFile> = BTreeMap::new();
    let mut warnings = BTreeSet::new();
    for file in strings.catalog.files() {
        for (key, message) in file.messages() {
            let first = *first_in.entry((file.depth, &file.set, file.locale.tag(), key)).or_insert(file);
            if first.label != file.label {
                warnings.insert(
                    Problem::warning(format!("`{key}` is also set in {}, which wins", first.label))
                        .in_file(&file.label)
                        .at(message.line),
                );
            }
        }
    }
    warnings.into_iter().collect()
}
