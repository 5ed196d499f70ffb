//! `export`, `import`, `build`, `rename` and `remove`.

use std::collections::BTreeMap;
use std::io::{Read, Write};

use proptest::prelude::*;

use crate::impact::{answers, layers, random_fleet, seeded};
use crate::support::{Fleet, Server, assert_has, assert_lacks, between, files_under, on_both};

const MEMBER: [(&str, &str); 4] =
    [("email", "ann@x.test"), ("password", "a long password"), ("name", "Ann"), ("phone", "+33 1")];

fn archive(fleet: &Fleet, site: &str, flags: &[&str]) -> String {
    let file = fleet.outside().join(format!("{site}.zip")).to_str().unwrap().to_owned();
    fleet.ok(&[&["export", site, "--out", &file], flags].concat());
    file
}

/// Every URL that can be reached by links, with its status and body.
pub fn crawl(server: &Server, host: &str) -> BTreeMap<String, (u16, Vec<u8>)> {
    let mut open =
        ["/", "/sitemap.xml", "/robots.txt", "/missing", "/prices.csv", "/search?q=margot"].map(String::from).to_vec();
    let mut found = BTreeMap::new();
    while let Some(path) = open.pop() {
        if found.contains_key(&path) {
            continue;
        }
        let reply = server.get(&format!("{host}{path}"));
        let text = reply.text();
        let links = ["href=\"/", "src=\"/"].into_iter().flat_map(|start| between(&text, start, "\""));
        open.extend(links.map(|link| format!("/{}", link.split('#').next().unwrap().replace("&amp;", "&"))));
        found.insert(path, (reply.status, reply.body));
    }
    found
}

#[track_caller]
fn assert_same(now: BTreeMap<String, (u16, Vec<u8>)>, before: &BTreeMap<String, (u16, Vec<u8>)>) {
    for (path, (status, body)) in before {
        let found = now.get(path).map(|(status, body)| (status, String::from_utf8_lossy(body)));
        assert_eq!(found, Some((status, String::from_utf8_lossy(body))), "{path}");
    }
}

/// The starter's bistro, with some of every kind of data.
pub fn used_bistro(fleet: Fleet) -> Server {
    fleet.write("sites/bistro/collections/team.toml", "[fields]\nphoto = { type = 'image' }");
    fleet.write("sites/bistro/templates/404.html", "{% for r in records(collection='team') %}<img src=\"{{ image(path=r.photo, width=2) }}\"><a href=\"{{ r.photo }}\">{% endfor %}");
    let server = fleet.serve();
    let admin = server.signed_in(&["admin"]);
    let mut picture = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(4, 4).write_to(&mut picture, image::ImageFormat::Png).unwrap();
    assert_eq!(
        admin
            .post_parts(
                "/sites/bistro/records/edit?collection=team",
                &[("new_slug", "", b"chef"), ("field.photo", "chef.png", picture.get_ref())]
            )
            .status,
        303
    );
    admin.post("/sites/bistro/languages/add?locale=nl", &[]);
    admin.save("/sites/bistro/strings/edit?locale=de&key=nav.skip", &[("text", "Zum Text")]);
    admin.save("/sites/bistro/pages/edit?locale=nl&name=about", &[("title", "Over ons"), ("body", "Margot kookt.")]);
    server.ok(&["data", "delete", "bistro", "dishes", "quenelle"]);
    assert_eq!(server.post("bistro.example/_/forms/register", &MEMBER, &[]).status, 303);
    assert_eq!(
        server
            .post(
                "bistro.example/_/forms/contact",
                &[("name", "Bo"), ("email", "bo@x.test"), ("message", "Hello there")],
                &[]
            )
            .status,
        303
    );
    server
}

