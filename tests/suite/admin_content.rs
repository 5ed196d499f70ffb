//! Pages, records, submissions and members in the admin.

use crate::support::{Fleet, Mock, assert_has, assert_lacks, between, eventually, on_both};

const ABOUT: &str = "/sites/a/pages/edit?locale=en&name=about";

fn pages() -> Fleet {
    Fleet::showing(
        "{{ page.title }}|{{ page.locale.tag }}|{{ page.params.colour or '' }}|{{ page.content }}",
        &[
            ("base/site.toml", "locales = ['en', 'de', 'fr']"),
            (
                "base/content/about.md",
                "---\ntitle: About # stock\ncolour: red\n---\nOld.\n\n<iframe src=\"/map\"></iframe>",
            ),
            ("base/content/about.de.md", "+++\ntitle = 'Über'\nslug = 'ueber'\n+++\nAlt."),
        ],
    )
}

fn picture() -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(4, 4).write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

on_both! {
    fn a_page_is_edited_in_each_language_and_goes_back_to_its_file(on) {
        let server = on(pages()).serve();
        let editor = server.signed_in(&["editor", "--site", "a"]);
        let stale = editor.version(ABOUT);
        assert_has(&editor.post(&ABOUT.replace("edit", "preview"), &[("body", "Draft")]).text(), "<p>Draft</p>");
        assert_has(&server.text("a.test/about"), "Old.");
        editor.save(ABOUT, &[("title", "Us"), ("body", "New *words* {{ 1 }}")]);
        assert_eq!(server.text("a.test/about"), "Us|en|red|<p>New <em>words</em> {{ 1 }}</p>\n");
        assert_eq!(server.text("a.test/fr/about"), server.text("a.test/about"));
        assert_has(&server.text("a.test/de/ueber"), "Alt.");
        assert_has(&server.text("b.test/about"), "Old.");

        let second = editor.post(ABOUT, &[("body", "Mine"), ("version", &stale)]);
        assert_eq!(second.status, 409);
        assert!(second.main().contains("New *words*") && second.main().contains("\nMine</textarea>"));

        assert_lacks(&server.text("a.test/sitemap.xml"), "/fr/about");
        editor.save(&ABOUT.replace("=en", "=fr"), &[("title", "Nous"), ("body", "Mots")]);
        assert_eq!(server.text("a.test/fr/about"), "Nous|fr|red|<p>Mots</p>\n");
        assert_has(&server.text("a.test/sitemap.xml"), "/fr/about");
        editor.save(&ABOUT.replace("edit", "undo"), &[]);
        assert_eq!(server.text("a.test/about"), server.text("b.test/about"));
    }

    fn a_record_is_added_with_a_picture_translated_and_deleted(on) {
        let server = on(Fleet::showing("{% for r in records(collection='things') %}{{ r.slug }} {{ r.name }} {{ r.price }} {{ r.photo or '' }}{% endfor %}", &[
            ("base/site.toml", "locales = ['en', 'de']"),
            ("base/collections/things.toml", "[fields]\nname = { localized = true, required = true }\nprice = { type = 'decimal' }\nphoto = { type = 'image' }"),
        ])).serve();
        let editor = server.signed_in(&["editor", "--site", "a"]);
        let add = |price: &str, photo: &[u8]| {
            let parts: [(_, _, &[u8]); 4] = [("field.name.en", "", b"Red Saw"), ("field.name.de", "", b""), ("field.price", "", price.as_bytes()), ("field.photo", "saw.png", photo)];
            editor.post_parts("/sites/a/records/edit?collection=things", &parts)
        };
        let refused = add("cheap", b"<svg onload=x>").main();
        assert!(refused.contains("Enter a number") && refused.contains("Choose a JPEG") && refused.contains("value=\"Red Saw\""), "{refused}");
        assert_eq!(add("9.50", &picture()).status, 303);
        assert_has(&add("1", &picture()).main(), "Another record has this name");
        let shown = server.text("a.test/");
        let photo = format!("a.test{}", shown.strip_prefix("red-saw Red Saw 9.5 ").unwrap());
        assert_eq!(server.get(&photo).body, picture());

        let saw = "/sites/a/records/edit?collection=things&slug=red-saw";
        let stale = editor.version(saw);
        editor.save(saw, &[("field.name.de", "Säge"), ("field.photo", "/_/uploads/00/other.png")]);
        assert_eq!(server.text("a.test/de"), shown.replace("Red Saw", "Säge"));
        let second = editor.post(saw, &[("field.name.de", "Rote Säge"), ("version", &stale)]);
        assert_eq!(second.status, 409);
        assert!(second.main().contains("<bdi>Säge</bdi>") && second.main().contains("value=\"Rote Säge\""));
        assert_has(&editor.text("/sites/a/records?collection=things"), "Red Saw");

        assert_eq!(editor.post(&saw.replace("edit", "delete"), &[]).status, 303);
        assert_eq!((server.text("a.test/").as_str(), server.get(&photo).status), ("", 404));
        assert_has(&editor.post(saw, &[("field.name.en", "Late"), ("version", &stale)]).main(), "Saving adds it again");
    }

    fn submissions_are_read_sent_again_exported_and_deleted(on) {
        let receiver = Mock::start(|_, before| (if before == 0 { "500 Down" } else { "200 OK" }.into(), String::new()));
        let form = format!("[fields]\nnote = {{}}\ncv = {{ type = 'file' }}\n[webhooks.crm]\nurl = 'http://{}/'\nsecret = 's'", receiver.host);
        let server = on(Fleet::with(&[("base/forms/contact.toml", &form)])).serve();
        let editor = server.signed_in(&["editor", "--site", "a", "--site", "b"]);
        server.post_parts("a.test/_/forms/contact", &[("note", "", b"=1+1 <script>"), ("cv", "cv.html", b"<script>")], &[]);
        let list = || editor.text("/sites/a/submissions");
        eventually(|| if list().contains("attempt") { Ok(()) } else { Err(list()) });
        assert_has(&list(), "=1+1 &lt;script&gt;");
        let (id, upload) = (between(&list(), "&amp;id=", "\"")[0].to_owned(), between(&list(), "/upload?id=", "\"")[0].to_owned());
        assert_has(editor.get(&format!("/sites/a/upload?id={upload}")).header("content-disposition"), "attachment");
        assert_eq!(editor.get(&format!("/sites/b/upload?id={upload}")).status, 404);
        assert_eq!(editor.post("/sites/b/submissions/delete", &[("id", &id)]).status, 404);
        assert_eq!(editor.post("/sites/a/submissions/retry", &[("id", &id)]).status, 303);
        eventually(|| if list().contains("Webhook: delivered") { Ok(()) } else { Err(list()) });
        assert_has(&editor.get("/sites/a/submissions/export?form=contact").text(), ",en,'=1+1 <script>,");

        assert_eq!(editor.post("/sites/a/submissions/delete", &[("id", &id)]).status, 303);
        assert_has(&list(), "Nothing has been sent");
        assert_eq!(editor.get(&format!("/sites/a/upload?id={upload}")).status, 404);
    }

    fn members_are_searched_and_deleted(on) {
        let server = on(Fleet::starter()).serve();
        for email in ["ann@x.test", "bob@x.test"] {
            server.post("acme.localhost/_/forms/register", &[("email", email), ("password", "a long password"), ("name", "N")], &[]);
        }
        let editor = server.signed_in(&["editor", "--site", "acme"]);
        let found = editor.text("/sites/acme/members?q=ANN");
        assert!(found.contains("ann@x.test") && !found.contains("bob@"), "{found}");
        assert_eq!(editor.post("/sites/acme/members/delete?email=ann@x.test", &[]).status, 303);
        assert_eq!(server.listed(&["members", "list", "acme"]).len(), 1);
        assert_lacks(&editor.text("/sites/acme/history"), "ann@");
    }
}

