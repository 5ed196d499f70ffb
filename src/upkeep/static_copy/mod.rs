//! A site as plain files, for a host that runs nothing.

mod layout;
mod links;
mod out_folder;

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::Path;

use layout::Layout;
use out_folder::OutFolder;

use super::flatten::FileContent;
use crate::images::Resized;
use crate::problem::Problem;
use crate::render::{Input, RenderOutput};
use crate::review::{CrawlResponse, Crawler, Url};
use crate::site::{API, Route, View};
use crate::store::Upload;
use crate::{images, media, render};

/// What a build wrote, and what it could not.
#[derive(Default, serde::Serialize)]
pub struct BuildReport {
    pub files: usize,
    /// Each reason, with the URLs that it holds for.
    pub needs_server: BTreeMap<&'static str, BTreeSet<String>>,
    pub problems: BTreeSet<Problem>,
}

/// Writes the crawler's site as static files in `out`.
pub fn build(crawler: &Crawler, out: &Path) -> io::Result<BuildReport> {
    let out = OutFolder::open(out)?;
    let mut copy = StaticCopy {
        crawler,
        report: BuildReport::default(),
        layout: Layout::default(),
        linked: crawler.other_spellings(),
        pictures: BTreeSet::new(),
    };
    copy.add_urls();
    copy.add_pictures();
    copy.note_settings();
    let StaticCopy { mut report, layout, .. } = copy;
    let placed = layout.finish();
    for (reason, path) in placed.left_out {
        report.add_needs_server(reason, format!("/{path}"));
    }
    out.write(&placed.files, &placed.redirects)?;
    Ok(BuildReport { files: placed.files.len() + placed.redirects.len(), ..report })
}

impl BuildReport {
    fn add_needs_server(&mut self, reason: &'static str, url: impl ToString) {
        self.needs_server.entry(reason).or_default().insert(url.to_string());
    }
}

/// A copy that is being gathered.
struct StaticCopy<'a> {
    crawler: &'a Crawler,
    report: BuildReport,
    layout: Layout,
    /// What is linked to. A static host knows no other spellings of a URL, so each one that is in use needs a file.
    linked: BTreeSet<Url>,
    /// The resized pictures and uploads that are linked to.
    pictures: BTreeSet<Url>,
}

