//! An upload is stored once something names it, and stops being served once nothing does, whoever makes the change.

use crate::support::{Fleet, Reply, Server, assert_has, on_both};

const DOCS: &str = "public = true\n[fields]\nname = { localized = true }\ndoc = { type = 'file', localized = true }\n\
    photo = { type = 'image', localized = true }\nnote = { type = 'markdown' }";
const SCRIPT: &str = r#"
    fn attach(req) {
        let fields = #{ slug: req.fields.slug };
        fields[req.fields.column] = req.files.file.url;
        save_record("docs", fields);
        req.files.file.url
    }
    fn by_language(req) { save_record("docs", #{ slug: "map", doc: #{ de: req.files.file.url } }); req.files.file.url }
    fn in_text(req) { save_record("docs", #{ slug: "text", note: `[It](${req.files.file.url})` }); req.files.file.url }
    fn look(req) { req.files.file.url }
    fn delete(req) { delete_record("docs", req.fields.slug); () }
    fn rename(req) { let doc = record("docs", "one"); doc.name = req.fields.name; save_record("docs", doc); () }
    fn lists(req) { json(req.lists) }
"#;

fn fleet() -> Fleet {
    let routes = ["attach", "by_language", "in_text", "look", "delete", "rename", "lists"]
        .map(|name| format!("routes.'POST /{name}' = 'docs::{name}'\n"));
    Fleet::showing(
        "{{ page.content }}",
        &[
            ("base/site.toml", &format!("locales = ['en', 'de']\nmembers.enabled = true\n{}", routes.concat())),
            ("base/collections/docs.toml", DOCS),
            ("base/handlers/docs.rhai", SCRIPT),
            ("base/forms/order.toml", "[fields]\nextras = {}\nagree = { type = 'checkbox' }\nfile = { type = 'file' }"),
            (
                "base/forms/register.toml",
                "[fields]\nemail = { type = 'email', required = true }\n\
                 password = { type = 'password', required = true }\ncv = { type = 'file' }",
            ),
        ],
    )
}

fn send(server: &Server, route: &str, slug: &str, column: &str) -> Reply {
    let parts = [("slug", "", slug.as_bytes()), ("column", "", column.as_bytes()), ("file", "a.pdf", b"content")];
    server.post_parts(&format!("a.test/{route}"), &parts, &[])
}

/// Puts a new file in a record's column, and gives its path.
fn attach(server: &Server, slug: &str, column: &str) -> String {
    send(server, "attach", slug, column).text()
}

fn is_served(server: &Server, path: &str) -> bool {
    assert_has(path, "/_/uploads/");
    server.get(&format!("a.test{path}")).status == 200
}

fn delete(server: &Server, slug: &str) {
    assert_eq!(server.post("a.test/delete", &[("slug", slug)], &[]).status, 204);
}

on_both! {
    fn a_file_is_stored_wherever_a_script_saves_its_url(on) {
        let server = on(fleet()).serve();
        assert!(is_served(&server, &attach(&server, "one", "doc.de")));
        assert!(is_served(&server, &attach(&server, "two", "DOC")));
        let stored = ["by_language", "in_text", "look"].map(|route| is_served(&server, &send(&server, route, "", "").text()));
        assert_eq!(stored, [true, true, false]);
        assert_eq!(send(&server, "attach", "three", "photo.de").status, 500);
        server.await_log("`photo.de` is not a picture");
    }

    fn a_replaced_file_goes_whoever_replaces_it(on) {
        let server = on(fleet()).serve();
        let first = attach(&server, "one", "doc");
        let second = attach(&server, "one", "doc");
        assert_eq!([is_served(&server, &first), is_served(&server, &second)], [false, true]);
        delete(&server, "one");
        assert!(!is_served(&server, &second));

        let [cleared, moved, cleared_later] = ["two", "three", "four"].map(|slug| attach(&server, slug, "doc"));
        server.import("a", "docs", format!("slug,doc\ntwo,\nthree,\nfive,{moved}\n"), &[]);
        assert_eq!([is_served(&server, &cleared), is_served(&server, &moved)], [false, true]);
        // So many rows are written as a new generation.
        let many: String = (0..1100).map(|n| format!("n{n},\n")).collect();
        server.import("a", "docs", format!("slug,doc\nfour,\n{many}"), &[]);
        assert_eq!([is_served(&server, &cleared_later), is_served(&server, &moved)], [false, true]);
        delete(&server, "five");
        assert!(!is_served(&server, &moved));
    }

    fn a_file_that_a_page_shows_outlives_its_record(on) {
        let server = on(fleet()).serve();
        let [pulled, by_hand, in_base, in_string, unused] = ["a", "b", "c", "d", "e"].map(|slug| attach(&server, slug, "doc"));
        let admin = server.signed_in(&["admin"]);
        admin.save("/sites/a/pages/edit?locale=en&name=", &[("title", "Home"), ("body", &format!("![]({pulled})"))]);
        server.ok(&["content", "pull", "a"]);
        server.write("base/templates/page.html", format!("<img src='{in_base}'>"));
        server.await_text("b.test/", &format!("<img src='{in_base}'>"));
        server.ok(&["strings", "set", "a", "en", "k", &in_string, "--plural", "other"]);
        // It counts though the server refuses it.
        server.write("sites/a/templates/page.html", format!("{by_hand} {{% if"));
        for slug in ["a", "b", "c"] {
            delete(&server, slug);
        }
        server.ok(&["data", "delete", "a", "docs", "d", "e"]);
        assert_eq!([pulled, by_hand, in_base, in_string, unused].map(|path| is_served(&server, &path)), [true, true, true, true, false]);
    }

    fn naming_a_members_file_in_a_submission_does_not_delete_it(on) {
        let server = on(fleet()).serve();
        let member = [("email", "", &b"ann@x.test"[..]), ("password", "", b"a long password"), ("cv", "cv.pdf", b"cv")];
        server.post_parts("a.test/_/forms/register", &member, &[]);
        let cv = server.listed(&["members", "list", "a"])[0]["cv"].as_str().unwrap().to_owned();
        server.post("a.test/_/forms/order", &[("extras", &cv)], &[]);
        let id = server.listed(&["data", "submissions", "a", "order"])[0]["id"].as_str().unwrap().to_owned();
        assert_eq!(server.signed_in(&["admin"]).post("/sites/a/submissions/delete", &[("form", "order"), ("id", &id)]).status, 303);
        assert!(is_served(&server, &cv));
        server.ok(&["members", "delete", "a", "ann@x.test"]);
        assert!(!is_served(&server, &cv));
    }
}

#[test]
fn a_changed_value_goes_back_to_the_language_that_it_was_read_in() {
    let server = fleet().serve();
    let names = || {
        ["en", "de"]
            .map(|tag| server.get(&format!("a.test/_/api/docs?locale={tag}")).json()["items"][0]["name"].clone())
    };
    let await_names = |expected: [&str; 2]| {
        crate::support::eventually(|| if names() == expected { Ok(()) } else { Err(format!("{:?}", names())) })
    };
    server.import("a", "docs", "slug,name\none,Saw\n", &[]);
    server.post("a.test/de/rename", &[("name", "Säge")], &[]);
    await_names(["Saw", "Säge"]);
    server.post("a.test/rename", &[("name", "Handsaw")], &[]);
    await_names(["Handsaw", "Säge"]);
    server.post("a.test/de/rename", &[("name", "")], &[]);
    await_names(["Handsaw", "Handsaw"]);
}

#[test]
fn a_post_is_stored_whole_or_refused() {
    let server = fleet().serve();
    let post = |fields: &[(&str, &str)]| server.post("a.test/_/forms/order", fields, &["Accept: application/json"]);
    for name in ["extras", "extras[]"] {
        let refused = post(&[(name, "cake"), (name, "jam")]);
        assert_eq!((refused.status, refused.json()["errors"]["extras"].as_str()), (422, Some("Give only one.")));
    }
    let two_files = [("file", "a.pdf", &b"a"[..]), ("file", "b.pdf", b"b")];
    assert_eq!(server.post_parts("a.test/_/forms/order", &two_files, &[]).status, 422);
    let file_for_a_text = [("extras", "a.pdf", &b"a"[..]), ("file", "b.pdf", b"b")];
    assert_eq!(server.post_parts("a.test/_/forms/order", &file_for_a_text, &[]).status, 422);
    let beyond_the_limit: Vec<_> = std::iter::repeat_n(("x", ""), 1000).chain([("extras", "cake")]).collect();
    assert_eq!(post(&beyond_the_limit).status, 413);
    assert!(server.listed(&["data", "submissions", "a", "order"]).is_empty());

    // Nothing is lost of a value beside an empty or an equal one, or of a checkbox after its hidden field.
    post(&[("extras[]", "cake"), ("extras", ""), ("extras", "cake"), ("agree", "false"), ("agree", "true")]);
    let stored = &server.listed(&["data", "submissions", "a", "order"])[0]["fields"];
    assert_eq!((stored["extras"].as_str(), stored["agree"].as_bool()), (Some("cake"), Some(true)));
    let lists = server.post("a.test/lists", &[("extras", "cake"), ("n", "1"), ("extras", "jam")], &[]).json();
    assert_eq!(lists, serde_json::json!({ "extras": ["cake", "jam"], "n": ["1"] }));
}
