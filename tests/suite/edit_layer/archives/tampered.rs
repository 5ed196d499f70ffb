//! An archive's edit layer is not trusted.

use std::io::Write;

use serde_json::{Value, json};

use super::{Entries, assert_no_layer_rows, edit, entries, export, fleet, other_fleet, picture};
use crate::images::locations::{has_location, jpeg};
use crate::support::{Fleet, assert_has, files_under, on_both};

const FILES: &str = "data/layer_files.jsonl";
const REVISIONS: &str = "data/layer_revisions.jsonl";
const REVISION_FILES: &str = "data/layer_revision_files.jsonl";
const DRAFTS: &str = "data/drafts.jsonl";
const DRAFT_FILES: &str = "data/draft_files.jsonl";

#[derive(Clone)]
struct Archive(Entries);

impl Archive {
    /// Exports the site `a` with each kind of edit.
    fn honest() -> Self {
        let fleet = fleet(&[]);
        edit(&fleet, "a");
        Self(entries(&export(&fleet, "a", &[])))
    }

    fn with(&self, name: &str, content: impl Into<Vec<u8>>) -> Self {
        let mut entries = self.0.clone();
        entries.insert(name.into(), content.into());
        Self(entries)
    }

    fn without(&self, name: &str) -> Self {
        let mut entries = self.0.clone();
        entries.remove(name).unwrap();
        Self(entries)
    }

    /// Adds `row` as the first line of an entry.
    fn with_row(&self, name: &str, row: impl ToString) -> Self {
        self.with(name, [row.to_string().as_bytes(), b"\n", &self.0[name]].concat())
    }

    fn with_blob(&self, bytes: &[u8]) -> Self {
        self.with(&blob_name(bytes), bytes)
    }

    /// Returns an archive for each place that can hold an edit with `content` at `path`, with that place's entry.
    fn in_each_place(&self, path: &str, content: &Value) -> [(&str, Self); 4] {
        let edit = json!({ "content": content, "origin": null });
        [
            (FILES, json!({ "path": path, "entry": edit })),
            (REVISION_FILES, json!({ "number": 1, "path": path, "earlier": edit, "later": null })),
            (REVISION_FILES, json!({ "number": 1, "path": path, "earlier": null, "later": edit })),
            (DRAFT_FILES, json!({ "draft": "spring", "path": path, "entry": edit, "published": null })),
        ]
        .map(|(name, row)| (name, self.with_row(name, row)))
    }

    /// Writes it beside `fleet` as `in.zip`.
    fn save(&self, fleet: &Fleet) {
        let mut zip = zip::ZipWriter::new(std::fs::File::create(fleet.outside().join("in.zip")).unwrap());
        for (name, bytes) in &self.0 {
            zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(bytes).unwrap();
        }
        zip.finish().unwrap();
    }

    /// Returns what `import` says as it refuses it, with no file written in `fleet`.
    #[track_caller]
    fn refusal(&self, fleet: &Fleet) -> String {
        self.save(fleet);
        let before = files_under(&fleet.path(""));
        let refusal = fleet.fails(&["import", "in.zip"]);
        assert_eq!(files_under(&fleet.path("")), before);
        refusal
    }
}

fn blob_name(bytes: &[u8]) -> String {
    format!("blobs/{}", blake3::hash(bytes))
}

fn file(bytes: &[u8]) -> Value {
    json!({ "file": { "id": blake3::hash(bytes).to_string(), "len": bytes.len() } })
}

fn page(name: &str, locale: &str, keys: Value) -> Value {
    json!({ "page": [{ "name": name, "locale": locale }, { "keys": keys, "body": null }] })
}

#[test]
fn what_the_layer_may_not_hold_is_refused_by_name_wherever_it_is() {
    let script = b"<svg xmlns='http://www.w3.org/2000/svg'><script>a()</script></svg>";
    // A text may be anything, so that these bytes have passed once must not let them pass as a picture.
    let as_text = json!({ "path": "static/a.txt", "entry": { "content": file(script), "origin": null } });
    let honest = Archive::honest().with(FILES, as_text.to_string()).with_blob(script);
    let new = other_fleet();
    for (path, content, why) in [
        ("templates/page.html", file(script), "may not hold `templates/page.html`"),
        ("static/a.js", file(script), "no HTML, script or style"),
        ("static/../../b/a.txt", file(script), "may not hold"),
        ("static/a.svg", file(script), "`<script>` element"),
        ("static/a.png", file(script), "this is HTML or SVG"),
        ("content/a.md", file(script), "of another kind than its path"),
        ("content/a.md", page("../../b/a", "en", json!({})), "`../../b/a` cannot name a page"),
        ("content/a.md", page("", "en", json!({})), "does not name the page"),
        ("content/a.md", page("a", "../en", json!({})), "is not a language's tag"),
        ("content/a.md", page("a", "en", json!({ "for_members": true })), "may not set `for_members`"),
        ("site.toml", json!({ "keys": "id = 'b'" }), "may not set `id`"),
        ("site.toml", json!({ "keys": "headers.x = 'y'" }), "may not set `headers`"),
        ("forms/contact.toml", json!({ "keys": "mail = 'a@b.test'" }), "and not `mail`"),
        ("forms/login.toml", json!({ "keys": "" }), "members' forms"),
    ] {
        for (entry, archive) in honest.in_each_place(path, &content) {
            let refusal = archive.refusal(&new);
            assert_has(&refusal, &format!("in.zip: {entry}:1: `{path}` is refused"));
            assert_has(&refusal, why);
        }
    }
}

