//! The admin's fleet view, string editor and preview.

use crate::support::{Fleet, PASSWORD, assert_has, assert_lacks, between, on_both};

const HI: &str = "/sites/a/strings/edit?locale=en&key=hi";

fn fleet() -> Fleet {
    Fleet::showing(
        "{{ t(key='hi', name='Ann') }}|{{ t(key='cats', count=5) }}|{{ t(key='note_html') }}|{{ t(key='bye') }}",
        &[
            (
                "base/strings/en.toml",
                "hi = 'Hello {name}'\nnote_html = '<b>Note</b>'\ncats = { one = 'A cat', other = '{count} cats' }",
            ),
            ("base/strings/en.ftl", "bye = Bye"),
        ],
    )
}

on_both! {
    fn an_edit_is_live_at_once_and_can_be_undone(on) {
        let server = on(fleet()).serve();
        let editor = server.signed_in(&["editor", "--site", "a"]);
        editor.save(HI, &[("text", "Hi {name}")]);
        editor.save(HI, &[("text", "Hey {name}")]);
        assert_has(&server.text("a.test/"), "Hey Ann|");
        assert_has(&server.text("b.test/"), "Hello Ann|");
        let (page, undo) = (editor.text(HI), HI.replace("edit", "undo"));
        editor.save(&undo, &[("event", between(&page, "name=\"event\" value=\"", "\"")[0])]);
        assert_has(&server.text("a.test/"), "Hi Ann|");
        editor.save(&undo, &[]);
        assert_has(&server.text("a.test/"), "Hello Ann|");
        assert_eq!(editor.text(HI).matches("name=\"event\"").count(), 4);
    }

    fn the_second_of_two_who_save_is_shown_both_versions(on) {
        let server = on(fleet()).serve();
        let editor = server.signed_in(&["editor", "--site", "a"]);
        let version = editor.version(HI);
        let save = |text| editor.post(HI, &[("text", text), ("version", &version)]);
        let mut replies = std::thread::scope(|scope| ["One {name}", "Two {name}"].map(|text| scope.spawn(move || save(text))).map(|each| each.join().unwrap()));
        replies.sort_by_key(|reply| reply.status);
        assert_eq!((replies[0].status, replies[1].status), (303, 409));
        let (shown, page) = (server.text("a.test/")[..3].to_owned(), replies[1].main());
        assert_has(between(&page, "Their version</h2>", "</p>")[0], &shown);
        assert_has(between(&page, "<textarea", "</textarea>")[0], if shown == "One" { "Two" } else { "One" });
        assert_eq!(editor.post(HI, &[("text", "Mine {name}"), ("version", &replies[1].version())]).status, 303);
    }

    fn an_edit_for_all_sites_ranks_just_above_the_base(on) {
        let server = on(fleet()).serve();
        server.write("themes/t/strings/en.ftl", "bye = Theme");
        server.write("sites/b/site.toml", "hosts = ['b.test']\nextends = 't'");
        server.await_text("b.test/", "Hello Ann|5 cats|<b>Note</b>|Theme");
        let admin = server.signed_in(&["admin"]);
        admin.save(HI, &[("text", "Own {name}")]);
        for (key, text) in [("hi", "All {name}"), ("bye", "Ciao"), ("note_html", "<i onclick=x>N</i><script>x</script>")] {
            admin.save(&format!("/all/strings/edit?locale=en&key={key}"), &[("text", text)]);
        }
        assert_eq!(server.text("a.test/"), "Own Ann|5 cats|<i>N</i>|Ciao");
        assert_eq!(server.text("b.test/"), "All Ann|5 cats|<i>N</i>|Theme");
        assert_has(&admin.text("/sites/a/strings?q=ciao"), "Edited for all sites");
        assert_has(&admin.text("/sites/a/explain?url=http://a.test/"), "database, for all sites (en)");
        assert_eq!(server.stop().serve().text("b.test/"), "All Ann|5 cats|<i>N</i>|Theme");
    }

    fn an_editor_adds_a_language_and_writes_its_plural_forms(on) {
        let server = on(fleet()).serve();
        server.write("sites/a/content/it.md", "# IT services");
        server.await_status("a.test/it", 200);
        let editor = server.signed_in(&["editor", "--site", "a"]);
        for (tag, why) in [("english", "not a language code"), ("en", "already"), ("it", "under /it are in use")] {
            assert_has(&editor.post("/sites/a/languages/add", &[("tag", tag)]).main(), why);
        }
        assert_eq!(editor.post("/sites/a/languages/add", &[("locale", "pl")]).status, 303);
        assert_eq!((server.get("a.test/pl").header("content-language"), server.get("b.test/pl").status), ("pl", 404));
        assert_has(&editor.text("/sites/a/strings?show=missing"), "4 texts");

        let cats = "/sites/a/strings/edit?locale=pl&key=cats";
        assert_eq!(between(&editor.text(cats), "<textarea name=\"", "\""), ["one", "few", "many", "other"]);
        editor.save(cats, &[("one", "Kot"), ("few", "{count} koty"), ("many", "{count} kotów"), ("other", "{count} kota")]);
        assert_has(&server.text("a.test/pl"), "|5 kotów|");
        assert_has(&editor.text("/sites/a/strings?show=missing"), "3 texts");
        assert_has(&server.ok(&["explain", "a.test/pl"]), "database (pl)");
        assert_eq!(editor.post("/sites/a/languages/remove?locale=en", &[]).status, 403);
        assert_eq!(editor.post("/sites/a/languages/remove?locale=pl", &[]).status, 303);
        assert_eq!(server.get("a.test/pl").status, 404);
    }
}

