//! The command line: one file a command.

/// Prints a line, and does not mind a closed pipe.
macro_rules! say {
    ($($line:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stdout(), $($line)*);
    }};
}

mod backup;
mod behind;
mod build;
mod certificates;
mod check;
mod content;
mod data;
mod drift;
mod error;
mod explain;
mod export;
mod impact;
mod import;
mod init;
mod members;
mod merge;
mod new;
mod notes;
mod outbox;
mod r#override;
mod pin;
mod release;
mod remove;
mod rename;
mod serve;
mod storage;
mod strings;
mod trial;
mod user;
mod workspace;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use error::{CliError, CliResult};

use crate::layer::Found;
use crate::site::Site;
use crate::upkeep::{FileUpdate, origins, write_atomically};

/// Serves many client sites from one shared base.
#[derive(Parser)]
#[command(name = "overstory", version)]
struct Cli {
    #[command(flatten)]
    global: Global,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Args)]
struct Global {
    /// The fleet's folder, which holds config.toml
    #[arg(long, global = true, value_name = "DIR", default_value = ".")]
    root: PathBuf,
    /// Report as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the fleet; edits go live as they are saved
    Serve(serve::Args),
    /// Write a starter fleet
    Init(init::Args),
    /// Add a site
    New(new::Args),
    /// Load and render everything, and list all problems
    Check(check::Args),
    /// Show which layer gave each file, string and setting of a URL
    Explain(explain::Args),
    /// Copy a lower layer's file into a site, and record its origin
    Override(r#override::Args),
    /// List the overrides that have fallen behind what they override
    Drift(drift::Args),
    /// Bring the lower layers' changes into the overrides
    Merge(merge::Args),
    /// Show what another base or other themes would change and break, and write nothing
    Impact(impact::Args),
    /// Freeze the base and the themes, for sites to be pinned to
    Release(release::Args),
    /// Keep sites on a release, or roll them back to it
    Pin(pin::PinArgs),
    /// Put sites on today's base and themes again
    Unpin(pin::Sites),
    /// Write a site with its data as one archive
    Export(export::Args),
    /// Add the site in an archive, with its data
    Import(import::Args),
    /// Write a site as static files, and list what needs a server
    Build(build::Args),
    /// Rename a site; it keeps its data
    Rename(rename::Args),
    /// Archive a site, and then take it and its data away
    Remove(remove::Args),
    /// Work with a site's strings
    #[command(subcommand)]
    Strings(strings::Command),
    /// Work with a site's records and submissions
    #[command(subcommand)]
    Data(data::Command),
    /// List or delete a site's members
    #[command(subcommand)]
    Members(members::Command),
    /// List the mail and webhooks that have not been delivered, and send them again
    #[command(subcommand)]
    Outbox(outbox::Command),
    /// Work with the pages that were edited in the admin
    #[command(subcommand)]
    Content(content::Command),
    /// Add, list or remove the admin's users
    #[command(subcommand)]
    User(user::Command),
    /// List the hosts' certificates, or have one renewed
    #[command(subcommand)]
    Certificates(certificates::Command),
    /// List the stores of uploaded files, or move the files to another
    #[command(subcommand)]
    Storage(storage::Command),
    /// Copy the whole SQLite database, even while it is being served
    Backup(backup::BackupArgs),
    /// Put a backup in place of the SQLite database, even while it is being served
    Restore(backup::RestoreArgs),
    /// Print a shell's completions for this program
    Completions {
        /// The shell that they are for
        shell: clap_complete::Shell,
    },
}

/// Runs the `overstory` command with this process's arguments.
///
/// The exit code is 0 if all is well, 1 for findings or a failure, and 2 for wrong usage.
pub fn run() -> ExitCode {
    let Cli { global, command } = Cli::parse();
    match start_runtime(&command).and_then(|runtime| runtime.block_on(dispatch(&global, command))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => error.report(global.json),
    }
}

fn start_runtime(command: &Command) -> CliResult<tokio::runtime::Runtime> {
    // Even a short command needs a second thread, to run the queries that a template waits for.
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    if !matches!(command, Command::Serve(_)) {
        builder.worker_threads(1);
    }
    Ok(builder.enable_all().build().map_err(|error| format!("cannot start: {error}"))?)
}

async fn dispatch(global: &Global, command: Command) -> CliResult {
    match command {
        Command::Serve(args) => serve::run(global, args).await,
        Command::Init(args) => init::run(global, args),
        Command::New(args) => new::run(global, args).await,
        Command::Check(args) => check::run(global, args).await,
        Command::Explain(args) => explain::run(global, args).await,
        Command::Override(args) => r#override::run(global, args).await,
        Command::Drift(args) => drift::run(global, args).await,
        Command::Merge(args) => merge::run(global, args).await,
        Command::Impact(args) => impact::run(global, args).await,
        Command::Release(args) => release::run(global, args),
        Command::Export(args) => export::run(global, args).await,
        Command::Import(args) => import::run(global, args).await,
        Command::Build(args) => build::run(global, args).await,
        Command::Rename(args) => rename::run(global, args).await,
        Command::Remove(args) => remove::run(global, args).await,
        Command::Pin(args) => pin::pin(global, args).await,
        Command::Unpin(sites) => pin::run(global, None, &sites).await,
        Command::Strings(command) => strings::run(global, command).await,
        Command::Data(command) => data::run(global, command).await,
        Command::Members(command) => members::run(global, command).await,
        Command::Outbox(command) => outbox::run(global, command).await,
        Command::Content(command) => content::run(global, command).await,
        Command::User(command) => user::run(global, command).await,
        Command::Certificates(command) => certificates::run(global, command).await,
        Command::Storage(command) => storage::run(global, command).await,
        Command::Backup(args) => backup::backup(global, args).await,
        Command::Restore(args) => backup::restore(global, args).await,
        Command::Completions { shell } => completions(shell),
    }
}

fn completions(shell: clap_complete::Shell) -> CliResult {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut <Cli as clap::CommandFactory>::command(), "overstory", &mut script);
    say!("{}", String::from_utf8_lossy(&script).trim_end());
    Ok(())
}

