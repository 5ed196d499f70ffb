//! Everything that can be found wrong with a site, by reading all of its files and rendering all of its pages.

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use super::empty_fields::{EmptyFields, may_show_records};
use super::phone_links::PhoneLinks;
use super::{RenderTarget, file_problems, render_targets, used_templates};
use crate::content::{Pages, Source, foreign_tags, page_links};
use crate::layer::{Found, SETTINGS, TEMPLATES};
use crate::problem::{Problem, did_you_mean};
use crate::records::{Query, Records};
use crate::render::{DEFAULT_TEMPLATE, Note, Options, template_of};
use crate::settings::SharedLayers;
use crate::site::{Site, View};
use crate::store::Database;
use crate::strings::{self, StringEdits, Strings};
use crate::template::{Call, calls_in};

/// Lists a site's errors and warnings, sorted. Without a `database`, records are left out.
pub fn all_problems(site: &Arc<Site>, edits: &Arc<StringEdits>, database: Option<&Database>) -> Vec<Problem> {
    let pages = site.pages();
    let strings = site.all_strings(edits);
    let mut problems = source_problems(site, &pages);
    problems.extend(strings::shadowed_keys(&strings));

    let rendered = render_all(site, &pages, edits, database);
    problems.extend(rendered.errors);
    problems.extend(rendered.phone_links.warnings(site));
    let failing_lines: HashSet<_> =
        problems.iter().filter(|problem| problem.is_error()).map(|error| (error.file.clone(), error.line)).collect();
    let warnings = EmptyFields { site, pages: &pages, edits }.warnings(rendered.showing_records);
    problems
        .extend(warnings.into_iter().filter(|warning| !failing_lines.contains(&(warning.file.clone(), warning.line))));
    problems.extend(super::pictures::warnings(site, rendered.notes.iter().map(|(_, note)| note)));
    problems.extend(note_warnings(site, &strings, &rendered.notes));

    if site.edits().is_some() {
        problems = super::edits::trace_to_sources(site, problems, || unedited_problems(site));
        problems.extend(super::edits::edited_param_warnings(site));
    }
    problems.into_iter().collect()
}

/// Lists the problems that reading all of a site's files shows.
fn source_problems(site: &Site, pages: &Pages) -> BTreeSet<Problem> {
    let mut problems: BTreeSet<Problem> = file_problems(site).into_iter().collect();
    problems.extend(site.settings.warnings(&site.stack));
    problems.extend(super::edits::editable_warnings(site));
    problems.extend(super::deliveries::warnings(site));
    problems.extend(super::dead_links::warnings(site, pages));
    problems.extend(site.stack.foreign_links().map(|found| {
        Problem::warning("this link leads outside the site's stack, and is left out").in_file(found.label())
    }));
    problems.extend(strings::unread_files(&site.stack, &site.settings, &site.cache));

    let mut seen = HashSet::new();
    for version in pages.all.iter().flat_map(|page| page.versions.iter().flatten()) {
        if seen.insert(Arc::as_ptr(&version.source)) {
            problems.extend(page_warnings(site, pages, &version.source));
            problems.extend(super::markup_warning(site, &version.source));
        }
    }
    problems
}

/// Lists the problems that the site's files would have with no edit over them.
fn unedited_problems(site: &Site) -> BTreeSet<Problem> {
    let unedited = site.with_edits(None, &SharedLayers::of_chain(&site.settings.layers));
    unedited.map(|site| source_problems(&site, &site.pages())).unwrap_or_default()
}

/// What rendering all of a site's pages has shown.
#[derive(Default)]
struct RenderFindings {
    errors: Vec<Problem>,
    /// What the renders noted, each with its locale.
    notes: HashSet<(usize, Note)>,
    showing_records: Vec<RenderTarget>,
    phone_links: PhoneLinks,
}

/// Renders each page, each part of a long list, and the pages of each collection's first records.
fn render_all(
    site: &Arc<Site>,
    pages: &Arc<Pages>,
    edits: &Arc<StringEdits>,
    database: Option<&Database>,
) -> RenderFindings {
    let mut findings = RenderFindings::default();
    let mut overruns = HashSet::new();
    for mut target in render_targets(site, pages).into_iter().chain(record_targets(site, database, Query::PER_PAGE)) {
        // Each page of a runaway template would take the whole time limit, to say the same.
        let template = template_of(site, pages, target.locale, &target.view).ok().flatten().map(|found| found.label());
        if overruns.contains(&template) {
            continue;
        }
        loop {
            let rendering = target.render(site, pages, edits, database, Options { trace: true, ..Options::default() });
            if may_show_records(&rendering.inputs) {
                findings.showing_records.push(target.clone());
            }
            findings.notes.extend(rendering.notes.into_iter().map(|note| (target.locale, note)));
            if let Ok(Some(output)) = &rendering.output {
                findings.phone_links.collect_from(&output.body);
            }
            match (rendering.output, &mut target.view) {
                (Ok(_), View::Page { number, .. }) if *number < rendering.list_length => *number += 1,
                (Ok(_), _) => break,
                (Err(fault), _) => {
                    if fault.overrun {
                        overruns.insert(template);
                    }
                    findings.errors.extend(fault.problems);
                    break;
                }
            }
        }
    }
    findings
}

