//! `overstory strings pull`

use crate::cli::workspace::Workspace;
use crate::cli::{CliError, CliResult, Global, RELOAD_WAIT, write_updates};
use crate::problem::{OneLine, counted};
use crate::strings::key_label;
use crate::upkeep::strings::pull;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// Leave the edits in the database, for a server that does not read these files yet
    #[arg(long)]
    keep: bool,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    workspace.expect_folder(&args.site)?;
    workspace.expect_not_behind(&args.site)?;
    let site = workspace.site_with_data(&args.site)?;
    let edits = workspace.edits(&site);
    let result = pull(&site, &edits, false)?;
    // The files go first, so that being stopped leaves a text in both places and never in neither.
    write_updates(&result.files)?;
    if !args.keep && !result.pulled.is_empty() {
        tokio::time::sleep(RELOAD_WAIT).await;
        let mut unit = store.unit(site.settings.id.clone());
        for edit in &result.pulled {
            unit.next_step_if_due().await?;
            // One that was edited again meanwhile is newer than the file.
            if unit
                .string_edit(&edit.locale, &edit.set, &edit.key)
                .await?
                .is_some_and(|now| now.message.digest() == edit.message.digest())
            {
                unit.unset_string(&edit.locale, &edit.set, &edit.key).await?;
            }
        }
        unit.commit().await?;
    }
    let files: Vec<&str> = result.files.iter().map(|file| file.label.as_str()).collect();
    let stuck: Vec<_> = result
        .stuck
        .iter()
        .map(|edit| serde_json::json!({ "locale": edit.locale.tag(), "set": edit.set, "key": edit.key }))
        .collect();
    let report = serde_json::json!({
        "site": site.name, "pulled": result.pulled.len(), "files": files, "left_in_database": stuck,
    });
    global.report(&report, || {
        for file in &files {
            say!("Wrote {}.", OneLine(file));
        }
        for edit in &result.stuck {
            say!(
                "Left `{}` in `{}` in the database: the site's file cannot hold it.",
                OneLine(&key_label(&edit.set, &edit.key)),
                edit.locale
            );
        }
        say!("Pulled {}.", counted(result.pulled.len(), "edit"));
    });
    if stuck.is_empty() { Ok(()) } else { Err(CliError::Findings) }
}
