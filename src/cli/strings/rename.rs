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
    let (new, old) = (args.names.pop().unwrap_or_default(), args.names.pop().unwrap_or_default());
    if old.ends_with('*') != new.ends_with('*') {
        return Err("either both keys end in `*`, or neither does".to_owned().into());
    }
    let renaming = Renaming { old, new, set: args.set };
    let sites: Vec<Arc<Site>> = workspace
        .slots(&args.names)?
        .iter()
        .map(|slot| workspace.site_with_data(&slot.name))
        .collect::<CliResult<_>>()?;
    let shared = &workspace.loader.shared;
    let lower = shared
        .themes
        .values()
        .chain([&shared.base])
        .filter(|_| args.names.is_empty())
        .map(|layer| workspace.as_site(layer));
    let layers: Vec<Arc<Site>> = lower.chain(sites.iter().cloned().map(Ok)).collect::<CliResult<_>>()?;

    // All is worked out before anything is written.
    let (mut files, mut problems) = (Vec::new(), Vec::new());
    layers.iter().for_each(|layer| {
        renaming.in_layer(layer).map_or_else(|more| problems.extend(more), |more| files.extend(more))
    });
    let mut moves = Vec::new();
    let own = sites.iter().map(|site| (&*site.name, site.settings.id.clone(), workspace.edits(site)));
    let wide = args.names.is_empty().then(|| ("the fleet", SiteId::fleet(), workspace.loader.fleet.wide_edits()));
    for (owner, id, edits) in own.chain(wide) {
        for (edit, key) in renaming.in_edits(&edits) {
            if edits.find(&edit.locale, &edit.set, &key).is_some() {
                let (key, locale) = (key_label(&edit.set, &key), &edit.locale);
                problems.push(Problem::error(format!("{owner} has an edit of `{key}` in `{locale}` already")));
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
        labels.iter().for_each(|label| say!("{}", OneLine(label)));
        say!(
            "{} {} and {}.",
            if args.dry_run { "Would change" } else { "Changed" },
            counted(labels.len(), "file"),
            counted(moves.len(), "edit")
        );
    });
    Ok(())
}
