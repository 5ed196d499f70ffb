//! A share link shows the whole site under a draft to its holder, and to nobody else.

use std::io::Cursor;

use image::{ImageFormat, Rgb, RgbImage};
use serde_json::json;

use super::{fleet, titled};
use crate::support::{Fleet, Reply, Server, assert_has, assert_lacks, between, eventually, on_both};

const OLD_ABOUT: &str = "About|3|<p>Old.</p>";
const NEW_ABOUT: &str = "New|3|<p>Old.</p>";

/// Makes a link to a draft, and returns it as the test client takes it: its host and its path.
#[track_caller]
pub fn share(fleet: &Fleet, site: &str, draft: &str) -> String {
    let url = url::Url::parse(fleet.ok(&["content", "share", site, draft]).trim()).unwrap();
    format!("{}{}", url.host_str().unwrap(), url.path())
}

/// Shares a draft, opens the link, and returns the header with its cookie.
#[track_caller]
pub fn preview(server: &Server, site: &str, draft: &str) -> String {
    let opened = server.get(&share(server, site, draft));
    assert_eq!(opened.status, 303, "{}", server.complaints());
    opened.cookie()
}

#[track_caller]
pub fn assert_private(reply: &Reply) {
    let names = ["cache-control", "x-robots-tag", "cdn-cache-control", "expires"];
    assert_eq!(names.map(|name| reply.header(name)), ["private, no-store", "noindex", "", ""], "{}", reply.text());
}

/// Serves `fleet` with the draft `spring`, which gives `/about` the title `New`.
fn with_draft(fleet: Fleet) -> Server {
    fleet.put_in_draft("a", "spring", "content/about.md", titled("New"));
    fleet.serve()
}

fn about(server: &Server, cookie: &str) -> String {
    server.get_with("a.test/about", &[cookie]).text()
}

fn png(colour: [u8; 3]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    RgbImage::from_pixel(40, 40, Rgb(colour)).write_to(&mut bytes, ImageFormat::Png).unwrap();
    bytes.into_inner()
}

