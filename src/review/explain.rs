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
    pub files: Vec<Lookup>,
    pub strings: Vec<Lookup>,
    pub settings: Vec<Lookup>,
    /// What it leaves out, or how it may differ from what a visitor gets.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

/// One file, string or setting that a URL uses, and where it was found.
#[derive(Serialize, PartialEq)]
pub struct Lookup {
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
    /// Explains a request. `is_redirect_host` is for one that came to one of the `redirect_hosts`.
    pub fn of(render_request: &RenderRequest, is_redirect_host: bool) -> Self {
        let site = &render_request.site;
        let origin = &render_request.origin;
        let pages = render_request.site.pages();
        let (locale, rest) = origin.split(&site.settings, &render_request.path);
        let mut explanation = Self {
            site: site.name.to_string(),
            stack: site.stack.layers().iter().map(|layer| layer.id.to_string()).collect(),
            locale: site.locale(locale).to_string(),
            status: 200,
            location: None,
            problems: Vec::new(),
            files: Vec::new(),
            strings: Vec::new(),
            settings: setting_lookups(render_request),
            notes: Vec::new(),
        };

        let script_route =
            site.settings.behaviour.routes.iter().find(|route| route.method == "GET" && route.matches(rest).is_some());
        match site.route(&pages, origin, &render_request.path) {
            _ if is_redirect_host => {
                explanation.redirect(308, site.on_canonical_host(&pages, origin, &render_request.path))
            }
            // It is not run, since it could write.
            _ if let Some(route) = script_route => {
                let files: Vec<_> = site.stack.all(&format!("{HANDLERS}{}.rhai", route.script)).collect();
                explanation.files.extend(files.iter().map(|found| file_lookup(&site.stack, *found, &files)));
                explanation
                    .notes
                    .push("a script answers this URL, and was not run, so its status may be another".into());
            }
            Route::Redirect { locale, rest } => explanation.redirect(308, origin.link(&site.settings, locale, &rest)),
            Route::Moved { status, link } => explanation.redirect(status, link),
            Route::File(found) => explanation.files.push(file_lookup(&site.stack, found, &[])),
            Route::Render { locale, view } => explanation.render(render_request, locale, view),
        }
        explanation
    }

    fn redirect(&mut self, status: u16, location: String) {
        self.status = status;
        self.location = Some(location);
    }

    /// Renders `view`, and records its status and the files and strings that it used.
    fn render(&mut self, render_request: &RenderRequest, locale: usize, view: View) {
        let site = &render_request.site;
        let pages = render_request.site.pages();
        let rendering = render_request.render(&pages, locale, &view, Options { trace: true, ..Options::default() });
        match rendering.output {
            Ok(None) if view != View::NotFound => return self.render(render_request, locale, View::NotFound),
            Ok(_) if view == View::NotFound => self.status = 404,
            Ok(_) => {}
            Err(fault) => {
                self.status = 500;
                self.problems = fault.problems;
            }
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
                Note::String { key, set, .. } => {
                    self.strings.push(string_lookup(&site.stack, &strings, key, set.as_deref()))
                }
            }
        }
        for used in files.iter().map(|found| file_lookup(&site.stack, *found, &files)) {
            if !self.files.contains(&used) {
                self.files.push(used);
            }
        }
    }
}

/// Describes a file and those that it hides. A lower file that is `in_use` too, since the upper one extends it, is not
/// hidden.
fn file_lookup(stack: &Stack, found: Found<'_>, in_use: &[Found<'_>]) -> Lookup {
    let lower = std::iter::successors(stack.below(found), |upper| stack.below(*upper));
    let hidden = lower.take_while(|lower| !in_use.iter().any(|used| std::ptr::eq(used.file, lower.file)));
    let left_out = stack.hidden(&found.file.path).filter(|other| other.file.path == found.file.path);
    let hidden = hidden.chain(left_out).map(|lower| lower.label()).collect();
    Lookup {
        name: found.file.path.to_string(),
        layer: Some(found.layer.id.to_string()),
        source: Some(found.label()),
        value: None,
        hidden,
    }
}

fn string_lookup(stack: &Stack, strings: &Strings, key: &str, set: Option<&str>) -> Lookup {
    let mut hits = strings.all(key, set).map_while(Result::ok);
    let winner = hits.next();
    Lookup {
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

fn setting_lookups(render_request: &RenderRequest) -> Vec<Lookup> {
    let used = render_request.site.settings.origins().into_iter().filter_map(|(name, layers)| {
        let ((winner, value), lower) = layers.split_first()?;
        let hidden = lower.iter().map(|(settings, _)| settings.label()).collect();
        Some(Lookup {
            value: Some(if is_secret(&name) { "<secret>".into() } else { value.to_string() }),
            name,
            layer: Some(winner.layer.id.to_string()),
            source: Some(winner.label()),
            hidden,
        })
    });
    used.collect()
}
