//! Why a URL answers as it does: which layer won each time, and which were hidden.

use std::collections::HashSet;
use std::sync::Arc;

use serde::Serialize;

use super::edits::MadeFile;
use crate::layer::{COLLECTIONS, ChangeSet, Edit, EditEffect, FORMS, Found, HANDLERS, SETTINGS, Stack};
use crate::problem::Problem;
use crate::render::{self, Note, Options, RenderRequest, template_of};
use crate::settings::{LayerSettings, SharedLayers, agency_keys, is_secret, parse_toml};
use crate::site::{Route, Site, View};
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
        let edit_layer = site.stack.edits().map(|edits| &edits.layer().id);
        let folders = site.stack.layers().iter().filter(|layer| !layer.in_database).map(|layer| &layer.id);
        let mut explanation = Self {
            site: site.name.to_string(),
            stack: edit_layer.into_iter().chain(folders).map(ToString::to_string).collect(),
            locale: site.locale(locale).to_string(),
            status: 200,
            location: None,
            problems: Vec::new(),
            files: Vec::new(),
            strings: Vec::new(),
            settings: setting_lookups(site),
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
                explanation.files.extend(files.iter().map(|found| file_lookup(site, *found, &files)));
                explanation
                    .notes
                    .push("a script answers this URL, and was not run, so its status may be another".into());
            }
            Route::Redirect { locale, rest } => explanation.redirect(308, origin.link(&site.settings, locale, &rest)),
            Route::Moved { status, link } => explanation.redirect(status, link),
            Route::File(found) => explanation.files.push(file_lookup(site, found, &[])),
            Route::Render { locale, view } => explanation.render(render_request, locale, view),
        }
        if let Some(deletion) = deletion_lookup(render_request) {
            let layer = site.settings.own().edit_layer_id();
            explanation.notes.push(format!("`{}` would answer this URL, but it is deleted in {layer}", deletion.name));
            explanation.files.insert(0, deletion);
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
                Note::Form { name } => {
                    let path = format!("{FORMS}{name}.toml");
                    match site.stack.find(&path).filter(Found::is_edited) {
                        Some(edited) => files.push(edited),
                        None => files.extend(site.stack.all(&path)),
                    }
                }
                Note::String { key, set, .. } => {
                    self.strings.push(string_lookup(&site.stack, &strings, key, set.as_deref()))
                }
            }
        }
        for used in files.iter().map(|found| file_lookup(site, *found, &files)) {
            if !self.files.contains(&used) {
                self.files.push(used);
            }
        }
    }
}

/// Describes a file and those that it hides. A lower file that is `in_use` too, since the upper one extends it, is not
/// hidden.
fn file_lookup(site: &Site, found: Found<'_>, in_use: &[Found<'_>]) -> Lookup {
    let folders = site.stack.without_edits();
    match MadeFile::of(site, found) {
        Some(MadeFile { edit: Some((path, _)), below, .. }) => edit_lookup(site, path, below),
        Some(MadeFile { below: Some(lifted), .. }) => folder_lookup(&folders, lifted, in_use),
        Some(_) | None => folder_lookup(&folders, found, in_use),
    }
}

/// Describes the edit at `path`, which lies over the file `below`.
fn edit_lookup(site: &Site, path: &str, below: Option<Found<'_>>) -> Lookup {
    let mut hidden = Vec::new();
    if let Some(below) = below {
        hidden.push(below.label());
        hidden.extend(folder_lookup(&site.stack.without_edits(), below, &[]).hidden);
    }
    let layer = Some(site.settings.own().edit_layer_id().to_string());
    Lookup { name: path.to_owned(), layer, source: Some(site.edit_label(path)), value: None, hidden }
}

/// Describes the deletion that keeps a page or a file from answering the request, if one does.
fn deletion_lookup(render_request: &RenderRequest) -> Option<Lookup> {
    let site = &render_request.site;
    let edits = site.edits()?;
    let applied = site.stack.edits().filter(|applied| !applied.deleted.is_empty())?;
    let deletions = edits.edits.iter().filter(|(_, edit)| edit.is_deletion());
    let taken_back: ChangeSet = deletions.map(|(path, _)| (path.clone(), None)).collect();
    let shared = SharedLayers::of_chain(&site.settings.layers);
    let restored = site.with_edits(Some(Arc::new(edits.with_changes(&taken_back))), &shared).ok()?;

    let pages = restored.pages();
    let (path, found) = match restored.route(&pages, &render_request.origin, &render_request.path) {
        Route::File(found) => (&*found.file.path, found),
        Route::Render { locale, view: View::Page { page, .. } } => {
            let page = &pages.all[page];
            let source = &page.versions[locale].as_ref()?.source;
            let deletions = edits.of_page(&page.name).filter(|(.., edit)| edit.is_deletion());
            // A translation is deleted by itself, or with the whole page.
            let (path, ..) = deletions.min_by_key(|(_, deleted, _)| deleted.locale != source.locale.tag())?;
            (path, source.found(&restored.stack)?)
        }
        Route::Render { .. } | Route::Redirect { .. } | Route::Moved { .. } => return None,
    };
    let below = MadeFile::of(&restored, found).map_or(Some(found), |made| made.below)?;
    let is_applied = matches!(applied.effects.get(path), Some(EditEffect::Applied { file: None, .. }));
    if !is_applied || !applied.deleted.contains(&below.file.path) {
        return None;
    }
    Some(Lookup { value: Some("deleted".into()), ..edit_lookup(site, path, Some(below)) })
}

fn folder_lookup(stack: &Stack, found: Found<'_>, in_use: &[Found<'_>]) -> Lookup {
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

fn setting_lookups(site: &Site) -> Vec<Lookup> {
    let own = site.settings.own();
    let edited_keys = edited_keys(site);
    let keys_in_folder = dotted_keys(LayerSettings::read(own.layer.clone()).table());
    let mut lookups = Vec::new();
    for (name, layers) in site.settings.origins() {
        let Some(((winner, value), lower)) = layers.split_first() else { continue };
        let mut lookup = Lookup {
            value: Some(if is_secret(&name) { "<secret>".into() } else { value.to_string() }),
            name,
            layer: Some(winner.layer.id.to_string()),
            source: Some(winner.label()),
            hidden: lower.iter().map(|(settings, _)| settings.label()).collect(),
        };
        if edited_keys.contains(&lookup.name) {
            lookup.layer = Some(own.edit_layer_id().to_string());
            lookup.source = Some(site.edit_label(SETTINGS));
            if keys_in_folder.contains(&lookup.name) {
                lookup.hidden.insert(0, own.label());
            }
        }
        lookups.push(lookup);
    }
    lookups
}

/// Lists the settings that the edit layer sets. While they clash with the files, only the agency's are used.
fn edited_keys(site: &Site) -> HashSet<String> {
    let edit = site.edit(SETTINGS);
    if !site.settings.own().edit_problems.is_empty() {
        return dotted_keys(agency_keys(edit));
    }
    dotted_keys(parse_toml(edit.and_then(Edit::keys).unwrap_or_default()).unwrap_or_default())
}

/// Names each value in `table`, at any depth, as `params.phone`.
fn dotted_keys(table: toml::Table) -> HashSet<String> {
    let mut keys = HashSet::new();
    for (key, value) in table {
        if let toml::Value::Table(inner) = value {
            keys.extend(dotted_keys(inner).iter().map(|inner| format!("{key}.{inner}")));
        } else {
            keys.insert(key);
        }
    }
    keys
}
