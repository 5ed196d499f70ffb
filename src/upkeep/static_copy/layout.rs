//! Which file a static host looks in for each URL.

use std::collections::BTreeMap;

use super::links;
use crate::review::Url;
use crate::settings::MAX_HOPS;
use crate::site::decode_path;
use crate::upkeep::flatten::{FileContent, Files};
use crate::{escape, media};

const INDEX: &str = "index.html";
/// The longest name that common file systems take, in bytes.
const MAX_NAME: usize = 255;

#[derive(Default)]
pub struct Layout {
    files: Files,
    not_found: Files,
    /// Each URL, and the link that it redirects to.
    redirects: BTreeMap<Url, String>,
}

/// Files by their paths in the copy. No path is both a file and a folder.
pub struct PlacedFiles {
    pub files: Files,
    /// What stands in for the redirects.
    pub redirects: Files,
    /// The files that have no place, each as a reason and a path.
    pub left_out: Vec<(&'static str, String)>,
}

impl Layout {
    /// Adds a URL's content. Of two URLs with one file, such as `/promo` and `/promo/index.html`, the first keeps it.
    pub fn add(&mut self, url: &Url, content_type: &str, content: FileContent) {
        let path = if content_type == media::HTML { page_file(url) } else { plain_file(url) };
        self.files.entry(path).or_insert(content);
    }

    pub fn add_plain(&mut self, url: &Url, content: FileContent) {
        self.files.entry(plain_file(url)).or_insert(content);
    }

    pub fn add_not_found(&mut self, url: &Url, content: FileContent) {
        self.not_found.insert(plain_file(url) + ".html", content);
    }

    pub fn add_redirect(&mut self, url: &Url, link: String) {
        self.redirects.insert(url.clone(), link);
    }

    /// Gives each file a path that a file system can hold.
    pub fn finish(mut self) -> PlacedFiles {
        for (path, content) in std::mem::take(&mut self.not_found) {
            self.files.entry(path).or_insert(content);
        }
        let redirect_files: Vec<_> = self.redirects.iter().map(|(url, link)| self.redirect_file(url, link)).collect();
        let mut placed = PlacedFiles { files: Files::new(), redirects: Files::new(), left_out: Vec::new() };
        // From the end, so that the files in a folder come before a file of that folder's name.
        for (path, content) in self.files.into_iter().rev() {
            match placed.free_path(path.clone()) {
                Ok(free) => {
                    placed.files.insert(free, content);
                }
                Err(reason) => placed.left_out.push((reason, path)),
            }
        }
        for (path, content) in redirect_files {
            // Another spelling of a page, such as `/about/`, has its file already.
            if placed.has(&path) {
                continue;
            }
            match placed.free_path(path.clone()) {
                Ok(free) => {
                    placed.redirects.insert(free, content);
                }
                Err(reason) => placed.left_out.push((reason, path)),
            }
        }
        placed
    }

    /// The file for a redirect. Only a browser's window follows a refreshing page, so a picture or feed that has moved
    /// is copied to its old path.
    fn redirect_file(&self, url: &Url, link: &str) -> (String, FileContent) {
        let content_type = media::content_type(&url.path);
        let hop = |from: &Url| links::target(from, self.redirects.get(from)?);
        let end = std::iter::successors(Some(url.clone()), hop).take(MAX_HOPS).last();
        if let Some(end) = end
            && content_type != media::HTML
            && content_type == media::content_type(&end.path)
            && let Some(content) = self.files.get(&plain_file(&end))
        {
            return (plain_file(url), content.clone());
        }
        let page = format!(
            "<!doctype html>\n<meta charset=\"utf-8\"><meta http-equiv=\"refresh\" content=\"0; url={0}\"><link rel=\"canonical\" href=\"{0}\">\n",
            escape::html(link)
        );
        (page_file(url), page.into())
    }
}

impl PlacedFiles {
    /// Where a file for `path` can go, or why it cannot. A page that has a folder's name goes into that folder.
    fn free_path(&self, mut path: String) -> Result<String, &'static str> {
        let is_nameable = decode_path(&format!("/{}", escape::url_path(&path))).is_some();
        if !is_nameable || path.split('/').any(|name| name.is_empty() || name.len() > MAX_NAME) {
            return Err("cannot be a file's name, and was left out");
        }
        if self.has_folder(&path) && media::content_type(&path) == media::HTML {
            path = format!("{path}/{INDEX}");
        }
        let is_in_a_file = path.match_indices('/').any(|(slash, _)| self.has(&path[..slash]));
        if self.has(&path) || self.has_folder(&path) || is_in_a_file {
            return Err("would be both a file and a folder, and was left out");
        }
        Ok(path)
    }

    fn has(&self, path: &str) -> bool {
        self.files.contains_key(path) || self.redirects.contains_key(path)
    }

    fn has_folder(&self, path: &str) -> bool {
        let prefix = format!("{path}/");
        let has_prefix =
            |files: &Files| files.range(prefix.clone()..).next().is_some_and(|(first, _)| first.starts_with(&prefix));
        has_prefix(&self.files) || has_prefix(&self.redirects)
    }
}

/// The path of a URL's file in the copy. A locale's own host gets a folder.
fn plain_file(url: &Url) -> String {
    let folder = url.host.as_ref().map(|host| format!("_hosts/{host}/")).unwrap_or_default();
    format!("{folder}{}", url.path.trim_start_matches('/'))
}

/// The path of a page's file in the copy. A host takes a file's type from its name, so a page with any other name is
/// its folder's index.
fn page_file(url: &Url) -> String {
    let file = plain_file(url);
    if file.is_empty() || file.ends_with('/') {
        file + INDEX
    } else if media::content_type(&url.path) == media::HTML {
        file
    } else {
        format!("{file}/{INDEX}")
    }
}
