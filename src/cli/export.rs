//! `overstory export`

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::Global;
use super::error::{CliError, CliResult, finish_report};
use super::trial::Trial;
use super::workspace::Workspace;
use crate::layer::{EditEffect, Scanner};
use crate::problem::{Problem, counted};
use crate::review;
use crate::review::Crawler;
use crate::site::Site;
use crate::store::{LayerTable, UnitOfWork};
use crate::upkeep::archive::{self, Manifest, own_files, written_secrets};
use crate::upkeep::flatten::{self, Files, flatten, write_files};
use crate::upkeep::{impact, origins};

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// The zip file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Fold in the themes and the base, so that it runs in a fleet with neither
    #[arg(long)]
    flatten: bool,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let (workspace, trial) = Workspace::to_try(&global.root).await?;
    let site = workspace.site_with_data(&args.site)?;
    let notes = Vec::from_iter(workspace.note_if_behind(&args.site)?);
    let mut files = own_files(&site).map_err(|error| format!("cannot read sites/{}: {error}", site.name))?;
    let mut differs = Vec::new();
    if args.flatten {
        let folders = site.stack.without_edits();
        let is_read = |path: &str| folders.at(0, path).is_some();
        files.retain(|path, _| !is_read(path) && !path.starts_with(origins::FOLDER) && !path.ends_with(".conflict"));
        files.extend(flatten(&site, &workspace.edits(&site))?);
        differs = differences(&workspace, &trial, &site, &files)?;
    }
    let mut unit = trial.store.unit(site.settings.id.clone());
    unit.begin_snapshot().await?;
    let manifest = Manifest::of(&site, args.flatten, None);
    let rows = archive::write(&manifest, &files, &mut unit, &args.out).await.map_err(CliError::writing(&args.out))?;

    let warn = |(path, key)| {
        Problem::warning(format!(
            "`{key}` is written out, so it is in the archive; name it as {{ env = \"NAME\" }} to keep it out"
        ))
        .in_file(path)
    };
    let mut warnings: Vec<Problem> = written_secrets(&files).into_iter().map(warn).collect();
    if args.flatten {
        warnings.extend(left_out_by_flattening(&site, &unit.draft_names().await?));
    } else {
        warnings.extend(schedule_warnings(&mut unit).await?);
    }
    let report = json!({ "site": site.name, "file": args.out.to_string_lossy(), "files": files.len(), "rows": rows, "differs": differs, "warnings": warnings });
    global.report(&report, || {
        warnings.iter().for_each(|warning| say!("{warning}"));
        differs.iter().for_each(|url| say!("Flattened, {url} does not answer as it does here."));
        say!("Wrote {} with {}, {}.", args.out.display(), counted(files.len(), "file"), summary(&rows));
    });
    global.print_notes(&notes);
    finish_report(&[], !differs.is_empty())
}

/// Returns a warning for each of the site's `drafts`, and for each edit that makes no file.
fn left_out_by_flattening(site: &Site, drafts: &[String]) -> Vec<Problem> {
    let mut warnings = Vec::new();
    for (path, effect) in site.stack.edits().into_iter().flat_map(|edits| &edits.effects) {
        if matches!(effect, EditEffect::Orphaned | EditEffect::Dormant) {
            let warning = Problem::warning("this edit is not served, so a flattened archive does not have it");
            warnings.push(warning.in_file(site.edit_label(path)));
        }
    }
    for name in drafts {
        warnings.push(Problem::warning(format!("a flattened archive does not have the draft `{name}`")));
    }
    warnings
}

/// Says in words how many `rows` of each kind an archive has.
pub fn summary(rows: &Map<String, Value>) -> String {
    let count = |table: &str, thing| counted(rows.get(table).and_then(Value::as_u64).unwrap_or(0) as usize, thing);
    let mut parts = Vec::new();
    if rows.contains_key(LayerTable::Files.name()) {
        parts.push(count(LayerTable::Files.name(), "edited file"));
        parts.push(count(LayerTable::Revisions.name(), "revision"));
        parts.push(count(LayerTable::Drafts.name(), "draft"));
    }
    parts.push(count("string_edits", "edited string"));
    parts.push(count("records", "record"));
    parts.push(count("submissions", "submission"));
    format!("{} and {}", parts.join(", "), count("members", "member"))
}

/// Returns a warning for each draft that is scheduled, since an archive has no schedules.
pub async fn schedule_warnings(unit: &mut UnitOfWork) -> CliResult<Vec<Problem>> {
    let mut warnings = Vec::new();
    for draft in unit.draft_summaries().await? {
        let name = draft.name;
        if let Some(schedule) = draft.schedule {
            warnings.push(Problem::warning(format!(
                "the draft `{name}` is archived without its schedule for {}; schedule it again after an import",
                schedule.publish_at
            )));
        }
    }
    Ok(warnings)
}

/// The flattened files are tried against the site, so that no difference goes unsaid.
fn differences(workspace: &Workspace, trial: &Trial, site: &Arc<Site>, files: &Files) -> CliResult<Vec<String>> {
    let folder = trial.folder.path().join("flat");
    let folder =
        write_files(files, &folder).and_then(|()| folder.canonicalize()).map_err(CliError::writing(&folder))?;
    let layer = Scanner::default().scan(site.stack.layers()[0].id.clone(), folder, &[], None, &mut |_| {});
    let (flat, before) = (Arc::new(flatten::alone(site, layer)?), trial.crawler(workspace, site));
    let errors: Vec<Problem> = review::file_problems(&flat).into_iter().filter(Problem::is_error).collect();
    if !errors.is_empty() {
        return Err([vec![Problem::error("once flattened, the site would not load:")], errors].concat().into());
    }
    let after =
        Crawler { site: flat, edits: Arc::new(before.edits.over(None)), database: before.database.clone(), ..before };
    Ok(impact::compare(&before, &after, |_| false).iter().map(|(url, ..)| url.to_string()).collect())
}
