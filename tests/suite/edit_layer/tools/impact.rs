//! `impact` tells the agency when a change to the base would break what a client has made.

use std::fs;

use serde_json::{Value, json};

use super::{FORM, STORY, fleet, titled};
use crate::support::{Fleet, assert_has, files_under, on_both};

const WIDE: (&str, &str) = ("base/templates/wide.html", "{{ page.title }}");
const OFFER: &str = "+++\ntemplate = 'wide.html'\n+++\nHalf price.";

/// Tries a copy of the base in which `changes` are written, or with `None` removed. Returns the exit code, and what it
/// would do to `a`.
fn impact(fleet: &Fleet, changes: &[(&str, Option<&str>)]) -> (i32, Value) {
    for path in files_under(&fleet.path("base")) {
        fleet.write(&format!("next/{path}"), fleet.read(&format!("base/{path}")));
    }
    for (path, text) in changes {
        match text {
            Some(text) => fleet.write(&format!("next/{path}"), text),
            None => fleet.remove(&format!("next/{path}")),
        }
    }
    let ran = fleet.run(&["impact", "--base", "next", "--json"]);
    fs::remove_dir_all(fleet.path("next")).unwrap();
    assert_eq!(ran.json()[1].get("problems"), None, "b has no edits");
    (ran.code, ran.json()[0].clone())
}

/// Asserts that the candidate fails with one problem, which is in `file` and says `part`.
#[track_caller]
fn assert_breaks((code, impact): &(i32, Value), file: &str, part: &str) {
    assert_eq!(*code, 1, "{impact}");
    let [problem] = &impact["problems"].as_array().unwrap()[..] else { panic!("{impact}") };
    assert_eq!(problem["file"], file);
    assert_has(problem["message"].as_str().unwrap(), part);
}

on_both! {
    fn a_template_that_only_a_clients_page_names_cannot_go_or_fail_unnoticed(on) {
        let fleet = on(fleet(&[WIDE]));
        fleet.put("a", "content/offer.md", OFFER);
        assert_eq!(impact(&fleet, &[]), (0, json!({ "site": "a", "changed": [], "broken": [], "shielded": [] })));

        let removed = impact(&fleet, &[("templates/wide.html", None)]);
        assert_breaks(&removed, "edits/a/content/offer.md", "there is no template `wide.html`");
        assert_eq!(removed.1["broken"], json!(["/de/offer", "/offer"]));
        assert_eq!(removed.1["changed"], json!([]));

        let failing = impact(&fleet, &[("templates/wide.html", Some("{{ page.params.price }}"))]);
        assert_breaks(&failing, "base/templates/wide.html", "price");
        assert_eq!(failing.1["broken"], json!(["/de/offer", "/offer"]));
    }
}

#[test]
fn an_edit_that_would_be_orphaned_is_a_problem() {
    let fleet = fleet(&[
        ("base/content/story.md", STORY),
        ("base/content/jobs.md", "Work with us."),
        ("base/static/logo.png", "base"),
        ("base/forms/ask.toml", FORM),
    ]);
    fleet.put("a", "content/story.md", titled("Ours"));
    fleet.put("a", "static/logo.png", "ours");
    fleet.put("a", "forms/ask.toml", "[fields.age]\ntype = 'text'");
    fleet.ok(&["content", "delete", "a", "content/jobs.md"]);
    for path in ["content/story.md", "static/logo.png", "forms/ask.toml"] {
        assert_breaks(&impact(&fleet, &[(path, None)]), &format!("edits/a/{path}"), "orphaned");
    }
    let renamed = impact(&fleet, &[("content/jobs.md", None), ("content/careers.md", Some("Work with us."))]);
    assert_breaks(&renamed, "edits/a/content/jobs.md", "seems to be content/careers.md now");
    assert_eq!(impact(&fleet, &[("content/jobs.md", None)]).1.get("problems"), None);
}

#[test]
fn edited_settings_that_would_clash_and_markup_that_would_be_text_are_problems() {
    let map = "<iframe src=\"/map\"></iframe>";
    let fleet = fleet(&[("base/content/find.md", map)]);
    fleet.put("a", "site.toml", "locales = ['en', 'de', 'fr']");
    fleet.put("a", "content/find.md", format!("Here.\n\n{map}"));
    let clash = impact(&fleet, &[("site.toml", Some("locales = ['en', 'de']\n[locale.de]\nprefix = 'fr'"))]);
    assert_breaks(&clash, "edits/a/site.toml", "would both be at /fr");
    let no_map = impact(&fleet, &[("content/find.md", Some("No map."))]);
    assert_breaks(&no_map, "edits/a/content/find.md", "shown as text");
    assert_eq!(no_map.1["broken"], json!(["/de/find", "/find", "/fr/find"]));
}

#[test]
fn an_edit_shields_a_site_only_from_changes_to_what_it_sets() {
    let fleet = fleet(&[("base/static/logo.png", "base")]);
    fleet.put("a", "content/about.md", titled("Us"));
    fleet.put("a", "static/logo.png", "ours");
    let about = |title: &str, body: &str| format!("+++\ntitle = '{title}'\nfloor = 3\n+++\n{body}");
    let (_, reworded) =
        impact(&fleet, &[("content/about.md", Some(&about("About", "New."))), ("content/about.de.md", Some("Neu."))]);
    assert_eq!(reworded["shielded"], json!([]));
    assert_has(&reworded["changed"].to_string(), r#""/about","/de/about""#);
    let (code, retitled) =
        impact(&fleet, &[("content/about.md", Some(&about("Who", "Old."))), ("static/logo.png", Some("new"))]);
    assert_eq!(retitled["shielded"], json!(["content/about.md", "static/logo.png"]));
    assert_eq!(retitled["changed"], json!([]));
    assert_eq!(code, 0);
}

#[test]
fn a_draft_that_would_break_is_named() {
    let fleet = fleet(&[WIDE]);
    fleet.put_in_draft("a", "spring", "content/offer.md", OFFER);
    let removed = impact(&fleet, &[("templates/wide.html", None)]);
    assert_breaks(&removed, "edits/a/content/offer.md", "in the draft `spring`: there is no template");
    let failing = impact(&fleet, &[("templates/wide.html", Some("{{ page.params.price }}"))]);
    assert_breaks(&failing, "base/templates/wide.html", "in the draft `spring`");
    assert_eq!(impact(&fleet, &[("templates/wide.html", Some("Wide"))]).0, 0);
}

#[test]
fn a_site_is_not_unpinned_if_that_would_break_a_clients_page() {
    let fleet = fleet(&[WIDE]);
    fleet.put("a", "content/offer.md", OFFER);
    fleet.ok(&["release", "one"]);
    fleet.ok(&["pin", "one", "--all"]);
    fleet.write("base/templates/wide.html", "{{ page.params.price }}");
    let report = fleet.fails(&["unpin", "--all"]);
    assert_has(&report, "Left a as it is: base/templates/wide.html:1");
    assert_has(&report, "Unpinned 1 site.");
}
