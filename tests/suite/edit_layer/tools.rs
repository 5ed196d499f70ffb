//! `explain`, `check`, `drift` and `merge` see the edit layer.

mod impact;

use serde_json::{Value, json};

use super::{fleet, titled};
use crate::support::{Fleet, assert_has, assert_lacks, on_both};

const STORY: &str = "One.\n\nTwo.\n\nThree.\n\nFour.";
const FORM: &str = "[fields.name]\ntype = 'text'\n";
const EDITABLE: &str = "locales = ['en', 'de']\n[params]\nphone = '1'\nfax = '1'\n[editable.phone]\ntype = 'text'\n";

/// Returns how `explain` says that `name` is found for `url`, as `layer source hidden...`.
#[track_caller]
fn lookup(fleet: &Fleet, url: &str, part: &str, name: &str) -> String {
    let why = fleet.run(&["explain", url, "--json"]).json();
    let found = why[part].as_array().unwrap().iter().find(|used| used["name"] == name);
    let found = found.unwrap_or_else(|| panic!("no {name} in {why}"));
    let words = [&found["layer"], &found["source"]].into_iter().chain(found["hidden"].as_array().unwrap());
    Vec::from_iter(words.map(|word| word.as_str().unwrap())).join(" ")
}

/// Runs `drift` or `merge`, and lists its rows as `state layer path`, with `> path` for a renamed file.
#[track_caller]
fn rows(fleet: &Fleet, args: &[&str]) -> Vec<String> {
    let ran = fleet.run(&[args, &["--json"]].concat());
    let row = |row: &Value| {
        let word = |key: &str| row[key].as_str();
        let renamed = word("renamed_to").map(|path| format!(" > {path}")).unwrap_or_default();
        format!("{} {} {}{renamed}", word("state").unwrap(), word("layer").unwrap_or("folder"), word("path").unwrap())
    };
    ran.json().as_array().unwrap_or_else(|| panic!("{ran:?}")).iter().map(row).collect()
}

/// Lists where `check` finds problems whose messages have `part`, as `file:line sites`.
fn places(fleet: &Fleet, part: &str) -> Vec<String> {
    let mut problems = fleet.listed(&["check"]);
    problems.retain(|problem| problem["message"].as_str().unwrap().contains(part));
    let place =
        |problem: &Value| format!("{}:{} {}", problem["file"], problem["line"], problem["sites"]).replace('"', "");
    problems.iter().map(place).collect()
}

fn shown(fleet: &Fleet, path: &str) -> String {
    fleet.ok(&["content", "show", "a", path])
}

fn revisions(fleet: &Fleet) -> Vec<Value> {
    fleet.listed(&["content", "log", "a"])
}

#[test]
fn explain_shows_an_edit_winning_over_the_sites_own_files() {
    let fleet = fleet(&[
        ("base/static/logo.png", "base"),
        ("sites/a/static/logo.png", "own"),
        ("base/forms/ask.toml", FORM),
        ("sites/a/forms/ask.toml", "[fields.town]\ntype = 'text'"),
        ("base/templates/ask.html", "{{ form(name='ask') }}"),
        ("base/content/ask.md", "+++\ntemplate = 'ask.html'\n+++\n"),
    ]);
    fleet.put("a", "content/about.md", titled("Us"));
    fleet.put("a", "static/logo.png", "edited");
    fleet.put("a", "forms/ask.toml", "[fields.age]\ntype = 'text'");
    assert_has(&fleet.ok(&["explain", "a.test/about"]), "a (edits/a > sites/a > base)");
    assert_has(&fleet.ok(&["explain", "b.test/about"]), "b (sites/b > base)");
    for (url, path, lower) in [
        ("a.test/about", "content/about.md", "base/content/about.md"),
        ("a.test/logo.png", "static/logo.png", "sites/a/static/logo.png base/static/logo.png"),
        ("a.test/ask", "forms/ask.toml", "sites/a/forms/ask.toml base/forms/ask.toml"),
    ] {
        assert_eq!(lookup(&fleet, url, "files", path), format!("edits/a edits/a/{path} {lower}"));
    }
    assert_eq!(lookup(&fleet, "a.test/de/about", "files", "content/about.de.md"), "base base/content/about.de.md");
}

