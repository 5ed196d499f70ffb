//! The page edits and added languages that version 0.1 stored move into the edit layer, with their history.

use super::fleet;
use crate::support::{Fleet, assert_has, assert_lacks, between, on_both};

const ABOUT: &str = "/sites/a/pages/edit?locale=en&name=about";
/// 2025-01-01, in seconds.
const NEW_YEAR: i64 = 1_735_689_600;

/// Gives `fleet` a database, and writes rows in it for the site `a` as version 0.1 did.
struct OldRows<'a>(&'a Fleet);

impl<'a> OldRows<'a> {
    fn of(fleet: &'a Fleet) -> Self {
        fleet.ok(&["content", "log", "b"]);
        Self(fleet)
    }

    /// `text` and `hidden` are each a title, a line break and a body.
    fn page(&self, name: &str, locale: &str, text: &str, hidden: &str) {
        let (title, body) = text.split_once('\n').unwrap();
        let values = format!("'a', '{name}', '{locale}', '{title}', '{body}', '{hidden}', {NEW_YEAR}");
        self.0.sql(&format!("INSERT INTO page_edits VALUES ({values})"));
    }

    fn language(&self, tag: &str, order: i64) {
        self.0.sql(&format!("INSERT INTO added_locales VALUES ('a', '{tag}', {})", NEW_YEAR * 1_000_000 + order));
    }

