//! `overstory storage`

use serde_json::json;

use super::Global;
use super::error::{CliResult, finish_report};
use super::workspace::open_store;
use crate::problem::{OneLine, Problem, counted};
use crate::settings::StorageUrl;
use crate::store::{MoveReport, Store};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print how many files each store has
    List,
    /// Move the stored files to another store, even while they are being served
    Move(MoveArgs),
}

/// The URLs are parsed later, since clap would repeat a wrong one, and any password in it.
#[derive(clap::Args)]
pub struct MoveArgs {
    /// Where to: `database`, `file://PATH` or `s3://BUCKET/PREFIX`. By default, `storage.url`
    url: Option<String>,
    /// The same as URL
    #[arg(long, value_name = "URL", conflicts_with = "url")]
    to: Option<String>,
    /// Move only the files that are in this store
    #[arg(long, value_name = "URL")]
    from: Option<String>,
}

pub async fn run(global: &Global, command: Command) -> CliResult {
    let store = open_store(&global.root).await?;
    match command {
        Command::List => list(global, &store).await,
        Command::Move(args) => move_files(global, &store, args).await,
    }
}

async fn list(global: &Global, store: &Store) -> CliResult {
    let usage = store.storage_usage().await?;
    global.report(&usage, || {
        for each in &usage {
            say!("{}: {}, {} KiB", OneLine(&each.url), counted(each.files, "file"), each.bytes >> 10);
        }
        say!("New files go to {}.", store.storage_url());
    });
    Ok(())
}

async fn move_files(global: &Global, store: &Store, args: MoveArgs) -> CliResult {
    let configured = store.storage_url();
    let to = parse(args.url.or(args.to))?.unwrap_or_else(|| configured.clone());
    let from = parse(args.from)?;
    let moved = store.move_blobs(from.as_ref(), &to).await;
    let MoveReport { files, bytes, failures } =
        moved.map_err(|error| format!("{error}; no file is lost, and running this again moves the rest"))?;
    let errors: Vec<Problem> = failures.iter().map(|error| Problem::error(error.to_string())).collect();
    global.report(&json!({ "to": to.to_string(), "files": files, "bytes": bytes, "errors": errors }), || {
        say!("Moved {} ({} KiB) to {to}.", counted(files, "file"), bytes >> 10);
        if !errors.is_empty() {
            say!("Some were left where they are; running this again tries them again.");
        }
        if to != configured {
            say!("New files still go to {configured}; to change that, set `storage.url`.");
        }
    });
    finish_report(&errors, false)
}

fn parse(url: Option<String>) -> Result<Option<StorageUrl>, String> {
    match url {
        // A shell's unset variable must not move everything to the database.
        Some(url) if url.trim().is_empty() => {
            Err("the store's URL is empty; for the database, write `database`".into())
        }
        url => url.map(|url| url.parse()).transpose(),
    }
}
