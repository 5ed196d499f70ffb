//! A site can live in the database alone.

use super::{fleet, titled};
use crate::support::{Fleet, Server, assert_has, assert_lacks, files_under, on_both};

/// Adds the site `name` at `NAME.test`, and returns its id.
#[track_caller]
fn add(fleet: &Fleet, name: &str, flags: &[&str]) -> String {
    let host = format!("{name}.test");
    let ran = fleet.run(&[&["new", name, "--host", &host, "--in-database", "--json"], flags].concat());
    assert_eq!(ran.code, 0, "{ran:?}");
    ran.json()["id"].as_str().unwrap().to_owned()
}

/// Moves a whole folder into `sites/`.
fn move_in(fleet: &Fleet, name: &str, files: &[(&str, &str)]) {
    for (path, text) in files {
        fleet.write(&format!("incoming/{path}"), text);
    }
    fleet.rename("incoming", &format!("sites/{name}"));
}

/// Asserts that the site `copy` comes to answer each of `paths` as `original` does.
#[track_caller]
fn assert_same_answers(server: &Server, original: &str, copy: &str, paths: &[&str]) {
    for path in paths {
        let expected = server.get(&format!("{original}.test{path}"));
        let url = format!("{copy}.test{path}");
        server.await_status(&url, expected.status);
        if expected.status == 200 {
            server.await_text(&url, &expected.text());
        }
    }
}

