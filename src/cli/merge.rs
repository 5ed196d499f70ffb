//! `overstory merge`

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::json;

use super::Global;
use super::error::{CliError, CliResult, finish_report};
use super::workspace::{Workspace, for_each};
use crate::layer::LayerId;
use crate::problem::{OneLine, Problem, counted};
use crate::publishing::{Authority, PublishResult, Publisher};
use crate::site::Site;
use crate::store::Database;
use crate::upkeep::drift;
use crate::upkeep::edit_drift::EditDrift;
use crate::upkeep::edit_merge::EditMerger;
use crate::upkeep::merge::{MergeResult, MergeState, Merger};

#[derive(clap::Args)]
pub struct Args {
    /// The sites, or `themes/NAME`; all of both if none is named
    #[arg(value_name = "SITE", conflicts_with = "resolved")]
    sites: Vec<String>,
    /// Accept a conflict that was mended by hand, in the live file or in the one beside it, or keep an edit as it is
    #[arg(long, num_args = 2, value_names = ["SITE", "PATH"])]
    resolved: Vec<String>,
    /// Report what would be merged, and write nothing
    #[arg(long)]
    dry_run: bool,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    let mut report = Report::default();
    let mut notes = Vec::new();
    if let [site, path] = &args.resolved[..] {
        report.rows.push(resolve(global, &workspace, site, path, args.dry_run).await?);
    } else {
        let (layers, unloaded) = workspace.layers(&args.sites)?;
        let untracked = for_each(&layers, |site| has_untracked_override(site).then(|| site.name.clone()));
        notes = workspace.notes_on_overrides(&args.sites, &layers, &Vec::from_iter(untracked.into_iter().flatten()));
        merge_layers(global, &args, workspace, &layers, &mut report).await?;
        merge_edits(global, &layers, args.dry_run, &mut report).await?;
        report.problems.extend(unloaded);
    }
    global.report(&report.rows, || report.print(args.dry_run));
    global.print_notes(&notes);
    finish_report(&report.problems, report.left_to_do() > 0)
}

#[derive(Default)]
struct Report {
    rows: Vec<MergeResult>,
    /// What kept some sites from being merged.
    problems: Vec<Problem>,
}

impl Report {
    fn add(&mut self, result: CliResult<Vec<MergeResult>>) -> CliResult {
        match result {
            Ok(rows) => self.rows.extend(rows),
            Err(CliError::Problems(problems)) => self.problems.extend(problems),
            Err(error @ CliError::Findings) => return Err(error),
        }
        Ok(())
    }

    fn left_to_do(&self) -> usize {
        self.rows.iter().filter(|row| matches!(row.state, MergeState::Conflict | MergeState::Skipped)).count()
    }

    fn print(&self, is_dry_run: bool) {
        for MergeResult { site, layer, path, state, reason, renamed_to } in &self.rows {
            let owner = layer.as_deref().unwrap_or(site);
            let moved = renamed_to.as_ref().map(|new| format!(", moved to {new}")).unwrap_or_default();
            let reason = reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
            let line = format!("{owner}  {path}{moved}{reason}");
            say!("{:8}  {}", json!(state).as_str().unwrap_or_default(), OneLine(&line));
        }
        let left = self.left_to_do();
        let verb = if is_dry_run { "Would merge" } else { "Merged" };
        say!("{verb} {}, with {left} left to do.", counted(self.rows.len() - left, "file"));
        if is_dry_run {
            return;
        }
        let conflicts = || self.rows.iter().filter(|row| row.state == MergeState::Conflict);
        if conflicts().any(|row| row.layer.is_none()) {
            say!("Mend each PATH.conflict, and then run `overstory merge --resolved SITE PATH`.");
        }
        if conflicts().any(|row| row.layer.is_some()) {
            say!(
                "Mend each edit with `overstory content show` and `put`, or keep it with `merge --resolved SITE PATH`."
            );
        }
    }
}

/// Accepts a conflict that was mended by hand, or keeps an edit as it is. `path` may begin with the layer's name, or
/// end in `.conflict`.
async fn resolve(
    global: &Global,
    workspace: &Workspace,
    name: &str,
    path: &str,
    is_dry_run: bool,
) -> CliResult<MergeResult> {
    let site = workspace.layer(name)?;
    let path = path.replace('\\', "/");
    if let Some(path) = edit_named_by(&site, &path) {
        let workspace = workspace_for_edits(global, is_dry_run).await?;
        return with_edit_merger(&workspace, &site.name, is_dry_run, |merger| merger.resolve(path));
    }
    let path = path.strip_prefix(&site.stack.layers()[0].label("")).unwrap_or(&path).trim_end_matches(".conflict");
    Ok(merger(workspace, &site, is_dry_run).resolve(path)?)
}

