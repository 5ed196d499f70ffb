//! A file outlives its last use by 30 days, unless it is erased.

use super::*;

const DAY: u64 = 24 * 3600;

/// Moves the ends of all uses into the past, and starts two servers, which both look for expired files.
fn days_later(server: Server, days: u64) -> (Server, Server) {
    let fleet = server.stop();
    fleet.sql(&format!("UPDATE uploads SET unused_since = unused_since - {}", days * DAY));
    fleet.sql(&format!("UPDATE blob_uses SET released_at = released_at - {}", days * DAY));
    let twin = fleet.twin();
    std::thread::scope(|scope| {
        let other = scope.spawn(|| twin.serve());
        (fleet.serve(), other.join().unwrap())
    })
}

/// Sends a file with a form of the site `a`, and gives the submission's id and the file's URL.
fn submit(server: &Server, content: &[u8]) -> (String, String) {
    assert_eq!(server.post_parts("a.test/_/forms/apply", &[("file", "a.png", content)], &[]).status, 303);
    let submission = server.listed(&["data", "submissions", "a", "apply"]).pop().unwrap();
    (submission["id"].as_str().unwrap().into(), format!("a.test{}", submission["fields"]["file"].as_str().unwrap()))
}

fn cached_files(fleet: &Fleet) -> [usize; 2] {
    ["var/blob-cache", "var/images"].map(|folder| files_in(fleet, folder).len())
}

