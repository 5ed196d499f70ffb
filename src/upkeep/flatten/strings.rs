//! Strings. For each set and locale the fullest layer's files are copied, and whatever they then say differently from
//! the stack is written into them, as `strings pull` would.

use std::collections::HashSet;
use std::sync::Arc;

use super::{FileContent, Files, alone};
use crate::layer::{Layer, SETTINGS, STRINGS};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::site::Site;
use crate::strings::{StringEdits, StringFile};
/// Adds the site's string files to `files`.
pub fn add(site: &Site, edits: &StringEdits, files: &mut Files) -> Result<(), Vec<Problem>> {
    copy_fullest_files(site, files);
    write_differences(site, edits, files)
}

/// Copies, for each set and locale, the files of the layer that has the most keys.
fn copy_fullest_files(site: &Site, files: &mut Files) {
    let locales_in_use: HashSet<Locale> = site
        .all_strings(&Arc::default())
        .iter()
        .flat_map(|strings| &strings.catalog.steps)
        .flat_map(|round| round.locales.clone())
        .collect();
    let mut all = crate::strings::all_files(&site.stack, &site.settings, &site.cache);
    all.retain(|file| locales_in_use.contains(&file.locale));
    let siblings =
        |of: &StringFile| all.iter().filter(|file| file.set == of.set && file.locale == of.locale).collect::<Vec<_>>();
    for file in &all {
        let fullest = siblings(file).into_iter().max_by_key(|file| (file.keys().count(), file.depth));
        if fullest.is_some_and(|fullest| fullest.depth == file.depth)
            && let Some(found) = site.stack.at(file.depth, &file.path)
        {
            files
                .entry(format!("{STRINGS}{}", file.format.file_name(&file.set, &file.locale)))
                .or_insert_with(|| FileContent::of(found));
        }
    }
}

/// Writes into `files` each text that they do not yet show as the stack does.
fn write_differences(site: &Site, edits: &StringEdits, files: &mut Files) -> Result<(), Vec<Problem>> {
    // First where each text is written, and then in each listed locale, since a layer outranks a closer locale.
    let fleet_edits = Arc::new(StringEdits::default().over(edits.fleet.as_ref()));
    for locale in site.settings.listed() {
        let wanted = site.strings(&locale, &fleet_edits);
        for is_last in [false, true] {
            let flat = flattened_so_far(site, files)?;
            let shown = flat.strings(&locale, &Arc::default());
            let mut missing = Vec::new();
            for (set, key) in wanted.keys() {
                let Ok(Some(hit)) = wanted.find(key, Some(set)) else { continue };
                let mut message = wanted.merged(key, hit).into_owned();
                let is_shown = shown
                    .find(key, Some(set))
                    .is_ok_and(|now| now.is_some_and(|now| now.message.digest() == message.digest()));
                if !is_shown && (!hit.is_edited() || message.clean_markup(key)) {
                    missing.push(shown.edit(if is_last { &locale } else { hit.locale }, set, key, message));
                }
            }
            if missing.is_empty() {
                break;
            }
            let layer = flat.stack.layers()[0].label("");
            for file in crate::upkeep::strings::pull(&flat, &Arc::new(StringEdits::new(missing)), true)?.files {
                files.insert(file.label[layer.len()..].into(), FileContent::Bytes(file.bytes));
            }
        }
    }
    Ok(())
}

/// The flattened site, as far as its settings and strings go.
fn flattened_so_far(site: &Site, files: &Files) -> Result<Site, Vec<Problem>> {
    let held = files.iter().filter(|(path, _)| *path == SETTINGS || path.starts_with(STRINGS)).filter_map(
        |(path, content)| match content {
            FileContent::Bytes(bytes) => Some((path.as_str(), &bytes[..])),
            FileContent::OnDisk(_) | FileContent::Stored(_) => None,
        },
    );
    alone(site, Layer::holding(site.stack.layers()[0].id.clone(), &[]).with_files(&held.collect::<Vec<_>>()))
}
