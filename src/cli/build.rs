//! `overstory build`

use std::path::PathBuf;

use serde_json::{Value, json};

use super::Global;
use super::error::{CliError, CliResult, finish_report};
use super::workspace::Workspace;
use crate::problem::{OneLine, counted};
use crate::review::Crawler;
use crate::upkeep::static_copy;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// The folder to write in: an empty one, or that of an earlier build
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    const MAX_URLS_SHOWN: usize = 8;
    let (workspace, trial) = Workspace::to_try(&global.root).await?;
    let site = workspace.site_with_data(&args.site)?;
    let report = static_copy::build(&Crawler { https: true, ..trial.crawler(&workspace, &site) }, &args.out)
        .map_err(CliError::writing(&args.out))?;
    let needs: Vec<Value> = report
        .needs_server
        .iter()
        .flat_map(|(reason, urls)| urls.iter().map(move |url| json!({ "url": url, "reason": reason })))
        .collect();
    let notes = [workspace.note_if_behind(&args.site)?, workspace.note_if_only_seeds(std::slice::from_ref(&site))];
    let notes: Vec<String> = notes.into_iter().flatten().collect();
    global.report(
        &json!({ "site": site.name, "path": args.out.to_string_lossy(), "files": report.files, "needs_server": needs }),
        || {
            say!(
                "Wrote {} in {}.{}",
                counted(report.files, "file"),
                args.out.display(),
                if needs.is_empty() { "" } else { " These need a server:" }
            );
            for (reason, urls) in &report.needs_server {
                let more = if urls.len() > MAX_URLS_SHOWN {
                    format!(" and {} more", urls.len() - MAX_URLS_SHOWN)
                } else {
                    String::new()
                };
                say!(
                    "  {reason}: {}{more}",
                    OneLine(&urls.iter().take(MAX_URLS_SHOWN).cloned().collect::<Vec<_>>().join(", "))
                );
            }
        },
    );
    global.print_notes(&notes);
    finish_report(&Vec::from_iter(report.problems), false)
}
