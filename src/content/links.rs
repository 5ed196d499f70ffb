//! Where the links in Markdown lead.

use pulldown_cmark::{CowStr, Event, LinkType, Tag};

use super::markdown::parser;
use super::sources::FileName;
use super::{Page, Pages, Source};
use crate::layer::{CONTENT, is_markdown};
use crate::text::Lines;
use crate::{html_links, link};

/// Points `event` at its page if it is a link to a Markdown file. `link_to` gives the URL of a file's page.
pub(super) fn resolve<'a>(event: Event<'a>, link_to: &impl Fn(&str) -> Option<String>) -> Event<'a> {
    match event {
        Event::Start(Tag::Link { link_type, dest_url, title, id }) => {
            let to_page = split_page_link(&dest_url).and_then(|(file, rest)| Some(CowStr::from(link_to(file)? + rest)));
            Event::Start(Tag::Link { link_type, dest_url: to_page.unwrap_or(dest_url), title, id })
        }
        other => other,
    }
}

/// Splits a link to a Markdown file into the file, and its query and fragment.
fn split_page_link(written: &str) -> Option<(&str, &str)> {
    let (file, suffix) = link::split_suffix(written);
    let is_local = link::is_relative(file) || link::is_from_root(file);
    (is_local && is_markdown(file)).then_some((file, suffix))
}

/// Whether a link is to a Markdown file of the site.
pub fn is_page_link(written: &str) -> bool {
    split_page_link(written).is_some()
}

/// Turns Zola's `@/`, which stands for `content/`, into `/`.
pub fn without_root_mark(written: &str) -> &str {
    written.strip_prefix('@').filter(|rest| rest.starts_with('/')).unwrap_or(written)
}

/// Each link and picture in `markdown`, those in its HTML included, with its offset.
pub fn links_in(markdown: &str) -> Vec<(String, usize)> {
    let mut links = Vec::new();
    for (event, range) in parser(markdown).into_offset_iter() {
        match event {
            Event::Start(Tag::Link { link_type: LinkType::Email, .. }) => {}
            Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                links.push((dest_url.into_string(), range.start));
            }
            Event::Start(Tag::HtmlBlock) | Event::InlineHtml(_) if !markdown[..range.start].ends_with("{{") => {
                let found = html_links::find(&markdown[range.clone()]);
                links.extend(found.into_iter().map(|(link, offset)| (link, range.start + offset)));
            }
            _ => {}
        }
    }
    links
}

/// The folders that a relative link in `source` starts from, as paths below `content`: that of its file, and the same
/// without a locale's folder. `content/de/team/index.md` has `/de/team` and `/team`.
pub fn file_folders(page: &Page, source: &Source) -> [String; 2] {
    let own = link::folder_of(&source.path[CONTENT.len() - 1..]);
    let name = format!("/{}", page.name);
    let shared = if source.is_index() { name.trim_end_matches('/') } else { link::folder_of(&name) };
    [own.to_owned(), shared.to_owned()]
}

impl Source {
    /// Whether it is its folder's page: it is named `index` or `_index`, in any language.
    pub fn is_index(&self) -> bool {
        self.is_section_file() || self.path.rsplit('/').next().is_some_and(|name| name.starts_with("index."))
    }
}

/// The Markdown files that the body of `text` links to, each with its line.
pub fn page_links(text: &str, body_start: usize) -> Vec<(String, usize)> {
    let lines = Lines::of(text);
    let links = parser(&text[body_start..]).into_offset_iter().filter_map(|(event, range)| match event {
        Event::Start(Tag::Link { dest_url, .. }) => {
            Some((split_page_link(&dest_url)?.0.to_owned(), lines.at(body_start + range.start)))
        }
        _ => None,
    });
    links.collect()
}

impl Pages {
    /// The page that a link to a Markdown file means, written in the file at `from`.
    pub fn linked(&self, from: &str, link: &str) -> Option<usize> {
        let link = percent_encoding::percent_decode_str(link).decode_utf8().ok()?;
        let from_root = link.strip_prefix("@/").or_else(|| link.strip_prefix('/'));
        let mut segments: Vec<&str> =
            if from_root.is_some() { Vec::new() } else { from.strip_prefix(CONTENT)?.split('/').collect() };
        segments.pop();
        for segment in from_root.unwrap_or(&link).split('/') {
            match segment {
                "." => {}
                ".." => {
                    segments.pop()?;
                }
                name => segments.push(name),
            }
        }
        self.named(&FileName::read(&format!("{CONTENT}{}", segments.join("/")), &self.locales, |_| false).page)
    }
}
