//! Compiles what one template needs into a Tera instance of its own, and runs it.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use tera::{Context, ErrorKind, Tera};

use super::limits::{self, CappedOutput};
use super::link::{Linker, Plan};
use crate::cache::{Cache, Weigh};
use crate::digest::Digest;
use crate::escape;
use crate::layer::{Found, Stack};
use crate::problem::Problem;

/// The block that holds the whole of a template, for those that extend it and are included.
const WHOLE: &str = "__whole";

/// One stack's templates.
#[derive(Clone, Copy)]
pub struct Templates<'a> {
    pub stack: &'a Stack,
    /// The digest of the stack's `templates/`.
    pub digest: Digest,
    /// The functions and filters, in a Tera that has no template.
    pub library: &'a Tera,
    pub cache: &'a Cache,
}

/// How values are escaped, which follows from the content type of the whole output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Escape {
    Markup,
    Script,
    Css,
    Nothing,
}

/// Why a render failed.
#[derive(Clone, Debug)]
pub struct RenderError {
    pub problems: Vec<Problem>,
    /// Whether it passed a limit of time or size, which may depend on how busy the machine was.
    pub overrun: bool,
}

/// A compiled plan. Its templates are named by their place in the plan, which is how sites can share it.
struct Program {
    tera: Tera,
    weight: usize,
}

/// The key of the program that an entry of one stack links to.
struct Linked(Digest);

impl From<Problem> for RenderError {
    fn from(problem: Problem) -> Self {
        Self { problems: vec![problem], overrun: false }
    }
}

impl Escape {
    pub fn for_type(content_type: &str) -> Self {
        let has = |word| content_type.contains(word);
        if has("html") || has("xml") {
            Self::Markup
        } else if has("javascript") || has("json") {
            Self::Script
        } else if has("css") {
            Self::Css
        } else {
            Self::Nothing
        }
    }
}

impl Templates<'_> {
    /// Links, compiles and runs the template `entry`, for at most `time`.
    pub fn render(
        &self,
        entry: Found<'_>,
        escape: Escape,
        context: &Context,
        time: Duration,
    ) -> Result<Vec<u8>, RenderError> {
        let program = self.program(entry, escape).map_err(|problems| RenderError { problems, overrun: false })?;
        let mut output = CappedOutput(Vec::with_capacity(32 << 10));
        let (result, mut overrun) = limits::with_budget(time, || {
            catch_unwind(AssertUnwindSafe(|| program.tera.render_to("0", context, &mut output)))
        });
        let (node, problem) = match result {
            Ok(Ok(())) => return Ok(output.0),
            Ok(Err(error)) if overrun && matches!(error.kind(), ErrorKind::Io(_)) => {
                let (_, problem) = problems_of(&limits::page_too_large()).swap_remove(0);
                (0, problem)
            }
            // Tera's own limit, which names no place.
            Ok(Err(error)) if matches!(error.kind(), ErrorKind::Msg(text) if text.contains("recursion depth")) => {
                overrun = true;
                (0, Problem::error("the template was stopped: its components call each other without end"))
            }
            Ok(Err(error)) => problems_of(&error).swap_remove(0),
            Err(_) => (0, Problem::error("Tera cannot render this template")),
        };
        let plan = Linker::new(*self).link(entry);
        let file =
            plan.ok().and_then(|plan| Some(plan.nodes.get(node)?.found.label())).unwrap_or_else(|| entry.label());
        Err(RenderError { problems: vec![problem.in_file(file)], overrun })
    }

    fn program(&self, entry: Found<'_>, escape: Escape) -> Result<Arc<Program>, Vec<Problem>> {
        // A `.tera` file's own name leads into `static/`, which the stack's digest does not cover.
        let own_chain: Vec<_> =
            self.stack.all(&entry.file.path).map(|found| (found.depth, found.file.version())).collect();
        let link_key = Digest::of((self.digest, &entry.file.path, own_chain, escape));
        if let Some(program) = self.cache.get::<Linked>(link_key).and_then(|linked| self.cache.get(linked.0)) {
            return Ok(program);
        }
        let plan = Linker::new(*self).link(entry)?;
        let key = Digest::of((plan.digest(), escape));
        self.cache.insert(link_key, Linked(key));
        if let Some(program) = self.cache.get(key) {
            return Ok(program);
        }
        let (sources, weight) = assemble(&plan);
        let locate = |(node, problem): (usize, Problem)| {
            problem.in_file(plan.nodes.get(node).map_or(entry, |node| node.found).label())
        };
        let tera = compile(escaping(self.library.clone(), escape), &sources)
            .map_err(|problems| problems.into_iter().map(locate).collect::<Vec<_>>())?;
        Ok(self.cache.insert(key, Program { tera, weight }))
    }
}

