//! `overstory impact`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Global;
use super::error::{CliError, CliResult, finish_report};
use super::notes::{is_pinned, names_where, note_listing, unloaded_names};
use super::trial::Trial;
use super::workspace::{Workspace, for_each};
use crate::fleet::{Folders, Slot};
use crate::problem::{OneLine, Problem, counted};
use crate::publishing::{Authority, Publisher};
use crate::site::Site;
use crate::upkeep::impact::{self, Candidate, ChangeLog, Impact, OpenDraft};
use crate::upkeep::{Git, write_atomically};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("candidate").required(true).multiple(true)))]
pub struct Args {
    /// The sites to try; all of them if none is named
    #[arg(value_name = "SITE")]
    sites: Vec<String>,
    /// A folder to try in place of base/
    #[arg(long, value_name = "DIR", group = "candidate")]
    base: Option<PathBuf>,
    /// A folder to try in place of themes/
    #[arg(long, value_name = "DIR", group = "candidate")]
    themes: Option<PathBuf>,
    /// Try the base and the themes as git has them at this revision
    #[arg(long, value_name = "GITREV", group = "candidate", conflicts_with_all = ["base", "themes"])]
    rev: Option<String>,
    /// Try it on pinned sites too, as if they were unpinned
    #[arg(long)]
    ignore_pins: bool,
    /// Write a report with the differences
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let (workspace, trial) = Workspace::to_try(&global.root).await?;
    let candidate = read_candidate(global, &args, &workspace, trial.folder.path())?;
    let changes = ChangeLog::default();
    let change_log = if args.html.is_some() { Some(&changes) } else { None };
    let slots = workspace.slots(&args.sites)?;
    let impacts = for_each(&slots, |slot| {
        let Some(site) = slot.live() else {
            return Impact::skipped(slot.name.clone(), "its settings do not load".into());
        };
        match &site.settings.own().release {
            Some(release) if !args.ignore_pins => Impact::skipped(slot.name.clone(), format!("pinned to {release}")),
            _ => try_on_site(&workspace, &trial, &site, &candidate, change_log),
        }
    });
    if let Some(file) = &args.html {
        write_atomically(file, impact::html(&impacts, changes).as_bytes()).map_err(CliError::writing(file))?;
    }
    global.report(&impacts, || print(&impacts));
    global.print_notes(&notes(&workspace, &slots, args.ignore_pins));
    let problems: Vec<Problem> = slots.iter().flat_map(|slot| slot.refusal().to_vec()).collect();
    finish_report(&problems, impacts.iter().any(Impact::breaks))
}

/// Tries `candidate` on a site and on each of its drafts.
fn try_on_site(
    workspace: &Workspace,
    trial: &Trial,
    site: &Arc<Site>,
    candidate: &Candidate,
    change_log: Option<&ChangeLog>,
) -> Impact {
    let crawler = trial.crawler(workspace, site);
    let database = crawler.database.clone();
    let publisher =
        Publisher { fleet: &workspace.loader.fleet, site, database: &database, authority: Authority::Agency };
    let drafts = match publisher.drafts() {
        Ok(drafts) => drafts,
        Err(error) => {
            let problems = [Problem::error(format!("cannot read the drafts: {error}"))].into();
            return Impact { site: site.name.clone(), problems, ..Impact::default() };
        }
    };
    // A draft whose settings do not load today has nothing to lose.
    let drafts = drafts.into_iter().filter_map(|(name, draft)| {
        Some(OpenDraft { site: publisher.site_under_draft(&name).ok()?, changes: draft.changes, name })
    });
    Impact::of(crawler, drafts, candidate, change_log)
}

/// Reads the base and the themes that `args` name. A git revision's are checked out in `scratch`.
fn read_candidate(global: &Global, args: &Args, workspace: &Workspace, scratch: &Path) -> CliResult<Candidate> {
    let root = &workspace.folders.root;
    let mut base = args.base.clone();
    let mut themes = args.themes.clone();
    if let Some(revision) = &args.rev {
        Git::of(root).check_out_shared(revision, scratch)?;
        base = Some(scratch.join("base"));
        themes = Some(scratch.join("themes"));
    }
    let locate = |given: Option<PathBuf>, usual: &str| match given.map(|given| global.file(&given)) {
        Some(folder) if !folder.is_dir() => Err(format!("{} is not a folder", folder.display())),
        Some(folder) => Ok(folder),
        None => Ok(root.join(usual)),
    };
    let mut shared = Folders::read_shared(&locate(base, "base")?, &locate(themes, "themes")?)
        .map_err(|error| format!("cannot read the candidate: {error}"))?;
    let releases = workspace.loader.shared.releases.iter();
    shared.releases = releases
        .map(|(name, frozen)| (name.clone(), if args.ignore_pins { shared.clone() } else { frozen.clone() }))
        .collect();
    Ok(Candidate::new(shared))
}

/// Lists what was skipped.
fn notes(workspace: &Workspace, slots: &[&Arc<Slot>], ignore_pins: bool) -> Vec<String> {
    let sites: Vec<Arc<Site>> = slots.iter().filter_map(|slot| slot.live()).collect();
    let pinned = names_where(&sites, |site| is_pinned(site) && !ignore_pins);
    let notes = [
        note_listing("skipped, since pinned (add `--ignore-pins` to try them)", &pinned),
        note_listing("skipped, since the settings do not load", &unloaded_names(slots)),
        workspace.note_if_only_seeds(&sites),
    ];
    notes.into_iter().flatten().collect()
}

fn print(impacts: &[Impact]) {
    const MAX_SHOWN: usize = 4;
    for impact in impacts {
        let lists = [
            ("broken", &impact.broken),
            ("changed", &impact.changed),
            ("shielded", &impact.shielded),
            ("not run", &impact.unchecked),
        ];
        if impact.breaks() || lists.iter().any(|(_, list)| !list.is_empty()) {
            say!("{}", OneLine(&impact.site));
        }
        for problem in impact.problems.iter().take(MAX_SHOWN) {
            say!("  error     {problem}");
        }
        for (name, list) in lists.iter().filter(|(_, list)| !list.is_empty()) {
            let more =
                if list.len() > MAX_SHOWN { format!(" and {} more", list.len() - MAX_SHOWN) } else { String::new() };
            say!("  {name:8}  {}{more}", OneLine(&list[..list.len().min(MAX_SHOWN)].join(" ")));
        }
    }
    let count = |test: fn(&Impact) -> bool| impacts.iter().filter(|impact| test(impact)).count();
    let broken = count(Impact::breaks);
    let changed = count(|impact| !impact.changed.is_empty());
    let shielded = count(|impact| !impact.shielded.is_empty());
    let skipped = match count(|impact| impact.skipped.is_some()) {
        0 => String::new(),
        sites => format!(", {sites} skipped"),
    };
    say!("Of {}: {broken} broken, {changed} changed, {shielded} shielded{skipped}.", counted(impacts.len(), "site"));
}