on_both! {
    fn a_link_shows_the_draft_as_it_is_now_to_its_holder_alone(on) {
        let server = with_draft(on(fleet(&[])));
        for _ in 0..3 {
            assert_eq!(server.text("a.test/about"), OLD_ABOUT);
        }
        let link = share(&server, "a", "spring");
        let opened = server.get(&link);
        assert_eq!(opened.redirect(), (303, "/about"));
        assert_has(opened.header("set-cookie"), "; SameSite=Lax; HttpOnly");
        assert_eq!(opened.header("referrer-policy"), "no-referrer");
        assert_private(&opened);
        let cookie = opened.cookie();
        for _ in 0..3 {
            assert_eq!(about(&server, &cookie), NEW_ABOUT);
            assert_eq!(server.text("a.test/about"), OLD_ABOUT);
        }

        server.put_in_draft("a", "spring", "content/offer.md", titled("Offer"));
        assert_eq!(server.get_with("a.test/offer", &[&cookie]).text(), "Offer||");
        assert_eq!(server.get(&link).redirect(), (303, "/"));
        server.put("a", "content/other.md", titled("Other"));
        server.await_status("a.test/other", 200);
        assert_eq!(server.get_with("a.test/other", &[&cookie]).text(), "Other||");

        let left = server.get_with("a.test/_/share/leave", &[&cookie]);
        assert_eq!(left.redirect(), (303, "/"));
        assert_has(left.header("set-cookie"), "shared_draft=; Path=/; Max-Age=0;");
    }

    fn a_link_ends_at_once_when_it_is_withdrawn_or_expires_or_its_draft_ends(on) {
        let server = on(fleet(&[])).serve();
        let endings: [&dyn Fn(); 4] = [
            &|| assert_has(&server.ok(&["content", "share", "a", "spring", "--withdraw"]), "Withdrew 1 link"),
            &|| drop(server.sql("UPDATE share_links SET expires_at = expires_at - 14 * 24 * 3600")),
            &|| drop(server.ok(&["content", "discard", "a", "spring"])),
            &|| drop(server.ok(&["content", "publish", "a", "spring"])),
        ];
        for (round, end) in endings.into_iter().enumerate() {
            server.put_in_draft("a", "spring", "content/about.md", titled("New"));
            let link = share(&server, "a", "spring");
            let cookie = server.get(&link).cookie();
            assert_eq!(about(&server, &cookie), NEW_ABOUT);
            end();
            // Another draft of the same name is not what was shared.
            server.put_in_draft("a", "spring", &format!("content/next-{round}.md"), "Next.");
            assert_eq!(server.get_with(&format!("a.test/next-{round}"), &[&cookie]).status, 404);
            assert_eq!(server.get_with("a.test/", &[&cookie]).header("cache-control"), "no-cache");
            let dead = server.get(&link);
            assert_eq!((dead.status, dead.header("set-cookie")), (410, ""));
            assert_has(&dead.text(), "This preview link does not work.");
        }
    }

    fn a_search_under_a_draft_finds_its_pages_and_leaves_the_sites_index_alone(on) {
        let find = ("base/static/find.txt.tera", "{% for hit in search(q=query(name='q')) %}{{ hit.title }};{% endfor %}");
        let server = on(fleet(&[find])).serve();
        server.put_in_draft("a", "spring", "content/about.md", "Zebras.");
        assert_eq!(server.text("a.test/find.txt?q=old"), "About;");
        let index = || server.sql("SELECT signature FROM record_indexes UNION ALL SELECT data FROM records ORDER BY 1");
        let before = index();
        let cookie = preview(&server, "a", "spring");
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| assert_eq!(server.get_with("a.test/find.txt?q=zebras", &[&cookie]).text(), "About;"));
            }
        });
        assert_eq!(server.get_with("a.test/find.txt?q=old", &[&cookie]).text(), "");
        assert_eq!(index(), before);
        assert_eq!(server.text("a.test/find.txt?q=zebras"), "");
    }

    fn records_are_shown_in_a_language_that_only_the_draft_has_and_follow_changes(on) {
        let server = on(fleet(&[
            ("base/collections/goods.toml", "fields.name = { type = 'text', localized = true }"),
            ("base/collections/goods.seed.csv", "slug,name\nsaw,Saw\naxe,Axe\n"),
            ("base/static/goods.txt.tera", "{% for item in records(collection='goods', sort='name') %}{{ item.name }};{% endfor %}"),
        ]))
        .serve();
        server.put_in_draft("a", "french", "site.toml", "locales = ['en', 'de', 'fr']");
        let cookie = preview(&server, "a", "french");
        let goods = || server.get_with("a.test/fr/goods.txt", &[&cookie]).text();
        assert_eq!(goods(), "Axe;Saw;");
        assert!(server.sql("SELECT slug FROM records").is_empty());

        assert_eq!(server.import("a", "goods", "slug,name\nfile,File\n", &[]).code, 0);
        server.await_text("a.test/goods.txt", "Axe;File;Saw;");
        let indexes = server.sql("SELECT signature FROM record_indexes");
        eventually(|| if goods() == "Axe;File;Saw;" { Ok(()) } else { Err(goods()) });
        assert_eq!(server.sql("SELECT signature FROM record_indexes"), indexes);
    }
}

