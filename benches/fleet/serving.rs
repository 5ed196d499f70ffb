//! Requests a second, beside the peers.

use std::io::Read;

use crate::generate::{self, FILE, LOCALES, PAGE, SMALL_PAGE};
use crate::load::{Figures, Load, compare};
use crate::peers::Peer;
use crate::verdict;

const HOSTS: usize = 1000;
const GZIP: &str = "Accept-Encoding: gzip";
pub const AFRESH: (&str, &str) = ("OVERSTORY_CACHE_PAGES", "false");

/// The first load is held against the best of the others.
pub fn row(work: &str, beside: Option<&str>, target: f64, loads: &[Load<'_>]) {
    let all = compare(loads);
    let (own, other) = (all[0], *all[1..].iter().max_by(|a, b| a.per_second.total_cmp(&b.per_second)).unwrap());
    let cells =
        |figures: Figures| format!("{:.0} | {:.1} | {:.1}", figures.per_second, figures.p99_ms, figures.processor_us);
    let (ratio, failures) =
        (own.per_second / other.per_second, all.iter().map(|figures| figures.failures).sum::<f64>());
    let failed = if failures > 0.0 { format!(", {failures} failures") } else { String::new() };
    let (beside, verdict) = (beside.unwrap_or(other.name), verdict(ratio >= target && failures == 0.0));
    println!("| {work} | {} | {beside} | {} | {ratio:.2} | {target}, {verdict}{failed} |", cells(own), cells(other));
}

/// It also fills their caches.
pub fn expect_the_same(peers: &[&Peer], hosts: usize, path: &str, headers: &[&str]) {
    for site in 0..hosts {
        let bodies: Vec<Vec<u8>> = peers.iter().map(|peer| peer.body(site, path, headers)).collect();
        assert!(
            bodies.iter().all(|body| *body == bodies[0]),
            "s{site}{path} differs: {:#?}",
            Vec::from_iter(bodies.iter().map(|body| String::from_utf8_lossy(body)))
        );
    }
}

pub fn heading() {
    println!(
        "\n| Work | Requests a second | p99, ms | CPU, µs | Beside | Requests a second | p99, ms | CPU, µs | Ratio | Target |"
    );
    println!("|---|--:|--:|--:|---|--:|--:|--:|--:|---|");
}

pub fn run() {
    heading();
    let fleet = generate::fleet(HOSTS + 10);
    beside_nginx(&fleet);
    afresh(&fleet);
    let fleet = generate::fleet(10 * HOSTS);
    let server = Peer::overstory(&fleet, &[]);
    expect_the_same(&[&server], 10 * HOSTS, SMALL_PAGE, &[]);
    row(
        "A small cached page, 10,000 hosts",
        Some("10 hosts"),
        0.85,
        &[10 * HOSTS, 10].map(|hosts| Load::on(&server, hosts, SMALL_PAGE)),
    );
}

fn beside_nginx(fleet: &crate::support::Fleet) {
    let server = Peer::overstory(fleet, &[]);
    for site in 0..HOSTS {
        let (page, packed, mut unpacked) = (server.body(site, PAGE, &[]), server.body(site, PAGE, &[GZIP]), Vec::new());
        flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut unpacked).unwrap();
        assert!(unpacked == page && (19_000..22_000).contains(&page.len()), "the page has {} bytes", page.len());
        fleet.write(&format!("../prebuilt/s{site}/index.html"), page);
        fleet.write(&format!("../prebuilt/s{site}/index.html.gz"), packed);
    }
    fleet.write("../hosts.map", (0..HOSTS).map(|site| format!("s{site}.test s{site};\n")).collect::<String>());
    let nginx = [true, false].map(|sendfile| Peer::nginx(fleet, sendfile));
    let peers = [&server, &nginx[0], &nginx[1]];
    for (work, path, header, target) in [
        ("10 KB static file", FILE, None, 1.0),
        ("Cached 20 KB page", PAGE, None, 0.9),
        ("The same, compressed", PAGE, Some(GZIP), 1.0),
    ] {
        expect_the_same(&peers, HOSTS, path, header.as_slice());
        row(work, None, target, &peers.map(|peer| Load { header, ..Load::on(peer, HOSTS, path) }));
    }
    let edit = |turn: usize| {
        fleet.write(
            &format!("sites/s{}/strings/en.toml", HOSTS + turn % 10),
            format!("text_1 = \"{:x}\"", getrandom::u64().unwrap()),
        )
    };
    let calm = Load::on(&server, HOSTS, PAGE);
    row(
        "A cached page, with 10 edits a second to other sites",
        Some("No edits"),
        0.9,
        &[Load { beside: Some(&edit), ..calm }, calm],
    );
}

fn afresh(fleet: &crate::support::Fleet) {
    generate::for_django(fleet, HOSTS);
    let (server, django) = (Peer::overstory(fleet, &[AFRESH]), Peer::django(fleet));
    expect_the_same(&[&server, &django], HOSTS, PAGE, &[]);
    row("The page rendered afresh", None, 15.0, &[&server, &django].map(|peer| Load::on(peer, HOSTS, PAGE)));

    // Each site gets all of its strings as edits, with texts of the same length.
    let mut edited = fleet.twin();
    let url = format!("sqlite://{}", edited.outside().join("edited.db").display());
    edited.environment.push(("OVERSTORY_DATABASE_URL", url.clone()));
    for locale in LOCALES {
        let file = edited.outside().join(format!("{locale}.toml"));
        std::fs::write(
            &file,
            generate::strings(locale)
                .iter()
                .map(|(key, text)| format!("{key} = \"{}\"\n", text.to_uppercase()))
                .collect::<String>(),
        )
        .unwrap();
        edited.ok(&["strings", "import", "s0", file.to_str().unwrap()]);
    }
    let columns = "locale, set_name, key_hash, string_key, syntax, text, hidden_text, edited_at";
    let others =
        format!("WITH RECURSIVE sites(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM sites WHERE n + 1 < {HOSTS})");
    edited.sql(&format!(
        "{others} INSERT INTO string_edits (site_id, {columns}) SELECT 's' || n, {columns} FROM sites, string_edits"
    ));
    edited.sql(&format!("{others} INSERT INTO site_revisions SELECT 's' || n, 1 FROM sites"));
    // So that no two sites have the same edits, and can share nothing.
    edited.sql("UPDATE string_edits SET text = site_id WHERE string_key = 'text_299'");
    let other = Peer::overstory(&edited, &[AFRESH, ("OVERSTORY_DATABASE_URL", &url)]);
    for site in 0..HOSTS {
        let [of_edits, of_files] = [&other, &server].map(|peer| peer.body(site, PAGE, &[]));
        assert!(of_edits != of_files && of_edits.eq_ignore_ascii_case(&of_files));
    }
    row(
        "Afresh, all strings edited in the database",
        Some("From files"),
        0.97,
        &[&other, &server].map(|peer| Load::on(peer, HOSTS, PAGE)),
    );
}
