//! `overstory merge`

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::json;

use super::Global;
use super::error::{CliResult, finish_report};
use super::workspace::{Workspace, for_each};
use crate::layer::LayerId;
use crate::problem::{OneLine, counted};
use crate::site::Site;
use crate::upkeep::drift;
use crate::upkeep::merge::{Merged, Merger, Verdict};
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
    let (mut workspace, mut rows, mut problems) = (Workspace::of_files(&global.root)?, Vec::new(), Vec::new());
    let mut notes = Vec::new();
    if let [site, path] = &args.resolved[..] {
        let site = workspace.layer(site)?;
        let path = path.replace('\\', "/");
        let path = path.strip_prefix(&site.stack.layers()[0].label("")).unwrap_or(&path).trim_end_matches(".conflict");
        rows.push(merger(&workspace, &site, args.dry_run).resolve(path)?);
    } else {
        // From the bottom up, since merging a theme changes what is below the layers on it.
        let (layers, unloaded) = workspace.layers(&args.sites)?;
        let untracked = for_each(&layers, |site| has_untracked_override(site).then(|| site.name.clone()));
        notes = workspace.notes_on_overrides(&args.sites, &layers, &Vec::from_iter(untracked.into_iter().flatten()));
        let height = |site: &Site| if is_theme(site) { site.stack.layers().len() } else { usize::MAX };
        for level in layers.iter().map(|site| height(site)).collect::<BTreeSet<_>>() {
            let mut sites = workspace.layers(&args.sites)?.0;
            sites.retain(|site| height(site) == level);
            let known = rows.len();
            for merged in for_each(&sites, |site| merger(&workspace, site, args.dry_run).run()) {
                merged.map_or_else(|problem| problems.push(problem), |merged| rows.extend(merged));
            }
            if level != usize::MAX && rows.len() > known {
                workspace = Workspace::of_files(&global.root)?;
            }
        }
        problems.extend(unloaded);
    }
    let left = rows.iter().filter(|row| matches!(row.state, Verdict::Conflict | Verdict::Skipped)).count();
    global.report(&rows, || {
        for Merged { site, path, state, reason } in &rows {
            let reason = reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
            say!("{:8}  {}", json!(state).as_str().unwrap_or_default(), OneLine(&format!("{site}  {path}{reason}")));
        }
        say!(
            "{} {}, with {left} left to do.",
            if args.dry_run { "Would merge" } else { "Merged" },
            counted(rows.len() - left, "file")
        );
        if !args.dry_run && rows.iter().any(|row| row.state == Verdict::Conflict) {
            say!("Mend each PATH.conflict, and then run `overstory merge --resolved SITE PATH`.");
        }
    });
    global.print_notes(&notes);
    finish_report(&problems, left > 0)
}

fn has_untracked_override(site: &Site) -> bool {
    drift::overrides(site).is_ok_and(|all| all.iter().any(|each| each.state == drift::State::Untracked))
}

fn is_theme(site: &Site) -> bool {
    matches!(site.stack.layers()[0].id, LayerId::Theme(_))
}

fn merger<'a>(workspace: &Workspace, site: &'a Arc<Site>, is_dry_run: bool) -> Merger<'a> {
    let id = &site.stack.layers()[0].id;
    let on_it = workspace
        .loader
        .sites
        .values()
        .filter_map(|entry| entry.slot.live())
        .filter(|other| other.stack.layers().iter().any(|layer| layer.id == *id));
    let dependents = [site.clone()].into_iter().chain(is_theme(site).then_some(on_it).into_iter().flatten());
    Merger { dependents: dependents.collect(), site, is_dry_run }
}