#[test]
fn an_editor_keeps_the_files_markup_and_can_add_none_that_runs() {
    let server = pages().serve();
    let editor = server.signed_in(&["editor", "--site", "a"]);
    for body in ["a\n\n<script>x</script>", "a\n\nb <img src=x onerror=y>", "a\n\n[b](javascript:x)"] {
        let reply = editor.send(ABOUT, &[("body", body)]);
        assert_eq!(reply.status, 422);
        assert_has(&reply.main(), "line 3");
    }
    editor.save(ABOUT, &[("title", "<b>"), ("body", "New.\n\n<iframe src=\"/map\"></iframe>")]);
    assert_eq!(server.text("a.test/about"), "&lt;b&gt;|en|red|<p>New.</p>\n<iframe src=\"/map\"></iframe>\n");

    // Once the agency has taken it out of the file, it is no longer trusted.
    server.write("base/content/about.md", "No map.");
    server.await_text("b.test/about", "About|en||<p>No map.</p>\n");
    assert_lacks(&server.text("a.test/about"), "<iframe");
    assert_has(&editor.text("/sites/a/pages"), "Outdated");
    assert_has(&server.fails(&["content", "pull", "a"]), "Left /about in `en`");
}

#[test]
fn an_edited_page_is_searched_and_stays_guarded() {
    let fleet = Fleet::starter();
    fleet.write("sites/acme/content/secret.md", "+++\nmembers_only = true\n+++\nHidden");
    let server = fleet.serve();
    let editor = server.signed_in(&["editor", "--site", "acme"]);
    for name in ["about", "secret"] {
        editor
            .save(&format!("/sites/acme/pages/edit?locale=en&name={name}"), &[("title", name), ("body", "Zeppelins")]);
    }
    let found = server.text("acme.localhost/search?q=zeppelin");
    assert!(found.contains(">about</a>") && !found.contains("secret"));
    assert_eq!(server.get("acme.localhost/secret").status, 303);
}

