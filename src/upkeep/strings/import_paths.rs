//! Finds the files of an import, and the name that each would have under `strings/`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::layer::is_ignored;
use crate::locale::ServedLocales;
use crate::problem::Problem;
use crate::site::Site;
use crate::strings::{Format, StringEdits, Strings, split_name};

/// Each file with its path as it would be under `strings/`, which names its set and locale.
pub fn named_files(
    site: &Site,
    edits: &Arc<StringEdits>,
    paths: &[PathBuf],
) -> Result<Vec<(PathBuf, String)>, Vec<Problem>> {
    let segments = |path: &Path| -> Vec<String> {
        std::path::absolute(path).unwrap_or_default().iter().map(|name| name.to_string_lossy().into_owned()).collect()
    };
    let loose: Vec<Vec<String>> = paths.iter().filter(|path| !path.is_dir()).map(|path| segments(path)).collect();
    let shared = (0..)
        .take_while(|at| {
            loose.iter().all(|path| at + 1 < path.len() && path[*at] == loose[0][*at]) && !loose.is_empty()
        })
        .count();
    let served = ServedLocales::new(&site.settings.listed());
    let all = site.all_strings(edits);
    let sets: BTreeSet<&str> = all.iter().flat_map(Strings::keys).map(|(set, _)| set).collect();
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            let before = files.len();
            walk(path, "", &mut files).map_err(|error| {
                vec![Problem::error(format!("cannot read this folder: {error}")).in_file(path.display().to_string())]
            })?;
            if files.len() == before {
                return Err(vec![
                    Problem::error("there is no string file in this folder").in_file(path.display().to_string()),
                ]);
            }
            continue;
        }
        files.push((path.clone(), name_of_loose_file(&segments(path), shared, &sets, &served)));
    }
    Ok(files)
}

/// Works out the name under `strings/` of a file that was given by itself. The first `shared` of its path's `segments`
/// are those of all such files. The name begins after them, or higher up if that takes in its locale or one of `sets`.
fn name_of_loose_file(segments: &[String], shared: usize, sets: &BTreeSet<&str>, served: &ServedLocales) -> String {
    let name = |start: usize| segments[start..].join("/");
    let read = |start: usize| split_name(name(start).rsplit_once('.').map_or("", |(stem, _)| stem), served);
    let has_locale = |start: usize| read(start).1.is_some();
    let starts = || (1..=shared).rev().take(6);
    let of_known_set = (1..segments.len()).find(|start| {
        let (set, locale) = read(*start);
        sets.contains(set.as_str()) && !set.is_empty() && (locale.is_some() || !starts().any(has_locale))
    });
    let after_strings = segments.iter().rposition(|name| name == "strings").map(|at| at + 1);
    let in_strings = after_strings.filter(|start| *start < segments.len() && shared.saturating_sub(*start) < 3);
    let with_locale = starts().take(3).find(|start| has_locale(*start));
    name(in_strings.or(of_known_set).or(with_locale).unwrap_or(shared))
}

fn walk(folder: &Path, prefix: &str, files: &mut Vec<(PathBuf, String)>) -> std::io::Result<()> {
    let mut entries = std::fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        let name = entry.file_name().to_string_lossy().into_owned();
        if is_ignored(&name) {
            continue;
        }
        if entry.file_type()?.is_dir() {
            walk(&entry.path(), &format!("{prefix}{name}/"), files)?;
        } else if Format::of_path(&name).is_some() || is_sheet(&name) {
            files.push((entry.path(), format!("{prefix}{name}")));
        }
    }
    Ok(())
}

pub fn is_sheet(name: &str) -> bool {
    [".csv", ".tsv", ".xlsx", ".ods"].iter().any(|extension| name.to_lowercase().ends_with(extension))
}

/// A name with no extension, and without the ` (1)` that a browser adds to a second download.
pub fn original_stem(name: &str) -> &str {
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    match stem.strip_suffix(')').and_then(|stem| stem.rsplit_once('(')) {
        Some((stem, number)) if number.parse::<u16>().is_ok() => stem.trim_end(),
        _ => stem,
    }
}
