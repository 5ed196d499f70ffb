//! `overstory rename`

use std::fs;
use std::path::Path;

use serde_json::json;

use super::error::{CliError, CliResult};
use super::new::site_name;
use super::workspace::Workspace;
use super::{Global, write_updates};
use crate::problem::OneLine;
use crate::settings::SiteId;
use crate::site::Site;
use crate::upkeep;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// Its new name
    #[arg(value_parser = site_name)]
    name: String,
}

pub async fn run(global: &Global, Args { site, name }: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    // Its last good version is kept under its name.
    workspace.expect_not_behind(&site)?;
    let site = workspace.site_with_data(&site)?;
    let target = workspace.free_folder(&name)?;
    let mut unit = workspace.reserve_name(&name, &site.settings.id).await?;
    // A site whose pull was stopped has both a row and a folder.
    if let Some(unit) = &mut unit
        && unit.is_database_site().await?
    {
        unit.save_database_site(&name).await?;
    }
    if !site.in_database() {
        rename_folder(&site, &target)?;
    }
    if let Some(unit) = &mut unit {
        unit.commit().await?;
    }
    let path = (!site.in_database()).then(|| format!("sites/{name}"));
    global.report(&json!({ "site": name, "id": site.settings.id.as_str(), "path": path }), || {
        let folder = if site.in_database() { "" } else { "sites/" };
        say!("Renamed {folder}{} to {folder}{name}. It keeps its data and its users.", OneLine(&site.name));
    });
    Ok(())
}

fn rename_folder(site: &Site, target: &Path) -> CliResult {
    let own = site.settings.own();
    // Its data is kept under its id, which so far was its name.
    if own.id.is_none() {
        let id = SiteId::checked(site.name.to_string()).map_err(|cause| {
            format!("its data is kept under its name, but {cause}; export it, and import it with `--as`")
        })?;
        let settings = upkeep::settings::rewrite(&own.layer, |file| upkeep::settings::set(file, "id", id.as_str()))?;
        write_updates(&[settings])?;
    }
    fs::rename(target.with_file_name(&*site.name), target).map_err(CliError::writing(target))
}
