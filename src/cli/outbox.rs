//! `overstory outbox`

use serde_json::json;

use super::workspace::Workspace;
use super::{CliResult, Global};
use crate::outbox::Summary;
use crate::problem::{OneLine, counted};
use crate::settings::SiteId;
use crate::store::{OutboxFilter, Store};

const ALL: (u64, u64) = (0, u64::MAX);
const FIRST: (u64, u64) = (0, 1);

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the mail and webhooks that have not been delivered, and why
    List(FilterArgs),
    /// Send items again now; unless some are named, all that are waiting or have failed
    Retry(FilterArgs),
    /// Give items up for good; name them, or their state
    Discard(FilterArgs),
}

#[derive(clap::Args)]
pub struct FilterArgs {
    /// The items, by the ids that `outbox list` prints
    ids: Vec<String>,
    /// Only this site's, by its name; a removed site's by its id
    #[arg(long, value_name = "SITE")]
    site: Option<String>,
    /// Only those in this state; `written` is mail that only went to var/mail/
    #[arg(long, value_parser = ["waiting", "failed", "written"])]
    state: Option<String>,
}

pub async fn run(global: &Global, command: Command) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let (Command::List(selection) | Command::Retry(selection) | Command::Discard(selection)) = &command;
    let filters = selection.filters(&workspace, &store).await?;
    match command {
        Command::List(_) => list(global, &workspace, &store, filters).await,
        Command::Retry(_) => retry(global, &store, filters).await,
        Command::Discard(_) => discard(global, &store, filters).await,
    }
}

impl FilterArgs {
    /// One filter for each id, or else one for the whole selection. An id that matches nothing is an error.
    async fn filters(&self, workspace: &Workspace, store: &Store) -> CliResult<Vec<OutboxFilter>> {
        let site = match &self.site {
            Some(name) => Some(site_id(workspace, store, name).await?),
            None => None,
        };
        let whole = OutboxFilter { site, state: self.state.clone(), id: None };
        if self.ids.is_empty() {
            return Ok(vec![whole]);
        }
        let mut filters = Vec::new();
        for id in &self.ids {
            let filter = OutboxFilter { id: Some(id.clone()), ..whole.clone() };
            if store.undelivered(&filter, FIRST).await?.is_empty() {
                return Err(format!("there is no such item as `{id}`; `overstory outbox list` shows them").into());
            }
            filters.push(filter);
        }
        Ok(filters)
    }
}

async fn site_id(workspace: &Workspace, store: &Store, name: &str) -> CliResult<SiteId> {
    let failure = match workspace.served_site(name) {
        Ok(site) => return Ok(site.settings.id.clone()),
        Err(failure) => failure,
    };
    let by_id = OutboxFilter { site: Some(SiteId::new(name)), ..OutboxFilter::default() };
    if store.undelivered(&by_id, FIRST).await?.is_empty() { Err(failure) } else { Ok(SiteId::new(name)) }
}

/// Whether the filter names neither an item nor a state.
fn is_broad(filter: &OutboxFilter) -> bool {
    filter.id.is_none() && filter.state.is_none()
}

async fn list(global: &Global, workspace: &Workspace, store: &Store, filters: Vec<OutboxFilter>) -> CliResult {
    let names = workspace.loader.fleet.hosts.load().names_by_id();
    let mut items = Vec::new();
    for filter in &filters {
        items.extend(store.undelivered(filter, ALL).await?.into_iter().map(|item| Summary::of(item, &names)));
    }
    global.report(&items, || {
        for item in &items {
            print(item);
        }
        say!("{} not delivered.", counted(items.len(), "item"));
    });
    Ok(())
}

fn print(item: &Summary) {
    let origin = match (&item.site, &item.site_id) {
        (Some(name), _) => name.to_string(),
        (None, Some(id)) => format!("the site with the id {id}"),
        (None, None) => "the admin".into(),
    };
    let to = if item.to.is_empty() { "nobody" } else { &item.to };
    say!("{} {}: {} from {} to {}", item.id, item.state, item.kind, OneLine(&origin), OneLine(to));
    if let Some(subject) = &item.subject {
        say!("  subject: {}", OneLine(subject));
    }
    let when = if item.state == "waiting" { "the next" } else { "the last" };
    say!("  {}, {when} at {}", counted(item.attempts as usize, "attempt"), item.at);
    if let Some(error) = &item.error {
        say!("  {}", OneLine(error));
    }
}

async fn retry(global: &Global, store: &Store, filters: Vec<OutboxFilter>) -> CliResult {
    let mut count = 0;
    for filter in filters {
        if !is_broad(&filter) {
            count += store.retry_undelivered(&filter).await?;
            continue;
        }
        // Mail that was written to a file may be from testing, long ago, so it is sent only when asked for.
        for state in ["waiting", "failed"] {
            count += store.retry_undelivered(&OutboxFilter { state: Some(state.into()), ..filter.clone() }).await?;
        }
    }
    global.report(&json!({ "retried": count }), || {
        say!("Queued {} again, for a running server to send.", counted(count, "item"))
    });
    Ok(())
}

async fn discard(global: &Global, store: &Store, filters: Vec<OutboxFilter>) -> CliResult {
    if filters.iter().any(is_broad) {
        return Err("name the items to discard by their ids, or with `--state`".to_owned().into());
    }
    let mut count = 0;
    for filter in &filters {
        count += store.discard_undelivered(filter).await?;
    }
    global.report(&json!({ "discarded": count }), || say!("Discarded {}.", counted(count, "item")));
    Ok(())
}