#[test]
fn pulling_pages_into_files_changes_no_answer() {
    let fleet = pages();
    fleet.write("sites/a/content/own/index.md", "\u{feff}+++\r\n# Kept.\r\ntitle = 'Own'\r\n+++\r\nText\r\n");
    fleet.write("sites/b/site.toml", "hosts = ['b.test']\nlocales = ['fr', 'en', 'de'] # French first");
    let server = fleet.serve();
    let admin = server.signed_in(&["admin"]);
    admin.post("/sites/b/languages/add?locale=nl", &[]);
    for (site, locale, name) in [
        ("a", "en", "about"),
        ("a", "fr", "about"),
        ("a", "en", "own"),
        ("a", "de", ""),
        ("b", "fr", "about"),
        ("b", "nl", "about"),
        ("b", "de", "about"),
        ("b", "en", ""),
    ] {
        let title = format!("\"{site}\": {locale}");
        admin.save(
            &format!("/sites/{site}/pages/edit?locale={locale}&name={name}"),
            &[("title", &title), ("body", "---\n\nEdited.")],
        );
    }
    let paths = [
        "/",
        "/about",
        "/own",
        "/de",
        "/de/ueber",
        "/de/own",
        "/fr/about",
        "/en",
        "/en/about",
        "/nl/about",
        "/sitemap.xml",
    ];
    let answers = |server: &crate::support::Server| {
        let urls = ["a.test", "b.test"].into_iter().flat_map(|host| paths.map(|path| format!("{host}{path}")));
        urls.map(|url| (server.get(&url).status, server.get(&url).text(), url)).collect::<Vec<_>>()
    };
    let before = answers(&server);
    for site in ["a", "b"] {
        assert_has(&server.ok(&["content", "pull", site]), "Pulled 4 edits.");
        assert_has(&server.ok(&["content", "pull", site]), "Pulled 0 edits.");
    }
    assert!(server.read("sites/a/content/own/index.md").starts_with("\u{feff}+++\r\n# Kept.\r\n"));
    assert_has(&server.read("sites/b/site.toml"), "\"nl\"] # French first");
    assert_has(&server.read("sites/a/.overstory/origins/content/about.md"), "Old.");
    let fleet = server.stop();
    fleet.remove("var");
    answers(&fleet.serve()).into_iter().zip(before).for_each(|(now, before)| assert_eq!(now, before));
}