#[test]
fn a_damaged_row_is_refused_with_its_entry_and_line() {
    let honest = Archive::honest();
    let revision = |number: Value, made_at: i64, author: &str| {
        honest.with_row(REVISIONS, json!({ "number": number, "made_at": made_at, "author": author, "note": "" }))
    };
    let manifest = |format: u64, id: &str, in_database: bool| {
        json!({ "format": format, "site": "a", "id": id, "flattened": false, "in_database": in_database }).to_string()
    };
    let lone_file = json!({ "number": 99, "path": "content/a.md", "earlier": null, "later": null });
    let lone_draft_file = json!({ "draft": "x", "path": "content/a.md", "entry": null, "published": null });
    let new = other_fleet();
    for (archive, why) in [
        (honest.with_row(FILES, "{\"path\": "), "layer_files.jsonl:1: EOF"),
        (honest.with_row(FILES, json!({ "path": "content/a.md" })), "layer_files.jsonl:1: missing field `entry`"),
        (revision(json!(0), 1, ""), "layer_revisions.jsonl:1: `number` must be from 1"),
        (revision(json!(i64::MAX), 1, ""), "`number` must be from 1"),
        (revision(json!(1.5), 1, ""), "layer_revisions.jsonl:1: invalid type"),
        (revision(json!(1), 1, ""), "layer_revisions.jsonl:2: it repeats an earlier row"),
        (revision(json!(99), i64::MAX, ""), "`made_at` is not a time"),
        (revision(json!(99), 1, "a\0"), "`author` has a null character"),
        (honest.with_row(REVISION_FILES, lone_file), "layer_revision_files.jsonl:1: there is no revision 99"),
        (honest.with_row(DRAFTS, json!({ "name": "../a", "author": "", "changed_at": 1 })), "cannot name a draft"),
        (honest.with_row(DRAFT_FILES, lone_draft_file), "draft_files.jsonl:1: there is no draft `x`"),
        (honest.without(DRAFTS), "it has no data/drafts.jsonl"),
        (honest.with_blob(b"stray"), "no edit names blobs/"),
        (honest.with("overstory.json", manifest(2, "a", false)), "format 2 cannot have"),
        (honest.with("overstory.json", manifest(3, "a", true)), "but it has files/site.toml"),
        (honest.without("files/site.toml").with("overstory.json", manifest(3, "/fleet", true)), "is not an id"),
    ] {
        assert_has(&archive.refusal(&new), why);
    }
}

#[test]
fn an_archive_gains_no_file_of_another_site_by_naming_its_hash() {
    let secret = b"%PDF-1.4 prices";
    let new = other_fleet();
    new.put_in_draft("b", "next", "static/prices.pdf", secret);
    let honest = Archive::honest();
    let forged = honest.with(&blob_name(secret), "%PDF-1.4 forged");
    for (archive, why) in [(&honest, "the archive has no blobs/"), (&forged, "does not match its hash")] {
        for (_, archive) in archive.in_each_place("static/a.pdf", &file(secret)) {
            assert_has(&archive.refusal(&new), why);
        }
    }
    let mut too_long = file(&picture(1));
    too_long["file"]["len"] = u64::MAX.into();
    assert_has(
        &honest.in_each_place("static/a.png", &too_long)[0].1.refusal(&new),
        "does not match its hash and length",
    );
}

#[test]
fn a_photo_loses_its_location_and_its_edits_follow_it() {
    let photo = json!({ "content": file(&jpeg()), "origin": null });
    let published = blake3::hash(photo.to_string().as_bytes()).to_string();
    let archive = Archive::honest()
        .with_blob(&jpeg())
        .with_row(FILES, json!({ "path": "static/a.jpg", "entry": photo }))
        .with_row(REVISION_FILES, json!({ "number": 1, "path": "static/b.jpg", "earlier": photo, "later": null }))
        .with_row(
            DRAFT_FILES,
            json!({ "draft": "spring", "path": "static/a.jpg", "entry": null, "published": published }),
        );
    let new = other_fleet();
    archive.save(&new);
    new.ok(&["import", "in.zip"]);
    new.ok(&["content", "revert", "a", "1"]);
    let server = new.serve();
    for url in ["a.test/a.jpg", "a.test/b.jpg"] {
        let reply = server.get(url);
        assert!(reply.status == 200 && reply.body.len() == jpeg().len() && !has_location(&reply.body), "{url}");
    }
    assert!(!server.sql("SELECT id FROM blobs").contains(&blake3::hash(&jpeg()).to_string()));
    server.ok(&["content", "publish", "a", "spring"]);
    server.await_status("a.test/a.jpg", 404);
}

on_both! {
    fn a_page_edit_of_the_first_release_meets_the_gate_once_it_is_converted(on) {
        let plain = Archive(entries(&export(&fleet(&[]), "a", &[])));
        let with_page = |name: &str| {
            let row = json!({ "page": name, "locale": "en", "title": "Us", "body": "New.", "hidden_text": "", "edited_at": 1 });
            plain.with_row("data/page_edits.jsonl", row)
        };
        let new = on(other_fleet());
        with_page("../../b/content/index").save(&new);
        assert_has(&new.fails(&["import", "in.zip"]), "may not hold `content/../../b/content/index");
        assert_eq!(files_under(&new.path("sites")), ["b/site.toml"]);
        assert_no_layer_rows(&new);

        with_page("about").save(&new);
        new.ok(&["import", "in.zip"]);
        assert_eq!(new.serve().text("a.test/about"), "Us|3|<p>New.</p>");
    }
}
