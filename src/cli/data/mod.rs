//! `overstory data`

mod delete;
mod export;
mod import;
mod output;
mod submissions;

use super::{CliResult, Global};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add or update records by slug from CSV, a workbook or JSON, all or nothing
    Import(import::Args),
    /// Write a collection's records as CSV, .xlsx or JSON
    Export(export::Args),
    /// Delete records by slug
    Delete(delete::Args),
    /// Print what was sent through a form, or write it as CSV, .xlsx or JSON
    Submissions(submissions::Args),
}

pub async fn run(global: &Global, command: Command) -> CliResult {
    match command {
        Command::Import(args) => import::run(global, args).await,
        Command::Export(args) => export::run(global, args).await,
        Command::Delete(args) => delete::run(global, args).await,
        Command::Submissions(args) => submissions::run(global, args).await,
    }
}
