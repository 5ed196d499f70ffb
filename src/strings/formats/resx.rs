//! .NET's resx. It has no plurals.

use super::{Entries, Item, Spans, xml};
use crate::problem::Problem;
use crate::strings::{Message, Syntax};
use crate::text::Lines;

/// What .NET's own reader insists on.
const HEADERS: [(&str, &str); 4] = [
    ("resmimetype", "text/microsoft-resx"),
    ("version", "2.0"),
    (
        "reader",
        "System.Resources.ResXResourceReader, System.Windows.Forms, Version=4.0.0.0, Culture=neutral, PublicKeyToken=b77a5c561934e089",
    ),
    (
        "writer",
        "System.Resources.ResXResourceWriter, System.Windows.Forms, Version=4.0.0.0, Culture=neutral, PublicKeyToken=b77a5c561934e089",
    ),
];

pub fn read(text: &str) -> Result<Entries, Problem> {
    let root = xml::parse(text)?;
    let lines = Lines::of(text);
    if root.name != "root" {
        return Err(Problem::error(format!("this is not a resx file: it begins with `<{}>`, not `<root>`", root.name))
            .at(lines.at(root.span.start)));
    }
    let mut entries = Entries { end: root.inner_end, ..Entries::default() };
    for data in root.elements().filter(|element| element.name == "data") {
        let line = lines.at(data.span.start);
        let (key, name) =
            data.placed_attribute("name").ok_or_else(|| Problem::error("this `<data>` has no `name`").at(line))?;
        let is_text = data.attribute("mimetype").is_none()
            && data.attribute("type").is_none_or(|kind| kind.split(',').next().map(str::trim) == Some("System.String"));
        if !is_text {
            entries.warnings.push(Problem::warning(format!("`{key}` is not text, so it is skipped")).at(line));
            entries.skipped.push(key.into());
            continue;
        }
        let value = data.child("value");
        let written = value.map_or_else(|| data.text_with(|_| String::new()).trim().to_owned(), xml::Element::text);
        let comment = data.child("comment").map(xml::Element::text).unwrap_or_default();
        let value_span = value.map_or(data.inner_end..data.inner_end, |value| value.span.clone());
        entries.spans.insert(key.into(), Spans { name, value: value_span });
        let message = Message::new(Syntax::DotNet, Some(Syntax::DotNet.text(&written)), None);
        entries.messages.push((key.into(), message.at(line).with_comment(&comment)));
    }
    Ok(entries)
}

pub fn value(item: &Item<'_>) -> Option<String> {
    Some(format!("<value>{}</value>", xml::escape(&item.normalized?.whole(Syntax::DotNet)?)?))
}

pub fn entry(item: &Item<'_>) -> Option<String> {
    let comment = item
        .comment()
        .and_then(xml::escape)
        .map(|comment| format!("    <comment>{comment}</comment>\n"))
        .unwrap_or_default();
    Some(format!(
        "  <data name=\"{}\" xml:space=\"preserve\">\n    {}\n{comment}  </data>\n",
        xml::attribute(item.key)?,
        value(item)?
    ))
}

pub fn document(items: &[Item<'_>]) -> String {
    let headers = HEADERS
        .iter()
        .map(|(name, value)| format!("  <resheader name=\"{name}\">\n    <value>{value}</value>\n  </resheader>\n"));
    format!(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<root>\n{}</root>\n",
        headers.chain(items.iter().filter_map(entry)).collect::<String>()
    )
}