fn escaping(mut tera: Tera, escape: Escape) -> Tera {
    // Every name ends with the empty suffix.
    tera.autoescape_on((escape != Escape::Nothing).then_some(""));
    match escape {
        Escape::Script => tera.set_escape_fn(|text, out| out.write_all(escape::script(text).as_bytes())),
        Escape::Css => tera.set_escape_fn(|text, out| out.write_all(escape::css(text).as_bytes())),
        Escape::Markup | Escape::Nothing => {}
    }
    tera
}

/// Returns the source of each of the plan's nodes, then of the wrappers that they need, and an estimate of the bytes
/// that they take once compiled.
fn assemble(plan: &Plan<'_>) -> (Vec<String>, usize) {
    let nodes = &plan.nodes;
    let root = |node: usize| plan.ancestors(node).last().unwrap_or(node);
    let is_include = |node: usize, edge: usize| edge > 0 || !nodes[node].unit().extends;
    // Tera would show only the blocks of an included template that extends another. So a wrapper is
    // included instead, whose one block is the whole of the root, filled by the templates between.
    let mut wrapped = BTreeSet::new();
    for (index, node) in nodes.iter().enumerate() {
        for (edge, target) in node.edges.iter().enumerate() {
            if is_include(index, edge) && nodes[*target].unit().extends {
                wrapped.insert(*target);
            }
        }
    }
    let mut sources: Vec<String> = (0..nodes.len())
        .map(|node| {
            nodes[node].unit().source(|edge| {
                let target = nodes[node].edges[edge];
                match wrapped.iter().position(|each| *each == target) {
                    Some(wrapper) if is_include(node, edge) => (nodes.len() + wrapper).to_string(),
                    _ => target.to_string(),
                }
            })
        })
        .collect();
    for root in wrapped.iter().map(|node| root(*node)).collect::<BTreeSet<_>>() {
        sources[root] = format!("{{% block {WHOLE} %}}{}{{% endblock %}}", sources[root]);
    }
    // Tera refuses a block that no parent has, and `super()` with nothing above. Declaring each in
    // the root, out of sight, lets a layout leave out blocks that pages fill.
    let block_names = |node: usize| nodes[node].unit().blocks.iter().map(|(block, _)| block.name.as_str());
    let filled: BTreeSet<(usize, &str)> =
        (0..nodes.len()).flat_map(|node| block_names(node).map(move |name| (root(node), name))).collect();
    for (root, name) in filled.into_iter().filter(|(root, name)| !block_names(*root).any(|own| own == *name)) {
        sources[root].push_str(&format!("{{% if false %}}{{% block {name} %}}{{% endblock %}}{{% endif %}}"));
    }
    // Each template holds copies of the blocks that it inherits.
    let inherited = |node: usize| plan.ancestors(node).map(|ancestor| compiled_size(&sources[ancestor])).sum::<usize>();
    let weight =
        (8 << 10) + (0..nodes.len()).map(|node| compiled_size(&sources[node]) + inherited(node)).sum::<usize>();
    sources.extend(
        wrapped
            .iter()
            .map(|node| format!("{{% extends \"{node}\" %}}{{% block {WHOLE} %}}{{{{ super() }}}}{{% endblock %}}")),
    );
    (sources, weight)
}

/// Estimates the bytes that a source takes once compiled. Text is kept about three times over, and each tag becomes
/// several instructions with their spans.
fn compiled_size(source: &str) -> usize {
    1024 + 3 * source.len() + 500 * source.matches('{').count()
}

/// Adds `sources` under the names `0`, `1` and so on. A problem comes with its source's number.
pub(super) fn compile(mut tera: Tera, sources: &[String]) -> Result<Tera, Vec<(usize, Problem)>> {
    let named = sources.iter().enumerate().map(|(number, source)| (number.to_string(), source));
    match catch_unwind(AssertUnwindSafe(|| tera.add_raw_templates(named))) {
        Ok(Ok(())) => Ok(tera),
        Ok(Err(error)) => Err(problems_of(&error)),
        Err(_) => Err(vec![(0, Problem::error("Tera cannot compile this template"))]),
    }
}

