//! File names in any Unicode form, and with any character.

use super::{FORMS, ODD_NAMES, encoded};
use crate::support::{Fleet, assert_has, assert_lacks, files_under, on_both};

#[test]
fn a_static_file_is_found_in_either_unicode_form() {
    let fleet = Fleet::with(&[]);
    for (typed, saved) in FORMS {
        fleet.write(&format!("sites/a/static/{saved}/{saved}.pdf"), "on disk");
        fleet.write(&format!("sites/a/static/{saved}.css.tera"), "{{ site.name }}");
        fleet.write(&format!("sites/a/static/{typed}.txt"), "held");
    }
    let server = fleet.serve();
    for name in FORMS.into_iter().flat_map(|(typed, saved)| [typed, saved]).map(encoded) {
        assert_eq!(server.text(&format!("a.test/{name}/{name}.pdf")), "on disk");
        assert_eq!(server.text(&format!("a.test/{name}.css")), "a");
        assert_eq!(server.text(&format!("a.test/{name}.txt")), "held");
    }
}

#[test]
fn a_template_names_any_file_as_it_is_spelt() {
    let names: Vec<&str> = ODD_NAMES.into_iter().chain(FORMS.map(|(_, saved)| saved)).collect();
    let template = "{% for name in site.params.names %}{{ asset(path=name ~ '.txt') }} {{ url(path=name ~ '.txt') }} \
                    {{ url(path=name) }}\n{% endfor %}";
    let settings = format!("hosts = ['a.test']\nparams.names = {}", serde_json::json!(names));
    let fleet = Fleet::with(&[("sites/a/static/list.txt.tera", template), ("sites/a/site.toml", &settings)]);
    for name in &names {
        fleet.write(&format!("sites/a/static/{name}.txt"), format!("file {name}"));
        fleet.write(&format!("sites/a/content/{name}.md"), "# Page");
    }
    fleet.ok(&["check", "a", "--strict"]);
    let server = fleet.serve();
    let list = server.text("a.test/list.txt");
    assert_eq!(list.lines().count(), names.len());
    for (name, line) in names.iter().zip(list.lines()) {
        let texts: Vec<String> = line.split(' ').map(|link| server.text(&format!("a.test{link}"))).collect();
        assert_eq!(texts, [format!("file {name}"), format!("file {name}"), "Page".into()]);
    }
}

#[test]
fn templates_pages_and_settings_meet_in_either_form() {
    let (typed, saved) = FORMS[0];
    let settings = format!(
        "hosts = ['a.test']\nhide = ['static/{saved}.txt']\n[redirects]\n'/old-{saved}' = '/'\n[headers.'/{saved}']\nX-Kind = 'menu'"
    );
    let server = Fleet::with(&[
        ("sites/a/site.toml", &settings),
        (&format!("base/static/{typed}.txt"), "hidden"),
        (&format!("base/templates/{typed}.html"), "base"),
        (&format!("sites/a/templates/{saved}.html"), &format!("own and {{% include '{saved}.html' %}}")),
        (&format!("sites/a/content/{saved}.md"), &format!("---\ntemplate: {typed}.html\n---")),
        ("sites/a/content/menu.md", &format!("---\ntitle: Menu\nurl: /menu-{saved}\n---")),
    ])
    .serve();
    let page = server.get("a.test/caf%C3%A9");
    assert_eq!((page.text().as_str(), page.header("x-kind")), ("own and base", "menu"));
    assert_eq!(server.get("a.test/cafe%CC%81").redirect(), (308, "/caf%C3%A9"));
    assert_eq!(server.text("a.test/menu-caf%C3%A9"), "Menu");
    assert_eq!(server.get("a.test/old-caf%C3%A9").redirect(), (308, "/"));
    assert_eq!(server.get("a.test/caf%C3%A9.txt").status, 404);
    assert_lacks(&server.text("a.test/sitemap.xml"), "%CC%81");
}

