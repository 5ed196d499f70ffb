//! `overstory strings status`

use std::collections::BTreeSet;

use serde::Serialize;

use crate::cli::error::finish_report;
use crate::cli::workspace::{Workspace, for_each};
use crate::cli::{CliResult, Global};
use crate::problem::{OneLine, Problem};
use crate::review::{LocaleStatus, Status};
use crate::strings::{file_problems, key_label};

#[derive(clap::Args)]
pub struct Args {
    /// The sites to report on; all of them if none is named
    #[arg(value_name = "SITE")]
    sites: Vec<String>,
}

#[derive(Serialize)]
struct LocaleReport {
    site: String,
    locale: String,
    translated: usize,
    missing: Vec<String>,
    unused: Vec<String>,
    mismatched: Vec<MismatchReport>,
}

#[derive(Serialize)]
struct MismatchReport {
    key: String,
    source: String,
    lacks: Vec<String>,
    adds: Vec<String>,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    let slots = workspace.slots(&args.sites)?;
    let results = for_each(&slots, |slot| {
        let site = slot.live().ok_or_else(|| slot.refusal().to_vec())?;
        let edits = workspace.edits(&site);
        let errors: Vec<Problem> =
            file_problems(&site.all_strings(&edits)).into_iter().filter(Problem::is_error).collect();
        if errors.is_empty() { Ok(Status::of(&site, &edits)) } else { Err(errors) }
    });
    // A shared string is unused only if no site uses it, which takes the whole fleet to know.
    let used: BTreeSet<_> = results.iter().flatten().flat_map(|status| &status.used).collect();
    let is_whole_fleet = slots.len() == workspace.loader.sites.len();
    let report = |site: &str, status: &LocaleStatus| LocaleReport {
        site: site.into(),
        locale: status.locale.clone(),
        translated: status.translated,
        missing: status.missing.iter().map(|(set, key)| key_label(set, key)).collect(),
        unused: status
            .unused
            .iter()
            .filter(|(name, is_own)| *is_own || (is_whole_fleet && !used.contains(name)))
            .map(|((set, key), _)| key_label(set, key))
            .collect(),
        mismatched: status
            .mismatched
            .iter()
            .map(|mismatch| MismatchReport {
                key: key_label(&mismatch.name.0, &mismatch.name.1),
                source: mismatch.place.clone(),
                lacks: mismatch.lacks.clone(),
                adds: mismatch.adds.clone(),
            })
            .collect(),
    };
    let statuses = slots.iter().zip(&results).filter_map(|(slot, result)| Some((&*slot.name, result.as_ref().ok()?)));
    let reports: Vec<LocaleReport> = statuses
        .flat_map(|(site, status)| status.locales.iter().map(move |locale| (site, locale)))
        .map(|(site, locale)| report(site, locale))
        .collect();
    global.report(&reports, || reports.iter().for_each(print));

    let errors: BTreeSet<&Problem> = results.iter().filter_map(|result| result.as_ref().err()).flatten().collect();

    let is_clean = reports
        .iter()
        .all(|report| report.missing.is_empty() && report.unused.is_empty() && report.mismatched.is_empty());
    finish_report(&errors.into_iter().cloned().collect::<Vec<_>>(), !is_clean)
}

fn print(report: &LocaleReport) {
    let LocaleReport { site, locale, translated, missing, unused, mismatched } = report;
    say!(
        "{} {locale}: {translated} translated, {} missing, {} unused, {} mismatched",
        OneLine(site),
        missing.len(),
        unused.len(),
        mismatched.len()
    );
    for key in missing {
        say!("  missing     {}", OneLine(key));
    }
    for key in unused {
        say!("  unused      {}", OneLine(key));
    }
    for MismatchReport { key, source, lacks, adds } in mismatched {
        let faults = [("lacks", lacks), ("adds", adds)]
            .into_iter()
            .filter(|(_, names)| !names.is_empty())
            .map(|(verb, names)| format!("{verb} {{{}}}", names.join("}, {")));
        say!("  mismatched  {}", OneLine(&format!("{key} at {source} {}", faults.collect::<Vec<_>>().join(" and "))));
    }
}
