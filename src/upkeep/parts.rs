//! An override that replaces parts of what is below it, and keeps the rest: a template that extends its own name, by
//! blocks and components, and a script, by functions.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use crate::layer::{Found, HANDLERS, Stack, TEMPLATES};
use crate::{script, template};

/// Each part's text by its name, such as `block footer` or `fn csv`.
pub type Parts = BTreeMap<String, String>;

struct Part {
    name: String,
    range: Range<usize>,
    /// It calls the part that it overrides.
    builds_on_lower: bool,
}

fn split(path: &str, text: &str) -> Vec<Part> {
    if path.starts_with(HANDLERS) {
        let part = |function: script::Function| Part {
            builds_on_lower: text[function.range.clone()].contains(&format!("parent::{}(", function.name)),
            name: format!("fn {}", function.name),
            range: function.range,
        };
        script::functions(text).into_iter().map(part).collect()
    } else if path.starts_with(TEMPLATES) || path.ends_with(".tera") {
        let part = |section: template::Section| Part {
            name: section.name,
            range: section.range,
            builds_on_lower: section.calls_super,
        };
        template::sections(text).into_iter().map(part).collect()
    } else {
        Vec::new()
    }
}

/// Splits one file's text into its parts.
pub fn of_text(path: &str, text: &str) -> Parts {
    split(path, text).into_iter().map(|part| (part.name, text[part.range].into())).collect()
}

/// The name by which a template would mean itself.
pub fn own_name(path: &str) -> &str {
    path.split_once('/').map_or(path, |(_, name)| name)
}

/// The outermost parts that an override replaces outright, or `None` if it replaces the whole file.
pub fn replaced(path: &str, text: &str) -> Option<Vec<(String, Range<usize>)>> {
    let is_template = path.starts_with(TEMPLATES) || path.ends_with(".tera");
    if !(path.starts_with(HANDLERS)
        || (is_template && template::references(text).iter().any(|reference| reference.name == own_name(path))))
    {
        return None;
    }
    let mut outermost: Vec<(String, Range<usize>)> = Vec::new();
    for part in split(path, text).into_iter().filter(|part| !part.builds_on_lower) {
        if outermost.last().is_none_or(|(_, outer)| outer.end <= part.range.start) {
            outermost.push((part.name, part.range));
        }
    }
    Some(outermost)
}

/// The parts that `lower` offers an override: its own, and those of the files that it builds on.
pub fn offered(stack: &Stack, lower: Found<'_>) -> Parts {
    const MAX_CHAIN: usize = 48;
    let next = |found: &Found<'_>| {
        let path = &*found.file.path;
        let extended = || {
            template::references(&found.text().ok()?)
                .into_iter()
                .find(|reference| reference.is_extended)
                .map(|reference| reference.name)
        };
        let name = if path.starts_with(HANDLERS) {
            path.to_owned()
        } else {
            let parent = extended()?;
            if parent == own_name(path) { path.to_owned() } else { format!("{TEMPLATES}{parent}") }
        };
        let from = if name == path { found.depth + 1 } else { 1 };
        stack.all(&name).find(|candidate| candidate.depth >= from)
    };
    let mut parts = Parts::new();
    let mut complete = HashSet::new();
    for found in std::iter::successors(Some(lower), next).take(MAX_CHAIN) {
        let text = found.text().unwrap_or_default();
        for part in split(&lower.file.path, &text) {
            if !complete.contains(&part.name) {
                let whole = parts.entry(part.name.clone()).or_default();
                if !whole.is_empty() {
                    whole.push('\n');
                }
                *whole += &text[part.range];
                if !part.builds_on_lower {
                    complete.insert(part.name);
                }
            }
        }
    }
    parts
}
