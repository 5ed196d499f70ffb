//! Who may do what in the admin, and how they come to be signed in.

use std::collections::BTreeSet;
use std::io::BufRead;

use crate::support::{Fleet, PASSWORD, Session, assert_has, assert_lacks, between, on_both};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Who {
    Stranger,
    Translator,
    Editor,
    Admin,
}
use Who::{Admin, Editor, Stranger, Translator};

/// Each route, a query that it would accept, and the least role that may use it. `~` is a site's root.
#[rustfmt::skip]
const ROUTES: &[(&str, &str, Who)] = &[
    ("GET /setup", "", Stranger),
    ("POST /setup", "", Stranger),
    ("GET /invitation", "", Stranger),
    ("POST /invitation", "", Stranger),
    ("POST /sign-in", "", Translator),
    ("GET /", "", Translator),
    ("GET /account", "", Translator),
    ("POST /account/language", "", Translator),
    ("POST /account/password", "", Translator),
    ("GET /users", "", Admin),
    ("GET /users/edit", "user=spare@agency.test", Admin),
    ("POST /users/edit", "user=spare@agency.test&role=admin", Admin),
    ("POST /users/link", "user=spare@agency.test", Admin),
    ("POST /users/delete", "user=spare@agency.test", Admin),
    ("GET /outbox", "", Admin),
    ("POST /outbox/retry", "id=0", Admin),
    ("POST /outbox/discard", "id=0", Admin),
    ("GET /audit", "", Admin),
    ("GET ~/", "", Translator),
    ("GET ~/drift", "", Admin),
    ("GET ~/history", "", Editor),
    ("GET ~/explain", "", Editor),
    ("POST ~/languages/add", "locale=it", Editor),
    ("POST ~/languages/remove", "locale=nl", Editor),
    ("GET ~/strings", "", Translator),
    ("GET ~/strings/edit", "locale=de&key=hi", Translator),
    ("POST ~/strings/edit", "locale=de&key=hi&text=x", Translator),
    ("POST ~/strings/undo", "locale=de&key=hi", Translator),
    ("GET ~/strings/exchange", "", Translator),
    ("GET ~/strings/export", "", Translator),
    ("POST ~/strings/import", "", Translator),
    ("POST ~/strings/rename", "old=hi&new=ho", Editor),
    ("GET ~/preview", "", Translator),
    ("GET ~/preview/frame", "", Translator),
    ("GET ~/pages", "", Translator),
    ("GET ~/pages/edit", "locale=de", Translator),
    ("POST ~/pages/edit", "locale=de&title=x", Translator),
    ("POST ~/pages/undo", "locale=de", Translator),
    ("POST ~/pages/preview", "locale=de", Translator),
    ("GET ~/records", "collection=things", Translator),
    ("GET ~/records/edit", "collection=things&slug=one", Translator),
    ("POST ~/records/edit", "collection=things&slug=one", Translator),
    ("POST ~/records/delete", "collection=things&slug=one", Editor),
    ("GET ~/upload", "id=0", Translator),
    ("GET ~/submissions", "", Editor),
    ("GET ~/submissions/export", "form=contact", Editor),
    ("POST ~/submissions/retry", "id=0", Editor),
    ("POST ~/submissions/delete", "id=0", Editor),
    ("GET ~/members", "", Editor),
    ("POST ~/members/delete", "email=x@y.test", Editor),
    ("POST /sign-out", "", Stranger),
];

fn fleet() -> Fleet {
    Fleet::showing(
        "{{ page.title }} {{ t(key='hi') }}",
        &[
            ("base/site.toml", "locales = ['en', 'de', 'fr']"),
            ("base/strings/en.toml", "hi = 'Hello'"),
            ("base/collections/things.toml", "[fields]\nname = { localized = true }\nsize = {}"),
            ("base/collections/things.seed.csv", "slug,name\none,One"),
        ],
    )
}

#[test]
fn no_route_is_missing_from_the_table() {
    let source = include_str!("../../src/admin/routes.rs");
    let table = between(source, "vec![\n", "\n    ]")[0];
    let route = |line: &str| {
        let (method, rest) = line.trim().split_once("(\"").unwrap();
        let (path, rule) = rest.split_once('"').unwrap();
        let root = if rule.contains("InSite") { "~" } else { "" };
        format!("{} {root}{path}", method.to_uppercase())
    };
    let real: BTreeSet<String> = table.lines().map(route).collect();
    assert_eq!(real, ROUTES.iter().map(|(route, ..)| route.to_string()).collect());
}

