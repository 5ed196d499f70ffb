//! `overstory remove`

use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde_json::json;

use super::failure::{Failure, Outcome};
use super::workspace::Workspace;
use super::{Global, export};
use crate::problem::OneLine;
use crate::upkeep::archive::{self, own_files};
use crate::upkeep::copy_folder;
#[derive(clap::Args)]
pub struct Args {
    /// The site, by its folder's name
    site: String,
    /// The archive to write, instead of one in var/removed/
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub async fn run(global: &Global, args: Args) -> Outcome {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let (site, root) = (workspace.site_with_data(&args.site)?, &workspace.folders.root);
    let kept = Path::new("var/removed").join(format!("{}-{}", site.name, Timestamp::now().strftime("%Y%m%d-%H%M%S")));
    let out = args.out.unwrap_or_else(|| global.root.join(&kept).with_added_extension("zip"));
    let (folder, kept) = (root.join("sites").join(&*site.name), global.root.join(kept));
    if out.exists() || kept.exists() {
        return Err(format!("{} exists already", if out.exists() { &out } else { &kept }.display()).into());
    }
    let files = own_files(&site).map_err(|error| format!("cannot read sites/{}: {error}", site.name))?;

    // Nothing can be written between the archive and the deletion. Each step leaves a whole copy before the next.
    let mut unit = store.unit(site.settings.id.clone());
    unit.begin().await?;
    let rows = archive::write(&site, &files, false, &mut unit, &out).await.map_err(Failure::writing(&out))?;
    // The folder is kept as well: an archive has no dotfiles and no links.
    let put_away = || {
        kept.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::rename(&folder, &kept).or_else(|_| copy_folder(&folder, &kept).and_then(|()| fs::remove_dir_all(&folder)))
    };
    put_away().map_err(Failure::writing(&kept))?;
    unit.delete_site().await?;
    unit.commit().await?;
    global.report(
        &json!({ "site": site.name, "file": out.to_string_lossy(), "folder": kept.to_string_lossy(), "rows": rows }),
        || {
            say!("Removed {}, with {}.", OneLine(&site.name), export::summary(&rows));
            say!("To bring it back: overstory import {}", out.display());
        },
    );
    Ok(())
}
