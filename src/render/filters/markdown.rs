//! The `markdown` filter.

use tera::{Kwargs, State, Tera, TeraResult, Value};

use crate::layer::CONTENT;
use crate::render::arguments::check_argument_names;
use crate::render::state::scope::Scope;
use crate::render::values::markdown::render;
use crate::site::PageLinks;

pub fn install(tera: &mut Tera) {
    tera.register_filter("markdown", filter);
}

fn filter(value: &Value, arguments: Kwargs, _: &State<'_>) -> TeraResult<Value> {
    check_argument_names("markdown", &[], &arguments)?;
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
