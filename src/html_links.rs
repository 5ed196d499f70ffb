//! Finds and replaces the links in HTML. Tags whose links stay, and all text, are left byte for byte.

use std::fmt::Write;
use std::ops::Range;

use html5ever::tokenizer::{Tag, TagKind, Token};

use crate::escape;
use crate::html_tokens::TokenReader;

/// Each link in `html`, with the offset of its tag.
pub fn find(html: &str) -> Vec<(String, usize)> {
    let mut links = Vec::new();
    for (range, mut tag) in linking_tags(html) {
        replace_in_tag(&mut tag, &mut |link| {
            links.push((link.to_owned(), range.start));
            None
        });
    }
    links
}

/// `html` with each link replaced by what `replacement` gives for it, if anything.
pub fn replace(html: &str, mut replacement: impl FnMut(&str) -> Option<String>) -> String {
    let mut out = String::with_capacity(html.len());
    let mut copied = 0;
    for (range, mut tag) in linking_tags(html) {
        if replace_in_tag(&mut tag, &mut replacement) {
            out.push_str(&html[copied..range.start]);
            write_tag(&tag, &mut out);
            copied = range.end;
        }
    }
    out + &html[copied..]
}

enum LinkAttribute {
    OneLink,
    /// Links with their sizes, as in `a.png 1x, b.png 2x`.
    Candidates,
}

fn link_attribute(tag: &str, attribute: &str) -> Option<LinkAttribute> {
    match (tag, attribute) {
        (_, "href" | "xlink:href" | "src" | "poster") | ("object", "data") => Some(LinkAttribute::OneLink),
        (_, "srcset" | "imagesrcset") => Some(LinkAttribute::Candidates),
        _ => None,
    }
}

/// Replaces the links in one tag, and returns whether any has changed.
fn replace_in_tag(tag: &mut Tag, replacement: &mut impl FnMut(&str) -> Option<String>) -> bool {
    let mut has_changed = false;
    for attribute in &mut tag.attrs {
        let replaced = match link_attribute(&tag.name, &attribute.name.local) {
            Some(LinkAttribute::OneLink) => replacement(attribute.value.trim_ascii()),
            Some(LinkAttribute::Candidates) => Some(replace_candidates(&attribute.value, replacement)),
            None => None,
        };
        if let Some(replaced) = replaced.filter(|replaced| **replaced != *attribute.value) {
            attribute.value = replaced.into();
            has_changed = true;
        }
    }
    has_changed
}

/// Replaces the links in a `srcset`. A candidate's link runs up to white space and may hold commas. Its size runs up to
/// the next comma.
fn replace_candidates(mut rest: &str, replacement: &mut impl FnMut(&str) -> Option<String>) -> String {
    let mut out = String::new();
    while let Some(start) = rest.find(|c: char| !c.is_ascii_whitespace() && c != ',') {
        out.push_str(&rest[..start]);
        let link = rest[start..].split_ascii_whitespace().next().unwrap_or_default().trim_end_matches(',');
        out.push_str(replacement(link).as_deref().unwrap_or(link));
        rest = &rest[start + link.len()..];
        let (size, after) = rest.split_at(rest.find(',').unwrap_or(rest.len()));
        out.push_str(size);
        rest = after;
    }
    out + rest
}

fn write_tag(tag: &Tag, out: &mut String) {
    let _ = write!(out, "<{}", &*tag.name);
    for attribute in &tag.attrs {
        let _ = write!(out, " {}=\"{}\"", &*attribute.name.local, escape::html(&attribute.value));
    }
    out.push_str(if tag.self_closing { " />" } else { ">" });
}

/// The start tags that hold links, each with its place. The tokenizer tells no places, so it is fed one `<` or `>` at
/// a time: a tag ends where it is emitted, and begins at the first `<` after the token before it.
fn linking_tags(html: &str) -> Vec<(Range<usize>, Tag)> {
    if !html.contains('=') {
        return Vec::new();
    }
    let reader = TokenReader::new();
    let mut tags = Vec::new();
    let mut opened_at = None;
    let mut end = 0;
    for piece in html.split_inclusive(['<', '>']) {
        end += piece.len();
        if let Some(last) = reader.feed(piece).pop()
            && let Some(start) = opened_at.take()
            && let Token::TagToken(tag) = last
            && has_links(&tag)
        {
            tags.push((start..end, tag));
        }
        if opened_at.is_none() && piece.ends_with('<') {
            opened_at = Some(end - 1);
        }
    }
    tags
}

fn has_links(tag: &Tag) -> bool {
    tag.kind == TagKind::StartTag
        && tag.attrs.iter().any(|attribute| link_attribute(&tag.name, &attribute.name.local).is_some())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const TEXT: &str = "(é|< |>|&amp|&|\r|\n|<b>|</b>|<!-- <a href=x> -->|<script>'<a href=x>'</script>){0,5}";

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn only_the_tag_with_the_link_changes(before in TEXT, after in TEXT) {
            let html = format!("{before}<IMG alt='<é>'\nsrc=x>{after}");
            let replaced = replace(&html, |link| Some(format!("/{link}")));
            prop_assert_eq!(replaced, format!("{before}<img alt=\"&lt;é&gt;\" src=\"/x\">{after}"));
        }

        #[test]
        fn any_text_is_kept_when_no_link_changes(html in "(<|>|a |href=|srcset=|\"|,|é|&|<!--|<script>){0,16}") {
            prop_assert_eq!(replace(&html, |_| None), html);
        }
    }
}