#[test]
fn every_kind_of_response_follows_the_draft_and_no_header_of_the_site_makes_it_public() {
    let settings = "hosts = ['a.test']\n[headers]\nCache-Control = 'public, max-age=600'\n\
                    CDN-Cache-Control = 'max-age=600'\nX-Robots-Tag = 'all'";
    let links = "{{ asset(path='logo.png') }} {{ image(path='logo.png', width=20) }}";
    let fleet = fleet(&[("sites/a/site.toml", settings), ("base/static/links.txt.tera", links)]);
    fleet.write("base/static/logo.png", png([255, 0, 0]));
    fleet.put_in_draft("a", "spring", "static/logo.png", png([0, 0, 255]));
    fleet.put_in_draft("a", "spring", "content/offer.md", "+++\ntitle = 'Offer'\ndate = 2024-03-01\n+++\n");
    fleet.put_in_draft("a", "spring", "site.toml", "redirects.'/sale' = '/offer'");
    fleet.ok(&["content", "delete", "a", "content/about.md", "--draft", "spring"]);
    let server = fleet.serve();
    let cookie = preview(&server, "a", "spring");
    let under_draft = |path: &str| {
        let reply = server.get_with(&format!("a.test{path}"), &[&cookie]);
        assert_private(&reply);
        reply
    };

    for list in ["/feed.xml", "/sitemap.xml"] {
        assert_has(&under_draft(list).text(), "/offer");
        assert_lacks(&server.get(&format!("a.test{list}")).text(), "/offer");
    }
    assert_eq!(under_draft("/sale").redirect().1, "/offer");
    assert_eq!(under_draft("/about").status, 404);
    assert_eq!(under_draft("/%00").status, 400);
    assert_eq!(["/sale", "/offer", "/about"].map(|path| server.get(&format!("a.test{path}")).status), [404, 404, 200]);

    let is_blue = |reply: Reply| image::load_from_memory(&reply.body).unwrap().to_rgb8().get_pixel(5, 5)[2] > 200;
    let links = under_draft("/links.txt").text();
    assert_ne!(links, server.text("a.test/links.txt"));
    for link in links.split(' ') {
        for _ in 0..3 {
            assert!(is_blue(under_draft(link)), "{link}");
            let for_visitor = server.get(&format!("a.test{link}"));
            assert!(!is_blue(for_visitor), "{link}");
        }
    }
}

#[test]
fn a_token_works_for_one_site_and_is_neither_stored_nor_logged() {
    let server = with_draft(fleet(&[]));
    server.put_in_draft("b", "spring", "content/about.md", titled("Theirs"));
    let link = share(&server, "a", "spring");
    let token = link.rsplit('/').next().unwrap();
    let cookie = server.get(&link).cookie();
    assert_eq!(server.get(&link.replace("a.test", "b.test")).status, 404);
    assert_eq!(server.get_with("b.test/about", &[&cookie]).text(), OLD_ABOUT);
    for wrong in [&token[1..], "", "%C3%A4", &"0".repeat(64), &format!("{token}/")] {
        assert_eq!(server.get(&format!("a.test/_/share/{wrong}")).status, 404, "{wrong}");
    }
    server.get("a.test/last");
    server.await_log("/last");
    assert_has(&server.log(), "/_/share/[redacted]");
    let stored = server.sql("SELECT token_hash || draft FROM share_links").concat();
    for part in [&token[..16], &token[48..]] {
        assert_lacks(&server.log(), part);
        assert_lacks(&stored, part);
    }
}

#[test]
fn a_cookie_that_is_made_up_or_has_ended_costs_no_query() {
    let server = with_draft(fleet(&[]));
    let ended = preview(&server, "a", "spring");
    server.ok(&["content", "share", "a", "spring", "--withdraw"]);
    assert_eq!(about(&server, &ended), OLD_ABOUT);
    let working = preview(&server, "a", "spring");

    // From here on, any query for a link fails.
    server.sql("ALTER TABLE share_links RENAME TO elsewhere");
    let failed = server.get_with("a.test/about", &[&working]);
    assert_eq!(failed.status, 503);
    assert_private(&failed);
    assert_eq!(about(&server, &ended), OLD_ABOUT);
    for made_up in ["", "x", &"0".repeat(64), &format!("a{}", "ä".repeat(32))] {
        assert_eq!(about(&server, &format!("Cookie: shared_draft={made_up}")), OLD_ABOUT);
    }
    assert_eq!(server.get_with("a.test/_/share/leave", &[&working]).status, 303);
}

