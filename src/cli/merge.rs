//! `overstory merge`

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::json;

use super::Global;
use super::error::{CliResult, finish_report};
use super::workspace::{Workspace, for_each};
use crate::layer::LayerId;
use crate::problem::{OneLine, Problem, counted};
use crate::site::Site;
use crate::upkeep::drift;
use crate::upkeep::merge::{MergeResult, MergeState, Merger};
#[derive(clap::Args)]
pub struct Args {
    /// The sites, or `themes/NAME`; all of both if none is named
    #[arg(value_name = "SITE", conflicts_with = "resolved")]
    sites: Vec<String>,
    /// Accept a conflict that was mended by hand, in the live file or in the one beside it
    #[arg(long, num_args = 2, value_names = ["SITE", "PATH"])]
    resolved: Vec<String>,
    /// Report what would be merged, and write nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(global: &Global, args: Args) -> CliResult {
    let workspace = Workspace::of_files(&global.root)?;
    let mut notes = Vec::new();
    let (rows, problems) = if let [site, path] = &args.resolved[..] {
        (vec![resolve(&workspace, site, path, args.dry_run)?], Vec::new())
    } else {
        let (layers, unloaded) = workspace.layers(&args.sites)?;
        let untracked = for_each(&layers, |site| has_untracked_override(site).then(|| site.name.clone()));
        notes = workspace.notes_on_overrides(&args.sites, &layers, &Vec::from_iter(untracked.into_iter().flatten()));
        let (rows, mut problems) = merge_layers(global, &args, workspace, &layers)?;
        problems.extend(unloaded);
        (rows, problems)
    };
    let left = rows.iter().filter(|row| matches!(row.state, MergeState::Conflict | MergeState::Skipped)).count();
    global.report(&rows, || {
        for MergeResult { site, path, state, reason } in &rows {
            let reason = reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
            say!("{:8}  {}", json!(state).as_str().unwrap_or_default(), OneLine(&format!("{site}  {path}{reason}")));
        }
        say!(
            "{} {}, with {left} left to do.",
            if args.dry_run { "Would merge" } else { "Merged" },
            counted(rows.len() - left, "file")
        );
        if !args.dry_run && rows.iter().any(|row| row.state == MergeState::Conflict) {
            say!("Mend each PATH.conflict, and then run `overstory merge --resolved SITE PATH`.");
        }
    });
    global.print_notes(&notes);
    finish_report(&problems, left > 0)
}

/// Accepts a conflict that was mended by hand. `path` may begin with the layer's folder, or end in `.conflict`.
fn resolve(workspace: &Workspace, site: &str, path: &str, is_dry_run: bool) -> CliResult<MergeResult> {
    let site = workspace.layer(site)?;
    let path = path.replace('\\', "/");
    let path = path.strip_prefix(&site.stack.layers()[0].label("")).unwrap_or(&path).trim_end_matches(".conflict");
    Ok(merger(workspace, &site, is_dry_run).resolve(path)?)
}

/// Merges `layers` from the bottom up, since merging a theme changes what is below the layers on it.
fn merge_layers(
    global: &Global,
    args: &Args,
    mut workspace: Workspace,
    layers: &[Arc<Site>],
) -> CliResult<(Vec<MergeResult>, Vec<Problem>)> {
    const SITE_LEVEL: usize = usize::MAX;
    let level_of = |site: &Site| if is_theme(site) { site.stack.layers().len() } else { SITE_LEVEL };
    let mut rows = Vec::new();
    let mut problems = Vec::new();
    for level in layers.iter().map(|site| level_of(site)).collect::<BTreeSet<_>>() {
        let (mut sites, _) = workspace.layers(&args.sites)?;
        sites.retain(|site| level_of(site) == level);
        let rows_before = rows.len();
        for result in for_each(&sites, |site| merger(&workspace, site, args.dry_run).run()) {
            match result {
                Ok(merged) => rows.extend(merged),
                Err(problem) => problems.push(problem),
            }
        }
        if level != SITE_LEVEL && rows.len() > rows_before {
            workspace = Workspace::of_files(&global.root)?;
        }
    }
    Ok((rows, problems))
}

fn has_untracked_override(site: &Site) -> bool {
    drift::overrides(site).is_ok_and(|all| all.iter().any(|entry| entry.state == drift::State::Untracked))
}

fn is_theme(site: &Site) -> bool {
    matches!(site.stack.layers()[0].id, LayerId::Theme(_))
}

fn merger<'a>(workspace: &Workspace, site: &'a Arc<Site>, is_dry_run: bool) -> Merger<'a> {
    let id = &site.stack.layers()[0].id;
    let mut dependents = vec![site.clone()];
    if is_theme(site) {
        let live = workspace.loader.sites.values().filter_map(|entry| entry.slot.live());
        dependents.extend(live.filter(|other| other.stack.layers().iter().any(|layer| layer.id == *id)));
    }
    Merger { dependents, site, is_dry_run }
}
