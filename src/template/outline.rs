//! One template file, read once: what it names, what it defines, and what is wrong with it.

use std::collections::BTreeSet;

use tera::{ErrorKind, Tera};

use super::guard::{Rewrite, insert_guards, opens_component};
use super::program::compile;
use super::tokens::{Segment, dotted_name, segments};
use crate::cache::Weigh;
use crate::problem::Problem;
use crate::text::Lines;

/// Stands for a template's name in [`Unit::guarded`]. No source text holds it.
const HOLE: char = '\0';
/// The longest chain of `elif`s. Tera's parser recurses for each `elif` of a chain, with no limit.
const MAX_ELIFS: usize = 200;

#[derive(Default)]
pub struct Outline {
    /// The file without its components, and then each of them.
    pub units: Vec<Unit>,
    pub problems: Vec<Problem>,
}

/// What becomes one template of a program. A component is a unit of its own, so that it can be
/// overridden and loaded apart from the file around it.
#[derive(Default)]
pub struct Unit {
    pub component: Option<Name>,
    /// The templates named by `extends` and `include`, in order.
    pub templates: Vec<Name>,
    /// Whether the first of `templates` is extended.
    pub extends: bool,
    pub components: Vec<Name>,
    /// Each block, and whether it lies in no other.
    pub blocks: Vec<(Name, bool)>,
    guarded: String,
}

#[derive(Clone)]
pub struct Name {
    pub name: String,
    pub line: usize,
}

impl Outline {
    /// Reads and checks a file. `library` has the functions and filters that the template may call.
    pub fn read(source: Result<&str, Problem>, library: &Tera) -> Self {
        let source = match source {
            Ok(source) => source,
            Err(problem) => return Self { units: vec![Unit::default()], problems: vec![problem] },
        };
        let segments = segments(source);
        let lines = Lines::of(source);

        let mut outline = Self { units: units(source, &segments, &lines), problems: Vec::new() };
        outline.problems = match syntax_error(source, &segments, &lines) {
            Some(problem) => vec![problem],
            None => outline.unknown_names(library),
        };
        outline
    }

    /// Compiles the file with stand-ins for all that it names, which finds unknown filters and functions.
    fn unknown_names(&self, library: &Tera) -> Vec<Problem> {
        let defined: BTreeSet<&str> =
            self.units.iter().filter_map(|unit| Some(unit.component.as_ref()?.name.as_str())).collect();
        let called: BTreeSet<&str> =
            self.units.iter().flat_map(|unit| &unit.components).map(|call| call.name.as_str()).collect();
        let components =
            called.difference(&defined).map(|name| format!("{{% component {name}() %}}{{% endcomponent %}}"));
        let blocks =
            self.units[0].blocks.iter().map(|(block, _)| format!("{{% block {} %}}{{% endblock %}}", block.name));
        let mut sources: Vec<String> =
            self.units.iter().map(|unit| unit.source(|_| self.units.len().to_string())).collect();
        sources.push(components.chain(blocks).collect());
        match compile(library.clone(), &sources) {
            Ok(_) => Vec::new(),
            Err(problems) => problems.into_iter().map(|(_, problem)| problem).collect(),
        }
    }
}

impl Unit {
    /// Returns the guarded text, with `name_of` giving Tera's name for each of `templates`.
    pub fn source(&self, name_of: impl Fn(usize) -> String) -> String {
        let mut parts = self.guarded.split(HOLE);
        let mut source = parts.next().unwrap_or_default().to_owned();
        for (index, part) in parts.enumerate() {
            source.push('"');
            source.push_str(&name_of(index));
            source.push('"');
            source.push_str(part);
        }
        source
    }

