//! The admin's page editor and languages work on the edit layer.

use super::{fleet, titled};
use crate::support::{Fleet, assert_has, assert_lacks, between, on_both};

const ABOUT: &str = "/sites/a/pages/edit?locale=en&name=about";
const UNDO: &str = "/sites/a/pages/undo?locale=en&name=about";

on_both! {
    fn a_save_stores_what_differs_and_keeps_the_other_edited_keys(on) {
        let server = on(fleet(&[])).serve();
        let editor = server.signed_in(&["editor", "--site", "a"]);
        server.put("a", "content/about/index.md", "+++\nslug = 'us'\n+++\n");
        editor.save(ABOUT, &[("title", "Us"), ("body", "Old.")]);
        let stored = server.ok(&["content", "show", "a", "content/about/index.md"]);
        assert_eq!(stored.trim(), "+++\nslug = \"us\"\ntitle = \"Us\"\n+++");
        assert_eq!(server.text("a.test/us"), "Us|3|<p>Old.</p>");
        assert_eq!(server.listed(&["content", "log", "a"])[0]["author"], "editor@agency.test");
        assert_has(&editor.text("/sites/a/history"), "slug = &quot;us&quot;\nUs");

        server.put("a", "content/about.md", titled("Moved"));
        server.put("a", "content/about.de.md", titled("Wir"));
        assert_eq!(between(&editor.text(ABOUT), "name=\"event\" value=\"", "\""), ["3", "2", "1"]);
        assert_eq!(editor.send(UNDO, &[("event", "4")]).status, 404);
        editor.save(UNDO, &[("event", "3")]);
        assert_eq!(server.text("a.test/us"), "Us|3|<p>Old.</p>");
        editor.save(UNDO, &[]);
        assert_eq!(server.edited("a"), ["changed content/about.de.md"]);
    }

    fn a_language_changes_only_locales_and_follows_the_files(on) {
        let server = on(fleet(&[])).serve();
        let editor = server.signed_in(&["editor", "--site", "a"]);
        server.put("a", "site.toml", "hosts = ['a.test', 'more.test']\n[redirects]\n'/old' = '/about'");
        assert_eq!(editor.post("/sites/a/languages/add", &[("tag", "nl")]).status, 303);
        assert_eq!([server.get("a.test/nl").status, server.get("a.test/old").status], [200, 308]);
        assert_has(&editor.text("/sites/a/history"), "Added a language");

        server.write("base/site.toml", "locales = ['en', 'fr']");
        server.await_status("a.test/fr", 200);
        assert_eq!([server.get("a.test/nl").status, server.get("a.test/de").status], [200, 404]);
        assert_eq!(editor.post("/sites/a/languages/remove?locale=fr", &[]).status, 403);
        assert_eq!(editor.post("/sites/a/languages/remove?locale=nl", &[]).status, 303);
        let stored = server.ok(&["content", "show", "a", "site.toml"]);
        assert!(stored.contains("more.test") && stored.contains("/old") && !stored.contains("locales"), "{stored}");
    }
}

#[test]
fn a_page_that_is_only_in_the_layer_is_listed_edited_and_translated() {
    let server = fleet(&[]).serve();
    let editor = server.signed_in(&["editor", "--site", "a"]);
    server.put("a", "content/offer.md", titled("Offer"));
    assert_has(&editor.text("/sites/a/pages"), "name=offer");
    let offer = "/sites/a/pages/edit?locale=en&name=offer";
    assert_lacks(&editor.text(offer), "Back to the file");
    editor.save(offer, &[("title", "Sale"), ("body", "Cheap.")]);
    assert_has(&editor.text(&offer.replace("=en", "=de")), "\nCheap.</textarea>");
    editor.save(&offer.replace("=en", "=de"), &[("title", "Angebot"), ("body", "Billig.")]);
    assert_eq!(server.text("a.test/de/offer"), "Angebot||<p>Billig.</p>");
    assert_eq!(server.edited("a"), ["added content/offer.de.md", "added content/offer.md"]);

    let undone = editor.send(&offer.replace("edit", "undo"), &[("event", "1")]);
    assert_eq!(undone.redirect(), (303, "/sites/a/pages?done=deleted"));
    assert_eq!(server.get("a.test/offer").status, 404);
}

#[test]
fn an_undo_leaves_a_page_guarded() {
    let server = fleet(&[]).serve();
    let translator = server.signed_in(&["translator", "--site", "a", "--locale", "en"]);
    server.put("a", "content/about.md", "+++\ntitle = 'Club'\nmembers_only = true\n+++\n");
    translator.save(UNDO, &[]);
    assert_ne!(server.get("a.test/about").status, 200);
}

#[test]
fn a_refused_save_says_so_and_keeps_the_typing() {
    let fleet = fleet(&[]);
    fleet.write("base/templates/page.html", "{% if page.title == 'Boom' %}{{ page.nothing.here }}{% endif %}Fine");
    let server = fleet.serve();
    for (role, shows_cause) in [(&["editor", "--site", "a"][..], false), (&["admin"], true)] {
        let refused = server.signed_in(role).send(ABOUT, &[("title", "Boom"), ("body", "My words")]);
        assert_eq!(refused.status, 422);
        assert_has(&refused.main(), "Not saved, because the website would then have");
        assert_has(&refused.main(), "\nMy words</textarea>");
        assert_eq!(refused.main().contains("page.html"), shows_cause);
    }
    assert!(server.edited("a").is_empty());
}
