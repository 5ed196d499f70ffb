//! Follows a template's names through the stack.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use foldhash::HashMap;

use super::Templates;
use super::outline::{Name, Outline, Unit};
use crate::digest::Digest;
use crate::layer::{Found, TEMPLATES};
use crate::paths::normalize;
use crate::problem::{Problem, did_you_mean};

/// The longest chain of `extends` and `include`.
const MAX_CHAIN: usize = 48;

/// Links any number of one stack's templates, reading each file once.
pub struct Linker<'a> {
    templates: Templates<'a>,
    outlines: RefCell<HashMap<Digest, Arc<Outline>>>,
    /// Every definition of each component, highest layer first.
    components: OnceCell<HashMap<String, Vec<(Found<'a>, usize)>>>,
}

/// All that one template needs, itself first.
pub struct Plan<'a> {
    pub nodes: Vec<Node<'a>>,
}

pub struct Node<'a> {
    pub found: Found<'a>,
    outline: Arc<Outline>,
    unit: usize,
    /// The node for each of the unit's `templates`.
    pub edges: Vec<usize>,
}

impl Node<'_> {
    pub fn unit(&self) -> &Unit {
        &self.outline.units[self.unit]
    }

    fn error_at(&self, at: &Name, message: String) -> Vec<Problem> {
        vec![Problem::error(message).in_file(self.found.label()).at(at.line)]
    }
}

impl<'a> Plan<'a> {
    /// Hashes the plan. Two plans that compile to the same program have one digest, whichever layers their files are
    /// in.
    pub fn digest(&self) -> Digest {
        Digest::of(
            self.nodes.iter().map(|node| (node.found.file.version(), node.unit, &node.edges)).collect::<Vec<_>>(),
        )
    }

    /// Lists the templates that `node` extends, nearest first.
    pub fn ancestors(&self, node: usize) -> impl Iterator<Item = usize> {
        let parent = |node: &usize| self.nodes[*node].unit().extends.then(|| self.nodes[*node].edges[0]);
        std::iter::successors(parent(&node), parent)
    }

    /// Warns of each block that the first template fills for nothing, since no template above it has the block.
    pub fn unused_blocks(&self) -> Vec<Problem> {
        let node = &self.nodes[0];
        let above: Vec<&Node<'_>> = self.ancestors(0).map(|ancestor| &self.nodes[ancestor]).collect();
        // A layout that replaces a lower layer's may leave out whichever blocks it likes.
        if above.is_empty() || above.iter().any(|ancestor| ancestor.found.depth < node.found.depth) {
            return Vec::new();
        }
        let known = || above.iter().flat_map(|ancestor| &ancestor.unit().blocks).map(|(block, _)| block.name.as_str());
        let unused = node
            .unit()
            .blocks
            .iter()
            .filter(|(block, is_outermost)| *is_outermost && !known().any(|name| name == block.name));
        let warning = |Name { name, line }: &Name| {
            let hint = did_you_mean(name, known());
            let message = format!("no template that this one extends has the block `{name}`, so it is not shown{hint}");
            Problem::warning(message).at(*line).in_file(node.found.label())
        };
        unused.map(|(block, _)| warning(block)).collect()
    }

    /// Returns the index of a unit's node, and whether the node is new.
    fn add(&mut self, found: Found<'a>, unit: usize, outline: Arc<Outline>) -> Result<(usize, bool), Vec<Problem>> {
        if let Some(known) =
            self.nodes.iter().position(|node| std::ptr::eq(node.found.file, found.file) && node.unit == unit)
        {
            return Ok((known, false));
        }
        if !outline.problems.is_empty() {
            return Err(outline.problems.iter().map(|problem| problem.clone().in_file(found.label())).collect());
        }
        self.nodes.push(Node { found, outline, unit, edges: Vec::new() });
        Ok((self.nodes.len() - 1, true))
    }
}

impl<'a> Linker<'a> {
    pub fn new(templates: Templates<'a>) -> Self {
        Self { templates, outlines: RefCell::default(), components: OnceCell::new() }
    }

