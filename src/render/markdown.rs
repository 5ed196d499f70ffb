//! Markdown that is not a page's: a record's field, and the `markdown` filter. It may come from anyone.

use tera::{Kwargs, State, Tera, TeraResult, Value};

use super::functions::expect_only;
use super::scope::{Note, Scope};
use crate::content::{Author, Body, RenderOptions};
use crate::layer::CONTENT;
use crate::site::PageLinks;

pub fn install(tera: &mut Tera) {
    tera.register_filter("markdown", filter);
}

fn filter(value: &Value, arguments: Kwargs, _: &State<'_>) -> TeraResult<Value> {
    expect_only("markdown", &[], &arguments)?;
    let scope = Scope::current()?;
    let text = if value.is_none() || value.is_undefined() { String::new() } else { value.to_string() };
    let version = scope.page().and_then(|page| scope.pages.all[page].versions[scope.locale].as_ref());
    let path = version.map_or(CONTENT, |version| &*version.source.path);
    let body = render(&scope, &text, path, || format!("the `markdown` filter at {}", scope.render_request.path));
    let links = scope
        .page()
        .and_then(|page| PageLinks::of(scope.site(), &scope.pages, &scope.render_request.origin, page, scope.locale));
    match links {
        Some(links) => Ok(scope.markup(&links.resolve_all(&body.html))),
        None => Ok(scope.markup(&body.html)),
    }
}

/// Renders `text` as a page at `path` would be. A link that finds no page from there is tried from `content/`.
/// `label` names the text in warnings.
pub fn render(scope: &Scope, text: &str, path: &str, label: impl Fn() -> String) -> Body {
    let warn = |warning: &str| {
        if scope.options.trace {
            scope.note(false, || Note::Markdown { warning: format!("{}: {warning}", label()) });
        }
    };
    let link_to = |file: &str| {
        let Some(page) = scope.pages.linked(path, file).or_else(|| scope.pages.linked(CONTENT, file)) else {
            warn(&format!("the link to `{file}` leads to no page"));
            return None;
        };
        scope.page_link(page, scope.locale)
    };
    let options = RenderOptions { author: Author::Anyone, marks_ids: scope.marks_ids.get() };
    let body = Body::render(text, options, link_to);
    if let Some(warning) = &body.warning {
        warn(warning);
    }
    body
}
