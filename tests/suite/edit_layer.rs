//! The edit layer: what is published in the database lies over a site's files.

mod admin;
mod archives;
mod atomic;
mod convergence;
mod database_sites;
mod drafts;
mod gate;
mod guards;
mod pages;
mod pulling;
mod revisions;
mod scheduling;
mod sharing;
mod tools;
mod upgrade;

use crate::support::Fleet;

/// A fleet in English and German whose pages show `title|floor|body`, with `/about` in the base; then `files`.
fn fleet(files: &[(&str, &str)]) -> Fleet {
    let about = [
        ("base/site.toml", "locales = ['en', 'de']"),
        ("base/content/about.md", "+++\ntitle = 'About'\nfloor = 3\n+++\nOld."),
        ("base/content/about.de.md", "---\ntitle: Über\n---\nAlt."),
    ];
    Fleet::showing(
        "{{ page.title }}|{{ page.params.floor | default(value='') }}|{{ page.content | trim | safe }}",
        &[&about[..], files].concat(),
    )
}

fn titled(title: &str) -> String {
    format!("+++\ntitle = '{title}'\n+++\n")
}