#[test]
fn explain_names_the_real_files_on_a_site_in_another_language() {
    let fleet = fleet(&[("sites/a/site.toml", "hosts = ['a.test']\nlocales = ['de', 'en']")]);
    fleet.put("a", "content/about.md", titled("Wir"));
    let edited = lookup(&fleet, "a.test/about", "files", "content/about.md");
    assert_eq!(edited, "edits/a edits/a/content/about.md base/content/about.de.md");
    assert_eq!(lookup(&fleet, "a.test/en/about", "files", "content/about.md"), "base base/content/about.md");
}

#[test]
fn explain_gives_each_setting_to_the_layer_that_sets_it() {
    let own = "hosts = ['a.test']\n[params]\nphone = '2'\nfax = '2'";
    let fleet = fleet(&[("base/site.toml", EDITABLE), ("sites/a/site.toml", own)]);
    fleet.put("a", "site.toml", "locales = ['en']\n[params]\nphone = '3'");
    let setting = |name| lookup(&fleet, "a.test/", "settings", name);
    assert_eq!(setting("params.phone"), "edits/a edits/a/site.toml sites/a/site.toml base/site.toml");
    assert_eq!(setting("params.fax"), "sites/a sites/a/site.toml base/site.toml");
    assert_eq!(setting("locales"), "edits/a edits/a/site.toml base/site.toml");
}

#[test]
fn explain_says_that_a_file_is_deleted() {
    let fleet = fleet(&[("base/static/logo.png", "base"), ("base/content/team.md", "Team.")]);
    for (path, url) in [
        ("static/logo.png", "a.test/logo.png"),
        ("content/team.md", "a.test/de/team"),
        ("content/about.de.md", "a.test/de/about"),
    ] {
        fleet.ok(&["content", "delete", "a", path]);
        assert_eq!(lookup(&fleet, url, "files", path), format!("edits/a edits/a/{path} base/{path}"));
        assert_has(&fleet.ok(&["explain", url]), "would answer this URL, but it is deleted in edits/a");
    }
    assert_lacks(&fleet.ok(&["explain", "a.test/about"]), "deleted");
    assert_lacks(&fleet.ok(&["explain", "a.test/never"]), "deleted");
}

#[test]
fn check_puts_a_warning_where_it_can_be_mended() {
    let fleet = fleet(&[
        ("base/content/club.md", "+++\nmembers_only = true\n+++\n[Gone](gone.md)"),
        ("base/content/team.md", "+++\ntitle = 'Team'\nweight = 1\ndate = 2020-01-01\n+++\nOld."),
        ("sites/a/forms/ask.toml", &format!("mail = true\n{FORM}")),
        ("sites/a/site.toml", "hosts = ['a.test']\n[locale.fr]\nname = 'F'"),
    ]);
    fleet.put("a", "content/club.md", titled("Our club"));
    fleet.put("a", "content/team.md", "New.\n\n[Lost](lost.md)");
    fleet.put("a", "forms/ask.toml", "[fields.age]\ntype = 'text'");
    fleet.put("a", "site.toml", "locales = ['en', 'de']");
    assert_eq!(places(&fleet, "gone.md"), ["base/content/club.md:4 [a,b]"]);
    assert_eq!(places(&fleet, "members only"), ["base/content/club.md:null [a,b]"]);
    assert_eq!(places(&fleet, "lost.md"), ["edits/a/content/team.md:3 [a]"]);
    assert_eq!(places(&fleet, "`mail = true`"), ["sites/a/forms/ask.toml:1 [a]"]);
    assert_eq!(places(&fleet, "this table has no effect"), ["sites/a/site.toml:2 [a]"]);
}

