//! `overstory strings`

mod edit;
mod export;
mod import;
mod pull;
mod rename;
mod show;
mod status;
mod types;

use super::{CliResult, Global};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print what is read from a string file, uninterpreted
    Show(show::Args),
    /// Keep an edit to one string in the database; a running server shows it within a second
    Set(edit::SetArgs),
    /// Remove an edit, so that the files' text shows again
    Unset(edit::KeyArgs),
    /// Rename a key in string files, templates and edits, in one site or the whole fleet
    Rename(rename::Args),
    /// Keep the strings of translators' files as a site's edits, all or nothing
    Import(import::Args),
    /// Write a site's strings as files for translators or other programs
    Export(export::Args),
    /// Move a site's edits from the database into its files
    Pull(pull::Args),
    /// List missing, unused and mismatched strings for each site and locale
    Status(status::Args),
    /// Print TypeScript declarations for the browser's `t()`
    Types(types::Args),
}

pub async fn run(global: &Global, command: Command) -> CliResult {
    match command {
        Command::Show(args) => show::run(global, &args),
        Command::Set(args) => edit::set(global, args).await,
        Command::Unset(args) => edit::unset(global, args).await,
        Command::Rename(args) => rename::run(global, args).await,
        Command::Import(args) => import::run(global, args).await,
        Command::Export(args) => export::run(global, args).await,
        Command::Pull(args) => pull::run(global, args).await,
        Command::Status(args) => status::run(global, args).await,
        Command::Types(args) => types::run(global, args).await,
    }
}
