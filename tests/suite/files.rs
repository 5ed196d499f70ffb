//! Static files and `.tera` files.

use std::io::Read;

use crate::support::{Client, Fleet, assert_has, assert_lacks, eventually};

/// Text is part of the snapshot, other small files are cached, and large ones are streamed.
const KINDS: [(&str, usize); 3] = [("a.txt", 1000), ("a.bin", 1000), ("large.bin", 3 << 20)];

fn numbered(length: usize) -> Vec<u8> {
    (0..length).map(|index| b'a' + (index % 23) as u8).collect()
}

#[test]
fn ranges_conditions_and_head_work_for_each_kind_of_file() {
    let fleet = Fleet::with(&[]);
    KINDS.iter().for_each(|(name, length)| fleet.write(&format!("base/static/{name}"), numbered(*length)));
    let server = fleet.serve();
    for (name, length) in KINDS {
        let (url, bytes) = (format!("a.test/{name}"), numbered(length));
        let whole = server.get(&url);
        assert!(whole.body == bytes);
        let tag = whole.header("etag");
        for (range, part) in [
            ("0-8".to_owned(), 0..9),
            ("-10".to_owned(), length - 10..length),
            (format!("{}-{}", length - 10, length + 990), length - 10..length),
        ] {
            let reply = server.get_with(
                &url,
                &[&format!("Range: bytes={range}"), &format!("If-Range: {tag}"), "Accept-Encoding: gzip"],
            );
            assert_eq!(
                (reply.status, reply.header("content-range")),
                (206, &*format!("bytes {}-{}/{length}", part.start, part.end - 1))
            );
            assert_eq!(reply.body, bytes[part]);
        }
        let past = server.get_with(&url, &["Range: bytes=100000000-"]);
        assert_eq!((past.status, past.header("content-range")), (416, &*format!("bytes */{length}")));
        let status = |headers: &[&str]| server.get_with(&url, headers).status;
        assert_eq!(
            [
                status(&["Range: bytes=0-8", "If-Range: \"other\""]),
                status(&["Range: pages=1"]),
                status(&["If-Match: \"other\""])
            ],
            [200, 200, 412]
        );
        assert_eq!(
            [status(&[&format!("If-None-Match: \"x\", W/{tag}")]), status(&["If-None-Match: \"x\""])],
            [304, 200]
        );

        let mut client = server.client();
        assert_eq!(client.send(&Client::request("HEAD", &url, &[])).headers, whole.headers);
        assert_eq!(client.send(&Client::request("POST", &url, &[])).status, 405);
    }
}

#[test]
fn text_is_compressed_as_the_visitor_asks() {
    let text = "compress me ".repeat(200);
    let large = text.repeat(600);
    let server = Fleet::with(&[
        ("base/static/a.css", &text),
        ("base/static/large.js", &large),
        ("base/static/a.png", &text),
        ("base/templates/page.html", &text),
    ])
    .serve();
    for (url, text) in [("a.test/a.css", &text), ("a.test/", &text), ("a.test/large.js", &large)] {
        let (gzip, brotli) =
            (server.get_with(url, &["Accept-Encoding: gzip"]), server.get_with(url, &["Accept-Encoding: gzip, br"]));
        assert_eq!(
            [gzip.header("content-encoding"), brotli.header("content-encoding"), server.get(url).header("vary")],
            ["gzip", "br", "Accept-Encoding"]
        );
        assert!(std::io::read_to_string(flate2::read::GzDecoder::new(&gzip.body[..])).unwrap() == *text);
        assert!(std::io::read_to_string(brotli::Decompressor::new(&brotli.body[..], 4096)).unwrap() == *text);
        assert_ne!(gzip.header("etag"), brotli.header("etag"));
        assert_eq!(
            server.get_with(url, &["Accept-Encoding: gzip", &format!("If-None-Match: {}", gzip.header("etag"))]).status,
            304
        );
    }
    assert_eq!(server.get_with("a.test/a.png", &["Accept-Encoding: gzip"]).header("content-encoding"), "");
}

