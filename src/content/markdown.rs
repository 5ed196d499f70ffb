//! Markdown to HTML. It is never run as a template.

use std::ops::Range;

use pulldown_cmark::{Event, HeadingLevel, Options, Parser, Tag, TagEnd, html};

use super::anchors::{Heading, Ids, anchor_footnotes, anchor_headings, take_id};
use super::html_tags::{ids_of, tags_in};
use super::sanitise::{MAX_DEPTH, Sanitiser, is_too_deep};
use super::{Trusted, links, page_ids};
use crate::escape;
use crate::problem::Problem;
use crate::segment::shorten;
use crate::text::line_at;

/// The longest description taken from a page's first paragraph, in characters.
const DESCRIPTION_LENGTH: usize = 160;
/// The most line breaks and punctuation marks in one text. Each may become an element, which takes up to a kilobyte to render.
const MAX_MARKS: usize = 500_000;

#[derive(Default)]
pub struct Body {
    pub html: String,
    /// The HTML before `<!-- more -->`, or else the first paragraph.
    pub summary: String,
    /// The first paragraph as short plain text.
    pub description: String,
    pub headings: Vec<Heading>,
    /// Whether it opens with a level-one heading.
    pub has_heading: bool,
    /// What is not shown as it was written, if anything.
    pub warning: Option<String>,
}

/// Who may have written a text, which decides how much of its HTML is kept.
#[derive(Clone, Copy)]
pub enum Author<'a> {
    /// Whoever writes the site's files. All is kept.
    Developer,
    /// Someone who edits a page in the admin. What they may not write is shown as text.
    Editor(&'a Trusted),
    /// Whoever sends a form or makes a sheet. What could run is taken out.
    Anyone,
}

#[derive(Clone, Copy)]
pub struct RenderOptions<'a> {
    pub author: Author<'a>,
    /// Whether generated ids are marked for [`super::number_repeated_ids`].
    pub marks_ids: bool,
}

pub(super) fn parser(markdown: &str) -> Parser<'_> {
    Parser::new_ext(
        markdown,
        Options::ENABLE_TABLES | Options::ENABLE_FOOTNOTES | Options::ENABLE_STRIKETHROUGH | Options::ENABLE_TASKLISTS,
    )
}

impl Body {
    /// Renders `markdown`. `link_to` gives the URL of the page that a link to a Markdown file means.
    pub fn render(markdown: &str, options: RenderOptions<'_>, link_to: impl Fn(&str) -> Option<String>) -> Self {
        if let Some(excess) = excess(markdown) {
            return Self { warning: Some(format!("{excess}, so it is shown as text")), ..Self::plain(markdown) };
        }
        let mut events = read(markdown, options.author, link_to);
        let raw_tags = tags_in(&raw_html(&events));
        let mut ids = Ids::of(ids_of(&raw_tags));
        let mut headings = anchor_headings(&mut events, &mut ids);
        anchor_footnotes(&mut events, &mut ids);
        if options.marks_ids {
            page_ids::mark(markdown, &mut events, &mut headings);
        }
        let first_paragraph = first_paragraph(&events);
        let summary = events.iter().position(is_more_marker).map_or(first_paragraph, |marker| &events[..marker]);
        let body = Self {
            summary: to_html(closed(summary).filter(|event| !matches!(event, Event::FootnoteReference(_)))),
            description: shorten(&plain_text(first_paragraph), DESCRIPTION_LENGTH),
            html: to_html(events.iter().cloned()),
            headings,
            has_heading: matches!(events.first(), Some(Event::Start(Tag::Heading { level: HeadingLevel::H1, .. }))),
            warning: None,
        };
        if !matches!(options.author, Author::Anyone) {
            return body;
        }
        if is_too_deep(&body.html) || is_too_deep(&body.summary) {
            let warning = format!("its elements lie more than {MAX_DEPTH} deep, so it is shown as text");
            return Self { description: body.description, warning: Some(warning), ..Self::plain(markdown) };
        }
        let Some(sanitiser) = Sanitiser::for_events(&events) else { return body };
        Self {
            html: sanitiser.clean(&body.html),
            summary: sanitiser.clean(&body.summary),
            warning: sanitiser
                .first_removed(&raw_tags)
                .map(|name| format!("`<{name}>` is left out; only a page's file may have it")),
            ..body
        }
    }