#[test]
fn check_warns_of_edits_that_the_files_no_longer_allow() {
    let map = "<iframe src=\"/map\"></iframe>";
    let fleet = fleet(&[("base/site.toml", EDITABLE), ("base/content/find.md", map)]);
    fleet.put("a", "site.toml", "[params]\nphone = '2'");
    fleet.put("a", "content/find.md", format!("Here.\n\n{map}"));
    fleet.ok(&["check", "--strict"]);
    fleet.write("base/content/find.md", "No map.");
    fleet.write("base/site.toml", "locales = ['en', 'de']\n[editable.fax]\ntype = 'txet'");
    assert_eq!(places(&fleet, "shown as text"), ["edits/a/content/find.md:3 [a]"]);
    assert_eq!(places(&fleet, "`params.phone` is not in `[editable]`"), ["edits/a/site.toml:2 [a]"]);
    assert_eq!(places(&fleet, "`params.fax` has a mistake"), ["base/site.toml:2 [a,b]"]);
}

#[test]
fn a_pinned_sites_edits_are_not_taken_for_shared_files() {
    let fleet = fleet(&[("base/content/team.md", "Old.")]);
    fleet.put("a", "content/team.md", "Ours.");
    fleet.ok(&["release", "one"]);
    fleet.ok(&["pin", "one", "a"]);
    fleet.remove("base/content/team.md");
    fleet.ok(&["check", "--strict"]);
    assert_eq!(rows(&fleet, &["drift"]), ["current edits/a content/team.md"]);
}

on_both! {
    fn a_change_below_an_edit_shows_in_drift_and_is_merged_as_a_revision(on) {
        let fleet = on(fleet(&[("base/content/story.md", STORY)]));
        fleet.put("a", "content/story.md", STORY.replace("One", "Ours"));
        fleet.put("a", "content/about.md", titled("Us"));
        fleet.put("a", "content/offer.md", "New.");
        fleet.put("a", "content/offer.de.md", "Neu.");
        assert_has(&fleet.ok(&["drift"]), "0 overrides and 2 edits, 0 stale or orphaned.");

        fleet.write("base/content/story.md", STORY.replace("Four", "Last"));
        fleet.write("base/content/about.md", titled("Who") + "New.");
        assert_eq!(rows(&fleet, &["drift"]), ["stale edits/a content/about.md", "stale edits/a content/story.md"]);
        assert_has(&fleet.fails(&["drift"]), "+Last.");
        assert_has(&fleet.ok(&["merge", "--dry-run"]), "Would merge 2 files");
        assert_eq!(revisions(&fleet).len(), 4);

        assert_eq!(rows(&fleet, &["merge"]), ["merged edits/a content/about.md", "merged edits/a content/story.md"]);
        assert_eq!(revisions(&fleet)[0]["note"], "merge");
        assert_eq!(revisions(&fleet)[0]["paths"], json!(["content/about.md", "content/story.md"]));
        assert_eq!(shown(&fleet, "content/story.md"), "Ours.\n\nTwo.\n\nThree.\n\nLast.\n");
        fleet.ok(&["drift"]);
        assert_eq!(fleet.serve().text("a.test/about"), "Us||<p>New.</p>");
    }
}

#[test]
fn a_conflict_changes_nothing_until_it_is_resolved() {
    let fleet = fleet(&[("base/content/story.md", STORY), ("base/static/logo.png", "old")]);
    fleet.put("a", "content/story.md", STORY.replace("One", "Ours"));
    fleet.put("a", "content/story.de.md", STORY.replace("One", "Eins"));
    fleet.put("a", "static/logo.png", "ours");
    fleet.write("base/content/story.md", STORY.replace("One", "Theirs"));
    fleet.write("base/static/logo.png", "new");
    let report = fleet.fails(&["merge"]);
    assert_has(&report, "conflict  edits/a  content/story.md: both have changed the same lines");
    assert_has(&report, "conflict  edits/a  content/story.de.md: the text that it translates has changed");
    assert_has(&report, "skipped   edits/a  static/logo.png: it is not text");
    fleet.ok(&["merge", "--resolved", "a", "content/story.md", "--dry-run"]);
    assert_eq!(revisions(&fleet).len(), 3);

    fleet.ok(&["merge", "--resolved", "a", "content/story.md"]);
    fleet.ok(&["merge", "--resolved", "a", "edits/a/static/logo.png"]);
    fleet.put("a", "content/story.de.md", "Ihres.");
    fleet.ok(&["drift"]);
    assert_has(&shown(&fleet, "content/story.md"), "Ours.");
    assert_eq!(shown(&fleet, "static/logo.png"), "ours");
}

