//! `drift` and `merge`.

use std::process::Command;

use crate::support::{Fleet, assert_has, assert_lacks};

const CARD: &str = "templates/card.html";
const LINES: &str = "one\ntwo\nthree\nfour\nfive\nsix\n";

/// A has overridden the card, and changed its first line.
fn fleet() -> Fleet {
    let fleet = Fleet::showing("{% include 'card.html' %}", &[("base/templates/card.html", LINES)]);
    fleet.ok(&["override", "a", CARD]);
    fleet.write("sites/a/templates/card.html", LINES.replace("one", "mine"));
    fleet
}

fn states(fleet: &Fleet) -> String {
    let rows = fleet.run(&["drift", "--json"]).json();
    let row = |row: &serde_json::Value| ["site", "path", "state"].map(|key| row[key].as_str().unwrap()).join(" ");
    rows.as_array().unwrap().iter().map(row).collect::<Vec<_>>().join(", ")
}

pub fn commit(fleet: &Fleet) {
    for args in [
        &["init", "-q"][..],
        &["add", "-A"],
        &["-c", "user.name=T", "-c", "user.email=t@t.test", "commit", "-qm", "Change"],
    ] {
        assert!(Command::new("git").current_dir(fleet.outside()).args(args).status().unwrap().success());
    }
}

#[test]
fn an_override_is_stale_with_a_diff_and_then_orphaned_with_a_new_name() {
    let fleet = fleet();
    assert_eq!(fleet.listed(&["drift"]), [serde_json::json!({ "site": "a", "path": CARD, "state": "current" })]);
    fleet.write("base/templates/card.html", format!("\u{feff}{}", LINES.replace('\n', "\r\n")));
    assert_eq!(states(&fleet), "a templates/card.html current");
    fleet.write("base/templates/card.html", LINES.replace("five", "5"));
    assert_has(&fleet.fails(&["drift"]), "-five\n    +5\n");
    assert_eq!(states(&fleet), "a templates/card.html stale");
    fleet.ok(&["drift", "b"]);
    fleet.rename("base/templates/card.html", "base/templates/tile.html");
    assert_eq!(states(&fleet), "a templates/card.html orphaned");
    assert_has(&fleet.fails(&["drift"]), "seems to be templates/tile.html now");
    assert_has(&fleet.fails(&["merge"]), "is gone");
    fleet.ok(&["merge", "--resolved", "a", CARD]);
    assert_eq!(states(&fleet), "");
}

#[test]
fn themes_pages_and_binary_files_are_judged_too() {
    let fleet = Fleet::with(&[
        ("base/static/a.png", "\0\0\x01"),
        ("themes/t/content/index.md", "Own"),
        ("sites/b/content/index.md", "# Home"),
        ("sites/b/static/own.css", ""),
    ]);
    fleet.ok(&["override", "a", "static/a.png"]);
    fleet.write("sites/a/static/a.png", "\0\0\x02");
    assert_eq!(
        states(&fleet),
        "themes/t content/index.md untracked, a static/a.png current, b content/index.md redundant"
    );
    fleet.ok(&["drift", "--adopt"]);
    fleet.write("base/static/a.png", "\0\0\x03");
    fleet.write("base/content/index.md", "# Start");
    assert_eq!(states(&fleet), "themes/t content/index.md stale, a static/a.png stale, b content/index.md stale");
    assert_has(&fleet.fails(&["merge", "a"]), "not text");
    fleet.ok(&["merge", "--resolved", "a", "static/a.png"]);
    fleet.ok(&["drift", "a"]);
    assert_eq!(fleet.read("sites/a/static/a.png"), "\0\0\x02");
}