#[test]
fn the_link_has_the_scheme_host_and_port_that_visitors_use() {
    let fleet = fleet(&[("sites/b/site.toml", "")]);
    for site in ["a", "b"] {
        fleet.put_in_draft(site, "spring", "content/offer.md", "Soon.");
    }
    let tls = "[tls]\ncertificates = 'certs'\nlisten = '0.0.0.0:8443'";
    for (config, site, root) in [
        ("", "a", "http://a.test:8080"),
        ("", "b", "http://b.localhost:8080"),
        ("server.listen = '0.0.0.0:80'", "a", "http://a.test"),
        ("server.trusted_proxies = ['127.0.0.1']", "a", "https://a.test"),
        ("server.trusted_proxies = ['127.0.0.1']\nserver.preview_domain = 'p.test'", "b", "https://b.p.test"),
        (tls, "a", "https://a.test:8443"),
        (&format!("{tls}\nport = 443"), "a", "https://a.test"),
    ] {
        fleet.write("config.toml", config);
        let printed = fleet.ok(&["content", "share", site, "spring"]);
        assert_eq!(printed.split_once("/_/share/").map(|(root, token)| (root, token.len())), Some((root, 65)));
    }
    let shared = fleet.run(&["content", "share", "a", "spring", "--json"]).json();
    assert_has(shared["url"].as_str().unwrap(), "https://a.test/_/share/");
    let expires_at: jiff::Timestamp = shared["expires_at"].as_str().unwrap().parse().unwrap();
    assert_eq!(expires_at.duration_since(jiff::Timestamp::now()).as_hours(), 14 * 24 - 1);

    fleet.write("config.toml", "server.preview_domain = ''");
    assert_has(&fleet.fails(&["content", "share", "b", "spring"]), "b has no host to link to");
    assert_has(&fleet.fails(&["content", "share", "a", "sprong"]), "a has no draft `sprong`; did you mean `spring`?");
}

#[test]
fn a_link_stands_in_for_the_preview_password_and_has_a_host_cookie_over_https() {
    let config = "server.preview_password = 'open sesame'\nserver.trusted_proxies = ['127.0.0.1']";
    let server = with_draft(fleet(&[("config.toml", config)]));
    let link = share(&server, "a", "spring");
    let cookie = server.get(&link.replace("a.test", "a.localhost")).cookie();
    assert_eq!(server.get_with("a.localhost/about", &[&cookie]).text(), NEW_ABOUT);
    assert_eq!(server.get_with("b.localhost/about", &[&cookie]).status, 401);

    let https = "X-Forwarded-Proto: https";
    let opened = server.get_with(&link, &[https]);
    assert!(opened.header("set-cookie").starts_with("__Host-") && opened.header("set-cookie").ends_with("; Secure"));
    assert_eq!(server.get_with("a.test/about", &[https, &opened.cookie()]).text(), NEW_ABOUT);
    assert_eq!(server.get_with("a.test/about", &[https, &cookie]).text(), OLD_ABOUT);

    server.ok(&["content", "share", "a", "spring", "--withdraw"]);
    assert_eq!(server.get_with("a.localhost/about", &[&cookie]).status, 401);
}

#[test]
fn a_locale_with_its_own_host_is_shown_on_the_links_host_and_on_its_own() {
    let server = fleet(&[("sites/a/site.toml", "hosts = ['a.test']\nlocale.de.host = 'de.test'")]).serve();
    server.put_in_draft("a", "spring", "content/about.de.md", titled("Neu"));
    let link = share(&server, "a", "spring");
    for (host, page) in [("a.test", "/de/about"), ("de.test", "/about")] {
        let opened = server.get(&link.replace("a.test", host));
        assert_eq!(opened.redirect(), (303, page));
        assert_has(&server.get_with(&format!("{host}{page}"), &[&opened.cookie()]).text(), "Neu|");
    }
    assert_eq!(server.get("a.test/de/about").redirect(), (308, "http://de.test/about"));
}

