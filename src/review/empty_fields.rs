//! Finds the templates that would fail once a record leaves an optional field empty.

use std::collections::{BTreeSet, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use super::RenderTarget;
use crate::content::Pages;
use crate::problem::Problem;
use crate::render::{Emptied, FieldName, Input, RenderRequest, SampleRecords, template_of};
use crate::site::{Site, View};
use crate::strings::StringEdits;

/// The parameter that a search page takes its words from. Without any it would show no results.
const SEARCH_PARAMETER: &str = "q";

/// Checks a site's templates against records with empty fields. It renders with made-up records, so it needs no database.
pub(super) struct EmptyFields<'a> {
    pub site: &'a Arc<Site>,
    pub pages: &'a Arc<Pages>,
    pub edits: &'a Arc<StringEdits>,
}

/// The result of one render with made-up records.
#[derive(Clone, PartialEq, Eq, Hash)]
struct SampleRender {
    errors: Vec<Problem>,
    optional_fields: BTreeSet<FieldName>,
}

/// Whether a render that read `inputs` may show records.
pub(super) fn may_show_records(inputs: &[Input]) -> bool {
    inputs.contains(&Input::Records) || inputs.contains(&Input::Query(SEARCH_PARAMETER.into()))
}

impl EmptyFields<'_> {
    /// Warns of each place where one of `targets`, or a record's own page, fails for want of a value.
    pub fn warnings(&self, targets: Vec<RenderTarget>) -> BTreeSet<Problem> {
        let mut warnings = BTreeSet::new();
        let mut examined = HashSet::new();
        let mut overruns = HashSet::new();
        for target in targets.into_iter().chain(self.record_targets()) {
            let template = template_of(self.site, self.pages, target.locale, &target.view);
            let template = template.ok().flatten().map(|found| found.label());
            if overruns.contains(&template) {
                continue;
            }
            let Some(all_empty) = self.render_sample(&target, Emptied::Everything) else {
                overruns.insert(template);
                continue;
            };
            // Pages that fare alike need only one of them to be tried field by field.
            if examined.insert((template, all_empty.clone())) {
                warnings.extend(self.try_each_field(&target, all_empty));
            }
        }
        warnings
    }

    /// Tries each field alone. An error that a record with every value has too is not an empty field's.
    fn try_each_field(&self, target: &RenderTarget, all_empty: SampleRender) -> Vec<Problem> {
        let Some(full) = self.render_sample(target, Emptied::Nothing) else { return Vec::new() };
        let mut explained = full.errors.clone();
        let mut warnings = Vec::new();
        for name in full.optional_fields.union(&all_empty.optional_fields) {
            let Some(render) = self.render_sample(target, Emptied::Only(name.clone())) else { break };
            for error in render.errors.into_iter().filter(|error| !full.errors.contains(error)) {
                let FieldName { collection, field } = name;
                warnings.push(warning(&error, &format!("a record of `{collection}` leaves `{field}` empty")));
                explained.push(error);
            }
        }
        let unexplained = all_empty.errors.iter().filter(|error| !explained.contains(error));
        warnings.extend(unexplained.map(|error| warning(error, "a record leaves all its optional fields empty")));
        warnings
    }

    /// Renders `target` with made-up records. Returns `None` if it passed a limit, which says nothing about the
    /// records.
    fn render_sample(&self, target: &RenderTarget, emptied: Emptied) -> Option<SampleRender> {
        let render_request = RenderRequest {
            query: format!("{SEARCH_PARAMETER}=sample"),
            ..RenderRequest::synthetic(self.site, self.edits, target.locale, &target.rest)
        };
        let samples = Rc::new(SampleRecords::new(emptied));
        let errors = match render_request.render_with_samples(self.pages, target.locale, &target.view, samples.clone())
        {
            Ok(()) => Vec::new(),
            Err(fault) if fault.overrun => return None,
            Err(fault) => fault.problems,
        };
        Some(SampleRender { errors, optional_fields: samples.optional_fields.take() })
    }

    /// The page of a made-up record of each collection, in each locale.
    fn record_targets(&self) -> Vec<RenderTarget> {
        let mut targets = Vec::new();
        for collection in self.site.schema().collections.iter() {
            for locale in 0..self.site.settings.locales.len() {
                let view = View::Record { collection: collection.name.clone(), slug: SampleRecords::SLUG.into() };
                let path = collection.path(self.site.locale(locale), SampleRecords::SLUG);
                targets.extend(path.map(|rest| RenderTarget { locale, rest, view }));
            }
        }
        targets
    }
}

fn warning(error: &Problem, when: &str) -> Problem {
    let message = format!(
        "the page fails when {when}: {}; test the field with `if`, or make it `required`, or give it a `default`",
        error.message.trim_end_matches('.')
    );
    Problem::warning(message).in_file(&error.file).at(error.line)
}
