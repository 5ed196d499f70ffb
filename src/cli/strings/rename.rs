//! `overstory strings rename`

use std::collections::HashSet;
use std::sync::Arc;

use crate::cli::workspace::Workspace;
use crate::cli::{CliResult, Global, write_updates};
use crate::problem::{OneLine, Problem, counted};
use crate::settings::SiteId;
use crate::site::Site;
use crate::strings::key_label;
use crate::upkeep::strings::Renaming;

#[derive(clap::Args)]
#[command(override_usage = "overstory strings rename [OPTIONS] [SITE] <OLD> <NEW>")]
pub struct Args {
    /// With no SITE, every layer changes. `cart.*` to `basket.*` renames all keys that begin so
    #[arg(value_name = "NAME", num_args = 2..=3, required = true, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    names: Vec<String>,
    /// Only in this set
    #[arg(long)]
    set: Option<String>,
    /// Report what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
}

pub async fn run(global: &Global, mut args: Args) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let new = args.names.pop().unwrap_or_default();
    let old = args.names.pop().unwrap_or_default();
    if old.ends_with('*') != new.ends_with('*') {
        return Err("either both keys end in `*`, or neither does".to_owned().into());
    }
    if let Some(site) = args.names.first() {
        workspace.expect_folder(site)?;
    }
    let renaming = Renaming { old, new, set: args.set };
    let sites: Vec<Arc<Site>> = workspace
        .slots(&args.names)?
        .iter()
        .map(|slot| workspace.site_with_data(&slot.name))
        .collect::<CliResult<_>>()?;
    let is_fleet_wide = args.names.is_empty();
    let mut layers = Vec::new();
    if is_fleet_wide {
        let shared = &workspace.loader.shared;
        for layer in shared.themes.values().chain([&shared.base]) {
            layers.push(workspace.as_site(layer)?);
        }
    }
    layers.extend(sites.iter().cloned());

    // All is worked out before anything is written.
    let mut files = Vec::new();
    let mut problems = Vec::new();
    for layer in &layers {
        match renaming.in_layer(layer) {
            Ok(updates) => files.extend(updates),
            Err(errors) => problems.extend(errors),
        }
    }
    let mut owners: Vec<_> =
        sites.iter().map(|site| (&*site.name, site.settings.id.clone(), workspace.edits(site))).collect();
    if is_fleet_wide {
        owners.push(("the fleet", SiteId::fleet(), workspace.loader.fleet.wide_edits()));
    }
    let mut moves = Vec::new();
    for (owner, id, edits) in owners {
        for (edit, key) in renaming.in_edits(&edits) {
            if edits.find(&edit.locale, &edit.set, &key).is_some() {
                let label = key_label(&edit.set, &key);
                problems.push(Problem::error(format!("{owner} has an edit of `{label}` in `{}` already", edit.locale)));
            }
            moves.push((id.clone(), edit.clone(), key));
        }
    }
    if !problems.is_empty() {
        return Err(problems.into());
    }
    if files.is_empty() && moves.is_empty() {
        let whose = args
            .names
            .first()
            .map(|site| format!(" of {site}'s own; leave out the site to rename it in the base too"))
            .unwrap_or_default();
        return Err(format!("`{}` is in no file or edit{whose}", renaming.old).into());
    }
    if !args.dry_run {
        // A last good version would go on asking for the old key.
        let moved: HashSet<&SiteId> = moves.iter().map(|(id, ..)| id).collect();
        for site in &sites {
            if moved.contains(&site.settings.id) || moved.contains(&SiteId::fleet()) {
                workspace.expect_not_behind(&site.name)?;
            }
        }
        write_updates(&files)?;
        for of_site in moves.chunk_by(|a, b| a.0 == b.0) {
            let mut unit = store.unit(of_site[0].0.clone());
            for (_, old, key) in of_site {
                unit.move_string(old, key).await?;
            }
            unit.commit().await?;
        }
    }
    let labels: Vec<&str> = files.iter().map(|file| file.label.as_str()).collect();
    global.report(&serde_json::json!({ "files": labels, "edits": moves.len() }), || {
        for label in &labels {
            say!("{}", OneLine(label));
        }
        say!(
            "{} {} and {}.",
            if args.dry_run { "Would change" } else { "Changed" },
            counted(labels.len(), "file"),
            counted(moves.len(), "edit")
        );
    });
    Ok(())
}
