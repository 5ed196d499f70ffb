//! `content pull`, `export --flatten` and `build` turn the edit layer into files that answer the same.

use serde_json::{Value, json};

use super::{fleet, titled};
use crate::support::{Fleet, Server, assert_has, assert_lacks, between, eventually, on_both};

const URLS: [&str; 9] =
    ["/about", "/de/about", "/fr/about", "/offer", "/own", "/old", "/menu.pdf", "/terms.pdf", "/sitemap.xml"];

fn answers(server: &Server, host: &str) -> Vec<(u16, String, String)> {
    let answer = |path| {
        let reply = server.get(&format!("{host}{path}"));
        (reply.status, reply.header("location").to_owned(), reply.text())
    };
    URLS.map(answer).into()
}

/// Serves a site that has an edit of each kind.
fn edited(fleet: Fleet) -> Server {
    fleet.write("base/static/terms.pdf", "%PDF-1.4 terms");
    fleet.write("sites/a/content/own.md", "Own.");
    fleet.write("sites/a/site.toml", "\u{feff}hosts = ['a.test'] # Ours.\r\n");
    let server = fleet.serve();
    server.put("a", "site.toml", "locales = ['en', 'de', 'fr']\n[redirects]\n'/old' = '/offer'");
    server.put("a", "content/about.md", titled("Us"));
    server.put("a", "content/about.fr.md", titled("Nous"));
    server.put("a", "content/offer.md", "Soon.");
    server.put("a", "static/menu.pdf", "%PDF-1.4 soup");
    server.ok(&["content", "delete", "a", "content/own.md"]);
    server.ok(&["content", "delete", "a", "static/terms.pdf"]);
    server.await_status("a.test/terms.pdf", 404);
    server
}

fn pull(fleet: &Fleet) -> Value {
    fleet.run(&["content", "pull", "a", "--json"]).json()
}

/// Lists what a pull leaves in the database, as `path: reason`.
fn left_by_pull(fleet: &Fleet) -> String {
    let ran = fleet.run(&["content", "pull", "a", "--json"]);
    assert_eq!(ran.code, 1, "{ran:?}");
    let line = |left: &Value| format!("{}: {}\n", left["path"].as_str().unwrap(), left["reason"].as_str().unwrap());
    ran.json()["left_in_database"].as_array().unwrap().iter().map(line).collect()
}

on_both! {
    fn a_pull_moves_all_of_the_layer_into_files_and_changes_no_answer(on) {
        let server = edited(on(fleet(&[])));
        let before = answers(&server, "a.test");
        let during = server.answers_during(&["a.test/de/about", "a.test/own", "a.test/menu.pdf"], || {
            assert_has(&server.ok(&["content", "pull", "a"]), "Pulled 7 edits.");
        });
        assert!(during.iter().all(|answers| answers.len() == 1), "{during:?}");
        assert_eq!(server.edited("a"), [""; 0]);
        assert_eq!(server.listed(&["content", "log", "a"])[0]["paths"].as_array().unwrap().len(), 7);
        assert_has(&server.ok(&["content", "pull", "a"]), "Pulled 0 edits.");

        let settings = server.read("sites/a/site.toml");
        assert!(settings.starts_with("\u{feff}hosts = ['a.test'] # Ours.\r\n"), "{settings}");
        assert_has(&settings, "hide = [\"static/terms.pdf\"]\r\n");
        assert!(!server.path("sites/a/content/own.md").exists());
        assert_eq!(answers(&server.stop().serve(), "a.test"), before);
    }

    fn an_open_draft_publishes_the_same_after_a_pull(on) {
        let server = on(fleet(&[])).serve();
        server.put("a", "content/about.md", titled("Us") + "Ours.");
        server.put("a", "content/offer.md", "Soon.");
        server.put("a", "site.toml", "[redirects]\n'/one' = '/about'");
        // Each of these takes a part of the published edits back.
        server.put_in_draft("a", "spring", "content/about.md", "New.");
        server.put_in_draft("a", "spring", "site.toml", "[redirects]\n'/two' = '/about'");
        server.ok(&["content", "delete", "a", "content/offer.md", "--draft", "spring"]);
        server.ok(&["content", "pull", "a"]);

        server.ok(&["content", "publish", "a", "spring"]);
        server.await_text("a.test/about", "About|3|<p>New.</p>");
        assert_eq!(["/offer", "/one", "/two"].map(|path| server.get(&format!("a.test{path}")).status), [404, 404, 308]);
    }

    fn a_site_in_the_database_gets_a_folder(on) {
        let server = on(fleet(&[])).serve();
        server.ok(&["new", "c", "--host", "c.test", "--in-database"]);
        server.put("c", "content/about.md", titled("Us"));
        server.put("c", "static/menu.pdf", "%PDF-1.4 soup");
        server.await_status("c.test/menu.pdf", 200);
        let before = answers(&server, "c.test");
        let during = server.answers_during(&["c.test/about"], || drop(server.ok(&["content", "pull", "c"])));
        assert_eq!(during, [[(200, "Us|3|<p>Old.</p>".into())]]);
        assert_eq!(server.sql("SELECT name FROM database_sites"), [""; 0]);
        assert_has(&server.read("sites/c/.overstory/origins/content/about.md"), "Old.");
        assert_eq!(answers(&server.stop().serve(), "c.test"), before);
    }
}

