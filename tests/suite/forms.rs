//! Forms: showing them, posting them, and their uploads.

use serde_json::json;

use crate::support::{Client, Fleet, assert_has, assert_lacks, between, on_both};

const GOOD: [(&str, &str); 3] = [("name", "Sam"), ("email", "sam@example.com"), ("message", "Hello")];
const CONTACT: &str = "acme.example/_/forms/contact";

#[test]
fn a_site_adds_changes_and_removes_single_fields() {
    let fleet = Fleet::starter();
    fleet.write(
        "sites/acme/forms/contact.toml",
        "[fields]\nname = false\nmessage = { required = false }\ncompany = { after = 'email', label = 'Firm' }",
    );
    let server = fleet.serve();
    let page = server.text("acme.example/contact");
    assert_eq!(between(&page, "<label for=\"", "\""), ["contact-email", "contact-company", "contact-message"]);
    assert_has(&page, ">Firm <");
    assert_eq!(server.post(CONTACT, &[GOOD[0], GOOD[1]], &[]).status, 303);
    assert_eq!(
        server.listed(&["data", "submissions", "acme", "contact"])[0]["fields"],
        json!({ "email": "sam@example.com", "company": null, "message": null })
    );
    assert_eq!(server.post("noor.example/_/forms/contact", &[GOOD[1]], &[]).status, 422);
}

#[test]
fn a_refused_post_comes_back_on_its_page_translated_and_with_its_text_kept_as_text() {
    let server = Fleet::starter().serve();
    let fields = [
        ("name", "\"><script>x"),
        ("email", "no"),
        ("guests", "13"),
        ("service", "dinner"),
        ("_page", "/de/reservieren"),
    ];
    let reply = server.post("bistro.example/_/forms/booking?locale=de", &fields, &[]);
    assert_eq!((reply.status, reply.header("cache-control")), (422, "private, no-store"));
    for part in [
        "Rufen Sie an",
        "value=\"&quot;&gt;&lt;script&gt;x\"",
        "value=\"dinner\" selected",
        "id=\"booking-date-error\">Diese Angabe ist nötig.",
        "Der größte erlaubte Wert ist 12.",
    ] {
        assert_has(&reply.text(), part);
    }
    assert_lacks(&server.text("bistro.example/de/reservieren"), "aria-invalid");
    let alone = server.post("bistro.example/_/forms/booking", &[("_page", "/la-maison")], &[]);
    assert_has(&alone.text(), "Ce champ est obligatoire.");
    let answer = server.post(CONTACT, &[GOOD[0], GOOD[1]], &["Accept: application/json"]);
    assert_eq!((answer.status, &answer.json()["errors"]), (422, &json!({ "message": "This is required." })));
    assert!(server.listed(&["data", "submissions", "bistro", "booking"]).is_empty());
}

#[test]
fn a_cached_form_is_sent_by_two_visitors_but_not_from_another_site() {
    let server = Fleet::starter().serve();
    let (page, renders) = (server.text("acme.example/contact"), server.figure("/renders"));
    assert_eq!((server.text("acme.example/contact"), server.figure("/renders")), (page, renders));
    let fields = [&GOOD[..], &[("_page", "/contact")]].concat();
    for headers in [&["Origin: http://acme.example", "Sec-Fetch-Site: same-origin"][..], &[]] {
        assert_eq!(server.post(CONTACT, &fields, headers).redirect(), (303, "/contact?sent=contact#contact"));
    }
    assert_has(&server.text("acme.example/contact?sent=contact"), "Thank you.");
    for header in [
        "Origin: http://bistro.example",
        "Origin: null",
        "Origin: http://acme.example:1",
        "Origin: http://acme.example.evil.test",
        "Sec-Fetch-Site: same-site",
        "Sec-Fetch-Site: cross-site",
    ] {
        assert_eq!(server.post(CONTACT, &fields, &[header]).status, 403, "{header}");
    }
    assert_eq!(
        server.post(CONTACT, &[&GOOD[..], &[("_page", "//evil.test")]].concat(), &[]).redirect(),
        (303, "/_/forms/contact?locale=en&sent=contact#contact")
    );
    assert_eq!(server.listed(&["data", "submissions", "acme", "contact"]).len(), 3);
}

#[test]
fn robots_and_floods_make_no_submissions() {
    let fleet = Fleet::starter();
    fleet.write("sites/acme/forms/contact.toml", "posts_per_minute = 3");
    fleet.write("config.toml", "server.trusted_proxies = ['127.0.0.1']");
    let server = fleet.serve();
    assert_eq!(server.post(CONTACT, &[&GOOD[..], &[("_gotcha", "x")]].concat(), &[]).status, 303);
    assert_eq!([(); 3].map(|()| server.post(CONTACT, &GOOD, &[]).status), [303, 303, 429]);
    assert_eq!(
        [
            server.post(CONTACT, &GOOD, &["X-Forwarded-For: 192.0.2.1"]).status,
            server.post("noor.example/_/forms/contact", &GOOD, &[]).status
        ],
        [303; 2]
    );
    assert_eq!(server.listed(&["data", "submissions", "acme", "contact"]).len(), 3);
}

