//! What `check` and a reload find wrong with a site's strings.

use std::collections::{BTreeMap, BTreeSet};

use super::files::misspelt_locale;
use super::{Format, StringFile, Strings};
use crate::layer::{STRINGS, Stack};
use crate::locale::Locale;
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
            let stock =
                others.iter().filter(|strings| strings.catalog.locale.pseudo().is_none()).filter_map(|strings| {
                    let hit = strings.find(key, Some(&file.set)).ok()??;
                    (!hit.is_own()).then(|| hit.label())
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
    // Tools keep these beside the files that are read.
    let is_by_product = |path: &str| [".mo", ".pot", ".cs", ".md", ".txt"].iter().any(|ending| path.ends_with(ending));
    let unread = stack
        .under(STRINGS)
        .filter(|found| Format::of_path(&found.file.path).is_none() && !is_by_product(&found.file.path));
    unread
        .map(|found| {
            Problem::warning(format!("this file is not read; string files end in {}", Format::endings()))
                .in_file(found.label())
        })
        .collect()
}

/// It is an error where the site lists the locale that was meant, since that is then untranslated.
pub fn misnamed_files(stack: &Stack, listed: &[Locale]) -> Vec<Problem> {
    let files = stack.under(STRINGS).filter(|found| Format::of_path(&found.file.path).is_some());
    let misnamed = files.filter_map(|found| {
        let (part, meant) = misspelt_locale(&found.file.path, listed)?;
        let message = format!("`{part}` is not a language tag, so this file is not read; did you mean `{meant}`?");
        Some(
            if listed.contains(&meant) { Problem::error(message) } else { Problem::warning(message) }
                .in_file(found.label()),
        )
    });
    misnamed.collect()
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
