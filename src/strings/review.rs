//! What `check` and a reload find wrong with a site's strings.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::file_name::split_name;
use super::layout::{Layout, stem};
use super::pattern::{Part, walk};
use super::references::referred;
use super::{Format, StringFile, Strings, key_label};
use crate::cache::Cache;
use crate::layer::{Found, LayerId, STRINGS, Stack};
use crate::problem::Problem;
use crate::settings::Settings;

/// Faults in the files that these locales read. `strings` has one entry for each of the site's locales.
pub fn file_problems(strings: &[Strings]) -> Vec<Problem> {
    strings.iter().flat_map(|strings| strings.catalog.files()).flat_map(StringFile::problems).collect()
}

/// Warns of strings that are not shown where their author would expect.
pub fn shadowed_keys(strings: &[Strings]) -> Vec<Problem> {
    let mut warnings = Vec::new();
    let Some((default, others)) = strings.split_first() else { return warnings };
    for file in default.catalog.steps[0].files.iter().filter(|file| file.depth == 0) {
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
    warnings.extend(strings.iter().flat_map(dangling_references));
    warnings
}

/// Reports files whose names are not understood.
pub fn misnamed_files(stack: &Stack, settings: &Settings, cache: &Cache) -> Vec<Problem> {
    Layout::of(stack, settings, cache).problems
}

/// Warns of files that are not read, for their extensions or their locales.
pub fn unread_files(stack: &Stack, settings: &Settings, cache: &Cache) -> Vec<Problem> {
    let layout = Layout::of(stack, settings, cache);
    let mut warnings = unserved_locales(stack, &layout);
    for found in stack.under(STRINGS) {
        if Format::of_path(&found.file.path).is_none() && !is_by_product(found, stack, &layout) {
            let message = format!("this file is not read; string files end in {}", Format::extension_list());
            warnings.push(Problem::warning(message).in_file(found.label()));
        }
    }
    warnings
}

/// Whether tools keep such a file beside those that are read.
fn is_by_product(found: Found<'_>, stack: &Stack, layout: &Layout<'_>) -> bool {
    match found.file.path.rsplit_once('.') {
        Some((_, "pot" | "cs" | "md")) => true,
        Some((name, "mo")) => stack.at(found.depth, &format!("{name}.po")).is_some(),
        Some((_, "txt")) => split_name(stem(found), &layout.served).1.is_none(),
        _ => false,
    }
}

/// Warns of files in locales that the site lacks. A shared layer has many of those, so its file is reported only if it
/// is the set's only one in a language that the site has.
fn unserved_locales(stack: &Stack, layout: &Layout<'_>) -> Vec<Problem> {
    let (read, unread): (Vec<_>, Vec<_>) = layout.files.iter().partition(|file| layout.served.contains(&file.locale));
    let translated: HashSet<(&str, &str)> = read.iter().map(|file| (&*file.set, file.locale.language())).collect();
    let mut warnings = Vec::new();
    for file in unread {
        let locale = &file.locale;
        let variety = layout.served.only_variety(locale);
        let is_own = matches!(stack.layers()[file.found.depth].id, LayerId::Site(_));
        if is_own || (variety.is_some() && !translated.contains(&(&*file.set, locale.language()))) {
            let or_rename = variety.map(|variety| format!(", or name the file for `{variety}`")).unwrap_or_default();
            let message = format!(
                "this file is in `{locale}`, which the site does not list, so it is not read; add that to `locales`{or_rename}"
            );
            warnings.push(Problem::warning(message).in_file(file.found.label()));
        }
    }
    warnings
}

/// Warns of references in the site's own files to strings that do not exist.
fn dangling_references(strings: &Strings) -> Vec<Problem> {
    let mut warnings = Vec::new();
    for file in strings.catalog.steps[0].files.iter().filter(|file| file.depth == 0) {
        for (key, message) in file.messages() {
            let mut check = |part: &Part| {
                // A term's attribute may be absent, which selects the default variant.
                if let Part::Reference(reference) = part
                    && !(reference.is_term && reference.key.contains('.'))
                    && reference.context.is_none()
                    && matches!(referred(strings, &reference.key, &file.set), Ok(None))
                {
                    let text = format!("`{}` refers to `{}`, which is no string", key_label("", key), reference.key);
                    warnings.push(Problem::warning(text).in_file(&file.label).at(message.line));
                }
            };
            for text in message.texts() {
                walk(&text.pattern, &mut check);
            }
        }
    }
    warnings
}

/// Warns of keys that two files of one layer set for the same set and locale.
fn repeated_keys(strings: &Strings) -> Vec<Problem> {
    let mut first_in: BTreeMap<_, &StringFile> = BTreeMap::new();
    let mut warnings = BTreeSet::new();
    for file in strings.catalog.files() {
        for (key, message) in file.messages() {
            let first = *first_in.entry((file.depth, &file.set, file.locale.tag(), key)).or_insert(file);
            if first.label != file.label {
                let warning = Problem::warning(format!("`{key}` is also set in {}, which wins", first.label));
                warnings.insert(warning.in_file(&file.label).at(message.line));
            }
        }
    }
    warnings.into_iter().collect()
}
