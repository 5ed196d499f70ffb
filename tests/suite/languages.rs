//! Languages in URLs: prefixes, domains, links between translations, detection and pseudo-locales.

use crate::support::{Fleet, Server, assert_has, assert_lacks, between};

/// The starter's acme with these settings, and `/about` in English and German.
fn acme(settings: &str) -> Server {
    let fleet = Fleet::starter();
    fleet.write("sites/acme/site.toml", format!("hosts = ['a.test']\n{settings}"));
    fleet.write("sites/acme/content/about.md", "---\ntitle: About\ndate: 2024-01-01\n---\nEnglish text");
    fleet.write("sites/acme/content/about.de.md", "---\ntitle: Über uns\nslug: ueber-uns\n---\nDeutscher Text");
    fleet.serve()
}

fn alternates(page: &str) -> Vec<&str> {
    between(page, "<link rel=\"alternate\" hreflang=\"", "\">")
}

fn switcher_link<'a>(page: &'a str, tag: &str) -> &'a str {
    let links = between(between(page, "<nav class=\"languages\"", "</nav>")[0], "<a href=\"", ">");
    links.into_iter().find(|link| link.contains(&format!(" lang=\"{tag}\""))).unwrap().split('"').next().unwrap()
}

#[test]
fn hreflang_links_are_mutual_and_leave_out_what_is_not_translated() {
    let server = acme("locales = ['en', 'de', 'fr']");
    assert_eq!(server.get("a.test/de/about").redirect(), (308, "/de/ueber-uns"));
    let expected = [
        "en\" href=\"http://a.test/about",
        "de\" href=\"http://a.test/de/ueber-uns",
        "x-default\" href=\"http://a.test/about",
    ];
    for link in expected {
        assert_eq!(alternates(&server.text(link.split_once("http://").unwrap().1)), expected);
    }
    let german = server.text("a.test/de/ueber-uns");
    assert_eq!(["en", "fr"].map(|tag| switcher_link(&german, tag)), ["/about", "/fr/about"]);

    let french = server.get("a.test/fr/about");
    assert_eq!(french.header("content-language"), "fr");
    assert!(alternates(&french.text()).is_empty());
    for part in [
        "<html lang=\"fr\"",
        "<link rel=\"canonical\" href=\"http://a.test/about\">",
        "<div class=\"prose\" lang=\"en\" dir=\"ltr\">",
        "Tous droits réservés",
        "1 janvier 2024",
    ] {
        assert_has(&french.text(), part);
    }
    assert_lacks(&server.text("a.test/sitemap.xml"), "/fr");
    assert_has(
        &server.text("a.test/de/feed.xml"),
        "<entry xml:lang=\"de\"><id>http://a.test/de/ueber-uns</id><title>Über uns</title>",
    );
}

#[test]
fn a_language_can_have_a_domain() {
    let server = acme(
        "locales = ['en', 'de', 'de-CH', 'fr']\nlocale.de.host = 'a.example'\nlocale.de-CH = { host = 'a.example', prefix = 'ch' }",
    );
    let german = server.text("a.example/ueber-uns");
    assert_has(&german, "<link rel=\"canonical\" href=\"http://a.example/ueber-uns\">");
    assert_eq!(
        ["en", "de-CH", "fr"].map(|tag| switcher_link(&german, tag)),
        ["http://a.test/about", "/ch/ueber-uns", "http://a.test/fr/about"]
    );
    assert_eq!(alternates(&german), alternates(&server.text("a.test/about")));
    for (from, to) in [
        ("a.test/de/about?x=1", "http://a.example/ueber-uns?x=1"),
        ("a.example/about", "/ueber-uns"),
        ("a.example/de/ueber-uns", "/ueber-uns"),
        ("a.example/fr/about", "http://a.test/fr/about"),
    ] {
        assert_eq!(server.get(from).redirect(), (308, to), "{from}");
    }
    assert_eq!(
        between(&server.text("a.example/sitemap.xml"), "<loc>", "<"),
        ["http://a.example/ueber-uns", "http://a.example/ch/ueber-uns"]
    );
    assert_has(&server.text("a.example/robots.txt"), "http://a.example/sitemap.xml");

    // A preview shows every language, by prefix.
    let preview = server.text("acme.localhost/de/ueber-uns");
    assert_eq!((switcher_link(&preview, "en"), alternates(&preview)), ("/about", alternates(&german)));
    server.ok(&["check"]);
}

#[test]
fn the_default_locale_can_have_a_prefix_too() {
    let server = acme("locales = ['en', 'de']\nlocale.en.prefix = 'en'");
    assert_eq!(
        [server.get("a.test/").redirect(), server.get("a.test/about").redirect()],
        [(308, "/en"), (308, "/en/about")]
    );
    server.write(
        "sites/acme/site.toml",
        "hosts = ['a.test']\nlocales = ['en', 'de']\nlocale.en.prefix = 'en'\ndetect_locale = true",
    );
    server.await_status("a.test/", 302);
    server.write("sites/acme/site.toml", "hosts = ['a.test']\nlocales = ['en', 'de']\n[locale.de]\nprefix = ''");
    server.await_log("site.toml:3: `en` and `de` would both be at /;");
}

