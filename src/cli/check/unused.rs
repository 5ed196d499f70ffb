//! Renders what no site renders of the base and the themes, because the sites are pinned or there are none.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::{Report, all_problems, site_of};
use crate::cli::notes::{is_pinned, note_listing};
use crate::cli::workspace::{Workspace, for_each};
use crate::layer::LayerId;
use crate::problem::Problem;
use crate::review;
use crate::site::Site;
use crate::upkeep::impact::Candidate;

/// Checks the shared files that no unpinned site uses. `sites` are all those that load, and have been checked as they
/// are.
pub fn check(workspace: &Workspace, sites: &[Arc<Site>], report: &mut Report) {
    let (pinned, mut checked): (Vec<Arc<Site>>, Vec<Arc<Site>>) =
        sites.iter().cloned().partition(|site| is_pinned(site));
    let in_use = layers_of(&checked);
    let unpinned = check_as_unpinned(workspace, &pinned, &checked, report);
    checked.extend(unpinned);

    let shared = &workspace.loader.shared;
    for settings in shared.themes.values().chain([&shared.base]) {
        if in_use.contains(&settings.layer.id) {
            continue;
        }
        // If its settings do not load, that has been reported.
        let Ok(layer) = workspace.as_site(settings) else { continue };
        check_alone(&layer, &checked, report);
    }
}

/// Checks the pinned sites against today's base and themes, and returns them as they would be unpinned.
///
/// Only a problem in a shared file that no `following` site uses is a finding. Any other error is a site's reason for
/// being pinned, and must not fail the check.
fn check_as_unpinned(
    workspace: &Workspace,
    pinned: &[Arc<Site>],
    following: &[Arc<Site>],
    report: &mut Report,
) -> Vec<Arc<Site>> {
    let mut shared = workspace.loader.shared.clone();
    shared.releases = shared.releases.keys().map(|name| (name.clone(), workspace.loader.shared.clone())).collect();
    let candidate = Candidate::new(shared);
    let results = for_each(pinned, |site| match candidate.site(site).map(Arc::new) {
        Ok(site) => (all_problems(workspace, &site), Some(site)),
        Err(problems) => (problems, None),
    });

    // Many sites have the same problem, and there may be as many to look through for its file.
    let mut responses: HashMap<String, bool> = HashMap::new();
    let mut is_used = |file: &str| *responses.entry(file.to_owned()).or_insert_with(|| any_uses(following, file));
    let mut unpinned = Vec::new();
    let mut would_break = Vec::new();
    for (site, (problems, as_unpinned)) in pinned.iter().zip(results) {
        let mut has_other_error = false;
        for problem in problems {
            if site_of(&problem).is_none() && !is_used(&problem.file) {
                report.findings.entry(problem).or_default().once_unpinned.push(site.name.clone());
            } else if problem.is_error() {
                has_other_error |=
                    report.findings.get(&problem).is_none_or(|affected| !affected.sites.contains(&site.name));
            }
        }
        if has_other_error {
            would_break.push(site.name.clone());
        }
        unpinned.extend(as_unpinned);
    }
    let what = "would break once unpinned, as `overstory impact --base base --ignore-pins` shows";
    report.notes.extend(note_listing(what, &would_break));
    unpinned
}

/// Renders a shared layer's own pages. A failure is only a warning, since a site may bring what is missing.
fn check_alone(layer: &Arc<Site>, checked: &[Arc<Site>], report: &mut Report) {
    let in_files = review::file_problems(layer);
    for problem in review::all_problems(layer, &Arc::default(), None) {
        let is_known = in_files.contains(&problem) || report.findings.contains_key(&problem);
        if problem.is_error() && !is_known && !any_uses(checked, &problem.file) {
            let message = format!("rendered with no site: {}", problem.message);
            report.add_fleet_problems([Problem::warning(message).in_file(problem.file).at(problem.line)]);
        }
    }
}

fn layers_of(sites: &[Arc<Site>]) -> HashSet<LayerId> {
    sites.iter().flat_map(|site| site.stack.layers()).map(|layer| layer.id.clone()).collect()
}

/// Whether one of `sites` has the file with this label in its stack, and does not override it.
fn any_uses(sites: &[Arc<Site>], label: &str) -> bool {
    sites.iter().any(|site| {
        let mut paths = site.stack.layers().iter().filter_map(|layer| label.strip_prefix(&layer.label("")));
        paths.any(|path| site.stack.find(path).is_some_and(|found| found.label() == label))
    })
}
