//! `overstory data`

mod delete;
mod export;
mod import;
mod submissions;

use super::{Global, Outcome};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add or update records by slug from CSV or JSON, all or nothing
    Import(import::Args),
    /// Print a collection's records as CSV or JSON
    Export(export::Args),
    /// Delete records by slug
    Delete(delete::Args),
    /// Print what was sent through a form
    Submissions(submissions::Args),
}

pub async fn run(global: &Global, command: Command) -> Outcome {
    match command {
        Command::Import(args) => import::run(global, args).await,
        Command::Export(args) => export::run(global, args).await,
        Command::Delete(args) => delete::run(global, args).await,
        Command::Submissions(args) => submissions::run(global, args).await,
    }
}