/// Turns Tera's error into at least one problem, each with its source's number.
fn problems_of(error: &tera::Error) -> Vec<(usize, Problem)> {
    if let ErrorKind::SyntaxError(report) | ErrorKind::RenderingError(report) = error.kind() {
        return vec![(
            report.filename().parse().unwrap_or(0),
            Problem::error(report.message()).at(report.span().start_line),
        )];
    }
    // Unknown names come as one text, in which each report begins `error: …` and `--> name:line:column`.
    let text = error.to_string();
    let reports = text.lines().zip(text.lines().skip(1)).filter_map(|(first, second)| {
        let mut position = second.trim_start().strip_prefix("--> ")?.split(':').map(str::parse::<usize>);
        Some((position.next()?.ok()?, Problem::error(first.strip_prefix("error: ")?).at(position.next()?.ok()?)))
    });
    let reports: Vec<_> = reports.collect();
    if reports.is_empty() { vec![(0, Problem::error(text.as_str()))] } else { reports }
}

impl Weigh for Program {
    fn weight(&self) -> usize {
        self.weight
    }
}

impl Weigh for Linked {
    fn weight(&self) -> usize {
        0
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::layer::{Hide, Layer, LayerId, TEMPLATES};

    fn render(source: &str) -> Option<String> {
        let stack = Stack::new(vec![Layer::holding(LayerId::Base, &[("templates/a.html", source)])], Hide::default());
        let mut library = Tera::default();
        limits::install_guards(&mut library);
        let templates = Templates {
            stack: &stack,
            digest: stack.digest(TEMPLATES),
            library: &library,
            cache: &Cache::new(1 << 20),
        };
        let page = templates.render(
            stack.find("templates/a.html").unwrap(),
            Escape::Markup,
            &context(),
            Duration::from_secs(60),
        );
        page.ok().map(|bytes| String::from_utf8(bytes).unwrap())
    }

    fn context() -> Context {
        tera::context! { s => "a<b", list => &[1, 2, 3] }
    }

    fn template() -> impl Strategy<Value = String> {
        let leaf = prop::sample::select(vec![
            " text \n",
            "  a stretch of text that is long enough to be counted  ",
            "{{ s }}",
            "{{- s -}}",
            "{{s|upper|replace(from='A',to='}}')}}",
            "{{ s | safe }}",
            "{{ -1 if s else 2 -}}",
            "{{ [x * 2 for x in list if x in [y for y in list if y < 3]] | join(sep='&') }}",
            "{{ [1 if x > 1 else 0 for x in list] | unique | length }}",
            "{% set s = s ~ '!' -%}",
            "{% set m = {'k': list[0]} %}{{ m.k }}",
            "{{ <pair.of a={s ~ s} b=\"x\" /> }}",
            "{% <pair.of a={1}> -%} body {% </pair.of> %}",
            "{#- {% for %} -#}",
            "{% raw -%} {{ raw }} {%- endraw %}",
        ]);
        let body = leaf.prop_map(String::from).prop_recursive(3, 12, 4, |inner| {
            let wrapper = prop::sample::select(vec![
                "@",
                "{% for i in list -%} @ {{ loop.index }} {%- endfor %}",
                "{% for i in [] %}{% else -%} @{% endfor -%}",
                "{%- if not s %}{% elif list -%} @{% else %}{% endif %}",
                "{% set c %}@{% endset %}{{ c }}",
                "{% filter indent(width=2) -%} @{% endfilter %}",
            ]);
            (wrapper, prop::collection::vec(inner, 1..4))
                .prop_map(|(wrapper, parts)| wrapper.replace('@', &parts.concat()))
        });
        body.prop_map(|body| format!(" {{%- component pair.of(a, b='') -%}} {{{{ a }}}}{{{{ b }}}} {{% endcomponent -%}} {{% block main -%}} {body}{{% endblock %}}"))
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn guards_never_change_what_a_template_writes(source in template()) {
            let mut stock = Tera::default();
            stock.add_raw_template("a.html", &source).unwrap();
            prop_assert_eq!(render(&source), Some(stock.render("a.html", &context()).unwrap()));
        }

        #[test]
        fn a_damaged_template_renders_as_in_stock_tera_or_not_at_all(source in template(), at in 0..400usize, length in 1..4usize) {
            let at = at % (source.len() - length);
            let source = format!("{}{}", &source[..at], &source[at + length..]);
            let mut stock = Tera::default();
            let expected = stock.add_raw_template("a.html", &source).and_then(|()| stock.render("a.html", &context())).ok();
            prop_assert_eq!(render(&source), expected);
        }
    }
}