    /// The body for a text that is not Markdown.
    pub fn plain(text: &str) -> Self {
        let first_paragraph = text.trim().split("\n\n").next().unwrap_or_default();
        Self {
            summary: format!("<p>{}</p>", escape::html(first_paragraph)),
            description: shorten(&first_paragraph.replace('\n', " "), DESCRIPTION_LENGTH),
            html: format!("<p>{}</p>", escape::html(text)),
            ..Self::default()
        }
    }
}

/// Says so if `markdown` is too much to render.
pub(super) fn excess(markdown: &str) -> Option<String> {
    let is_mark = |byte: &u8| *byte == b'\n' || (byte.is_ascii_punctuation() && !b",;?/'\"".contains(byte));
    if markdown.len() <= MAX_MARKS || markdown.bytes().filter(is_mark).count() <= MAX_MARKS {
        return None;
    }
    Some(format!("the text has more than {MAX_MARKS} line breaks and punctuation marks"))
}

/// The events of `markdown`, with its links to pages resolved.
fn read<'a>(markdown: &'a str, author: Author<'_>, link_to: impl Fn(&str) -> Option<String>) -> Vec<Event<'a>> {
    let resolve = |(event, start): (Event<'a>, usize)| match event {
        // The inside of `{{<figure>}}` is another engine's shortcode, not an element.
        Event::InlineHtml(text) if markdown[..start].ends_with("{{") => Event::Text(text),
        other => links::resolve(other, &link_to),
    };
    match author {
        Author::Editor(trusted) => trusted.events(markdown).into_iter().map(resolve).collect(),
        Author::Developer | Author::Anyone => {
            parser(markdown).into_offset_iter().map(|(event, range)| resolve((event, range.start))).collect()
        }
    }
}

/// All the HTML that is written in `events`.
fn raw_html(events: &[Event<'_>]) -> String {
    let mut raw = String::new();
    for event in events {
        if let Event::Html(html) | Event::InlineHtml(html) = event {
            raw.push_str(html);
        }
    }
    raw
}

fn to_html<'a>(events: impl Iterator<Item = Event<'a>>) -> String {
    let mut out = String::new();
    html::push_html(&mut out, events);
    out
}

/// Yields `events`, and then the ends of the elements that they leave open.
fn closed<'a>(events: &[Event<'a>]) -> impl Iterator<Item = Event<'a>> {
    let mut open = Vec::new();
    for event in events {
        match event {
            Event::Start(tag) => open.push(tag.to_end()),
            Event::End(_) => {
                open.pop();
            }
            _ => {}
        }
    }
    events.iter().cloned().chain(open.into_iter().rev().map(Event::End))
}

fn is_more_marker(event: &Event<'_>) -> bool {
    let (Event::Html(html) | Event::InlineHtml(html)) = event else { return false };
    html.trim().strip_prefix("<!--").and_then(|rest| rest.strip_suffix("-->")).is_some_and(|word| word.trim() == "more")
}

/// The first paragraph that has words in it, not just a picture.
fn first_paragraph<'e, 'a>(events: &'e [Event<'a>]) -> &'e [Event<'a>] {
    let paragraphs = events.split_inclusive(|event| *event == Event::End(TagEnd::Paragraph));
    paragraphs
        .filter_map(|run| Some(&run[run.iter().rposition(|event| *event == Event::Start(Tag::Paragraph))?..]))
        .find(|paragraph| !plain_text(paragraph).is_empty())
        .unwrap_or_default()
}