#[test]
fn a_form_that_the_draft_changes_is_checked_but_not_sent_and_any_other_is() {
    let server = Fleet::starter().serve();
    let enquiry = [("name", "Sam"), ("email", "sam@example.com"), ("message", "Hello")];
    let submissions = || server.listed(&["data", "submissions", "acme", "contact"]).len();
    server.put_in_draft("acme", "spring", "content/offer.md", "Soon.");
    let cookie = preview(&server, "acme", "spring");
    let post = |fields: &[(&str, &str)]| {
        let reply = server.post("acme.example/_/forms/contact", fields, &[&cookie, "Accept: application/json"]);
        assert_private(&reply);
        reply
    };
    assert_eq!(post(&enquiry).status, 200);
    assert_eq!(submissions(), 1);

    server.put_in_draft("acme", "spring", "forms/contact.toml", "fields.budget = { required = true }");
    assert_has(&server.get_with("acme.example/contact", &[&cookie]).text(), "name=\"budget\"");
    assert_eq!(post(&enquiry).json()["errors"], json!({ "budget": "This is required." }));
    let complete = post(&[&enquiry[..], &[("budget", "100")]].concat());
    assert_eq!(complete.json()["message"], "This form is part of a draft, so nothing was sent.");
    assert_eq!(submissions(), 1);
    server.mails(1);
}

#[test]
fn a_members_page_needs_a_member_under_a_draft_too() {
    let fleet = Fleet::starter();
    fleet.write("sites/acme/content/club.md", "+++\nmembers_only = true\n+++\nOld prices.");
    fleet.put_in_draft("acme", "spring", "content/club.md", "New prices.");
    let server = fleet.serve();
    let cookie = preview(&server, "acme", "spring");
    assert_eq!(server.get_with("acme.example/club", &[&cookie]).redirect(), (303, "/login?next=%2Fclub"));

    let account = [("email", "sam@example.com"), ("password", "correct horse")];
    let session = server.post("acme.example/_/forms/register", &account, &[&cookie]).cookie();
    assert_has(&server.get_with("acme.example/club", &[&cookie, &session]).text(), "New prices.");
    assert_has(&server.get_with("acme.example/club", &[&session]).text(), "Old prices.");
}

#[test]
fn a_page_under_a_draft_says_so_in_its_language_until_the_draft_is_published() {
    let server = Fleet::starter().serve();
    server.put_in_draft("bistro", "spring", "content/offer.md", "Bientôt.");
    let cookie = preview(&server, "bistro", "spring");
    let bar = |path: &str| {
        let page = server.get_with(&format!("bistro.example{path}"), &[&cookie]).text();
        between(&page, "<aside", "</aside></body>").concat()
    };
    assert_has(&bar("/offer"), "Vous consultez un brouillon");
    assert_has(&bar("/de/nowhere"), "Sie sehen einen Entwurf");
    assert_has(&bar("/offer"), "href=\"/_/share/leave\"");
    server.ok(&["content", "publish", "bistro", "spring"]);
    server.await_status("bistro.example/offer", 200);
    assert_eq!(bar("/offer"), "");
}

#[test]
fn a_draft_whose_settings_do_not_load_is_not_shown_until_they_do() {
    let server = with_draft(fleet(&[]));
    let cookie = preview(&server, "a", "spring");
    server.put_in_draft("a", "spring", "site.toml", "extends = 'nothing'");
    let reply = server.get_with("a.test/about", &[&cookie]);
    assert_eq!(reply.status, 500);
    assert_private(&reply);
    assert_has(&reply.text(), "href=\"/_/share/leave\"");
    server.await_log("the shared draft `spring` cannot be shown");
    assert_has(&server.fails(&["content", "share", "a", "spring"]), "nothing");

    server.write("themes/nothing/templates/page.html", "Themed {{ page.title }}");
    eventually(|| if about(&server, &cookie) == "Themed New" { Ok(()) } else { Err(about(&server, &cookie)) });
    assert_eq!(server.text("a.test/about"), OLD_ABOUT);
}
