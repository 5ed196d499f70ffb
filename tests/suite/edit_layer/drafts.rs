//! A draft is published whole or not at all.

use serde_json::json;

use super::{fleet, titled};
use crate::support::{Fleet, assert_has, on_both};

on_both! {
    fn a_draft_is_unseen_until_it_is_published_as_one_revision(on) {
        let server = on(fleet(&[])).serve();
        server.put_in_draft("a", "spring", "content/offer.md", "Soon.");
        server.ok(&["content", "delete", "a", "content/about.md", "--draft", "spring"]);
        server.put("a", "content/other.md", "Now.");
        server.await_status("a.test/other", 200);
        assert_eq!(server.get("a.test/offer").status, 404);
        assert_eq!(
            json!(server.listed(&["content", "list", "a", "--draft", "spring"])),
            json!([{ "path": "content/about.md", "state": "deleted" }, { "path": "content/offer.md", "state": "added" }])
        );

        server.ok(&["content", "publish", "a", "spring"]);
        server.await_status("a.test/offer", 200);
        assert_eq!(server.get("a.test/about").status, 404);
        let log = server.listed(&["content", "log", "a"]);
        assert_eq!(log[0]["revision"], 2);
        assert_eq!(log[0]["paths"], json!(["content/about.md", "content/offer.md"]));
        assert_has(&server.fails(&["content", "publish", "a", "spring"]), "a has no draft `spring`");
    }

    fn a_draft_is_refused_whole_if_one_of_its_files_was_published_meanwhile(on) {
        let fleet = on(fleet(&[]));
        fleet.put_in_draft("a", "mine", "content/about.md", titled("Mine"));
        fleet.put_in_draft("a", "mine", "content/offer.md", "Soon.");
        fleet.put("a", "content/about.md", titled("Theirs"));
        assert_has(&fleet.fails(&["content", "publish", "a", "mine"]), "edits/a/content/about.md: another change");
        assert_eq!(fleet.edited("a"), ["changed content/about.md"]);
        fleet.put_in_draft("a", "mine", "content/about.md", titled("Ours"));
        fleet.ok(&["content", "publish", "a", "mine"]);
        assert_eq!(fleet.edited("a"), ["changed content/about.md", "added content/offer.md"]);
    }
}

#[test]
fn a_draft_that_would_add_an_error_changes_nothing() {
    let fleet =
        fleet(&[("base/templates/strict.html", "{{ page.params.missing.key }}"), ("sites/a/content/own.md", "")]);
    for (front_matter, error) in [
        ("slug = 'own'", "the URL /own already belongs to"),
        ("template = 'strict.html'", "base/templates/strict.html:1"),
        ("template = 'none.html'", "no layer has `templates/none.html`"),
    ] {
        fleet.put_in_draft("a", "bad", "content/fine.md", "Fine.");
        fleet.put_in_draft("a", "bad", "content/wrong.md", format!("+++\n{front_matter}\n+++\n"));
        assert_has(&fleet.fails(&["content", "publish", "a", "bad"]), error);
        assert!(fleet.edited("a").is_empty());
        fleet.ok(&["content", "discard", "a", "bad"]);
    }
    assert!(fleet.listed(&["content", "log", "a"]).is_empty());
}
