//! Says through the site's `hide` that lower layers' files are deleted.

use std::collections::{BTreeMap, BTreeSet};

use super::{LeftBecause, Subject};
use crate::layer::{CONTENT, Found, Hide, STATIC, TEMPLATES};
use crate::site::Site;

/// The parts of a layer in which a file replaces a lower one whole. The others are merged.
const REPLACED_WHOLE: [&str; 3] = [CONTENT, STATIC, TEMPLATES];

/// Lists the paths at which the site's edits delete a file of a layer below its folder.
pub fn deleted_lower_files(site: &Site) -> Vec<String> {
    let stack = site.stack.without_edits();
    let deleted = site.stack.edits().into_iter().flat_map(|edits| &edits.deleted);
    deleted.filter(|path| stack.all(path).any(|found| found.depth > 0)).map(ToString::to_string).collect()
}

/// Gives `reason` to each page and file whose deletion needs an entry in `hide`.
pub fn hold_back(site: &Site, reason: &LeftBecause) -> BTreeMap<Subject, LeftBecause> {
    deleted_lower_files(site).iter().map(|path| (Subject::of_file(site, path), reason.clone())).collect()
}

/// Returns the entries that the site's own `hide` must gain to leave out the `deleted` files. It replaces a theme's, so
/// the theme's entries are among them. `None` if no list can leave out the same as the theme's.
pub fn own_list(site: &Site, deleted: Vec<String>) -> Option<Vec<String>> {
    let stack = site.stack.without_edits();
    let Hide { paths, set_at_depth } = stack.hide();
    if *set_at_depth == 0 {
        return Some(deleted);
    }
    // A theme's list spares the theme's own files, and the site's would not.
    let spared: BTreeSet<Subject> = stack
        .under("")
        .filter(|found| (1..=*set_at_depth).contains(&found.depth))
        .map(|found| Subject::of_file(site, &found.file.path))
        .collect();
    let mut list = Vec::new();
    for entry in paths.iter() {
        let is_covered = |found: &Found<'_>| found.depth > 0 && Hide::covers(entry, &found.file.path);
        let hidden: Vec<Found<'_>> = stack.hidden(entry).filter(is_covered).collect();
        let (overridden, others): (Vec<_>, Vec<_>) =
            hidden.into_iter().partition(|found| spared.contains(&Subject::of_file(site, &found.file.path)));
        if overridden.is_empty() && !stack.under(entry).any(|found| is_covered(&found)) {
            list.push(entry.clone());
            continue;
        }
        if !overridden.iter().all(|found| REPLACED_WHOLE.iter().any(|part| found.file.path.starts_with(part))) {
            return None;
        }
        list.extend(others.iter().map(|found| found.file.path.to_string()));
    }
    list.extend(deleted);
    let mut seen = BTreeSet::new();
    list.retain(|entry| seen.insert(entry.clone()));
    Some(list)
}
