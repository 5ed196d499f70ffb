//! `overstory import`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use serde_json::json;

use super::error::{CliError, CliResult};
use super::new::{site_name, written_host};
use super::workspace::Workspace;
use super::{Global, RELOAD_WAIT, export};
use crate::blob::NoBlobs;
use crate::host::Host;
use crate::layer::{EditLayer, Layer, LayerId, SETTINGS, Scanner};
use crate::problem::{OneLine, Problem, counted};
use crate::publishing::upgrade::upgrade_site;
use crate::publishing::{expect_free_hosts, gate, name_taken_in_database};
use crate::settings::{LayerSettings, SiteId};
use crate::site::Site;
use crate::store::{SiteJob, Store, UnitOfWork};
use crate::upkeep::archive::{self, Destination, LoadError};
use crate::upkeep::{self, AtomicFolder, write_atomically};

type Archive = archive::Archive<io::BufReader<fs::File>>;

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
    let file = fs::File::open(global.file(&args.file))
        .map_err(|error| args.refuse([Problem::error(format!("cannot read this file: {error}"))]))?;
    let mut archive = Archive::check(io::BufReader::new(file)).map_err(|problems| args.refuse(problems))?;
    let own_name = || site_name(&archive.manifest.site).map_err(|cause| format!("name the site with `--as`: {cause}"));
    let name = args.name.clone().map_or_else(own_name, Ok)?;
    let hosts = args.hosts.iter().map(|(written, _)| written.as_str()).collect();
    let destination = Destination { name: &name, hosts, in_database: archive.manifest.in_database };

    // A site that has no place here is refused before a database is so much as created.
    let workspace = Workspace::to_read(&global.root).await?;
    let target = workspace.free_folder(&name)?;
    let settings_file = archive.settings().map_err(|problem| args.refuse([problem]))?;
    let site = site_of_settings(&workspace, &archive, &settings_file, &destination)?;
    let declared = site.settings.own();
    declared.serving_hosts().chain(&declared.redirect_hosts).try_for_each(|host| workspace.expect_free(host))?;

    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let folder = if destination.in_database { None } else { Some(unpack(&mut archive, &target)?) };
    let (id, mut unit, _job) = take_id(&workspace, &store, &site, archive.manifest.removal.clone()).await?;
    let add_site = async {
        if let Some(folder) = &folder {
            write_settings(&site, &id, &folder.path)?;
        }
        let rows = archive.load(&mut unit, &destination).await.map_err(|error| match error {
            LoadError::Archive(problem) => args.refuse([problem]),
            LoadError::Store(error) => error.into(),
        })?;
        unit.commit().await?;
        if store.sites_with_legacy_edits().await?.contains(&id) {
            let layer = own_layer(&workspace, &site.name, &id, folder.as_ref());
            upgrade_rows(&workspace, &site.name, layer, &mut unit, &args).await?;
        }
        unit.confirm_import().await?;
        unit.refresh_statistics().await?;
        // The site comes last, and once a running server has its data: no visitor sees it without that.
        tokio::time::sleep(RELOAD_WAIT).await;
        add_to_fleet(&site, folder, &target, &mut unit).await?;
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
    let files = archive.paths().count();
    let previous_id = (archive.manifest.id != id.as_str()).then_some(&archive.manifest.id);
    let path = (!destination.in_database).then(|| format!("sites/{name}"));
    let report = json!({
        "site": name, "id": id.as_str(), "previous_id": previous_id, "path": path, "files": files, "rows": rows,
        "users": users,
    });
    global.report(&report, || {
        match &path {
            Some(path) => say!("Added {path} with {}, {}.", counted(files, "file"), export::summary(&rows)),
            None => say!("Added {name} to the database with {}.", export::summary(&rows)),
        }
        if let Some(previous) = previous_id {
            let is_own = id == site.settings.id;
            let reason = if is_own { "it has no `id`, so its name is used" } else { "that id is in use here" };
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

impl Args {
    /// Returns the error for `problems` in the archive.
    fn refuse(&self, problems: impl IntoIterator<Item = Problem>) -> CliError {
        let in_archive = |problem: Problem| problem.in_file(self.file.display().to_string());
        problems.into_iter().map(in_archive).collect::<Vec<_>>().into()
    }
}

/// Builds the site from its settings alone, as they will be here: the archive's `settings_file`, and the edit of it.
fn site_of_settings(
    workspace: &Workspace,
    archive: &Archive,
    settings_file: &[u8],
    destination: &Destination<'_>,
) -> CliResult<Site> {
    let name: Arc<str> = destination.name.into();
    let mut layer = Layer::holding(LayerId::Site(name.clone()), &[]).with_files(&[(SETTINGS, settings_file)]);
    if destination.in_database {
        layer = Layer::of_database_site(&workspace.folders.root, &name, &archive.manifest.id);
    } else if !destination.hosts.is_empty() {
        let hosts = destination.hosts.iter().copied();
        let file = upkeep::settings::rewrite(&layer, |file| upkeep::settings::set_hosts(file, hosts))?;
        layer = layer.with_files(&[(SETTINGS, &file.bytes)]);
    }
    let edits = BTreeMap::from_iter(archive.edited_settings(destination).map(|edit| (SETTINGS.into(), Arc::new(edit))));
    let hint =
        Problem::error("the site would not load here; if it needs its theme or release, export it with `--flatten`");
    let site = build_site(workspace, &name, layer, EditLayer::new(edits, Arc::new(NoBlobs)));
    Ok(site.map_err(|problems| [problems, vec![hint]].concat())?)
}

fn build_site(workspace: &Workspace, name: &Arc<str>, own: Layer, edits: EditLayer) -> Result<Site, Vec<Problem>> {
    let own = Arc::new(LayerSettings::read_edited(Arc::new(own), Some(Arc::new(edits))));
    Site::new(name.clone(), &own, &workspace.loader.shared, workspace.loader.fleet.cache.clone())
}

/// Unpacks the site's files into a hidden folder beside `target`.
fn unpack(archive: &mut Archive, target: &Path) -> CliResult<AtomicFolder> {
    let folder = AtomicFolder::beside(target).map_err(CliError::writing(target))?;
    archive.unpack(&folder.path).map_err(CliError::writing(target))?;
    Ok(folder)
}

/// Takes the site's own id for the import, or else a random one: under one that is in use it would meet another's data.
/// `removal` is the job that wrote the archive, if `remove` did.
async fn take_id(
    workspace: &Workspace,
    store: &Store,
    site: &Site,
    removal: Option<String>,
) -> CliResult<(SiteId, UnitOfWork, SiteJob)> {
    let mut id = site.settings.id.clone();
    // An `id` that is written out names the same site in any of its archives. A folder's name may be a stranger's too.
    let mut restores = removal;
    if restores.is_none() && site.settings.own().id.is_some() {
        restores = store.unit(id.clone()).suspending_removal().await?;
    }
    let restores = restores.unwrap_or_default();
    loop {
        let is_taken = workspace.loader.sites.iter().any(|(name, entry)| entry.own.site_id(name) == id);
        let mut unit = store.unit(id.clone());
        if !is_taken && let Some(job) = unit.begin_import(&restores).await? {
            return Ok((id, unit, job));
        }
        id = SiteId::random();
    }
}

/// Writes the `site.toml` of `site` into `folder`, with the `id` that it was given.
fn write_settings(site: &Site, id: &SiteId, folder: &Path) -> CliResult {
    let layer = &site.settings.own().layer;
    let mut settings = layer.file(SETTINGS).and_then(|file| file.held()).unwrap_or_default().to_vec();
    if *id != site.settings.id {
        settings = upkeep::settings::rewrite(layer, |file| upkeep::settings::set(file, "id", id.as_str()))?.bytes;
    }
    let path = folder.join(SETTINGS);
    write_atomically(&path, &settings[..]).map_err(CliError::writing(&path))
}

/// Reads the site's unpacked `folder`, or makes what stands in for it.
fn own_layer(workspace: &Workspace, name: &Arc<str>, id: &SiteId, folder: Option<&AtomicFolder>) -> Layer {
    match folder {
        Some(folder) => {
            Scanner::default().scan(LayerId::Site(name.clone()), folder.path.clone(), &[], None, &mut |_| {})
        }
        None => Layer::of_database_site(&workspace.folders.root, name, id.as_str()),
    }
}

/// Moves the page edits and added languages of version 0.1 into the edit layer, and checks them as its other edits were.
async fn upgrade_rows(
    workspace: &Workspace,
    name: &Arc<str>,
    own: Layer,
    unit: &mut UnitOfWork,
    args: &Args,
) -> CliResult {
    let site = build_site(workspace, name, own, unit.edit_layer().await?)?;
    let latest_archived = unit.latest_revision().await?;
    upgrade_site(unit, &site).await?;
    for number in latest_archived + 1..=unit.latest_revision().await? {
        for file in unit.revised_files(number).await? {
            if let Err(problems) = gate::admit_archived(&file.path, file.later.as_deref()) {
                let refused = |problem| archive::refused("an edit of version 0.1", &file.path, problem);
                return Err(args.refuse(problems.iter().map(refused)));
            }
        }
    }
    Ok(())
}

/// Moves the site's `folder` to `target`, or with none lists the site in the database. The unit is left open.
async fn add_to_fleet(site: &Site, folder: Option<AtomicFolder>, target: &Path, unit: &mut UnitOfWork) -> CliResult {
    // A site may have been made while the data was stored.
    unit.lock_site_names().await?;
    if unit.has_database_site_named(&site.name).await? {
        return Err(name_taken_in_database(&site.name).into());
    }
    expect_free_hosts(site, &unit.hosts_of_database_sites(0).await?)?;
    match folder {
        Some(folder) => folder.finish().map_err(CliError::writing(target))?,
        None if target.symlink_metadata().is_ok() => return Err(format!("sites/{} exists already", site.name).into()),
        None => drop(unit.save_database_site(&site.name).await?),
    }
    Ok(())
}
