//! `overstory backup` and `restore`

use std::path::{Path, PathBuf};
use std::{fs, io};

use jiff::Timestamp;
use serde_json::json;

use super::Global;
use super::error::{CliError, CliResult};
use super::workspace::{Workspace, config_for_database, open_store};
use crate::problem::{OneLine, Problem, counted};
use crate::settings::StorageUrl;
use crate::store::{Store, sqlite_path};
use crate::upkeep::{AtomicFile, AtomicFolder};

#[derive(clap::Args)]
pub struct BackupArgs {
    /// The file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Leave out the stored files that are in a folder or a bucket
    #[arg(long)]
    database_only: bool,
}

#[derive(clap::Args)]
pub struct RestoreArgs {
    /// A file that `backup` wrote
    file: PathBuf,
}

pub async fn backup(global: &Global, BackupArgs { out, database_only }: BackupArgs) -> CliResult {
    let config = config_for_database(&global.root)?;
    let live = sqlite_path(config.database_url.reveal(), &global.root);
    if let Some(missing) = live.as_ref().filter(|live| !live.exists()) {
        return Err(format!("there is no database at {}", missing.display()).into());
    } else if live.is_some_and(|live| live.canonicalize().ok() == out.canonicalize().ok()) {
        return Err("that is the database itself; choose another file".to_owned().into());
    }
    let store = open_store(&global.root).await?;
    let contents = if database_only { Contents::DatabaseOnly } else { Contents::Whole };
    let bytes = write_copy(&store, &out, contents).await?;
    let mut left_out = if database_only { store.storage_usage().await? } else { Vec::new() };
    left_out.retain(|usage| usage.url != StorageUrl::Database.to_string());
    global.report(&json!({ "file": out.to_string_lossy(), "bytes": bytes, "left_out": left_out }), || {
        say!("Wrote {} ({} KiB).", out.display(), bytes >> 10);
        for usage in &left_out {
            say!("It lacks {} in {}; back that up too.", counted(usage.files, "file"), OneLine(&usage.url));
        }
    });
    Ok(())
}

/// Whether a copy of the database also gets the files of other stores.
#[derive(Clone, Copy, PartialEq)]
enum Contents {
    Whole,
    DatabaseOnly,
}

/// Writes a copy of the database, and returns its size.
async fn write_copy(store: &Store, to: &Path, contents: Contents) -> CliResult<u64> {
    let file =
        AtomicFile::beside(to).and_then(|file| file.keep_private().map(|()| file)).map_err(CliError::writing(to))?;
    store.back_up(file.path()).await?;
    if contents == Contents::Whole {
        let advice = |error| format!("{error}; nothing was written, and `--database-only` would leave such files out");
        store.add_outside_blobs(file.path()).await.map_err(advice)?;
    }
    file.finish().and_then(|()| Ok(to.metadata()?.len())).map_err(CliError::writing(to))
}

pub async fn restore(global: &Global, RestoreArgs { file }: RestoreArgs) -> CliResult {
    let config = config_for_database(&global.root)?;
    let var = global.root.join("var");
    let in_file =
        |cause: String| Problem::error(format!("nothing was restored: {cause}")).in_file(file.display().to_string());
    // An older backup is migrated, which must not change the file itself.
    let folder = AtomicFolder::beside(&var.join("restoring")).map_err(CliError::writing(&var))?;
    let copy = folder.path.join("backup.db");
    let read =
        fs::File::open(global.file(&file)).and_then(|mut backup| io::copy(&mut backup, &mut fs::File::create(&copy)?));
    read.map_err(|error| in_file(format!("cannot read this file: {error}")))?;
    Store::prepare_backup(&copy).await.map_err(|error| in_file(error.to_string()))?;

    let store = Store::open(config.database_url.reveal(), &global.root).await;
    let store = store.map_err(|error| {
        format!("{error}; if it is damaged, stop the server, move its files away, and restore again")
    })?;
    let replaced = var.join(format!("before-restore-{}.db", Timestamp::now().strftime("%Y%m%d-%H%M%S%.3f")));
    // Another store may be what was lost. What is still in it stays there for 30 days.
    write_copy(&store, &replaced, Contents::DatabaseOnly).await?;
    store.restore(&copy).await?;
    if !store.sites_with_legacy_edits().await?.is_empty() {
        // Opening the fleet moves the page edits of version 0.1 into the edit layer. A server does so only as it starts.
        Workspace::to_read(&global.root).await?;
    }
    global.report(&json!({ "file": file.to_string_lossy(), "replaced": replaced.to_string_lossy() }), || {
        say!("Restored {}. What it replaced is in {}.", file.display(), replaced.display());
        if config.storage.url != StorageUrl::Database {
            say!("Run `overstory storage move` to put its files in {}.", config.storage.url);
        }
    });
    Ok(())
}
