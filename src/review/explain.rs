//! Why a URL answers as it does: which layer won each time, and which were hidden.

use serde::Serialize;

use crate::layer::{COLLECTIONS, Found, HANDLERS, Stack};
use crate::problem::Problem;
use crate::render::{self, Note, Options, RenderRequest, template_of};
use crate::settings::is_secret;
use crate::site::{Route, View};
use crate::strings::{Place, Strings};
use crate::template::Linker;

#[derive(Serialize)]
pub struct Explanation {
    pub site: String,
    pub stack: Vec<String>,
    pub locale: String,
    pub status: u16,
    pub location: Option<String>,
    pub problems: Vec<Problem>,
    pub files: Vec<Used>,
    pub strings: Vec<Used>,
    pub settings: Vec<Used>,
    /// What it leaves out, or how it may differ from what a visitor gets.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

#[derive(Serialize, PartialEq)]
pub struct Used {
    /// A path within a layer, or a key.
    pub name: String,
    pub layer: Option<String>,
    /// The file that won.
    pub source: Option<String>,
    pub value: Option<String>,
    /// The files that lost, highest first.
    pub hidden: Vec<String>,
}

impl Explanation {
    /// `redirects` is for a visit that came to one of the `redirect_hosts`.
    pub fn of(render_request: &RenderRequest, redirects: bool) -> Self {
        let (site, origin, pages) = (&render_request.site, &render_request.origin, render_request.site.pages());
        let locale = origin.split(&site.settings, &render_request.path).0;
        let mut this = Self {
            site: site.name.to_string(),
            stack: site.stack.layers().iter().map(|layer| layer.id.to_string()).collect(),
            locale: site.locale(locale).to_string(),
            status: 200,
            location: None,
            problems: Vec::new(),
            files: Vec::new(),
            strings: Vec::new(),
            settings: settings(render_request),
            notes: Vec::new(),
        };
        let rest = origin.split(&site.settings, &render_request.path).1;
        let scripted =
            site.settings.behaviour.routes.iter().find(|route| route.method == "GET" && route.matches(rest).is_some());
        match site.route(&pages, origin, &render_request.path) {
            _ if redirects => {
                (this.status, this.location) = (308, Some(site.on_canonical_host(&pages, origin, &render_request.path)))
            }
            // It is not run, since it could write.
            _ if let Some(route) = scripted => {
                let files: Vec<_> = site.stack.all(&format!("{HANDLERS}{}.rhai", route.script)).collect();
                this.files.extend(files.iter().map(|found| file(&site.stack, *found, &files)));
                this.notes.push("a script answers this URL, and was not run, so its status may be another".into());
            }
            Route::Redirect { locale, rest } => {
                (this.status, this.location) = (308, Some(origin.link(&site.settings, locale, &rest)))
            }
            Route::Moved { status, link } => (this.status, this.location) = (status, Some(link)),
            Route::File(found) => this.files.push(file(&site.stack, found, &[])),
            Route::Render { locale, view } => this.render(render_request, locale, view),
        }
        this
    }

    fn render(&mut self, render_request: &RenderRequest, locale: usize, view: View) {
        let (site, pages) = (&render_request.site, render_request.site.pages());
        let rendering = render_request.render(&pages, locale, &view, Options { trace: true, ..Options::default() });
        match rendering.output {
            Ok(None) if view != View::NotFound => return self.render(render_request, locale, View::NotFound),
            Ok(_) if view == View::NotFound => self.status = 404,
            Ok(_) => {}
            Err(fault) => (self.status, self.problems) = (500, fault.problems),
        }
        let mut files = Vec::new();
        if let View::Page { page, .. } = view {
            files.extend(
                pages.all[page].versions[locale].as_ref().and_then(|version| version.source.found(&site.stack)),
            );
        }
        if let View::Record { collection, .. } | View::Api(collection) = &view {
            files.extend(site.stack.all(&format!("{COLLECTIONS}{collection}.toml")));
        }
        if let Ok(Some(entry)) = template_of(site, &pages, locale, &view) {
            files.extend(
                Linker::new(render::templates(site))
                    .link(entry)
                    .map_or_else(|_| vec![entry], |plan| plan.nodes.iter().map(|node| node.found).collect()),
            );
        }
        let strings = site.strings(site.locale(locale), &render_request.edits);
        for note in &rendering.notes {
            match note {
                Note::Markdown { .. } => {}
                Note::Asset { path, .. } | Note::Picture { path } => files.extend(site.static_file(path)),
                Note::String { key, set, .. } => self.strings.push(string(&site.stack, &strings, key, set.as_deref())),
            }
        }
        for used in files.iter().map(|found| file(&site.stack, *found, &files)) {
            if !self.files.contains(&used) {
                self.files.push(used);
            }
        }
    }
}

/// A lower file that is `in_use` too, since the upper one extends it, is not hidden.
fn file(stack: &Stack, found: Found<'_>, in_use: &[Found<'_>]) -> Used {
    let lower = std::iter::successors(stack.below(found), |upper| stack.below(*upper));
    let hidden = lower.take_while(|lower| !in_use.iter().any(|used| std::ptr::eq(used.file, lower.file)));
    let left_out = stack.hidden(&found.file.path).filter(|other| other.file.path == found.file.path);
    let hidden = hidden.chain(left_out).map(|lower| lower.label()).collect();
    Used {
        name: found.file.path.to_string(),
        layer: Some(found.layer.id.to_string()),
        source: Some(found.label()),
        value: None,
        hidden,
    }
}

fn string(stack: &Stack, strings: &Strings, key: &str, set: Option<&str>) -> Used {
    let mut hits = strings.all(key, set).map_while(Result::ok);
    let winner = hits.next();
    Used {
        name: set.map_or_else(|| key.to_owned(), |set| format!("{set}: {key}")),
        layer: winner.map(|hit| {
            if let Place::File(file) = hit.place {
                stack.layers()[file.depth].id.to_string()
            } else {
                "database".into()
            }
        }),
        source: winner.map(|hit| hit.label()),
        value: winner.map(|hit| hit.message.general().written.to_string()),
        // The default locale's text is a fallback, not something that a translation hides.
        hidden: hits
            .filter(|lower| winner.is_some_and(|winner| winner.locale.language() == lower.locale.language()))
            .map(|hit| hit.label())
            .collect(),
    }
}

fn settings(render_request: &RenderRequest) -> Vec<Used> {
    let used = render_request.site.settings.origins().into_iter().filter_map(|(name, layers)| {
        let ((winner, value), lower) = layers.split_first()?;
        let hidden = lower.iter().map(|(declared, _)| declared.label()).collect();
        Some(Used {
            value: Some(if is_secret(&name) { "<secret>".into() } else { value.to_string() }),
            name,
            layer: Some(winner.layer.id.to_string()),
            source: Some(winner.label()),
            hidden,
        })
    });
    used.collect()
}
