//! Any revision can be taken back.

use super::{fleet, titled};
use crate::support::{Fleet, assert_has, on_both};

on_both! {
    fn a_revert_takes_back_its_own_changes_and_leaves_later_ones(on) {
        let server = on(fleet(&[])).serve();
        server.put("a", "content/about.md", titled("Us"));
        server.put("a", "content/about.md", titled("Us") + "Ours.");
        server.ok(&["content", "revert", "a", "1"]);
        server.await_text("a.test/about", "About|3|<p>Ours.</p>");
        server.ok(&["content", "revert", "a", "3"]);
        server.await_text("a.test/about", "Us|3|<p>Ours.</p>");
        assert_eq!(server.listed(&["content", "log", "a"]).len(), 4);
        assert_has(&server.fails(&["content", "revert", "a", "9"]), "a has no revision 9");
    }
}

#[test]
fn a_revert_brings_back_a_replaced_document_and_single_settings() {
    let server = fleet(&[]).serve();
    server.put("a", "static/menu.pdf", "%PDF-1.4 soup");
    server.put("a", "static/menu.pdf", "%PDF-1.4 salad");
    server.put("a", "site.toml", "[redirects]\n'/one' = '/about'");
    server.put("a", "site.toml", "[redirects]\n'/one' = '/about'\n'/two' = '/about'");
    server.ok(&["content", "revert", "a", "3"]);
    server.ok(&["content", "revert", "a", "2"]);
    server.await_text("a.test/menu.pdf", "%PDF-1.4 soup");
    assert_eq!(server.get("a.test/one").status, 404);
    assert_eq!(server.get("a.test/two").status, 308);
}

#[test]
fn publications_that_race_are_all_kept() {
    let fleet = fleet(&[]);
    fleet.put("a", "content/first.md", "First.");
    std::thread::scope(|scope| {
        for number in 0..6 {
            let fleet = &fleet;
            scope.spawn(move || fleet.put("a", &format!("content/{number}.md"), "Text."));
        }
    });
    assert_eq!(fleet.edited("a").len(), 7);
    assert_eq!(fleet.listed(&["content", "log", "a"])[0]["revision"], 7);
}
