//! XLIFF 1.2 and 2.0. A unit's key is its name, or else its id.

use super::xml::{self, Element};
use super::{Entries, Item, Spans};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::strings::{Message, Syntax};
use crate::text::Lines;

const UNTRANSLATED: [&str; 3] = ["new", "needs-translation", "initial"];

pub fn read(text: &str) -> Result<Entries, Problem> {
    let root = xml::parse(text)?;
    let lines = Lines::of(text);
    if root.name != "xliff" {
        let message = format!("this is not an XLIFF file: it begins with `<{}>`, not `<xliff>`", root.name);
        return Err(Problem::error(message).at(lines.at(root.span.start)));
    }
    let file = root.find_all("file").pop();
    let language = root.attribute("trgLang").or_else(|| file?.attribute("target-language"));
    let end = file.map_or(root.inner_end, |file| file.child("body").unwrap_or(file).inner_end);
    let mut entries = Entries { locale: language.and_then(Locale::declared), end, ..Entries::default() };
    entries.warnings.extend(mixed_languages(&root, &lines));
    for unit in [root.find_all("trans-unit"), root.find_all("unit")].concat() {
        read_unit(unit, lines.at(unit.span.start), &mut entries);
    }
    if entries.messages.is_empty() && !entries.skipped.is_empty() && root.find_all("target").is_empty() {
        entries.warnings.push(Problem::warning("no unit in this file has a `<target>`, so it gives no text"));
    }
    Ok(entries)
}

/// Adds a unit's message to `entries`, or records why it has none.
fn read_unit(unit: &Element, line: usize, entries: &mut Entries) {
    let Some(id) = unit.placed_attribute("id") else {
        entries.warnings.push(Problem::warning("this unit has no `id`, so it is left out").at(line));
        return;
    };
    let own_name = ["resname", "name"]
        .into_iter()
        .find_map(|name| unit.placed_attribute(name).filter(|(name, _)| !name.is_empty()));
    let (key, name) = own_name.clone().unwrap_or(id);
    // In 2.0 a text is in segments, with what lies between them; in 1.2 the unit is its one segment.
    let parts: Vec<&Element> = if unit.name == "unit" {
        unit.elements().filter(|part| matches!(&*part.name, "segment" | "ignorable")).collect()
    } else {
        vec![unit]
    };
    let first_child = |name| parts.first().and_then(|part| part.child(name));
    let after_source = first_child("source").map_or(unit.inner_end, |source| source.span.end);
    let value = first_child("target").map_or(after_source..after_source, |target| target.span.clone());
    entries.spans.insert(key.into(), Spans { name, value });

    let written: Option<String> = parts.iter().map(|part| translation(part)).collect();
    let Some(written) = written.filter(|written| !written.is_empty()) else {
        entries.skipped.push(key.into());
        return;
    };
    let source: String =
        parts.iter().filter_map(|part| part.child("source")).map(|source| source.text_with(inline)).collect();
    let notes: Vec<String> = unit.find_all("note").into_iter().map(Element::text).collect();
    let mut message = Message::new(Syntax::Symfony, Some(Syntax::Symfony.text(&written)), None)
        .at(line)
        .with_comment(&notes.join("\n"));
    if own_name.is_none() && !source.is_empty() && source != key {
        message.alias = Some(source.into());
    }
    entries.messages.push((key.into(), message));
}

/// Warns of a file whose `<file>` elements differ in language, as XLIFF 1.2 lets them.
fn mixed_languages(root: &Element, lines: &Lines) -> Option<Problem> {
    let files = root.find_all("file");
    let mut languages = files.iter().filter_map(|file| Some((file, file.attribute("target-language")?)));
    let (_, first) = languages.next()?;
    let (file, other) = languages.find(|(_, other)| !other.eq_ignore_ascii_case(first))?;
    let message = format!("this part is in `{other}` and the first in `{first}`; give each language a file");
    Some(Problem::warning(message).at(lines.at(file.span.start)))
}