#[test]
fn a_text_with_a_mistake_is_refused_with_the_reason_and_kept_in_the_form() {
    let server = fleet().serve();
    let (editor, before) = (server.signed_in(&["editor", "--site", "a"]), server.text("a.test/"));
    let bye = HI.replace("hi", "bye");
    for (path, text, why) in [
        (HI, "Hi {nmae}", "lacks: name"),
        (HI, "Hi {name", "lacks: name"),
        (HI, "", "empty"),
        (&bye, "{ $a ->", "cannot be read"),
    ] {
        let reply = editor.send(path, &[("text", text)]);
        assert_eq!(reply.status, 422);
        assert_has(&reply.main(), why);
        assert_has(&reply.main(), &format!("\n{}</textarea>", text.replace('>', "&gt;")));
    }
    assert_eq!(editor.send(&bye, &[("text", "{ $a ->"), ("insist", "1")]).status, 422);
    assert_eq!(server.text("a.test/"), before);
    editor.save(HI, &[("text", "</textarea><script>x</script>{{ 1 }}"), ("insist", "1")]);
    for page in
        [server.text("a.test/"), editor.text(HI), editor.text("/sites/a/strings"), editor.text("/sites/a/history")]
    {
        assert_lacks(&page, "<script>");
        assert_has(&page, "&lt;script&gt;");
    }
}

#[test]
fn what_was_typed_outlives_the_session() {
    let server = fleet().serve();
    let editor = server.signed_in(&["editor", "--site", "a"]);
    editor.post("/sign-out", &[]);
    let form = editor.post(HI, &[("text", "Kept {name}"), ("version", "")]);
    assert_eq!(form.status, 401);
    assert_has(&form.main(), "name=\"text\" value=\"Kept {name}\"");
    assert_has(&form.main(), &format!("action=\"{}\"", HI.replace('&', "&amp;")));
    let again = |password| {
        editor.post(HI, &[("text", "Kept {name}"), ("_email", "editor@agency.test"), ("_password", password)])
    };
    assert_has(&again("mistyped").main(), "Kept {name}");
    assert_eq!(again(PASSWORD).status, 303);
    assert_has(&server.text("a.test/"), "Kept Ann");
}