    /// Finds every template and component that `entry` needs.
    pub fn link(&self, entry: Found<'a>) -> Result<Plan<'a>, Vec<Problem>> {
        let mut plan = Plan { nodes: Vec::new() };
        self.visit(&mut plan, entry, 0, &mut Vec::new())?;
        // A component may call itself, so components are followed outside of any chain.
        let mut next = 0;
        while let Some(node) = plan.nodes.get(next) {
            let called: Vec<_> =
                node.unit().components.iter().map(|call| self.component(node, call)).collect::<Result<_, _>>()?;
            for (found, unit) in called {
                self.visit(&mut plan, found, unit, &mut Vec::new())?;
            }
            next += 1;
        }
        Ok(plan)
    }

    /// Lists what is wrong with a file by itself.
    pub fn problems(&self, found: Found<'_>) -> Vec<Problem> {
        self.outline(found).problems.iter().map(|problem| problem.clone().in_file(found.label())).collect()
    }

    fn visit(
        &self,
        plan: &mut Plan<'a>,
        found: Found<'a>,
        unit: usize,
        chain: &mut Vec<usize>,
    ) -> Result<usize, Vec<Problem>> {
        let outline = self.outline(found);
        let (index, is_new) = plan.add(found, unit, outline.clone())?;
        if !is_new {
            return Ok(index);
        }
        chain.push(index);
        for name in &outline.units[unit].templates {
            let target = self.template(&plan.nodes[index], name)?;
            if chain.len() == MAX_CHAIN {
                return Err(plan.nodes[index]
                    .error_at(name, format!("templates extend or include one another more than {MAX_CHAIN} deep")));
            }
            let edge = self.visit(plan, target, 0, chain)?;
            if let Some(start) = chain.iter().position(|open| *open == edge) {
                let cycle: Vec<String> =
                    chain[start..].iter().chain([&edge]).map(|node| plan.nodes[*node].found.label()).collect();
                return Err(plan.nodes[index].error_at(
                    name,
                    format!("these templates extend or include one another without end: {}", cycle.join(" -> ")),
                ));
            }
            plan.nodes[index].edges.push(edge);
        }
        chain.pop();
        Ok(index)
    }

    fn template(&self, from: &Node<'a>, name: &Name) -> Result<Found<'a>, Vec<Problem>> {
        let stack = self.templates.stack;
        let is_own_name = from.found.file.path.split_once('/').is_some_and(|(_, own)| own == normalize(&name.name));
        let found =
            if is_own_name { stack.below(from.found) } else { stack.find(&format!("{TEMPLATES}{}", name.name)) };
        found.ok_or_else(|| {
            let first_tried = if is_own_name { from.found.depth + 1 } else { 0 };
            let tried: Vec<String> = stack.layers()[first_tried..].iter().map(|layer| layer.id.to_string()).collect();
            let wanted = &name.name;
            let message = if tried.is_empty() {
                format!("`{wanted}` is this template's own name, which means the next layer down, but there is none")
            } else {
                let others = stack.under(TEMPLATES).map(|found| &found.file.path[TEMPLATES.len()..]);
                let hint = did_you_mean(wanted, others.filter(|other| other != wanted));
                format!("there is no template `{wanted}` in {}{hint}", tried.join(", "))
            };
            from.error_at(name, message)
        })
    }

    fn component(&self, from: &Node<'a>, call: &Name) -> Result<(Found<'a>, usize), Vec<Problem>> {
        let defined_in = |found: Found<'a>| {
            let outline = self.outline(found);
            (0..outline.units.len())
                .filter_map(move |unit| Some((outline.units[unit].component.as_ref()?.name.clone(), (found, unit))))
        };
        let components = self.components.get_or_init(|| {
            let mut components: HashMap<String, Vec<_>> = HashMap::default();
            for (name, definition) in self.templates.stack.under(TEMPLATES).flat_map(defined_in) {
                components.entry(name).or_default().push(definition);
            }
            components
        });
        match components.get(&call.name).map_or(&[][..], Vec::as_slice) {
            [(first, _), (second, unit), ..] if first.depth == second.depth => {
                let line = self.outline(*second).units[*unit].component.as_ref().map(|name| name.line);
                Err(vec![
                    Problem::error(format!("the component `{}` is also defined in {}", call.name, first.label()))
                        .in_file(second.label())
                        .at(line),
                ])
            }
            [highest, ..] => Ok(*highest),
            // A `.tera` file among the static ones may define its own.
            [] => match defined_in(from.found).find(|(name, _)| *name == call.name) {
                Some((_, definition)) => Ok(definition),
                None => {
                    let hint = did_you_mean(&call.name, components.keys().map(String::as_str));
                    Err(from.error_at(call, format!("there is no component `{}`{hint}", call.name)))
                }
            },
        }
    }

    fn outline(&self, found: Found<'_>) -> Arc<Outline> {
        let read = || Outline::read(found.text().as_deref().map_err(Clone::clone), self.templates.library);
        let version = found.file.version();
        self.outlines.borrow_mut().entry(version).or_insert_with(|| self.templates.cache.get_or(version, read)).clone()
    }
}
