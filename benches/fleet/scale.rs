//! Start time, memory and reloads as a fleet grows, and one site's answers while another is under siege. The server has
//! both cores here.

use std::time::{Duration, Instant};

use crate::generate::{self, PAGE};
use crate::support::{ENDLESS, Fleet, PATIENCE, Server, besieged};
use crate::{milliseconds, quantile, verdict};

const SITES: usize = 10_000;

pub fn heading() {
    println!("\n| Work | Measured | At most |\n|---|--:|---|");
}

pub fn row(work: &str, measured: f64, target: impl Into<Option<f64>>) {
    let target = target.into().map(|target| format!("{target}, {}", verdict(measured <= target)));
    println!(
        "| {work} | {measured:.digits$} | {} |",
        target.unwrap_or_default(),
        digits = usize::from(measured < 20.0)
    );
}

/// Once it has done all that it does in the background, in MiB.
fn resident(server: &Server) -> f64 {
    let read = |file: &str| std::fs::read_to_string(format!("/proc/{}/{file}", server.process.id())).unwrap();
    let ticks = || read("stat").split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum::<u64>();
    for _ in 0..10 {
        let before = ticks();
        std::thread::sleep(Duration::from_secs(1));
        if ticks() - before < 10 {
            break;
        }
    }
    crate::support::between(&read("status"), "VmRSS:", "kB")[0].trim().parse::<f64>().unwrap() / 1024.0
}

/// With the median of three starts, in milliseconds.
fn started(mut fleet: Fleet) -> (Server, f64) {
    let mut times = Vec::new();
    loop {
        let mut server = None;
        times.push(milliseconds(|| drop(server.insert(fleet.serve()).text("s1.test/"))));
        match (server.unwrap(), times.len()) {
            (server, 3) => return (server, quantile(times, 0.5)),
            (server, _) => fleet = server.stop(),
        }
    }
}

/// The median time from writing a template to seeing it.
fn edit_time(server: &Server, layer: &str, url: &str) -> f64 {
    let time = |n: usize| {
        let (text, mut client) = (format!("{layer} edit {n}."), server.client());
        std::thread::sleep(Duration::from_millis(300));
        milliseconds(|| {
            server.write(&format!("{layer}/templates/partials/footer.html"), &text);
            let deadline = Instant::now() + PATIENCE;
            while !client.get(url, &[]).text().contains(&text) {
                assert!(Instant::now() < deadline, "{}", server.complaints());
                std::thread::sleep(Duration::from_millis(2));
            }
        })
    };
    quantile((0..7).map(time), 0.5)
}

pub fn run() {
    heading();
    let (server, start) = started(generate::fleet(SITES));
    let (idle, mut client) = (resident(&server), server.client());
    row("10,000 sites: start to first answer, ms", start, 2000.0);
    row("Resident when idle, MiB", idle, 150.0);
    (0..SITES).for_each(|site| {
        assert_eq!(client.get(&format!("s{site}.test{PAGE}"), &["Accept-Encoding: gzip"]).status, 200)
    });
    row("Resident after all were visited, MiB", resident(&server), 400.0);
    let admin = server.signed_in(&["admin"]);
    let pages = (1..10).map(|n| milliseconds(|| drop(admin.text(&format!("/?q=test&page={}", 40 * n)))));
    row("A page of the admin's fleet view, searched and not seen before, ms", quantile(pages, 0.5), None);
    row("A site edit until visible, ms", edit_time(&server, "sites/s7", "s7.test/"), 150.0);
    row(
        "A base edit until visible on one of the last sites, ms",
        edit_time(&server, "base", &format!("s{}.test/", SITES - 4)),
        1000.0,
    );
    drop(server);
    let (large, large_start) = started(generate::fleet(10 * SITES));
    row("100,000 sites: start time, as a multiple", large_start / start, 12.0);
    row("100,000 sites: idle memory, as a multiple", resident(&large) / idle, 12.0);
}

pub fn siege() {
    let fleet = generate::fleet(10);
    ENDLESS.iter().for_each(|(path, text)| fleet.write(path, text));
    fleet.write("sites/s2/templates/partials/aside.html", "{{ query(name='n') }}");
    let server = fleet.serve();
    let p99 = |url: &dyn Fn(u64) -> String| {
        let mut client = server.client();
        let time = |_| {
            std::thread::sleep(Duration::from_millis(5));
            milliseconds(|| assert_eq!(client.get(&url(getrandom::u64().unwrap()), &[]).status, 200))
        };
        quantile((0..500).map(time), 0.99)
    };
    let both = || [p99(&|_| "s1.test/".into()), p99(&|n| format!("s2.test/?n={n}"))];
    let calm = both();
    let under_siege = besieged(server.port, || {
        server.await_log("it ran too long");
        both()
    });
    heading();
    for (index, kind) in ["cached", "fresh"].iter().enumerate() {
        row(&format!("p99 of a {kind} page, ms"), calm[index], None);
        row("The same during the siege of another site", under_siege[index], 100.0);
    }
}
