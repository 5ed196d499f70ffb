//! `overstory strings`

mod edit;

use super::{Global, Outcome};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Keep an edit to one string in the database; a running server shows it within a second
    Set(edit::SetArgs),
    /// Remove an edit, so that the files' text shows again
    Unset(edit::Address),
}

pub async fn run(global: &Global, command: Command) -> Outcome {
    match command {
        Command::Set(args) => edit::set(global, args).await,
        Command::Unset(args) => edit::unset(global, args).await,
    }
}
