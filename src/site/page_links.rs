//! Where the links in a page's text lead. Each is given from the root, so that it leads to the same place from a list,
//! a feed and a static copy.

use super::{Origin, Route, Site, View, is_rendered};
use crate::content::{Pages, file_folders, is_page_link, without_root_mark};
use crate::layer::{CONTENT, is_markdown};
use crate::link::{self, folder_of, join};
use crate::{escape, html_links, media};

/// The links of one page or record in one locale.
pub struct PageLinks<'a> {
    site: &'a Site,
    pages: &'a Pages,
    origin: &'a Origin,
    locale: usize,
    /// The path in a layer that links to Markdown files start from.
    file: &'a str,
    /// The folder of its file, with and without a locale's folder above it.
    file_folders: [String; 2],
    /// Its URL after the locale's prefix, taken as a folder and as a file in one. The likelier is first.
    url_folders: [&'a str; 2],
}

impl<'a> PageLinks<'a> {
    /// Makes the resolver for a page. Returns `None` if the page is not shown in `locale`.
    pub fn of(site: &'a Site, pages: &'a Pages, origin: &'a Origin, page: usize, locale: usize) -> Option<Self> {
        let page = &pages.all[page];
        let version = page.versions[locale].as_ref()?;
        let file_folders = file_folders(page, &version.source);
        let mut url_folders = [folder_of(&version.path), version.path.trim_end_matches('/')];
        if version.source.is_index() {
            url_folders.reverse();
        }
        Some(Self { site, pages, origin, locale, file: &version.source.path, file_folders, url_folders })
    }

    /// Makes the resolver for a text that has no file, but counts as lying in `folder`, such as `content/dishes/`. It
    /// is shown at `url`, which is a path after the locale's prefix.
    pub fn in_folder(
        site: &'a Site,
        pages: &'a Pages,
        origin: &'a Origin,
        folder: &'a str,
        url: &'a str,
        locale: usize,
    ) -> Self {
        let below_content = folder_of(&folder[CONTENT.len() - 1..]);
        let file_folders = [below_content.to_owned(), below_content.to_owned()];
        let url_folders = [folder_of(url), url.trim_end_matches('/')];
        Self { site, pages, origin, locale, file: folder, file_folders, url_folders }
    }

    /// Returns `html` with each of its links resolved.
    pub fn resolve_all(&self, html: &str) -> String {
        html_links::replace(html, |written| self.resolve(written))
    }

    /// Whether [`PageLinks::resolve_all`] could change `written`. One from the root may name a Markdown file, or spell
    /// a file's name another way.
    pub fn may_change(written: &str) -> bool {
        let may_be_respelt = written.contains('%') || !written.is_ascii();
        link::is_relative(written) || is_page_link(written) || (link::is_from_root(written) && may_be_respelt)
    }

    /// The link to put in place of `written`, if it needs another.
    fn resolve(&self, written: &str) -> Option<String> {
        if link::is_relative(written) {
            return Some(self.find(written).unwrap_or_else(|| self.guess(written)));
        }
        if !Self::may_change(written) {
            return None;
        }
        link::readings(written).iter().find_map(|(path, suffix)| {
            let found = self.markdown_link(path).or_else(|| self.plain_file_link(path))?;
            Some(found + *suffix)
        })
    }

    /// The link to what a relative link names, if the site has it.
    pub fn find(&self, written: &str) -> Option<String> {
        link::readings(without_root_mark(written)).iter().find_map(|(path, suffix)| {
            let found = self
                .markdown_link(path)
                .or_else(|| self.find_beside_file(path))
                .or_else(|| self.find_beside_url(path))?;
            Some(found + *suffix)
        })
    }

    /// Links to the page whose Markdown file `path` names.
    fn markdown_link(&self, path: &str) -> Option<String> {
        if !is_markdown(path) {
            return None;
        }
        self.page_link(self.pages.linked(self.file, &escape::url_path(path).to_string())?)
    }

    /// Looks `path` up from the folder of the page's file.
    fn find_beside_file(&self, path: &str) -> Option<String> {
        let file = self.file_folders.iter().find_map(|folder| self.file_link(&join(folder, path)));
        file.or_else(|| self.page_link(self.pages.named(join(&self.file_folders[1], path).trim_matches('/'))?))
    }

    /// Looks `path` up from the page's URL.
    fn find_beside_url(&self, path: &str) -> Option<String> {
        self.url_folders.iter().find_map(|folder| {
            self.file_link(&join(folder, path)).or_else(|| self.route_link(&self.in_locale(folder, path)))
        })
    }

    /// Guesses the link for something that the site does not have. A file would have no locale's prefix, and a page
    /// would.
    fn guess(&self, written: &str) -> String {
        let (path, suffix) = link::split_suffix(without_root_mark(written));
        let path = link::decode(path);
        let is_file = path.rsplit('/').next().is_some_and(|name| name.trim_start_matches('.').contains('.'))
            && media::content_type(&path) != media::HTML;
        let target =
            if is_file { join(&self.file_folders[1], &path) } else { self.in_locale(self.url_folders[0], &path) };
        format!("{}{suffix}", escape::url_path(&target))
    }

    /// Joins `path` to a folder that is under the locale's prefix.
    fn in_locale(&self, folder: &str, path: &str) -> String {
        join(&self.origin.path(&self.site.settings, self.locale, folder), path)
    }

    fn page_link(&self, page: usize) -> Option<String> {
        let version = self.pages.all[page].versions[self.locale].as_ref()?;
        Some(self.origin.link(&self.site.settings, self.locale, &version.path))
    }

    fn plain_file_link(&self, path: &str) -> Option<String> {
        let found = self.site.static_file(path)?;
        if is_rendered(&found) { None } else { Some(escape::url_path(path).to_string()) }
    }

    /// Links to a static file. A `.tera` file is linked to in the page's locale.
    fn file_link(&self, path: &str) -> Option<String> {
        if is_rendered(&self.site.static_file(path)?) {
            return Some(self.origin.link(&self.site.settings, self.locale, path));
        }
        Some(escape::url_path(path).to_string())
    }

    /// The link to whatever a request for `path` would get.
    fn route_link(&self, path: &str) -> Option<String> {
        let settings = &self.site.settings;
        let rest = self.origin.split(settings, path).1;
        let is_scripted = settings.behaviour.routes.iter().any(|route| route.matches(rest).is_some());
        match self.site.route(self.pages, self.origin, path) {
            _ if is_scripted => Some(escape::url_path(path).to_string()),
            Route::Render { view: View::NotFound, .. } => None,
            Route::Redirect { locale, rest } => Some(self.origin.link(settings, locale, &rest)),
            Route::File(_) | Route::Render { .. } | Route::Moved { .. } => Some(escape::url_path(path).to_string()),
        }
    }
}