#[test]
fn an_edit_is_flagged_when_the_text_that_it_hid_changes() {
    let server = fleet().serve();
    let editor = server.signed_in(&["editor", "--site", "a"]);
    let bye = HI.replace("hi", "bye");
    editor.save(&bye, &[("text", "Later")]);
    assert_has(&editor.text("/sites/a/strings?show=overridden"), "1 text<");
    assert_has(&editor.text("/sites/a/strings?show=outdated"), "0 texts");
    server.write("base/strings/en.ftl", "bye = Farewell");
    server.await_text("b.test/", "Hello Ann|5 cats|<b>Note</b>|Farewell");
    assert_has(&editor.text("/sites/a/strings?show=outdated"), "1 text<");
    assert_has(&editor.text(&bye), "Farewell");
    editor.save(&bye, &[("text", "Later")]);
    assert_has(&editor.text("/sites/a/strings?show=outdated"), "0 texts");
}

#[test]
fn strings_are_exported_imported_and_renamed_in_bulk() {
    let server = fleet().serve();
    let editor = server.signed_in(&["editor", "--site", "a"]);
    let sheet = editor.get("/sites/a/strings/export?format=csv");
    assert_has(sheet.header("content-disposition"), "strings.csv");
    let import = |name, text: &str| editor.post_parts("/sites/a/strings/import", &[("files", name, text.as_bytes())]);
    assert_has(import("s.csv", &sheet.text().replace("Bye", "Later")).header("location"), "count=1");
    assert_has(&import("en.toml", "\nbye = ").main(), "en.toml:2:");
    assert_has(&server.text("a.test/"), "|Later");
    assert!(editor.get("/sites/a/strings/export?format=resx").body.starts_with(b"PK"));

    import("en.toml", "old.hi = 'Moved {name}'\nold.bye = 'Taken'");
    let rename = |old, new| editor.post("/sites/a/strings/rename", &[("old", old), ("new", new)]);
    assert_has(&rename("old.*", "*").main(), "bye (en)");
    assert_has(&server.text("a.test/"), "Hello Ann");
    assert_eq!(rename("old.h*", "h*").status, 303);
    assert_has(&server.text("a.test/"), "Moved Ann");
}

#[test]
fn only_the_preview_has_marks() {
    let server = Fleet::starter().serve();
    let (editor, before) = (server.signed_in(&["editor", "--site", "acme"]), server.text("acme.localhost/contact"));
    let frame = editor.get("/sites/acme/preview/frame?path=/contact").text();
    assert_has(&frame, "Skip to content\u{2064}");
    assert_has(&frame, "strings/edit?locale=en&amp;key=nav.skip");
    assert_eq!(server.text("acme.localhost/contact"), before);
    for path in ["/contact", "/css/variables.css", "/logo.svg", "/about"] {
        assert!(!server.text(&format!("acme.localhost{path}")).contains(['\u{2063}', '\u{2064}']));
    }
}

#[test]
fn the_fleet_view_is_searched_and_paged_and_names_a_refused_edit() {
    let fleet = fleet();
    (0..30).for_each(|n| {
        fleet.write(&format!("sites/s{n:02}/site.toml"), format!("hosts = ['client{n}.test']\nlocales = ['en', 'de']"))
    });
    let server = fleet.serve();
    let admin = server.signed_in(&["admin"]);
    let names = |path| between(&admin.text(path), "<th scope=\"row\"><a href=\"/sites/", "\"").join(" ");
    assert_eq!(names("/?page=2"), "s23 s24 s25 s26 s27 s28 s29");
    assert_eq!(names("/?q=CLIENT17"), "s17");
    assert_has(&admin.text("/?q=s17"), "de 0%");
    server.write("sites/s05/templates/page.html", "\n{% if");
    server.await_log("sites/s05/templates/page.html:2");
    assert_eq!(names("/?show=refused"), "s05");
    assert_has(&admin.text("/?show=refused"), "sites/s05/templates/page.html:2:");
    assert_has(&server.get_with("admin.localhost/", &[&admin.cookie, "Accept-Language: de-AT"]).text(), "32 Websites");
}