#[test]
fn only_the_root_detects_and_it_always_varies() {
    let server = acme("locales = ['en', 'zh-Hans', 'zh-Hant', 'no', 'de', 'en-XA']\ndetect_locale = true");
    for (header, expected) in [
        ("zh", "/zh-hans"),
        ("zh-TW", "/zh-hant"),
        ("zh-HK,zh;q=0.9", "/zh-hant"),
        ("nb-NO", "/no"),
        ("en;q=0.5, de-AT;q=0.8, ja", "/de"),
        ("de-AT, de;q=0", ""),
        ("en-XA", ""),
        ("ja, *;q=0.1", ""),
        (";;q=,\u{e9}", ""),
        ("", ""),
    ] {
        let reply = server.get_with("a.test/", &[&format!("Accept-Language: {header}")]);
        assert_eq!(reply.redirect(), (if expected.is_empty() { 200 } else { 302 }, expected), "{header}");
        assert_has(reply.header("vary"), "Accept-Language, Cookie");
    }
    assert_has(server.get("a.test/").header("vary"), "Accept-Language");
    assert_eq!(server.get_with("a.test/?a=1", &["Accept-Language: de"]).redirect(), (302, "/de?a=1"));
    assert_eq!(server.get_with("a.test/about", &["Accept-Language: de", "Cookie: locale=de"]).status, 200);
    assert_eq!(acme("locales = ['en', 'de']").get_with("a.test/", &["Accept-Language: de"]).status, 200);
}

#[test]
fn a_choice_in_the_switcher_beats_the_browser_and_stays() {
    let server = acme("locales = ['de', 'es']\ndetect_locale = true");
    let spanish = ["Accept-Language: es"];
    assert_eq!(server.get_with("a.test/", &spanish).redirect(), (302, "/es"));
    let chosen = server.get_with(&format!("a.test{}", switcher_link(&server.text("a.test/es"), "de")), &spanish);
    assert_eq!(
        (chosen.status, chosen.header("content-language"), chosen.header("cache-control")),
        (200, "de", "private, no-cache")
    );
    let cookie = format!("Cookie: other=1; {}", chosen.header("set-cookie").split(';').next().unwrap());
    let later = server.get_with("a.test/", &[spanish[0], &cookie]);
    assert_eq!((later.status, later.header("content-language"), later.header("set-cookie")), (200, "de", ""));
    assert_eq!(server.get_with("a.test/", &[spanish[0], "Cookie: locale=//evil.test"]).redirect(), (302, "/es"));
    assert_eq!(server.get("a.test/?lang=x%0d%0aSet-Cookie:y").header("set-cookie"), "");
}

#[test]
fn the_base_speaks_eight_languages_and_has_a_manifest_in_each() {
    let server = acme("locales = ['en', 'de', 'fr', 'es', 'nl', 'ar', 'ja', 'zh-CN']\nparams.brand = 'A \"B\"'");
    assert_has(&server.ok(&["strings", "status"]), "acme zh-CN: 105 translated, 0 missing, 0 unused, 0 mismatched");
    assert_has(&server.text("a.test/ar"), "<link rel=\"manifest\" href=\"/ar/manifest.webmanifest\">");
    let manifest: serde_json::Value = serde_json::from_str(&server.text("a.test/ar/manifest.webmanifest")).unwrap();
    assert_eq!(
        ["name", "dir", "start_url", "description"].map(|key| manifest[key].as_str().unwrap()),
        ["A \"B\"", "rtl", "/ar", "عمل متقن كما ينبغي"]
    );
}

#[test]
fn a_pseudo_locale_disguises_all_but_hard_coded_text() {
    let server = Fleet::showing(
        "{{ locale.dir }} Fixed {{ t(key='hi_html', name='Sam') }} {{ t(key='n', count=2) }} {{ page.title }}",
        &[
            ("base/site.toml", "locales = ['de', 'en-XA', 'ar-XB']"),
            (
                "base/strings/de.toml",
                "hi_html = '<a href=\"/{name}\">Hallo</a> {name}'\nn = { one = 'Ding', other = '{count} Dinge' }",
            ),
            ("base/strings/ar.toml", "n = 'real Arabic'"),
        ],
    )
    .serve();
    assert_eq!(server.text("a.test/en-xa"), "ltr Fixed [<a href=\"/Sam\">Ĥåļļö</a> Sam ] [2 Ðîñĝé ] [Ĥöɱé]");
    assert_eq!(
        server.text("a.test/ar-xb").replace('\u{202e}', "‹").replace('\u{202c}', "›"),
        "rtl Fixed <a href=\"/Sam\">‹Hallo›</a> Sam 2 ‹Dinge› ‹Home›"
    );
    assert_lacks(&server.text("a.test/sitemap.xml").to_lowercase(), "-x");
}
