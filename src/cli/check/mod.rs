//! `overstory check`

mod skipped;
mod unused;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};

use super::workspace::{Workspace, for_each};
use super::{CliError, CliResult, Global};
use crate::problem::{OneLine, Problem, counted};
use crate::review;
use crate::settings::CONFIG;
use crate::site::Site;

#[derive(clap::Args)]
pub struct Args {
    /// The sites to check; all of them, the base and the themes if none is named
    #[arg(value_name = "SITE")]
    sites: Vec<String>,
    /// Exit 1 on warnings too
    #[arg(long)]
    strict: bool,
    /// With `--json`, list what was not checked too, with the severity `note`
    #[arg(long)]
    notes: bool,
}

#[derive(Default)]
struct Report {
    /// Each problem with the sites that have it, so that one in a shared layer is listed once.
    findings: BTreeMap<Problem, AffectedSites>,
    /// What was not checked.
    notes: Vec<String>,
    sites_checked: usize,
}

#[derive(Default, Serialize)]
struct AffectedSites {
    sites: Vec<Arc<str>>,
    /// The pinned sites that would have the problem if they were unpinned.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    once_unpinned: Vec<Arc<str>>,
}

#[derive(Serialize)]
struct Finding<'a> {
    #[serde(flatten)]
    problem: &'a Problem,
    #[serde(flatten)]
    affected: &'a AffectedSites,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let mut report = Report::default();
    match Workspace::to_read(&global.root).await {
        Ok(workspace) => report.check_fleet(&workspace, &args.sites)?,
        Err(CliError::Problems(problems)) => {
            report.add_fleet_problems(problems);
            report.notes.push("no site was checked, since the fleet does not load".into());
        }
        Err(failure) => return Err(failure),
    }
    let errors = report.findings.keys().filter(|problem| problem.is_error()).count();
    let warnings = report.findings.len() - errors;
    if global.json && !args.notes {
        global.print_notes(&report.notes);
    }
    global.report(&report.to_json(args.notes), || {
        for (problem, affected) in &report.findings {
            say!("{problem}{}", OneLine(&affected.suffix_for(problem)));
        }
        global.print_notes(&report.notes);
        let sites = counted(report.sites_checked, "site");
        say!("Checked {sites}: {}, {}.", counted(errors, "error"), counted(warnings, "warning"));
    });
    if errors > 0 || (args.strict && warnings > 0) { Err(CliError::Findings) } else { Ok(()) }
}

impl Report {
    fn check_fleet(&mut self, workspace: &Workspace, names: &[String]) -> CliResult {
        let loader = &workspace.loader;
        let slots = workspace.slots(names)?;
        self.sites_checked = slots.len();
        let problems = for_each(&slots, |slot| match slot.live() {
            Some(site) => all_problems(workspace, &site),
            None => slot.refusal().to_vec(),
        });
        let hosts = loader.fleet.hosts.load();
        for (slot, problems) in slots.iter().zip(problems) {
            let disputes = hosts.disputes_of(&slot.name).iter().map(|dispute| dispute.problem.clone());
            for problem in problems.into_iter().chain(disputes) {
                self.findings.entry(problem).or_default().sites.push(slot.name.clone());
            }
        }
        self.add_sites_behind(workspace);
        self.add_fleet_problems(loader.fleet.config.load().warnings.iter().cloned());
        if workspace.is_database_unreachable() {
            let message = "the database cannot be reached, so edits, records and last good versions were not checked";
            self.add_fleet_problems([Problem::warning(message).in_file(CONFIG)]);
        }

        let sites: Vec<Arc<Site>> = slots.iter().filter_map(|slot| slot.live()).collect();
        self.notes.extend(skipped::notes(workspace, &slots, &sites));
        if names.is_empty() {
            self.add_fleet_problems(review::shared_problems(&loader.shared, &loader.fleet.cache));
            unused::check(workspace, &sites, self);
        }
        Ok(())
    }

    /// Adds problems that are no particular site's.
    fn add_fleet_problems(&mut self, problems: impl IntoIterator<Item = Problem>) {
        for problem in problems {
            self.findings.entry(problem).or_default();
        }
    }

    /// Adds a warning for each site whose errors keep a server on its last good version.
    fn add_sites_behind(&mut self, workspace: &Workspace) {
        let errors = self.findings.iter().filter(|(problem, _)| problem.is_error());
        let failing: BTreeSet<String> =
            errors.flat_map(|(_, affected)| &affected.sites).map(|name| name.to_string()).collect();
        let Ok(behind) = workspace.sites_behind(&Vec::from_iter(failing)) else {
            self.notes
                .push("the last good versions cannot be read, so a site with errors may be behind its files".into());
            return;
        };
        for site in behind {
            let message = "this site is behind its files: its last good version is served until its errors are mended";
            let warning = Problem::warning(message).in_file(format!("sites/{}", site.name));
            self.findings.entry(warning).or_default().sites.push(site.name.clone());
        }
    }

    fn to_json(&self, with_notes: bool) -> Vec<Value> {
        let mut list: Vec<Value> =
            self.findings.iter().map(|(problem, affected)| json!(Finding { problem, affected })).collect();
        if with_notes {
            let entry = |note| json!({ "file": "", "line": null, "severity": "note", "message": note, "sites": [] });
            list.extend(self.notes.iter().map(entry));
        }
        list
    }
}

impl AffectedSites {
    /// Names the sites, as the end of `problem`'s line.
    fn suffix_for(&self, problem: &Problem) -> String {
        let listed = |sites: &[Arc<str>]| match sites {
            [first, _, _, _, ..] => format!("{first} and {} more", sites.len() - 1),
            few => few.join(", "),
        };
        match self.sites.as_slice() {
            [] if self.once_unpinned.is_empty() => String::new(),
            [] => format!(" (in {}, once unpinned)", listed(&self.once_unpinned)),
            [site] if site_of(problem) == Some(&**site) => String::new(),
            sites => format!(" (in {})", listed(sites)),
        }
    }
}

/// Returns the name of the site in whose folder or edit layer `problem` is, or `None` for a shared file.
fn site_of(problem: &Problem) -> Option<&str> {
    let path = problem.file.strip_prefix("sites/").or_else(|| problem.file.strip_prefix("edits/"))?;
    path.split('/').next()
}

fn all_problems(workspace: &Workspace, site: &Arc<Site>) -> Vec<Problem> {
    review::all_problems(site, &workspace.edits(site), workspace.database(site).as_ref())
}