/// Warns of what the renders noted, such as a missing string or asset. `strings` has each locale's.
fn note_warnings(site: &Site, strings: &[Strings], notes: &HashSet<(usize, Note)>) -> Vec<Problem> {
    let calls = LazyCell::new(|| template_calls(site));
    let mut warnings = Vec::new();
    for (locale, note) in notes {
        if let Some(message) = note.warning().or_else(|| ambiguous_key_warning(note, &strings[*locale])) {
            warnings.extend(locate(site, &calls, note, Problem::warning(message)));
        }
    }
    warnings
}

/// Lists the pages of each collection's first `max_records` records.
pub(super) fn record_targets(site: &Site, database: Option<&Database>, max_records: u64) -> Vec<RenderTarget> {
    let Some(database) = database else { return Vec::new() };
    let mut targets = Vec::new();
    for collection in site.schema().collections.iter().filter(|collection| collection.has_pages()) {
        let records = Records::of(site, collection.clone());
        let part =
            |page| Query { limit: Some(max_records.min(Query::MAX_LIMIT)), page: Some(page), ..Query::default() };
        let parts =
            (1..).map(|page| database.with(async |unit| records.list(unit, &part(page), 0).await).unwrap_or_default());
        for record in
            parts.take_while(|part| !part.is_empty()).flatten().take(max_records.try_into().unwrap_or(usize::MAX))
        {
            targets.extend((0..site.settings.locales.len()).filter_map(|locale| {
                let view = View::Record { collection: collection.name.clone(), slug: record.slug.clone() };
                Some(RenderTarget { locale, rest: collection.path(site.locale(locale), &record.slug)?, view })
            }));
        }
    }
    targets
}

fn page_warnings(site: &Site, pages: &Pages, source: &Source) -> Vec<Problem> {
    let (Some(front), Some(Ok(text))) = (source.readable(), source.found(&site.stack).map(|found| found.text())) else {
        return Vec::new();
    };
    let mut warnings: Vec<Problem> = foreign_tags(&text, front.body_start).into_iter().collect();
    warnings.extend(source.schedule_warning(jiff::Timestamp::now()));
    if let Some(name) =
        front.template.as_ref().filter(|name| site.stack.find(&format!("{TEMPLATES}{}", name.value)).is_none())
    {
        let hint =
            did_you_mean(&name.value, site.stack.under(TEMPLATES).map(|found| &found.file.path[TEMPLATES.len()..]));
        warnings.push(
            Problem::warning(format!("there is no template `{}`, so `{DEFAULT_TEMPLATE}` is used{hint}", name.value))
                .at(name.line),
        );
    }
    if source.members_only && !site.settings.behaviour.has_members {
        warnings.push(Problem::warning(
            "this page is for members only, but `members.enabled` is not set, so nobody can see it",
        ));
    }
    let dead_links =
        page_links(&text, front.body_start).into_iter().filter(|(file, _)| pages.linked(&source.path, file).is_none());
    warnings.extend(
        dead_links.map(|(file, line)| Problem::warning(format!("the link to `{file}` leads to no page")).at(line)),
    );
    warnings.into_iter().map(|warning| source.place(&site.stack, warning)).collect()
}

fn ambiguous_key_warning(note: &Note, strings: &Strings) -> Option<String> {
    let Note::String { key, set: None, .. } = note else { return None };
    let sets = strings.sets_with(key);
    (sets.len() > 1).then(|| format!("`{key}` is in several sets ({}); choose one with `set=`", sets.join(", ")))
}

/// Each function call in the site's templates, with its file.
fn template_calls(site: &Site) -> Vec<(String, Call)> {
    let calls = |found: Found<'_>| {
        calls_in(&found.text().unwrap_or_default()).into_iter().map(|call| (found.label(), call)).collect::<Vec<_>>()
    };
    used_templates(site).into_iter().flat_map(calls).collect()
}

/// Puts a warning at each call that spells out what `note` is about, or else at the site's settings.
fn locate(site: &Site, calls: &[(String, Call)], note: &Note, warning: Problem) -> Vec<Problem> {
    let is_about = |call: &Call| match note {
        Note::String { key, set, .. } => {
            call.function == "t"
                && call.literal("key") == Some(strings::split_context(key).1)
                && call.literal("set") == set.as_deref()
        }
        Note::Asset { path, .. } | Note::Picture { path } => {
            matches!(&*call.function, "asset" | "image")
                && call.literal("path").is_some_and(|written| written.trim_start_matches('/') == &path[1..])
        }
        Note::Markdown { .. } | Note::Form { .. } => false,
    };
    let placed: Vec<Problem> = calls
        .iter()
        .filter(|(_, call)| is_about(call))
        .map(|(file, call)| warning.clone().in_file(file).at(call.line))
        .collect();
    if placed.is_empty() { vec![warning.in_file(site.stack.layers()[0].label(SETTINGS))] } else { placed }
}
