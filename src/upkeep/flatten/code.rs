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

/// Each template in use. One that an override names as its own goes to `templates/_lower/`, and a component stays only
/// where its winning definition is.
pub fn templates(stack: &Stack, files: &mut Files) {
    let mut winners: HashMap<String, Found<'_>> = HashMap::new();
    for found in stack.under(TEMPLATES) {
        for section in template::sections(&found.text().unwrap_or_default()).into_iter().filter(Section::is_component) {
            winners.entry(section.name).or_insert(found);
        }
    }
    let lower_name = |found: Found<'_>| {
        format!("_lower/{}/{}", found.layer.id.unfrozen(), found.file.path.trim_start_matches(TEMPLATES))
    };
    let entries = stack
        .winners(TEMPLATES)
        .chain(stack.winners(STATIC).filter(|found| is_rendered(found) && files.contains_key(&*found.file.path)));
    let mut open: Vec<(Found<'_>, String)> = entries.map(|found| (found, found.file.path.to_string())).collect();
    while let Some((found, path)) = open.pop() {
        let mut text = found.text().unwrap_or_default().into_owned();
        let own =
            template::references(&text).into_iter().filter(|named| named.name == parts::own_name(&found.file.path));
        let mut changes: Vec<(Range<usize>, String)> = Vec::new();
        for (named, lower) in own.filter_map(|named| Some((named, stack.below(found)?))) {
            changes.push((named.range, json!(lower_name(lower)).to_string()));
            open.push((lower, format!("{TEMPLATES}{}", lower_name(lower))));
        }
        for section in template::sections(&text)
            .into_iter()
            .filter(|section| section.is_component() && found.file.path.starts_with(TEMPLATES))
        {
            if winners.get(&section.name).is_some_and(|winner| std::ptr::eq(winner.file, found.file)) {
                winners.remove(&section.name);
                continue;
            }
            // A comment takes its place, which trims around it as it did.
            let dash = |trims: bool| if trims { "-" } else { "" };
            let old = &text[section.range.clone()];
            let comment = format!(
                "{{#{} {} is defined elsewhere. {}#}}",
                dash(old.starts_with("{%-")),
                section.name,
                dash(old.ends_with("-%}"))
            );
            changes.retain(|(range, _)| !section.range.contains(&range.start));
            changes.push((section.range, comment));
        }
        changes.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
        changes.iter().for_each(|(range, new)| text.replace_range(range.clone(), new));
        files.insert(path, if changes.is_empty() { FileContent::of(found) } else { text.into() });
    }
    // These are in files that are overridden whole.
    let mut rest: Vec<String> = Vec::new();
    for (name, found) in winners {
        let text = found.text().unwrap_or_default();
        rest.extend(
            template::sections(&text)
                .into_iter()
                .find(|section| section.name == name)
                .map(|section| format!("{}\n", &text[section.range])),
        );
    }
    rest.sort();
    files.extend((!rest.is_empty()).then(|| (format!("{TEMPLATES}_lower/components.html"), rest.concat().into())));
}

/// Each script's layers, lowest first, in one file. A function that is overridden gets its layer's number after its name.
pub fn scripts(stack: &Stack, files: &mut Files) {
    for winner in stack.winners(HANDLERS) {
        let mut texts: Vec<String> =
            stack.all(&winner.file.path).map(|found| found.text().unwrap_or_default().into()).collect();
        if texts.len() == 1 || !winner.file.path.ends_with(".rhai") {
            files.insert(winner.file.path.to_string(), FileContent::of(winner));
            continue;
        }
        texts.reverse();
        let defined: Vec<Vec<script::Function>> = texts.iter().map(|text| script::functions(text)).collect();
        let name_of = |place: usize, function: &script::Function| {
            let is_overridden = defined[place + 1..]
                .iter()
                .flatten()
                .any(|upper| upper.name == function.name && upper.arity == function.arity);
            if is_overridden { format!("{}_{place}", function.name) } else { function.name.clone() }
        };
        for (place, text) in texts.iter_mut().enumerate() {
            defined[place]
                .iter()
                .rev()
                .for_each(|function| text.replace_range(function.name_range.clone(), &name_of(place, function)));
            for (lower, function) in
                (0..place).rev().flat_map(|lower| defined[lower].iter().map(move |function| (lower, function)))
            {
                *text = text.replace(&format!("parent::{}(", function.name), &format!("{}(", name_of(lower, function)));
            }
        }
        files.insert(winner.file.path.to_string(), texts.join("\n").into());
    }
}
