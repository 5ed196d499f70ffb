//! Templates and scripts. What one builds on in a lower layer is kept under another name.

use std::collections::HashMap;
use std::ops::Range;

use serde_json::json;

use super::{FileContent, Files};
use crate::layer::{Found, HANDLERS, STATIC, Stack, TEMPLATES};
use crate::site::is_rendered;
use crate::template::Section;
use crate::upkeep::parts;
use crate::{script, template};

/// Adds each template in use. One that an override names as its own goes to `templates/_lower/`, and a component stays only
/// where its winning definition is.
pub fn add_templates(stack: &Stack, files: &mut Files) {
    let mut winners = component_winners(stack);
    let lower_name = |found: Found<'_>| {
        format!("_lower/{}/{}", found.layer.id.unfrozen(), found.file.path.trim_start_matches(TEMPLATES))
    };
    let entries = stack
        .winners(TEMPLATES)
        .chain(stack.winners(STATIC).filter(|found| is_rendered(found) && files.contains_key(&*found.file.path)));
    let mut queue: Vec<(Found<'_>, String)> = entries.map(|found| (found, found.file.path.to_string())).collect();
    while let Some((found, path)) = queue.pop() {
        let mut text = found.text().unwrap_or_default().into_owned();
        let own = template::references(&text)
            .into_iter()
            .filter(|reference| reference.name == parts::own_name(&found.file.path));
        let mut changes: Vec<(Range<usize>, String)> = Vec::new();
        for (reference, lower) in own.filter_map(|reference| Some((reference, stack.below(found)?))) {
            changes.push((reference.range, json!(lower_name(lower)).to_string()));
            queue.push((lower, format!("{TEMPLATES}{}", lower_name(lower))));
        }
        for section in template::sections(&text)
            .into_iter()
            .filter(|section| section.is_component() && found.file.path.starts_with(TEMPLATES))
        {
            if winners.get(&section.name).is_some_and(|winner| std::ptr::eq(winner.file, found.file)) {
                winners.remove(&section.name);
                continue;
            }
            let comment = comment_in_place_of(&section, &text);
            changes.retain(|(range, _)| !section.range.contains(&range.start));
            changes.push((section.range, comment));
        }
        changes.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
        for (range, new) in &changes {
            text.replace_range(range.clone(), new);
        }
        files.insert(path, if changes.is_empty() { FileContent::of(found) } else { text.into() });
    }
    add_remaining_components(winners, files);
}

/// Finds the file that has the winning definition of each component.
fn component_winners(stack: &Stack) -> HashMap<String, Found<'_>> {
    let mut winners = HashMap::new();
    for found in stack.under(TEMPLATES) {
        for section in template::sections(&found.text().unwrap_or_default()).into_iter().filter(Section::is_component) {
            winners.entry(section.name).or_insert(found);
        }
    }
    winners
}

/// Makes the comment that replaces a component in `text`. It trims the space around it as the component did.
fn comment_in_place_of(component: &Section, text: &str) -> String {
    let old = &text[component.range.clone()];
    let before = if old.starts_with("{%-") { "-" } else { "" };
    let after = if old.ends_with("-%}") { "-" } else { "" };
    format!("{{#{before} {} is defined elsewhere. {after}#}}", component.name)
}

/// Gathers in one file the components whose own files are overridden whole.
fn add_remaining_components(components: HashMap<String, Found<'_>>, files: &mut Files) {
    let mut definitions = Vec::new();
    for (name, found) in components {
        let text = found.text().unwrap_or_default();
        if let Some(section) = template::sections(&text).into_iter().find(|section| section.name == name) {
            definitions.push(format!("{}\n", &text[section.range]));
        }
    }
    if !definitions.is_empty() {
        definitions.sort();
        files.insert(format!("{TEMPLATES}_lower/components.html"), definitions.concat().into());
    }
}

/// Adds each script, with its layers in one file, lowest first. A function that is overridden gets its layer's number after its name.
pub fn add_scripts(stack: &Stack, files: &mut Files) {
    for winner in stack.winners(HANDLERS) {
        let mut texts: Vec<String> =
            stack.all(&winner.file.path).map(|found| found.text().unwrap_or_default().into()).collect();
        if texts.len() == 1 || !winner.file.path.ends_with(".rhai") {
            files.insert(winner.file.path.to_string(), FileContent::of(winner));
            continue;
        }
        texts.reverse();
        let defined: Vec<Vec<script::Function>> = texts.iter().map(|text| script::functions(text)).collect();
        let name_of = |level: usize, function: &script::Function| {
            let is_overridden = defined[level + 1..]
                .iter()
                .flatten()
                .any(|upper| upper.name == function.name && upper.arity == function.arity);
            if is_overridden { format!("{}_{level}", function.name) } else { function.name.clone() }
        };
        for (level, text) in texts.iter_mut().enumerate() {
            for function in defined[level].iter().rev() {
                text.replace_range(function.name_range.clone(), &name_of(level, function));
            }
            for lower in (0..level).rev() {
                for function in &defined[lower] {
                    *text =
                        text.replace(&format!("parent::{}(", function.name), &format!("{}(", name_of(lower, function)));
                }
            }
        }
        files.insert(winner.file.path.to_string(), texts.join("\n").into());
    }
}
