//! Files are stored once by their content, in the database, a folder or a bucket, and deleted when their time has come.

mod deleting;
mod moving;
mod s3;

use std::io::Cursor;

use crate::support::{Fleet, Server, assert_has, assert_lacks, between, eventually, files_under, on_both};

const FOLDER: &str = "file://var/files";
const SCRIPT: &str = r#"
    fn attach(req) { save_record("docs", #{ slug: req.fields.slug, doc: req.files.file.url }); req.files.file.url }
    fn ignore(req) { save_record("docs", #{ slug: "bare" }); "ignored" }
"#;

/// A fleet whose new files go to `store`. Its page `/?of=URL` is the URL of that picture at a small size.
fn fleet(store: &str) -> Fleet {
    Fleet::showing(
        "{{ page.content }}{{ image(path=query(name='of', default=''), width=4) | safe }}",
        &[
            ("config.toml", &format!("storage.url = '{store}'")),
            (
                "base/site.toml",
                "members.enabled = true\nroutes.'POST /attach' = 'docs::attach'\nroutes.'POST /ignore' = 'docs::ignore'",
            ),
            ("base/collections/docs.toml", "fields.doc.type = 'file'"),
            ("base/handlers/docs.rhai", SCRIPT),
            ("base/forms/apply.toml", "posts_per_minute = 9999\nfields.note = {}\nfields.file.type = 'file'"),
            (
                "base/forms/register.toml",
                "[fields]\nemail = { type = 'email', required = true }\n\
                 password = { type = 'password', required = true }\nfile = { type = 'file' }",
            ),
        ],
    )
}

/// Bytes that are more than one part in the database.
fn large(seed: u8) -> Vec<u8> {
    noise(seed, 1_200_000)
}

fn noise(seed: u8, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    blake3::Hasher::new().update(&[seed]).finalize_xof().fill(&mut bytes);
    bytes
}

fn picture() -> Vec<u8> {
    let mut png = Cursor::new(Vec::new());
    image::RgbImage::new(16, 16).write_to(&mut png, image::ImageFormat::Png).unwrap();
    png.into_inner()
}

/// Puts a file in a record of a site, and gives its URL.
fn attach(server: &Server, site: &str, slug: &str, content: &[u8]) -> String {
    let parts = [("slug", "", slug.as_bytes()), ("file", "a.png", content)];
    let path = server.post_parts(&format!("{site}.test/attach"), &parts, &[]).text();
    assert!(path.starts_with("/_/uploads/"), "{path}\n{}", server.complaints());
    format!("{site}.test{path}")
}

fn path_of(url: &str) -> &str {
    &url[url.find('/').unwrap()..]
}

/// The URL of a picture of the site `a`, resized.
fn resized(server: &Server, url: &str) -> String {
    let page = server.text(&format!("a.test/?of={}", path_of(url))) + "\n";
    format!("a.test/_/images/{}", between(&page, "/_/images/", "\n")[0])
}

#[track_caller]
fn assert_serves(server: &Server, url: &str, content: &[u8]) {
    let reply = server.get(url);
    assert!(reply.status == 200 && reply.body == content, "{url} answered {}\n{}", reply.status, server.complaints());
}

fn files_in(fleet: &Fleet, folder: &str) -> Vec<String> {
    if fleet.path(folder).exists() { files_under(&fleet.path(folder)) } else { Vec::new() }
}

fn forget_local_copies(fleet: &Fleet) {
    for file in files_in(fleet, "var/blob-cache") {
        fleet.remove(&format!("var/blob-cache/{file}"));
    }
}

/// How many objects the database and the folder store have.
fn objects(fleet: &Fleet) -> [usize; 2] {
    [fleet.sql("SELECT DISTINCT object FROM blob_parts").len(), files_in(fleet, "var/files").len()]
}

#[track_caller]
fn await_objects(fleet: &Fleet, expected: [usize; 2]) {
    eventually(|| if objects(fleet) == expected { Ok(()) } else { Err(format!("{:?}", objects(fleet))) });
}

on_both! {
    fn the_same_bytes_are_stored_once_and_no_site_reaches_anothers(on) {
        for (store, expected) in [("database", [1, 0]), (FOLDER, [0, 1])] {
            let server = on(fleet(store)).serve();
            let urls = std::thread::scope(|scope| {
                let server = &server;
                let posts = [("a", "one"), ("a", "two"), ("b", "one")]
                    .map(|(site, slug)| scope.spawn(move || attach(server, site, slug, &large(1))));
                posts.map(|post| post.join().unwrap())
            });
            await_objects(&server, expected);
            urls.iter().for_each(|url| assert_serves(&server, url, &large(1)));

            let hash = blake3::hash(&large(1)).to_string();
            for path in [path_of(&urls[0]), &format!("/_/uploads/{hash}/a.png"), &format!("/_/uploads/{}/a.png", &hash[..32])] {
                assert_eq!(server.get(&format!("b.test{path}")).status, 404);
            }
        }
    }

    fn a_file_of_the_edit_layer_shares_its_bytes_with_an_upload_and_is_served_as_one_on_disk(on) {
        let server = on(fleet(FOLDER)).serve();
        let menu = [&b"%PDF-1.7\n"[..], &large(1)].concat();
        attach(&server, "b", "one", &menu);
        for (name, content) in [("menu.pdf", &menu), ("logo.png", &picture())] {
            std::fs::write(server.outside().join(name), content).unwrap();
            server.ok(&["content", "put", "a", &format!("static/{name}"), name]);
        }
        server.await_status("a.test/logo.png", 200);
        assert_eq!(objects(&server), [0, 2]);
        assert_serves(&server, "a.test/menu.pdf", &menu);
        assert_eq!(server.get_with("a.test/menu.pdf", &["Range: bytes=600000-600009"]).body, menu[600_000..600_010]);
        let small = server.get(&resized(&server, "a.test/logo.png")).body;
        assert_eq!(image::load_from_memory(&small).unwrap().width(), 4);
        assert_eq!(server.get("b.test/menu.pdf").status, 404);

        server.rename("var/files", "var/unmounted");
        assert_eq!([server.get("a.test/menu.pdf").status, server.get("a.test/").status], [503, 200]);
    }

    fn a_file_that_nothing_comes_to_name_is_not_kept(on) {
        let server = on(fleet(FOLDER)).serve();
        assert_eq!(server.post_parts("a.test/ignore", &[("file", "a.pdf", b"unwanted")], &[]).text(), "ignored");
        await_objects(&server, [0, 0]);
    }

    fn a_released_databases_uploads_are_served_in_place_and_become_blobs(on) {
        let fleet = crate::released::in_use::with_its_database(on);
        let urls = fleet.sql("SELECT 'bakery.test/_/uploads/' || id || '/p.png' FROM uploads");
        assert_eq!(urls.len(), 2);
        fleet.write("config.toml", format!("storage.url = '{FOLDER}'"));
        fleet.write("var/files", "a file that keeps the folder from being made");
        let server = fleet.serve();
        server.await_log("could not convert an earlier release's uploads");
        let content = server.get(&urls[0]).body;
        assert_eq!(image::load_from_memory(&content).unwrap().width(), 8);

        let fleet = server.stop();
        fleet.remove("var/files");
        let server = fleet.serve();
        let statuses = server.answers_during(&[&urls[1]], || {
            eventually(|| if server.sql("SELECT upload_id FROM upload_parts").is_empty() { Ok(()) } else { Err("parts".into()) })
        });
        assert!(statuses[0].iter().all(|(status, _)| *status == 200), "{statuses:?}");
        await_objects(&server, [0, 1]);
        urls.iter().for_each(|url| assert_serves(&server, url, &content));
    }

    fn an_archive_carries_the_files_in_use_from_any_store_to_any_other(on) {
        for (from, to, expected) in [(FOLDER, "database", [1, 0]), ("database", FOLDER, [0, 1])] {
            let old = on(fleet(from)).serve();
            let replaced = attach(&old, "a", "one", b"replaced");
            let kept = attach(&old, "a", "one", &large(1));
            let archive = old.outside().join("a.zip").display().to_string();
            let rows = old.run(&["export", "a", "--out", &archive, "--json"]).json()["rows"].take();
            assert_eq!([&rows["uploads"], &rows["upload_parts"]], [1, 3]);

            let new = on(fleet(to));
            new.remove("sites/a");
            new.ok(&["import", &archive]);
            assert_eq!(objects(&new), expected);
            let new = new.serve();
            assert_serves(&new, &kept, &large(1));
            assert_eq!(new.get(&replaced).status, 404);
        }
    }
}

#[test]
fn a_damaged_or_missing_file_is_never_served_and_hurts_nothing_else() {
    let server = fleet(FOLDER).serve();
    let url = attach(&server, "a", "one", b"the right bytes");
    assert_serves(&server, &url, b"the right bytes");
    let file = format!("var/files/{}", files_in(&server, "var/files")[0]);
    server.write(&file, "the wrong bytes!");
    assert_eq!(server.get(&url).status, 503);
    server.await_log("is damaged");
    server.rename("var/files", "var/unmounted");
    assert_eq!([server.get(&url).status, server.get("a.test/").status], [503, 200]);
    server.rename("var/unmounted", "var/files");
    server.write(&file, "the right bytes");
    assert_serves(&server, &url, b"the right bytes");
}

#[test]
fn local_copies_stay_within_their_bound_and_uploads_do_without_them() {
    let fleet = fleet("database");
    fleet.write("config.toml", "cache.blobs = '3MiB'");
    let server = fleet.serve();
    for seed in 0..4 {
        assert_serves(&server, &attach(&server, "a", &format!("n{seed}"), &large(seed)), &large(seed));
    }
    assert!((1..=2).contains(&files_in(&server, "var/blob-cache").len()));
    server.remove("var/blob-cache");
    server.write("var/blob-cache", "a file that keeps the folder from being made");
    assert_serves(&server, &attach(&server, "a", "last", &large(9)), &large(9));
}

#[test]
fn a_backup_has_the_files_of_other_stores_or_says_that_it_lacks_them() {
    let server = fleet(FOLDER).serve();
    let url = attach(&server, "a", "one", &large(1));
    assert_lacks(&server.ok(&["backup", "--out", "whole.db"]), "lacks");
    assert_has(&server.ok(&["backup", "--out", "part.db", "--database-only"]), "It lacks 1 file in file://var/files");

    server.rename("var/files", "var/lost");
    assert_has(&server.fails(&["backup", "--out", "failed.db"]), "--database-only");
    assert!(!server.outside().join("failed.db").exists());
    assert_has(&server.ok(&["restore", "whole.db"]), "overstory storage move");
    assert_serves(&server, &url, &large(1));

    // The folder's file has been waiting to be deleted, and is in use again.
    server.rename("var/lost", "var/files");
    assert_eq!(server.sql("SELECT location FROM loose_objects"), [FOLDER]);
    server.ok(&["restore", "part.db"]);
    assert!(server.sql("SELECT location FROM loose_objects").is_empty());
    forget_local_copies(&server);
    assert_serves(&server, &url, &large(1));
}

#[test]
fn a_wrong_store_is_refused_without_repeating_it() {
    for setting in
        ["url = 's3://key:hunter2@bucket'", "url = 'ftp://hunter2'", "endpoint = 'https://u:hunter2@s3.test'"]
    {
        let printed = Fleet::with(&[("config.toml", &format!("[storage]\n{setting}"))]).fails(&["check"]);
        assert_has(&printed, "config.toml:2: ");
        assert_lacks(&printed, "hunter2");
    }
    assert_lacks(&fleet("database").fails(&["storage", "move", "s3://key:hunter2@bucket"]), "hunter2");
    assert_has(&fleet(FOLDER).fails(&["storage", "move", ""]), "URL is empty");
}
