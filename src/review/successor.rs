//! Decides whether a changed site may replace the one that is being served.

use std::cell::LazyCell;
use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use super::{RenderTarget, file_problems, render_targets};
use crate::content::{LowerPages, Pages};
use crate::layer::{ChangeSet, Edit, EditContent, TEMPLATES};
use crate::problem::{Problem, did_you_mean};
use crate::render::{Input, Options, template_of};
use crate::site::{Origin, Route, Site, View};
use crate::strings::StringEdits;
use crate::template::RenderError;

/// How many pages are tried beyond one of each kind.
const MAX_EXTRA_PAGES: usize = 24;
/// A trial that takes longer ends the trials. It refuses nothing, since a busy machine could be the cause.
const TRIAL: Options = Options { time: Duration::from_millis(100), trace: false };

/// Returns the errors that `next` has and `live` has not: in its files, or else in a sample of its pages.
pub fn added_errors(live: &Arc<Site>, next: &Arc<Site>, edits: &Arc<StringEdits>) -> Vec<Problem> {
    errors_in(live, next, edits, Trials::Sample)
}

/// Returns the errors that publishing `changes` would add to `live`, which would then be `next`. Every changed page is tried.
pub fn publication_errors(
    live: &Arc<Site>,
    next: &Arc<Site>,
    changes: &ChangeSet,
    edits: &Arc<StringEdits>,
) -> Vec<Problem> {
    let mut errors = Vec::new();
    for (path, change) in changes {
        let Some(edit) = change else { continue };
        let label = next.edit_label(path);
        // An edit that had an error already may not keep it.
        let problems = next.stack.edits().into_iter().flat_map(|edits| &edits.layer().problems);
        errors.extend(problems.filter(|problem| problem.is_error() && problem.file == label).cloned());
        errors.extend(missing_template(next, edit).map(|problem| problem.in_file(&label)));
    }
    errors.extend(lost_guards(live, next));
    if errors.is_empty() { errors_in(live, next, edits, Trials::AllChanged) } else { errors }
}

/// Returns an error for each members' page that other `locales` would make public. Without `fr`, for instance,
/// `content/fr/club.md` is a page of its own, which the original does not guard.
fn lost_guards(live: &Site, next: &Site) -> Vec<Problem> {
    if live.settings.listed() == next.settings.listed() {
        return Vec::new();
    }
    let pages = |site: &Site| LowerPages::read(&site.settings, &site.cache);
    let message = "with these `locales`, this members' page would be public; set `members_only = true` in it";
    pages(next).unguarded_since(&pages(live)).into_iter().map(|file| Problem::error(message).in_file(file)).collect()
}

/// Returns an error if an edit names a template that is not there. For a page's file that is only a warning.
fn missing_template(site: &Site, edit: &Edit) -> Option<Problem> {
    let EditContent::Page(_, patch) = &edit.content else { return None };
    let name = patch.keys.get("template")?.as_str()?;
    if name.is_empty() || site.stack.find(&format!("{TEMPLATES}{name}")).is_some() {
        return None;
    }
    let names = site.stack.under(TEMPLATES).map(|found| &found.file.path[TEMPLATES.len()..]);
    Some(Problem::error(format!("`template`: no layer has `{TEMPLATES}{name}`{}", did_you_mean(name, names))))
}

/// Which pages are tried, beyond one of each kind.
#[derive(Clone, Copy, PartialEq)]
enum Trials {
    Sample,
    AllChanged,
}