#[test]
fn every_route_checks_the_role_the_site_and_the_locale() {
    let server = fleet().serve();
    server.add_user("spare@agency.test", &["editor", "--site", "b"]);
    let users = [
        (Stranger, Session { server: &server, cookie: "Cookie: admin=made-up".into() }),
        (Translator, server.signed_in(&["translator", "--site", "a", "--locale", "de"])),
        (Editor, server.signed_in(&["editor", "--site", "a"])),
        (Admin, server.signed_in(&["admin"])),
    ];
    for site in ["a", "b"] {
        assert_eq!(users[3].1.post(&format!("/sites/{site}/languages/add?locale=nl"), &[]).status, 303);
    }
    let state_of_b = || users[3].1.text("/sites/b/history");
    let before = state_of_b();
    for (who, session) in &users {
        assert_eq!(state_of_b(), before);
        for (route, query, least) in ROUTES {
            let (method, path) = route.split_once(' ').unwrap();
            let status = |root: &str, query: &str| {
                let url = format!("{}?{query}", path.replace('~', root));
                if method == "GET" { session.get(&url) } else { session.post(&url, &[]) }.status
            };
            let refusal = if *who == Stranger { 401 } else { 403 };
            let expect = |status: u16, is_allowed: bool, what: &str| {
                let is_right =
                    if is_allowed { ![401, 403].contains(&status) && status < 500 } else { status == refusal };
                assert!(is_right, "{who:?} got {status} from {route} {what}:\n{}", server.complaints());
            };
            if path.starts_with('~') {
                expect(status("/sites/b", query), *who == Admin, "of another site");
                expect(status("/sites/none", query), *who == Admin, "of no site");
            }
            if path.starts_with("~/strings") {
                expect(status("/all", query), *who == Admin, "of all sites");
            }
            if query.contains("locale=de") {
                expect(status("/sites/a", &query.replace("=de", "=fr")), *who >= Editor, "in another locale");
            }
            // The editor has taken that language off already.
            if !(*who == Admin && path.ends_with("/remove")) {
                expect(status("/sites/a", query), who >= least, "");
            }
        }
    }
}

#[test]
fn a_route_is_found_by_its_method_and_its_decoded_path() {
    let server = fleet().serve();
    let admin = server.signed_in(&["admin"]);
    for path in ["/sites/a", "/sites/a/", "/sites/%61/p%61ges", "/all/strings"] {
        assert_eq!(admin.get(path).status, 200, "{path}");
    }
    for path in ["/nothing", "/users/", "/users/delete", "/all", "/all/pages", "/sites/a/users"] {
        let missing = admin.get(path);
        assert_eq!(missing.status, 404, "{path}");
        assert_has(&missing.text(), "Sign out");
    }
    assert_eq!(admin.post("/users", &[]).status, 404);
}

#[test]
fn the_last_posted_field_wins_and_then_the_first_of_the_query() {
    let server = fleet().serve();
    let admin = server.signed_in(&["admin"]);
    let url = "/sign-in?next=/first&next=/second";
    assert_eq!(admin.post(url, &[]).redirect(), (303, "/first"));
    assert_eq!(admin.post(url, &[("next", "/third"), ("next", "/fourth")]).redirect(), (303, "/fourth"));
}

#[test]
fn a_translator_cannot_reach_another_locale_through_a_record_or_a_file() {
    let server = fleet().serve();
    let translator = server.signed_in(&["translator", "--site", "a", "--locale", "de"]);
    let record = "/sites/a/records/edit?collection=things&slug=one";
    for field in ["field.name.fr", "field.name.en", "field.size"] {
        assert_eq!(translator.send(record, &[(field, "x")]).status, 403);
    }
    assert_eq!(translator.post("/sites/a/records/edit?collection=things", &[("field.name.de", "x")]).status, 403);
    translator.save(record, &[("field.name.de", "Eins")]);
    assert_has(&server.ok(&["data", "export", "a", "things"]), "one,One,Eins,,");

    let import =
        |sheet: &str| translator.post_parts("/sites/a/strings/import", &[("files", "s.csv", sheet.as_bytes())]).status;
    assert_eq!(import("key,de,fr\nhi,Hallo,Salut"), 403);
    assert_eq!(server.text("a.test/de"), "Home Hello");
    assert_eq!(import("key,en,de\nhi,Hello,Hallo"), 303);
    assert_eq!(server.text("a.test/de"), "Home Hallo");
}