#[test]
fn kept_edits_answer_the_same_and_are_taken_out_by_the_next_pull() {
    let server = edited(fleet(&[]));
    let before = answers(&server, "a.test");
    server.ok(&["content", "pull", "a", "--keep"]);
    assert_eq!(server.edited("a").len(), 7);
    let settings = server.read("sites/a/site.toml");
    let server = server.stop().serve();
    assert_eq!(answers(&server, "a.test"), before);

    assert_has(&server.ok(&["content", "pull", "a"]), "Pulled 7 edits.");
    assert_eq!(server.read("sites/a/site.toml"), settings);
    assert_eq!(answers(&server.stop().serve(), "a.test"), before);
}

#[test]
fn an_edit_that_is_published_during_a_pull_stays_the_newest() {
    let server = fleet(&[]).serve();
    server.put("a", "content/offer.md", "First.");
    let mut pull = server.command(&["content", "pull", "a"]).stdout(std::process::Stdio::null()).spawn().unwrap();
    eventually(|| if server.path("sites/a/content/offer.md").exists() { Ok(()) } else { Err("not written".into()) });
    server.put("a", "content/offer.md", "Second.");
    assert!(pull.wait().unwrap().success());
    assert_eq!(server.stop().serve().text("a.test/offer"), "Offer||<p>Second.</p>");
}

#[test]
fn an_outdated_edit_becomes_a_stale_override() {
    let fleet = fleet(&[("base/static/old.pdf", "%PDF-1.4 one"), ("base/static/same.pdf", "%PDF-1.4 one")]);
    fleet.put("a", "content/about.md", titled("Us"));
    fleet.put("a", "static/old.pdf", "%PDF-1.4 ours");
    fleet.put("a", "static/same.pdf", "%PDF-1.4 ours");
    fleet.write("base/content/about.md", "Newer.");
    fleet.write("base/static/old.pdf", "%PDF-1.4 two");
    fleet.ok(&["content", "pull", "a"]);
    let drift = fleet.run(&["drift", "a", "--json"]).json();
    let state = |path: &str| drift.as_array().unwrap().iter().find(|row| row["path"] == path).unwrap()["state"].clone();
    assert_eq!(["content/about.md", "static/old.pdf", "static/same.pdf"].map(state), ["stale", "stale", "current"]);
}

#[test]
fn an_edit_of_an_original_that_is_written_in_another_language_is_pulled_as_a_translation() {
    let fleet = fleet(&[
        ("themes/t/site.toml", "locales = ['de', 'en']"),
        ("themes/t/content/club.md", "+++\nwritten_in = 'de'\n+++\nVerein."),
        ("themes/t/content/club.en.md", "Club."),
        ("sites/a/site.toml", "hosts = ['a.test']\nextends = 't'\nlocales = ['en', 'de']"),
    ]);
    fleet.put("a", "content/club.de.md", titled("Unser"));
    assert_eq!(pull(&fleet)["files"], json!(["sites/a/content/club.de.md"]));
    let server = fleet.serve();
    assert_eq!(server.text("a.test/de/club"), "Unser||<p>Verein.</p>");
    assert_eq!(server.text("a.test/club"), "Club||<p>Club.</p>");
}

