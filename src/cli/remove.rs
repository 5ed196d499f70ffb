//! `overstory remove`

use std::path::{Path, PathBuf};
use std::{fs, io};

use jiff::Timestamp;
use serde_json::json;

use super::error::{CliError, CliResult};
use super::workspace::Workspace;
use super::{Global, RELOAD_WAIT, export};
use crate::problem::OneLine;
use crate::site::Site;
use crate::store::UnitOfWork;
use crate::upkeep::archive::{self, Manifest, own_files};
use crate::upkeep::copy_folder;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// The archive to write, instead of one in var/removed/
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let site = workspace.site_with_data(&args.site)?;
    // The folder is kept as well: an archive has no dotfiles and no links.
    let kept = unused_name(&global.root, &site.name);
    let out = args.out.unwrap_or_else(|| global.root.join(&kept).with_added_extension("zip"));
    if out.exists() {
        return Err(format!("{} exists already", out.display()).into());
    }
    let files = own_files(&site).map_err(|error| format!("cannot read sites/{}: {error}", site.name))?;

    // From here on the site takes no writes, so all that it has acknowledged is in the archive.
    let mut unit = store.unit(site.settings.id.clone());
    let job = unit.begin_removal().await?;
    let put_away = async {
        let users = unit.granted_users().await?;
        let warnings = export::schedule_warnings(&mut unit).await?;
        let manifest = Manifest::of(&site, false, Some(job.name.clone()));
        let mut snapshot = unit.sibling();
        snapshot.begin_snapshot().await?;
        let rows = archive::write(&manifest, &files, &mut snapshot, &out).await.map_err(CliError::writing(&out))?;
        snapshot.roll_back().await;
        let moved_to =
            if site.in_database() { None } else { Some(move_folder(&global.root, &site, &kept, &mut unit).await?) };
        CliResult::Ok((users, warnings, rows, moved_to))
    };
    let (users, warnings, rows, moved_to) = match put_away.await {
        Ok(done) => done,
        Err(failure) => {
            // If this fails too, the site opens by itself once this command has ended.
            let _ = unit.cancel_removal().await;
            return Err(failure);
        }
    };
    unit.confirm_removal().await?;
    let kept = global.root.join(kept);
    if let Some(moved_to) = &moved_to
        && *moved_to != kept
    {
        copy_folder(moved_to, &kept).and_then(|()| fs::remove_dir_all(moved_to)).map_err(CliError::writing(&kept))?;
    }
    if moved_to.is_some() && site.edits().is_some() {
        // A running server must drop the site before it loses the edits, or it would show what those hide.
        tokio::time::sleep(RELOAD_WAIT).await;
    }
    let unfinished = |error| format!("{error}; the site is archived, and a server or a later command deletes the rest");
    unit.finish_removal().await.map_err(unfinished)?;

    let folder = moved_to.map(|_| kept.to_string_lossy());
    let report = json!({
        "site": site.name, "file": out.to_string_lossy(), "folder": folder, "rows": rows, "users": users,
        "warnings": warnings,
    });
    global.report(&report, || {
        warnings.iter().for_each(|warning| say!("{warning}"));
        say!("Removed {}, with {}.", OneLine(&site.name), export::summary(&rows));
        if !users.is_empty() {
            say!("These users lose it until it is imported again: {}.", OneLine(&users.join(", ")));
        }
        say!("To bring it back: overstory import {}", out.display());
    });
    Ok(())
}

/// A path in `var/removed/`, from the fleet's root, that has neither a folder nor an archive.
fn unused_name(root: &Path, site: &str) -> String {
    let first = format!("var/removed/{site}-{}", Timestamp::now().strftime("%Y%m%d-%H%M%S"));
    let is_used = |name: &str| root.join(name).exists() || root.join(format!("{name}.zip")).exists();
    let mut name = first.clone();
    let mut number = 1;
    while is_used(&name) {
        number += 1;
        name = format!("{first}-{number}");
    }
    name
}

/// Takes the site's folder out of the fleet with one rename, and says where it is. The unit is left open.
///
/// If `kept` is on another file system, the folder gets a hidden name where it is, and must then be copied.
async fn move_folder(root: &Path, site: &Site, kept: &str, unit: &mut UnitOfWork) -> CliResult<PathBuf> {
    let folder = root.join("sites").join(&*site.name);
    let removed = root.join("var/removed");
    fs::create_dir_all(&removed).map_err(CliError::writing(&removed))?;
    unit.begin_moving_folder(kept).await?;
    let mut target = root.join(kept);
    let mut moved = fs::rename(&folder, &target);
    if moved.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::CrossesDevices) {
        let hidden = kept.replace("var/removed/", "sites/.removed-");
        unit.begin_moving_folder(&hidden).await?;
        target = root.join(hidden);
        moved = fs::rename(&folder, &target);
    }
    moved.map_err(|error| format!("cannot move sites/{} away: {error}; nothing was removed", site.name))?;
    Ok(target)
}