#[test]
fn a_new_site_with_an_old_ones_name_is_not_handed_over() {
    let server = fleet().serve();
    let editor = server.signed_in(&["editor", "--site", "a"]);
    assert_eq!(editor.get("/").redirect(), (303, "/sites/a"));
    server.remove("sites/a");
    server.await_status("a.test/", 404);
    server.ok(&["new", "a", "--host", "a.test"]);
    server.await_status("a.test/", 200);
    assert_eq!(editor.get("/sites/a").status, 403);
}

#[test]
fn the_admin_is_on_its_own_host_and_takes_no_post_from_another() {
    let server = fleet().serve();
    let admin = server.signed_in(&["admin"]);
    assert_eq!(server.get_with("a.test/users", &[&admin.cookie]).status, 404);
    assert_eq!(server.get_with("admin.localhost/", &["X-Forwarded-For: 203.0.113.1"]).status, 404);
    for from in ["Origin: http://a.localhost", "Origin: null", "Sec-Fetch-Site: same-site"] {
        assert_eq!(
            server.post("admin.localhost/sites/a/languages/add?locale=it", &[], &[&admin.cookie, from]).status,
            403
        );
    }
    assert_has(admin.get("/").header("content-security-policy"), "default-src 'self'");
    let frame = admin.get("/sites/a/preview/frame");
    assert_has(frame.header("content-security-policy"), "sandbox allow-scripts; script-src 'nonce-");
    assert_eq!(admin.post("/sign-in?next=//evil.test/", &[]).redirect(), (303, "/"));
}

#[test]
fn guessing_a_password_is_throttled() {
    let server = fleet().serve();
    server.add_user("a@agency.test", &["admin"]);
    let attempt =
        |password| server.post("admin.localhost/sign-in", &[("_email", "a@agency.test"), ("_password", password)], &[]);
    for _ in 0..10 {
        assert_eq!(attempt("wrong guess").status, 401);
    }
    let refused = attempt(PASSWORD);
    assert_eq!(refused.status, 429);
    assert_lacks(&refused.text(), PASSWORD);
}

#[test]
fn the_command_refuses_a_user_who_could_do_nothing() {
    let fleet = fleet();
    assert_eq!(fleet.run(&["user", "add", "a@b.test", "--role", "admin"]).code, 2);
    assert_has(
        &fleet.fails(&["user", "add", "a@b.test", "--role", "admin", "--password-stdin"]),
        "at least 10 characters",
    );
    assert_has(&fleet.fails(&["user", "add", "a@b.test", "--role", "editor", "--password-stdin"]), "`--site`");
    assert_eq!(fleet.listed(&["user", "list"]).len(), 0);
}

on_both! {
    fn the_set_up_link_and_an_invitation_each_work_once(on) {
        let mut server = on(fleet()).serve();
        let line = (&mut server.stdout).lines().map(Result::unwrap).find(|line| line.contains("/setup")).unwrap();
        let link = format!("admin.localhost{}", &line[line.find("/setup").unwrap()..]);
        assert_eq!(server.get("admin.localhost/setup?token=guess").status, 410);
        assert_eq!(server.post(&link, &[("email", "a@agency.test"), ("password", "short")], &[]).status, 422);
        let fields = [("email", "A@agency.test"), ("password", PASSWORD)];
        let admin = Session { cookie: server.post(&link, &fields, &[]).cookie(), server: &server };
        assert_eq!(server.post(&link, &fields, &[]).status, 410);

        let invite = |sites| admin.post("/users/edit", &[("email", "e@client.test"), ("role", "editor"), ("sites", sites)]);
        assert_has(&invite("a, c").main(), "no working site named “c”");
        let link = format!("admin.localhost/invitation{}", between(&invite("a").text(), "/invitation", "\"")[0]);
        assert_has(&server.mails(1)[0], &link["admin.localhost".len()..]);
        assert_eq!(server.post(&link, &[("password", PASSWORD)], &[]).status, 303);
        assert_eq!(server.get(&link).status, 410);

        let editor = server.sign_in("e@client.test");
        editor.save("/sites/a/strings/edit?locale=en&key=hi", &[("text", "Howdy")]);
        let log = admin.text("/audit");
        for part in ["Set up the admin", "Added a user", "e@client.test", "hi (en)", "<ins>Howdy</ins>"] {
            assert_has(&log, part);
        }
        assert_eq!(admin.post("/users/delete?user=a@agency.test", &[]).status, 403);
        assert_eq!(admin.post("/users/delete?user=e@client.test", &[]).status, 303);
        assert_eq!(editor.get("/sites/a").status, 401);

        let other = server.sign_in("a@agency.test");
        assert_eq!(admin.post("/account/password", &[("old_password", PASSWORD), ("new_password", "another long one")]).status, 303);
        assert_eq!(other.get("/").status, 401);
    }
}
