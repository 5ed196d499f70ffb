//! A page from the edit layer beside one from a file, and how soon a publication is visible.

use std::time::Duration;

use crate::generate;
use crate::load::Load;
use crate::peers::Peer;
use crate::serving::{self, AFRESH};
use crate::support::{Fleet, PATIENCE, Server};
use crate::{milliseconds, quantile, scale};

/// Each site has pages of its own here, and all of them must fit in the cache.
const HOSTS: usize = 100;
const PAGES: usize = 1000;
const PUBLICATIONS: usize = 9;

pub fn run() {
    serving::heading();
    beside_a_file();
    scale::heading();
    publications("in files", pages_in_files());
    publications("in the edit layer", pages_in_the_layer());
}

/// Makes a page of about 4 KB, which differs with `name`.
fn page(name: &str) -> String {
    let paragraph = "Blades are sharpened while you wait, and **handles** are mended by the next day. ".repeat(6);
    format!("+++\ntitle = \"Offer {name}\"\n+++\n{}", format!("{paragraph}\n\n").repeat(8))
}

/// Gives `fleet` a database of its own, and returns its URL.
fn own_database(fleet: &mut Fleet) -> String {
    let url = format!("sqlite://{}", fleet.outside().join("edited.db").display());
    fleet.environment.push(("OVERSTORY_DATABASE_URL", url.clone()));
    url
}

/// SQL that begins a statement with the table `numbers`, whose `n` runs from 1 to below `end`.
fn numbers_below(end: usize) -> String {
    format!("WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {end})")
}

fn beside_a_file() {
    let in_files = generate::fleet(HOSTS);
    for site in 0..HOSTS {
        in_files.write(&format!("sites/s{site}/content/offer.md"), page(&format!("of s{site}")));
    }
    let mut in_layer = generate::fleet(HOSTS);
    let url = own_database(&mut in_layer);
    in_layer.put("s0", "content/offer.md", page("of s0"));
    let numbers = numbers_below(HOSTS);
    in_layer.sql(&format!(
        "{numbers} INSERT INTO layer_files SELECT 's' || n, path, replace(entry, 'of s0', 'of s' || n) FROM numbers, layer_files"
    ));
    in_layer.sql(&format!("{numbers} INSERT INTO site_revisions SELECT 's' || n, 1 FROM numbers"));

    for (work, cache) in [("A cached page from the edit layer", None), ("The same, rendered afresh", Some(AFRESH))] {
        let variables = Vec::from_iter(cache.into_iter().chain([("OVERSTORY_DATABASE_URL", url.as_str())]));
        let peers = [&Peer::overstory(&in_layer, &variables), &Peer::overstory(&in_files, cache.as_slice())];
        serving::expect_the_same(&peers, HOSTS, "/offer", &[]);
        serving::row(work, Some("From a file"), 0.97, &peers.map(|peer| Load::on(peer, HOSTS, "/offer")));
    }
}

fn pages_in_files() -> Fleet {
    let fleet = generate::fleet(1);
    for number in 0..PAGES {
        fleet.write(&format!("sites/s0/content/offers/p{number}.md"), page(&format!("p{number}")));
    }
    fleet
}

fn pages_in_the_layer() -> Fleet {
    let mut fleet = generate::fleet(1);
    own_database(&mut fleet);
    fleet.put("s0", "content/offers/p0.md", page("p0"));
    fleet.sql(&format!(
        "{} INSERT INTO layer_files
         SELECT site_id, replace(path, 'p0', 'p' || n), replace(entry, 'p0', 'p' || n) FROM numbers, layer_files",
        numbers_below(PAGES)
    ));
    fleet
}

/// Prints the median times of `content put`, and from its end until the page is served.
fn publications(place: &str, fleet: Fleet) {
    let server = fleet.serve();
    assert!(server.text(&format!("s0.test/offers/p{}", PAGES - 1)).contains(&format!("Offer p{}", PAGES - 1)));
    let mut command_times = Vec::new();
    let mut waits = Vec::new();
    for turn in 0..PUBLICATIONS {
        let name = format!("in turn {turn}");
        let file = server.scratch_file(page(&name));
        std::thread::sleep(Duration::from_millis(300));
        command_times.push(milliseconds(|| {
            server.ok(&["content", "put", "s0", "content/offers/p1.md", &file]);
        }));
        waits.push(milliseconds(|| await_page(&server, &name)));
    }
    scale::row(&format!("A publication until visible, with 1,000 pages {place}, ms"), quantile(waits, 0.5), 150.0);
    scale::row("The command before that, with its start and its check, ms", quantile(command_times, 0.5), None);
}

/// Asks again each millisecond, which is more often than the tests do.
fn await_page(server: &Server, name: &str) {
    let deadline = std::time::Instant::now() + PATIENCE;
    let mut client = server.client();
    while !client.get("s0.test/offers/p1", &[]).text().contains(name) {
        assert!(std::time::Instant::now() < deadline, "the publication is never served");
        std::thread::sleep(Duration::from_millis(1));
    }
}
