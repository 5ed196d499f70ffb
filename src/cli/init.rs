//! `overstory init`

use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};

use super::{CliError, CliResult, Global};
use crate::layer::is_ignored;
use crate::settings::CONFIG;

/// The starter fleet's folders. They are the repository's own, so the two cannot drift apart.
static FOLDERS: [(&str, Dir<'_>); 5] = [
    ("base", include_dir!("$CARGO_MANIFEST_DIR/base")),
    ("themes/restaurant", include_dir!("$CARGO_MANIFEST_DIR/themes/restaurant")),
    ("sites/acme", include_dir!("$CARGO_MANIFEST_DIR/sites/acme")),
    ("sites/bistro", include_dir!("$CARGO_MANIFEST_DIR/sites/bistro")),
    ("sites/noor", include_dir!("$CARGO_MANIFEST_DIR/sites/noor")),
];

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write it in; it is made if need be
    #[arg(default_value = ".")]
    dir: PathBuf,
}

pub fn run(global: &Global, args: Args) -> CliResult {
    let root: PathBuf = global.root.join(&args.dir).components().collect();
    let mut files = Vec::new();
    for (folder, dir) in &FOLDERS {
        collect_files(dir, &root.join(folder), &mut files);
    }
    // Last, so that a folder is not taken for a fleet until it is a whole one.
    files.push((root.join(CONFIG), include_bytes!("../../config.toml")));
    if let Some((taken, _)) = files.iter().rev().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(
            format!("{} exists already, so nothing was written; choose an empty folder", taken.display()).into()
        );
    }
    let ignore = root.join(".gitignore");
    if !ignore.exists() {
        files.push((ignore, b"/var\n"));
    }
    for (path, content) in &files {
        if let Some(parent) = path.parent() {
            std::fs::create_dir_all(parent).map_err(CliError::writing(path))?;
        }
        std::fs::write(path, content).map_err(CliError::writing(path))?;
    }
    global.report(&serde_json::json!({ "root": root.to_string_lossy(), "files": files.len() }), || {
        let place = if root == Path::new(".") { "this folder".into() } else { root.display().to_string() };
        say!("Wrote a base, a theme and three demo sites in {place}. To see them:");
        say!(
            "  overstory serve{}",
            if root == Path::new(".") { String::new() } else { format!(" --root {}", root.display()) }
        );
    });
    Ok(())
}

fn collect_files(dir: &Dir<'static>, to: &Path, files: &mut Vec<(PathBuf, &'static [u8])>) {
    let is_skipped = |path: &Path| path.file_name().and_then(|name| name.to_str()).is_none_or(is_ignored);
    files.extend(
        dir.files().filter(|file| !is_skipped(file.path())).map(|file| (to.join(file.path()), file.contents())),
    );
    for inner in dir.dirs() {
        collect_files(inner, to, files);
    }
}