fn move_bistro(from: fn(Fleet) -> Fleet, to: fn(Fleet) -> Fleet) {
    let old = used_bistro(from(Fleet::starter()));
    let before = crawl(&old, "bistro.example");
    assert!(before.keys().any(|path| path.starts_with("/_/images/")) && before.contains_key("/nl/la-maison"));
    let new = to(Fleet::starter());
    new.remove("sites/bistro");
    let new = new.serve();
    assert_has(
        &new.ok(&["import", &archive(&old, "bistro", &[])]),
        "1 edited string, 6 records, 1 submission and 1 member",
    );
    new.await_status("bistro.example/", 200);
    assert_same(crawl(&new, "bistro.example"), &before);
    assert_eq!(new.post("bistro.example/_/forms/login", &MEMBER, &[]).status, 303);
    assert_eq!(new.listed(&["data", "submissions", "bistro", "contact"])[0]["fields"]["message"], "Hello there");
    assert_eq!(new.listed(&["drift", "bistro"]), old.listed(&["drift", "bistro"]));
}

on_both! {
    fn a_site_moves_to_sqlite_with_all_of_its_data(on) {
        move_bistro(on, |fleet| fleet);
    }

    fn an_export_is_of_one_moment_while_the_server_writes(on) {
        let server = on(Fleet::with(&[("base/forms/f.toml", "[fields]\ncv = { type = 'file' }")])).serve();
        let done = std::sync::atomic::AtomicBool::new(false);
        std::thread::scope(|scope| {
            server.write("base/forms/f.toml", "posts_per_minute = 99999\n[fields]\ncv = { type = 'file' }");
            scope.spawn(|| {
                for _ in (0..5000).take_while(|_| !done.load(std::sync::atomic::Ordering::Relaxed)) {
                    server.post_parts("a.test/_/forms/f", &[("cv", "cv.txt", b"text")], &[]);
                }
            });
            let rows: Vec<_> = (0..5).map(|_| server.run(&["export", "a", "--out", "a.zip", "--json"]).json()["rows"].take()).collect();
            done.store(true, std::sync::atomic::Ordering::Relaxed);
            assert!(rows[4]["uploads"].as_u64() > Some(0));
            rows.iter().for_each(|rows| assert_eq!([&rows["uploads"], &rows["upload_parts"]], [&rows["submissions"]; 2]));
        });
    }

    fn a_renamed_site_keeps_its_data_and_a_removed_one_can_be_brought_back(on) {
        let server = on(Fleet::showing("{{ t(key='k') }}", &[("base/forms/f.toml", "[fields]\nname = {}"), ("sites/a/.env", "KEPT")])).serve();
        server.ok(&["strings", "set", "a", "en", "k", "Own"]);
        server.post("a.test/_/forms/f", &[("name", "Ann")], &[]);
        assert_has(&server.fails(&["rename", "a", "b"]), "exists already");
        server.ok(&["rename", "a", "c"]);
        server.await_text("c.localhost/", "Own");

        let removed = server.run(&["remove", "c", "--json"]).json();
        server.await_status("a.test/", 404);
        assert_eq!(server.read(&format!("{}/.env", removed["folder"].as_str().unwrap())), "KEPT");
        server.write("sites/a/site.toml", "");
        server.await_text("a.localhost/", "k");
        assert_eq!(server.listed(&["data", "submissions", "a", "f"]).len(), 0);
        server.ok(&["import", removed["file"].as_str().unwrap()]);
        server.await_text("a.test/", "Own");
        assert_eq!((server.text("a.localhost/").as_str(), server.listed(&["data", "submissions", "c", "f"]).len()), ("k", 1));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_site_moves_from_sqlite_to_postgres() {
    move_bistro(|fleet| fleet, Fleet::on_postgres);
}

#[test]
fn each_demo_site_answers_the_same_once_flattened_in_a_fleet_with_no_base() {
    let old = used_bistro(Fleet::starter());
    old.sign_in("admin@agency.test").save("/all/strings/edit?locale=en&key=nav.skip", &[("text", "For all")]);
    let new = Fleet::empty();
    new.write("config.toml", "");
    for site in ["acme", "bistro", "noor"] {
        new.ok(&["import", &archive(&old, site, &["--flatten"])]);
    }
    assert_has(&new.ok(&["check"]), "0 errors, 0 warnings");
    let new = new.serve();
    for host in ["acme.example", "bistro.example", "noor.example"] {
        assert_same(crawl(&new, host), &crawl(&old, host));
    }
    let register = |phone| {
        new.post(
            "bistro.example/_/forms/register",
            &[("email", "b@x.test"), MEMBER[1], MEMBER[2], ("phone", phone)],
            &[],
        )
        .status
    };
    assert_eq!([register("0"), register("+1")], [422, 303]);
}

#[test]
fn flattening_keeps_scripts_guards_and_pages_in_a_language_that_the_site_does_not_list() {
    let old = Fleet::showing(
        "{{ page.locale.tag }} {{ page.content }} {{ t(key='a') }} {{ t(key='b') }}",
        &[
            ("base/site.toml", "locales = ['de']\n[routes]\n'GET /s' = 's::all'"),
            ("base/content/secret.md", "+++\nmembers_only = true\n+++"),
            ("base/strings/de.toml", "a = 'A'\nb = 'B'"),
            ("base/strings/fr-CH.toml", "a = 'stock'"),
            ("base/handlers/s.rhai", "fn all(req) { word() + \"!\" }\nfn word() { \"base\" }"),
            ("sites/a/site.toml", "hosts = ['a.test']\nlocales = ['fr-CH']\nmembers.enabled = true"),
            ("sites/a/content/secret.md", "Own"),
            ("sites/a/strings/fr.ftl", "a = own"),
            ("sites/a/handlers/s.rhai", "fn word() { parent::word() + \" site\" }"),
        ],
    );
    let new = Fleet::empty();
    new.write("config.toml", "");
    new.ok(&["import", &archive(&old, "a", &["--flatten"])]);
    let new = new.serve();
    assert_eq!((new.text("a.test/s").as_str(), new.get("a.test/secret").status), ("base site!", 303));
    assert_eq!(new.text("a.test/"), "de <h1 id=\"home\">Home</h1>\n own B");
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn any_site_answers_the_same_once_flattened(layers in layers()) {
        let (old, new) = (random_fleet(&layers), Fleet::empty());
        new.write("config.toml", "");
        for site in ["b", "c"] {
            new.ok(&["import", &archive(&old, site, &["--flatten"])]);
        }
        let (old, new) = (old.serve(), new.serve());
        for host in ["b.test", "c.test"] {
            for (now, then) in answers(&new, host).into_iter().zip(answers(&old, host)) {
                prop_assert_eq!(now, then);
            }
        }
    }
}

#[test]
fn a_copy_in_the_same_fleet_takes_no_host_and_shares_no_data() {
    let fleet = Fleet::showing(
        "{{ t(key='k') }}",
        &[("sites/a/site.toml", "id = 'x' # Its own.\nhosts = ['a.test']\nsecrets.key = 'plain'")],
    );
    fleet.ok(&["strings", "set", "a", "en", "k", "First"]);
    assert_has(&fleet.ok(&["export", "a", "--out", "a.zip"]), "site.toml: warning: `secrets.key` is written out");
    assert_has(&fleet.fails(&["import", "a.zip"]), "sites/a exists already");
    assert_has(
        &fleet.fails(&["import", "a.zip", "--as", "c"]),
        "the host `a.test` is claimed already, by sites/a/site.toml",
    );
    fleet.ok(&["import", "a.zip", "--as", "c", "--host", "c.test"]);
    fleet.ok(&["strings", "set", "a", "en", "k", "Second"]);
    let server = fleet.serve();
    assert_eq!([server.text("a.test/"), server.text("c.test/")], ["Second", "First"]);
}

#[test]
fn a_damaged_or_hostile_archive_is_refused_with_nothing_written() {
    let old = Fleet::with(&[
        ("themes/t/site.toml", ""),
        ("sites/b/site.toml", "extends = 't'"),
        ("sites/a/static/a.txt", "some text"),
    ]);
    let whole = std::fs::read(archive(&old, "a", &[])).unwrap();
    let with = |name: &str, content: &str| {
        let (mut read, mut zip) = (
            zip::ZipArchive::new(std::io::Cursor::new(&whole)).unwrap(),
            zip::ZipWriter::new(std::io::Cursor::new(Vec::new())),
        );
        for index in 0..read.len() {
            let (mut entry, mut bytes) = (read.by_index(index).unwrap(), Vec::new());
            let own = String::from_utf8(entry.name_raw().into()).unwrap();
            if own != name {
                entry.read_to_end(&mut bytes).unwrap();
                zip.start_file(own, zip::write::SimpleFileOptions::default()).unwrap();
                zip.write_all(&bytes).unwrap();
            }
        }
        if let Some(target) = content.strip_prefix("-> ") {
            zip.add_symlink(name, target, zip::write::SimpleFileOptions::default()).unwrap();
        } else {
            zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(content.as_bytes()).unwrap();
        }
        zip.finish().unwrap().into_inner()
    };
    let mut flipped = whole.clone();
    flipped[whole.windows(5).position(|name| name == b"a.txt").unwrap() + 28] ^= 0xff;
    let mut cases = vec![
        (flipped, "not a whole"),
        (with("files/../../b/site.toml", "x"), "outside the site"),
        (with("files//etc/x", "x"), "outside the site"),
        (with("files/a\\..\\..\\x", "x"), "outside the site"),
        (with("config.toml", "x"), "outside the site"),
        (with("files/static/link", "-> ../../b"), "is a link"),
        (with("overstory.json", "{\"format\": 4}"), "upgrade Overstory"),
        (with("overstory.json", r#"{"format": 1, "site": "../x", "id": "x", "flattened": false}"#), "`--as`"),
        (with("data/members.jsonl", "{}"), "data/members.jsonl:1: `id` is missing"),
        (std::fs::read(archive(&old, "b", &[])).unwrap(), "`--flatten`"),
    ];
    cases.extend([0, 100, whole.len() / 2, whole.len() - 30].map(|length| (whole[..length].to_vec(), "not a whole")));
    let new = Fleet::empty();
    new.write("config.toml", "");
    for (bytes, why) in cases {
        std::fs::write(new.outside().join("in.zip"), bytes).unwrap();
        assert_has(&new.fails(&["import", "in.zip"]), why);
        assert_eq!(files_under(new.outside()), ["fleet/config.toml", "in.zip"]);
    }
}

#[test]
fn a_static_copy_has_every_linked_file_and_says_what_needs_a_server() {
    let server = used_bistro(Fleet::starter());
    let (out, build) = (server.outside().join("out"), ["build", "bistro", "--out", "out"]);
    let report = server.ok(&build);
    for part in [
        "has a form: ",
        "is a script, and was left out: GET /prices.csv",
        "for members only, and was left out: /account",
        "reads the query: ",
    ] {
        assert_has(&report, part);
    }
    let shown = crawl(&server, "bistro.example")
        .into_iter()
        .filter(|(path, (status, _))| *status == 200 && !path.contains("?q=") && !path.ends_with("/prices.csv"));
    for (path, (_, body)) in shown {
        let file = out.join(&path.split('?').next().unwrap()[1..]);
        let copy = std::fs::read(if file.is_dir() { file.join("index.html") } else { file })
            .unwrap_or_else(|_| panic!("{path}"));
        let plain = |bytes: &[u8]| String::from_utf8_lossy(bytes).replace("https://bistro", "http://bistro");
        assert!(path.contains("?v=") || plain(&copy) == plain(&body), "{path}");
    }
    assert_lacks(&files_under(&out).join(" "), "account");

    std::fs::write(out.join("CNAME"), "kept").unwrap();
    server.write("sites/bistro/content/about.md", "+++\nmembers_only = true\n+++");
    server.ok(&build);
    assert!(out.join("CNAME").exists() && out.join("404.html").exists() && !out.join("la-maison/index.html").exists());
    assert_has(&server.fails(&["build", "bistro", "--out", "fleet"]), "it is not empty");
}