impl Global {
    /// Locates a file to read: from where the command is run, or else from the fleet's root.
    fn file(&self, path: &Path) -> PathBuf {
        if path.exists() || !self.root.join(path).exists() { path.into() } else { self.root.join(path) }
    }

    /// Prints `value` if JSON was asked for, and otherwise calls `print_text`.
    fn report(&self, value: &impl serde::Serialize, print_text: impl FnOnce()) {
        if self.json {
            say!("{}", serde_json::to_string_pretty(value).unwrap_or_default());
        } else {
            print_text();
        }
    }
}

/// How long a running server is given to load pulled files before it loses the edits.
const RELOAD_WAIT: std::time::Duration = std::time::Duration::from_millis(500);

fn write_updates(files: &[FileUpdate]) -> CliResult {
    for file in files {
        write_atomically(&file.path, &file.bytes[..]).map_err(CliError::writing(&file.path))?;
    }
    Ok(())
}

fn record_origin(site: &Site, lower: Found<'_>) -> CliResult {
    let layer = &site.stack.layers()[0];
    let origin = origins::OverrideOrigin::of(&site.stack, lower);
    let origins = origins::Origins::of(layer)?;
    origin.and_then(|origin| origins.write(&lower.file.path, Some(&origin))).map_err(CliError::writing(&layer.dir))
}

#[cfg(test)]
mod tests {
    fn without_help(command: &clap::Command) -> Vec<String> {
        let own = command.get_arguments().filter(|argument| argument.get_help().is_none());
        let own = own.map(|argument| format!("{} {}", command.get_name(), argument.get_id()));
        own.chain(command.get_subcommands().flat_map(without_help)).collect()
    }

    #[test]
    fn every_argument_has_its_help() {
        assert_eq!(without_help(&<super::Cli as clap::CommandFactory>::command()), [""; 0]);
    }
}