#[test]
fn an_override_of_the_same_size_and_time_is_new_bytes() {
    for name in ["site.css", "logo.png"] {
        let (lower, upper) = (format!("base/static/{name}"), format!("sites/a/static/{name}"));
        let server = Fleet::with(&[(&lower, "base"), ("aside", "site"), ("sites/a/static/keep.txt", "x")]).serve();
        let url = format!("a.test/{name}");
        let tag = server.get(&url).header("etag").to_owned();
        let time = server.path(&lower).metadata().unwrap().modified().unwrap();
        std::fs::File::open(server.path("aside")).unwrap().set_modified(time).unwrap();
        server.rename("aside", &upper);
        server.await_text(&url, "site");
        for condition in [format!("If-None-Match: {tag}"), "If-Modified-Since: Fri, 01 Jan 2100 00:00:00 GMT".into()] {
            assert_eq!(server.get_with(&url, &[&condition]).text(), "site");
        }
    }
}

#[test]
fn only_the_current_hash_is_immutable() {
    for name in ["a.css", "a.png", "r.css.tera"] {
        let served = name.trim_end_matches(".tera");
        let server = Fleet::with(&[
            (&format!("base/static/{name}"), "old"),
            ("base/templates/page.html", &format!("{{{{ asset(path='{served}') }}}}")),
        ])
        .serve();
        let old = server.text("a.test/");
        assert_has(server.get(&format!("a.test{old}")).header("cache-control"), "immutable");
        assert_eq!(server.get(&format!("a.test/{served}")).header("cache-control"), "no-cache");

        server.write(&format!("base/static/{name}"), "new");
        eventually(|| if server.text("a.test/") == old { Err("the page has the old hash".into()) } else { Ok(()) });
        let (outdated, current) =
            (server.get(&format!("a.test{old}")), server.get(&format!("a.test{}", server.text("a.test/"))));
        assert_eq!((outdated.text().as_str(), outdated.header("cache-control")), ("new", "no-cache"));
        assert_has(current.header("cache-control"), "immutable");
    }
}

#[test]
fn asset_prefers_the_locales_file_within_a_layer() {
    let server = Fleet::with(&[
        ("base/site.toml", "locales = ['en', 'de-CH']"),
        ("base/templates/page.html", "{% for file in ['logo.png', 'same.css', 'words.js', 'gone.png'] %}{{ asset(path=file) | split(pat='?') | first }} {% endfor %}"),
        ("base/static/logo.png", "1"),
        ("base/static/logo.de.png", "2"),
        ("sites/b/static/logo.png", "3"),
        ("base/static/same.css.tera", "{{ site.name }}"),
        ("base/static/words.js.tera", "{{ locale.tag }}"),
    ])
    .serve();
    assert_eq!(server.text("a.test/"), "/logo.png /same.css /words.js /gone.png ");
    assert_eq!(server.text("a.test/de-ch"), "/logo.de.png /same.css /de-ch/words.js /gone.png ");
    assert_has(&server.text("b.test/de-ch"), "/logo.png ");
    assert_eq!(server.text("a.test/de-ch/words.js"), "de-CH");
    assert_has(&server.ok(&["check"]), "warning: no layer has `static/gone.png`");
}

#[test]
fn values_in_a_tera_file_are_escaped_for_its_type() {
    let server = Fleet::with(&[
        ("base/site.toml", "params = { color = '#0a7', evil = '\"};</style>&' }"),
        ("base/strings/en.toml", "k_html = '<a href=\"x\">'"),
        ("base/static/a.css.tera", "{{ site.params.color }} {{ site.params.evil }}"),
        ("base/static/a.js.tera", "'{{ site.params.evil }}' '{{ t(key='k_html') }}'"),
        ("base/static/a.webmanifest.tera", "[\"{{ site.params.evil }}\", {{ site.params.evil | json }}]"),
        ("base/static/a.svg.tera", "{{ site.params.evil }}"),
        ("base/static/a.txt.tera", "{{ site.params.evil }}"),
        ("sites/a/static/a.txt.tera", "{% include 'a.txt.tera' %} and more"),
    ])
    .serve();
    assert_eq!(server.text("a.test/a.css"), r"#0a7 \22 \7d \3b \3c /style\3e &");
    assert_eq!(server.text("a.test/a.js"), r"'\u0022};\u003c/style\u003e\u0026' '\u003ca href=\u0022x\u0022\u003e'");
    assert_eq!(
        serde_json::from_str::<[String; 2]>(&server.text("a.test/a.webmanifest")).unwrap(),
        ["\"};</style>&"; 2]
    );
    assert_eq!(server.text("a.test/a.svg"), "&quot;};&lt;/style&gt;&amp;");
    assert_eq!(server.text("a.test/a.txt"), "\"};</style>& and more");
    assert_eq!(server.get("a.test/a.css").header("content-type"), "text/css; charset=utf-8");
    assert_eq!(server.get("a.test/a.css.tera").status, 404);
}