#[test]
fn an_override_in_the_other_form_is_an_override_to_every_command() {
    let (typed, saved) = FORMS[1];
    let fleet =
        Fleet::with(&[(&format!("base/static/{typed}/a.txt"), "base"), (&format!("base/static/{typed}/b.txt"), "b")]);
    fleet.write(&format!("sites/a/static/{saved}/a.txt"), "own");
    fleet.write(&format!("sites/a/.overstory/origins/static/{saved}/a.txt"), "earlier base");

    assert_has(&fleet.ok(&["explain", &format!("a.test/{typed}/a.txt")]), &format!("hides base/static/{typed}/a.txt"));
    assert_has(&fleet.fails(&["drift", "a"]), "stale");
    assert_has(&fleet.fails(&["override", "a", &format!("static/{typed}/a.txt")]), "exists already");
    fleet.ok(&["override", "a", &format!("static/{saved}/b.txt")]);
    assert_eq!(files_under(&fleet.path("sites/a/static")), [format!("{saved}/a.txt"), format!("{saved}/b.txt")]);

    for flags in [&[][..], &["--flatten"]] {
        fleet.ok(&[&["export", "a", "--out", "a.zip"], flags].concat());
        let archive = zip::ZipArchive::new(std::fs::File::open(fleet.outside().join("a.zip")).unwrap()).unwrap();
        let is_the_file = |name: &str| name.ends_with("/a.txt") && !name.contains(".overstory");
        assert_eq!(archive.file_names().flatten().filter(|name| is_the_file(name)).count(), 1);
        std::fs::remove_file(fleet.outside().join("a.zip")).unwrap();
    }
}

#[test]
fn of_two_files_that_differ_only_in_form_one_is_served_and_the_other_named() {
    let (typed, saved) = FORMS[0];
    let server = Fleet::with(&[
        (&format!("sites/a/static/{typed}.txt"), "typed"),
        (&format!("sites/a/static/{saved}.txt"), "saved"),
        ("sites/a/static/img\\logo.txt", "unzipped"),
    ])
    .serve();
    assert_eq!([server.text("a.test/caf%C3%A9.txt"), server.text("a.test/cafe%CC%81.txt")], ["typed", "typed"]);
    let report = server.ok(&["check", "a"]);
    assert_has(&report, "another Unicode form, so this one, \"static/cafe\\u{301}.txt\", is left out");
    assert_has(&report, "logo.txt: warning: no URL can hold a backslash");

    server.remove(&format!("sites/a/static/{typed}.txt"));
    server.await_text("a.test/caf%C3%A9.txt", "saved");
}

on_both! {
    fn a_page_edit_that_is_stored_under_the_other_form_can_be_changed_and_pulled(on) {
        let (typed, saved) = FORMS[0];
        let file = format!("sites/a/content/{saved}.md");
        let editor = "/sites/a/pages/edit?locale=en&name=caf%C3%A9";
        let fleet = on(Fleet::with(&[(&file, "# File")]));
        fleet.add_user("admin@agency.test", &["admin"]);
        fleet.sql(&format!("INSERT INTO page_edits VALUES ('a', '{saved}', 'en', 'First', 'Text', '', 0)"));

        let server = fleet.serve();
        assert_eq!(server.text("a.test/caf%C3%A9"), "First");
        server.sign_in("admin@agency.test").save(editor, &[("title", "Second"), ("body", "Text")]);
        assert_eq!(server.edited("a"), [format!("changed content/{typed}.md")]);
        server.ok(&["content", "pull", "a"]);
        assert_has(&server.read(&file), "Second");
    }
}

#[test]
fn a_record_that_is_asked_for_in_nfd_is_found_in_nfc() {
    let fleet = Fleet::with(&[
        ("base/collections/dishes.toml", "route = '/menu/{slug}'\n[fields]\nname = {}"),
        ("base/collections/dishes.seed.csv", "name\nCafé"),
    ]);
    let server = fleet.serve();
    assert_eq!(server.get("a.test/menu/cafe%CC%81?a=1").redirect(), (308, "/menu/caf%C3%A9?a=1"));
    assert_eq!(server.text("a.test/menu/caf%C3%A9"), "Café");
    assert_eq!(server.get("a.test/menu/th%C3%A9").status, 404);
}