on_both! {
    fn a_replaced_file_is_hidden_at_once_and_deleted_after_30_days(on) {
        let server = on(fleet(FOLDER)).serve();
        attach(&server, "a", "one", b"older");
        attach(&server, "a", "one", b"last");
        let (server, _) = days_later(server, 2);
        let newer = attach(&server, "a", "two", b"newer");
        let linked = attach(&server, "a", "three", b"linked");
        server.ok(&["data", "delete", "a", "docs", "two", "three"]);
        assert_eq!(server.get(&newer).status, 404);
        assert_eq!(objects(&server), [0, 4]);

        let (server, _) = days_later(server, 29);
        await_objects(&server, [0, 3]);
        // Nobody asks for it before its days are over.
        server.write("sites/a/content/index.md", format!("[It]({})", path_of(&linked)));
        let (server, _other) = days_later(server, 2);
        await_objects(&server, [0, 2]);
        assert_serves(&server, &linked, b"linked");
        assert_eq!(server.get(&newer).status, 404);
    }

    fn an_unused_file_comes_back_for_the_sites_content_but_not_for_a_visitor(on) {
        let server = on(fleet("database")).serve();
        let [in_record, in_file, in_string] = ["one", "two", "three"].map(|slug| attach(&server, "a", slug, slug.as_bytes()));
        server.ok(&["data", "delete", "a", "docs", "one", "two", "three"]);
        assert_eq!(server.post("a.test/_/forms/apply", &[("note", path_of(&in_record))], &[]).status, 303);
        assert_eq!([&in_record, &in_file, &in_string].map(|url| server.get(url).status), [404; 3]);

        server.import("a", "docs", format!("slug,doc\nfour,{}\n", path_of(&in_record)), &[]);
        assert_serves(&server, &in_record, b"one");
        server.write("sites/a/content/index.md", format!("[It]({})", path_of(&in_file)));
        server.await_status(&in_file, 200);
        server.ok(&["strings", "set", "a", "en", "k", path_of(&in_string)]);
        assert_serves(&server, &in_string, b"three");
        assert!(server.sql("SELECT id FROM uploads WHERE unused_since IS NOT NULL").is_empty());
    }

    fn a_draft_or_a_revision_keeps_its_files_and_the_uploads_that_it_names(on) {
        let server = on(fleet(FOLDER)).serve();
        let put = |path: &str, content: &[u8], flags: &[&str]| {
            std::fs::write(server.outside().join("in"), content).unwrap();
            server.ok(&[&["content", "put", "a", path, "in"], flags].concat());
        };
        let [in_revision, in_draft] = ["one", "two"].map(|slug| attach(&server, "a", slug, slug.as_bytes()));
        put("content/old.md", format!("[It]({})", path_of(&in_revision)).as_bytes(), &[]);
        put("static/old.png", &picture(), &[]);
        put("static/never.pdf", b"%PDF-1.7", &["--draft", "dropped"]);
        for path in ["content/old.md", "static/old.png"] {
            server.ok(&["content", "delete", "a", path]);
        }
        server.ok(&["content", "discard", "a", "dropped"]);
        server.ok(&["data", "delete", "a", "docs", "one", "two"]);
        assert_eq!([server.get(&in_revision).status, server.get(&in_draft).status], [200, 404]);
        put("content/new.md", format!("[It]({})", path_of(&in_draft)).as_bytes(), &["--draft", "spring"]);
        assert_serves(&server, &in_draft, b"two");
        assert_eq!(objects(&server), [0, 4]);

        let (server, _other) = days_later(server, 31);
        await_objects(&server, [0, 3]);
        server.ok(&["content", "revert", "a", "4"]);
        server.await_status("a.test/old.png", 200);
        assert_serves(&server, &in_revision, b"one");
    }

    fn erasing_a_submission_or_a_member_erases_their_files_at_once(on) {
        for store in ["database", FOLDER] {
            let server = on(fleet(store)).serve();
            let admin = server.signed_in(&["admin"]);
            let erase = |id: &str| admin.post("/sites/a/submissions/delete", &[("form", "apply"), ("id", id)]).status;
            let (id, url) = submit(&server, &picture());
            let small = resized(&server, &url);
            assert_eq!(server.get(&small).status, 200);
            assert_eq!(erase(&id), 303);
            assert_eq!([objects(&server), cached_files(&server)], [[0, 0]; 2]);
            assert_eq!([server.get(&url).status, server.get(&small).status], [404; 2]);

            let member = [("email", "", &b"ann@x.test"[..]), ("password", "", b"a long password"), ("file", "cv.pdf", b"cv")];
            server.post_parts("a.test/_/forms/register", &member, &[]);
            let cv = format!("a.test{}", server.listed(&["members", "list", "a"])[0]["file"].as_str().unwrap());
            assert_serves(&server, &cv, b"cv");
            server.ok(&["members", "delete", "a", "ann@x.test"]);
            assert_eq!([objects(&server), cached_files(&server)], [[0, 0]; 2]);

            let (id, url) = submit(&server, b"shared");
            let of_another_site = attach(&server, "b", "one", b"shared");
            assert_eq!(erase(&id), 303);
            assert_eq!(server.get(&url).status, 404);
            assert_serves(&server, &of_another_site, b"shared");
        }
    }

    fn an_erasure_reaches_the_caches_of_another_machine(on) {
        let server = on(fleet("database")).serve();
        let (_, url) = submit(&server, &picture());
        let mut other = fleet("database");
        other.environment = server.environment.clone();
        other.write("config.toml", format!("database.url = 'sqlite://{}'", server.path("var/overstory.db").display()));
        let other = other.serve();
        assert_eq!(other.get(&resized(&other, &url)).status, 200);
        assert_eq!(cached_files(&other), [1, 1]);

        server.sql("UPDATE submissions SET created_at = 1");
        server.write("config.toml", "retention.submissions = '1 year'");
        eventually(|| if cached_files(&other) == [0, 0] { Ok(()) } else { Err(other.complaints()) });
        await_objects(&server, [0, 0]);
    }

    fn storing_and_erasing_the_same_bytes_at_once_loses_no_file(on) {
        let server = on(fleet(FOLDER)).serve();
        let admin = server.signed_in(&["admin"]);
        for round in 0..10 {
            let content = noise(round, 100);
            let (id, _) = submit(&server, &content);
            let url = std::thread::scope(|scope| {
                let post = scope.spawn(|| attach(&server, "b", &format!("n{round}"), &content));
                assert_eq!(admin.post("/sites/a/submissions/delete", &[("form", "apply"), ("id", &id)]).status, 303);
                post.join().unwrap()
            });
            assert_serves(&server, &url, &content);
        }
        await_objects(&server, [0, 10]);
    }

    fn a_removed_sites_files_go_after_30_days_unless_another_site_has_them(on) {
        let server = on(fleet(FOLDER)).serve();
        attach(&server, "a", "one", b"own");
        attach(&server, "a", "two", b"shared");
        let of_another_site = attach(&server, "b", "one", b"shared");
        server.ok(&["remove", "a"]);
        assert_eq!(objects(&server), [0, 2]);
        let (server, _other) = days_later(server, 31);
        await_objects(&server, [0, 1]);
        assert_serves(&server, &of_another_site, b"shared");
    }
}

#[test]
fn what_a_stopped_process_had_half_written_is_deleted() {
    let server = fleet(FOLDER).serve();
    for (name, delete_at) in [("aa-stopped", 1), ("aa-writing", i64::MAX)] {
        server.write(&format!("var/files/aa/{name}"), "half");
        server.sql(&format!("INSERT INTO loose_objects VALUES ('{name}', '{FOLDER}', {delete_at})"));
    }
    await_objects(&server, [0, 1]);
    assert_eq!(files_in(&server, "var/files"), ["aa/aa-writing"]);
}
