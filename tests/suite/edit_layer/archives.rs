//! `export`, `import`, `remove`, `backup` and `restore` see the edit layer.

mod tampered;

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use serde_json::Value;

use super::{fleet, titled};
use crate::support::{Fleet, Server, assert_has, assert_lacks, eventually, on_both};

const LAYER_TABLES: [&str; 8] = [
    "layer_files",
    "layer_revisions",
    "layer_revision_files",
    "drafts",
    "draft_files",
    "share_links",
    "draft_schedules",
    "database_sites",
];
const URLS: [&str; 8] = ["/", "/about", "/de/about", "/offer", "/old", "/logo.png", "/own.txt", "/spring"];

/// An archive's entries by name.
type Entries = BTreeMap<String, Vec<u8>>;

fn picture(width: u32) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image::RgbImage::new(width, 1).write_to(&mut file, image::ImageFormat::Png).unwrap();
    file.into_inner()
}

/// Gives `site` each kind of edit. Its last revision replaces a picture, and the draft `spring` replaces that again.
fn edit(fleet: &Fleet, site: &str) {
    fleet.put(site, "content/about.md", titled("Us"));
    fleet.put(site, "content/offer.md", titled("Offer") + "Cheap.");
    fleet.ok(&["content", "delete", site, "content/about.de.md"]);
    fleet.put(site, "site.toml", "redirects.'/old' = '/offer'");
    fleet.put(site, "static/logo.png", picture(1));
    fleet.put(site, "static/logo.png", picture(2));
    fleet.put_in_draft(site, "spring", "static/logo.png", picture(3));
    fleet.put_in_draft(site, "spring", "content/spring.md", titled("Spring"));
}

/// Returns a fleet with no site `a`.
fn other_fleet() -> Fleet {
    let fleet = fleet(&[]);
    fleet.remove("sites/a");
    fleet
}

/// Exports `site`, and returns the archive's path.
fn export(fleet: &Fleet, site: &str, flags: &[&str]) -> String {
    let file = fleet.outside().join(format!("{site}.zip")).to_str().unwrap().to_owned();
    fleet.ok(&[&["export", site, "--out", &file], flags].concat());
    file
}

fn entries(file: &str) -> Entries {
    let mut zip = zip::ZipArchive::new(std::fs::File::open(file).unwrap()).unwrap();
    let mut entries = Entries::new();
    for index in 0..zip.len() {
        let mut entry = zip.by_index(index).unwrap();
        let mut bytes = Vec::new();
        entry.read_to_end(&mut bytes).unwrap();
        entries.insert(String::from_utf8(entry.name_raw().into()).unwrap(), bytes);
    }
    entries
}

fn format_of(file: &str) -> Value {
    serde_json::from_slice::<Value>(&entries(file)["overstory.json"]).unwrap()["format"].take()
}

fn responses(server: &Server, host: &str) -> Vec<(u16, Vec<u8>)> {
    URLS.iter().map(|url| server.get(&format!("{host}{url}"))).map(|reply| (reply.status, reply.body)).collect()
}

#[track_caller]
fn await_body(server: &Server, url: &str, expected: &[u8]) {
    eventually(|| if server.get(url).body == expected { Ok(()) } else { Err(format!("{url} differs")) });
}

#[track_caller]
fn assert_no_layer_rows(fleet: &Fleet) {
    for table in LAYER_TABLES {
        assert_eq!(fleet.sql(&format!("SELECT site_id FROM {table}")), [""; 0], "{table}");
    }
    assert_eq!(fleet.sql("SELECT used_by FROM blob_uses WHERE released_at IS NULL"), [""; 0]);
}

