//! What earlier releases wrote, in `tests/released/`, still opens and gives the same answers.

pub mod in_use;

use std::path::Path;

use crate::support::{Fleet, Server, assert_has, between, files_under, on_both};

const RELEASE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/0.1");
/// As that release signed it. Pages elsewhere may link to it.
const PICTURE: &str =
    "/_/images/cab8783c423764b48896/2/_/uploads/725ded97c8c1f8be6e44d1e7275b777b/p.png?v=a43f3d259dff0919";

fn copy_of(folder: &str) -> Fleet {
    let fleet = Fleet::empty();
    let source = Path::new(RELEASE).join(folder);
    files_under(&source).iter().for_each(|path| fleet.write(path, std::fs::read(source.join(path)).unwrap()));
    fleet
}

fn expect_the_shop(server: &Server) {
    assert_has(&server.text("shop.test/de"), "| Grüß Gott |");
    assert_has(&server.text("shop.test/nl"), "Thuis | <p>Uit de <em>database</em>.</p>");
    assert_eq!(server.edited("shop"), ["changed content/index.nl.md", "changed site.toml"]);
    let revisions = server.listed(&["content", "log", "shop"]);
    assert_eq!([&revisions[0]["author"], &revisions[1]["author"]], ["admin@agency.test"; 2]);
    let goods = server.text("shop.test/de/goods");
    assert_has(&goods, "Nagel 0.05\nSäge 19.9\nAxe 35.5\n");
    let width = |path: &str| image::load_from_memory(&server.get(&format!("shop.test{path}")).body).unwrap().width();
    assert_eq!([width(between(&goods, "href=\"", "\"")[0]), width(PICTURE)], [4, 2]);
    assert_eq!(server.get("shop.test/_/api/goods?q=sage&locale=de").json()["items"][0]["price"], "19.90");
    assert_eq!(server.listed(&["data", "submissions", "shop", "contact"])[0]["fields"]["message"], "Do you deliver");

    let member = [("email", "ann@shop.test"), ("password", "a long password")];
    let cookie = server.post("shop.test/_/forms/login", &member, &[]).cookie();
    assert_has(&server.get_with("shop.test/club", &[&cookie]).text(), "Club |");

    assert_eq!(server.run(&["drift", "shop", "--json"]).json()[0]["state"], "stale");
    server.ok(&["merge", "shop"]);
    assert_eq!(server.read("sites/shop/templates/footer.html"), "Own first\n\nSecond\n\nNew third\n");
}

#[test]
fn a_released_fleet_opens_with_its_database() {
    let server = copy_of("fleet").serve();
    expect_the_shop(&server);
    // Pinned to a release, and with the edit for all sites.
    assert_has(&server.text("old.test/"), "| Hello | See you | First\n\nSecond\n\nThird");
    let editor = server.sign_in("editor@agency.test");
    assert_has(&editor.text("/sites/shop/history"), "Guten Tag");
    assert_eq!(editor.get("/users").status, 403);
}

on_both! {
    fn a_released_archive_is_imported(on) {
        let fleet = copy_of("fleet");
        fleet.remove("sites/shop");
        fleet.remove("var");
        let fleet = on(fleet);
        fleet.ok(&["import", &format!("{RELEASE}/shop.zip")]);
        expect_the_shop(&fleet.serve());
    }
}

#[test]
fn every_released_command_keeps_its_arguments_and_flags() {
    let fleet = Fleet::empty();
    let commands = std::fs::read_to_string(format!("{RELEASE}/commands.tsv")).unwrap();
    for line in commands.lines() {
        let (command, arguments) = line.split_once('\t').unwrap();
        let words: Vec<&str> = command.split(' ').chain(["--help"]).collect();
        let help = fleet.ok(&words);
        for argument in arguments.split('\t') {
            let is_listed = help.contains(&format!(" {argument} ")) || help.contains(&format!(" {argument}\n"));
            assert!(is_listed, "`{command}` has lost {argument}:\n{help}");
        }
    }
}