#[test]
fn edits_follow_files_that_were_clearly_renamed() {
    let fleet = fleet(&[
        ("sites/a/content/story.md", STORY),
        ("base/content/jobs.md", "Work with us."),
        ("base/static/logo.png", "old"),
    ]);
    fleet.put("a", "content/story.md", STORY.replace("One", "Ours"));
    fleet.put("a", "content/about.de.md", titled("Wir"));
    fleet.put("a", "static/logo.png", "ours");
    fleet.ok(&["content", "delete", "a", "content/jobs.md"]);
    fleet.remove("sites/a/content/story.md");
    fleet.write("sites/a/content/tale.md", STORY.replace("Four", "4"));
    fleet.rename("base/content/about.md", "base/content/who.md");
    fleet.rename("base/content/about.de.md", "base/content/who.de.md");
    fleet.rename("base/content/jobs.md", "base/content/careers.md");
    fleet.rename("base/static/logo.png", "base/static/brand.png");
    let moves = [
        "content/about.de.md > content/who.de.md",
        "content/jobs.md > content/careers.md",
        "content/story.md > content/tale.md",
        "static/logo.png > static/brand.png",
    ];
    assert_eq!(rows(&fleet, &["drift"]), moves.map(|moved| format!("orphaned edits/a {moved}")));
    assert_eq!(rows(&fleet, &["merge"]), moves.map(|moved| format!("merged edits/a {moved}")));
    fleet.ok(&["drift"]);
    assert_eq!(shown(&fleet, "content/tale.md"), "Ours.\n\nTwo.\n\nThree.\n\n4.\n");
    let server = fleet.serve();
    assert_eq!(server.text("a.test/de/who"), "Wir|3|<p>Alt.</p>");
    assert_eq!(server.text("a.test/brand.png"), "ours");
    assert_eq!(server.get("a.test/careers").status, 404);
}

#[test]
fn an_orphan_with_no_clear_successor_waits_and_can_become_the_sites_own() {
    let club = "+++\nmembers_only = true\nfloor = 1\n+++\nSecret.";
    let fleet = fleet(&[("base/content/club.md", club)]);
    fleet.put("a", "content/club.md", titled("Ours"));
    fleet.rename("base/content/club.md", "base/content/one.md");
    fleet.write("base/content/two.md", club);
    assert_has(&fleet.fails(&["merge"]), "skipped   edits/a  content/club.md: what it was made on is gone");
    assert_eq!(fleet.edited("a"), ["orphaned content/club.md"]);
    fleet.ok(&["merge", "--resolved", "a", "content/club.md"]);
    assert_eq!(fleet.edited("a"), ["added content/club.md"]);
    assert_eq!(shown(&fleet, "content/club.md"), "+++\nmembers_only = true\ntitle = \"Ours\"\n+++\n\nSecret.\n");
}