on_both! {
    fn a_site_in_the_database_is_served_with_no_folder_and_after_a_restart(on) {
        let server = on(fleet(&[("themes/dark/content/night.md", "# Night")])).serve();
        let reloads = server.figure("/reloads");
        add(&server, "c", &["--extends", "dark", "--locale", "de", "--locale", "en"]);
        server.await_status("c.test/night", 200);
        assert_has(&server.text("c.test/about"), "Über");
        assert_eq!(server.figure("/reloads"), reloads);
        server.put("c", "content/offer.md", titled("Offer"));
        server.await_text("c.test/offer", "Offer||");
        assert!(!server.path("sites/c").exists());
        assert_has(&server.ok(&["check"]), "Checked 3 sites: 0 errors");

        let server = server.stop().serve();
        assert_eq!(server.text("c.test/offer"), "Offer||");
        assert_eq!(server.listed(&["content", "log", "c"]).len(), 2);
        assert_lacks(&server.complaints(), "ERROR");
    }

    fn a_name_or_host_is_given_to_one_site_only(on) {
        let fleet = on(fleet(&[]));
        add(&fleet, "c", &[]);
        for flags in [&["--in-database"][..], &[]] {
            let refusal = |name, host| fleet.fails(&[&["new", name, "--host", host], flags].concat());
            assert_has(&refusal("a", "x.test"), "sites/a exists already");
            assert_has(&refusal("c", "x.test"), "the site `c` exists already, in the database");
            assert_has(&refusal("x", "a.test"), "claimed already, by sites/a/site.toml");
            assert_has(&refusal("x", "C.test"), "claimed already, by edits/c/site.toml");
        }
        assert_has(&fleet.fails(&["rename", "a", "c"]), "exists already, in the database");
        fleet.ok(&["export", "a", "--out", "a.zip"]);
        assert_has(&fleet.fails(&["import", "a.zip", "--as", "c", "--host", "x.test"]), "exists already, in the database");
        assert_has(&fleet.fails(&["import", "a.zip", "--as", "x", "--host", "c.test"]), "claimed already");
        assert!(!fleet.path("sites/c").exists() && !fleet.path("sites/x").exists());
    }

    fn of_commands_that_race_for_a_name_or_a_host_one_wins(on) {
        let fleet = on(fleet(&[]));
        add(&fleet, "c", &[]);
        let winners = |sites: [(&str, &str); 4]| {
            let fleet = &fleet;
            std::thread::scope(|scope| {
                let run = |(name, host)| scope.spawn(move || fleet.run(&["new", name, "--host", host, "--in-database"]));
                let ran = sites.map(run).map(|racer| racer.join().unwrap());
                assert!(ran.iter().all(|ran| ran.code == 0 || ran.err.contains("already")), "{ran:?}");
                ran.iter().filter(|ran| ran.code == 0).count()
            })
        };
        assert_eq!(winners([("d", "1.test"), ("d", "2.test"), ("d", "3.test"), ("d", "4.test")]), 1);
        assert_eq!(winners([("e", "x.test"), ("f", "x.test"), ("g", "x.test"), ("h", "x.test")]), 1);
        assert_has(&fleet.ok(&["check"]), "Checked 5 sites: 0 errors");
        assert_eq!(fleet.sql("SELECT site_id FROM layer_revisions").len(), 3);
    }

    fn a_folder_with_the_same_id_takes_over_with_no_failed_request(on) {
        let server = on(fleet(&[])).serve();
        let id = add(&server, "c", &[]);
        server.put("c", "content/offer.md", titled("Offer"));
        server.await_status("c.test/offer", 200);
        let answers = server.answers_during(&["c.test/offer"], || {
            let settings = format!("id = '{id}'\nhosts = ['c.test']");
            move_in(&server, "c", &[("site.toml", &settings), ("content/offer.md", &titled("Offer")), ("static/x.txt", "")]);
            server.await_status("c.test/x.txt", 200);
            server.sql("DELETE FROM database_sites");
            server.ok(&["content", "delete", "c", "content/about.md"]);
            server.await_status("c.test/about", 404);
        });
        assert_eq!(answers, [[(200, "Offer||".to_owned())]]);
        server.remove("sites/c");
        server.await_status("c.test/", 404);
    }

    fn a_folder_with_another_id_is_named_and_not_served(on) {
        let server = on(fleet(&[])).serve();
        add(&server, "c", &[]);
        server.await_status("c.test/", 200);
        let dispute = "sites/c: this folder is not served, since the site `c` lives in the database";
        let answers = server.answers_during(&["c.test/about"], || {
            move_in(&server, "c", &[("site.toml", "hosts = ['other.test']"), ("content/about.md", "Other.")]);
            server.await_log(dispute);
        });
        assert_eq!(answers, [[(200, "About|3|<p>Old.</p>".to_owned())]]);
        assert_has(&server.fails(&["check"]), dispute);

        let server = server.stop().serve();
        server.await_log(dispute);
        assert_has(&server.text("c.test/about"), "Old.");
        assert_eq!(server.get("other.test/").status, 404);
        server.rename("sites/c", "sites/other");
        server.await_status("other.test/", 200);
        assert_has(&server.text("c.test/about"), "Old.");
        server.ok(&["check"]);
    }

    fn a_site_in_the_database_keeps_its_last_good_version_over_a_restart(on) {
        let server = on(fleet(&[])).serve();
        add(&server, "c", &[]);
        server.await_status("c.test/", 200);
        let fleet = server.stop();
        fleet.write("base/templates/page.html", "{% if");
        let server = fleet.serve();
        assert_has(&server.text("c.test/about"), "Old.");
    }

    fn a_renamed_site_keeps_its_edits_and_users_with_no_failed_request(on) {
        let server = on(fleet(&[])).serve();
        add(&server, "c", &[]);
        server.put("c", "content/offer.md", titled("Offer"));
        server.add_user("e@example.com", &["editor", "--site", "c"]);
        server.await_status("c.test/offer", 200);
        assert_has(&server.fails(&["rename", "c", "a"]), "sites/a exists already");
        let answers = server.answers_during(&["c.test/offer"], || {
            assert_has(&server.ok(&["rename", "c", "d"]), "Renamed c to d.");
            server.await_status("d.localhost/offer", 200);
        });
        assert_eq!(answers, [[(200, "Offer||".to_owned())]]);
        assert_eq!(server.get("c.localhost/").status, 404);
        assert_eq!(server.listed(&["user", "list"])[0]["sites"], serde_json::json!(["d"]));
        assert_eq!(files_under(&server.path("sites")), ["a/site.toml", "b/site.toml"]);
    }

    fn pin_and_unpin_go_through_the_edit_layer_where_that_decides(on) {
        let server = on(Fleet::showing("one", &[])).serve();
        add(&server, "c", &[]);
        server.ok(&["release", "one"]);
        server.ok(&["pin", "one", "a"]);
        server.write("base/templates/page.html", "two");
        server.ok(&["release", "two"]);
        server.put("a", "site.toml", "base = 'two'");
        server.put("b", "site.toml", "base = 'two'");
        server.write("base/templates/page.html", "today");
        let files = || ["a", "b"].map(|site| server.read(&format!("sites/{site}/site.toml")));
        let before = files();

        assert_has(&server.ok(&["pin", "one", "--all"]), "Pinned 3 sites");
        for host in ["a.test/", "b.test/", "c.test/"] {
            server.await_text(host, "one");
        }
        assert_has(&server.ok(&["pin", "one", "c"]), "Pinned 0 sites");
        assert_has(&server.ok(&["unpin", "--all"]), "Unpinned 3 sites");
        for host in ["a.test/", "b.test/", "c.test/"] {
            server.await_text(host, "today");
        }
        assert_eq!(files(), before);
        assert!(server.edited("b").is_empty());
        assert_eq!(server.listed(&["content", "log", "c"]).len(), 3);
    }

    fn a_site_can_be_rolled_back_from_broken_settings_and_unpinned_while_no_server_runs(on) {
        let server = on(fleet(&[])).serve();
        add(&server, "c", &[]);
        server.await_status("c.test/", 200);
        server.ok(&["release", "one"]);
        let fleet = server.stop();
        fleet.write("base/site.toml", "locales = [");
        fleet.ok(&["pin", "one", "c"]);
        let server = fleet.serve();
        assert_has(&server.text("c.test/about"), "Old.");

        let fleet = server.stop();
        fleet.write("base/site.toml", "");
        fleet.write("base/templates/page.html", "today");
        fleet.ok(&["unpin", "c"]);
        let server = fleet.serve();
        assert_eq!(server.text("c.test/"), "today");
        assert_lacks(&server.complaints(), "ERROR");
    }

    fn a_copy_answers_as_its_original_does_wherever_either_lives(on) {
        let server = on(fleet(&[
            ("themes/dark/site.toml", "[editable]\nphone = { type = 'text' }"),
            ("themes/dark/static/phone.txt.tera", "{{ site.params.phone }}"),
            ("themes/dark/static/old.txt", "old"),
            ("base/content/team.md", "+++\ntitle = 'Team'\nslug = 'people'\n+++\nAll of us."),
            ("base/content/team.de.md", "Wir alle."),
            ("sites/a/site.toml", "hosts = ['a.test']\nextends = 'dark'\nparams.phone = '123'"),
            ("sites/a/content/team.md", "+++\ntitle = 'Crew'\n+++\n"),
            ("sites/a/content/own.md", "+++\ntitle = 'Own'\n+++\nMine."),
            ("sites/a/content/own.de.md", "Meins."),
            ("sites/a/content/gone.md", "Gone."),
            ("sites/a/static/menu.txt", "soup"),
            ("sites/a/README.md", "Notes."),
        ]))
        .serve();
        server.put("a", "content/own.md", titled("Edited"));
        server.put("a", "content/about.md", titled("Us"));
        server.put("a", "static/price.txt", "5");
        server.ok(&["content", "delete", "a", "content/gone.md"]);
        server.ok(&["content", "delete", "a", "static/old.txt"]);
        server.put("a", "site.toml", "params.phone = '456'");
        server.await_text("a.test/phone.txt", "456");

        add(&server, "c", &["--from", "a"]);
        add(&server, "d", &["--from", "c"]);
        server.ok(&["new", "e", "--host", "e.test", "--from", "a"]);
        server.ok(&["new", "f", "--host", "f.test", "--from", "c"]);
        let paths = [
            "/own", "/de/own", "/team", "/de/team", "/people", "/about", "/de/about", "/gone", "/menu.txt", "/price.txt",
            "/old.txt", "/phone.txt",
        ];
        for copy in ["c", "d", "e", "f"] {
            assert_same_answers(&server, "a", copy, &paths);
            assert_eq!(server.listed(&["content", "log", copy]).len(), 1);
        }
        assert_lacks(&server.ok(&["check"]), "orphaned");
    }
}

