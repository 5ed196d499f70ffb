//! `overstory pin` and `unpin`

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::Global;
use super::error::{CliResult, finish_report};
use super::workspace::{Workspace, for_each};
use crate::fleet::{Loader, Slot};
use crate::layer::SETTINGS;
use crate::problem::{OneLine, Problem, counted};
use crate::publishing::{Authority, PublishError, Publisher, pinning};
use crate::site::Site;
use crate::store::{Database, Store};
use crate::upkeep::write_atomically;
use crate::{review, upkeep};

#[derive(clap::Args)]
pub struct PinArgs {
    /// The release
    name: String,
    #[command(flatten)]
    sites: Sites,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Sites {
    /// The sites, by their names
    #[arg(value_name = "SITE")]
    sites: Vec<String>,
    /// Every site
    #[arg(long)]
    all: bool,
}

pub async fn pin(global: &Global, args: PinArgs) -> CliResult {
    run(global, Some(args.name.trim_start_matches("releases/").trim_end_matches('/')), &args.sites).await
}

/// Pins sites to `release`, or with `None`, unpins them. A site that the move would break is left as it is, and holds
/// up no other: a rollback must not wait.
pub async fn run(global: &Global, release: Option<&str>, args: &Sites) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    let slots = workspace.slots(&args.sites)?;
    if let Some(name) = release {
        workspace.loader.shared.release(name)?;
    }
    let last_good = last_good_if_unloaded(&workspace, &slots)?;
    let outcomes = for_each(&slots, |slot| match &workspace.store {
        Some(store) if pinning::is_in_edit_layer(&workspace.loader.sites[&slot.name].own) => {
            let site = slot.live().or_else(|| last_good.get(&slot.name).cloned());
            move_by_edit(&workspace.loader, store, &site.ok_or_else(|| slot.refusal().to_vec())?, release)
        }
        _ => move_site(&workspace.loader, slot, release),
    });
    let results: Vec<_> = slots.iter().map(|slot| &*slot.name).zip(outcomes).collect();
    let moved: Vec<&str> = results.iter().filter(|(_, result)| *result == Ok(true)).map(|(name, _)| *name).collect();
    let refused: Vec<Value> = results
        .iter()
        .filter_map(|(name, result)| Some(json!({ "site": name, "problems": result.as_ref().err()? })))
        .collect();
    global.report(&json!({ "release": release, "sites": moved, "refused": refused }), || {
        for (name, problems) in results.iter().filter_map(|(name, result)| Some((name, result.as_ref().err()?))) {
            for problem in problems.iter().take(3) {
                say!("Left {} as it is: {problem}", OneLine(name));
            }
        }
        match release {
            Some(name) => say!("Pinned {} to {name}.", counted(moved.len(), "site")),
            None => say!("Unpinned {}.", counted(moved.len(), "site")),
        }
    });
    finish_report(&[], !refused.is_empty())
}

/// Returns the last good versions of those of `slots` that do not load, and whose edit layer has to be changed.
fn last_good_if_unloaded(workspace: &Workspace, slots: &[&Arc<Slot>]) -> CliResult<HashMap<Arc<str>, Arc<Site>>> {
    let names: Vec<String> = slots
        .iter()
        .filter(|slot| slot.live().is_none() && pinning::is_in_edit_layer(&workspace.loader.sites[&slot.name].own))
        .map(|slot| slot.name.to_string())
        .collect();
    if names.is_empty() {
        return Ok(HashMap::new());
    }
    Ok(workspace.sites_behind(&names)?.into_iter().map(|site| (site.name.clone(), site)).collect())
}

/// Publishes an edit of `base`, unless that would add an error. Returns whether it changed.
fn move_by_edit(loader: &Loader, store: &Store, site: &Arc<Site>, release: Option<&str>) -> Result<bool, Vec<Problem>> {
    if site.settings.own().release.as_deref() == release {
        return Ok(false);
    }
    let database = Database::new(store, &site.settings.id);
    let publisher = Publisher { fleet: &loader.fleet, site, database: &database, authority: Authority::Agency };
    let note = release.map_or_else(|| "unpin".to_owned(), |name| format!("pin {name}"));
    match publisher.publish(&note, |site| Ok(pinning::move_to(site, release)?)) {
        Ok(published) => Ok(published.revision.is_some()),
        Err(PublishError::Refused(problems)) => Err(problems),
        Err(PublishError::Store(error)) => Err(vec![Problem::error(error.to_string())]),
    }
}

/// Sets or removes `base` in one site's `site.toml`, unless that would add an error. Returns whether it changed.
fn move_site(loader: &Loader, slot: &Slot, release: Option<&str>) -> Result<bool, Vec<Problem>> {
    let own = &loader.sites[&slot.name].own;
    if own.release.as_deref() == release && own.problems.is_empty() {
        return Ok(false);
    }
    let change = |file: &mut toml_edit::DocumentMut| match release {
        Some(name) => upkeep::settings::set(file, "base", name),
        None => upkeep::settings::remove(file, "base"),
    };
    let file = upkeep::settings::rewrite(&own.layer, change).map_err(|problem| vec![problem])?;
    let settings = own.with_folder(own.layer.with_files(&[(SETTINGS, &file.bytes)]));
    let next = Arc::new(Site::new(slot.name.clone(), &settings, &loader.shared, loader.fleet.cache.clone())?);
    let errors = slot.live().map(|live| review::added_errors(&live, &next, &Arc::default())).unwrap_or_default();
    if !errors.is_empty() {
        return Err(errors);
    }
    if own.layer.file(SETTINGS).is_some_and(|file| file.link.is_some()) {
        return Err(vec![Problem::error("this is a link, and may be another layer's too").in_file(&file.label)]);
    }
    write_atomically(&file.path, &file.bytes[..])
        .map_err(|error| vec![Problem::error(format!("cannot write this file: {error}")).in_file(&file.label)])?;
    Ok(true)
}