#[test]
fn merged_settings_keep_their_values_and_the_languages_that_the_file_gained() {
    let own = |locales: &str| format!("hosts = ['a.test']\nlocales = [{locales}]");
    let fleet = fleet(&[("sites/a/site.toml", &own("'en'"))]);
    fleet.put("a", "site.toml", "locales = ['en', 'fr']");
    fleet.write("sites/a/site.toml", own("'en', 'de'"));
    assert_eq!(rows(&fleet, &["merge"]), ["merged edits/a site.toml"]);
    assert_eq!(rows(&fleet, &["drift"]), ["current edits/a site.toml"]);
    assert_eq!(shown(&fleet, "site.toml").trim(), r#"locales = ["en", "de", "fr"]"#);
}

#[test]
fn a_merge_spoils_no_draft_and_one_refused_edit_holds_up_no_other() {
    let fleet = fleet(&[
        ("base/templates/wide.html", "Wide"),
        ("base/content/jobs.md", "Old."),
        ("base/content/story.md", STORY),
    ]);
    fleet.put("a", "content/about.md", titled("Us"));
    fleet.put("a", "content/jobs.md", "+++\ntemplate = 'wide.html'\n+++\n");
    fleet.put("a", "content/story.md", titled("Ours"));
    fleet.put_in_draft("a", "spring", "content/about.md", titled("We"));
    fleet.remove("base/templates/wide.html");
    for page in ["about", "jobs", "story"] {
        fleet.write(&format!("base/content/{page}.md"), "New.");
    }
    assert_eq!(
        rows(&fleet, &["merge"]),
        ["skipped edits/a content/about.md", "conflict edits/a content/jobs.md", "merged edits/a content/story.md"]
    );
    assert_has(&fleet.fails(&["merge"]), "the draft `spring` changes it");
    fleet.ok(&["content", "publish", "a", "spring"]);
}

#[test]
fn an_override_under_an_edit_is_still_the_folders_and_both_are_merged() {
    let fleet = fleet(&[("base/content/story.md", STORY)]);
    fleet.put("a", "content/story.md", STORY.replace("One", "Client"));
    assert_has(&fleet.ok(&["override", "a", "content/story.md"]), "note: an edit lies over this file");
    assert_eq!(fleet.read("sites/a/content/story.md"), STORY);
    fleet.write("sites/a/content/story.md", STORY.replace("Three", "Site"));
    fleet.write("base/content/story.md", STORY.replace("Four", "Base"));
    assert_eq!(rows(&fleet, &["drift"]), ["stale folder content/story.md", "stale edits/a content/story.md"]);
    let server = fleet.serve();
    let admin = server.signed_in(&["admin"]);
    assert_has(&admin.text("/"), "2 behind");
    assert_has(&admin.text("/sites/a/drift"), "edits/a/content/story.md");

    server.ok(&["merge"]);
    assert_eq!(server.read("sites/a/content/story.md"), "One.\n\nTwo.\n\nSite.\n\nBase.");
    assert_eq!(shown(&server, "content/story.md"), "Client.\n\nTwo.\n\nSite.\n\nBase.\n");
    server.ok(&["drift"]);
}

#[test]
fn overrides_are_made_and_judged_on_the_theme_that_an_edit_names() {
    let fleet = fleet(&[("themes/t/static/a.css", "theme"), ("base/static/a.css", "base")]);
    fleet.put("a", "site.toml", "extends = 't'");
    fleet.ok(&["override", "a", "static/a.css"]);
    assert_eq!(fleet.read("sites/a/static/a.css"), "theme");
    assert_eq!(rows(&fleet, &["drift", "a"])[0], "redundant folder static/a.css");
}

#[test]
fn edited_settings_that_clash_hold_up_no_merge_of_an_override() {
    let fleet = fleet(&[("base/static/a.css", STORY)]);
    fleet.ok(&["override", "a", "static/a.css"]);
    fleet.write("sites/a/static/a.css", STORY.replace("One", "Site"));
    fleet.put("a", "site.toml", "locales = ['en', 'de', 'fr']");
    fleet.write("base/site.toml", "locales = ['en', 'de']\n[locale.de]\nprefix = 'fr'");
    fleet.write("base/static/a.css", STORY.replace("Four", "Base"));
    assert_eq!(rows(&fleet, &["merge"]), ["merged folder static/a.css"]);
}

#[test]
fn explain_names_no_folder_for_a_site_in_the_database() {
    let fleet = fleet(&[]);
    fleet.ok(&["new", "c", "--host", "c.test", "--in-database"]);
    assert_has(&fleet.ok(&["explain", "c.test/"]), "c (edits/c > base)");
}