#[test]
fn a_copy_that_the_database_cannot_hold_is_refused_by_name() {
    for (path, text, cause) in [
        ("sites/a/templates/page.html", "own", "sites/a/templates/page.html: the edit layer may not hold"),
        ("sites/a/content/x.md", "<script>x</script>", "sites/a/content/x.md:1: an edit may not add"),
        (
            "sites/a/site.toml",
            "timezone = 'Europe/Berlin'",
            "sites/a/site.toml: an edit of site.toml may not set `timezone`",
        ),
    ] {
        let fleet = fleet(&[(path, text)]);
        let refusal = fleet.fails(&["new", "c", "--host", "c.test", "--from", "a", "--in-database"]);
        assert_has(&refusal, cause);
        assert_has(&refusal, "its copy needs a folder");
        assert!(fleet.sql("SELECT name FROM database_sites UNION SELECT path FROM layer_files").is_empty());
    }
}

#[test]
fn commands_that_write_to_a_folder_refuse_and_the_others_work() {
    let fleet = fleet(&[
        ("base/strings/en.toml", "hello = 'Hello'"),
        ("base/collections/dishes.toml", "[fields.name]\ntype = 'text'"),
    ]);
    add(&fleet, "c", &[]);
    fleet.ok(&["strings", "set", "c", "en", "hello", "Hi"]);
    for command in [
        &["override", "c", "templates/page.html"][..],
        &["strings", "pull", "c"],
        &["strings", "rename", "c", "hello", "greeting"],
    ] {
        assert_has(&fleet.fails(command), "run `overstory content pull c` first");
    }
    assert_has(&fleet.ok(&["strings", "rename", "hello", "greeting"]), "1 file and 1 edit");
    assert_has(&fleet.ok(&["explain", "c.test/about"]), "base/content/about.md");
    assert_eq!(fleet.import("c", "dishes", "name\nSoup", &[]).code, 0);
    assert_has(&fleet.ok(&["data", "export", "c", "dishes"]), "Soup");
    assert!(fleet.listed(&["members", "list", "c"]).is_empty());
    fleet.ok(&["build", "c", "--out", "built"]);
    assert!(fleet.outside().join("built/index.html").exists());
    fleet.ok(&["merge"]);
    fleet.ok(&["drift", "--adopt"]);
    assert!(!fleet.path("sites/c").exists());
}