    fn read(
        source: &str,
        segments: &[&Segment<'_>],
        span: std::ops::Range<usize>,
        mut rewrite: Rewrite,
        lines: &Lines,
    ) -> Self {
        let mut unit = Self::default();
        let mut open_blocks = 0usize;
        for segment in segments {
            let named = |name: String| Name { name, line: lines.at(segment.range.start) };
            match (segment.keyword(), segment.tokens.get(1)) {
                (keyword @ ("extends" | "include"), Some(token)) => {
                    unit.extends |= keyword == "extends";
                    unit.templates.push(named(token.string().unwrap_or_default()));
                    rewrite.replace(token.start, token.end(), HOLE);
                }
                ("block", Some(token)) => {
                    unit.blocks.push((named(token.text.into()), open_blocks == 0));
                    open_blocks += 1;
                }
                ("endblock", _) => open_blocks = open_blocks.saturating_sub(1),
                ("component", Some(_)) => unit.component = Some(named(dotted_name(&segment.tokens[1..]))),
                _ => {}
            }
            let calls = (0..segment.tokens.len()).filter(|index| opens_component(&segment.tokens, *index));
            unit.components.extend(calls.map(|index| named(dotted_name(&segment.tokens[index + 1..]))));
        }
        let is_written_from_top = !unit.extends && unit.component.is_none();
        insert_guards(segments, is_written_from_top.then_some(span.start), &mut rewrite);
        unit.guarded = "\n".repeat(lines.at(span.start) - 1) + &*rewrite.apply(source, span.start, span.end);
        unit
    }
}

fn units(source: &str, segments: &[Segment<'_>], lines: &Lines) -> Vec<Unit> {
    let mut own = Vec::new();
    let mut rewrite = Rewrite::default();
    let mut components = Vec::new();
    let mut rest = segments;
    while let Some(first) = rest.first() {
        if first.keyword() != "component" {
            own.push(first);
            rest = &rest[1..];
            continue;
        }
        let length =
            rest.iter().position(|segment| segment.keyword() == "endcomponent").map_or(rest.len(), |end| end + 1);
        let definition: Vec<_> = rest[..length].iter().collect();
        let last = &rest[length - 1];
        let span = first.range.start..last.range.end;
        // A comment takes its place, with the same lines and the same trimming around it.
        let dash = |trims: bool| if trims { "-" } else { "" };
        let breaks = "\n".repeat(lines.at(span.end) - lines.at(span.start));
        rewrite.replace(
            span.start,
            span.end,
            format!("{{#{} {breaks} {}#}}", dash(source[span.start..].starts_with("{%-")), dash(last.trims_after)),
        );
        components.push(Unit::read(source, &definition, span, Rewrite::default(), lines));
        rest = &rest[length..];
    }
    std::iter::once(Unit::read(source, &own, 0..source.len(), rewrite, lines)).chain(components).collect()
}

/// Finds the first syntax error. Tera parses the file as it was written, so that its message never shows a guard.
fn syntax_error(source: &str, segments: &[Segment<'_>], lines: &Lines) -> Option<Problem> {
    let mut chains: Vec<usize> = Vec::new();
    for segment in segments {
        match segment.keyword() {
            "if" => chains.push(chains.last().copied().unwrap_or(0)),
            "endif" => {
                chains.pop();
            }
            "elif" => {
                if let Some(length) = chains.last_mut() {
                    *length += 1;
                }
            }
            _ => {}
        }
        if chains.last() > Some(&MAX_ELIFS) {
            return Some(
                Problem::error(format!("more than {MAX_ELIFS} `elif`s in a row; look the value up in a table"))
                    .at(lines.at(segment.range.start)),
            );
        }
    }
    let parse = || Tera::default().add_raw_template("", source).err().map(|error| error.kind().clone());
    match std::panic::catch_unwind(parse) {
        Ok(Some(ErrorKind::SyntaxError(report))) => Some(Problem::error(report.message()).at(report.span().start_line)),
        Ok(_) => None,
        Err(_) => Some(Problem::error("Tera cannot read this template")),
    }
}

impl Weigh for Outline {
    fn weight(&self) -> usize {
        let names = |unit: &Unit| unit.templates.len() + unit.components.len() + unit.blocks.len();
        let units: usize = self.units.iter().map(|unit| 256 + unit.guarded.capacity() + 80 * names(unit)).sum();
        units + self.problems.weight()
    }
}
