//! A small tree of an XML file. No DTD is read, so no entity is fetched or expanded but XML's own five.

use std::ops::Range;

use quick_xml::Reader;
use quick_xml::escape::{resolve_xml_entity, unescape};
use quick_xml::events::{BytesRef, BytesStart, Event};

use crate::problem::Problem;
use crate::strings::{MAX_NESTING, too_deep};
use crate::text::line_at;

#[derive(Default)]
pub struct Element {
    /// Its name, without the namespace's prefix.
    pub name: String,
    /// Each attribute's name and value, and where the value is written.
    attributes: Vec<(String, String, Range<usize>)>,
    pub children: Vec<Node>,
    pub span: Range<usize>,
    /// Where its closing tag begins.
    pub inner_end: usize,
}

pub enum Node {
    Text(String),
    Element(Element),
}

/// The name in `<?xml … encoding="…"?>`, and its line.
pub fn declared_encoding(head: &str) -> Option<(&str, usize)> {
    let declaration = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?.0;
    Some((declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?, 1))
}

pub fn parse(text: &str) -> Result<Element, Problem> {
    let mut reader = Reader::from_str(text);
    // The first stands for the file itself.
    let mut open = vec![Element::default()];
    loop {
        let start = reader.buffer_position() as usize;
        let fault = |message: String| Problem::error(message).at(line_at(text, start));
        let event = reader.read_event().map_err(|error| {
            Problem::error(error.to_string()).at(line_at(text, (reader.error_position() as usize).max(start)))
        })?;
        let end = reader.buffer_position() as usize;
        let node = match event {
            Event::Start(_) if open.len() > MAX_NESTING => return Err(too_deep().at(line_at(text, start))),
            Event::Start(tag) => {
                open.push(element(text, &tag, start..end).map_err(fault)?);
                continue;
            }
            Event::Empty(tag) => Node::Element(element(text, &tag, start..end).map_err(fault)?),
            Event::End(_) => {
                if open.len() < 2 {
                    return Err(fault("this closes nothing".into()));
                }
                let element = open.pop().unwrap_or_default();
                Node::Element(Element { span: element.span.start..end, inner_end: start, ..element })
            }
            Event::Text(raw) => Node::Text(raw.into_inner().into_owned()),
            Event::CData(raw) => Node::Text(raw.into_inner().into_owned()),
            Event::GeneralRef(reference) => Node::Text(expand(reference).map_err(fault)?),
            Event::Eof => break,
            _ => continue,
        };
        if let Some(parent) = open.last_mut() {
            parent.children.push(node);
        }
    }
    let last = open.pop().unwrap_or_default();
    if !open.is_empty() {
        return Err(Problem::error(format!("`<{}>` is never closed; the file may be cut short", last.name))
            .at(line_at(text, last.span.start)));
    }
    only_root(last, text)
}

/// The text for a character reference, or for one of XML's own entities.
fn expand(reference: BytesRef<'_>) -> Result<String, String> {
    let character = reference.resolve_char_ref().map_err(|error| error.to_string())?.filter(|c| *c != '\0');
    let name = reference.into_inner();
    let known = character.map(String::from).or_else(|| resolve_xml_entity(&name).map(String::from));
    let advice = "is not one of XML's own, and no others are expanded; write the character itself";
    known.ok_or_else(|| format!("the entity `&{name};` {advice}"))
}

/// The one element at the top of a file.
fn only_root(file: Element, text: &str) -> Result<Element, Problem> {
    let mut roots = file
        .children
        .into_iter()
        .filter_map(|node| if let Node::Element(element) = node { Some(element) } else { None });
    match (roots.next(), roots.next()) {
        (Some(root), None) => Ok(root),
        (None, _) => Err(Problem::error("there is no XML element in this file").at(1)),
        (_, Some(second)) => Err(Problem::error("a second document begins here").at(line_at(text, second.span.start))),
    }
}

fn element(text: &str, tag: &BytesStart<'_>, span: Range<usize>) -> Result<Element, String> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| error.to_string())?;
        let start = attribute.value.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
        let value =
            unescape(&attribute.value.replace(['\n', '\t'], " ")).map_err(|error| error.to_string())?.into_owned();
        let value_span = start..start.wrapping_add(attribute.value.len());
        attributes.push((attribute.key.into_inner().to_owned(), value, value_span));
    }
    Ok(Element {
        name: tag.local_name().into_inner().to_owned(),
        attributes,
        children: Vec::new(),
        inner_end: span.end,
        span,
    })
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.placed_attribute(name).map(|(value, _)| value)
    }

    pub fn placed_attribute(&self, name: &str) -> Option<(&str, Range<usize>)> {
        self.attributes.iter().find(|(each, ..)| each == name).map(|(_, value, span)| (value.as_str(), span.clone()))
    }

    pub fn elements(&self) -> impl Iterator<Item = &Element> {
        self.children.iter().filter_map(|node| if let Node::Element(element) = node { Some(element) } else { None })
    }

    pub fn child(&self, name: &str) -> Option<&Element> {
        self.elements().find(|element| element.name == name)
    }

    /// The outermost elements of that name within this one.
    pub fn find_all(&self, name: &str) -> Vec<&Element> {
        self.elements()
            .flat_map(|element| if element.name == name { vec![element] } else { element.find_all(name) })
            .collect()
    }

    /// All the text within it, with `inline` saying what each child element stands for.
    pub fn text_with(&self, inline: fn(&Element) -> String) -> String {
        let text = |node: &Node| match node {
            Node::Text(text) => text.clone(),
            Node::Element(element) => inline(element),
        };
        self.children.iter().map(text).collect()
    }

    pub fn text(&self) -> String {
        self.text_with(Self::text)
    }
}

/// Escapes text for an element. `None` if it holds a character that XML has no way to write.
pub fn escape(text: &str) -> Option<String> {
    let is_writable =
        !text.contains(|c: char| (c < ' ' && !matches!(c, '\t' | '\n' | '\r')) || matches!(c, '\u{fffe}' | '\u{ffff}'));
    is_writable.then(|| text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('\r', "&#13;"))
}

pub fn attribute(text: &str) -> Option<String> {
    Some(escape(text)?.replace('"', "&quot;").replace('\'', "&apos;").replace('\n', "&#10;").replace('\t', "&#9;"))
}