#[test]
fn nothing_private_is_served() {
    let fleet = Fleet::with(&[
        ("sites/a/site.toml", "hosts = ['a.test'] # secret"),
        ("sites/a/.env", "secret"),
        ("sites/a/static/.env", "secret"),
        ("sites/a/static/.git/config", "secret"),
        ("sites/a/static/a/b", "secret"),
        ("sites/a/static/x.css~", "secret"),
        ("sites/a/static/#x.css#", "secret"),
        ("sites/a/static/x.css.swp", "secret"),
        ("sites/a/static/.well-known/security.txt", "public"),
        ("sites/b/static/b.txt", "secret"),
        ("themes/unused/static/t.txt", "secret"),
        ("base/static/base.txt", "public"),
    ]);
    std::fs::write(fleet.outside().join("outside.txt"), "secret").unwrap();
    fleet.link("sites/a/static/b.txt", "../../b/static/b.txt");
    fleet.link("sites/a/static/folder", "../../b/static");
    fleet.link("sites/a/static/theme.txt", "../../../themes/unused/static/t.txt");
    fleet.link("sites/a/static/outside.txt", fleet.outside().join("outside.txt"));
    fleet.link("sites/a/static/env.txt", "../.env");
    fleet.link("sites/a/static/loop", ".");
    fleet.link("sites/a/static/fine.txt", "../../../base/static/base.txt");
    let server = fleet.serve();
    for path in [
        "/../site.toml",
        "/%2e%2e/",
        "/%2e%2e/site.toml",
        "/..%5csite.toml",
        "/a%2fb",
        "/a%00",
        "/%ff",
        "/.env",
        "/.git/config",
        "/x.css~",
        "/%23x.css%23",
        "/x.css.swp",
        "/site.toml",
        "/b.txt",
        "/folder/b.txt",
        "/theme.txt",
        "/outside.txt",
        "/env.txt",
        "/loop/a/b",
        "/var/overstory.db",
    ] {
        let reply = server.get(&format!("a.test{path}"));
        assert!(matches!(reply.status, 400 | 404), "{path} answered {}", reply.status);
        assert_lacks(&reply.text(), "secret");
    }
    assert_eq!([server.text("a.test/.well-known/security.txt"), server.text("a.test/fine.txt")], ["public", "public"]);
    assert_has(&server.ok(&["check"]), "sites/a/static/b.txt: warning: this link leads outside the site's stack");
}

#[test]
fn a_file_that_becomes_a_link_to_another_site_is_not_followed() {
    let server = Fleet::with(&[("sites/a/static/x.bin", "own"), ("sites/b/static/y.bin", "secret")]).serve();
    // The broken template keeps the snapshot that still lists the file.
    server.write("sites/a/templates/page.html", "{% if");
    server.await_log("the last good version stays live");
    server.remove("sites/a/static/x.bin");
    server.link("sites/a/static/x.bin", "../../b/static/y.bin");
    assert_eq!(server.get("a.test/x.bin").status, 404);
}

#[test]
#[cfg(target_os = "linux")]
fn a_gibibyte_is_streamed_and_not_held() {
    let fleet = Fleet::with(&[("base/static/film.mp4", "")]);
    std::fs::File::create(fleet.path("base/static/film.mp4")).unwrap().set_len(1 << 30).unwrap();
    let server = fleet.serve();
    let mut client = server.client();
    assert_eq!(
        client.send_for_head(&Client::request("GET", "a.test/film.mp4", &[])).header("content-length"),
        "1073741824"
    );
    assert_eq!(std::io::copy(&mut client.0.take(1 << 30), &mut std::io::sink()).unwrap(), 1 << 30);
    assert!(server.peak_memory() < 200, "{} MiB", server.peak_memory());
}
