//! `overstory release`

use std::collections::BTreeSet;

use serde_json::json;

use super::Global;
use super::error::{CliError, CliResult};
use super::workspace::Workspace;
use crate::layer::{Found, SETTINGS, is_ignored};
use crate::problem::{Problem, counted};
use crate::review;
use crate::upkeep::AtomicFolder;
use crate::upkeep::flatten::{FileContent, Files, write_files};
#[derive(clap::Args)]
pub struct Args {
    /// Its folder under releases/, such as 2026-05 or v3.1
    #[arg(value_parser = release_name)]
    name: String,
}

fn release_name(name: &str) -> Result<String, String> {
    let fits = (1..=64).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    if !fits || is_ignored(name) {
        return Err("use letters, digits, `-`, `_` and `.`".into());
    }
    Ok(name.to_owned())
}

pub fn run(global: &Global, Args { name }: Args) -> CliResult {
    let workspace = Workspace::of_files(&global.root)?;
    let shared = &workspace.loader.shared;
    let target = workspace.folders.root.join("releases").join(&name);
    if target.symlink_metadata().is_ok() {
        return Err(format!("releases/{name} exists already, and a release is never changed").into());
    }
    let errors: BTreeSet<Problem> =
        review::shared_problems(shared, &workspace.loader.fleet.cache).into_iter().filter(Problem::is_error).collect();
    if !errors.is_empty() {
        return Err(Vec::from_iter(errors).into());
    }
    // What a link leads to is copied, since that could change.
    let mut files = Files::new();
    for layer in shared.themes.values().chain([&shared.base]).map(|settings| &*settings.layer) {
        files.extend(
            layer
                .under("")
                .iter()
                .map(|file| (layer.label(&file.path), FileContent::of(Found { layer, depth: 0, file }))),
        );
        // Git keeps no empty folder.
        files.entry(layer.label(SETTINGS)).or_insert(FileContent::Bytes(Vec::new()));
    }
    let write = || {
        let folder = AtomicFolder::beside(&target)?;
        write_files(&files, &folder.path)?;
        folder.finish()
    };
    write().map_err(CliError::writing(&target))?;
    global.report(&json!({ "release": name, "path": format!("releases/{name}"), "files": files.len() }), || {
        say!("Froze the base and {} as releases/{name}.", counted(shared.themes.len(), "theme"));
        say!("To keep sites on it: overstory pin {name} --all");
    });
    Ok(())
}