    /// Logs an event on a `day` of January, after which a page's edit has the `title`, or is gone.
    fn event(&self, day: i64, author: &str, action: &str, subject: &[&str], title: Option<&str>) {
        let at = (NEW_YEAR + (day - 1) * 86_400) * 1_000_000;
        let subject = serde_json::json!(subject);
        let later = title.map_or("NULL".into(), |title| format!(r#"'{{"title":"{title}","body":"New."}}'"#));
        let values = format!("'a', 'e{day}', {at}, '{author}', '{action}', '{subject}', 'hash', NULL, {later}");
        self.0.sql(&format!("INSERT INTO history VALUES ({values})"));
    }
}

/// Lists the revisions of `a`, oldest first, as `day author path`.
fn log(fleet: &Fleet) -> Vec<String> {
    let line = |row: &serde_json::Value| {
        let [at, author, path] = [&row["at"], &row["author"], &row["paths"][0]].map(|value| value.as_str().unwrap());
        format!("{} {author} {path}", &at[..10])
    };
    fleet.listed(&["content", "log", "a"]).iter().rev().map(line).collect()
}

fn with_history(fleet: Fleet) -> Fleet {
    let old = OldRows::of(&fleet);
    old.event(1, "ann", "page", &["en", "about"], Some("First"));
    old.event(2, "bob", "language_added", &["nl"], None);
    old.event(3, "bob", "language_added", &["fr"], None);
    old.event(4, "ann", "page", &["de", "about"], Some("Weg"));
    old.event(5, "", "page", &["de", "about"], None);
    old.event(6, "bob", "language_removed", &["nl"], None);
    old.event(7, "cem", "page", &["en", "about"], Some("Second"));
    old.page("about", "en", "Second\nNew.", "About\nOld.");
    old.language("fr", 0);
    fleet
}

const HISTORY: [&str; 7] = [
    "2025-01-01 ann content/about.md",
    "2025-01-02 bob site.toml",
    "2025-01-03 bob site.toml",
    "2025-01-04 ann content/about.de.md",
    "2025-01-05  content/about.de.md",
    "2025-01-06 bob site.toml",
    "2025-01-07 cem content/about.md",
];

on_both! {
    fn the_history_becomes_revisions_that_can_be_undone(on) {
        let server = with_history(on(fleet(&[]))).serve();
        assert_eq!(server.text("a.test/fr/about"), "Second|3|<p>New.</p>");
        assert_eq!(server.text("a.test/de/about"), "Über|3|<p>Alt.</p>");
        assert_eq!(server.get("a.test/nl").status, 404);
        assert_eq!(server.edited("a"), ["changed content/about.md", "changed site.toml"]);
        assert_eq!(log(&server), HISTORY);
        assert!(server.sql("SELECT page FROM page_edits UNION SELECT locale FROM added_locales").is_empty());

        let editor = server.signed_in(&["editor", "--site", "a"]);
        assert_has(&editor.text("/sites/a/history"), "Weg");
        assert_lacks(&editor.text("/sites/a/pages"), "Outdated");
        assert_eq!(between(&editor.text(ABOUT), "name=\"event\" value=\"", "\""), ["7", "1"]);
        editor.save(&ABOUT.replace("edit", "undo"), &[("event", "7")]);
        assert_eq!(server.text("a.test/about"), "First|3|<p>New.</p>");
        server.ok(&["content", "revert", "a", "6"]);
        server.await_status("a.test/nl", 200);

        // What is logged from now on is not taken for old.
        assert_eq!(editor.post("/sites/a/languages/add", &[("tag", "pl")]).status, 303);
        assert_eq!(log(&server.stop()).len(), HISTORY.len() + 3);
    }

    fn machines_and_commands_that_start_together_upgrade_once(on) {
        let fleet = with_history(on(fleet(&[])));
        std::thread::scope(|scope| {
            for twin in [fleet.twin(), fleet.twin()] {
                scope.spawn(|| assert_eq!(twin.serve().text("a.test/fr/about"), "Second|3|<p>New.</p>"));
            }
            assert_has(&fleet.ok(&["explain", "a.test/fr/about"]), "edits/a/content/about.md");
        });
        assert_eq!(log(&fleet), HISTORY);
    }

    fn a_site_that_turns_up_later_is_upgraded_before_its_first_response(on) {
        let fleet = with_history(on(fleet(&[])));
        fleet.rename("sites/a", "away");
        let server = fleet.serve();
        assert_eq!(server.sql("SELECT title FROM page_edits"), ["Second"]);
        let answers = server.answers_during(&["a.test/about"], || {
            server.rename("away", "sites/a");
            server.await_status("a.test/about", 200);
        });
        assert!(answers[0].iter().all(|(status, text)| *status == 404 || text.starts_with("Second")), "{answers:?}");
        assert_eq!(server.get("a.test/fr").status, 200);
    }

    fn edits_that_are_outdated_orphaned_or_dormant_stay_so(on) {
        let fleet = on(fleet(&[]));
        let old = OldRows::of(&fleet);
        old.page("about", "en", "Us\nNew.", "Earlier title\nEarlier text.");
        old.page("about", "fr", "Nous\nNeuf.", "About\nOld.");
        old.page("team", "en", "Team\n<script>x</script>", "Team\nGone.");
        let server = fleet.serve();
        assert_eq!(server.edited("a"), ["dormant content/about.fr.md", "changed content/about.md", "orphaned content/team.md"]);
        assert_eq!(server.get("a.test/team").status, 404);
        let editor = server.signed_in(&["editor", "--site", "a"]);
        assert_has(&editor.text(ABOUT), "Earlier title\nEarlier text.");

        assert_eq!(editor.post("/sites/a/languages/add", &[("tag", "fr")]).status, 303);
        assert_eq!(server.text("a.test/fr/about"), "Nous|3|<p>Neuf.</p>");
        server.write("base/content/team.md", "Back.");
        server.await_status("a.test/team", 200);
        assert_has(&server.text("a.test/team"), "Team||&lt;script&gt;");
    }
}

#[test]
fn titles_show_as_they_did() {
    let fleet = fleet(&[
        ("base/content/menu.md", "+++\ntitle_key = 'menu'\n+++\nOld."),
        ("base/strings/en.toml", "menu = 'From a string'"),
    ]);
    let old = OldRows::of(&fleet);
    old.page("about", "en", "\n# Heading", "About\nOld.");
    old.page("about", "de", "\n", "Über\nAlt.");
    old.page("menu", "en", "Unseen\nNew.", "\nOld.");
    let server = fleet.serve();
    assert!(server.text("a.test/about").starts_with("Heading|3|<h1"));
    assert_eq!(server.text("a.test/de/about"), "Heading|3|");
    assert_eq!(server.text("a.test/menu"), "From a string||<p>New.</p>");
}

#[test]
fn a_draft_translation_neither_hides_nor_moves_an_edit() {
    let fleet = fleet(&[("base/content/about.de.md", "+++\ndraft = true\nslug = 'entwurf'\n+++\nGeheim.")]);
    OldRows::of(&fleet).page("about", "de", "Wir\nNeu.", "About\nOld.");
    let server = fleet.serve();
    assert_eq!(server.text("a.test/de/about"), "Wir|3|<p>Neu.</p>");
    let editor = server.signed_in(&["editor", "--site", "a"]);
    assert_lacks(&editor.text("/sites/a/pages"), "Outdated");
    editor.save("/sites/a/pages/undo?locale=de&name=about", &[]);
    assert_eq!(server.text("a.test/de/about"), "About|3|<p>Old.</p>");
}

#[test]
fn urls_lead_where_they_did() {
    let fleet = fleet(&[
        ("base/content/team.md", "+++\naliases = ['/staff']\n+++\nOld."),
        ("base/content/jobs.md", "Old."),
        ("sites/a/content/work.md", "+++\nslug = 'jobs'\n+++\nOurs."),
    ]);
    let old = OldRows::of(&fleet);
    old.page("team", "de", "Wir\nNeu.", "\nOld.");
    old.page("jobs", "en", "Jobs\nUnseen.", "\nOld.");
    let server = fleet.serve();
    assert_eq!(server.get("a.test/staff").redirect(), (308, "/team"));
    assert_eq!(server.get("a.test/de/staff").redirect(), (308, "/de/team"));
    assert_eq!(server.text("a.test/jobs"), "Work||<p>Ours.</p>");
}

#[test]
fn what_was_not_served_is_kept_in_a_revision() {
    let settings = "hosts = ['a.test']\nlocales = ['en', 'de-CH']\n[locale.de-CH]\nprefix = 'fr'";
    let fleet = fleet(&[("sites/a/site.toml", settings)]);
    let old = OldRows::of(&fleet);
    old.language("fr", 0);
    old.language("nl", 1);
    old.page("about", "de", "Wir\nNeu.", "Über\nAlt.");
    let server = fleet.serve();
    assert_eq!(server.text("a.test/fr/about"), "Über|3|<p>Alt.</p>");
    assert_eq!(server.get("a.test/nl/about").status, 200);
    assert_eq!(server.edited("a"), ["changed site.toml"]);
    server.ok(&["content", "revert", "a", "4"]);
    server.await_text("a.test/fr/about", "Wir|3|<p>Neu.</p>");
}
