//! Refuses an SVG that could run a script. It is judged by its content, and not fenced in by a header, since
//! `content pull` makes it a file like any other.

use encoding_rs::WINDOWS_1252;
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesDecl, BytesStart, Event};

use crate::problem::Problem;
use crate::text::{self, line_at};

/// Elements that run a script, or hold another document.
const ACTIVE_ELEMENTS: [&str; 7] = ["script", "handler", "listener", "foreignobject", "iframe", "embed", "object"];
/// Namespaces whose elements a browser runs or follows.
const ACTIVE_NAMESPACES: [&str; 3] =
    ["http://www.w3.org/1999/xhtml", "http://www.w3.org/1998/math/mathml", "http://www.w3.org/1999/xsl/transform"];
/// How an address with a scheme may begin.
const SAFE_ADDRESSES: [&str; 10] = [
    "http:",
    "https:",
    "mailto:",
    "tel:",
    "data:image/png",
    "data:image/jpeg",
    "data:image/jpg",
    "data:image/gif",
    "data:image/webp",
    "data:image/avif",
];
/// The encodings in which a browser sees the same markup as this check does.
const ENCODINGS: [&str; 5] = ["utf-8", "utf-16", "us-ascii", "iso-8859-1", "windows-1252"];

/// Checks that `bytes` are an SVG that can run no script, even when it is opened directly.
pub(super) fn check(bytes: &[u8]) -> Result<(), Problem> {
    let text = text::decode_as(bytes, WINDOWS_1252)?;
    let mut reader = Reader::from_str(&text);
    let mut has_root = false;
    loop {
        let offset = reader.buffer_position() as usize;
        let verdict = match reader.read_event() {
            Ok(Event::Eof) if has_root => return Ok(()),
            Ok(Event::Eof) => Err("it has no `<svg>` element".into()),
            Ok(Event::Start(tag) | Event::Empty(tag)) => check_element(&tag, !std::mem::replace(&mut has_root, true)),
            Ok(Event::Decl(declaration)) => check_encoding(&declaration),
            Ok(Event::DocType(doctype)) if doctype.contains('[') => {
                Err("its DOCTYPE has declarations of its own".into())
            }
            Ok(Event::PI(instruction)) if instruction.target() != "xpacket" => {
                Err(format!("it has the instruction `{}`", instruction.target()))
            }
            Ok(_) => Ok(()),
            Err(error) => Err(format!("it is not well-formed XML: {error}")),
        };
        if let Err(cause) = verdict {
            let message = format!("this SVG is refused, since {cause}; save it as plain SVG with no script, or as PNG");
            return Err(Problem::error(message).at(line_at(&text, text.floor_char_boundary(offset))));
        }
    }
}

fn check_encoding(declaration: &BytesDecl<'_>) -> Result<(), String> {
    match declaration.encoding() {
        None => Ok(()),
        Some(Ok(name)) if ENCODINGS.contains(&name.to_ascii_lowercase().as_str()) => Ok(()),
        Some(_) => Err("it is not in UTF-8".into()),
    }
}

fn check_element(tag: &BytesStart<'_>, is_root: bool) -> Result<(), String> {
    let written = tag.name().into_inner();
    let name = local_name(written);
    if is_root && name != "svg" {
        return Err(format!("it begins with `<{written}>`"));
    }
    if ACTIVE_ELEMENTS.contains(&name.as_str()) {
        return Err(format!("it has a `<{written}>` element"));
    }
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| format!("it is not well-formed XML: {error}"))?;
        let value = unescape(&attribute.value).map_err(|error| format!("it is not well-formed XML: {error}"))?;
        let name = attribute.key.into_inner();
        if is_active(name, &value) {
            return Err(format!("the `{name}` of `<{written}>` could run a script"));
        }
    }
    Ok(())
}

/// Whether an attribute could run a script.
fn is_active(name: &str, value: &str) -> bool {
    // A browser skips these in an address.
    let visible = value.chars().filter(|c| !c.is_whitespace() && !c.is_control());
    let value = visible.collect::<String>().to_ascii_lowercase();
    if name == "xmlns" || name.starts_with("xmlns:") {
        return ACTIVE_NAMESPACES.contains(&value.as_str());
    }
    match local_name(name).as_str() {
        "href" | "base" => {
            let has_scheme = value.split(['/', '?', '#']).next().is_some_and(|start| start.contains(':'));
            has_scheme && !SAFE_ADDRESSES.iter().any(|start| value.starts_with(start))
        }
        // An animation can give an attribute any value.
        "attributename" => {
            matches!(local_name(&value).as_str(), "href" | "base") || local_name(&value).starts_with("on")
        }
        name => name.starts_with("on"),
    }
}

/// Returns a name in lower case, without its namespace's prefix.
fn local_name(name: &str) -> String {
    name.rsplit(':').next().unwrap_or_default().to_ascii_lowercase()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const PIECE: &str = r#"<g>|</g>|<!--|-->|<!\[CDATA\[|\]\]>|<a href="|é|&#|["'<>]|<\?|\?>|<!DOCTYPE a"#;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_script_is_refused_wherever_it_is_an_element(before in prop::collection::vec(PIECE, 0..4)) {
            let before = before.concat();
            let is_quoted = ["<!--", "<![CDATA[", "<!DOCTYPE"].iter().any(|opening| before.contains(opening));
            let svg = format!("<svg>{before}<x:script>a()</x:script></svg>");
            prop_assert!(check(svg.as_bytes()).is_err() || is_quoted, "{svg}");
        }
    }
}