fn errors_in(live: &Arc<Site>, next: &Arc<Site>, edits: &Arc<StringEdits>, trials: Trials) -> Vec<Problem> {
    let errors = |site| file_problems(site).into_iter().filter(Problem::is_error);
    let broken_files = LazyCell::new(|| errors(live).map(|problem| problem.file).collect::<HashSet<_>>());
    let hiding_files = newly_hiding_files(live, next);
    let added: Vec<Problem> = errors(next)
        .filter(|problem| !broken_files.contains(&problem.file) && !hiding_files.contains(&problem.file))
        .collect();
    if !added.is_empty() {
        return added;
    }
    let pages = next.pages();
    let mut known_errors = HashSet::new();
    for target in sample(live, next, &pages, trials) {
        let rendering = target.render(next, &pages, edits, None, TRIAL);
        // A trial has no records, which may be the whole cause.
        let (Err(error), false) = (rendering.output, rendering.inputs.contains(&Input::Records)) else { continue };
        if error.overrun {
            break;
        }
        // A new page adds no error by needing a file that was broken already.
        let is_known = |problem: &Problem| broken_files.contains(&problem.file) || known_errors.contains(&problem.file);
        match render_as_before(live, next, &target, edits) {
            Some(Err(before)) => known_errors.extend(before.problems.into_iter().map(|problem| problem.file)),
            None if error.problems.iter().all(is_known) => {}
            _ => return error.problems,
        }
    }
    Vec::new()
}

/// Finds the broken files of `next` that hide a page which is public in `live`. To refuse them would keep it public.
fn newly_hiding_files(live: &Site, next: &Site) -> HashSet<String> {
    let was_public = |name: &str| {
        let pages = live.pages();
        pages.named(name).is_some_and(|page| pages.all[page].is_public())
    };
    let pages = next.pages();
    let hiding = pages.broken_guards.iter().filter(|(name, _)| was_public(name));
    hiding.map(|(_, source)| source.label(&next.stack)).collect()
}

/// Picks what to render: one page for each template and kind of page, each locale's first page, the changed pages,
/// and then others, so that a small site is tried whole.
fn sample(live: &Site, next: &Site, pages: &Pages, trials: Trials) -> Vec<RenderTarget> {
    let mut kinds = HashSet::new();
    let mut locales = HashSet::new();
    let mut sample = Vec::new();
    let mut changed = Vec::new();
    let mut unchanged = Vec::new();
    for target in render_targets(next, pages) {
        let template = template_of(next, pages, target.locale, &target.view).ok().flatten();
        let is_new_kind = kinds.insert((template.map(|found| &found.file.path), kind_of(pages, &target)));
        let is_new_locale = locales.insert(target.locale);
        if is_new_kind || is_new_locale {
            sample.push(target);
        } else if is_changed(live, next, pages, &target) {
            changed.push(target);
        } else {
            unchanged.push(target);
        }
    }
    let extra = match trials {
        Trials::Sample => MAX_EXTRA_PAGES,
        Trials::AllChanged => MAX_EXTRA_PAGES.max(changed.len()),
    };
    sample.extend(changed.into_iter().chain(unchanged).take(extra));
    sample
}

/// Says whether a page is a section, has a date, and is the home page, since templates treat those apart.
fn kind_of(pages: &Pages, target: &RenderTarget) -> Option<[bool; 3]> {
    let View::Page { page, .. } = target.view else { return None };
    Some([pages.is_section(page, target.locale), pages.all[page].date(target.locale).is_some(), page == 0])
}

/// Whether `target` is a page whose file in `next` is not in `live`.
fn is_changed(live: &Site, next: &Site, pages: &Pages, target: &RenderTarget) -> bool {
    let View::Page { page, .. } = target.view else { return false };
    let version = pages.all[page].versions[target.locale].as_ref();
    let Some(found) = version.and_then(|version| version.source.found(&next.stack)) else { return false };
    live.stack.all(&found.file.path).all(|old| old.file.version() != found.file.version())
}

/// Renders the same URL in `live`, if that has it.
fn render_as_before(
    live: &Arc<Site>,
    next: &Site,
    target: &RenderTarget,
    edits: &Arc<StringEdits>,
) -> Option<Result<(), RenderError>> {
    let pages = live.pages();
    let locale = live.settings.position(next.locale(target.locale)).unwrap_or(0);
    let origin = Origin::of_locale(live, locale);
    let view = match live.route(&pages, &origin, &origin.path(&live.settings, locale, &target.rest)) {
        _ if matches!(target.view, View::NotFound | View::Failure) => target.view.clone(),
        Route::Render { view, .. } if view != View::NotFound => view,
        _ => return None,
    };
    Some(
        RenderTarget { locale, rest: target.rest.clone(), view }
            .render(live, &pages, edits, None, TRIAL)
            .output
            .map(drop),
    )
}
