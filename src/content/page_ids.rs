//! Keeps the ids that Markdown generates apart from all others on a page: the template's, and those of other texts.
//!
//! Only a finished page shows whether an id is repeated. A page where one is gets rendered again with a mark after each
//! generated id, and after each link to it. Each mark is then replaced by a number, or by nothing.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use memchr::memmem;
use percent_encoding::percent_decode_str;
use pulldown_cmark::{Event, Tag};

use super::anchors::{Heading, Ids, given_ids};
use super::html_tags::{ids_of, tags_in};
use crate::digest::Digest;
use crate::{escape, token};

/// What a mark begins with. No text can hold it, and filters such as `urlencode` leave it whole.
static MARK: LazyLock<String> = LazyLock::new(token::random);
/// The rest of a mark tells its text and its id from all others, in this many digits.
const KEY_LENGTH: usize = 16;

/// Marks the generated ids of the text `markdown`, and the links to them.
pub(super) fn mark(markdown: &str, events: &mut [Event<'_>], headings: &mut [Heading]) {
    let text = Digest::of_bytes(markdown.as_bytes());
    let mark_of = |id: &str| format!("{}{}", *MARK, Digest::of((text, id)).short());
    let given = given_ids(events);
    for event in events {
        match event {
            Event::Start(Tag::Heading { id: Some(id), .. } | Tag::FootnoteDefinition(id))
            | Event::FootnoteReference(id) => *id = format!("{id}{}", mark_of(id)).into(),
            Event::Start(Tag::Link { dest_url, .. }) => {
                let Some(fragment) = dest_url.strip_prefix('#') else { continue };
                let id = percent_decode_str(fragment).decode_utf8_lossy().into_owned();
                if given.contains(&id) {
                    *dest_url = format!("{dest_url}{}", mark_of(&id)).into();
                }
            }
            _ => {}
        }
    }
    for heading in headings {
        heading.id = format!("{}{}", heading.id, mark_of(&heading.id));
    }
}

/// Whether the id of a heading or footnote in `page` may be there twice. It is quick, and errs towards yes.
pub fn may_repeat_an_id(page: &[u8]) -> bool {
    let mut seen: foldhash::HashMap<&[u8], bool> = foldhash::HashMap::default();
    for at in memmem::find_iter(page, b"id=") {
        let [before @ .., space] = &page[..at] else { continue };
        if !space.is_ascii_whitespace() {
            continue;
        }
        let id = match &page[at + "id=".len()..] {
            [quote @ (b'"' | b'\''), rest @ ..] => rest.split(|byte| byte == quote).next(),
            rest => rest.split(|byte| byte.is_ascii_whitespace() || *byte == b'>').next(),
        };
        let may_be_generated =
            matches!(before, [.., b'<', b'h', b'1'..=b'6']) || before.ends_with(b"\"footnote-definition\"");
        if seen.insert(id.unwrap_or_default(), may_be_generated).is_some_and(|earlier| earlier || may_be_generated) {
            return true;
        }
    }
    false
}

/// Replaces the marks in `page`, so that no generated id repeats another. The ids of `own_content` are the last to change.
pub fn number_repeated_ids(page: &str, own_content: &str) -> String {
    let marks = marks_in(page);
    let own: HashSet<&str> = marks_in(own_content).iter().map(|mark| mark.key).collect();
    let mut definitions: Vec<(usize, &str)> = Vec::new();
    for (index, mark) in marks.iter().enumerate() {
        if let Role::Definition(id) = mark.role {
            definitions.push((index, id));
        }
    }
    definitions.sort_by_key(|(index, _)| !own.contains(marks[*index].key));

    let mut ids = Ids::of(ids_of(&tags_in(page)).map(|id| escape::html(&id)));
    definitions.retain(|(_, id)| !ids.take(id));
    let mut suffixes = vec![String::new(); marks.len()];
    for (index, id) in definitions {
        suffixes[index] = ids.take_like(id, 0).split_off(id.len());
    }

    // A text may be shown more than once. A link means the next copy of its target, or else the last.
    let is_definition = |index: &usize| matches!(marks[*index].role, Role::Definition(_));
    let mut targets: HashMap<&str, usize> =
        (0..marks.len()).filter(is_definition).map(|index| (marks[index].key, index)).collect();
    for (index, mark) in marks.iter().enumerate().rev() {
        match (&mark.role, targets.get(mark.key).copied()) {
            (Role::Definition(_), _) => _ = targets.insert(mark.key, index),
            (Role::Link, Some(target)) => suffixes[index] = suffixes[target].clone(),
            (Role::Link | Role::Other, _) => {}
        }
    }

    let mut numbered = String::with_capacity(page.len());
    for (mark, suffix) in marks.iter().zip(suffixes) {
        numbered.push_str(mark.before);
        numbered.push_str(&suffix);
    }
    numbered + marks.last().map_or(page, |mark| mark.after)
}

struct Mark<'a> {
    /// The text since the mark before it.
    before: &'a str,
    key: &'a str,
    /// The text up to the next mark.
    after: &'a str,
    role: Role<'a>,
}

enum Role<'a> {
    /// It ends an element's id, which is given as it is written.
    Definition(&'a str),
    /// It ends a link to that element on this page.
    Link,
    Other,
}

fn marks_in(html: &str) -> Vec<Mark<'_>> {
    let mut pieces = html.split(MARK.as_str());
    let mut before = pieces.next().unwrap_or_default();
    let mut marks = Vec::new();
    for piece in pieces {
        let (key, after) = piece.split_at_checked(KEY_LENGTH).unwrap_or(("", piece));
        let role = match before.rsplit_once("=\"") {
            Some((name, id)) if name.ends_with(" id") && !id.contains('"') => Role::Definition(id),
            _ if before.rsplit(['"', '\'', '=']).next().is_some_and(|link| link.starts_with('#')) => Role::Link,
            _ => Role::Other,
        };
        marks.push(Mark { before, key, after, role });
        before = after;
    }
    marks
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::content::{Author, Body, RenderOptions};

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_id_is_repeated_and_each_footnote_is_found(
            texts in prop::collection::vec("((## (A|a 1|B|B \\{#a\\})|x\\[\\^(a|A|b)\\]|\\[\\^(a|b)\\]: y|<i>z</i>)\n\n){0,8}", 1..4),
        ) {
            let page = |marks_ids| {
                let options = RenderOptions { author: Author::Anyone, marks_ids };
                let shown: String = texts.iter().map(|text| Body::render(text, options, |_| None).html).collect();
                format!("<main id='b'>{shown}<h2 id=\"a-1\"></h2></main>")
            };
            let page = if may_repeat_an_id(page(false).as_bytes()) { number_repeated_ids(&page(true), "") } else { page(false) };
            let ids: Vec<String> = ids_of(&tags_in(&page)).collect();
            prop_assert_eq!(ids.iter().collect::<HashSet<_>>().len(), ids.len(), "{}", page);
            prop_assert!(page.ends_with("<h2 id=\"a-1\"></h2></main>") && !page.contains(&*MARK));
            for target in page.split("href=\"#").skip(1).filter_map(|rest| rest.split('"').next()) {
                let footnote = format!("definition\" id=\"{target}\"");
                prop_assert!(page.contains(&footnote), "{}", page);
            }
        }
    }
}