fn translation(part: &Element) -> Option<String> {
    if part.name == "ignorable" {
        return Some(
            part.child("target").or(part.child("source")).map(|text| text.text_with(inline)).unwrap_or_default(),
        );
    }
    let target = part.child("target")?;
    let is_translated = [part, target]
        .iter()
        .all(|element| element.attribute("state").is_none_or(|state| !UNTRANSLATED.contains(&state)));
    let text = target.text_with(inline);
    (is_translated && !text.is_empty()).then_some(text)
}

/// The text for an inline element. A code becomes a placeholder.
fn inline(code: &Element) -> String {
    let placeholder = |names: &[&str]| {
        names.iter().find_map(|name| code.attribute(name)).map(|name| format!("{{{name}}}")).unwrap_or_default()
    };
    match code.name.as_str() {
        "x" | "bx" | "ex" | "ph" | "sc" | "ec" => placeholder(&["equiv", "id", "startRef"]),
        "pc" => placeholder(&["equivStart"]) + &*code.text_with(inline) + &*placeholder(&["equivEnd"]),
        "cp" => code
            .attribute("hex")
            .and_then(|hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?))
            .filter(|c| *c != '\0')
            .map(String::from)
            .unwrap_or_default(),
        _ => code.text_with(inline),
    }
}

pub fn target(item: &Item<'_>) -> Option<String> {
    Some(format!("<target>{}</target>", xml::escape(&item.normalized?.whole(Syntax::Symfony)?)?))
}

fn source(item: &Item<'_>) -> Option<String> {
    let text = item.source.and_then(|source| source.whole(Syntax::Symfony)).and_then(|text| xml::escape(&text));
    Some(format!("<source>{}</source>", text.or_else(|| xml::escape(item.key))?))
}

/// Writes a new unit in version 1.2.
pub fn unit(item: &Item<'_>) -> Option<String> {
    let key = xml::attribute(item.key)?;
    let target = if item.normalized.is_some() { target(item)? } else { "<target state=\"needs-translation\"/>".into() };
    let note =
        item.comment().and_then(xml::escape).map(|note| format!("        <note>{note}</note>\n")).unwrap_or_default();
    // A unit that is asked for by its source text must stay without a name.
    let alias = item.normalized.and_then(|normalized| xml::escape(normalized.message.alias.as_deref()?));
    let (name, source) = match alias {
        Some(alias) => (String::new(), format!("<source>{alias}</source>")),
        None => (format!(" resname=\"{key}\""), source(item)?),
    };
    Some(format!(
        "      <trans-unit id=\"{key}\"{name} xml:space=\"preserve\">\n        {source}\n        {target}\n{note}      </trans-unit>\n"
    ))
}

pub fn is_version_2(text: &str) -> bool {
    xml::parse(text).is_ok_and(|root| root.attribute("version").is_some_and(|version| version.starts_with('2')))
}

/// Writes a new unit in version 2.0.
pub fn unit_2(item: &Item<'_>) -> Option<String> {
    let id = crate::digest::Digest::of_bytes(item.key.as_bytes()).short();
    Some(format!(
        "  <unit id=\"{id}\" name=\"{}\"><segment>{}{}</segment></unit>\n  ",
        xml::attribute(item.key)?,
        source(item)?,
        target(item)?
    ))
}

/// Writes a whole file in version 1.2, which more tools read.
pub fn document(locale: &Locale, source_locale: &Locale, items: &[Item<'_>]) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<xliff version=\"1.2\" xmlns=\"urn:oasis:names:tc:xliff:document:1.2\">\n  \
         <file source-language=\"{source_locale}\" target-language=\"{locale}\" datatype=\"plaintext\" original=\"strings\">\n    <body>\n{}    </body>\n  </file>\n</xliff>\n",
        items.iter().filter_map(unit).collect::<String>()
    )
}
