//! `overstory content pull`

use serde_json::{Value, json};

use crate::cli::error::{CliError, CliResult};
use crate::cli::workspace::Workspace;
use crate::cli::{Global, RELOAD_WAIT, record_origin, write_updates};
use crate::problem::{OneLine, counted};
use crate::upkeep::pages::pull_pages;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// Leave the edits in the database, for a server that does not read these files yet
    #[arg(long)]
    keep: bool,
}

pub async fn run(global: &Global, Args { site, keep }: Args) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    workspace.expect_not_behind(&site)?;
    let site = workspace.site_with_data(&site)?;
    let result = pull_pages(&site)?;
    for lower in result.origins.iter().filter_map(|path| site.stack.find(path)) {
        record_origin(&site, lower)?;
    }
    // The files go first, so that being stopped leaves a text in both places and never in neither.
    write_updates(&result.files)?;
    if !keep && !result.files.is_empty() {
        tokio::time::sleep(RELOAD_WAIT).await;
        let mut unit = store.unit(site.settings.id.clone());
        for edit in &result.pulled {
            unit.next_step_if_due().await?;
            // One that was edited again meanwhile is newer than the file.
            if unit.page_edit(&edit.page, &edit.locale).await?.is_some_and(|now| now.text == edit.text) {
                unit.unset_page(&edit.page, &edit.locale).await?;
            }
        }
        for locale in &result.locales {
            unit.remove_locale(locale).await?;
        }
        unit.commit().await?;
    }
    let files: Vec<&str> = result.files.iter().map(|file| file.label.as_str()).collect();
    let stuck: Vec<Value> =
        result.stuck.iter().map(|edit| json!({ "locale": edit.locale.tag(), "page": edit.page })).collect();
    global.report(
        &json!({ "site": site.name, "pulled": result.pulled.len(), "files": files, "left_in_database": stuck }),
        || {
            files.iter().for_each(|file| say!("Wrote {}.", OneLine(file)));
            for edit in &result.stuck {
                say!(
                    "Left /{} in `{}` in the database: the site has no file that can hold it.",
                    OneLine(&edit.page),
                    edit.locale
                );
            }
            say!("Pulled {}.", counted(result.pulled.len(), "edit"));
        },
    );
    if stuck.is_empty() { Ok(()) } else { Err(CliError::Findings) }
}
