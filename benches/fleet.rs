//! Start time, memory and reload time as a fleet grows: `cargo bench --bench fleet`. It needs Linux, and sends a
//! bounded number of requests to loopback.

#[allow(dead_code, unused_imports, unused_macros, reason = "the tests use the rest")]
#[path = "../tests/suite/support/mod.rs"]
mod support;

use std::time::Instant;

use support::{Fleet, Server};

const SIZES: [usize; 2] = [1_000, 10_000];
const OVERRIDABLE: [&str; 6] =
    ["layout", "page", "partials/header", "partials/footer", "partials/hero", "partials/navigation"];
const EDITS: usize = 9;

/// The starter base, and sites with 0 to 3 overrides each, of which no two are the same.
fn fleet(sites: usize) -> Fleet {
    let fleet = Fleet::starter();
    for n in 0..sites {
        fleet.write(&format!("sites/s{n}/site.toml"), format!("hosts = ['s{n}.test']\nparams.brand = 'Site {n}'"));
        for name in OVERRIDABLE.iter().cycle().skip(n / 4 % OVERRIDABLE.len()).take(n % 4) {
            let lower = fleet.read(&format!("base/templates/{name}.html"));
            fleet.write(&format!("sites/s{n}/templates/{name}.html"), format!("{lower}{{# {n} #}}"));
        }
    }
    fleet
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1000.0
}

/// The median time from writing a string to seeing it.
fn edit_time(server: &Server, layer: &str, url: &str) -> f64 {
    let mut times: Vec<f64> = (0..EDITS)
        .map(|n| {
            let text = format!("{layer} edit {n}.");
            let mut client = server.client();
            let time = milliseconds(|| {
                server.write(&format!("{layer}/strings/en.ftl"), format!("site =\n  .tagline = {text}"));
                let deadline = Instant::now() + support::PATIENCE;
                while !client.get(url, &[]).text().contains(&text) {
                    assert!(Instant::now() < deadline, "{}", server.complaints());
                    std::thread::sleep(std::time::Duration::from_millis(2));
                }
            });
            std::thread::sleep(std::time::Duration::from_millis(200));
            time
        })
        .collect();
    times.sort_by(f64::total_cmp);
    times[EDITS / 2]
}

fn measure(sites: usize) -> [(&'static str, f64); 7] {
    let (fleet, mut started) = (fleet(sites), None);
    let start = milliseconds(|| drop(started.insert(fleet.serve()).text("s1.test/")));
    let server = started.expect("it was just started");
    let idle = server.peak_memory();
    let mut client = server.client();
    let visits = milliseconds(|| {
        for url in (0..sites).flat_map(|n| ["", "about", "news"].map(|path| format!("s{n}.test/{path}"))) {
            assert_eq!(client.get(&url, &["Accept-Encoding: br"]).status, 200);
        }
    });
    let visited = server.peak_memory();
    let site_edit = edit_time(&server, "sites/s7", "s7.test/");

    server.write(
        "sites/s8/templates/page.html",
        "{% for a in range(end=99999) %}{% for b in range(end=99999) %}{% endfor %}{% endfor %}",
    );
    server.await_log("loaded site=\"s8\"");
    let runaway = milliseconds(|| assert_eq!(server.get("s8.test/").status, 500));
    [
        ("Start to first answer, ms", start),
        ("Peak memory at start, MiB", idle as f64),
        ("Peak memory after 3 pages of every site, MiB", visited as f64),
        ("A first visit, compiled and compressed, µs", visits * 1000.0 / (3 * sites) as f64),
        ("A site edit until visible, ms", site_edit),
        (
            "A base edit until visible on the last site, ms",
            edit_time(&server, "base", &format!("s{}.test/", sites - 1)),
        ),
        ("An endless template until its 500, ms", runaway),
    ]
}

fn main() {
    let [small, large] = SIZES.map(measure);
    println!("| | {} sites | {} sites | Ratio |\n|---|--:|--:|--:|", SIZES[0], SIZES[1]);
    for ((name, small), (_, large)) in small.into_iter().zip(large) {
        println!("| {name} | {small:.0} | {large:.0} | {:.1} |", large / small);
    }
}
