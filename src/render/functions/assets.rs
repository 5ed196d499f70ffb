//! `asset()` and `strings_url()`: URLs with the hash of their content.

use std::time::Duration;

use tera::{Kwargs, State, TeraResult, Value};

use super::links::read_link;
use crate::digest::Digest;
use crate::escape;
use crate::layer::Found;
use crate::render::cache::page_cache::Cached;
use crate::render::state::input::Input;
use crate::render::state::notes::Note;
use crate::render::state::options::Options;
use crate::render::state::request::RenderRequest;
use crate::render::state::scope::Scope;
use crate::site::{Route, View, content_digest, is_rendered};

/// How long a page waits for the hash of a `.tera` file, before it links to it without one.
const RENDER_TIME: Duration = Duration::from_millis(250);

/// `asset()`: the URL of a static file, with the hash of its content.
pub fn asset(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let written = arguments.must_get::<&str>("path")?;
    if written.starts_with("https://") || written.starts_with("http://") {
        return Ok(written.into());
    }
    let (path, suffix) = file_named(scope, written);
    let fragment = suffix.find('#').map_or("", |start| &suffix[start..]);
    let chosen = localized(scope, &path);
    scope.note(chosen.is_some(), || Note::Asset {
        path: chosen.as_ref().map_or(&path, |(path, _)| path).clone(),
        found: chosen.is_some(),
    });
    let (path, digest) = match chosen {
        Some((path, found)) if is_rendered(&found) => rendered_file(scope, path),
        Some((path, found)) => (path, content_digest(found)),
        None => (path, None),
    };
    Ok((versioned(&path, digest) + fragment).into())
}

/// Splits what a template wrote into the file's path, and the query and fragment after it.
pub fn file_named<'a>(scope: &Scope, written: &'a str) -> (String, &'a str) {
    read_link(written, |path| localized(scope, path).is_some())
}

/// Finds the static file for `path` in the render's locale. The highest layer's file wins, and within a layer
/// `logo.de.png` beats `logo.png`.
pub fn localized<'a>(scope: &'a Scope, path: &str) -> Option<(String, Found<'a>)> {
    let name_end = path.rfind('.').filter(|dot| !path[*dot..].contains('/')).unwrap_or(path.len());
    let (stem, extension) = path.split_at(name_end);
    let locales = &scope.strings().catalog.steps[0].locales;
    let variants = locales
        .iter()
        .flat_map(|locale| [locale.tag().to_owned(), locale.tag().to_lowercase()])
        .map(|tag| format!("{stem}.{tag}{extension}"));
    let found =
        variants.chain([path.to_owned()]).filter_map(|path| scope.site().static_file(&path).map(|found| (path, found)));
    found.min_by_key(|(_, found)| found.depth)
}

/// Returns the path and the hash of a `.tera` file. Languages share one URL for a `.tera` file unless it comes out
/// differently in them.
fn rendered_file(scope: &Scope, path: String) -> (String, Option<Digest>) {
    let own_path = scope.render_request.origin.path(scope.settings(), scope.locale, &path);
    // Two such files could each hold the other's hash.
    if matches!(scope.view, View::File(_)) {
        return (own_path, None);
    }
    let shared = digest_at(scope, &path);
    let own = if own_path == path { shared } else { digest_at(scope, &own_path) };
    (if own == shared { path } else { own_path }, own)
}

/// `strings_url()`: the URL of the locale's strings for scripts.
pub fn strings_url(scope: &Scope, _: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let path = View::bundle_path(scope.site().locale(scope.locale));
    Ok(versioned(&path, digest_at(scope, &path)).into())
}

fn versioned(path: &str, digest: Option<Digest>) -> String {
    let path = escape::url_path(path);
    match digest {
        Some(digest) => format!("{path}?v={}", digest.short()),
        None => path.to_string(),
    }
}

/// Returns the hash of what is rendered at `path`. The inputs that it read count as this render's too.
fn digest_at(scope: &Scope, path: &str) -> Option<Digest> {
    let render_request = RenderRequest {
        path: path.to_owned(),
        query: String::new(),
        rejected_form: None,
        marks: None,
        ..scope.render_request.clone()
    };
    let Route::Render { locale, view: view @ (View::File(_) | View::Bundle { .. }) } =
        scope.site().route(&scope.pages, &render_request.origin, path)
    else {
        return None;
    };
    let mut inputs = Vec::new();
    let output = match render_request.cached_with_inputs(|input| inputs.push(input.clone())) {
        Some(Cached::Output(output)) => Some(output),
        Some(Cached::Overrun(_)) => None,
        None => {
            let rendering =
                render_request.render(&scope.pages, locale, &view, Options { time: RENDER_TIME, trace: false });
            // An overrun is not cached: the file has longer than this when it is asked for itself.
            // A script's template may see records that are never committed.
            let may_be_uncommitted =
                matches!(scope.view, View::Template { .. }) && rendering.inputs.contains(&Input::Records);
            if rendering.output.is_ok() && !may_be_uncommitted {
                render_request.insert_in_cache(&rendering);
            }
            inputs = rendering.inputs;
            rendering.output.ok().flatten()
        }
    };
    for input in inputs {
        scope.read(input);
    }
    output.map(|output| output.digest)
}
