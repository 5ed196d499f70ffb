//! `overstory rename`

use std::fs;

use serde_json::json;

use super::error::{CliError, CliResult};
use super::new::site_name;
use super::workspace::Workspace;
use super::{Global, write_updates};
use crate::problem::OneLine;
use crate::settings::SiteId;
use crate::upkeep;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its folder's name
    site: String,
    /// Its new folder name
    #[arg(value_parser = site_name)]
    name: String,
}

pub async fn run(global: &Global, Args { site, name }: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    // Its last good version is kept under its name.
    workspace.expect_not_behind(&site)?;
    let site = workspace.site_with_data(&site)?;
    let target = workspace.free_folder(&name)?;
    let own = site.settings.own();
    // Its data is kept under its id, which so far was its name.
    if own.id.is_none() {
        let id = SiteId::checked(site.name.to_string()).map_err(|cause| {
            format!("its data is kept under its name, but {cause}; export it, and import it with `--as`")
        })?;
        write_updates(&[upkeep::settings::rewrite(&own.layer, |file| {
            upkeep::settings::set(file, "id", id.as_str())
        })?])?;
    }
    fs::rename(target.with_file_name(&*site.name), &target).map_err(CliError::writing(&target))?;
    global.report(&json!({ "site": name, "id": site.settings.id.as_str(), "path": format!("sites/{name}") }), || {
        say!("Renamed sites/{} to sites/{name}. It keeps its data and its users.", OneLine(&site.name));
    });
    Ok(())
}