impl StaticCopy<'_> {
    /// Adds all of the site's URLs, and then those that its links spell another way.
    fn add_urls(&mut self) {
        let crawler = self.crawler;
        let mut fetched = BTreeSet::new();
        let mut queue = crawler.urls();
        while !queue.is_empty() {
            for (url, response) in crawler.fetch_all(queue, |url| fetched.contains(url)) {
                self.add(&url, response);
                fetched.insert(url);
            }
            queue = std::mem::take(&mut self.linked);
            queue.retain(|url| {
                !fetched.contains(url) && !matches!(crawler.route(url), Route::Render { view: View::NotFound, .. })
            });
        }
    }

    fn add(&mut self, url: &Url, response: CrawlResponse) {
        match response {
            CrawlResponse::Fault(problems) => self.report.problems.extend(problems),
            CrawlResponse::File(_) => self.add_file(url),
            CrawlResponse::Redirect(link) => {
                self.linked.extend(links::target(url, &link));
                self.layout.add_redirect(url, link);
            }
            CrawlResponse::NotFound(Some(page)) if url.path.ends_with(Url::MISSING) => {
                let content = self.follow_links(url, &page);
                self.layout.add_not_found(url, content);
            }
            CrawlResponse::NotFound(_) => {}
            CrawlResponse::Rendered { is_guarded: true, .. } => {
                self.report.add_needs_server("is for members only, and was left out", url)
            }
            CrawlResponse::Rendered { .. } if url.path.starts_with(API) => {
                self.report.add_needs_server("is a JSON API, and was left out", url)
            }
            CrawlResponse::Rendered { output, inputs, .. } => {
                self.note_inputs(url, &output, &inputs);
                let content = self.follow_links(url, &output);
                // A page at this URL keeps the crawl from seeing the site's 404 page, and stands in for it.
                if url.path == Url::MISSING {
                    self.layout.add_not_found(url, content.clone());
                }
                self.layout.add(url, output.content_type, content);
            }
        }
    }

    fn add_file(&mut self, url: &Url) {
        let Some(found) = self.crawler.file(url) else { return };
        let content_type = media::content_type(&found.file.path);
        if let Ok(text) = found.text() {
            self.linked.extend(links::in_file(url, content_type, &text));
        }
        self.layout.add(url, content_type, FileContent::of(found));
    }

    /// Notes what `output` links to, and returns it with links that lead the same way from a static host.
    fn follow_links(&mut self, url: &Url, output: &RenderOutput) -> FileContent {
        let text = String::from_utf8_lossy(&output.body);
        self.pictures.extend(links::with_prefix(url, &text, images::PATH));
        self.pictures.extend(links::with_prefix(url, &text, Upload::PATH));
        if output.content_type != media::HTML {
            self.linked.extend(links::in_file(url, output.content_type, &text));
            return FileContent::Bytes(output.body.to_vec());
        }
        links::in_page(url, &text, &mut self.linked).into()
    }

    fn note_inputs(&mut self, url: &Url, output: &RenderOutput, inputs: &[Input]) {
        let has_form = memchr::memmem::find(&output.body, b"/_/forms/").is_some();
        if has_form {
            self.report.add_needs_server("has a form", url);
        }
        for input in inputs {
            let reason = match input {
                // The sitemap's parts have paths of their own too.
                Input::Query(_) | Input::WholeQuery if !has_form && url.path != View::SITEMAP => "reads the query",
                Input::Member => "depends on who is signed in",
                Input::Minute => "shows the time, which stays that of the build",
                _ => continue,
            };
            self.report.add_needs_server(reason, url);
        }
    }

    fn note_settings(&mut self) {
        let settings = &self.crawler.site.settings;
        for route in &settings.behaviour.routes {
            self.report.add_needs_server("is a script, and was left out", &route.key);
        }
        for redirect in settings.behaviour.redirects.iter().filter(|redirect| redirect.from.ends_with('*')) {
            self.report.add_needs_server("redirects any path below it", &redirect.from);
        }
        if !settings.behaviour.headers.is_empty() {
            self.report.add_needs_server("has `[headers]`, which were left out", "/");
        }
        if settings.detect_locale {
            self.report.add_needs_server("chooses the visitor's language", "/");
        }
    }

    fn add_pictures(&mut self) {
        let Crawler { site, database, .. } = self.crawler;
        for url in std::mem::take(&mut self.pictures) {
            let bytes = match Resized::at(&url.path, database) {
                Some(sized) => {
                    render::resized(site, database, &sized).map_err(|_| "cannot be resized, and was left out")
                }
                None => self.uploaded_picture(&url).ok_or("is an upload that is no picture, and was left out"),
            };
            match bytes {
                Ok(bytes) => self.layout.add_plain(&url, FileContent::Bytes(bytes)),
                Err(reason) => self.report.add_needs_server(reason, &url),
            }
        }
    }

    /// Reads the upload at `url`, without its location, if it is a picture. A static host would run any other upload as
    /// what its name says.
    fn uploaded_picture(&self, url: &Url) -> Option<Vec<u8>> {
        if !Resized::can_be_made_of(&url.path) {
            return None;
        }
        let id = Upload::id_in(&url.path)?;
        let (upload, mut bytes) =
            self.crawler.database.with(async |unit| unit.upload_with_content(id).await).ok()??;
        if !upload.content_type.starts_with("image/") {
            return None;
        }
        images::location::blank(&mut bytes);
        Some(bytes)
    }
}
