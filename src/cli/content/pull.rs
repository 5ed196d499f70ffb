//! `overstory content pull`

use serde_json::{Value, json};

use crate::cli::error::{CliResult, finish_report};
use crate::cli::workspace::Workspace;
use crate::cli::{Global, RELOAD_WAIT};
use crate::layer::{Edit, SETTINGS};
use crate::problem::{OneLine, counted};
use crate::publishing::pulled;
use crate::settings::parse_toml;
use crate::site::Site;
use crate::upkeep::pull::{Pull, write_pull};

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
    let mut unit = store.unit(site.settings.id.clone());
    let pull = Pull::plan(&site, &unit.drafts().await?, &workspace.edits(&site))?;
    // The files go first, so that being stopped leaves a text in both places and never in neither.
    tokio::task::block_in_place(|| write_pull(&site, &pull))?;
    let is_database_site = unit.is_database_site().await?;
    let mut revision = None;
    if !keep && (is_database_site || !pull.pulled.is_empty()) {
        tokio::time::sleep(RELOAD_WAIT).await;
        revision = pulled::take_out(&mut unit, &pull.site, &pull.pulled).await?;
        if is_database_site {
            unit.delete_database_site().await?;
        }
        unit.commit().await?;
    }
    report(global, &site, &pull, revision);
    finish_report(&[], !pull.left.is_empty())
}

fn report(global: &Global, site: &Site, pull: &Pull, revision: Option<i64>) {
    let count = pull.pulled.iter().filter(|(path, edit)| !only_lists_languages(path, edit)).count();
    let written = pull.written_files();
    let deleted = pull.deleted_files();
    let page_at = |path: &str| site.edit(path).and_then(Edit::page);
    let mut left: Vec<Value> = Vec::new();
    for (path, reason) in &pull.left {
        let locale = page_at(path).map(|page| &page.locale);
        let page = page_at(path).map(|page| &page.name);
        left.push(json!({ "locale": locale, "page": page, "path": path, "reason": reason.to_string() }));
    }
    let value = json!({
        "site": site.name, "pulled": count, "files": written, "deleted": deleted, "left_in_database": left,
        "revision": revision,
    });
    global.report(&value, || {
        written.iter().for_each(|file| say!("Wrote {}.", OneLine(file)));
        deleted.iter().for_each(|file| say!("Deleted {}.", OneLine(file)));
        for (path, reason) in &pull.left {
            let name =
                page_at(path).map_or_else(|| path.to_string(), |page| format!("/{} in `{}`", page.name, page.locale));
            say!("Left {} in the database: {reason}.", OneLine(&name));
        }
        say!("Pulled {}.", counted(count, "edit"));
    });
}

/// Whether an edit sets `locales` and nothing else. Added languages are pulled, but not counted as edits.
fn only_lists_languages(path: &str, edit: &Edit) -> bool {
    let keys = edit.keys().and_then(|keys| parse_toml(keys).ok()).unwrap_or_default();
    path == SETTINGS && keys.keys().all(|key| key == "locales")
}
