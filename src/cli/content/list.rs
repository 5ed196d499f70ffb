//! `overstory content list`, `show` and `log`

use std::io::{self, Write};
use std::sync::Arc;

use serde_json::{Value, json};

use super::{SiteContent, drafts};
use crate::blob::StoredBlob;
use crate::cli::Global;
use crate::cli::error::CliResult;
use crate::content::apply_patch;
use crate::layer::{EditContent, EditEffect};
use crate::problem::OneLine;
use crate::publishing::gate;
use crate::site::Site;

#[derive(clap::Args)]
pub struct ListArgs {
    /// The site, by its name
    site: String,
    /// List what this draft changes
    #[arg(long, value_name = "NAME")]
    draft: Option<String>,
}

#[derive(clap::Args)]
pub struct ShowArgs {
    /// The site, by its name
    site: String,
    /// The path in the layer, as `content list` gives it
    path: String,
    /// Show it as it is under this draft
    #[arg(long, value_name = "NAME")]
    draft: Option<String>,
}

#[derive(clap::Args)]
pub struct LogArgs {
    /// The site, by its name
    site: String,
    /// List only this many revisions
    #[arg(long, value_name = "NUMBER")]
    limit: Option<u32>,
}

pub async fn list(global: &Global, args: ListArgs) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    let site = site_under(&content, args.draft.as_deref())?;
    let paths: Vec<Box<str>> = match &args.draft {
        Some(name) => content.publisher().draft(name)?.changes.into_keys().collect(),
        None => site.edits().into_iter().flat_map(|layer| layer.edits.keys().cloned()).collect(),
    };
    let mut summaries = content.database.unit().await.draft_summaries().await?;
    summaries.retain(|summary| args.draft.as_ref().is_none_or(|name| summary.name == *name));
    let rows: Vec<Value> = paths.iter().map(|path| json!({ "path": path, "state": state(&site, path) })).collect();
    global.report(&rows, || {
        for path in &paths {
            say!("{:<9} {}", state(&site, path), OneLine(path));
        }
        if paths.is_empty() {
            say!("Nothing is edited.");
        }
        for summary in &summaries {
            drafts::describe(&site, summary);
        }
    });
    Ok(())
}

/// Says in one word what the edit layer does at `path`.
fn state(site: &Site, path: &str) -> &'static str {
    let effect = site.stack.edits().and_then(|edits| edits.effects.get(path));
    let has_origin =
        site.edit(path).and_then(|edit| edit.origin.as_ref()).is_some_and(|origin| !origin.content.is_empty());
    match effect {
        None => "restored",
        Some(EditEffect::Applied { file: None, .. }) => "deleted",
        Some(EditEffect::Applied { below: Some(_), .. }) => "changed",
        Some(EditEffect::Applied { below: None, .. }) if !has_origin => "added",
        Some(EditEffect::Applied { below: None, .. } | EditEffect::Orphaned) => "orphaned",
        Some(EditEffect::Dormant) => "dormant",
    }
}

/// Prints an edit in the form that `put` takes.
pub async fn show(global: &Global, args: ShowArgs) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    let site = site_under(&content, args.draft.as_deref())?;
    let (path, _) = gate::check_path(&args.path)?;
    let edit = site.edit(&path).ok_or_else(|| format!("{} has no edit of `{path}`", site.name))?;
    let written = match &edit.content {
        EditContent::Page(_, patch) => io::stdout().write_all(apply_patch("", patch)?.as_bytes()),
        EditContent::Keys(keys) => io::stdout().write_all(keys.as_bytes()),
        EditContent::File(blob) => {
            let stored = StoredBlob { blob: *blob, source: content.store.blob_source() };
            stored.open().and_then(|mut file| io::copy(&mut file, &mut io::stdout())).map(drop)
        }
        EditContent::DeletedPage(_) | EditContent::DeletedFile => return Err(format!("`{path}` is deleted").into()),
    };
    Ok(written.map_err(|error| format!("cannot show `{path}`: {error}"))?)
}

pub async fn log(global: &Global, args: LogArgs) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    let revisions = content.database.unit().await.revisions(args.limit).await?;
    let rows = revisions.iter().map(|revision| {
        let at = revision.at.to_string();
        json!({ "revision": revision.number, "at": at, "author": revision.author, "paths": revision.paths, "note": revision.note })
    });
    global.report(&Vec::from_iter(rows), || {
        for revision in &revisions {
            let author = if revision.author.is_empty() { "a command" } else { &revision.author };
            let note = if revision.note.is_empty() { String::new() } else { format!(" ({})", revision.note) };
            let line = format!("{}  {}  {author}{note}: {}", revision.number, revision.at, revision.paths.join(", "));
            say!("{}", OneLine(&line));
        }
        if revisions.is_empty() {
            say!("Nothing has been published.");
        }
    });
    Ok(())
}

fn site_under(content: &SiteContent, draft: Option<&str>) -> CliResult<Arc<Site>> {
    match draft {
        Some(name) => Ok(content.publisher().site_under_draft(name)?),
        None => Ok(content.site.clone()),
    }
}