#[test]
fn a_site_in_the_database_is_listed_in_the_admin_and_its_editor_can_open_it() {
    let server = fleet(&[]).serve();
    add(&server, "c", &[]);
    server.await_status("c.test/", 200);
    assert_has(&server.signed_in(&["admin"]).text("/"), "/sites/c");
    let editor = server.signed_in(&["editor", "--site", "c"]);
    assert_has(&editor.text("/sites/c/pages"), "About");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn each_machine_follows_a_site_that_is_added_renamed_and_edited_and_none_writes_a_folder() {
    let first = fleet(&[]).on_postgres().serve();
    let mut elsewhere = fleet(&[]);
    elsewhere.environment = first.environment.clone();
    let second = elsewhere.serve();
    add(&first, "c", &[]);
    second.await_status("c.test/", 200);
    second.put("c", "site.toml", "hosts = ['new.test']");
    first.await_status("new.test/", 200);

    let stopped = second.stop();
    first.ok(&["rename", "c", "d"]);
    add(&first, "c", &[]);
    first.put("d", "content/offer.md", titled("Offer"));
    let second = stopped.serve();
    for server in [&first, &second] {
        server.await_text("new.test/offer", "Offer||");
        server.await_status("c.test/", 200);
        assert_eq!(server.get("c.test/offer").status, 404);
        assert_eq!(files_under(&server.path("sites")), ["a/site.toml", "b/site.toml"]);
        assert_lacks(&server.complaints(), "ERROR");
    }
}
