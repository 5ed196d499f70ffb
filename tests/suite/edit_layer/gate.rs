//! What the edit layer may not hold is refused by name, and changes nothing.

use super::fleet;
use crate::support::{Fleet, assert_has};

#[track_caller]
fn assert_unchanged(fleet: &Fleet) {
    assert_eq!(fleet.edited("a"), [""; 0]);
    assert!(fleet.listed(&["content", "log", "a"]).is_empty());
}

#[test]
fn code_and_paths_that_lead_elsewhere_are_refused() {
    let fleet = fleet(&[("base/static/site.css", "")]);
    for path in [
        "templates/page.html",
        "handlers/a.rhai",
        "collections/a.toml",
        "strings/en.json",
        "static/a.html",
        "static/A.HTM",
        "static/a.js",
        "static/site.css",
        "static/a.xml",
        "static/a.png.tera",
        "static/a.svgz",
        "static/page",
        "static/.well-known/a.txt",
        "content/a.html",
        "content/../templates/a.md",
        "content\\a.md",
        "content//a.md",
        "/etc/a.png",
        "../b/content/a.md",
        "forms/login.toml",
        ".overstory/a.png",
    ] {
        assert_has(&fleet.put_fails("a", path, "a"), &format!("may not hold `{path}`"));
    }
    assert_has(&fleet.fails(&["content", "delete", "a", "static/site.css"]), "may not hold `static/site.css`");
    assert_has(&fleet.put_fails("a", "static/a.png", "<html><script>a()</script>"), "this is HTML");
    assert_has(&fleet.put_fails("a", "content/about.md/a.md", "a"), "both a file and a folder");
    assert_unchanged(&fleet);
}

#[test]
fn keys_are_refused_by_name_and_line_in_a_draft_too() {
    let editable = "hosts = ['a.test']\n[editable]\nphone = { type = 'phone' }\nshop = { type = 'url' }";
    let fleet = fleet(&[("sites/a/site.toml", editable), ("base/forms/contact.toml", "fields.name.type = 'text'")]);
    for (path, text, error) in [
        ("content/a.md", "+++\ntitle = 'A'\ncolour = 'red'\n+++", ":3: an edit of a page may not set `colour`"),
        ("content/about.md", "---\nfloor: 4\n---", "may not set `floor`"),
        ("content/a.md", "+++\nfor_members = true\n+++", "may not set `for_members`"),
        ("content/a.md", "+++\ntitle = \n+++", ":2: front matter"),
        ("content/a.md", "[a](javascript:b)", "may not add `javascript:b`"),
        ("site.toml", "id = 'b'", "may not set `id`"),
        ("site.toml", "\n[headers]\nx = 'y'", ":2: an edit of site.toml may not set `headers`"),
        ("site.toml", "routes.'/a' = 'b'", "may not set `routes`"),
        ("site.toml", "secrets.a = 'b'", "may not set `secrets`"),
        ("site.toml", "http.allow = ['a.test']", "may not set `http`"),
        ("site.toml", "members.enabled = true", "may not set `members`"),
        ("site.toml", "mail.from = 'a@a.test'", "may not set `mail`"),
        ("site.toml", "hide = ['content/about.md']", "may not set `hide`"),
        ("site.toml", "editable.email.type = 'email'", "may not set `editable`"),
        ("site.toml", "params.email = 'a@b.test'", "`params.email` is not in `[editable]`"),
        ("site.toml", "params.phone = 'soon'", "`params.phone`"),
        ("site.toml", "params.shop = 'javascript:a()'", "`params.shop`"),
        ("forms/contact.toml", "mail = 'a@b.test'", "and not `mail`"),
        ("forms/contact.toml", "[webhooks.a]\nurl = 'https://b.test'", "and not `webhooks`"),
    ] {
        assert_has(&fleet.put_fails("a", path, text), error);
        assert_has(&fleet.fails(&["content", "put", "a", path, &fleet.scratch_file(text), "--draft", "d"]), error);
    }
    assert_has(&fleet.put_fails("a", "site.toml", "extends = 'none'"), "there is no theme `none`");
    assert_has(&fleet.put_fails("a", "site.toml", "redirects.'/a' = '/a'"), "redirected without end");
    assert_has(&fleet.put_fails("a", "forms/contact.toml", "fields.age.type = 'years'"), "`years`");
    assert_unchanged(&fleet);
}

#[test]
fn an_editable_param_and_a_forms_field_can_be_changed() {
    let settings = "[params]\nphone = '1'\ntown = 'Ulm'\n[editable]\nphone = { type = 'phone' }";
    let files = [("base/site.toml", settings), ("sites/a/forms/contact.toml", "fields.name.type = 'text'")];
    let server = Fleet::showing("{{ site.params.phone }} {{ site.params.town }}", &files).serve();
    server.put("a", "forms/contact.toml", "fields.age = { type = 'integer', required = true }");
    server.put("a", "site.toml", "\u{feff}[params]\r\nphone = '+49 731 123456'\r\n");
    server.await_text("a.test/", "+49 731 123456 Ulm");
    assert_eq!(server.text("b.test/"), "1 Ulm");
    assert_eq!(server.post("a.test/_/forms/contact", &[("name", "Ada")], &[]).status, 422);
    assert_eq!(server.post("a.test/_/forms/contact", &[("name", "Ada"), ("age", "36")], &[]).status, 303);
    assert_has(&server.ok(&["data", "submissions", "a", "contact"]), "Ada");
}

#[test]
fn an_svg_that_could_run_a_script_is_refused() {
    let server = fleet(&[]).serve();
    let svg = |inside: &str| format!("<svg xmlns='http://www.w3.org/2000/svg'>\n{inside}</svg>");
    for active in [
        svg("<script>a()</script>"),
        svg("<s:SCRIPT xmlns:s='http://www.w3.org/2000/svg'/>"),
        svg("<rect onclick='a()'/>"),
        svg("<a href=' java&#9;script&#58;a()'/>"),
        svg("<a><set attributeName='href' to='javascript:a()'/></a>"),
        svg("<use href='data:image/svg+xml,a'/>"),
        svg("<foreignObject/>"),
        svg("<form xmlns='http://www.w3.org/1999/xhtml' action='javascript:a()'/>"),
        format!("\n<!DOCTYPE svg [<!ATTLIST svg onload CDATA 'a()'>]>{}", svg("")),
        format!("\n<?xml-stylesheet href='#a' type='text/xsl'?>{}", svg("")),
    ] {
        assert_has(&server.put_fails("a", "static/logo.svg", &active), ":2: this SVG is refused");
        let utf16: Vec<u8> = format!("\u{feff}{active}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_has(&server.put_fails("a", "content/logo.SVG", utf16), "this SVG is refused");
    }
    let plain =
        format!("<?xml version='1.0' encoding='UTF-8'?>{}", svg("<style>a{}</style><use href='#a'/><text>é</text>"));
    server.put("a", "static/logo.svg", &plain);
    server.await_text("a.test/logo.svg", &plain);
    assert_eq!(server.get("a.test/logo.svg").header("content-type"), "image/svg+xml");
}
