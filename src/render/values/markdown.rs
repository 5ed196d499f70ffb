//! Markdown that is not a page's: a record's field, and the `markdown` filter. It may come from anyone.

use crate::content::{Author, Body, RenderOptions};
use crate::layer::CONTENT;
use crate::render::state::notes::Note;
use crate::render::state::scope::Scope;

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
