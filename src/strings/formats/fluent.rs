//! Fluent files. An attribute's key is `message.attribute`, and a term's begins with `-`.

use fluent_syntax::ast::Entry;

use super::{Entries, Item, Spans};
use crate::problem::Problem;
use crate::strings::message::{Message, Text};
use crate::strings::syntax::{Syntax, fluent as syntax};
use crate::text::Lines;

pub fn read(text: &str) -> Result<Entries, Vec<Problem>> {
    let lines = Lines::of(text);
    let mut entries = Entries { end: text.len(), ..Entries::default() };
    for entry in &syntax::resource(text)?.body {
        let (id, sign, value, attributes, comment) = match entry {
            Entry::Message(message) => (&message.id, "", message.value.as_ref(), &message.attributes, &message.comment),
            Entry::Term(term) => (&term.id, "-", Some(&term.value), &term.attributes, &term.comment),
            _ => continue,
        };
        let comment = comment.as_ref().map(|comment| comment.content.join("\n")).unwrap_or_default();
        let own = value.map(|value| (format!("{sign}{}", id.name), id, value));
        let attributes = attributes
            .iter()
            .map(|attribute| (format!("{sign}{}.{}", id.name, attribute.id.name), &attribute.id, &attribute.value));
        for (key, id, value) in own.into_iter().chain(attributes) {
            let start = id.name.as_ptr().addr() - text.as_ptr().addr();
            let name = start..start + id.name.len();
            entries.spans.insert(key.clone(), Spans { value: name.end..value_end(text, name.end), name });
            let plain = Text { written: syntax::written(value).into(), pattern: syntax::pattern(value) };
            let message = Message::new(Syntax::Fluent, Some(plain), None).at(lines.at(start));
            entries.messages.push((key, message.with_comment(&comment)));
        }
    }
    Ok(entries)
}

/// Finds where a value ends. It runs on over indented lines, up to an attribute.
fn value_end(text: &str, start: usize) -> usize {
    let continues = |line: &&str| {
        line.trim().is_empty() || (line.starts_with([' ', '}', '[', '*']) && !line.trim_start().starts_with('.'))
    };
    let mut lines = text[start..].split_inclusive('\n');
    let length: usize = lines.next().into_iter().chain(lines.take_while(continues)).map(str::len).sum();
    start + text[start..start + length].trim_end().len()
}

/// Writes what follows the key.
pub fn value(item: &Item<'_>) -> Option<String> {
    let written = item.normalized?.whole(Syntax::Fluent)?;
    Some(if written.contains('\n') {
        format!(" =\n        {}", written.replace('\n', "\n        "))
    } else {
        format!(" = {written}")
    })
}

pub fn entry(item: &Item<'_>) -> Option<String> {
    let (id, attribute) = item
        .key
        .split_once('.')
        .map_or((item.key, String::new()), |(id, attribute)| (id, format!(" =\n    .{attribute}")));
    let entry = format!("{id}{attribute}{}\n", value(item)?);
    // Fluent takes few keys, and one that it does not would break the whole file.
    syntax::resource(&entry).is_ok().then_some(entry)
}

/// A key as it stands in the file, where an attribute lies under its message and a sign is apart.
pub fn name(key: &str) -> String {
    key.rsplit('.').next().unwrap_or_default().trim_start_matches('-').to_owned()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn deep_nesting_is_refused_before_it_is_parsed() {
        for opening in ["{", "{ F(", "{ \"}\" ->\n *[a] \"", "{ F(\"\\\")\", "] {
            let problems = read(&format!("a = b\nc = {}", opening.repeat(100_000))).unwrap_err();
            assert!(problems[0].message.contains("nested more than 64"), "{opening}");
        }
    }

    #[test]
    fn a_fault_is_placed_in_its_own_message() {
        assert_eq!(read("a = fine\nb = { $open\n\nc = fine\n").unwrap_err()[0].line, Some(2));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_value_as_written_reads_as_the_same_pattern(value in "a(é|\\{ \\$n \\}|\\{ -t \\}|\n  b|\\{ \\$n ->\n  \\[one\\] x\n \\*\\[other\\] y\n\\}){0,4}") {
            let (_, message) = read(&format!("key = {value}\n")).unwrap().messages.remove(0);
            let text = message.general();
            if text.written.contains('{') {
                prop_assert_eq!(&syntax::parse(&text.written).unwrap(), &text.pattern);
            }
        }
    }
}
