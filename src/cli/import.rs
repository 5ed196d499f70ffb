//! `overstory import`

use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, io};

use serde_json::{Map, Value, json};

use super::error::{CliError, CliResult};
use super::new::{site_name, written_host};
use super::workspace::Workspace;
use super::{Global, RELOAD_WAIT, export};
use crate::host::Host;
use crate::layer::{Layer, LayerId, SETTINGS};
use crate::problem::{OneLine, Problem, counted};
use crate::settings::{LayerSettings, SiteId};
use crate::site::Site;
use crate::store::{SITE_TABLES, SiteJob, Store, UPLOAD_PARTS, UnitOfWork, Upload};
use crate::upkeep;
use crate::upkeep::archive::Archive;
use crate::upkeep::{AtomicFolder, write_atomically};
#[derive(clap::Args)]
pub struct Args {
    /// An archive that `export` or `remove` wrote
    file: PathBuf,
    /// The site's name here, if not the one that it had
    #[arg(long = "as", value_name = "NAME", value_parser = site_name)]
    name: Option<String>,
    /// A host to answer at in place of all of its own; repeat it for more
    #[arg(long = "host", value_name = "HOST", value_parser = written_host)]
    hosts: Vec<(String, Host)>,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let in_archive = |problem: Problem| problem.in_file(args.file.display().to_string());
    let file = fs::File::open(global.file(&args.file))
        .map_err(|error| in_archive(Problem::error(format!("cannot read this file: {error}"))))?;
    let mut archive = Archive::check(io::BufReader::new(file)).map_err(in_archive)?;
    let own_name = || site_name(&archive.manifest.site).map_err(|cause| format!("name the site with `--as`: {cause}"));
    let name = args.name.clone().map_or_else(own_name, Ok)?;

    // All that can be refused is refused before the database is so much as opened.
    let workspace = Workspace::of_files(&global.root)?;
    let target = workspace.free_folder(&name)?;
    let mut layer = Layer::holding(LayerId::Site(name.as_str().into()), &[])
        .with_files(&[(SETTINGS, &archive.settings().map_err(in_archive)?)]);
    if !args.hosts.is_empty() {
        let file = upkeep::settings::rewrite(&layer, |file| {
            upkeep::settings::set_hosts(file, args.hosts.iter().map(|(written, _)| written.as_str()))
        })?;
        layer = layer.with_files(&[(SETTINGS, &file.bytes)]);
    }
    let declared = Arc::new(LayerSettings::read(Arc::new(layer)));
    let site =
        Site::new(name.as_str().into(), &declared, &workspace.loader.shared, workspace.loader.fleet.cache.clone());
    let hint =
        Problem::error("the site would not load here; if it needs its theme or release, export it with `--flatten`");
    let own_id = site.map_err(|problems| [problems, vec![hint]].concat())?.settings.id;
    declared.serving_hosts().chain(&declared.redirect_hosts).try_for_each(|host| workspace.expect_free(host))?;

    let (workspace, store) = Workspace::to_change(&global.root).await?;
    // The database has sites of its own.
    workspace.free_folder(&name)?;
    declared.serving_hosts().chain(&declared.redirect_hosts).try_for_each(|host| workspace.expect_free(host))?;
    let folder = AtomicFolder::beside(&target).map_err(CliError::writing(&target))?;
    let files = archive.paths().count();
    archive.unpack(&folder.path).map_err(CliError::writing(&target))?;

    // An `id` that is written out names the same site in any of its archives. A folder's name may be a stranger's too.
    let mut restores = archive.manifest.removal.clone();
    if restores.is_none() && declared.id.is_some() {
        restores = store.unit(own_id.clone()).suspending_removal().await?;
    }
    let (id, mut unit, _job) = take_id(&workspace, &store, &own_id, &restores.unwrap_or_default()).await?;
    let mut settings = declared.layer.file(SETTINGS).and_then(|file| file.held()).unwrap_or_default().to_vec();
    if id != own_id {
        settings =
            upkeep::settings::rewrite(&declared.layer, |file| upkeep::settings::set(file, "id", id.as_str()))?.bytes;
    }
    write_atomically(&folder.path.join(SETTINGS), &settings[..]).map_err(CliError::writing(&target))?;

    let add_site = async {
        let rows = load_rows(&mut archive, &mut unit, &in_archive).await?;
        // The folder comes last, and once a running server has the data: no visitor sees the site without it.
        tokio::time::sleep(RELOAD_WAIT).await;
        unit.begin().await?;
        folder.finish().map_err(CliError::writing(&target))?;
        CliResult::Ok(rows)
    };
    let rows = match add_site.await {
        Ok(rows) => rows,
        Err(failure) => {
            // If this fails too, a server or the next command deletes the rows.
            let _ = unit.finish_removal().await;
            return Err(failure);
        }
    };
    unit.finish_import().await?;

    let users = unit.granted_users().await?;
    let previous_id = (archive.manifest.id != id.as_str()).then_some(&archive.manifest.id);
    let report = json!({
        "site": name, "id": id.as_str(), "previous_id": previous_id, "path": format!("sites/{name}"), "files": files,
        "rows": rows, "users": users,
    });
    global.report(&report, || {
        say!("Added sites/{name} with {}, {}.", counted(files, "file"), export::summary(&rows));
        if let Some(previous) = previous_id {
            let reason = if id == own_id { "it has no `id`, so its name is used" } else { "that id is in use here" };
            say!("Its id is now `{id}`, not `{}`: {reason}.", OneLine(previous));
        }
        if !users.is_empty() {
            say!("These users have it: {}.", OneLine(&users.join(", ")));
        } else if previous_id.is_some() {
            say!("No editor or translator has it; give it to one with `overstory user grant`.");
        }
    });
    Ok(())
}

/// Takes the site's own id for the import, or else a random one: under one that is in use it would meet another's data.
async fn take_id(
    workspace: &Workspace,
    store: &Store,
    own: &SiteId,
    restores: &str,
) -> CliResult<(SiteId, UnitOfWork, SiteJob)> {
    let mut id = own.clone();
    loop {
        let mut sites = workspace.loader.sites.iter();
        let has_folder = sites.any(|(name, entry)| entry.own.id.clone().unwrap_or_else(|| SiteId::new(name)) == id);
        let mut unit = store.unit(id.clone());
        if !has_folder && let Some(job) = unit.begin_import(restores).await? {
            return Ok((id, unit, job));
        }
        id = SiteId::random();
    }
}

/// Stores the archive's data, and gives the number of rows of each table.
async fn load_rows(
    archive: &mut Archive<io::BufReader<fs::File>>,
    unit: &mut UnitOfWork,
    in_archive: &impl Fn(Problem) -> Problem,
) -> CliResult<Map<String, Value>> {
    let mut rows = Map::new();
    for table in &SITE_TABLES {
        let mut count = 0;
        for cells in archive.rows(table).map_err(in_archive)? {
            unit.load(table, cells.map_err(in_archive)?).await?;
            count += 1;
        }
        if table.name == UPLOAD_PARTS {
            for id in archive.uploads() {
                let size = unit.load_upload(&id, archive.upload(&id).map_err(in_archive)?).await?;
                count += Upload::part_count(size);
            }
            unit.convert_loaded_uploads().await?;
        }
        rows.insert(table.name.into(), count.into());
    }
    unit.confirm_import().await?;
    unit.refresh_statistics().await?;
    Ok(rows)
}
