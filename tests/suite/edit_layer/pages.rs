//! An edit holds only what was changed, and the rest comes from the files below it.

use super::{fleet, titled};
use crate::support::{Fleet, assert_has, on_both};

on_both! {
    fn a_new_page_and_a_document_go_live_on_their_site_alone(on) {
        let server = on(fleet(&[])).serve();
        server.put("a", "content/offer.md", titled("Offer") + "Half *price*.");
        server.put("a", "static/menu.pdf", "%PDF-1.4 soup");
        server.await_text("a.test/menu.pdf", "%PDF-1.4 soup");
        assert_eq!(server.text("a.test/offer"), "Offer||<p>Half <em>price</em>.</p>");
        assert_eq!(server.get("b.test/offer").status, 404);
        assert_eq!(server.get("b.test/menu.pdf").status, 404);
        assert_eq!(server.edited("a"), ["added content/offer.md", "added static/menu.pdf"]);
        assert_eq!(server.stop().serve().text("a.test/menu.pdf"), "%PDF-1.4 soup");
    }
}

#[test]
fn what_was_not_changed_follows_the_file_below() {
    let server = fleet(&[]).serve();
    server.put("a", "content/about.md", "+++\ntitle = 'Us'\nfloor = 3\n+++\nOld.");
    server.await_text("a.test/about", "Us|3|<p>Old.</p>");
    assert_eq!(server.text("a.test/de/about"), "Über|3|<p>Alt.</p>");
    server.write("base/content/about.md", "---\ntitle: Who\nfloor: 4\n---\nNew.");
    server.await_text("a.test/about", "Us|4|<p>New.</p>");
    assert_eq!(server.ok(&["content", "show", "a", "content/about.md"]), "+++\ntitle = \"Us\"\n+++\n");
}

#[test]
fn a_site_in_another_language_edits_its_own_text_and_keeps_the_bases() {
    let server = fleet(&[("sites/a/site.toml", "hosts = ['a.test']\nlocales = ['de', 'en', 'fr']")]).serve();
    server.put("a", "content/about.md", titled("Wir"));
    server.put("a", "content/about.fr.md", titled("Nous"));
    server.await_text("a.test/fr/about", "Nous||<p>Alt.</p>");
    assert_eq!(server.text("a.test/about"), "Wir||<p>Alt.</p>");
    assert_eq!(server.text("a.test/en/about"), "About|3|<p>Old.</p>");
}

#[test]
fn a_members_page_stays_guarded_whatever_its_edit_says() {
    let server = fleet(&[("sites/a/content/club.md", "+++\nmembers_only = true\n+++\nSecret.")]).serve();
    assert_has(&server.put_fails("a", "content/club.md", "+++\nmembers_only = false\n+++\n"), "`members_only`");
    server.put("a", "content/club.md", "More secret.");
    server.put("a", "content/club.de.md", "Geheim.");
    server.put("a", "content/last.md", "Last.");
    server.await_status("a.test/last", 200);
    assert_ne!(server.get("a.test/club").status, 200);
    assert_ne!(server.get("a.test/de/club").status, 200);
}

#[test]
fn an_edit_whose_file_is_renamed_is_kept_and_reported() {
    let server = fleet(&[("sites/a/content/team.md", "Old.")]).serve();
    server.put("a", "content/team.md", "Ours.");
    server.await_text("a.test/team", "Team||<p>Ours.</p>");
    server.rename("sites/a/content/team.md", "sites/a/content/people.md");
    server.await_status("a.test/team", 404);
    server.await_log("edits/a/content/team.md: warning: this edit is orphaned");
    assert_has(&server.ok(&["check", "a"]), "sites/a/content/team.md, which it was made on, is gone");
    assert_eq!(server.edited("a"), ["orphaned content/team.md"]);
    server.rename("sites/a/content/people.md", "sites/a/content/team.md");
    server.await_text("a.test/team", "Team||<p>Ours.</p>");
}

#[test]
fn a_deletion_hides_the_files_below() {
    let server = fleet(&[("base/static/logo.png", "base"), ("sites/a/static/logo.png", "own")]).serve();
    server.ok(&["content", "delete", "a", "static/logo.png"]);
    server.ok(&["content", "delete", "a", "content/about.de.md"]);
    server.await_text("a.test/de/about", "About|3|<p>Old.</p>");
    assert_eq!(server.get("a.test/logo.png").status, 404);
    server.ok(&["content", "delete", "a", "content/about.md"]);
    server.await_status("a.test/about", 404);
    assert_eq!(server.get("a.test/de/about").status, 404);
    assert_eq!(server.get("b.test/about").status, 200);
    assert_has(&server.fails(&["content", "delete", "a", "content/nothing.md"]), "no file `content/nothing.md`");
}

#[test]
fn edited_settings_merge_with_the_files_and_can_add_a_host() {
    let server = fleet(&[]).serve();
    server.put("a", "site.toml", "hosts = ['a.test', 'new.test']");
    server.put("a", "site.toml", "locales = ['en', 'de', 'fr']\n[redirects]\n'/old' = '/about'");
    server.await_status("new.test/fr/about", 200);
    assert_eq!(server.get("a.test/old").redirect(), (308, "/about"));
    assert_has(&server.put_fails("b", "site.toml", "hosts = ['new.test']"), "`new.test` is claimed already");
}

#[test]
fn a_site_that_is_behind_its_files_still_takes_publications() {
    let server = fleet(&[]).serve();
    server.write("sites/a/templates/page.html", "{% if");
    server.await_log("the last good version stays live");
    server.put("a", "content/about.md", titled("Us"));
    server.await_text("a.test/about", "Us|3|<p>Old.</p>");
    assert_eq!(server.stop().serve().text("a.test/about"), "Us|3|<p>Old.</p>");
}

#[test]
fn markup_is_kept_only_while_the_file_below_has_it() {
    let map = "<iframe src=\"/map\"></iframe>";
    let server = fleet(&[("sites/a/content/find.md", map)]).serve();
    assert_has(
        &server.put_fails("a", "content/find.md", titled("A") + "One\n\n<script>a()</script>"),
        ":6: an edit may not add",
    );
    server.put("a", "content/find.md", format!("Here.\n\n{map}"));
    server.await_text("a.test/find", &format!("Find||<p>Here.</p>\n{map}"));
    server.write("sites/a/content/find.md", "No map.");
    server.await_text("a.test/find", "Find||<p>Here.</p>\n&lt;iframe src=\"/map\"&gt;&lt;/iframe&gt;");
}
