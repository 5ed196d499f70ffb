//! A site can live in the database alone.

use super::{fleet, titled};
use crate::support::{Fleet, assert_has, assert_lacks, on_both};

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
}