fn move_edited_site(from: fn(Fleet) -> Fleet, to: fn(Fleet) -> Fleet) {
    let old = from(fleet(&[("sites/a/static/own.txt", "own")]));
    edit(&old, "a");
    old.ok(&["content", "delete", "a", "static/own.txt"]);
    old.sql("UPDATE layer_revisions SET author = 'ann@x.test', made_at = 1000 WHERE number = 2");
    let old = old.serve();
    let file = export(&old, "a", &[]);
    let new = to(other_fleet()).serve();
    assert_has(&new.ok(&["import", &file]), "with 2 files, 6 edited files, 7 revisions, 1 draft, 0 edited strings");
    new.await_status("a.test/offer", 200);
    assert_eq!(responses(&new, "a.test"), responses(&old, "a.test"));
    assert_eq!(new.listed(&["content", "log", "a"]), old.listed(&["content", "log", "a"]));
    assert_eq!(new.edited("a"), old.edited("a"));
    assert_eq!(new.read("sites/a/site.toml"), old.read("sites/a/site.toml"));
    assert!(!new.path("sites/a/content").exists());

    new.ok(&["content", "revert", "a", "7"]);
    new.await_text("a.test/own.txt", "own");
    new.ok(&["content", "publish", "a", "spring"]);
    await_body(&new, "a.test/logo.png", &picture(3));
    new.ok(&["content", "revert", "a", "6"]);
    await_body(&new, "a.test/logo.png", &picture(1));
    assert_eq!(new.sql("SELECT DISTINCT blob_id FROM blob_uses WHERE site_id = 'a' AND released_at IS NULL").len(), 3);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn edits_revisions_and_drafts_move_to_postgres() {
    move_edited_site(|fleet| fleet, Fleet::on_postgres);
    move_edited_site(Fleet::on_postgres, Fleet::on_postgres);
}

on_both! {
    fn edits_revisions_and_drafts_move_to_sqlite(on) {
        move_edited_site(on, |fleet| fleet);
    }

    fn a_removed_site_leaves_no_edit_behind_and_comes_back_whole(on) {
        let fleet = on(fleet(&[]));
        edit(&fleet, "a");
        fleet.ok(&["content", "share", "a", "spring"]);
        fleet.ok(&["content", "publish", "a", "spring", "--at", "2999-01-01T00:00:00Z"]);
        let server = fleet.serve();
        let before = responses(&server, "a.test");
        let answers = server.answers_during(&["a.test/about"], || {
            assert_has(&server.ok(&["remove", "a", "--out", "a.zip"]), "`spring` is archived without its schedule");
            server.await_status("a.test/about", 404);
            assert_no_layer_rows(&server);
            server.ok(&["import", "a.zip"]);
            server.await_status("a.test/about", 200);
        });
        assert!(answers[0].iter().all(|(status, text)| *status == 404 || text.starts_with("Us|")), "{answers:?}");
        assert_eq!(responses(&server, "a.test"), before);
        assert_eq!(server.sql("SELECT draft FROM share_links UNION SELECT draft FROM draft_schedules"), [""; 0]);
        server.ok(&["content", "publish", "a", "spring"]);
    }

    fn a_database_site_is_removed_and_imported_as_one(on) {
        let fleet = on(fleet(&[("themes/t/static/own.txt", "theme")]));
        fleet.ok(&["new", "c", "--host", "c.test", "--extends", "t", "--in-database"]);
        fleet.add_user("editor@agency.test", &["editor", "--site", "c"]);
        edit(&fleet, "c");
        let server = fleet.serve();
        let before = responses(&server, "c.test");
        let removed = server.run(&["remove", "c", "--json"]).json();
        assert_eq!(removed["folder"], Value::Null);
        server.await_status("c.test/", 404);
        assert_no_layer_rows(&server);

        let file = removed["file"].as_str().unwrap();
        let imported = server.run(&["import", file, "--json"]).json();
        assert_eq!([&imported["path"], &imported["previous_id"]], [&Value::Null; 2]);
        assert_eq!(imported["users"][0], "editor@agency.test");
        server.await_status("c.test/", 200);
        assert_eq!(responses(&server, "c.test"), before);

        assert_has(&server.fails(&["import", file]), "the site `c` exists already");
        assert_has(&server.fails(&["import", file, "--as", "d"]), "`c.test` is claimed already");
        assert_has(&server.ok(&["import", file, "--as", "d", "--host", "d.test"]), "Its id is now");
        server.await_status("d.test/", 200);
        assert_eq!(responses(&server, "d.test"), before);
        assert!(!server.path("sites/c").exists() && !server.path("sites/d").exists());
    }

    fn a_layer_that_is_half_imported_is_not_served(on) {
        let fleet = on(fleet(&[]));
        edit(&fleet, "a");
        // As a killed import leaves it, with a folder of the same id made by hand.
        let far_future = i64::from(u32::MAX);
        fleet.sql(&format!("INSERT INTO site_status VALUES ('a', 'importing', 'job', '', '', {far_future})"));
        let server = fleet.serve();
        assert_eq!(server.text("a.test/about"), "About|3|<p>Old.</p>");
        server.sql("UPDATE site_status SET touched_at = 0");
        // Any command that writes deletes what a stopped import has left.
        server.ok(&["strings", "set", "b", "en", "k", "Text"]);
        assert_no_layer_rows(&server);
    }
}

#[test]
fn the_format_is_the_lowest_that_holds_the_site() {
    let fleet = fleet(&[]);
    fleet.put_in_draft("a", "spring", "content/spring.md", "Text.");
    assert_eq!(format_of(&export(&fleet, "a", &[])), 3);
    let plain = export(&fleet, "b", &[]);
    assert_eq!(format_of(&plain), 1);
    assert!(!entries(&plain).contains_key("data/layer_files.jsonl"));
}

#[test]
fn new_hosts_hold_against_the_edit_layer_its_revisions_and_its_drafts() {
    let fleet = fleet(&[]);
    fleet.put("a", "site.toml", "hosts = ['first.test']");
    fleet.put("a", "site.toml", "hosts = ['second.test']");
    fleet.put_in_draft("a", "move", "site.toml", "hosts = ['third.test']\nredirects.'/old' = '/about'");
    let file = export(&fleet, "a", &[]);
    assert_has(&fleet.fails(&["import", &file, "--as", "c"]), "`second.test` is claimed already");
    fleet.ok(&["import", &file, "--as", "c", "--host", "c.test"]);
    let server = fleet.serve();
    for change in [["publish", "c", "move"], ["revert", "c", "2"], ["revert", "c", "1"]] {
        server.ok(&[&["content"][..], &change].concat());
        assert_has(&server.ok(&["explain", "c.test/about"]), "about.md");
    }
    let statuses = ["c", "first", "second", "third"].map(|name| server.get(&format!("{name}.test/")).status);
    assert_eq!(statuses, [200, 404, 200, 404]);
    assert_lacks(
        &server.sql("SELECT later FROM layer_revision_files WHERE site_id = 'c' AND number = 1")[0],
        "sites/a",
    );
}

#[test]
fn a_revert_after_an_import_takes_no_host_of_another_site() {
    let old = fleet(&[]);
    old.put("a", "site.toml", "hosts = ['first.test']");
    old.put("a", "site.toml", "hosts = ['second.test']");
    let new = other_fleet();
    // The host in the site's file is not claimed, since the edit replaces it.
    new.write("sites/b/site.toml", "hosts = ['a.test', 'first.test']");
    new.ok(&["import", &export(&old, "a", &[])]);
    assert_has(&new.fails(&["content", "revert", "a", "2"]), "`first.test` is claimed already");
    assert_has(&new.fails(&["content", "revert", "a", "1"]), "`a.test` is claimed already");
}

#[test]
fn a_database_site_with_no_edit_gets_the_hosts_that_it_is_given() {
    let fleet = fleet(&[]);
    fleet.ok(&["new", "c", "--host", "c.test", "--in-database"]);
    fleet.ok(&["content", "revert", "c", "1"]);
    fleet.ok(&["import", &export(&fleet, "c", &[]), "--as", "d", "--host", "d.test"]);
    assert_eq!(fleet.serve().get("d.test/about").status, 200);
}

#[test]
fn edits_that_rest_on_what_the_site_no_longer_has_are_imported() {
    let settings = "hosts = ['a.test']\nlocales = ['en', 'fil']\neditable.phone.type = 'phone'";
    let old = fleet(&[("sites/a/site.toml", settings)]);
    old.put("a", "site.toml", "params.phone = '+33 1 23 45 67 89'");
    old.put("a", "content/fil/about.md", titled("Tungkol"));
    old.put("a", "static/menu.pdf", "");
    old.put_in_draft("a", "phone", "site.toml", "params.phone = '+33 9 87 65 43 21'");
    old.write("sites/a/site.toml", "hosts = ['a.test']");
    old.write("sites/a/static/menu.pdf/lunch.txt", "Soup");
    let long_name = "n".repeat(240);
    old.write(&format!("sites/a/content/{long_name}.md"), "Old.");
    old.sql(&format!("INSERT INTO page_edits VALUES ('a', '{long_name}', 'en', 'Long', 'New.', '', 1)"));
    let new = other_fleet();
    new.ok(&["import", &export(&old, "a", &[])]);
    assert_eq!(new.edited("a").len(), 4);
    assert_eq!(new.edited("a"), old.edited("a"));
}

#[test]
fn a_draft_that_was_overtaken_is_still_a_conflict() {
    let old = fleet(&[]);
    old.put_in_draft("a", "late", "content/about.md", titled("Late"));
    old.put("a", "content/about.md", titled("First"));
    let new = other_fleet();
    new.ok(&["import", &export(&old, "a", &[]), "--as", "c"]);
    assert_has(&new.fails(&["content", "publish", "c", "late"]), "was published after the draft");
}

#[test]
fn a_flattened_archive_has_the_edits_as_files_and_no_layer() {
    let old = fleet(&[("sites/a/static/own.txt", "own")]);
    edit(&old, "a");
    old.ok(&["content", "delete", "a", "static/own.txt"]);
    old.ok(&["new", "c", "--host", "c.test", "--in-database"]);
    edit(&old, "c");
    let new = Fleet::empty();
    new.write("config.toml", "");
    for site in ["a", "c"] {
        let file = export(&old, site, &["--flatten"]);
        assert_eq!(format_of(&file), 1);
        new.ok(&["import", &file]);
    }
    assert_no_layer_rows(&new);
    let old = old.serve();
    let new = new.serve();
    for host in ["a.test", "c.test"] {
        assert_eq!(responses(&new, host), responses(&old, host));
    }
}

#[test]
fn a_running_server_follows_the_layer_of_a_restored_backup() {
    let fleet = fleet(&[]);
    edit(&fleet, "a");
    fleet.ok(&["new", "c", "--host", "c.test", "--in-database"]);
    let server = fleet.serve();
    let before = responses(&server, "a.test");
    server.ok(&["backup", "--out", "copy.db"]);
    server.ok(&["content", "publish", "a", "spring"]);
    server.put("b", "content/offer.md", "Later.");
    server.ok(&["remove", "c"]);
    server.ok(&["new", "d", "--host", "d.test", "--in-database"]);
    server.await_status("d.test/", 200);

    server.ok(&["restore", "copy.db"]);
    server.await_status("c.test/", 200);
    server.await_status("d.test/", 404);
    server.await_status("b.test/offer", 404);
    assert_eq!(responses(&server, "a.test"), before);
    server.ok(&["content", "publish", "a", "spring"]);
    await_body(&server, "a.test/logo.png", &picture(3));
}

#[test]
fn a_restore_upgrades_old_page_edits_and_drops_a_layer_that_was_half_imported() {
    let fleet = fleet(&[]);
    fleet.put("b", "content/offer.md", "Half.");
    let far_future = i64::from(u32::MAX);
    fleet.sql(&format!("INSERT INTO site_status VALUES ('b', 'importing', 'job', '', '', {far_future})"));
    fleet.sql("INSERT INTO page_edits VALUES ('a', 'about', 'en', 'Us', 'New.', '', 1)");
    fleet.ok(&["backup", "--out", "copy.db"]);
    fleet.sql("DELETE FROM page_edits");
    fleet.sql("DELETE FROM site_status");
    let server = fleet.serve();
    server.ok(&["restore", "copy.db"]);
    server.await_text("a.test/about", "Us|3|<p>New.</p>");
    assert_eq!(server.get("b.test/offer").status, 404);
}