#[test]
fn a_themes_hide_is_carried_over_and_still_spares_the_themes_files() {
    let fleet = fleet(&[
        ("themes/t/site.toml", "hide = ['content/shop', 'static/img']"),
        ("themes/t/content/shop/hats.md", "Hats."),
        ("base/content/shop/hats.md", "Caps."),
        ("base/content/shop/boots.md", "Boots."),
        ("base/static/img/a.txt", "A"),
        ("sites/a/site.toml", "hosts = ['a.test']\nextends = 't'"),
    ]);
    fleet.ok(&["content", "delete", "a", "content/about.de.md"]);
    fleet.ok(&["content", "pull", "a"]);
    assert_has(&fleet.read("sites/a/site.toml"), r#"["content/shop/boots.md", "static/img", "content/about.de.md"]"#);
    let server = fleet.serve();
    assert_eq!(server.text("a.test/shop/hats"), "Hats||<p>Hats.</p>");
    assert_eq!(server.text("a.test/de/about"), "About|3|<p>Old.</p>");
    assert_eq!(server.get("a.test/shop/boots").status, 404);
}

#[test]
fn a_deletion_stays_if_the_sites_hide_could_not_say_what_the_themes_does() {
    let fleet = fleet(&[
        ("themes/t/site.toml", "hide = ['strings/en.toml']"),
        ("themes/t/strings/en.toml", "a = 'Theme'"),
        ("base/strings/en.toml", "b = 'Base'"),
        ("sites/a/site.toml", "hosts = ['a.test']\nextends = 't'"),
    ]);
    fleet.ok(&["content", "delete", "a", "content/about.md"]);
    fleet.put("a", "content/offer.md", "Soon.");
    assert_has(&left_by_pull(&fleet), "content/about.md: a `hide` of the site's own");
    assert_eq!(fleet.edited("a"), ["deleted content/about.md"]);
}

#[test]
fn what_no_file_can_hold_stays_in_the_database_and_the_rest_is_pulled() {
    let fleet = fleet(&[
        ("base/content/map.md", "<iframe src=\"/map\"></iframe>"),
        ("base/content/gone.md", "Here."),
        ("base/content/shared/a.md", "Shared."),
        ("sites/a/content/target.md", "Target."),
    ]);
    fleet.link("sites/a/content/linked", fleet.path("base/content/shared"));
    fleet.link("sites/a/content/twin.md", "target.md");
    fleet.put("a", "content/map.md", "Map:\n\n<iframe src=\"/map\"></iframe>");
    for name in ["gone", "linked/new", "target", "twin", "offer"] {
        fleet.put("a", &format!("content/{name}.md"), "Edited.");
    }
    fleet.write("base/content/map.md", "No map.");
    fleet.remove("base/content/gone.md");

    let left = left_by_pull(&fleet);
    assert_has(&left, "content/gone.md: the file that it was made on is gone");
    assert_has(&left, "content/map.md: the page has markup");
    for name in ["linked/new", "target", "twin"] {
        assert_has(&left, &format!("content/{name}.md: the site has no file that can hold it"));
    }
    assert_eq!(fleet.edited("a").len(), 5);
    assert!(!fleet.path("base/content/shared/new.md").exists());
    assert_has(&fleet.read("sites/a/content/offer.md"), "Edited.");
    assert_has(&fleet.fails(&["content", "pull", "a"]), "Left /map in `en` in the database");
    assert_has(&fleet.fails(&["export", "a", "--out", "a.zip", "--flatten"]), "edits/a/content/map.md");
}

#[test]
fn a_pull_that_would_add_an_error_writes_nothing() {
    let fleet = fleet(&[]);
    fleet.put("a", "content/offer.md", "Soon.");
    fleet.put("a", "content/about.md", titled("Us"));
    fleet.write("base/content/about.de.md", "+++\ntitle = \n+++");
    assert_has(&fleet.fails(&["content", "pull", "a"]), "nothing was pulled");
    assert!(!fleet.path("sites/a/content").exists());
}

#[test]
fn a_pull_keeps_a_drafts_conflict_and_what_a_draft_needs() {
    let fleet = fleet(&[]);
    fleet.put_in_draft("a", "late", "content/offer.md", "Mine.");
    fleet.put("a", "content/offer.md", "Theirs.");
    fleet.ok(&["content", "delete", "a", "content/about.md"]);
    fleet.put_in_draft("a", "back", "content/about.md", titled("Back"));
    assert_has(&left_by_pull(&fleet), "content/about.md: the draft `back` takes it back");
    assert_has(&fleet.fails(&["content", "publish", "a", "late"]), "another change to this file was published");
    fleet.ok(&["content", "publish", "a", "back"]);
    assert_eq!(pull(&fleet)["left_in_database"], json!([]));
    assert_eq!(fleet.serve().text("a.test/about"), "Back|3|<p>Old.</p>");
}

#[test]
fn a_revision_can_be_taken_back_after_it_was_pulled() {
    let server = fleet(&[("base/content/gone.md", "Here.")]).serve();
    server.put("a", "content/about.md", titled("Us"));
    server.put("a", "content/about.md", titled("Us") + "Ours.");
    server.put("a", "content/offer.md", "Soon.");
    server.put("a", "content/index.de.md", "# Start");
    server.ok(&["content", "delete", "a", "content/gone.md"]);
    assert_eq!(pull(&server)["revision"], 6);

    server.ok(&["content", "revert", "a", "1"]);
    server.await_text("a.test/about", "About|3|<p>Ours.</p>");
    for revision in ["2", "3", "4"] {
        server.ok(&["content", "revert", "a", revision]);
    }
    server.await_text("a.test/de", &server.text("a.test/"));
    assert_eq!(server.text("a.test/about"), "About|3|<p>Old.</p>");
    assert_eq!(server.get("a.test/offer").status, 404);
    assert_has(&server.fails(&["content", "revert", "a", "5"]), "`content pull` has since moved this change");
}

#[test]
fn a_flattened_site_has_its_edits_as_files() {
    let old = edited(fleet(&[]));
    old.put_in_draft("a", "spring", "content/later.md", "Later.");
    old.put("a", "content/about.nl.md", "Over.");
    let said = old.ok(&["export", "a", "--out", "a.zip", "--flatten"]);
    assert_has(&said, "does not have the draft `spring`");
    assert_has(&said, "edits/a/content/about.nl.md: warning: this edit is not served");
    let new = Fleet::empty();
    new.write("config.toml", "");
    new.ok(&["import", old.outside().join("a.zip").to_str().unwrap()]);
    assert_eq!(new.edited("a"), [""; 0]);
    assert_eq!(new.read("sites/a/static/menu.pdf"), "%PDF-1.4 soup");
    assert_eq!(answers(&new.serve(), "a.test"), answers(&old, "a.test"));
}

#[test]
fn a_static_copy_has_the_edits_and_their_pictures() {
    let server = edited(fleet(&[("base/templates/photo.html", "<img src=\"{{ image(path='a.png', width=8) }}\">")]));
    let mut picture = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(32, 16).write_to(&mut picture, image::ImageFormat::Png).unwrap();
    server.put("a", "static/a.png", picture.get_ref());
    server.put("a", "content/photo.md", "+++\ntemplate = 'photo.html'\n+++");
    server.ok(&["build", "a", "--out", "out"]);
    let out = server.outside().join("out");
    let read = |path: &str| std::fs::read_to_string(out.join(path)).unwrap();
    assert_eq!(read("about/index.html"), "Us|3|<p>Old.</p>");
    assert_eq!(read("menu.pdf"), "%PDF-1.4 soup");
    assert_lacks(&read("sitemap.xml"), "/own");
    assert!(!out.join("terms.pdf").exists());
    let page = read("photo/index.html");
    let link = between(&page, "src=\"/", "\"")[0];
    let resized = std::fs::read(out.join(link.split('?').next().unwrap())).unwrap();
    assert_eq!(image::load_from_memory(&resized).unwrap().width(), 8);
}
