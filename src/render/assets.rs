//! `asset()`: a static file's URL, with the hash of its content.

use std::time::Duration;

use tera::{Kwargs, State, TeraResult, Value};

use super::links::split_link;
use super::scope::{Note, Scope};
use super::{Cached, Options, Visit};
use crate::digest::Digest;
use crate::escape;
use crate::layer::Found;
use crate::site::{View, content_digest, is_rendered};

/// How long a page waits for the hash of a `.tera` file, before it links to it without one.
const RENDER_TIME: Duration = Duration::from_millis(250);

pub fn asset(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let written = arguments.must_get::<&str>("path")?;
    if written.starts_with("https://") || written.starts_with("http://") {
        return Ok(written.into());
    }
    let (path, suffix) = split_link(written);
    let fragment = suffix.find('#').map_or("", |start| &suffix[start..]);
    let chosen = localized(scope, &path);
    scope.note(chosen.is_some(), || Note::Asset {
        path: chosen.as_ref().map_or(&path, |(path, _)| path).clone(),
        found: chosen.is_some(),
    });
    let (path, digest) = match chosen {
        Some((path, found)) if is_rendered(&found) => rendered(scope, path, found),
        Some((path, found)) => (path, content_digest(found)),
        None => (path, None),
    };
    let version = digest.map(|digest| format!("?v={}", digest.short())).unwrap_or_default();
    Ok(format!("{}{version}{fragment}", escape::url_path(&path)).into())
}

/// The highest layer's file wins, and within a layer `logo.de.png` beats `logo.png`.
fn localized<'a>(scope: &'a Scope, path: &str) -> Option<(String, Found<'a>)> {
    let name_end = path.rfind('.').filter(|dot| !path[*dot..].contains('/')).unwrap_or(path.len());
    let (stem, extension) = path.split_at(name_end);
    let locales = &scope.strings().catalog.rounds[0].locales;
    let variants = locales
        .iter()
        .flat_map(|locale| [locale.tag().to_owned(), locale.tag().to_lowercase()])
        .map(|tag| format!("{stem}.{tag}{extension}"));
    let found =
        variants.chain([path.to_owned()]).filter_map(|path| scope.site().static_file(&path).map(|found| (path, found)));
    found.min_by_key(|(_, found)| found.depth)
}

/// Languages share one URL for a `.tera` file unless it comes out differently in them.
fn rendered(scope: &Scope, path: String, found: Found<'_>) -> (String, Option<Digest>) {
    let (origin, settings) = (&scope.visit.origin, scope.settings());
    let home = origin.home_locale(settings);
    let own_path = origin.path(settings, scope.locale, &path);
    // Two such files could each hold the other's hash.
    if matches!(scope.view, View::File(_)) {
        return (own_path, None);
    }
    let digest_at = |locale: usize, path: &str| {
        let visit = Visit { path: path.to_owned(), query: String::new(), ..scope.visit.clone() };
        let mut inputs = Vec::new();
        let digest = match visit.cached_noting(|input| inputs.push(input.clone())) {
            Some(Cached::Answer(answer)) => Some(answer.digest),
            Some(Cached::Overrun(_)) => None,
            None => {
                let rendering = visit.render(
                    &scope.pages,
                    locale,
                    &View::File(found.file.path.to_string()),
                    Options { time: RENDER_TIME, trace: false },
                );
                let digest = rendering.answer.as_ref().ok().and_then(|answer| Some(answer.as_ref()?.digest));
                // Only an answer is kept: the file has longer than this when it is asked for itself.
                if digest.is_some() {
                    visit.keep(&rendering);
                }
                inputs = rendering.inputs;
                digest
            }
        };
        for input in inputs {
            scope.read(input);
        }
        digest
    };
    let shared = digest_at(home, &path);
    let own = if scope.locale == home { shared } else { digest_at(scope.locale, &own_path) };
    (if own == shared { path } else { own_path }, own)
}