#[test]
fn a_template_that_extends_itself_is_judged_and_merged_by_its_blocks_through_a_theme() {
    let layout = |head: &str, kept: &str, foot: &str| {
        format!(
            "{{% block head %}}{head}{{% endblock %}}{{% block kept %}}{kept}{{% endblock %}}{{% block foot %}}\n{foot}{{% endblock %}}"
        )
    };
    let fleet = Fleet::showing(
        &layout("H", "K", LINES),
        &[
            ("themes/t/templates/page.html", "{% extends 'page.html' %}"),
            ("sites/a/site.toml", "hosts = ['a.test']\nextends = 't'"),
        ],
    );
    fleet.ok(&["override", "a", "templates/page.html", "--extend"]);
    let own = format!(
        "{{% extends 'page.html' %}}{{% block kept %}}{{{{ super() }}}}!{{% endblock %}}{{% block foot %}}\n{}{{% endblock %}}",
        LINES.replace("one", "mine")
    );
    fleet.write("sites/a/templates/page.html", &own);
    fleet.write("base/templates/page.html", layout("New", "Also new", LINES));
    fleet.ok(&["drift", "a"]);
    fleet.write("base/templates/page.html", layout("New", "Also new", &LINES.replace("five", "5")));
    assert_has(&fleet.fails(&["drift", "a"]), "+5");
    fleet.ok(&["merge"]);
    assert_eq!(fleet.read("sites/a/templates/page.html"), own.replace("five", "5"));
    fleet.write("base/templates/page.html", "No blocks");
    assert_has(&fleet.fails(&["drift", "a"]), "orphaned");
}

#[test]
fn a_script_is_judged_by_the_functions_that_it_replaces() {
    let script = |a: &str, b: &str| {
        format!("fn a(req) {{\n    let x = 1;\n\n    \"{a}\"\n}}\n\n// Another.\nfn b(req) {{ \"{b}\" }}\n")
    };
    let fleet = Fleet::with(&[("base/handlers/s.rhai", &script("a", "b"))]);
    fleet.ok(&["override", "a", "handlers/s.rhai"]);
    fleet.write("sites/a/handlers/s.rhai", "fn a(req) {\n    let x = 2;\n\n    \"a\"\n}\n");
    fleet.write("base/handlers/s.rhai", script("a", "new"));
    fleet.ok(&["drift"]);
    fleet.write("base/handlers/s.rhai", script("fixed", "new"));
    fleet.fails(&["drift"]);
    fleet.ok(&["merge"]);
    assert_eq!(fleet.read("sites/a/handlers/s.rhai"), "fn a(req) {\n    let x = 2;\n\n    \"fixed\"\n}\n");
}

