//! Where a template's blocks, components and names are, for work on its text.

use std::ops::Range;

use super::tokens::{Segment, dotted_name, segments};

/// A block or a component, with its tags.
pub struct Section {
    /// How its tag begins: `block footer`, `component card`.
    pub name: String,
    pub range: Range<usize>,
    /// Whether it shows what it overrides, and so follows any change to that.
    pub calls_super: bool,
}

/// A template that `extends` or `include` names.
pub struct Reference {
    pub name: String,
    /// Where the name is written, with its quotes.
    pub range: Range<usize>,
    pub is_extended: bool,
}

impl Section {
    pub fn is_component(&self) -> bool {
        self.name.starts_with("component ")
    }
}

/// Lists a template's blocks and components, in the order that they begin.
pub fn sections(source: &str) -> Vec<Section> {
    let mut open: Vec<Section> = Vec::new();
    let mut closed = Vec::new();
    for segment in segments(source) {
        match segment.keyword() {
            keyword @ ("block" | "component") => {
                let name = format!("{keyword} {}", dotted_name(&segment.tokens[1..]));
                open.push(Section { name, range: segment.range.clone(), calls_super: false });
            }
            "endblock" | "endcomponent" => {
                if let Some(mut section) = open.pop() {
                    section.range.end = segment.range.end;
                    closed.push(section);
                }
            }
            _ => {
                if let Some(section) = open.last_mut() {
                    section.calls_super |=
                        segment.tokens.windows(2).any(|pair| pair[0].text == "super" && pair[1].text == "(");
                }
            }
        }
    }
    closed.sort_by_key(|section| section.range.start);
    closed
}

/// Lists the templates that a template extends or includes.
pub fn references(source: &str) -> Vec<Reference> {
    let reference = |segment: &Segment<'_>| {
        if !matches!(segment.keyword(), "extends" | "include") {
            return None;
        }
        let token = segment.tokens.get(1)?;
        Some(Reference {
            name: token.string()?,
            range: token.start..token.end(),
            is_extended: segment.keyword() == "extends",
        })
    };
    segments(source).iter().filter_map(reference).collect()
}