/// Returns the path of the edit that `written` means. A bare path means the folder's override, unless only the edit is
/// behind or there is no such override.
fn edit_named_by<'a>(site: &Site, written: &'a str) -> Option<&'a str> {
    site.edits()?;
    if let Some(path) = written.strip_prefix(&site.edit_label("")) {
        return Some(path);
    }
    let drift = EditDrift::of(site);
    let edit = drift.edits().into_iter().find(|entry| entry.path == written)?;
    let overrides = drift::overrides(drift.folders()).unwrap_or_default();
    let in_folder = overrides.iter().find(|entry| *entry.own.file.path == *written);
    let means_the_edit = in_folder.is_none_or(|entry| edit.state.is_behind() && !entry.state.is_behind());
    means_the_edit.then_some(written)
}

/// Merges the edits of `sites`. They come last, since merging a site's folder changes what is below them.
async fn merge_edits(global: &Global, sites: &[Arc<Site>], is_dry_run: bool, report: &mut Report) -> CliResult {
    let edited: Vec<&Arc<Site>> = sites.iter().filter(|site| site.edits().is_some()).collect();
    if edited.is_empty() {
        return Ok(());
    }
    let workspace = workspace_for_edits(global, is_dry_run).await?;
    let is_behind = |site: Arc<Site>| EditDrift::of(&site).edits().iter().any(|entry| entry.state.is_behind());
    let behind = for_each(&edited, |site| workspace.site(&site.name).is_ok_and(is_behind).then_some(*site));
    for site in behind.into_iter().flatten() {
        report.add(with_edit_merger(&workspace, &site.name, is_dry_run, |merger| merger.run()))?;
    }
    Ok(())
}

async fn workspace_for_edits(global: &Global, is_dry_run: bool) -> CliResult<Workspace> {
    if is_dry_run { Workspace::to_read(&global.root).await } else { Ok(Workspace::to_change(&global.root).await?.0) }
}

/// Does `work` on the edits of one site. Visitors must be getting its files, since the edits are fitted to those.
fn with_edit_merger<T>(
    workspace: &Workspace,
    name: &str,
    is_dry_run: bool,
    work: impl FnOnce(&EditMerger<'_>) -> PublishResult<T>,
) -> CliResult<T> {
    workspace.expect_not_behind(name)?;
    let site = workspace.site_with_data(name)?;
    let store = workspace.store.as_ref().ok_or_else(|| "the database can no longer be reached".to_owned())?;
    let database = Database::new(store, &site.settings.id);
    let publisher =
        Publisher { fleet: &workspace.loader.fleet, site: &site, database: &database, authority: Authority::Agency };
    Ok(work(&EditMerger::new(&publisher, is_dry_run))?)
}

/// Merges `layers` from the bottom up, since merging a theme changes what is below the layers on it.
async fn merge_layers(
    global: &Global,
    args: &Args,
    mut workspace: Workspace,
    layers: &[Arc<Site>],
    report: &mut Report,
) -> CliResult {
    const SITE_LEVEL: usize = usize::MAX;
    let level_of = |site: &Site| if is_theme(site) { site.stack.layers().len() } else { SITE_LEVEL };
    for level in layers.iter().map(|site| level_of(site)).collect::<BTreeSet<_>>() {
        let (mut sites, _) = workspace.layers(&args.sites)?;
        sites.retain(|site| level_of(site) == level);
        let rows_before = report.rows.len();
        for result in for_each(&sites, |site| merger(&workspace, site, args.dry_run).run()) {
            report.add(result.map_err(CliError::from))?;
        }
        if level != SITE_LEVEL && report.rows.len() > rows_before {
            workspace = Workspace::to_read(&global.root).await?;
        }
    }
    Ok(())
}

fn has_untracked_override(site: &Site) -> bool {
    drift::overrides(&site.stack.without_edits())
        .is_ok_and(|all| all.iter().any(|entry| entry.state == drift::State::Untracked))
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