pub(super) fn plain_text(events: &[Event<'_>]) -> String {
    let mut text = String::new();
    let mut in_image = false;
    for event in events {
        match event {
            Event::Start(Tag::Image { .. }) => in_image = true,
            Event::End(TagEnd::Image) => in_image = false,
            Event::Text(words) | Event::Code(words) if !in_image => text.push_str(words),
            Event::SoftBreak | Event::HardBreak => text.push(' '),
            _ => {}
        }
    }
    text.trim().to_owned()
}

pub(super) fn opening_heading(markdown: &str) -> Option<String> {
    let opening = markdown.trim_start();
    let opening = &opening[..opening.find("\n\n").unwrap_or(opening.len())];
    let mut events = parser(opening);
    let is_heading = matches!(events.next()?, Event::Start(Tag::Heading { level: HeadingLevel::H1, .. }));
    let mut inside: Vec<_> =
        is_heading.then(|| events.take_while(|event| !matches!(event, Event::End(TagEnd::Heading(_)))).collect())?;
    inside.last_mut().and_then(take_id);
    Some(plain_text(&inside))
}

/// A warning if the body of `text` has another engine's shortcodes or tags outside of code.
pub fn foreign_tags(text: &str, body_start: usize) -> Option<Problem> {
    let body = &text[body_start..];
    let is_code = |event: &Event<'_>| matches!(event, Event::Code(_) | Event::Start(Tag::CodeBlock(_)));
    let code: Vec<Range<usize>> =
        parser(body).into_offset_iter().filter(|(event, _)| is_code(event)).map(|(_, range)| range).collect();
    let in_code =
        |at: usize| code.get(code.partition_point(|range| range.end <= at)).is_some_and(|range| range.contains(&at));
    let opens_tag = |at: usize| {
        ["{{", "{%", "{:"].iter().any(|opening| body[at..].starts_with(opening)) && !body[..at].ends_with('{')
    };
    let mut tags = body.match_indices('{').map(|(at, _)| at).filter(|at| opens_tag(*at) && !in_code(*at));
    let first = tags.next()?;
    let shown: String = body[first..].lines().next().unwrap_or_default().chars().take(40).collect();
    let others =
        Some(tags.count()).filter(|count| *count > 0).map(|count| format!(", as are {count} more")).unwrap_or_default();
    let message = format!(
        "`{shown}` looks like a shortcode or template tag; Markdown is never run as a template, so it is shown as text{others}"
    );
    Some(Problem::warning(message).at(line_at(text, body_start + first)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn render(markdown: &str) -> Body {
        let options = RenderOptions { author: Author::Developer, marks_ids: false };
        Body::render(markdown, options, |file| (file == "b.md").then(|| "/de/b".into()))
    }

    #[test]
    fn headings_get_distinct_anchors_in_any_script() {
        let body = render("## Über `uns`!\n## Über uns\n### 会社 概要\n## Mine {#own}\n## {% tag %}");
        let ids: Vec<_> = body.headings.iter().map(|heading| heading.id.as_str()).collect();
        assert_eq!(ids, ["über-uns", "über-uns-1", "会社-概要", "own", "tag"]);
        assert!(body.html.ends_with("<h2 id=\"own\">Mine</h2>\n<h2 id=\"tag\">{% tag %}</h2>\n"));
    }

    #[test]
    fn a_summary_is_whole_html_without_footnotes() {
        assert_eq!(render("One.\n\nTwo *and <!--more--> three*").summary, "<p>One.</p>\n<p>Two <em>and </em></p>\n");
        assert_eq!(render("# T\n\n![x](y)\n\nOne[^a].\n\nTwo.\n\n[^a]: Note").summary, "<p>One.</p>\n");
    }

    #[test]
    fn links_to_markdown_files_lead_to_their_pages() {
        assert_eq!(
            render("[x](b.md#top) [y](c.md)").html,
            "<p><a href=\"/de/b#top\">x</a> <a href=\"c.md\">y</a></p>\n"
        );
    }

    #[test]
    fn foreign_tags_stay_text_and_are_pointed_out() {
        let text = "`{{ code }}`\n\n{{<figure src=a>}} {% raw %}";
        assert!(render(text).html.contains("{{&lt;figure src=a&gt;}} {% raw %}"));
        let warning = foreign_tags(text, 0).unwrap();
        assert_eq!((warning.line, warning.message.ends_with("as are 1 more")), (Some(3), true));
        assert_eq!(foreign_tags("```\n{{ code }}\n```", 0), None);
    }
}
