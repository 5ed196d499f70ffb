//! `overstory content`: a site's edit layer, its drafts and its revisions.

mod change;
mod drafts;
mod list;
mod pull;
mod share;

use std::sync::Arc;

use super::Global;
use super::error::CliResult;
use super::workspace::Workspace;
use crate::publishing::{Authority, Publisher};
use crate::site::Site;
use crate::store::{Database, Store};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Put a page, a picture, a document, settings or a form's fields in a site's edit layer
    Put(change::PutArgs),
    /// Delete a file through the edit layer, which hides the one below
    Delete(change::DeleteArgs),
    /// List the files in the edit layer, or in a draft
    List(list::ListArgs),
    /// Print what the edit layer holds at a path
    Show(list::ShowArgs),
    /// List a site's revisions, newest first
    Log(list::LogArgs),
    /// List a site's drafts, with their links and schedules
    Drafts(drafts::ListArgs),
    /// Print a link that shows the site under a draft to anyone who has it, for 14 days
    Share(share::Args),
    /// Publish a draft, now or at a time
    Publish(drafts::PublishArgs),
    /// Cancel a draft's scheduled publication, and keep the draft
    Unschedule(change::DraftArgs),
    /// Delete a draft
    Discard(change::DraftArgs),
    /// Take a revision's changes back, as a new revision
    Revert(change::RevertArgs),
    /// Move all that the edit layer holds into the site's files
    Pull(pull::Args),
}

pub async fn run(global: &Global, command: Command) -> CliResult {
    match command {
        Command::Put(args) => change::put(global, args).await,
        Command::Delete(args) => change::delete(global, args).await,
        Command::List(args) => list::list(global, args).await,
        Command::Show(args) => list::show(global, args).await,
        Command::Log(args) => list::log(global, args).await,
        Command::Drafts(args) => drafts::list(global, args).await,
        Command::Share(args) => share::run(global, args).await,
        Command::Publish(args) => drafts::publish(global, args).await,
        Command::Unschedule(args) => drafts::unschedule(global, args).await,
        Command::Discard(args) => change::discard(global, args).await,
        Command::Revert(args) => change::revert(global, args).await,
        Command::Pull(args) => pull::run(global, args).await,
    }
}

/// One site, opened for work on its edit layer.
struct SiteContent {
    workspace: Workspace,
    store: Store,
    /// The version that visitors get, since that is what a publication changes.
    site: Arc<Site>,
    database: Database,
}

impl SiteContent {
    async fn open(global: &Global, name: &str) -> CliResult<Self> {
        let (workspace, store) = Workspace::to_change(&global.root).await?;
        let site = workspace.served_site(name)?;
        Ok(Self { database: Database::new(&store, &site.settings.id), workspace, store, site })
    }

    fn publisher(&self) -> Publisher<'_> {
        let fleet = &self.workspace.loader.fleet;
        Publisher { fleet, site: &self.site, database: &self.database, authority: Authority::Agency }
    }
}
