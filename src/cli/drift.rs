//! `overstory drift`

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Global;
use super::error::{CliError, CliResult, finish_report};
use super::workspace::{Workspace, for_each};
use crate::problem::{OneLine, Problem, counted};
use crate::site::Site;
use crate::upkeep::Git;
use crate::upkeep::drift;
use crate::upkeep::edit_drift::EditDrift;
use crate::upkeep::origins::{self, Origins};

#[derive(clap::Args)]
pub struct Args {
    /// The sites, or `themes/NAME`; all of both if none is named
    #[arg(value_name = "SITE")]
    sites: Vec<String>,
    /// Record an origin for each untracked override: the version in git history that it is most like, or else today's
    #[arg(long)]
    adopt: bool,
    /// With `--json`, add what has changed below each stale override or edit
    #[arg(long)]
    diff: bool,
}

#[derive(serde::Serialize)]
struct Row {
    site: Arc<str>,
    /// The edit layer, for an edit.
    #[serde(skip_serializing_if = "Option::is_none")]
    layer: Option<String>,
    path: String,
    state: drift::State,
    #[serde(skip_serializing_if = "Option::is_none")]
    renamed_to: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    diff: Option<String>,
    /// The release that it was compared with, if the site is pinned.
    #[serde(skip_serializing_if = "Option::is_none")]
    release: Option<String>,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    let (layers, mut problems) = workspace.layers(&args.sites)?;
    if args.adopt {
        let mut git = Git::of(&workspace.folders.root);
        for site in &layers {
            record_missing_origins(site, &mut git)?;
        }
    }
    let with_diff = args.diff || !global.json;
    let results = for_each(&layers, |site| rows_of(site, with_diff));
    let mut rows: Vec<Row> = Vec::new();
    for result in results {
        match result {
            Ok(more) => rows.extend(more),
            Err(problem) => problems.push(problem),
        }
    }
    global.report(&rows, || print(&rows));
    let mut untracked: Vec<Arc<str>> =
        rows.iter().filter(|row| row.state == drift::State::Untracked).map(|row| row.site.clone()).collect();
    untracked.dedup();
    global.print_notes(&workspace.notes_on_overrides(&args.sites, &layers, &untracked));
    finish_report(&problems, rows.iter().any(|row| row.state.is_behind()))
}

/// Lists a site's overrides, and then its edits.
fn rows_of(site: &Site, with_diff: bool) -> Result<Vec<Row>, Problem> {
    let own = site.settings.own();
    let drift = EditDrift::of(site);
    let mut rows = Vec::new();
    for entry in drift::overrides(drift.folders())? {
        rows.push(Row {
            site: site.name.clone(),
            layer: None,
            path: entry.own.file.path.to_string(),
            state: entry.state,
            renamed_to: entry.renamed_to(drift.folders(), &site.cache),
            diff: if with_diff { entry.diff() } else { None },
            release: own.release.clone(),
        });
    }
    for entry in drift.edits() {
        rows.push(Row {
            site: site.name.clone(),
            layer: Some(own.edit_layer_id().to_string()),
            path: entry.path.to_owned(),
            state: entry.state,
            renamed_to: drift.renamed_to(&entry).map(|rename| rename.path),
            diff: if with_diff { entry.diff() } else { None },
            release: own.release.clone(),
        });
    }
    Ok(rows)
}

/// Records an origin for each of the site's overrides that has none.
fn record_missing_origins(site: &Site, git: &mut Git<'_>) -> CliResult {
    let folders = site.stack.without_edits();
    let layer = &folders.layers()[0];
    for entry in drift::overrides(&folders)?.iter().filter(|entry| entry.origin.is_none()) {
        let Some(lower) = entry.lower else { continue };
        let failed = || CliError::writing(&layer.dir);
        let path = &*entry.own.file.path;
        let today = origins::OverrideOrigin::of(&folders, lower).map_err(failed())?;
        let own = origins::Content::of(entry.own).map_err(failed())?;

        let earlier =
            own.text().zip(today.content.text()).and_then(|(own, now)| git.likeliest_origin(&own, lower, &now));
        let origin = match earlier {
            Some(bytes) => origins::OverrideOrigin { content: origins::Content::Text(bytes), parts: None },
            None => today,
        };
        Origins::of(layer)?.write(path, Some(&origin)).map_err(failed())?;
    }
    Ok(())
}

/// Prints the report as text. Overrides that have missed the same change are listed together, over one diff.
fn print(rows: &[Row]) {
    let mut groups: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    for row in rows {
        groups
            .entry((row.state.is_behind(), &row.path, row.state.name(), &row.renamed_to, &row.diff))
            .or_default()
            .push(row.layer.as_deref().unwrap_or(&row.site));
    }
    for ((_, path, state, renamed_to, diff), sites) in &groups {
        say!("{state:9}  {}  {}", OneLine(path), OneLine(&sites.join(", ")));
        if let Some(new) = renamed_to {
            say!("    the lower file seems to be {} now", OneLine(new));
        }
        for line in diff.iter().flat_map(|diff| diff.lines()) {
            say!("    {}", OneLine(&line.replace('\t', "    ")));
        }
    }
    let behind = rows.iter().filter(|row| row.state.is_behind()).count();
    let edits = rows.iter().filter(|row| row.layer.is_some()).count();
    let and_edits = if edits > 0 { format!(" and {}", counted(edits, "edit")) } else { String::new() };
    say!("{}{and_edits}, {behind} stale or orphaned.", counted(rows.len() - edits, "override"));
}
