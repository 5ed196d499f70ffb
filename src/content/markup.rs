//! Which markup an editor's Markdown may hold. It is judged piece by piece, and not cleaned as HTML, so that
//! the same text can go into a file, where all is trusted.

use std::collections::HashSet;

use pulldown_cmark::{CowStr, Event, Tag, TagEnd};

use super::markdown::parser;
use crate::text::line_at;

/// With no attribute, anyone may write these.
const PLAIN_TAGS: [&str; 14] =
    ["br", "b", "i", "u", "s", "em", "strong", "sub", "sup", "small", "mark", "kbd", "details", "summary"];
/// What follows one of these is not read as HTML is, so the file's own may be kept only if it closes again.
const OPAQUE_TAGS: [&str; 13] = [
    "script",
    "style",
    "textarea",
    "title",
    "xmp",
    "iframe",
    "noembed",
    "noframes",
    "noscript",
    "plaintext",
    "svg",
    "math",
    "template",
];

/// The pieces of HTML and the addresses that the page's file has already. An editor may keep them.
pub struct Trusted(HashSet<String>);

impl Trusted {
    pub fn of(file: &str) -> Self {
        Self::of_all([file])
    }

    pub fn of_all<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        Self(
            texts
                .into_iter()
                .flat_map(pieces)
                .filter_map(|(event, _)| risk(&event).filter(|piece| is_closed(piece)))
                .collect(),
        )
    }

    /// The first piece of `markdown` that an editor may not write, with its line.
    pub fn refusal(&self, markdown: &str) -> Option<(String, usize)> {
        pieces(markdown).find_map(|(event, at)| Some((self.refused(&event)?, line_at(markdown, at))))
    }

    /// Parses `markdown` into events, in which what may not be written is shown as text or leads nowhere.
    pub(super) fn events<'a>(&self, markdown: &'a str) -> Vec<(Event<'a>, usize)> {
        let defuse = |mut event: Event<'a>| {
            match (self.refused(&event), &mut event) {
                (None, _) => {}
                (_, Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. })) => *dest_url = "".into(),
                (Some(piece), _) => event = Event::Text(piece.into()),
            }
            event
        };
        pieces(markdown).map(|(event, at)| (defuse(event), at)).collect()
    }

    fn refused(&self, event: &Event<'_>) -> Option<String> {
        risk(event).filter(|piece| !self.0.contains(piece))
    }
}

/// Each event with its offset, and each block of HTML as one.
fn pieces(markdown: &str) -> impl Iterator<Item = (Event<'_>, usize)> {
    let mut events = parser(markdown).into_offset_iter();
    std::iter::from_fn(move || {
        let (event, range) = events.next()?;
        if event != Event::Start(Tag::HtmlBlock) {
            return Some((event, range.start));
        }
        let lines = events.by_ref().take_while(|(event, _)| *event != Event::End(TagEnd::HtmlBlock));
        let block = lines.fold(String::new(), |block, (event, _)| match event {
            Event::Html(line) | Event::Text(line) => block + &*line,
            _ => block,
        });
        Some((Event::Html(CowStr::from(block)), range.start))
    })
}

/// Returns the HTML or address in `event`, if it could run script.
pub(super) fn risk(event: &Event<'_>) -> Option<String> {
    match event {
        Event::Html(html) | Event::InlineHtml(html) if !is_plain(html) => Some(html.trim().into()),
        Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
            let scheme = dest_url.split_once(':').map(|(scheme, _)| scheme.to_ascii_lowercase());
            let scheme = scheme.filter(|scheme| !scheme.contains(['/', '?', '#']))?;
            (!["http", "https", "mailto", "tel"].contains(&scheme.as_str())).then(|| dest_url.to_string())
        }
        _ => None,
    }
}

fn is_plain(html: &str) -> bool {
    let is_allowed = |tag: &str| {
        matches!(tag, "!-- more --" | "!--more--")
            || PLAIN_TAGS.iter().any(|plain| tag.trim_end().trim_matches('/').trim_end().eq_ignore_ascii_case(plain))
    };
    html.split('<').skip(1).all(|rest| rest.split_once('>').is_some_and(|(tag, _)| is_allowed(tag)))
}

/// Whether what comes after it is outside of any tag, comment or script.
fn is_closed(piece: &str) -> bool {
    let piece = piece.to_ascii_lowercase();
    let count = |text: &str| piece.matches(text).count();
    let last_tag = piece.rfind('<').map_or("", |at| &piece[at..]);
    (last_tag.is_empty() || last_tag.contains('>'))
        && count("\"") % 2 == 0
        && last_tag.matches("='").count() * 2 <= last_tag.matches('\'').count()
        && count("<!--") == count("-->")
        && OPAQUE_TAGS.iter().all(|tag| count(&format!("<{tag}")) == count(&format!("</{tag}")))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::content::{Author, Body, RenderOptions};

    #[test]
    fn an_editor_may_keep_the_files_markup_and_add_none() {
        let map = "<iframe src=\"https://maps.test\"></iframe>";
        let trusted = Trusted::of(&format!("Find <script>us()</script>.\n\n{map}\n"));
        assert_eq!(trusted.refusal(&format!("H<sub>2</sub>O<br/>\n\n{map}\n\n[a](/b:c) <a@b.test>")), None);
        assert_eq!(trusted.refusal("a\nb <script>alert(1)</script>"), Some(("<script>".into(), 2)));
        assert_eq!(trusted.refusal("[a](JavaScript&#58;b)"), Some(("JavaScript:b".into(), 1)));
        assert!(trusted.refusal("<b onclick=a>").is_some());
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn nothing_that_an_editor_types_can_run(
            text in r#"(<script>|</script>|<img src=x onerror=a>|<b|<br>|>| onclick=a|\[a\]\(|javascript:a|\)|\n|\n\n|> |"|`|<!--|a){0,12}"#,
        ) {
            let trusted = Trusted::of("");
            let options = RenderOptions { author: Author::Editor(&trusted), marks_ids: false };
            let html = Body::render(&text, options, |_| None).html;
            for tag in html.split('<').skip(1).map(|rest| rest.split('>').next().unwrap_or_default()) {
                let outside_quotes: String = tag.split('"').step_by(2).collect();
                prop_assert!(!outside_quotes.contains("script") && !outside_quotes.contains(" on"), "{html}");
                prop_assert!(!tag.contains("href=\"javascript:"), "{html}");
            }
        }
    }
}