#[test]
fn a_base_with_no_form_templates_still_has_forms() {
    let server = Fleet::showing(
        "{{ form(name='f') }}",
        &[(
            "base/forms/f.toml",
            "mail = 'to@example.com'\nfields.first_name = { required = true }\nfields.pin = { type = 'password' }",
        )],
    )
    .serve();
    assert_has(&server.text("a.test/"), "<label for=\"f-first_name\">First name</label>");
    let refused = server.post("a.test/_/forms/f", &[("pin", "s3cret")], &[]).text();
    assert_has(&refused, "This is required.");
    assert_eq!(server.post("a.test/_/forms/f", &[("first_name", "Sam"), ("pin", "s3cret")], &[]).status, 303);
    let kept = [refused, server.mails(1).remove(0), server.ok(&["data", "submissions", "a", "f"])];
    kept.iter().for_each(|text| assert_lacks(text, "s3cret"));
    assert_has(&kept[1], "First name: Sam");
    assert_eq!(
        [
            server.post("a.test/_/forms/g", &[], &[]).status,
            server.client().post("a.test/_/forms/f", "application/json", b"{}", &[]).status
        ],
        [404, 415]
    );
}

fn with_uploads(config: &str) -> Fleet {
    Fleet::with(&[
        ("config.toml", config),
        (
            "base/forms/f.toml",
            "[fields]\ntext = {}\nfile = { type = 'file', accept = ['html', '.svg'] }\nphoto = { type = 'image' }",
        ),
    ])
}

on_both! {
    fn an_upload_is_kept_whole_for_its_own_site_and_is_never_active(on) {
        let (server, page) = (on(with_uploads("")).serve(), "<script>alert(1)</script>".repeat(50_000));
        assert_eq!(server.post_parts("a.test/_/forms/f", &[("file", "../../ä b.html", page.as_bytes())], &[]).status, 303);
        let url = server.listed(&["data", "submissions", "a", "f"])[0]["fields"]["file"].as_str().unwrap().to_owned();
        let file = server.get(&format!("a.test{url}"));
        assert!(file.body == page.as_bytes());
        let headers = ["content-type", "content-disposition", "x-content-type-options", "content-security-policy"].map(|name| file.header(name));
        assert_eq!(headers, ["application/octet-stream", "attachment; filename*=UTF-8''%C3%A4%20b.html", "nosniff", "default-src 'none'; sandbox"]);
        assert_eq!(server.get(&format!("b.test{url}")).status, 404);
        for part in [("file", "a.exe", &b"x"[..]), ("photo", "a.png", b"<svg onload='x'/>"), ("text", "", b"a\0b")] {
            assert_eq!(server.post_parts("a.test/_/forms/f", &[part], &[]).status, 422);
        }
        server.post("b.test/_/forms/f", &[("file", &url)], &[]);
        assert!(server.listed(&["data", "submissions", "b", "f"])[0]["fields"]["file"].is_null());
    }
}

#[test]
fn too_large_a_body_is_refused_before_it_is_all_sent() {
    let server = with_uploads("").serve();
    let declaring = |kind: &str, length: u64| {
        server
            .client()
            .send(&Client::request(
                "POST",
                "a.test/_/forms/f",
                &[&format!("Content-Type: {kind}"), &format!("Content-Length: {length}")],
            ))
            .status
    };
    assert_eq!(
        [
            declaring("application/x-www-form-urlencoded", (1 << 20) + 1),
            declaring("multipart/form-data; boundary=x", 27 << 20)
        ],
        [413; 2]
    );

    let server = with_uploads("limits = { body = '1KiB', upload = '4KiB' }").serve();
    let sent =
        |field, name, size| server.post_parts("a.test/_/forms/f", &[(field, name, &vec![b'x'; size])], &[]).status;
    assert_eq!([sent("file", "a.svg", 4096), sent("file", "a.svg", 4097), sent("text", "", 1025)], [303, 413, 413]);
    let endless = Client::request("POST", "a.test/_/forms/f", &["Transfer-Encoding: chunked"])
        + &*format!("800\r\n{}\r\n", "x".repeat(0x800));
    assert_eq!(server.client().send(&endless).status, 413);
    assert_eq!(
        server.client().post("a.test/_/forms/f", "multipart/form-data; boundary=x", b"--x\r\nbroken", &[]).status,
        400
    );
}