#[test]
fn a_merge_keeps_both_changes_and_the_files_encoding_and_moves_the_origin() {
    let fleet = fleet();
    let utf16 = |text: String| -> Vec<u8> {
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    fleet.write("sites/a/templates/card.html", utf16(LINES.replace("one", "mine")));
    fleet.write("base/templates/card.html", LINES.replace("five", "5"));
    assert_has(&fleet.ok(&["merge", "--dry-run"]), "Would merge 1 file");
    assert_eq!(states(&fleet), "a templates/card.html stale");
    fleet.ok(&["merge"]);
    let (merged, read) = (utf16(LINES.replace("one", "mine").replace("five", "5")), || {
        std::fs::read(fleet.path("sites/a/templates/card.html")).unwrap()
    });
    assert_eq!((read(), states(&fleet).as_str()), (merged.clone(), "a templates/card.html current"));

    // As if it had been killed before the origin moved.
    fleet.write("sites/a/.overstory/origins/templates/card.html", LINES);
    fleet.ok(&["merge"]);
    assert_eq!((read(), states(&fleet).as_str()), (merged, "a templates/card.html current"));
}

#[test]
fn a_theme_is_merged_before_the_sites_on_it() {
    let fleet = Fleet::showing(
        LINES,
        &[("themes/t/site.toml", ""), ("sites/a/site.toml", "hosts = ['a.test']\nextends = 't'")],
    );
    for (layer, folder, word) in [("themes/t", "themes/t", "one"), ("a", "sites/a", "three")] {
        fleet.ok(&["override", layer, "templates/page.html"]);
        let path = format!("{folder}/templates/page.html");
        fleet.write(&path, fleet.read(&path).replace(word, layer));
    }
    fleet.write("base/templates/page.html", LINES.replace("six", "6"));
    assert_has(&fleet.ok(&["merge"]), "Merged 2 files");
    assert_eq!(fleet.serve().text("a.test/"), "themes/t\ntwo\na\nfour\nfive\n6\n");
}

#[test]
fn a_conflict_goes_beside_the_file_and_is_never_written_over_once_it_is_edited() {
    let (fleet, beside) = (fleet(), "sites/a/templates/card.html.conflict");
    fleet.write("base/templates/card.html", LINES.replace("one", "theirs"));
    assert_has(&fleet.fails(&["merge"]), "conflict");
    assert_eq!(fleet.read("sites/a/templates/card.html"), LINES.replace("one", "mine"));
    assert_has(&fleet.read(beside), "<<<<<<< override\nmine\n||||||| origin\none\n=======\ntheirs\n>>>>>>> lower\n");
    let resolve = ["merge", "--resolved", "a", CARD];
    assert_has(&fleet.fails(&resolve), "nothing has been mended");
    fleet.write(beside, fleet.read(beside).replace("mine", "half"));
    assert_has(&fleet.fails(&resolve), "card.html.conflict:1: a conflict is still marked");
    fleet.write(beside, "{% if");
    assert_has(&fleet.fails(&resolve), "card.html.conflict:1:");
    fleet.write(beside, LINES.replace("one", "both"));

    // The base moves on while it is being mended.
    fleet.write("base/templates/card.html", LINES.replace("one", "theirs").replace("six", "6"));
    assert_has(&fleet.fails(&["merge"]), "has been edited");
    fleet.ok(&resolve);
    assert!(!fleet.path(beside).exists());
    fleet.ok(&["merge"]);
    assert_eq!(fleet.read("sites/a/templates/card.html"), LINES.replace("one", "both").replace("six", "6"));
}

#[test]
fn a_conflict_may_be_mended_in_the_live_file() {
    let fleet = fleet();
    fleet.write("base/templates/card.html", LINES.replace("one", "theirs"));
    fleet.fails(&["merge"]);
    fleet.write("sites/a/templates/card.html", "By hand");
    fleet.ok(&["merge", "--resolved", "a", "sites/a/templates/card.html"]);
    assert_eq!(
        (fleet.read("sites/a/templates/card.html").as_str(), states(&fleet).as_str()),
        ("By hand", "a templates/card.html current")
    );
}

#[test]
fn a_clean_merge_that_would_not_load_replaces_nothing() {
    let fleet = Fleet::showing(&format!("{{% set x = 1 %}}\n{LINES}"), &[]);
    fleet.ok(&["override", "a", "templates/page.html"]);
    fleet.write("sites/a/templates/page.html", LINES);
    fleet.write("base/templates/page.html", format!("{{% set x = 1 %}}\n{LINES}{{{{ x }}}}"));
    assert_has(&fleet.fails(&["merge"]), "the result would not load: sites/a/templates/page.html:7");
    assert_eq!(fleet.read("sites/a/templates/page.html"), LINES);
}

#[test]
fn origins_of_a_newer_program_are_left_alone() {
    let fleet = fleet();
    fleet.write("sites/a/.overstory/format", "2\n");
    assert_has(&fleet.fails(&["merge"]), "sites/a/.overstory/format: this was written by a newer Overstory");
}

#[test]
#[ignore = "needs git"]
fn adopting_finds_the_version_that_was_copied() {
    let fleet = Fleet::with(&[]);
    let versions = [LINES.replace("four", "4"), LINES.into(), LINES.replace("six", "6")];
    for version in &versions {
        fleet.write("base/templates/card.html", version);
        commit(&fleet);
    }
    fleet.write("sites/a/templates/card.html", versions[1].replace("one", "mine"));
    fleet.write("sites/b/templates/card.html", versions[2].replace("one", "mine"));
    assert_lacks(&fleet.fails(&["drift", "--adopt"]), "untracked");
    assert_eq!(states(&fleet), "a templates/card.html stale, b templates/card.html current");
    assert_eq!(fleet.read("sites/a/.overstory/origins/templates/card.html"), versions[1]);
}

#[test]
fn drift_shows_in_the_admin() {
    let fleet = fleet();
    fleet.write("base/templates/card.html", LINES.replace("five", "<b>5"));
    let server = fleet.serve();
    let admin = server.signed_in(&["admin"]);
    assert_has(&admin.text("/"), "href=\"/sites/a/drift\">1 behind");
    assert_has(&admin.text("/sites/a/drift"), "+&lt;b&gt;5");
}
